"""The `tbua` command. Each subcommand imports what it needs when it runs, so that --help answers at once."""

import argparse
import os
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tbua.collection import collect_rarely
from tbua.errors import TbuaError
from tbua.pipeline.messages import explain
from tbua.pipeline.platforms import refuse_native_windows
from tbua.version import __version__

if TYPE_CHECKING:
    from tbua.api.output import Output


def main(argv: Sequence[str] | None = None) -> int:
    collect_rarely()
    parser = _parser()
    arguments, rest = parser.parse_known_args(argv)
    if rest and arguments.command is not _run:
        parser.error(f"unrecognized arguments: {shlex.join(rest)}")
    arguments.rest = rest
    # A model's Greek letters must not stop a terminal that cannot show them.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        refuse_native_windows()
        status = arguments.command(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (TbuaError, OSError) as error:
        print(explain(error), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tbua",
        description="Uncertainty and sensitivity analysis for compartmental disease models.",
        epilog="To start: tbua init mine && cd mine && tbua run",
    )
    parser.add_argument("--version", action="version", version=f"tbua {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(name: str, summary: str, **options: Any) -> argparse.ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}."
        return commands.add_parser(name, help=summary, description=description, allow_abbrev=False, **options)

    init = add("init", "write a study to start from")
    init.add_argument("folder", metavar="DIR", type=Path, help="gets config/config.yaml and its model")
    init.add_argument("--paper", metavar="NAME", help="copy a model of the default study, with its claims")
    init.add_argument(
        "--example", metavar="NAME", help="copy a larger study: national, countries, school, or a fit such as ghana"
    )
    init.set_defaults(command=_init)

    check = add("check", "validate a model or study, and print R0, the disease-free state and warnings")
    check.add_argument("file", metavar="FILE", type=Path, nargs="?", default=Path(), help="default: config/config.yaml")
    check.set_defaults(command=_check)

    run = add(
        "run",
        "run a study: tables, figures and report",
        usage="tbua run [STUDY] [tables] [--cores N] [--profile NAME] [snakemake options]",
        epilog="STUDY is a study file or its folder (default: config/config.yaml). `tables` makes the tables alone. "
        "Other options go to Snakemake: -n lists the jobs without running them, and --verbose shows its whole log.",
    )
    run.add_argument("-c", "--cores", metavar="N", help="the most cores to use (default: all)")
    run.add_argument("--profile", metavar="NAME", help="`slurm`, or a Snakemake profile of your own")
    run.set_defaults(command=_run)

    design = add("design", "write the parameter sets to run in a program that tbua cannot call")
    design.add_argument("file", metavar="FILE", type=Path, help="a model file or a range table")
    design.add_argument("--method", default="sobol", help="sobol (default), sobol_second, lhs, morris or efast")
    design.add_argument("--rows", metavar="N", type=int, help="base rows, runs, trajectories or points on a curve")
    design.add_argument("--seed", type=int, default=1, help="default: 1")
    design.set_defaults(command=_design)

    runs = add("analyze-runs", "compute indices from a CSV of any simulator's inputs and outputs")
    runs.add_argument("file", metavar="CSV", type=Path, help="CSV or XLSX, with a row for each run")
    runs.add_argument("--outputs", metavar="COLUMN", nargs="+", required=True)
    runs.add_argument("--inputs", metavar="COLUMN", nargs="+", help="default: the other columns of numbers")
    runs.add_argument(
        "--methods",
        metavar="METHOD",
        nargs="+",
        help="prcc, delta, pawn (default), sobol, or those of the runs' design: morris, efast",
    )
    runs.add_argument("--seed", type=int, default=1, help="for resampling (default: 1)")
    runs.add_argument("--missing", metavar="CELL", nargs="*", help="cells that mark a failed run, such as -999")
    runs.add_argument("--zero", metavar="CELL", nargs="+", help="cells that stand for 0, such as -")
    runs.add_argument("--thousands", metavar="MARK", help="the thousands separator, where the file leaves it open")
    runs.set_defaults(command=_analyze_runs)

    imported = add("import", "write a model file from an SBML file")
    imported.add_argument("file", metavar="XML", type=Path)
    imported.add_argument("--range", metavar="PERCENT", help="give each parameter this assumed range, such as 25%%")
    imported.set_defaults(command=_import)

    export = add("export", "write a model as SBML Level 3")
    export.add_argument("file", metavar="MODEL", type=Path)
    export.add_argument("--start", metavar="TIME", type=float, default=0.0, help="the model's time at SBML's time 0")
    export.set_defaults(command=_export)

    for command in design, runs, imported, export:
        command.add_argument("-o", "--out", metavar="FILE", type=Path, help="default: standard output")
        command.add_argument("--force", action="store_true", help="overwrite the file of -o if it exists")

    schema = add("schema", "print the JSON Schema of a file format, for completion in an editor")
    schema.add_argument("kind", choices=["model", "study", "claims"])
    schema.set_defaults(command=_schema)
    return parser


def _init(arguments: argparse.Namespace) -> int:
    from tbua.pipeline.starter import first_steps, write_study

    for path in write_study(arguments.folder, arguments.paper, arguments.example):
        print(f"Wrote {path}")
    for step in first_steps(arguments.folder):
        print(f"First: {step}")
    print(f"Next: cd {shlex.quote(str(arguments.folder))} && tbua run")
    return 0


def _check(arguments: argparse.Namespace) -> int:
    from tbua.analyses.overview.check import check_file
    from tbua.pipeline.store.layout import study_at

    print(check_file(study_at(arguments.file)).rstrip("\n"))
    return 0


def _run(arguments: argparse.Namespace) -> int:
    from tbua.pipeline.snakemake.launcher import run

    return run(arguments.rest, cores=arguments.cores, profile=arguments.profile)


def _design(arguments: argparse.Namespace) -> int:
    from tbua.api.external import write_design

    write_design(arguments.file, arguments.method, arguments.rows, arguments.seed, _output(arguments))
    return 0


def _analyze_runs(arguments: argparse.Namespace) -> int:
    from tbua.api.external import write_indices

    columns = arguments.outputs, arguments.inputs
    notation = {key: getattr(arguments, key) for key in ("missing", "zero", "thousands")}
    write_indices(arguments.file, *columns, arguments.methods, arguments.seed, notation, _output(arguments))
    return 0


def _import(arguments: argparse.Namespace) -> int:
    from tbua.api.sbml import import_sbml

    import_sbml(arguments.file, _output(arguments), arguments.range)
    return 0


def _export(arguments: argparse.Namespace) -> int:
    from tbua.api.sbml import export_sbml

    export_sbml(arguments.file, _output(arguments), arguments.start)
    return 0


def _output(arguments: argparse.Namespace) -> "Output":
    from tbua.api.output import Output

    return Output(arguments.out, arguments.force)


def _schema(arguments: argparse.Namespace) -> int:
    from tbua.pipeline.starter import schema_text

    print(schema_text(arguments.kind), end="")
    return 0
