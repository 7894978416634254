"""Forward selection of the terms that are needed to predict an output from each of some subsets of the inputs."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from tbua.stats.regression.terms import RIDGE, TermPool

_COLLINEAR = 1e-8
_LEAST_GAIN = 1e-4  # of the output's variance
_NOISY = 0.05  # where less is unexplained, a term that is chosen by chance does no harm
_MOST_ADDED = 220
_ROWS_PER_TERM = 10


class Selection:
    """The terms chosen so far for one output, of variance 1. The seen rows are worth `effective` independent ones.

    Every linear term of the `active` inputs is in: of two close partners, neither alone may explain what their
    difference does.
    """

    def __init__(self, terms: TermPool, output: np.ndarray, active: np.ndarray, effective: float) -> None:
        self.terms, self._output, self._effective = terms, output, effective
        self._with_output, self._variance = terms.covariances_with(output), output[terms.seen].var()
        # An input's linear term is the first that reads it.
        self.chosen: list[int] = terms.reads[:, active].argmax(axis=0).tolist()
        self._most = len(self.chosen) + min(_MOST_ADDED, int(effective / _ROWS_PER_TERM))

    @property
    def room(self) -> int:
        """The number of terms that may still be chosen."""
        return self._most - len(self.chosen)

    def serve(self, subsets: Sequence[np.ndarray], later: int = 0) -> None:
        """Add the terms that each subset of the inputs needs, and leave room for so many `later` subsets."""
        for done, subset in enumerate(subsets):
            self.add(subset, min(self.room, 2 + 3 * self.room // (len(subsets) - done + later)))

    def add(self, subset: np.ndarray, most: int) -> None:
        """Add the term that explains the most, for as long as that is more than the best of so many would by chance."""
        covariances, usable = self.terms.covariances, np.flatnonzero(self.terms.within(subset))
        chosen = self.chosen_for(subset)
        if not chosen or not most:
            return
        with_chosen = covariances[chosen]
        factor = np.linalg.cholesky(with_chosen.take(chosen, axis=1) + RIDGE * np.eye(len(chosen)))
        # Each usable term's coordinates, and the output's, along the chosen terms made orthonormal.
        inverse = np.linalg.inv(factor)
        along = np.empty((len(chosen) + most, len(usable)))
        known = np.matmul(inverse, with_chosen.take(usable, axis=1), out=along[: len(chosen)])
        fitted = inverse @ self._with_output[chosen]
        variances = covariances[usable, usable] - np.einsum("ct,ct->t", known, known)
        shared, unexplained = self._with_output[usable] - fitted @ known, self._variance - fitted @ fitted
        chance = (2 * np.log(len(usable)) + 6) / self._effective
        margins = []  # each added term's gain, over what chance would give
        for row in range(len(chosen), len(along)):
            gains = np.where(variances > _COLLINEAR, shared**2 / np.maximum(variances, _COLLINEAR), 0.0)
            best = int(np.argmax(gains))
            if gains[best] < max(_LEAST_GAIN, chance * unexplained):
                break
            self.chosen.append(int(usable[best]))
            margins.append(gains[best] / max(chance * unexplained, RIDGE))
            size = np.sqrt(variances[best])
            along[row] = (covariances[usable[best], usable] - along[:row, best] @ along[:row]) / size
            shared = shared - along[row] * shared[best] / size
            variances, unexplained = variances - along[row] ** 2, unexplained - gains[best]
        if margins and unexplained > _NOISY:
            self._drop_chance_terms(subset, np.array(margins))

    def _drop_chance_terms(self, subset: np.ndarray, margins: np.ndarray) -> None:
        """Drop those of the last terms that chance explains after all, since they are large where the noise is."""
        seen, added = self.terms.seen, self.chosen[-len(margins) :]
        squares, noise = self.terms.values(added)[:, seen] ** 2, self.residuals(subset)[seen] ** 2
        is_real = margins * squares.sum(axis=1) * noise.mean() > squares @ noise
        self.chosen[-len(margins) :] = compress(added, is_real)

    def chosen_for(self, subset: np.ndarray) -> list[int]:
        """Return the chosen terms that read no input outside this subset."""
        return list(compress(self.chosen, np.logical_not(self.terms.reads[self.chosen][:, ~subset].any(axis=1))))

    def residuals(self, subset: np.ndarray) -> np.ndarray:
        """Return what a fit on this subset, made on the seen rows, leaves of the output in every row."""
        chosen = self.chosen_for(subset)
        among = self.terms.covariances[np.ix_(chosen, chosen)] + RIDGE * np.eye(len(chosen))
        residuals = self._output - np.linalg.solve(among, self._with_output[chosen]) @ self.terms.values(chosen)
        return residuals - residuals[self.terms.seen].mean()
