"""A model file as a stochastic `Simulator`. A draw's value of `(chance)` seeds its run."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from tbua.expressions.functions import symbol
from tbua.model.model import Model
from tbua.model.study import BASELINE, Scenario
from tbua.results.chance import CHANCE
from tbua.simulators.base import DrawValues, Trajectories, run_count
from tbua.simulators.dependence import names_reaching, with_prerequisites
from tbua.simulators.jumps.realisations import measure, sample
from tbua.simulators.ode.outcomes import Rows, empty_runs, outcomes_of
from tbua.simulators.ode.schedule import Schedule
from tbua.simulators.ode.simulate import for_parts, quantities_at
from tbua.simulators.ode.simulator import OdeSimulator
from tbua.simulators.runs import Runs
from tbua.symbolic.transitions import transitions


@dataclass(frozen=True)
class JumpSimulator(OdeSimulator):
    """A draw without `(chance)`, or with its nominal value of 0, is a deterministic run."""

    def run(
        self,
        draws: DrawValues,
        scenario: Scenario = BASELINE,
        *,
        outcomes: Collection[str] | None = None,
        precise: bool = False,
    ) -> Runs:
        names = self.outcomes if outcomes is None else with_prerequisites(self.model, tuple(outcomes))
        if not (np.any(draws.get(CHANCE, 0)) and any(map(self._measured_for, names))):
            return super().run(draws, scenario, outcomes=outcomes, precise=precise)
        runs = empty_runs(names, run_count(draws))

        def store(part: Runs, rows: Rows) -> None:
            runs.values[:, rows], runs.flags[:, rows] = part.values, part.flags

        for rows, own in self._realise(draws, scenario, 1, lambda x, rows: store(outcomes_of(x, names, measure), rows)):
            store(super().run(own, scenario, outcomes=outcomes, precise=precise), rows)
        return runs

    def trajectories(
        self,
        draws: DrawValues,
        quantities: Sequence[sp.Expr],
        times: ArrayLike,
        scenario: Scenario = BASELINE,
        *,
        precise: bool = False,
    ) -> np.ndarray:
        if not np.any(draws.get(CHANCE, 0)):
            return super().trajectories(draws, quantities, times, scenario, precise=precise)
        return self.follow(draws, quantities, (), times, scenario).values

    def follow(
        self,
        draws: DrawValues,
        quantities: Sequence[sp.Expr],
        integrands: Sequence[sp.Expr],
        times: ArrayLike,
        scenario: Scenario = BASELINE,
    ) -> Trajectories:
        if not np.any(draws.get(CHANCE, 0)):
            return super().follow(draws, quantities, integrands, times, scenario)
        assert not integrands, "only fits follow integrals, and they use the deterministic model"
        grid = np.asarray(times, dtype=float)
        shape = len(grid), run_count(draws)
        found = Trajectories(np.empty((len(quantities), *shape)), np.empty((0, *shape)), np.empty(shape, np.uint8))

        def work(schedule: Schedule, rows: Rows) -> None:
            states, flags = sample(schedule, grid)
            found.flags[:, rows] = flags
            values = quantities_at(schedule, quantities, schedule.point(grid[:, None], states))
            for curves, own in zip(found.values, values, strict=True):
                curves[:, rows] = np.where(np.isfinite(own) & (flags == 0), own, np.nan)

        for rows, own in self._realise(draws, scenario, len(grid), work):
            part = super().follow(own, quantities, (), grid, scenario)
            found.values[:, :, rows], found.flags[:, rows] = part.values, part.flags
        return found

    def parameters_of(self, outcome: str, scenario: Scenario = BASELINE) -> frozenset[str]:
        found = super().parameters_of(outcome, scenario)
        if not (measured := self._measured_for(outcome)):
            return found
        names = _names_reaching(self.model, sp.Tuple(*measured))
        through_changes = self.model.reads(change.to for name, change in scenario.phases if name in names)
        return found | (names | through_changes).intersection(self.model.parameters)

    def parameters_reaching(self, quantity: sp.Expr) -> frozenset[str]:
        return super().parameters_reaching(quantity) | _names_reaching(self.model, quantity).intersection(
            self.model.parameters
        )

    def _measured_for(self, outcome: str) -> list[sp.Expr]:
        """Return what the outcome reads of the run, directly or through other outcomes."""
        needed = (self.model.outcomes.get(name) for name in with_prerequisites(self.model, (outcome,)))
        return [x.written for x in needed if x and x.reads_the_run]

    def _realise(
        self, draws: DrawValues, scenario: Scenario, times: int, work: Callable[[Schedule, Rows], None]
    ) -> Iterator[tuple[np.ndarray, DrawValues]]:
        """Do the work on the draws that have a seed. Then yield the others, if there are any, after their rows."""
        count = run_count(draws)
        columns = {name: np.broadcast_to(np.asarray(x, dtype=float), count) for name, x in draws.items()}
        seeded, others = np.flatnonzero(columns[CHANCE]), np.flatnonzero(columns[CHANCE] == 0)
        if len(seeded):
            own = {name: column[seeded] for name, column in columns.items()}
            # A record holds two numbers for each transition, which take room as further times would.
            room = times + 2 * len(transitions(self.model)) // len(self.model.compartments)
            for_parts(self._setting(scenario), own, lambda x, rows: work(x, seeded[rows]), room, self.workers, few=64)
        if len(others):
            yield others, {name: column[others] for name, column in columns.items()}


@lru_cache(maxsize=1024)
def _names_reaching(model: Model, quantity: sp.Expr) -> frozenset[str]:
    """Return the names that can change a quantity's distribution. Births and deaths count even where they cancel."""
    names, found = frozenset[str](), names_reaching(model, [quantity])
    while found != names:
        names = found
        rates = (x.rate for x in transitions(model) if not names.isdisjoint(x.changes))
        found = names_reaching(model, [*map(symbol, names), *rates])
    return names | {CHANCE}
