"""Dates as times on a model's clock."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tbua.errors import Location, TbuaError
from tbua.model.model import Model
from tbua.model.time_table import TimeTable
from tbua.problems import located, quoted, refusal
from tbua.readers.dates import is_date, read_periods
from tbua.readers.yaml.document import Document

_CALENDAR_YEAR = re.compile(r"[12][0-9]{3}(\.[0-9]*)?")
_NAMES = {
    "year": " year yr y a",
    "quarter": "quarter",
    "month": "month mo",
    "week": "week wk w",
    "day": "day d",
    "hour": "hour hr h",
}
_UNITS = {name: unit for unit, names in _NAMES.items() for name in names.split(" ")}
_SECONDS = {"week": 7 * 86_400, "day": 86_400, "hour": 3_600}
STUDY_TIMES = (
    "start",
    "scenarios",
    "goals",
    "calibrate",
    "optimise",
)  # the keys of an entry under which there are times
_TIME_KEYS = ("start", "end", "from", "to", "at", "until")


@dataclass(frozen=True)
class Clock:
    """Turns dates into times: decimal years, or in another unit the time since the date at which t is 0."""

    time_unit: str
    origin: float | None = None  # the `positions` of t = 0; None where no date is tied to the clock

    @classmethod
    def of(cls, model: Model) -> "Clock":
        """Return the clock of a model that has its study's `start`."""
        clock = cls(model.time_unit, model.origin)
        return (
            replace(clock, origin=0.0) if clock.unit == "year" and _CALENDAR_YEAR.fullmatch(str(model.start)) else clock
        )

    @property
    def unit(self) -> str | None:
        return _UNITS.get(self.time_unit.lower().removesuffix("s") if self.time_unit != "s" else "second")

    def positions(self, moments: np.ndarray) -> np.ndarray:
        """Return the moments in the clock's unit: as decimal years, or else counted from 1970."""
        if self.unit is None:
            fix = f"Give the model one of these as its `time_unit`: {', '.join(_NAMES)}."
            raise refusal(f"Dates cannot be counted in the time unit {quoted(self.time_unit)}.", fix)
        if self.unit in _SECONDS:
            return moments.astype("datetime64[s]").astype(float) / _SECONDS[self.unit]
        first = moments.astype("datetime64[Y]" if self.unit == "year" else "datetime64[M]")
        length = (first + 1).astype("datetime64[s]") - first.astype("datetime64[s]")
        whole = first.astype(float) + (1970 if self.unit == "year" else 0)
        return (whole + (moments - first) / length) / (3 if self.unit == "quarter" else 1)

    def times(self, moments: np.ndarray) -> np.ndarray:
        """Return the moments as values of t. NaT gives NaN."""
        positions = np.where(np.isnat(moments), np.nan, self.positions(moments))
        if self.origin is None:
            raise self.without_dates()
        return _counted(positions, self.origin)

    def without_dates(self, place: Location | None = None) -> TbuaError:
        """Return the error for a date on a clock that is tied to none."""
        if self.unit != "year":
            fix = "Give the study's `start` as a date, such as 2020-03-01. In the model file, write a number."
        else:
            fix = "Give the study's `start` as a year. For another unit, state `time_unit`, and give a date as `start`."
        return refusal("This time is a date, but the clock starts at no date.", fix, place)


def _counted(positions: np.ndarray, origin: float) -> np.ndarray:
    return np.round(positions - origin, 9) if origin else positions


def with_origin(table: TimeTable, origin: float) -> TimeTable:
    """Return a table of dates with its times counted from another origin."""
    return replace(
        table, times=tuple(_counted(np.array(table.times), origin - (table.origin or 0)).tolist()), origin=origin
    )


def on_study_clock(model: Model, entry: Document) -> tuple[Model, Document]:
    """Return the model on the clock that the entry's `start` sets, and the entry with numbers for its dates."""
    clock, start = Clock(model.time_unit), str(entry.child("start").data)
    with located(entry.locate("start")):
        if (moment := _moment(start)) is not None:
            if not model.time_unit:
                fix = "State it in the model file, as in `time_unit: day` or `time_unit: year`."
                raise refusal("With a date as `start`, the model needs a `time_unit`.", fix)
            clock = replace(clock, origin=0.0 if clock.unit == "year" else float(clock.positions(moment)[0]))
        elif clock.unit == "year" and _CALENDAR_YEAR.fullmatch(start):
            clock = replace(clock, origin=0.0)
    return with_dates_on(model, clock), with_times(entry, clock, STUDY_TIMES)


def with_dates_on(model: Model, clock: Clock) -> Model:
    """Return the model with the dates of its tables as times on the clock."""
    dated = {name: table for name, table in model.time_tables.items() if table.origin is not None}
    if dated and clock.origin is None:
        raise clock.without_dates(model.locate("tables", next(iter(dated))))
    if clock.origin is not None and clock.unit != "year":
        tables = {name: with_origin(table, clock.origin) for name, table in dated.items()}
        model = replace(model, origin=clock.origin, time_tables={**model.time_tables, **tables})
    return model


def with_times(document: Document, clock: Clock, sections: Collection[str]) -> Document:
    """Return the document with a number for each date that these sections give as `start`, `at`, `until` and so on."""

    def converted(data: Any, key: str, path: tuple[str | int, ...]) -> Any:
        if isinstance(data, dict) and key != "rows":
            return {name: converted(item, name, (*path, name)) for name, item in data.items()}
        if isinstance(data, list):
            return [converted(item, key, (*path, index)) for index, item in enumerate(data)]
        if key not in _TIME_KEYS or not isinstance(data, str):
            return data
        with located(document.locate(*path)):
            return data if (moment := _moment(data)) is None else repr(float(clock.times(moment)[0]))

    changed = {key: converted(document.data[key], key, (key,)) for key in document.keys() if key in sections}  # noqa: SIM118
    return replace(document, data=document.data | changed) if changed else document


def _moment(text: str) -> np.ndarray | None:
    """Return the start of a date that is written year first. Other text may be arithmetic, such as 2020/12."""
    is_year_first = text[:4].isdigit() and text.count("/") != 1 and is_date(text)
    periods = read_periods([text], lambda row: None, heading="month") if is_year_first else None
    return None if periods is None else periods.starts
