"""A batch of realisations on their way through time: from stop to stop, with the events between."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from tbua.expressions.functions import TIME
from tbua.expressions.numeric import evaluate_all
from tbua.model.definitions import Definitions
from tbua.sampling.joint.block import hashed_uniform
from tbua.simulators.jumps.fields import DONE, EXACT, LEAPING, Field
from tbua.simulators.jumps.kernel import kernel_for
from tbua.simulators.jumps.leaps import CHECK_EVERY
from tbua.simulators.jumps.system import jump_system
from tbua.simulators.runs import Flag
from tbua.simulators.timeline.conditions import Conditions
from tbua.simulators.timeline.courses import BASELINE_SUFFIX
from tbua.simulators.timeline.rounds import Rounds, Stretch, find_rounds

_WINDOWS, _MOST_WINDOWS = 128, 2**14  # in a run
_RADIANS = 0.5  # of a wave, in a window
_PLACES = 2**28  # in the random sequence, for each channel
_KEY, _CLOCKS, _START, _EVENTS = range(4)  # the uses of a run's seed


class Walk:
    """Runs that go from the time `first` to `last`. Each one's random numbers come from its entry in `seeds` alone."""

    def __init__(
        self,
        conditions: Conditions,
        seeds: np.ndarray,
        states: Sequence[Any],
        flags: np.ndarray,
        span: tuple[float, float],
    ) -> None:
        self._agenda = agenda = conditions.agenda
        paths = tuple(agenda.courses.paths.items())
        self.system = system = jump_system(agenda.model, agenda.courses.timing, agenda.varying_cells, paths)
        self._seeds, (self._first, last), count = seeds, span, len(seeds)
        self._inputs = {name + BASELINE_SUFFIX: x for name, x in conditions.baseline.items()} | conditions.inputs
        self._definitions = Definitions(agenda.timed.definitions)
        self._now, self._switch_at = np.full(count, self._first), np.full(count, -np.inf)
        self._slack = max(agenda.slack, 2e-14 * abs(self._first))
        self.records = records = np.zeros((count, system.size))
        records[:, Field.STATUS] = np.where(flags == Flag.OK, DONE, flags)
        records[:, Field.KEY], records[:, Field.CHECK_AT] = hashed_uniform(seeds, _KEY), CHECK_EVERY
        records[:, Field.WIDTH] = self._width = self._window_width(last - self._first)
        channels = np.arange(len(system.channels))
        records[:, system.clocks] = -np.log(hashed_uniform(seeds[:, None], _CLOCKS, channels))
        records[:, system.draws] = 2.0**52 + _PLACES * channels
        self._set_inputs(self._inputs)
        self._set_states(
            np.arange(count), np.array(np.broadcast_arrays(*states, seeds)[:-1]), hashed_uniform(seeds, _START)
        )
        self._rounds = self._find_rounds(conditions, last)
        self._passed = [np.broadcast_to(x.firsts, count).copy() for x in self._rounds]

    @property
    def flags(self) -> np.ndarray:
        status = self.records[:, Field.STATUS]
        return np.where(status > DONE, status, Flag.OK).astype(np.uint8)

    @property
    def states(self) -> np.ndarray:
        """[compartment, run]; NaN in a run that has failed."""
        return np.where(self._is_alive, self.records[:, self.system.states].T, np.nan)

    def read(self, expressions: Iterable[sp.Expr], held: dict[str, float] | None = None) -> list[np.ndarray]:
        """Return the present values of expressions of the agenda's timed model."""
        wanted = [sp.S(x) for x in expressions]
        point = self._inputs | (held or {}) | dict(zip(self._agenda.model.compartments, self.states, strict=True))
        needed = {name: self._definitions[name] for name in self._definitions.needed_by(wanted)}
        return [
            np.broadcast_to(x, len(self._now)) for x in evaluate_all(wanted, point | {TIME.name: self._now}, needed)
        ]

    def go_to(self, time: float, *, events_at_end: bool = True) -> None:
        while True:
            next_event = self._make_events(events_at_end | (self._now < time))
            if not (going := self._is_alive & (self._now < time)).any():
                return
            stop = np.minimum(next_event, np.minimum(self._next_switch(), self._window_end()))
            self._advance(going, np.where(stop < time - self._slack, stop, time))

    @property
    def _is_alive(self) -> np.ndarray:
        return self.records[:, Field.STATUS] <= DONE

    def _advance(self, going: np.ndarray, stop: np.ndarray) -> None:
        records, status = self.records, self.records[:, Field.STATUS]
        records[:, Field.ORIGIN], records[:, Field.LIMIT], records[:, Field.ELAPSED] = self._now, stop - self._now, 0
        if self.system.channels:
            status[going] = records[going, Field.LEAPS]
        while (status < DONE).any():
            for mode in (EXACT, LEAPING):
                if (status == mode).any():
                    kernel_for(self.system, mode).run(records)
        self._now = np.where(going, stop, self._now)

    def _window_width(self, span: float) -> float:
        """Return a power of two that is short beside the run and beside its waves, at their nominal frequency."""
        model, width = self._agenda.model, span / _WINDOWS
        nominal = {**model.nominal, **model.table_values(model.nominal)}
        for frequency in self.system.switches.frequencies:
            if self.system.model.reads([frequency]) <= {*nominal, *model.definitions}:
                width = min(width, float(_RADIANS / abs(self.system.model.evaluate([frequency], nominal)[0])))
        return 2.0 ** math.floor(math.log2(max(width, span / _MOST_WINDOWS)))

    def _window_end(self) -> np.ndarray | float:
        """Set each run's window, and return its end. The windows are the same in every scenario."""
        if not self.system.reads_time:
            return np.inf
        start = np.floor((self._now + self._slack) / self._width) * self._width
        self.records[:, Field.WINDOW] = start
        return start + self._width

    def _next_switch(self) -> np.ndarray:
        just_after = self._now + self._slack
        if (just_after >= self._switch_at).any():
            values, self._switch_at = self.system.switches.after(self.system.model, self._inputs, just_after)
            self._set_inputs(values)
        return self._switch_at

    def _set_inputs(self, values: dict[str, Any]) -> None:
        for name in self.system.inputs.keys() & values.keys():
            self.records[:, self.system.inputs[name]] = values[name]

    def _set_states(self, runs: np.ndarray, states: np.ndarray, uniform: np.ndarray) -> None:
        whole, status = self.system.whole, self.records[runs, Field.STATUS]
        states = states.astype(float)
        states[whole] = made_whole(states[whole], uniform)
        faults = [status > DONE, ~np.isfinite(states).all(axis=0), (states[whole] < 0).any(axis=0)]
        flags = np.select(faults, [status, Flag.UNDEFINED_EQUATIONS, Flag.BELOW_ZERO], status)
        self.records[runs, Field.STATUS], self.records[runs[:, None], self.system.states] = flags, states.T

    def _find_rounds(self, conditions: Conditions, last: float) -> list[Rounds]:
        events, stretch = self._agenda.timed.events, Stretch(self._first, last + 2 * self._slack, False)
        rescheduled = conditions.rounds(last) if events else {}
        return [
            rescheduled.get(x.rounds)
            or find_rounds(x.times, x.every, x.until, self._inputs, [stretch], self._first, self._slack)
            for x in events
        ]

    def _make_events(self, allowed: np.ndarray) -> np.ndarray:
        """Make the events that are due in the `allowed` runs, and return the time of each run's next."""
        following = np.full(len(self._now), np.inf)
        compartments = self._agenda.model.compartments
        for number, (event, rounds, passed) in enumerate(
            zip(self._agenda.timed.events, self._rounds, self._passed, strict=True)
        ):
            coming = rounds.times[passed]
            self.records[np.isnan(coming) & self._is_alive, Field.STATUS] = Flag.UNDEFINED_EQUATIONS
            if len(runs := np.flatnonzero(allowed & self._is_alive & (coming <= self._now + self._slack))):
                states = self.states
                for (name, _), value in zip(event.assignments, self.read(x for _, x in event.assignments), strict=True):
                    states[compartments.index(name.name)] = value
                count = (passed - rounds.firsts)[runs]
                self._set_states(runs, states[:, runs], hashed_uniform(self._seeds[runs], _EVENTS, number, count))
                passed[runs] += 1
            following = np.fmin(following, rounds.times[passed])
        return np.maximum(following, self._now)


def made_whole(states: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    """Round `states[compartment, run]` up or down at random, without bias. A whole total is kept."""
    floors = np.floor(states + 1e-9)
    fractions = np.where(abs(states - floors) > 1e-9, states - floors, 0)
    return floors + np.diff(np.floor(uniform + np.cumsum(fractions, axis=0)), axis=0, prepend=0)
