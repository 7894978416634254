"""One table of runs, as a file or a DataFrame, split into its inputs and outputs."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from tbua.errors import Location, Problem, TbuaError
from tbua.expressions.names import listed, suggestion
from tbua.problems import Problems, problems_of, quoted, refusal
from tbua.readers.tabular.cells import FileRow
from tbua.readers.tabular.files import split_sheet
from tbua.readers.tabular.labels import is_total
from tbua.readers.tabular.layout import is_numeric, is_text
from tbua.readers.tabular.notation import UNSTATED, TableNotation
from tbua.readers.tabular.table import DataTable, read_table

RUN = "run"  # the column in which `tbua design` names each run
_COUNTER = re.compile(
    r"\[run number\]|\[step\]|unnamed: 0|\.\.\.1|id|index|(random|rng)[ ._-]?seed"
    r"|(run|row|sim|simulation|sample|draw|rep|replicate|replication|iteration)[ ._-]?(id|no\.?|num|number|index)?",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"mean|average|median|sd|std|min|max|count", re.IGNORECASE)
_FIX = "Write a number, or leave the cell empty for a failed run. To leave a column out, name the inputs."


@dataclass
class GivenRuns:
    """The runs of another simulator, with a row for each."""

    inputs: pd.DataFrame
    outputs: pd.DataFrame
    labels: list[str]  # the cells of the column `run`, if there is one
    location: Location | None
    after_outputs: list[str] = field(default_factory=list)  # inputs that nobody named and that follow an output
    warnings: list[Problem] = field(default_factory=list)


def split_runs(
    runs: Path | pd.DataFrame,
    outputs: Sequence[str],
    inputs: Sequence[str] | None = None,
    notation: TableNotation = UNSTATED,
) -> GivenRuns:
    """Return the inputs and outputs. By default each other column of numbers is an input, unless it counts the runs."""
    outputs, inputs = _listed(outputs), None if inputs is None else _listed(inputs)
    if isinstance(runs, pd.DataFrame):
        if notation.model_fields_set:
            fix = "Remove them, and give the DataFrame NaN for a failed run."
            raise refusal("`missing`, `zero` and `thousands` say how a file is written.", fix)
        return _split_frame(runs, outputs, inputs)
    path, sheet = split_sheet(str(runs))
    table = read_table(Path(path), sheet, [*outputs, *(inputs or ())], notation)
    problems, location = Problems(), Location(table.file, table.header.line if table.header else None)
    table = _last_steps(_without_summary(table, problems), problems)
    if not table.rows:
        raise refusal("The file has no runs.", "Write the columns' names, then a row for each run.", Location(path))
    if table.header is None:
        cause = "The file has no header, so its columns are named by their numbers, from 1."
        problems.warn(cause, "To name them, add a first row of names.", location)
    x, y = _choose(table.names, table.position, table.texts, outputs, inputs, problems, location)
    columns = {}
    for column in x + y:
        with problems.gathered():
            columns[table.names[column]] = _numbers(table, column)
    problems.raise_any()
    frame = pd.DataFrame(columns)
    labels = table.texts(found[0]) if (found := table.find(RUN)) else []
    late = _after_outputs(table.names, x, y) if inputs is None else []
    return GivenRuns(frame.iloc[:, : len(x)], frame.iloc[:, len(x) :], labels, location, late, problems.warnings)


def _numbers(table: DataTable, column: int) -> np.ndarray:
    """Return a column's numbers. An error that names a key says how runs take it."""
    try:
        return table.numbers(column, _FIX)
    except TbuaError as error:
        problem = problems_of(error)[0]
        keys = [f"`--{key}`" for key in ("missing", "zero", "thousands") if f"`{key}:" in problem.fix]
        more = f" For runs, use {' or '.join(keys)}, or in Python the argument of that name." if keys else ""
        raise TbuaError(replace(problem, fix=problem.fix + more)) from None


def _split_frame(runs: pd.DataFrame, outputs: list[str], inputs: list[str] | None) -> GivenRuns:
    names = [str(name) for name in runs.columns]

    def position(name: str) -> int:
        if name not in names:
            raise refusal(f"There is no column {quoted(name)}.", suggestion(name, names))
        if names.count(name) > 1:
            raise refusal(f"Two columns are named {quoted(name)}.", "Rename one of them.")
        return names.index(name)

    def texts(column: int) -> list[str]:
        return [str(value) for value in runs.iloc[:, column].dropna()[:1000]]

    problems = Problems()
    x, y = _choose(names, position, texts, outputs, inputs, problems, None)
    labels = list(map(str, runs.iloc[:, names.index(RUN)])) if RUN in names else []
    late = _after_outputs(names, x, y) if inputs is None else []
    return GivenRuns(runs.iloc[:, x], runs.iloc[:, y], labels, None, late, problems.warnings)


