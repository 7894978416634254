"""The period of a run that each outcome reads."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import sympy as sp

from tbua.expressions.functions import TIME, Select, Step, symbol
from tbua.model.model import Outcome

Window = tuple[sp.Expr, sp.Expr] | None  # the first and last time that count; None for the whole run

_FEWEST_POOLED = 3  # periods
_MOST_DECAY = 200  # of a discount over a pool's periods, as a power of e


def time_outside(outcome: Outcome, start: float, end: float) -> float | None:
    """Return a time that the outcome needs and the run does not have, or None."""
    slack = 1e-12 * max(abs(start), abs(end))
    times = (outcome.start, outcome.end, outcome.at)
    return next((t for t in times if t is not None and not start - slack <= t <= end + slack), None)


def period_within(outcome: Outcome, start: float, end: float) -> tuple[float, float]:
    """Return the first and the last time of the run that the outcome reads."""
    first = start if outcome.start is None else outcome.start
    last = next(time for time in (outcome.at, outcome.end, end) if time is not None)
    return min(max(first, start), end), min(max(last, start), end)


class Windows:
    """The outcomes' periods and discount rates as inputs, so that a new one compiles nothing."""

    def __init__(self, outcomes: Mapping[str, Outcome]) -> None:
        self.pools = _pools(outcomes)
        periods = dict.fromkeys(map(_period, [*outcomes.values(), *self.pools.values()]))
        self._names = {period: f"period {index}" for index, period in enumerate(periods)}

    def inputs(self, start: float, last_seen: Callable[[float], float]) -> dict[str, float]:
        """Return the inputs' values. `last_seen` gives how far a peak is watched, from its period's end."""
        inputs = {}
        for (first, last, discount), name in self._names.items():
            inputs[f"{name} start"] = start if first is None else first
            inputs[f"{name} end"] = math.inf if last is None else last
            inputs[f"{name} first seen"] = -math.inf if first is None else first  # before the events at the start
            inputs[f"{name} last seen"] = math.inf if last is None else last_seen(last)
            inputs[f"{name} rate"] = math.log1p(discount)
        return inputs

    def weighted(self, outcome: Outcome, expression: sp.Expr) -> sp.Expr:
        """Return the outcome's expression with its discount and, for an integral, as 0 outside its period."""
        start, end, rate = self._inputs_of(outcome, "start", "end", "rate")
        if outcome.discount:
            expression *= sp.exp(-rate * (TIME - start))
        if outcome.kind == "cumulative" and self.of(outcome):
            # Not a difference of two integrals, which would lose a late, small part in the error of the whole.
            return Select(Step(TIME - start) * (1 - Step(TIME - end)), expression, 0)
        return expression

    def of(self, outcome: Outcome) -> Window:
        """Return the times between which the outcome's peak is watched."""
        start, end = self._inputs_of(outcome, "first seen", "last seen")
        return None if outcome.start is None and outcome.end is None else (start, end)

    def _inputs_of(self, outcome: Outcome, *parts: str) -> list[sp.Symbol]:
        return [symbol(f"{self._names[_period(outcome)]} {part}") for part in parts]


def _pools(outcomes: Mapping[str, Outcome]) -> dict[str, Outcome]:
    """Return, for each integral or peak that differs from others in its period alone, one that spans them all."""
    groups: dict[tuple[object, ...], dict[str, Outcome]] = {}
    for name, x in outcomes.items():
        if x.kind in ("cumulative", "peak", "peak_time") and (x.start, x.end) != (None, None):
            groups.setdefault((x.kind == "cumulative", x.written, x.discount, x.start is None), {})[name] = x
    pools: dict[str, Outcome] = {}
    for group in (group for group in groups.values() if len(set(map(_period, group.values()))) >= _FEWEST_POOLED):
        first = next(iter(group.values()))
        starts = [x.start for x in group.values() if x.start is not None]
        ends = [x.end for x in group.values() if x.end is not None]
        if not starts or abs(math.log1p(first.discount)) * (max(starts) - min(starts)) < _MOST_DECAY:
            whole = replace(first, start=min(starts, default=None), end=max(ends) if len(ends) == len(group) else None)
            pools |= dict.fromkeys(group, whole)
    return pools


def _period(outcome: Outcome) -> tuple[float | None, float | None, float]:
    return outcome.start, outcome.end, outcome.discount
