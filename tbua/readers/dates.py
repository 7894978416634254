"""Dates, weeks, months and quarters, as the moments at which each starts and ends."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from tbua.errors import Location
from tbua.problems import quoted, refusal

if TYPE_CHECKING:
    import pandas as pd

PeriodKind = Literal["day", "week", "month", "quarter", "year"]
Locate = Callable[[int], Location | None]

_YEAR, _TWO = r"(?P<year>(?:1[6-9]|2[01])[0-9]{2})", r"(?P<number>[0-9]{1,2})"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?P<number>{'|'.join(_MONTHS)})(?:r?uary|ch|il|[eyt]|ust|(?:t?em|o)ber)?\.?"
_GAP = "[-/., _]{0,2}"
_TIME_OF_DAY = re.compile(
    r"[t ]([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:\.[0-9]+)?)? ?([ap]m)?(?:z| ?[-+][0-9:]{2,5})?$"
)


def _either_order(part: str) -> list[re.Pattern[str]]:
    return [re.compile(f"{_YEAR}{_GAP}{part}"), re.compile(f"{part}[-/., _]{{1,2}}{_YEAR}")]


# The spellings of a numbered part of a year. Those of "unnamed" are weeks in some tables, and months in others.
_PARTS = {
    "week": _either_order(rf"(?:w|wk|week|kw|ew|se){_GAP}{_TWO}"),
    "quarter": _either_order(rf"q{_GAP}{_TWO}"),
    "month": [*_either_order(rf"m{_TWO}"), *_either_order(_NAME)],
    "unnamed": [re.compile(x) for x in (f"{_YEAR}[-/_ ]{_TWO}", f"{_TWO}[-/ ]{_YEAR}")],
}
_PACKED = re.compile(rf"{_YEAR}(?P<number>0[1-9]|[1-4][0-9]|5[0-3])(?:\.0)?")
_DOTTED = re.compile(rf"{_YEAR}\.(?P<number>[0-9]{{2}})")
_PACKED_DAY = re.compile(rf"{_YEAR}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])")
_DAY = re.compile(
    r"[0-9]{1,4}([-/. ]) ?[0-9]{1,2}\1 ?(?:[0-9]{4}|[0-9]{1,2})"
    rf"|(?:[0-9]{{1,4}}{_GAP})?{_NAME}{_GAP}(?:[0-9]{{1,2}}[-/., ]{{1,2}})?[0-9]{{1,4}}"
)
_ORDERS = {
    "ymd": ("%Y %m %d", "%Y %b %d"),
    "dmy": ("%d %m %Y", "%d %m %y", "%d %b %Y", "%d %b %y"),
    "mdy": ("%m %d %Y", "%m %d %y", "%b %d %Y", "%b %d %y"),
}
_IF_STATED = {"ymd": ("%y %m %d", "%y %b"), "dmy": ("%d%m%Y", "%b %y"), "mdy": ("%m%d%Y", "%b %y")}
_SAYS_WEEK = re.compile("week|wk|seman|semaine|woche|settiman|^kw$|^se$")
_SAYS_MONTH = re.compile(r"month|monat|(?<![a-z])(mois|m[eê]s|mese)(?![a-z])|yearmon|yyyymm")
_SPELLINGS = "Write a number, or a date such as 2021-03-07, 2021-W09, 2021-03 or 2021-Q1."


@dataclass(frozen=True)
class Periods:
    starts: np.ndarray  # of datetime64
    kind: PeriodKind

    @property
    def ends(self) -> np.ndarray:
        import pandas as pd

        length = {"months": 3} if self.kind == "quarter" else {f"{self.kind}s": 1}
        return (pd.DatetimeIndex(self.starts) + pd.DateOffset(**length)).to_numpy()  # type: ignore[arg-type]

    def as_spaced(self) -> "Periods | None":
        """Return dates as the days, weeks, months, quarters or years that they begin; None if they are uneven."""
        if self.kind != "day":
            return self
        days = np.unique(self.starts[~np.isnat(self.starts)].astype("datetime64[D]"))
        steps, months = np.diff(days).astype(int), days.astype("datetime64[M]")
        kinds: dict[int, PeriodKind] = {1: "day", 7: "week"}
        if len(days) > 1 and (days == months).all():
            steps, kinds = np.diff(months).astype(int), {1: "month", 3: "quarter", 12: "year"}
        step = int(steps.min()) if len(steps) else 1
        return Periods(self.starts, kinds[step]) if step in kinds and not (steps % step).any() else None


def is_date(cell: str) -> bool:
    """Whether the text is spelled as a date, a week, a month or a quarter, and not as a number."""
    text = _TIME_OF_DAY.sub("", cell[:60].lower())
    return bool(_DAY.fullmatch(text)) or any(x.fullmatch(text) for patterns in _PARTS.values() for x in patterns)


def read_periods(
    cells: Sequence[str], locate: Locate, heading: str = "", spelling: str | None = None, context: Sequence[str] = ()
) -> Periods | None:
    """Return the period that each cell names, or None if they are plain numbers.

    `spelling` is the key `dates`. Without it, the `heading` and the rest of the column, `context`, settle it.
    """
    texts = [cell.lower() for cell in cells]
    if spelling == "none" or not texts:
        return None
    is_packed = all(map(_PACKED.fullmatch, texts)) or (spelling is not None and all(map(_DOTTED.fullmatch, texts)))
    if is_packed:
        return _parts_of_years(texts, [_PACKED, _DOTTED], "packed", locate, heading.lower(), spelling, context)
    has_eight_digits = spelling in _ORDERS and all(re.fullmatch("[0-9]{8}", text) for text in texts)
    if has_eight_digits or all(map(_PACKED_DAY.fullmatch, texts)):
        return _days(texts, locate, spelling or "ymd", ())
    if (first := next(filter(is_date, texts), None)) is None:
        return None
    for kind, patterns in _PARTS.items():
        if any(pattern.fullmatch(first) for pattern in patterns):
            return _parts_of_years(texts, patterns, kind, locate, heading.lower(), spelling, context)
    return _days(texts, locate, spelling, context)


def _parts_of_years(
    texts: list[str],
    patterns: list[re.Pattern[str]],
    kind: str,
    locate: Locate,
    heading: str,
    spelling: str | None,
    context: Sequence[str],
) -> Periods:
    def split(text: str) -> tuple[int, int] | None:
        match = next(filter(None, (pattern.fullmatch(text) for pattern in patterns)), None)
        if match is None:
            return None
        number = match["number"]
        return int(match["year"]), _MONTHS.index(number) + 1 if number in _MONTHS else int(number)

    parts = [split(text) or (0, 0) for text in texts]
    if (0, 0) in parts:
        row = parts.index((0, 0))
        raise refusal(f"{quoted(texts[row])} is not spelled as the other times are.", _SPELLINGS, locate(row))
    if kind in ("packed", "unnamed"):
        known = {*parts, *filter(None, map(split, set(context)))}
        kind = _week_or_month(texts[0], known, kind == "packed", heading, spelling, locate(0))
    years, numbers = np.array(parts).T
    if kind == "week":
        if spelling is None and re.search("epi|mmwr", heading) and "iso" not in heading:
            fix = "Say which: `dates: weeks` for ISO's, or `dates: mmwr` for those of the US CDC and PAHO."
            raise refusal(
                "Epidemiological weeks start on Monday in some tables, and on Sunday in others.", fix, locate(0)
            )
        sunday = spelling == "mmwr"
        starts = _first_week(years, sunday) + 7 * (numbers - 1)
        exists = (numbers > 0) & (starts < _first_week(years + 1, sunday))
    else:
        months = (numbers - 1) * (3 if kind == "quarter" else 1)
        starts, exists = (12 * (years - 1970) + months).astype("datetime64[M]"), (months >= 0) & (months < 12)
    for row in np.flatnonzero(~exists)[:1]:
        fix = "Correct it." + (" For weeks that start on Sunday, write `dates: mmwr`." if kind == "week" else "")
        raise refusal(f"{years[row]} has no {kind} {numbers[row]}.", fix, locate(int(row)))
    return Periods(starts.astype("datetime64[s]"), kind)  # type: ignore[arg-type]


def _week_or_month(
    example: str,
    parts: set[tuple[int, int]],
    is_packed: bool,
    heading: str,
    spelling: str | None,
    place: Location | None,
) -> str:
    if spelling:
        return "month" if spelling in _ORDERS else "week"
    if _SAYS_WEEK.search(heading) or _SAYS_MONTH.search(heading):
        return "week" if _SAYS_WEEK.search(heading) else "month"
    if all(number == (year + 1) % 100 for year, number in parts) and (len(parts) > 1 or max(parts)[1] > 12):
        fix = "Give the date on which each starts, or a decimal year such as 2019.5."
        raise refusal(
            f"{quoted(example)} looks like a financial year or a season, which may start in any month.", fix, place
        )
    if any(number > 12 for _, number in parts):
        return "week"
    # Weeks would leave a gap of nine months between two years.
    if not is_packed or (len({year for year, _ in parts}) > 1 and any(number == 12 for _, number in parts)):
        return "month"
    fix = "Say which: `dates: weeks`, `dates: ymd` for months, or `dates: none` for a plain number."
    raise refusal(f"{quoted(example)} may be a week or a month of {example[:4]}.", fix, place)


def _first_week(years: np.ndarray, starts_on_sunday: bool) -> np.ndarray:
    """Return the first day of each year's week 1, which is the week with 4 January."""
    fourth = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]") + 3
    return np.busday_offset(fourth, 0, roll="backward", weekmask="Sun" if starts_on_sunday else "Mon")


