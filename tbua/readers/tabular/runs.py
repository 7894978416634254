"""One table of runs, as a file or a DataFrame, split into its inputs and outputs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tbua.errors import Location, TbuaError
from tbua.expressions.names import suggestion
from tbua.problems import Problems, problems_of, quoted, refusal
from tbua.readers.tabular.decimals import Decimals
from tbua.readers.tabular.delimited import Row, read_table

_LARGEST_FILE = 256 * 2**20
# What R, Python, Stata, MATLAB and spreadsheets write for a run that gave no number.
_MISSING = {"", ".", "na", "n/a", "null", "none", "missing", "#n/a", "#num!", "#div/0!", "#value!"}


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
    file = str(runs)
    table = read_table(Path(runs), _LARGEST_FILE)
    if len(table.rows) < 2:
        raise refusal("The file has no runs.", "Write the columns' names, then a row for each run.", Location(file))
    first, *rows = table.rows
    x, y = _choose(first.cells, outputs, inputs, Location(file, first.line))
    _check_widths(file, first, rows)
    decimals = Decimals((row.cells[column] for row in rows for column in x + y), table.delimiter)
    problems = Problems()
    columns = {first.cells[column]: _numbers(file, rows, column, decimals, problems) for column in x + y}
    problems.raise_any()
    frame = pd.DataFrame(columns)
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


def _check_widths(file: str, header: Row, rows: list[Row]) -> None:
    """A row of another width may have its values under the wrong names."""
    width = len(header.cells)
    for row in rows:
        if len(row.cells) < width or any(row.cells[width:]):
            cause = f"The row has {len(row.cells)} cells, and the header {width}."
            fix = "Give each row a cell for each column, empty where a run failed."
            raise refusal(cause, fix, Location(file, row.line))


def _numbers(file: str, rows: list[Row], column: int, decimals: Decimals, problems: Problems) -> np.ndarray:
    """Stops at the column's first bad cell: in a column of text, the rest would only repeat it."""
    values = np.full(len(rows), np.nan)
    for i, row in enumerate(rows):
        cell = row.cells[column]
        try:
            values[i] = np.nan if cell.lower() in _MISSING else _number(cell, decimals)
        except TbuaError as error:
            problems.extend(*(replace(problem, location=row.locate(file, column)) for problem in problems_of(error)))
            break
    return values


def _number(cell: str, decimals: Decimals) -> float:
    # Python reads 1_0 as ten, where a file means a label.
    text = decimals.plain(cell).replace("−", "-").replace("_", "?")
    try:
        return float(text)
    except ValueError:
        fix = "Write a number, or leave the cell empty for a failed run. To leave a column out, name the inputs."
        raise refusal(f"{quoted(cell)} is not a number.", fix) from None
