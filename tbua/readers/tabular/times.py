"""A table's column of times, which may be numbers or dates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tbua.problems import quoted, refusal
from tbua.readers.clock import Clock
from tbua.readers.dates import Locate, Periods, is_date, read_periods
from tbua.readers.tabular.layout import MISSING
from tbua.readers.tabular.table import DataTable


@dataclass(frozen=True)
class Times:
    """A column of times: plain numbers, or else dates. A cell without a time has NaN or NaT."""

    numbers: np.ndarray | None = None
    periods: Periods | None = None
    heading: str = ""

    def take(self, rows: np.ndarray) -> "Times":
        if self.periods is None:
            return replace(self, numbers=np.asarray(self.numbers)[rows])
        return replace(self, periods=replace(self.periods, starts=self.periods.starts[rows]))

    def on(self, clock: Clock) -> np.ndarray:
        """Return the times as values of t."""
        return np.asarray(self.numbers) if self.periods is None else clock.times(self.periods.starts)

    def lengths(self, clock: Clock) -> np.ndarray:
        """Return the length of each row's period. A whole number on a clock in years is a year."""
        fix = "Give `over` as a number, in the model's unit of time."
        if self.periods is None:
            if clock.unit != "year" or clock.origin is None or (self.on(clock) > np.floor(self.on(clock))).any():
                raise refusal("`over: period` needs years, quarters, months, weeks or dates as times.", fix)
            return np.ones(len(self.on(clock)))
        if re.search(r"(?i)(?<![a-z])end", self.heading):
            fix = "Give the date on which each period starts, or its week."
            raise refusal(f"`over` counts from each time on, but {quoted(self.heading)} seems to end a period.", fix)
        if (periods := self.periods.as_spaced()) is None:
            raise refusal("The dates are not a day, a week, a month, a quarter or a year apart.", fix)
        return clock.times(periods.ends) - clock.times(periods.starts)


def listed_times(cells: Sequence[str], locate: Locate, spelled: str | None) -> Times | None:
    """Return the times of an inline list if they are dates, and None if they are not. 2000/12 is a fraction."""
    has_dates = spelled or any(is_date(cell) and cell.count("/") != 1 for cell in cells)
    return _dated(cells, locate, "", spelled, ()) if has_dates else None


def _dated(
    cells: Sequence[str], locate: Locate, heading: str, spelled: str | None, context: Sequence[str]
) -> Times | None:
    given = [row for row, cell in enumerate(cells) if cell.lower() not in MISSING]
    periods = read_periods([cells[row] for row in given], lambda row: locate(given[row]), heading, spelled, context)
    if periods is None:
        return None
    starts = np.full(len(cells), np.datetime64("NaT", "s"))
    starts[given] = periods.starts
    return Times(None, replace(periods, starts=starts), heading)


def read_times(table: DataTable, columns: Sequence[str]) -> Times:
    """Return the times in one column, or in several that hold the year and then the week, or the month and the day."""

    def texts(part: DataTable) -> list[str]:
        if len(columns) == 1:
            return part.texts(columns[0])
        mark = "Q" if re.match("(?i)q|trim", columns[1]) else ""
        pieces = zip(*(part.texts(column) for column in columns), strict=True)
        return [f"{year}-{mark if rest[0].isdigit() else ''}{'-'.join(rest)}" for year, *rest in pieces]

    heading = " ".join(table.names[table.position(column)] for column in columns)
    context = texts(replace(table, rows=table.all_rows))
    if times := _dated(
        texts(table), lambda row: table.locate(row, columns[-1]), heading, table.notation.dates, context
    ):
        return times
    if len(columns) > 1:
        fix = "List the year's column first, then that of the week, the month or the quarter."
        raise refusal(f"The columns {quoted(heading)} make no date.", fix)
    fix = "Write a number or a date. To leave such rows out, list the cell under `missing`."
    return Times(table.plain_numbers(columns[0], fix), None, heading)