def _days(texts: list[str], locate: Locate, spelling: str | None, context: Sequence[str]) -> Periods:
    is_stated = spelling in _ORDERS
    unique = list(dict.fromkeys([*texts, *(cell.lower() for cell in set(context) if not is_stated)]))
    readings = {order: _parsed(unique, order, is_stated) for order in ([str(spelling)] if is_stated else _ORDERS)}
    most = max(dates.count() for dates in readings.values())
    best, *others = (dates[texts].to_numpy() for dates in readings.values() if dates.count() == most)
    for row in np.flatnonzero(np.isnat(best))[:1]:
        fix = "If it is one, state its order: `dates: dmy`, `mdy` or `ymd`." if is_date(texts[row]) else _SPELLINGS
        cause = f"{quoted(texts[row])} is no date" + (
            f" in the order {spelling}." if is_stated else " like the others."
        )
        raise refusal(cause, fix, locate(int(row)))
    for other in others:
        for row in np.flatnonzero(best != other)[:1]:
            cause = f"{quoted(texts[row])} may have its day or its month first."
            raise refusal(cause, "Say which: `dates: dmy`, or `dates: mdy`.", locate(int(row)))
    return Periods(best + np.array([_seconds(text) for text in texts], dtype="timedelta64[s]"), "day")


def _parsed(texts: list[str], order: str, is_stated: bool) -> "pd.Series":
    """Return the date of each text in that order of day, month and year, by the text; NaT where it has none."""
    import pandas as pd

    words = (re.findall("[0-9]+|[a-z]+", _TIME_OF_DAY.sub("", text[:60])) for text in texts)
    plain = pd.Series([" ".join(x if x.isdigit() else x[:3] for x in own) for own in words], index=texts)
    dates = pd.Series(pd.NaT, index=texts, dtype="datetime64[s]")
    for form in (*_ORDERS[order], *(("%Y%m%d",) if order == "ymd" else ()), *(_IF_STATED[order] if is_stated else ())):
        dates = dates.fillna(pd.to_datetime(plain, format=form, errors="coerce").astype("datetime64[s]"))
    return dates


def _seconds(text: str) -> int:
    """Return the time of day as it is written, whatever its zone."""
    if not (time := _TIME_OF_DAY.search(text)):
        return 0
    hour = int(time[1]) % 12 + 12 * (time[4] == "pm") if time[4] else int(time[1])
    return 3600 * hour + 60 * int(time[2]) + int(time[3] or 0)
