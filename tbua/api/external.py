"""The commands for a program that tbua cannot call: `tbua design` and `tbua analyze-runs`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from tbua.api.output import Output, print_warnings
from tbua.problems import Problems
from tbua.readers.tabular.files import split_sheet
from tbua.results.tables import csv_text
from tbua.sampling.inputs import Inputs


def write_design(file: Path, method: str, rows: int | None, seed: int, out: Output) -> None:
    from tbua.analyses.external.design import design_table

    out.check(file)
    problems = Problems()
    inputs, files = _inputs_of(file, problems)
    out.check(*files)
    table = design_table(inputs, method, rows, seed)
    print_warnings(problems.warnings)
    # Without its own kinds, a parameter called `n` or `failed` would be written as a count.
    text = csv_text(table, {"run": "text"})
    out.write(text, f": {len(table):,} runs. Add a column for each output, then give it to `tbua analyze-runs`.")


def write_indices(
    file: Path,
    outputs: Sequence[str],
    inputs: Sequence[str] | None,
    methods: Sequence[str] | None,
    seed: int,
    notation: Mapping[str, object],
    out: Output,
) -> None:
    from tbua.api.given_runs import indices_and_warnings

    out.check(file)
    table, warnings = indices_and_warnings(file, outputs, inputs, methods, seed, notation)
    print_warnings(warnings)
    out.write(csv_text(table))


def _inputs_of(file: Path, problems: Problems) -> tuple[Inputs, tuple[Path, ...]]:
    """Return the inputs of a model file, a file of `parameters` alone or a range table, and the files read."""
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
        return inputs_of(model), model.inputs
    parameters = build_parameters(section, problems)
    problems.raise_any()
    return Inputs({name: p.distribution for name, p in parameters.items() if p.distribution}), section.files
