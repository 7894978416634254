"""A target's data, checked cell by cell against its error model and the run."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from tbua.expressions.names import listed
from tbua.model.calibration import Observations
from tbua.problems import Problems, located, quoted, refusal
from tbua.readers.study.calibration.columns import NUMBERS, TargetColumns, read_option
from tbua.readers.study.calibration.entries import PERIOD, TargetEntry
from tbua.readers.yaml.document import Document

_MOST_CELLS = 3  # named for each kind of fault
_Z95 = NormalDist().inv_cdf(0.975)
_COUNTS = ("poisson", "negative_binomial", "binomial")


@dataclass
class ObservationReader:
    """Turns one target's columns into its observations."""

    name: str
    entry: TargetEntry
    section: Document  # the target's `data`
    columns: TargetColumns
    problems: Problems
    _used: np.ndarray = field(init=False)  # the rows that have data and no fault

    def read(self, start: float, end: float) -> tuple[Observations, np.ndarray]:
        """Return the rows that have data, in order of time, and the position of each among the columns."""
        self._check_columns()
        data = self._scaled()
        first, last = read_option(self.section, "from", -math.inf), read_option(self.section, "to", math.inf)
        given = ~(np.isnan(data.low) & np.isnan(data.high)) if self.entry.error == "within" else ~np.isnan(data.value)
        if self.entry.error == "binomial":
            given &= (data.trials != 0) | (data.value != 0)  # nobody was examined
        self._used = given & ~(data.time < first) & ~(data.time > last)
        if len(given) and not given.any() and self.section.child("rows").data:
            # A file of many places has gaps, and a place is fitted to what it has.
            cause = f"The rows picked for the target {quoted(self.name)} have no value, so the fit leaves it out."
            self.problems.warn(cause, "If they should have, check the column's name.", self.section.locate())
        elif not self._used.any():
            fix = "Check `rows`, `from`, `to` and the columns' names."
            raise refusal(f"The target {quoted(self.name)} has no data.", fix, self.section.locate())
        if "time" in self.columns.numbers:
            self._check_times(data.time, start, end)
        if self.entry.error == "within":
            data = replace(data, low=np.fmax(data.low, -np.inf), high=np.fmin(data.high, np.inf))
        if self.entry.min_sd:
            data = self._widened(data, self.entry.min_sd)
        self._check_values(data)
        rows = np.flatnonzero(self._used)
        rows = rows[np.argsort(data.time[rows], kind="stable")]
        return data[rows], rows

    @property
    def _takes_interval(self) -> bool:
        is_continuous = self.entry.error in ("normal", "lognormal")
        return is_continuous and self.entry.sd is None and "sd" not in self.columns.numbers

    def _check_columns(self) -> None:
        error, has = self.entry.error, set(self.columns.numbers)
        if error == "within":
            needed, fix = {"low", "high"} & has or {"low", "high"}, "Give the interval in which the quantity must lie."
        elif self._takes_interval:
            needed, fix = {"value", "low", "high"}, "Give the data's 95% interval, or give the target an `sd`."
        else:
            needed, fix = {"value", "trials"} if error == "binomial" else {"value"}, "Add it to `data`."
        if missing := [quoted(key) for key in NUMBERS if key in needed - has]:
            raise refusal(
                f"The {error} target {quoted(self.name)} has no {listed(missing)}.", fix, self.section.locate()
            )
        used = (
            needed | {"time", "value"} | ({"sd"} if error not in (*_COUNTS, "within") and not self.entry.sd else set())
        )
        if ignored := [quoted(key) for key in NUMBERS if key in has - used]:
            cause = f"The {error} error of {quoted(self.name)} does not use the data's {listed(ignored)}."
            fix = "Remove the target's `sd` to use them." if self.entry.sd else "Remove them, or change `error`."
            self.problems.warn(cause, fix, self.section.locate())

    def _scaled(self) -> Observations:
        scale = read_option(self.section, "scale", 1.0)
        if not 0 < scale < math.inf:
            raise refusal("`scale` is not above 0.", "Give a positive number.", self.section.locate("scale"))
        scaled = ("value", "low", "high", "sd") if self.entry.error == "normal" else ("value", "low", "high")
        columns = {key: self.columns.numbers.get(key, np.full(len(self.columns), np.nan)) for key in NUMBERS}
        data = Observations(**{key: x * scale if key in scaled else x for key, x in columns.items()})
        whole = np.round(data.value)
        is_count = (self.entry.error in _COUNTS) & np.isclose(data.value, whole, rtol=1e-14, atol=0)
        return replace(data, value=np.where(is_count, whole, data.value))

    @np.errstate(all="ignore")
    def _widened(self, data: Observations, min_sd: float) -> Observations:
        """Return the data with each side of an interval as wide as `min_sd`, or more.

        An end that is missing, or 0 for a lognormal error, mirrors the other. An end on the wrong side stays.
        """
        if not self._takes_interval:
            fix = "Remove it; or give a normal or lognormal error `low` and `high`, and no `sd`."
            raise refusal(f"`min_sd` widens intervals, and {quoted(self.name)} uses none.", fix, self.section.locate())
        scaled, unscaled = (np.log, np.exp) if self.entry.error == "lognormal" else (np.positive, np.positive)
        centre = scaled(data.value)
        sides = centre - scaled(data.low), scaled(data.high) - centre
        below, above = (np.where(np.isfinite(side), side, np.nan) for side in sides)
        ends = {}
        for key, sign, own, other in (("low", -1, below, above), ("high", 1, above, below)):
            width = np.fmax(np.where(np.isnan(own), other, own), _Z95 * min_sd)
            ends[key] = np.where((own < 0) | (own == width), getattr(data, key), unscaled(centre + sign * width))
        return replace(data, **ends)

    def _refuse(self, faulty: np.ndarray, key: str, fault: str, fix: str) -> None:
        """Report the first faulty cells. Their rows are not checked again."""
        rows = np.flatnonzero(faulty & self._used)
        for row in rows[:_MOST_CELLS]:
            value = self.columns.numbers[key][row]
            shown = "is empty" if np.isnan(value) else f"is {value:.10g}, {fault}"
            more = f" So are {len(rows) - _MOST_CELLS:,} more." if row == rows[:_MOST_CELLS][-1] != rows[-1] else ""
            cause = f"In the target {quoted(self.name)}, {self.columns.cell(row, key)} {shown}.{more}"
            self.problems.add(cause, fix, self.columns.locate(row, key))
        self._used = self._used & ~faulty

    @cached_property
    def lengths(self) -> np.ndarray:
        """The length of each row's integral, in the order of the columns; 0 for a value at a time."""
        over, count = self.entry.over or 0.0, len(self.columns)
        with located(self.section.locate()):
            if over == PERIOD:
                return self.columns.lengths()
            if isinstance(over, list) and (self.columns.file or len(over) != count):
                raise refusal("A list under `over` needs a list of as many times.", "Write one length, or `period`.")
        return np.broadcast_to(np.array(over, dtype=float), count)

    def _check_times(self, times: np.ndarray, start: float, end: float) -> None:
        over, slack = self.lengths, 1e-12 * max(abs(start), abs(end))
        shown = f": {self.entry.over:g}" if isinstance(self.entry.over, float) else ""
        run = f"the run, which is from {start:.10g} to {end:.10g}"
        fix = "Change the study's `start` or `duration`, or leave such rows out with `from` and `to` in `data`."
        self._refuse(np.isnan(times), "time", "", "Give the time of each value.")
        self._refuse((times < start) | (times > end + slack), "time", f"outside {run}", fix)
        self._refuse(times + over > end + slack, "time", f"so with `over{shown}` it ends after {run}", fix)

    def _check_values(self, data: Observations) -> None:
        error, has = self.entry.error, self.columns.numbers
        if "value" in has:
            self._refuse(np.isinf(data.value), "value", "which is not finite", "Correct it, or leave it empty.")
        if error in _COUNTS:
            self._refuse(data.value < 0, "value", "but a count cannot be negative", "Correct it, or leave it empty.")
            fix = "Give the counts themselves, or use `error: lognormal` for rates and estimates."
            fix += ' If 1.024 stands for 1024, write `thousands: "."`.' if self.columns.file else ""
            self._refuse(data.value % 1 != 0, "value", "but a count is a whole number", fix)
        if error == "binomial":
            fix = "Give the number of people examined, and in `value` the number found."
            self._refuse(~(data.trials >= 0) | (data.trials % 1 != 0), "trials", "which is no count", fix)
            self._refuse(data.value > data.trials, "value", "which is more than its `trials`", fix)
        if error == "lognormal":
            fix = "Use `error: normal`, or for counts `negative_binomial`. A file's `missing: 0` skips each 0."
            for key in ("value", "low") if self._takes_interval else ("value",):
                self._refuse(getattr(data, key) <= 0, key, "but a lognormal error needs numbers above 0", fix)
        if self._takes_interval or error == "within":
            self._check_intervals(data)
        elif error not in _COUNTS and self.entry.sd is None:
            self._refuse(~((data.sd > 0) & (data.sd < np.inf)), "sd", "but must be above 0", "Give a positive number.")

    def _check_intervals(self, data: Observations) -> None:
        for key in ("low", "high") if self._takes_interval else ():
            fix = "Give both ends of the 95% interval, or leave `value` empty to skip this row."
            self._refuse(~np.isfinite(getattr(data, key)), key, "which is not finite", fix)
        fix = "Check that `low` and `high` are the right columns, in the same unit as `value`."
        rounded = " If they are rounded, give the target a `min_sd`." if self._takes_interval else ""
        self._refuse(
            data.low >= data.high,
            "low" if "low" in self.columns.numbers else "high",
            "which leaves the interval no width",
            fix + rounded,
        )
        self._refuse(data.value < data.low, "low", "which is above its own value", fix)
        self._refuse(data.value > data.high, "high", "which is below its own value", fix)
