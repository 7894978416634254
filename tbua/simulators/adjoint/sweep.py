"""A forward run under given controls, on the usual solvers, and the adjoint equations back along it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from tbua.expressions.functions import TIME
from tbua.expressions.interpolation import Interpolant
from tbua.model.study import Change, Scenario, Timeline
from tbua.model.time_table import TimeTable
from tbua.simulators.adjoint.breaks import event_times, jump_times
from tbua.simulators.adjoint.collocation import POINTS, costates
from tbua.simulators.adjoint.hamiltonian import Hamiltonian, weight_of
from tbua.simulators.base import run_count
from tbua.simulators.ode.schedule import Schedule, Setting
from tbua.simulators.runs import Flag
from tbua.simulators.timeline.agenda import Agenda
from tbua.simulators.timeline.conditions import Conditions
from tbua.simulators.timeline.courses import path_input
from tbua.simulators.timeline.windows import period_within

_TOLERANCE = 1e-10
_APART = 1e-9  # of the span: times that are closer are one edge
_BUMP = 1e-4  # of a control's range, for the curvature of H


@dataclass(frozen=True)
class Paths:
    """Controls that move linearly between their values at the same times. Before the first, each is the baseline's."""

    times: np.ndarray
    values: Mapping[str, np.ndarray]

    def at(self, times: np.ndarray) -> dict[str, np.ndarray]:
        return {name: np.interp(times, self.times, x) for name, x in self.values.items()}

    def times_with(self, other: "Paths") -> np.ndarray:
        """Return the times of both, without those that differ only by rounding."""
        times = np.union1d(self.times, other.times)
        return times[np.append(True, np.diff(times) > _APART * np.ptp(times))]

    def scenario(self, name: str) -> Scenario:
        times = tuple(self.times.tolist())
        tables = {control: TimeTable(times, tuple(map(sp.Float, x.tolist()))) for control, x in self.values.items()}
        return Scenario(name, {control: Change(x.values[-1], times[0], path=x) for control, x in tables.items()})


class Mesh:
    """The steps of the adjoint equations, and the times at which the forward run is sampled for them."""

    def __init__(self, edges: np.ndarray, special: np.ndarray, before: float) -> None:
        self.edges, self.widths = edges, np.diff(edges)
        self.points = (edges[:-1, None] + self.widths[:, None] * POINTS).ravel()
        self.weights = np.repeat(self.widths / 2, 2)
        self.samples = np.unique(np.concatenate([self.points, special, special - before, edges[-1:]]))
        self.of_points = np.searchsorted(self.samples, self.points)


@dataclass(frozen=True)
class Sweep:
    objective: np.ndarray  # [draw]; NaN where the run fails
    point: dict[str, Any]  # all that the equations read, as [time, draw] at the mesh's points
    costates: np.ndarray  # [time, draw, state], and last a 1
    ends: np.ndarray  # the same at each step's [start or end, step, ...]
    slopes: np.ndarray  # [time, draw, control]: ∂H/∂u