def _after_outputs(names: list[str], x: list[int], y: list[int]) -> list[str]:
    """Return the inputs that stand after an output, in a table that has its other inputs first."""
    return [names[column] for column in x if column > min(y)] if len(x) > 1 and x[1] < min(y) else []


def _listed(names: Sequence[str]) -> list[str]:
    return [str(names)] if isinstance(names, str | int) else list(dict.fromkeys(map(str, names)))


def _choose(
    names: list[str],
    position: Callable[[str], int],
    texts: Callable[[int], list[str]],
    outputs: list[str],
    inputs: list[str] | None,
    problems: Problems,
    location: Location | None,
) -> tuple[list[int], list[int]]:
    """Return the positions of the inputs and of the outputs."""

    def positions(chosen: list[str]) -> list[int]:
        found = []
        for name in chosen:
            with problems.gathered(location):
                found.append(position(name))
        return list(dict.fromkeys(found))

    y = positions(outputs)
    problems.raise_any()
    if inputs is None:
        unused = {column: _why_no_input(name, texts(column)) for column, name in enumerate(names) if column not in y}
        inputs = [names[column] for column, reason in unused.items() if reason is None]
        ignored = [f"{quoted(names[c]) if names[c] else f'number {c + 1}'} ({why})" for c, why in unused.items() if why]
        if ignored:
            cause = (
                f"These columns are not taken as inputs: {', '.join(ignored)}. The inputs are: {listed(inputs, 50)}."
            )
            problems.warn(cause, "To choose others, name the inputs. Give a category as a number.", location)
    x = positions(inputs)
    for column in set(x) & set(y):
        problems.add(f"{quoted(names[column])} is both an input and an output.", "Name it as one of the two.", location)
    if not outputs:
        problems.add("No column is an output.", "Name at least one output.", location)
    problems.raise_any()
    return x, y


def _why_no_input(name: str, cells: list[str]) -> str | None:
    """Return why a column is no input: None for an input, and "" where it needs no mention."""
    present = [cell for cell in cells if cell][:1000]
    numbers, words = sum(map(is_numeric, present)), sum(map(is_text, present))
    if not numbers and not words:
        return "empty" if name else ""
    if not name:
        return "no header"
    if words > numbers or name == "status":
        return "" if name == RUN and all(map(is_design_label, present[:1])) else "text" if words else "a status"
    # A `seed` may also be the number of cases that start an epidemic.
    is_counter = _COUNTER.fullmatch(name) or (name.lower() == "seed" and len(set(present)) == len(present))
    return "it counts the runs" if is_counter and all(map(_is_whole, present)) else None


def is_design_label(cell: str) -> bool:
    return bool(re.match(r"[a-z_]+-k[0-9]+-n[0-9]+-", cell))


def _is_whole(cell: str) -> bool:
    return bool(re.fullmatch(r"-?[0-9]+([.,]0*)?", cell))


def _is_summary(row: FileRow) -> bool:
    return is_total(row.filled[0]) or bool(_SUMMARY.fullmatch(row.filled[0].rstrip(":")))


def _without_summary(table: DataTable, problems: Problems) -> DataTable:
    """Return the table without last rows that sum up the runs, as a spreadsheet may have."""
    end = len(table)
    while end and _is_summary(table.rows[end - 1]):
        end -= 1
    if end == len(table) or any(map(_is_summary, table.rows[:end])) or not end:
        return table
    for row in table.rows[end:]:
        cause = f"The row {quoted(row.filled[0])} is no run, and is skipped."
        problems.warn(cause, "Remove it.", Location(table.file, row.line))
    return table.take(range(end))


def _last_steps(table: DataTable, problems: Problems) -> DataTable:
    """Return the last row of each run, where NetLogo wrote one for every step."""
    if not (table.find("[run number]") and table.find("[step]")):
        return table
    runs = table.texts("[run number]")
    last = {runs[row]: row for row in np.argsort(table.plain_numbers("[step]"), kind="stable")}
    if len(last) < len(table):
        cause = f"The {len(table):,} rows are steps of {len(last):,} runs. Only the last step of each is used."
        problems.warn(cause, "To analyse another step, keep only its rows.", Location(table.file))
    return table.take(sorted(last.values()))
