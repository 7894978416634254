"""The first rows of the Latin hypercube: a representative sample, for work that must not grow with the study."""

from functools import cached_property

import numpy as np

from tbua.analyses.ensemble import Ensemble, designs
from tbua.model.study import Scenario
from tbua.results import notes
from tbua.sampling.inputs import Resampling
from tbua.simulators.runs import Flag, Runs
from tbua.stats.failures import dropped_note, failure_region, refusal_note, too_many_failed


class HypercubePart:
    def __init__(self, ensemble: Ensemble, most: int) -> None:
        self._ensemble, self._design = ensemble, designs(ensemble.experiment)["lhs"]
        self.total = self._design.size
        self.n = min(most, self.total)
        self.resampling = ensemble.inputs.resampling(self._design, np.arange(self.n))
        self.groups, self.effective = self.resampling.groups, int(self.resampling.effective)
        self.note = notes.part_of_draws(self.n, self.total)
        self._regions: dict[bytes, str] = {}

    @cached_property
    def draws(self) -> dict[str, np.ndarray]:
        return self._ensemble.draws(self._design, 0, self.n)

    def runs(self, scenario: Scenario) -> Runs:
        return self._ensemble.runs(self._design, scenario, 0, self.n)

    def subsample(self, count: int) -> tuple[np.ndarray, Resampling]:
        """Return the positions of `count` representative rows, and their groups."""
        rows = np.arange(count)
        return rows, self._ensemble.inputs.resampling(self._design, rows)

    def listed_as(self, row: int) -> int:
        """Return a row's number in the table `draws`, counted from 1."""
        listed = np.arange(self.total)[self._ensemble.inputs.given_order(self._design)]
        return int(np.argmax(listed == row)) + 1

    def failure_note(self, failed: np.ndarray, flags: np.ndarray | None = None) -> str:
        """Return a note on the `failed` draws. `flags` are the scenario's, which tell its invalid draws."""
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
