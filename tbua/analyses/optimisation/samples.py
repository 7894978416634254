"""The draws on which an optimum is sought, and those, which the search does not see, on which it is reported."""

from dataclasses import dataclass

import numpy as np

from tbua.analyses.comparisons.paired import MOST_DRAWS
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.results.chance import CHANCE
from tbua.sampling.designs import LatinHypercube
from tbua.sampling.inputs import Resampling

_OTHER_SEED = 0x5EA2C4


@dataclass(frozen=True)
class DrawSample:
    draws: dict[str, np.ndarray]  # empty for the nominal run
    resampling: Resampling

    def __len__(self) -> int:
        return len(self.resampling.groups)

    def without_chance(self) -> "DrawSample":
        draws = {name: values for name, values in self.draws.items() if name != CHANCE}
        return DrawSample(draws, self.resampling) if draws else NOMINAL


NOMINAL = DrawSample({}, Resampling(np.zeros(1, dtype=int), 1))


class SplitDraws:
    """Reports on the study's own draws, and searches on others. A table of draws has no others, and is halved."""

    def __init__(self, ensemble: Ensemble, *, nominal: bool = False) -> None:
        self._ensemble, self._part = ensemble, HypercubePart(ensemble, MOST_DRAWS)
        self.is_nominal = nominal or not ensemble.inputs.dimensions
        self._rows = np.arange(self._part.n)
        # A group is a stretch of chain, and has all copies of its draws.
        self._is_searched = np.unique(self._part.groups, return_inverse=True)[1] % 2 == 1
        if ensemble.inputs.table is None:
            self._is_searched[:] = False

    @property
    def unseen(self) -> DrawSample:
        return NOMINAL if self.is_nominal else self._of_rows(self._rows[~self._is_searched])

    def for_search(self, most: int) -> DrawSample:
        """Return up to `most` representative draws, and no more than the study has."""
        if self.is_nominal:
            return NOMINAL
        if self._is_searched.any():
            return self._of_rows(self._rows[self._is_searched][:most])
        inputs, n = self._ensemble.inputs, min(most, self._part.n)
        design = LatinHypercube(self._ensemble.experiment.sampling.seed ^ _OTHER_SEED, inputs.dimensions, n)
        return DrawSample(inputs.draws(design, 0, n), inputs.resampling(design, np.arange(n)))

    def _of_rows(self, rows: np.ndarray) -> DrawSample:
        return DrawSample({name: x[rows] for name, x in self._part.draws.items()}, self._part.resampling[rows])
