"""One table of runs, as a file or a DataFrame, split into its inputs and outputs."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from tbua.errors import Location
from tbua.expressions.names import suggestion
from tbua.problems import Problems, quoted, refusal
from tbua.readers.tabular.table import read_table


def split_runs(
    runs: Path | str | pd.DataFrame, outputs: Sequence[str], inputs: Sequence[str] | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The inputs and the outputs. By default every other column is an input, but `status` and one without a name."""
    if isinstance(runs, pd.DataFrame):
        header = [str(name) for name in runs.columns]
        x, y = _choose(header, outputs, inputs, None)
        return runs.iloc[:, x], runs.iloc[:, y]
    if not isinstance(runs, str | Path):
        raise refusal(f"The runs are a {type(runs).__name__}.", "Pass the path of a CSV file, or a pandas DataFrame.")
    table = read_table(Path(runs), wanted=_listed(outputs))
    if not table.rows:
        raise refusal(
            "The file has no runs.", "Write the columns' names, then a row for each run.", Location(table.file)
        )
    x, y = _choose(table.names, outputs, inputs, Location(table.file))
    frame = pd.DataFrame({table.names[column]: table.numbers(column) for column in x + y})
    return frame.iloc[:, : len(x)], frame.iloc[:, len(x) :]


def _choose(
    header: list[str], outputs: Sequence[str], inputs: Sequence[str] | None, location: Location | None
) -> tuple[list[int], list[int]]:
    """The places of the inputs and of the outputs."""
    outputs = _listed(outputs)
    others = [name for name in header if name not in ("", "status", *outputs)]
    inputs = _listed(others if inputs is None else inputs)
    problems = Problems()
    for name in (*inputs, *outputs):
        if name not in header:
            problems.add(f"There is no column {quoted(name)}.", suggestion(name, header), location)
        elif header.count(name) > 1:
            problems.add(f"Two columns are named {quoted(name)}.", "Rename one of them.", location)
        elif name in inputs and name in outputs:
            problems.add(f"{quoted(name)} is both an input and an output.", "Name it as one of the two.", location)
    for role, names in (("input", inputs), ("output", outputs)):
        if not names:
            problems.add(f"No column is an {role}.", f"Name at least one {role}.", location)
    problems.raise_any()
    return [header.index(name) for name in inputs], [header.index(name) for name in outputs]


def _listed(names: Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(dict.fromkeys(map(str, names)))
