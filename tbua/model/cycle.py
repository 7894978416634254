"""A model's cycle: its waves and its events that repeat without end, with every trend held at one moment."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from tbua.expressions.functions import TIME, Floor, TableValue, symbol
from tbua.expressions.numeric import Values
from tbua.model.definitions import Definitions, names_read, parts_in
from tbua.model.model import Event, Model, Parameter
from tbua.model.waves import MOMENT, UNCLEAR, Waves, first_repeat

LENGTH = symbol("cycle length")
# Two periods always fit some multiple of the longer one this closely (Dirichlet's theorem). Three may not.
_MOST_TURNS, _MISFIT = 1000, 1e-3
_NEVER = 1e30


@dataclass(frozen=True, eq=False)
class Cycle:
    """What repeats in a model. Periods may depend on parameters, so the cycle's length is found in each draw.

    Each wave and event is given a whole number of turns in it, which moves its period by a thousandth at most.
    """

    source: Model  # the part of the model that was asked for, in which each wave reads its clock
    clocks: Mapping[sp.Symbol, tuple[sp.Expr, ...]]  # with the periods of each, its own last
    moment: float
    is_final: bool

    @cached_property
    def model(self) -> Model:
        """The cycle as a model without outcomes, whose t counts cycles from 0. `values` gives its parameters."""
        running = {clock: self._running(clock) for clock in self.clocks}
        source = rewritten(self.source, lambda x: x.xreplace(running))
        nominal = self.values(source.nominal)
        added = {name: Parameter(float(x)) for name, x in nominal.items() if name not in source.parameters}
        events = {
            name: replace(
                event,
                times=tuple(symbol(f"{name} time {i}") for i in range(len(event.times))),
                every=symbol(f"{name} every"),
            )
            for name, event in source.events.items()
        }
        return replace(
            source,
            parameters={**source.parameters, **added},
            rates={name: LENGTH * x for name, x in source.rates.items()},
            infection_rates={name: LENGTH * x for name, x in source.infection_rates.items()},
            events=events,
            start=0.0,
            final_time=None,
            period=None,
            max_step=source.max_step / (float(np.nan_to_num(nominal[LENGTH.name])) or 1.0),
        )

    @property
    def holds_a_trend(self) -> bool:
        return MOMENT.name in self._read

    def length(self, values: Values) -> np.ndarray:
        """Return the common period in each draw: 0 where nothing repeats, and NaN where the periods have none."""
        return np.asarray(self.values(values)[LENGTH.name])

    @np.errstate(all="ignore")
    def values(self, values: Values) -> dict[str, Any]:
        """Return `values`, which has the original model's parameters, with those that `model` adds."""
        source = self.source
        point = {**source.table_values(values), **values, MOMENT.name: self.moment}
        waves = {clock: list(map(np.abs, source.evaluate(x, point))) for clock, x in self.clocks.items()}
        firsts = {name: self._firsts(event, point) for name, event in source.events.items()}
        everys = {name: source.evaluate([x.every], point)[0] for name, x in source.events.items()}
        periods = [pair for clock, x in self.clocks.items() for pair in zip(x, waves[clock], strict=True)]
        for name, every in everys.items():
            is_off = np.isinf(firsts[name]).all(axis=0)
            periods.append((source.events[name].every, np.where(is_off, np.inf, np.where(every > 0, every, np.nan))))
        length = common_period([period for _, period in periods])
        # A period that is a parameter is kept exactly, so that the least change in it shows.
        for written, period in periods:
            if source.reads([written]) & source.parameters.keys():
                length = np.where(np.isinf(period), length, np.round(length / period) * period)
        if UNCLEAR.name in self._read:
            length = length * np.nan
        found = {**values, LENGTH.name: length, MOMENT.name: self.moment, UNCLEAR.name: 0.0}
        for clock, (*_, period) in waves.items():
            turns = np.round(length / period)
            found[f"{clock} turns"], found[f"{clock} period"] = turns, np.where(turns > 0, period, 0.0)
            has_window = self.is_final and source.period is not None
            found[f"{clock} origin"] = np.maximum(self.moment - period, source.start) if has_window else source.start
        for name, every in everys.items():
            turns = np.maximum(np.round(length / every), 1)
            found[f"{name} every"] = 1 / turns
            for i, first in enumerate(firsts[name]):
                phase = 1 - np.round((source.start - first) / every, 11) % 1  # a cycle ends with its event, if any
                found[f"{name} time {i}"] = np.where(np.isinf(first), _NEVER, phase / turns)
        return found

    def _firsts(self, event: Event, point: Values) -> np.ndarray:
        """Return an event's first times as [time, run]: infinite if it is switched off, or is yet to begin."""
        source, is_on = self.source, np.True_
        if source.reads([event.condition]) <= point.keys() | source.definitions.keys():
            is_on = source.evaluate([event.condition], point)[0] != 0
        every, *times = np.broadcast_arrays(*source.evaluate([event.every, *event.times], point), is_on)[:-1]
        # Rounds that begin later are left to R0 at the end of the run, where the study has that.
        wait = 0 if self.is_final else np.inf if source.final_time is None else every * (1 + 1e-9)
        return np.where(is_on & ~(np.array(times) > self.moment + wait), times, np.inf)

    def _running(self, clock: sp.Symbol) -> sp.Expr:
        origin, period, turns = (symbol(f"{clock} {part}") for part in ("origin", "period", "turns"))
        done = sp.S.Zero if self.source.period is None else Floor(turns * TIME)
        return origin + period * (turns * TIME - done)

    @cached_property
    def _read(self) -> set[str]:
        return self.source.reads(_dynamics(self.source))


