"""The commands for a program that tbua cannot call: `tbua design` and `tbua analyze-runs`."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from tbua.errors import Location, Problem
from tbua.problems import Problems, refusal
from tbua.readers.tabular.files import split_sheet
from tbua.results.files import write_text
from tbua.results.tables import csv_text
from tbua.sampling.inputs import Inputs


def write_design(file: Path, method: str, rows: int | None, seed: int, out: Path | None) -> None:
    from tbua.analyses.external.design import design_table

    check_distinct(file, out)
    problems = Problems()
    table = design_table(_inputs_of(file, problems), method, rows, seed)
    print_warnings(problems.warnings)
    # Without its own kinds, a parameter called `n` or `failed` would be written as a count.
    text = csv_text(table, {"run": "text"})
    write_or_print(
        text, out, f": {len(table):,} runs. Add a column for each output, then give it to `tbua analyze-runs`."
    )


def write_indices(
    file: Path,
    outputs: Sequence[str],
    inputs: Sequence[str] | None,
    methods: Sequence[str] | None,
    seed: int,
    out: Path | None,
) -> None:
    from tbua.api.given_runs import indices_and_warnings

    check_distinct(file, out)
    table, warnings = indices_and_warnings(file, outputs, inputs, methods, seed)
    print_warnings(warnings)
    write_or_print(csv_text(table), out)


def print_warnings(warnings: Iterable[Problem]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def _inputs_of(file: Path, problems: Problems) -> Inputs:
    """From a model file, a file that has only its `parameters`, or a range table."""
    from tbua.analyses.joint import inputs_of
    from tbua.readers.model.file import load_model
    from tbua.readers.model.parameter_section import build_parameters, read_section
    from tbua.readers.tabular.range_table import read_range_table
    from tbua.readers.yaml.document import read_document

    if file.suffix.lower() not in (".yaml", ".yml"):
        path, sheet = split_sheet(str(file))
        section = read_range_table(Path(path), problems, sheet)
    elif (document := read_document(file, problems)).keys() == ["parameters"]:
        with problems.gathered(document.locate("parameters")):
            section = read_section(document.child("parameters"), problems)
        problems.raise_any()
    else:
        model = load_model(file)
        problems.warnings[:] = model.warnings
        return inputs_of(model)
    parameters = build_parameters(section, problems)
    problems.raise_any()
    return Inputs({name: p.distribution for name, p in parameters.items() if p.distribution})


def check_distinct(file: Path, out: Path | None) -> None:
    if out and out.resolve() == Path(split_sheet(str(file))[0]).resolve():
        raise refusal("`--out` names the file that is read.", "Give another name.", Location(str(out)))


def write_or_print(text: str, out: Path | None, remark: str = "") -> None:
    if out:
        write_text(out, text)
        print(f"Wrote {out}{remark}")
    else:
        print(text, end="")
