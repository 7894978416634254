"""A task for the solvers, and the records of its runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from tbua.expressions.interpolation import Interpolant
from tbua.expressions.numeric import Values
from tbua.simulators.ode import slots
from tbua.simulators.ode.system import System
from tbua.simulators.timeline.conditions import of_runs

# Errors are relative to each value, down to a floor. For a value that starts at 0 the floor is high until
# the value first passes it, since following a rise from nothing to full precision takes hundreds of steps.
RISING_FLOOR = 1e-6  # times the smallest initial value that is not 0
DEEPEST_FLOOR = 1e-280
_SHALLOW_FLOOR = 1e-50  # times the smallest initial value that is not 0
_FIRST_STEP = 1e-3  # of the span
_BEYOND_ALL_KNOTS = 1e300
# A population that adds up to about 1 is one of shares. Its size is unknown, so it is taken to be a large one.
_MOST_SHARES, _PEOPLE_IN_SHARES = 1.5, 1e9
_MOST_RECORDS_KEPT = 64
_NO_TABLES = np.zeros(0)

_first_records: dict[object, np.ndarray] = {}


@dataclass(frozen=True)
class Past:
    """Runs that are part of the way through a task."""

    records: np.ndarray  # the carried fields
    samples: np.ndarray  # [run, time, slot], at the first of the task's times

    @property
    def size(self) -> int:
        return self.records.size + self.samples.size


@dataclass(frozen=True)
class Task:
    """`count` runs from `start` to the last of `times`.

    Each input is one number, or one for each run, or the Interpolant of a time table, or an event's Rounds.
    """

    system: System
    count: int
    inputs: Values
    initial: Sequence[ArrayLike]
    start: float
    times: np.ndarray
    tolerance: float
    max_step: float = np.inf
    sampled: bool = False  # keep the states and integrals at all the times
    events_at_end: bool = True  # whether the events at the last time happen, or are left to a task that follows
    stiff_at_once: np.ndarray | None = None  # marks the runs that are known to be stiff
    rounding: np.ndarray | None = None  # [value, run]: the level of each value that holds only rounding error, else 0
    # Keep only the states, and read them from the curves of the steps, which then need not end at the times.
    interpolated: bool = False
    past: Past | None = None  # where the first try goes on from; any other begins at the start
    horizon: float | None = None  # of a task that makes a Past: the last time of those that go on from it

    def only(self, runs: np.ndarray) -> "Task":
        """Return the task of some of the runs, from their start."""
        system = self.system
        inputs = of_runs({name: self.inputs[name] for name in (*system.inputs, *system.tables, *system.rounds)}, runs)
        stiff = None if self.stiff_at_once is None else self.stiff_at_once[runs]
        return replace(
            self,
            count=len(runs),
            past=None,
            stiff_at_once=stiff,
            rounding=None if self.rounding is None else self.rounding[:, runs],
            inputs=inputs,
            initial=list(_of_runs(self.initial_states(), runs)),
        )

    def initial_states(self) -> np.ndarray:
        """Return the initial states as [state, run], or as [state, 1] if no value differs between runs."""
        try:
            states = np.array(self.initial, dtype=float).reshape(len(self.initial), -1)
        except ValueError:  # numbers and arrays together
            states = np.empty((len(self.initial), self.count))
            for row, value in zip(states, self.initial, strict=True):
                row[:] = value
        return states


class Batch:
    """The runs of a task. While a kernel has them, the times in their records count from `origin`."""

    def __init__(self, task: Task, lift: int = 0) -> None:
        """Set up the records. With a `lift`, states near underflow are multiplied by 2^lift until they grow back."""
        system, layout = task.system, task.system.layout
        self.system, self.start, self.times = system, task.start, np.asarray(task.times, dtype=float)
        # A float near 2000 cannot tell short steps apart.
        self.origin = max(task.start, 0.0)
        self.elapsed = self.times - self.origin
        # [field, run]. Padded, since rows that lie a power of two apart compete for the same lines of the cache.
        stride = task.count // 64 * 64 + 72 if task.count > 8 else 8
        self.records = np.empty((layout.fields, stride))[:, : task.count]
        self._make_samples(task)
        self.interpolates = task.sampled and task.interpolated and not lift
        self.shared = np.empty(len(layout.shared))
        self.lift, self.lifts = lift, np.zeros((task.count, len(layout.states) if lift else 0), dtype=np.int64)
        self.initial = task.initial_states()
        # [state, run], once some run has absolute errors: the floor of each state that keeps a relative one, else inf.
        self.calm_floors: np.ndarray | None = None
        self._rounding_floors = None if task.rounding is None else task.rounding / task.tolerance

        end = self.times.item(-1) if task.horizon is None else task.horizon
        span = self._span = end - task.start
        self._slack = 1e-14 * (abs(task.start) + abs(end))
        last_event = np.inf if task.events_at_end else self.elapsed[-1] - 2 * self._slack
        self.shared[:6] = task.tolerance, span, task.max_step, self.origin, self._slack, last_event
        if layout.constants:
            self.shared[-len(layout.constants) :] = [task.inputs[name] for name in layout.constants]

        # An optimiser or a fit starts batch after batch from the same state.
        is_shared = self.initial.shape[1] == 1 and task.rounding is None
        key = (system, task.start, end, self.initial.tobytes()) if is_shared else None
        if (record := _first_records.get(key)) is not None:
            self.records[:] = record
        else:
            self._begin(span)
            if key and task.count:
                if len(_first_records) >= _MOST_RECORDS_KEPT:
                    _first_records.clear()
                _first_records[key] = self.records[:, :1].copy()
        records, inputs = self.records, task.inputs
        for name, slot in layout.inputs.items():
            records[slot - slots.FIRST_FIELD] = inputs[name]
        if task.stiff_at_once is not None:
            self[slots.STATUS][task.stiff_at_once] = slots.FOR_STIFF
        self.tables = self._packed_tables(task) if layout.tables or system.rounds else _NO_TABLES
        if task.past:
            self._resume(task.past)

    def _make_samples(self, task: Task) -> None:
        layout, size = self.system.layout, task.count * len(self.times)
        last = layout.states if task.interpolated else layout.peak_times if self.system.has_pools else layout.values
        kept = last.stop - slots.FIRST_STATE if task.sampled else 0
        self.sample_memory = np.empty((kept, size // 64 * 64 + 72))  # padded, as the records are
        self.sample_memory.fill(np.nan)
        # [run, time, slot], from the first state's slot on; and those slots of it that are states or integrals.
        self.sampled_slots = self.sample_memory[:, :size].reshape(kept, task.count, len(self.times)).transpose(1, 2, 0)
        self.sampled_values = self.sampled_slots[:, :, : len(layout.values)]

    def _resume(self, past: Past) -> None:
        runs = ~np.isnan(self.initial).any(axis=0)
        np.copyto(self.records[: len(past.records)], past.records, where=runs)
        np.copyto(self.sampled_slots[:, : past.samples.shape[1]], past.samples, where=runs[:, None, None])
        self[self.system.layout.earlier_steps][:] = self[slots.STEPS]

    def as_past(self) -> Past:
        """Return the runs as they stand, for tasks that have the same times before this one's last."""
        self[slots.STATUS][self[slots.STATUS] == slots.DONE] = slots.FOR_EXPLICIT
        np.minimum(self[slots.SAMPLED], len(self.times) - 1, out=self[slots.SAMPLED])
        return Past(self.records[: self.system.layout.carried].copy(), self.sampled_slots[:, :-1].copy(order="K"))

    def _begin(self, span: float) -> None:
        layout, sizes = self.system.layout, np.abs(self.initial)
        smallest, total = np.where(sizes == 0, np.inf, sizes).min(axis=0), sizes.sum(axis=0)
        rising = RISING_FLOOR * np.where(np.isfinite(smallest), np.maximum(smallest, 1e-200), 1.0)
        self[layout.person][:] = np.where(
            sizes[self.system.feeding].sum(axis=0) > _MOST_SHARES, 1.0, total / _PEOPLE_IN_SHARES
        )
        self[layout.rising_floor][:] = rising
        self[layout.floors_fall_at][:] = self.start - self.origin + 0.999 * _FIRST_STEP * span
        self.restart(slice(None), DEEPEST_FLOOR, rising)

    def __getitem__(self, place: int | range) -> np.ndarray:
        """Return a writable view of a slot, or of a range of slots, in all the runs."""
        if isinstance(place, range):
            return self.records[place.start - slots.FIRST_FIELD : place.stop - slots.FIRST_FIELD]
        return self.records[place - slots.FIRST_FIELD]

    @property
    def samples(self) -> np.ndarray:
        """[run, time, state], if the task is sampled."""
        return self.sampled_values[:, :, : len(self.system.states)]

    @property
    def sampled_integrals(self) -> np.ndarray:
        """[run, time, integral], from the task's start; a pooled one from the time before."""
        return self.sampled_values[:, :, len(self.system.states) :]

    @property
    def restarted(self) -> np.ndarray:
        """Whether, in each run, the infected fell under a tenth of a person and grew back to a whole one."""
        return np.asarray((self[self.system.layout.epidemics] == slots.RESTARTED).any(axis=0))

    @property
    def shallow_floor(self) -> np.ndarray:
        """For each run, the highest floor that still counts as one of relative errors."""
        return np.maximum(self[self.system.layout.rising_floor] * (_SHALLOW_FLOOR / RISING_FLOOR), DEEPEST_FLOOR)

    @property
    def is_absolute(self) -> np.ndarray:
        """Whether each run had to be solved with absolute errors."""
        return np.asarray(self[self.system.layout.least_floor] > self.shallow_floor)

    @property
    def negative(self) -> np.ndarray:
        """For each run the index of a state that was negative by more than the solver's noise, or -1."""
        marks = self[self.system.layout.marks]
        if marks.min(initial=0) >= 0:
            return np.full(marks.shape[1], -1)
        return np.where((marks < 0).any(axis=0), (marks < 0).argmax(axis=0), -1)

    def restart(self, runs: slice | np.ndarray, least_floor: ArrayLike, rising_floor: ArrayLike) -> None:
        """Put the runs back at the start, with these floors for their errors."""
        layout, start = self.system.layout, self.start - self.origin
        initial = _of_runs(self.initial, runs)
        values: dict[int | range, ArrayLike] = {
            slots.STATUS: slots.FOR_EXPLICIT,
            slots.TIME: start,
            slots.STEP: _FIRST_STEP * self._span,
            slots.SAMPLED: 0,
            slots.STEPS: 0,
            layout.earlier_steps: 0,
            layout.floors[len(layout.states) :]: rising_floor,
            layout.marks: slots.AFLOAT,
            layout.alert: 1,
            layout.least_floor: least_floor,
        }
        if self.system.events:
            values |= {layout.events_done: start - 3 * self._slack - 1e-300, layout.event_due: -np.inf}
            values |= dict.fromkeys(layout.rounds_passed.values(), 0)
        for place, value in values.items():
            self[place][..., runs] = value
        for places, value in (
            (layout.states, initial),
            (layout.integrals, 0.0),
            (layout.peaks, -np.inf),
            (layout.peak_times, start),
            (layout.epidemics, slots.UNSEEDED),
        ):
            self[places][:, runs] = value
        self[layout.floors][: len(initial), runs] = np.where(initial == 0, rising_floor, least_floor)
        if pooled := self.system.pooled_integrals:
            # No check sees whether each stretch passes its floor, so the floor is low at once.
            self[layout.floors][-pooled:, runs] = np.maximum(self.shallow_floor[runs], np.multiply(2, least_floor))
        if self.calm_floors is not None:
            floors = self[layout.floors][: len(initial)]
            floors[:, runs] = np.minimum(floors[:, runs], self.calm_floors[:, runs])
        if self._rounding_floors is not None:
            floors, marks, own = self[layout.floors], self[layout.marks], self._rounding_floors[:, runs]
            floors[:, runs] = np.maximum(floors[:, runs], own)
            marks[:, runs] = np.where(own[: len(marks)] > 0, slots.ROUNDING, slots.AFLOAT)
        if not isinstance(runs, slice):
            self.sampled_slots[runs], self.lifts[runs] = np.nan, 0

    def adopt(self, runs: np.ndarray, other: "Batch", chosen: np.ndarray | slice) -> None:
        """Take the chosen results of a batch that holds these runs alone."""
        layout = self.system.layout
        self.records[: layout.carried, runs[chosen]] = other.records[: layout.carried, chosen]
        self[layout.least_floor][runs[chosen]] = other[layout.least_floor][chosen]
        self.sampled_slots[runs[chosen]] = other.sampled_slots[chosen]

    def _packed_tables(self, task: Task) -> np.ndarray:
        """Return the data that kernels fetch: the tables, then the lists of event times.

        A table has its knots between two pairs of far ones, then its coefficients by run, piece and power.
        """
        layout, parts, size = self.system.layout, [np.zeros(0)], 0
        far = np.full(2, _BEYOND_ALL_KNOTS)
        for name, (first_knot, knot_count, first_coefficient) in layout.tables.items():
            table: Interpolant = task.inputs[name]
            count = len(table.times)
            self.shared[first_knot - layout.shared.start] = size + 2
            self.shared[knot_count - layout.shared.start] = count
            coefficients = table.coefficients if table.is_shared else np.moveaxis(table.coefficients, 2, 0)
            stride = 0 if coefficients.size == 4 * (count + 1) else 4 * (count + 1)
            self[first_coefficient][:] = size + count + 4 + stride * np.arange(task.count)
            parts += [-far, table.times, far, coefficients.ravel()]
            size += count + 4 + coefficients.size
        for name, first_round in layout.first_rounds.items():
            self[first_round][:] = size + task.inputs[name].firsts
            parts.append(task.inputs[name].times - self.origin)
            size += len(parts[-1])
        return np.concatenate([*parts, far, far])  # an idle lane reads a little past the first numbers


def _of_runs(states: np.ndarray, runs: slice | np.ndarray) -> np.ndarray:
    return states if states.shape[1] == 1 else states[:, runs]
