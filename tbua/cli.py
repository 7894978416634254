"""The `tbua` command. Each subcommand imports what it needs when it runs, so that --help answers at once."""

import argparse
import os
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tbua.errors import Location, Problem, TbuaError
from tbua.pipeline.messages import explain
from tbua.version import __version__


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    arguments, rest = parser.parse_known_args(argv)
    if rest and arguments.command is not _run:
        parser.error(f"unrecognized arguments: {shlex.join(rest)}")
    arguments.rest = rest
    # A model's Greek letters must not stop a terminal that cannot show them.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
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

    runs = add("analyze-runs", "compute indices from a CSV of any simulator's inputs and outputs")
    runs.add_argument("file", metavar="CSV", type=Path, help="a row for each run")
    runs.add_argument("--outputs", metavar="COLUMN", nargs="+", required=True)
    runs.add_argument("--inputs", metavar="COLUMN", nargs="+", help="default: every other column")
    runs.add_argument("--methods", metavar="METHOD", nargs="+", help="prcc, delta, pawn (default: all three)")
    runs.add_argument("--seed", type=int, default=1, help="for resampling (default: 1)")
    runs.add_argument("-o", "--out", metavar="FILE", type=Path, help="default: standard output")
    runs.set_defaults(command=_analyze_runs)

    schema = add("schema", "print the JSON Schema of a file format, for completion in an editor")
    schema.add_argument("kind", choices=["model", "study", "claims"])
    schema.set_defaults(command=_schema)
    return parser


def _init(arguments: argparse.Namespace) -> int:
    from tbua.pipeline.starter import write_study

    for path in write_study(arguments.folder, arguments.paper):
        print(f"Wrote {path}")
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


def _analyze_runs(arguments: argparse.Namespace) -> int:
    from tbua.api import analyze_runs
    from tbua.results.tables import csv_text, write_csv

    if arguments.out and arguments.out.resolve() == arguments.file.resolve():
        raise TbuaError(Problem("`--out` names the file of runs.", "Give another name.", Location(str(arguments.out))))
    chosen = {"methods": arguments.methods} if arguments.methods else {}
    table = analyze_runs(arguments.file, arguments.outputs, inputs=arguments.inputs, seed=arguments.seed, **chosen)
    if arguments.out:
        write_csv(table, arguments.out)
        print(f"Wrote {arguments.out}")
    else:
        print(csv_text(table), end="")
    return 0


def _schema(arguments: argparse.Namespace) -> int:
    from tbua.pipeline.starter import schema_text

    print(schema_text(arguments.kind), end="")
    return 0
