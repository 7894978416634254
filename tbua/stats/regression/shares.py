"""First-order and total indices and Shapley effects from a plain sample, under any dependence between its inputs.

Var(E[Y | some inputs]) / Var(Y) is the R² of a flexible regression on those inputs, so no point is used but the rows.
A jackknife over groups of rows removes the bias of fitting many terms, and gives the intervals. What the fit on all
inputs misses could belong to any of them, and widens the intervals of the total indices and the Shapley effects.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np
from scipy.special import stdtrit
from threadpoolctl import threadpool_limits

from tbua.results import notes
from tbua.results.reasons import dependence
from tbua.sampling.designs import SLICES, random_stream
from tbua.sampling.inputs import Resampling
from tbua.stats.indices import Indices, t_interval
from tbua.stats.regression.basis import Basis, standardized
from tbua.stats.regression.fits import SubsetFits
from tbua.stats.regression.selection import select_terms
from tbua.stats.sobol import judge_shares, note_tail
from tbua.threads import in_parts

MOST_ROWS = 20_000
_FEWEST_EFFECTIVE = 100
_EFFECTIVE_PER_INPUT = 5
_ALL_ORDERS_UP_TO = 5
_ORDERS, _FEWEST_SETS = 240, 4
_REPLICATED_ORDERS = 24
_RANDOM_SUBSETS = 12
_NOTABLE_MISS, _MOST_MISSED = 0.02, 0.5
_SLACK = 2e-4  # for the terms that were too small to be chosen


def variance_shares(
    inputs: np.ndarray,
    outputs: Sequence[np.ndarray] | np.ndarray,
    resampling: Resampling | None = None,
    *,
    groups: Sequence[Sequence[int]] = (),
    irrelevant: Sequence[np.ndarray] | None = None,
    shapley: bool = True,
    workers: int | None = 1,
) -> list[list[Indices]]:
    """For each output: `sobol_first`, `sobol_total` and `shapley`; with `groups` of inputs, the same for each group.

    `inputs` is [input, row], and every value is finite. Without `resampling` the rows are independent.
    `irrelevant` marks, for each output, the inputs that are known to tell nothing about it.
    """
    k, n = inputs.shape
    resampling = resampling or Resampling(random_stream(0, "resampling").permutation(n) % SLICES, n)
    counts = method_counts(k, len(groups), shapley)
    varying = np.ptp(inputs, axis=1) > 0 if n else np.zeros(k, dtype=bool)
    fewest = max(_FEWEST_EFFECTIVE, _EFFECTIVE_PER_INPUT * int(varying.sum()))
    if resampling.effective < fewest or not varying.any():
        needed = f"these indices need {fewest:,} independent draws, and there are {resampling.effective:,.0f}"
        reason = notes.TOO_FEW_ROWS(needed=needed) if resampling.effective < fewest else notes.CONSTANT_INPUT
        return [[Indices.refused(method, count, n, reason) for method, count in counts.items()] for _ in outputs]
    subjects = np.array([*np.eye(k, dtype=bool), *(np.isin(np.arange(k), group) for group in groups)])[:, varying]
    scaled = np.array([standardized(output) for output in outputs])
    results: list[list[Indices]] = [[] for _ in outputs]

    def indices_of(i: int) -> list[Indices]:
        active = ~irrelevant[i][varying] if irrelevant else np.ones(varying.sum(), dtype=bool)
        if not active.any() or not np.ptp(outputs[i]):
            return [Indices.refused(method, count, n, notes.CONSTANT) for method, count in counts.items()]
        shares = _Shares(basis, scaled[i], resampling, subjects & active, active, shapley)
        found = [shares.indices(method, k) for method in counts]
        for indices in found:
            if "group" not in indices.method:
                indices.overrule(~varying, np.nan, notes.CONSTANT_INPUT)
        return found

    def fill_results(part: slice) -> None:
        results[part] = [indices_of(i) for i in range(part.start, part.stop)]

    # With more threads, BLAS may sum in another order.
    with threadpool_limits(1, "blas"):
        basis = Basis(inputs[varying], scaled)
        in_parts(fill_results, len(outputs), most=1, workers=workers)
    return results


def method_counts(inputs: int, groups: int, shapley: bool) -> dict[str, int]:
    counts = {"sobol_first": inputs, "sobol_total": inputs, "shapley": inputs if shapley else 0}
    counts |= {"sobol_group_first": groups, "sobol_group_total": groups, "shapley_group": groups if shapley else 0}
    return {method: count for method, count in counts.items() if count}


class _Shares:
    """One output's indices for each of `subjects[subject, input]`."""

    def __init__(
        self,
        basis: Basis,
        output: np.ndarray,
        resampling: Resampling,
        subjects: np.ndarray,
        active: np.ndarray,
        shapley: bool,
    ) -> None:
        self._output, self._resampling, self._subjects, self._active = output, resampling, subjects, active
        halves = random_stream(0, "resampling", 3).random((_RANDOM_SUBSETS if shapley else 0, len(active))) < 0.5
        subsets = [active, *subjects, *(active & ~subjects), *(active & halves)]
        subsets = list({subset.tobytes(): subset for subset in subsets if subset.any()}.values())
        terms = select_terms(basis, output, subsets, resampling.effective)
        self._fits = fits = SubsetFits(basis, terms, output, resampling.groups)
        self._missed = float(np.clip(1 - self._jackknife(fits.of_subset(active))[0], 0, 1))
        self._first = np.array([fits.of_subset(subject) for subject in subjects]).T
        self._total = np.array([fits.lost_without(subject) for subject in subjects]).T
        if shapley:
            # Not a cached_property: before Python 3.12 all instances share its lock, so threads would take turns.
            self._shapley = self._shapley_effects()

    def indices(self, method: str, inputs: int) -> Indices:
        chosen = slice(inputs, None) if "group" in method else slice(inputs)
        is_first = method.endswith("first")
        if method.startswith("shapley"):
            estimate, error = (values[chosen] for values in self._shapley)
            below, above = self._missed * estimate.clip(0, 1), self._missed * (1 - estimate.clip(0, 1))
        else:
            estimate, error = self._jackknife((self._first if is_first else self._total)[:, chosen])
            below, above = np.zeros(1), np.full(1, 0.0 if is_first else self._missed)
        n = len(self._output)
        if self._missed > _MOST_MISSED and not is_first:
            return Indices.refused(method, len(estimate), n, dependence.POOR_FIT(missed=self._missed))
        low, high = t_interval(estimate, error, len(self._first) - 1)
        indices = Indices(method, estimate, low - below - _SLACK, high + above + _SLACK, n)
        judge_shares(indices)
        kurtosis, skewness = (float(np.mean(self._output**power)) for power in (4, 3))
        note_tail(indices, kurtosis, skewness >= 0, self._resampling.effective)
        indices.note(indices.available, dependence.BY_REGRESSION)
        if self._missed > _NOTABLE_MISS and not is_first:
            indices.note(indices.available, dependence.MISSED_VARIANCE(missed=self._missed))
        return indices

    def _jackknife(self, replicates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The estimate less its bias, and its standard error."""
        whole, left_out = replicates[0], replicates[1:]
        others = len(left_out) - 1
        error = np.sqrt(others * left_out.var(axis=0)) * self._resampling.inflation
        return whole - others * (left_out.mean(axis=0) - whole), error

    def _shapley_effects(self) -> tuple[np.ndarray, np.ndarray]:
        """A few orders give the jackknife, and many more the estimate from all rows."""
        sets = list(_sets_of_orders(np.flatnonzero(self._active)))
        replicates = self._mean_gains(sets[0] if len(sets) == 1 else sets[0][:_REPLICATED_ORDERS], replicated=True)
        estimate, error = self._jackknife(replicates)
        if len(sets) == 1:
            return estimate, error
        means = np.array([self._mean_gains(orders, replicated=False)[0] for orders in sets])
        # The few sets have fewer degrees of freedom than the interval assumes.
        widening = stdtrit(len(sets) - 1, 0.975) / stdtrit(len(replicates) - 2, 0.975)
        of_orders = widening * means.std(axis=0, ddof=1) / np.sqrt(len(sets))
        return estimate - replicates[0] + means.mean(axis=0), np.hypot(error, of_orders)

    def _mean_gains(self, orders: np.ndarray, *, replicated: bool) -> np.ndarray:
        gains = np.mean([self._fits.gains(order, replicated=replicated) for order in orders], axis=0)
        return gains / gains.sum(axis=1, keepdims=True) @ self._subjects.T


def _sets_of_orders(inputs: np.ndarray) -> Iterator[np.ndarray]:
    """All orders of a few inputs. Otherwise random Latin squares, with each order followed by its reverse."""
    k = len(inputs)
    if k <= _ALL_ORDERS_UP_TO:
        yield np.array(list(permutations(inputs)))
        return
    rng = random_stream(0, "resampling", 4)
    for _ in range(max(_FEWEST_SETS, _ORDERS // (2 * k))):
        square = rng.permutation(inputs)[np.add.outer(rng.permutation(k), rng.permutation(k)) % k]
        yield np.stack([square, square[:, ::-1]], axis=1).reshape(-1, k)
