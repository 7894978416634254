"""Phrases that the sentences on several entries share."""

from collections.abc import Iterable

from tbua.report.text.numbers import percent
from tbua.report.text.symbols import listed

_MOST_NAMED = 3


def named(entries: Iterable[str]) -> str:
    return listed(entries, _MOST_NAMED)


def percent_span(shares: Iterable[float]) -> str:
    """Return the least and the greatest of some shares: "55% to 99%", or "55%" if they print alike."""
    ordered = sorted(shares)
    return " to ".join(dict.fromkeys(map(percent, (ordered[0], ordered[-1]))))
