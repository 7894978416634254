"""An emulator of outputs from given rows of inputs, which chooses its own terms and measures what it misses.

It selects among smooth terms, searches the residuals for sharp ones and for interactions, and selects again. A fifth of
the rows take no part in that, and measure its error. Since it is linear in its terms, a fit on any subset of the inputs
costs one small factorization, where a forest or a Gaussian process would be trained anew for each of thousands.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tbua.sampling.inputs import Resampling
from tbua.stats.regression.basis import smooth_terms, standardized
from tbua.stats.regression.neighbours import Neighbours
from tbua.stats.regression.search import Axis, Candidate, Search
from tbua.stats.regression.selection import Selection
from tbua.stats.regression.terms import RIDGE, seen_rows

_MOST_ROUNDS = 8
_PARENTS = 16
# As shares of the output's variance: a round must gain the first, and the second is worth a search for interactions.
_PROGRESS, _LARGE_MISS = 1e-3, 0.02


@dataclass(frozen=True)
class Emulation:
    """The terms chosen for one output, which is scaled to mean 0 and variance 1."""

    output: np.ndarray
    values: np.ndarray  # [term, row], each with mean 0
    reads: np.ndarray  # [term, input]
    residuals: np.ndarray  # of the fit to the seen rows, in every row
    missed: float  # the share of the variance that the fit leaves in the seen rows or the unseen, whichever is more

    def fitted(self, subset: np.ndarray) -> np.ndarray:
        """Return the output's expectation in each row given a subset of the inputs, from a fit to all rows."""
        values = self.values[~self.reads[:, ~subset].any(axis=1)]
        return np.linalg.solve(_products(values), values @ self.output) @ values

    def slopes(self) -> np.ndarray:
        """Return each term's coefficient in the fit to all rows."""
        return np.linalg.solve(_products(self.values), self.values @ self.output)

    def leverage(self) -> np.ndarray:
        """Return the weight of each row's own output in its fitted value."""
        whitened = np.linalg.inv(np.linalg.cholesky(_products(self.values))) @ self.values
        return np.einsum("tn,tn->n", whitened, whitened) + 1 / len(self.output)


class Emulator:
    """Fits outputs to `inputs[input, row]`, which are all finite, and of which none is constant.

    `outputs` are those to come, and decide which inputs get products where there is no room for all.
    """

    def __init__(self, inputs: np.ndarray, outputs: Sequence[np.ndarray] | np.ndarray, resampling: Resampling) -> None:
        k, n = inputs.shape
        groups = np.unique(resampling.groups, return_inverse=True)[1]
        self._seen = seen = seen_rows(groups)
        self._effective = resampling.effective * seen.mean()
        self._terms = smooth_terms(inputs, np.array([standardized(output) for output in outputs]), seen)
        self._axes = [Axis.along(x, reads) for x, reads in zip(inputs, np.eye(k, dtype=bool), strict=True)]
        self._search = Search(seen, n / resampling.effective, k)
        self.neighbours = Neighbours(np.array([axis.ranks for axis in self._axes]), groups % 2 == 0)

    def fit(self, output: np.ndarray, active: np.ndarray, subsets: Sequence[np.ndarray] = ()) -> Emulation:
        """Choose the terms that predict an output from the `active` inputs, and from each of some subsets of those."""
        output, terms = standardized(output), self._terms
        if (usable := terms.within(active)).mean() < 0.5:
            terms = terms.only(usable)
        subsets = list({x.tobytes(): x for x in subsets if x.any() and (x != active).any()}.values())
        singles, larger = [x for x in subsets if x.sum() == 1], [x for x in subsets if x.sum() > 1]
        left = np.inf
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            selection = Selection(terms, output, active, self._effective)
            selection.add(active, selection.room // 2 if subsets else selection.room)
            leading = selection.chosen[active.sum() :][:_PARENTS]
            selection.serve(singles, len(larger))
            residuals = [selection.residuals(subset) for subset in (active, *singles)]
            before, left = left, sum(rows[self._seen].var() for rows in residuals)
            if before - left < _PROGRESS or not rounds_left:
                break
            found = list(self._proposals(selection, leading, active, output - residuals[0], residuals[0], not subsets))
            for single, rows in zip(singles, residuals[1:], strict=True):
                found += self._search.sharp([self._axes[single.argmax()]], rows)
            if not found:
                break
            terms = terms.extended(
                np.array([standardized(x.values) for x in found]), np.array([x.reads for x in found])
            )
        selection.serve(larger)
        rows, chosen = selection.residuals(active), selection.chosen
        missed = max(np.mean(rows[part] ** 2) for part in (self._seen, ~self._seen) if part.any())
        return Emulation(output, terms.values(chosen), terms.reads[chosen], rows, min(float(missed), 1.0))

    def hidden(self, emulation: Emulation, subset: np.ndarray) -> float:
        """Return how much of the variance that a fit on all inputs misses could belong to this subset of them."""
        if subset.sum() == 1:
            return min(self.neighbours.bound(subset, emulation.residuals), emulation.missed)
        return emulation.missed if subset.any() else 0.0

    def _proposals(
        self,
        selection: Selection,
        leading: list[int],
        active: np.ndarray,
        prediction: np.ndarray,
        residuals: np.ndarray,
        is_alone: bool,
    ) -> Iterator[Candidate]:
        """Yield terms that the fit on all `active` inputs lacks. `is_alone` says that no subset will be fitted."""
        left, inputs, terms = residuals[self._seen].var(), np.flatnonzero(active), selection.terms
        if left < _PROGRESS:
            return
        axes = [self._axes[i] for i in inputs]
        yield from self._search.sharp(axes, residuals)
        if len(inputs) == 1:
            return
        linear, parents = (
            list(map(Candidate, terms.values(some), terms.reads[some]))
            for some in (selection.chosen[: len(inputs)], leading)
        )
        if is_alone:
            # A function of the prediction follows a threshold or a log scale. It reads every input, so no subset could
            # use it, and an idle input would seem to carry all that it explains.
            yield from self._search.sharp([Axis.along(prediction, active)], residuals)
            parents += [Candidate(standardized(prediction**power), active) for power in (1, 2)]
        if parents:
            yield from self._search.products(parents, linear + parents, residuals)
        if left > _LARGE_MISS:
            yield from self._search.interactions(axes, linear, residuals)


def _products(values: np.ndarray) -> np.ndarray:
    return values @ values.T + RIDGE * values.shape[1] * np.eye(len(values))