class Sweeper:
    """Sweeps some draws under any paths of the `free` controls, from `start` on. The others keep their baseline."""

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        timeline: Timeline,
        free: tuple[str, ...],
        start: float,
        draws: Mapping[str, Any],
    ) -> None:
        self.hamiltonian, self.free, self.count = hamiltonian, free, run_count(draws)
        model = self._model = hamiltonian.model
        self.start, self.end = start, model.start + timeline.duration
        held = Paths(np.array([start, self.end]), {name: np.full(2, model.nominal[name]) for name in free})
        agenda = Agenda(model, timeline, held.scenario(""))
        self._schedule = Schedule(Setting(agenda, _TOLERANCE, may_pool=False), model.nominal | dict(draws), self.count)
        known = {**self._schedule.conditions.baseline, **agenda.inputs}
        self.tables = {name: known[name] for name in model.time_tables}
        self._numbers = {name: x for name, x in known.items() if name not in self.tables}
        self._columns = [len(hamiltonian.states) + hamiltonian.controls.index(name) for name in free]
        self._apart = _APART * (self.end - start)
        nominal = Conditions(agenda.baseline, model.nominal, 1)
        self._events = {name: self._later(event_times(nominal, name)) for name in hamiltonian.of_events}
        readings = hamiltonian.functional.readings
        self._read_at = {name: period_within(x, model.start, self.end)[1] for name, x in readings.items()}
        self._special = np.concatenate([*self._events.values(), self._later(np.array([*self._read_at.values()]))])
        self.breaks = np.unique(
            np.concatenate([self._special, self._later(jump_times(nominal, hamiltonian.parts, start))])
        )

    def _later(self, times: np.ndarray) -> np.ndarray:
        return np.minimum(times[(times > self.start + self._apart) & (times < self.end + self._apart)], self.end)

    def mesh(self, knots: np.ndarray, steps: int) -> Mesh:
        """Return at least that many steps, with an edge at each knot and each jump."""
        edges = np.unique(np.concatenate([knots, self.breaks]))
        edges = edges[np.append(np.diff(edges) > self._apart, True)]
        parts = np.ceil(np.diff(edges) * steps / (self.end - self.start) - 1e-6).clip(1)
        reached = np.append(0, parts.cumsum())
        return Mesh(np.interp(np.arange(reached[-1] + 1), reached, edges), self._special, self._apart / 8)

    @np.errstate(all="ignore")
    def __call__(self, paths: Paths, mesh: Mesh) -> Sweep:
        hamiltonian, schedule, size = self.hamiltonian, self._schedule, len(self.hamiltonian.states)
        for name, values in paths.values.items():
            schedule.conditions.inputs[path_input(name)] = Interpolant.through(paths.times, list(values), "linear")
        batch, flags = schedule.solve(mesh.samples, sampled=True)
        states = batch.samples.T  # [state, time, draw]
        system, measured = batch.system, schedule.setting.agenda.timed.measured
        found = {
            x: batch[system.layout.integrals[system.integrands.index(measured[x])]]
            for x in hamiltonian.functional.integrals
        }
        gradients = {}
        for name, time in self._read_at.items():
            value, gradient = hamiltonian.of_readings[name](self._reading(mesh, states, time))
            found[name], gradients[name] = value[:, 0], gradient[:, 0]
        objective, by_outcome = hamiltonian.of_objective(self._numbers | found)
        weights = dict(zip(hamiltonian.functional.outcomes, by_outcome[:, 0].T, strict=True))
        point = self._numbers | {weight_of(name): x for name, x in weights.items()} | {TIME.name: mesh.points[:, None]}
        point |= {name: x[:, None] for name, x in paths.at(mesh.points).items()}
        point.update(zip(self._model.compartments, states[:, mesh.of_points], strict=True))
        slopes = hamiltonian.of_parts(point)[1]
        by_state = np.nan_to_num(slopes[..., :size]).reshape(len(mesh.widths), 2, self.count, size + 1, size)
        pulls = {name: weights[name][:, None] * x for name, x in gradients.items()}
        adjoints, ends = costates(mesh.widths, by_state, self._jumps(mesh, states, pulls))
        adjoints = adjoints.reshape(-1, self.count, size + 1)
        by_control = (adjoints[..., None, :] @ slopes[..., self._columns])[..., 0, :]
        is_solved = (flags == Flag.OK) & np.isfinite(by_control).all(axis=(0, 2))
        return Sweep(np.where(is_solved, objective[:, 0], np.nan), point, adjoints, ends, by_control)

    def _reading(self, mesh: Mesh, states: np.ndarray, time: float) -> dict[str, Any]:
        """Return what the equations read at one time. Up to the controls' start, that need not have been sampled."""
        if time > self.start + self._apart:
            at = states[:, np.searchsorted(mesh.samples, time)]
        else:
            at = self._schedule.solve(np.array([time, self.end]), sampled=True)[0].samples[:, 0].T
        return self._numbers | {TIME.name: time} | dict(zip(self._model.compartments, at, strict=True))

    def _jumps(self, mesh: Mesh, states: np.ndarray, pulls: Mapping[str, np.ndarray]) -> dict[int, np.ndarray]:
        """Return the matrices that carry the adjoints back over each edge with events or with a reading of the run."""
        size = len(self.hamiltonian.states)
        jumps: dict[int, np.ndarray] = {}
        after: dict[int, dict[str, Any]] = {}

        def follow_with(time: float, rows: Any, columns: Any, entries: np.ndarray) -> None:
            matrix = np.tile(np.eye(size + 1), (self.count, 1, 1))
            matrix[:, rows, columns] = entries
            edge = int(np.abs(mesh.edges - time).argmin())
            jumps[edge] = jumps[edge] @ matrix if edge in jumps else matrix

        for name, times in self._events.items():
            for time in times:
                edge = int(np.abs(mesh.edges - time).argmin())
                point = after.get(edge) or self._reading(mesh, states, time - self._apart / 8) | {TIME.name: time}
                values, slopes = self.hamiltonian.of_events[name](point)
                after[edge] = point | dict(zip(self.hamiltonian.states, values.T, strict=True))
                follow_with(time, slice(size), slice(size), slopes.swapaxes(1, 2))
        for name, pull in pulls.items():
            if self._read_at[name] > self.start + self._apart:
                follow_with(self._read_at[name], slice(size), size, pull)
        return jumps

    @np.errstate(all="ignore")
    def curvatures(self, sweep: Sweep, bounds: Mapping[str, tuple[float, float]]) -> np.ndarray:
        """Return ∂²H/∂u² as [time, draw, control], from a small step towards the middle of each control's range."""
        found = np.empty_like(sweep.slopes)
        for i, name in enumerate(self.free):
            (low, high), value = bounds[name], sweep.point[name]
            step = np.where(value < (low + high) / 2, _BUMP, -_BUMP) * (high - low)
            slopes = self.hamiltonian.of_parts(sweep.point | {name: value + step})[1][..., self._columns[i]]
            found[..., i] = ((slopes * sweep.costates).sum(axis=-1) - sweep.slopes[..., i]) / step
        return found
