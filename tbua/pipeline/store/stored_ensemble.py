"""An ensemble that keeps its runs in the store. Of a Sobol design, which has most of them, it keeps sums.

Only the baseline's first runs on that design are kept too.
"""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from tbua.analyses.ensemble import Ensemble
from tbua.model.study import BASELINE, Experiment, Scenario
from tbua.pipeline.messages import say
from tbua.pipeline.planning.keys import baseline_key, ensemble_key, sums_key
from tbua.pipeline.store.baseline_store import BaselineStore, rows_to_keep
from tbua.pipeline.store.run_store import RunStore, Span
from tbua.pipeline.store.sums_store import SumsStore
from tbua.sampling.designs import Design, SobolDesign
from tbua.sampling.inputs import Draws
from tbua.simulators.runs import Runs

SECONDS_BETWEEN_REPORTS = 10


class StoredEnsemble(Ensemble):
    def __init__(self, experiment: Experiment, folder: Path, *, workers: int, expected_runs: int) -> None:
        super().__init__(experiment, workers)
        self.simulated = 0
        self._folder = folder
        self._expected_runs = expected_runs
        self._stores: dict[str, RunStore] = {}
        self._reported = time.monotonic()

    def runs(self, design: Design, scenario: Scenario, start: int, stop: int) -> Runs:
        if not isinstance(design, SobolDesign):
            return self._store(design, scenario).read(start, stop, partial(self._simulate, design, scenario))
        first, last = start // design.stride, stop // design.stride
        is_whole_rows = first < last and (first * design.stride, last * design.stride) == (start, stop)
        if scenario is not BASELINE or not is_whole_rows or last > rows_to_keep(self.experiment):
            return self._simulate(design, scenario, start, stop)
        return BaselineStore(self._folder / baseline_key(self.experiment, design)).read(
            first,
            last,
            self.draws(design, start, stop),
            lambda draws: self._counted(self.simulator.run(draws, BASELINE)),
            lambda runs, draws: self._with_present_outcomes(runs, BASELINE, lambda: draws),
        )

    def kept(
        self,
        design: Design,
        scenario: Scenario,
        start: int,
        stop: int,
        outcomes: tuple[str, ...],
        compute: Callable[..., dict[str, np.ndarray]],
    ) -> dict[str, np.ndarray]:
        assert isinstance(design, SobolDesign)
        store = SumsStore(self._folder / sums_key(self.experiment, scenario, design), design.skipped)
        return store.read(start, stop, outcomes, compute)

    def fill(self, design: Design, scenario: Scenario, start: int, stop: int) -> None:
        self._store(design, scenario).fill(start, stop, partial(self._simulate, design, scenario))

    def _store(self, design: Design, scenario: Scenario) -> RunStore:
        def adapt(runs: Runs, span: Span) -> Runs:
            return self._with_present_outcomes(runs, scenario, partial(self.draws, design, *span))

        key = ensemble_key(self.experiment, scenario, design)
        if key not in self._stores:
            self._stores[key] = RunStore(self._folder / key, adapt)
        return self._stores[key]

    def _with_present_outcomes(self, stored: Runs, scenario: Scenario, draws: Callable[[], Draws]) -> Runs:
        """Compute the reproduction numbers again, if the runs are from before the study gained or lost `R0_final`."""
        names = self.simulator.outcomes
        if stored.names == names:
            return stored
        numbers = self.simulator.run(draws(), scenario, outcomes=list(self.experiment.model.reproduction_numbers))
        rows = {name: (x.values[row], x.flags[row]) for x in (stored, numbers) for row, name in enumerate(x.names)}
        values, flags = map(np.array, zip(*(rows[name] for name in names), strict=True))
        return Runs(names, values, flags)

    def _simulate(self, design: Design, scenario: Scenario, start: int, stop: int) -> Runs:
        return self._counted(super().runs(design, scenario, start, stop))

    def _counted(self, runs: Runs) -> Runs:
        self.simulated += len(runs)
        if time.monotonic() - self._reported >= SECONDS_BETWEEN_REPORTS:
            self._reported = time.monotonic()
            # `sobol: auto` goes on beyond what was planned.
            total = f" of {self._expected_runs:,}" if self.simulated <= self._expected_runs else ""
            say(f"{self.experiment.name}: {self.simulated:,}{total} runs simulated")
        return runs
