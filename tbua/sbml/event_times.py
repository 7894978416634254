"""Two SBML functions that keep an export's events together where they coincide, as twelve months do with a year.

SBML compares times exactly, so rounding would part such events and change their order. tbua allows for rounding by
itself, so an import reads each function as the exact arithmetic that it stands for.
"""

from collections.abc import Callable
from typing import NamedTuple

from tbua.sbml.terms import Term, call

MOMENT, NEXT_ROUND = "tbua_moment", "tbua_next_round"
_TICKS = 2**30  # in a unit of time


class TimeFunction(NamedTuple):
    arguments: tuple[str, ...]
    exported: Callable[..., Term]
    exact: Callable[..., Term]


TIME_FUNCTIONS = {
    # The tick at or before a time. One that rounding has put just under a tick belongs to that tick.
    MOMENT: TimeFunction(("moment",), lambda x: call("floor", x * _TICKS + 1 / 64) / _TICKS, lambda x: x),
    # Counted from the first round, since a running sum drifts.
    NEXT_ROUND: TimeFunction(
        ("latest", "first", "every"),
        lambda latest, first, every: first + every * call("floor", (latest - first) / every + 1.5),
        lambda latest, _, every: latest + every,
    ),
}
