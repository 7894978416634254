"""An ensemble that keeps its runs in the store. Of a Sobol design, which has most of them, it keeps only sums."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from tbua.analyses.ensemble import Ensemble
from tbua.model.study import Experiment, Scenario
from tbua.pipeline.messages import say
from tbua.pipeline.planning.keys import ensemble_key, sums_key
from tbua.pipeline.store.run_store import RunStore
from tbua.pipeline.store.sums_store import SumsStore
from tbua.sampling.designs import Design, SobolDesign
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
        if isinstance(design, SobolDesign):
            return self._simulate(design, scenario, start, stop)
        return self._store(design, scenario).read(start, stop, partial(self._simulate, design, scenario))

    def kept(
        self,
        design: Design,
        scenario: Scenario,
        start: int,
        stop: int,
        outcomes: tuple[str, ...],
        compute: Callable[[], dict[str, np.ndarray]],
    ) -> dict[str, np.ndarray]:
        store = SumsStore(self._folder / sums_key(self.experiment, scenario, design))
        return store.read(start, stop, outcomes, compute)

    def fill(self, design: Design, scenario: Scenario, start: int, stop: int) -> None:
        self._store(design, scenario).fill(start, stop, partial(self._simulate, design, scenario))

    def _store(self, design: Design, scenario: Scenario) -> RunStore:
        key = ensemble_key(self.experiment, scenario, design)
        if key not in self._stores:
            self._stores[key] = RunStore(self._folder / key)
        return self._stores[key]

    def _simulate(self, design: Design, scenario: Scenario, start: int, stop: int) -> Runs:
        runs = super().runs(design, scenario, start, stop)
        self.simulated += len(runs)
        if time.monotonic() - self._reported >= SECONDS_BETWEEN_REPORTS:
            self._reported = time.monotonic()
            # `sobol: auto` goes on beyond what was planned.
            total = f" of {self._expected_runs:,}" if self.simulated <= self._expected_runs else ""
            say(f"{self.experiment.name}: {self.simulated:,}{total} runs simulated")
        return runs