def common_period(periods: Collection[np.ndarray]) -> np.ndarray:
    """Return the least multiple of the longest period that the others fit. Infinite ones do not count."""
    each = np.array(np.broadcast_arrays(*periods))
    longest = np.where(np.isinf(each), 0.0, each).max(axis=0)
    ratios = (longest / each).reshape(len(each), -1)
    turns, left = np.full(ratios.shape[1], np.nan), np.flatnonzero(np.isfinite(ratios).all(axis=0))
    for count in range(1, _MOST_TURNS + 1):
        fits = (np.abs(count * ratios[:, left] - np.round(count * ratios[:, left])) <= _MISFIT).all(axis=0)
        turns[left[fits]], left = count, left[~fits]
        if not len(left):
            break
    return np.asarray(longest * turns.reshape(longest.shape))


@lru_cache(maxsize=256)
def cycle_of(
    model: Model, *, events: bool, reaching: tuple[str, ...] | None = None, end: float | None = None
) -> Cycle | None:
    """Return the model's cycle at its start, or at the `end` of a run; None if nothing in it can repeat.

    With `reaching`, the cycle has only those compartments and the ones that can change them.
    """
    endless = endless_events(model) if events else {}
    if not (endless or _may_have_waves(model)):
        return None
    moment = model.start if end is None else end
    waves = Waves(model, moment)
    model = part_reaching(replace(model, events=endless), reaching or model.compartments)
    if model.period is None:
        source = rewritten(model, waves, {name: waves.definitions[name] for name in model.definitions})
        clocks = {clock: periods for periods, clock in waves.clocks.items()}
    else:
        clock = symbol("cycle clock")
        wrap = _within_one_period(model, waves.nominal(model.period), clock)
        source = rewritten(model, wrap)
        clocks = {clock: (model.period,)}
    read = source.reads(_dynamics(source))
    clocks = {clock: periods for clock, periods in clocks.items() if clock.name in read}
    if UNCLEAR.name in read:
        clocks[symbol("cycle unclear clock")] = (sp.S.One,)
    return Cycle(source, clocks, moment, end is not None) if clocks or source.events else None


def _may_have_waves(model: Model) -> bool:
    """Return False for most models without a wave, at a fraction of the cost of rewriting them."""
    if model.period is not None or any(map(first_repeat, model.time_tables.values())):
        return True
    parts = parts_in([*model.rates.values(), *model.definitions.values()])
    return any(isinstance(part, sp.sin | sp.cos | Floor) for part in parts)


def endless_events(model: Model) -> dict[str, Event]:
    """Return the events that repeat without end."""
    return {name: x for name, x in model.events.items() if x.every is not None and x.until is None}


def has_trend(model: Model, moment: float) -> bool:
    """Return whether the rates or the events read t at that moment, other than in an evident wave."""
    waves = Waves(model, moment)
    source = rewritten(model, waves, waves.definitions)
    return MOMENT.name in source.reads(_dynamics(source))


def part_reaching(model: Model, names: Collection[str]) -> Model:
    """Return the model with only these compartments and those that can change them, by rates or by its events."""
    graph = {name: names_read([x]) for name, x in model.rates.items()} | dict(model.definitions.reads)
    for name, new in model.infection_rates.items():
        graph[name] |= names_read([new])
    for event in model.events.values():
        for name, value in event.assignments.items():
            graph[name] |= names_read([value, event.condition])
    kept = new = set(names)
    while new := set().union(*(graph.get(name, ()) for name in new)) - kept:
        kept = kept | new

    def within(section: Mapping[str, sp.Expr]) -> dict[str, sp.Expr]:
        return {name: x for name, x in section.items() if name in kept}

    events = {name: replace(x, assignments=within(x.assignments)) for name, x in model.events.items()}
    events = {name: x for name, x in events.items() if x.assignments}
    return replace(
        model,
        rates=within(model.rates),
        initial=within(model.initial),
        disease_free=within(model.disease_free),
        definitions=Definitions(within(model.definitions)),
        flows=tuple(x for x in model.flows if {x.name, x.source, x.target} - {""} <= kept),
        events=events,
    )


def _dynamics(model: Model) -> list[sp.Expr]:
    assigned = (x for event in model.events.values() for x in event.assignments.values())
    return [*model.rates.values(), *model.infection_rates.values(), *assigned]


def rewritten(
    model: Model, rewrite: Callable[[sp.Expr], sp.Expr], definitions: Mapping[str, sp.Expr] | None = None
) -> Model:
    """Return the model with its rates, definitions and events rewritten. Given `definitions` are taken as they are."""

    def each(section: Mapping[str, sp.Expr]) -> dict[str, sp.Expr]:
        return {name: rewrite(x) for name, x in section.items()}

    return replace(
        model,
        outcomes={},
        rates=each(model.rates),
        infection_rates=each(model.infection_rates),
        definitions=Definitions(each(model.definitions) if definitions is None else definitions),
        events={
            name: replace(x, assignments=each(x.assignments), condition=rewrite(x.condition))
            for name, x in model.events.items()
        },
    )


def _within_one_period(model: Model, period: float, clock: sp.Symbol) -> Callable[[sp.Expr], sp.Expr]:
    """Return the rewriting for a stated period: t runs through it, but in tables too coarse to show a season."""
    coarse = {name for name, x in model.time_tables.items() if np.diff(x.times).min(initial=np.inf) >= 0.99 * period}

    def rewrite(expression: sp.Expr) -> sp.Expr:
        readings = (x for x in expression.atoms(TableValue) if x.args[0].name in coarse and x.args[1] == TIME)
        return expression.xreplace({x: x.xreplace({TIME: MOMENT}) for x in readings} | {TIME: clock})

    return rewrite
