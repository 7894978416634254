"""A fair part of the Latin hypercube, for work that must not grow with it.

It is the first rows; or, where the hypercube goes through a table of draws in order, evenly spaced ones.
"""

from functools import cached_property

import numpy as np

from tbua.analyses.ensemble import Ensemble, designs
from tbua.model.study import Scenario
from tbua.results import notes
from tbua.results.reasons import dependence
from tbua.sampling.inputs import Resampling
from tbua.simulators.runs import Flag, Runs
from tbua.stats.failures import dropped_note, failure_region, refusal_note, too_many_failed
from tbua.stats.sampled import evenly_spaced


class HypercubePart:
    def __init__(self, ensemble: Ensemble, most: int) -> None:
        self._ensemble, self._design = ensemble, designs(ensemble.experiment)["lhs"]
        self.total = self._design.size
        self.n = min(most, self.total)
        self._is_spaced = self.n < self.total and ensemble.inputs.table is not None
        self._rows = evenly_spaced(self.total, self.n) if self._is_spaced else np.arange(self.n)
        self.resampling = ensemble.inputs.resampling(self._design, self._rows)
        self.groups, self.effective = self.resampling.groups, int(self.resampling.effective)
        spaced = dependence.SPACED_DRAWS(used=self.n, rows=self.total)
        self.note = spaced if self._is_spaced else notes.part_of_draws(self.n, self.total)
        self._regions: dict[bytes, str] = {}

    @cached_property
    def draws(self) -> dict[str, np.ndarray]:
        if not self._is_spaced:
            return self._ensemble.draws(self._design, 0, self.n)
        return {name: values[self._rows] for name, values in self._ensemble.draws(self._design, 0, self.total).items()}

    def runs(self, scenario: Scenario) -> Runs:
        if self._is_spaced:
            return self._ensemble.simulator.run(self.draws, scenario)
        return self._ensemble.runs(self._design, scenario, 0, self.n)

    def subsample(self, count: int) -> tuple[np.ndarray, Resampling]:
        """The positions of a fair part of these rows, and how that part is grouped."""
        rows = np.arange(count) if self._ensemble.inputs.table is None else evenly_spaced(self.n, count)
        return rows, self._ensemble.inputs.resampling(self._design, self._rows[rows])

    def failure_note(self, failed: np.ndarray, flags: np.ndarray | None = None) -> str:
        """What became of the `failed` draws. `flags` are the scenario's, which tell its invalid draws."""
        count = int(failed.sum())
        invalid = 0 if flags is None else np.count_nonzero(flags == Flag.INVALID_SCENARIO)
        cause = notes.INVALID_SCENARIO(invalid=invalid, rows=self.n) if invalid else ""
        if not too_many_failed(count, self.n):
            return notes.join(dropped_note(count, self.n), cause)
        # Outcomes mostly fail together, and the search for the region is not cheap.
        key = failed.tobytes()
        if key not in self._regions:
            self._regions[key] = failure_region(self.draws, failed)
        return notes.join(cause, refusal_note(count, self.n, self._regions[key], "draws"))
