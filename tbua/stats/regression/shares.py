"""First-order and total indices and Shapley effects from a plain sample, under any dependence between its inputs.

Var(E[Y | some inputs]) / Var(Y) is the R² of a flexible regression on those inputs, so no point is used but the rows.
A jackknife over groups of rows removes the bias of fitting many terms, and gives the intervals. Each then widens by
as much of what the regression misses as could belong to its index.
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
from tbua.stats.regression import neighbours
from tbua.stats.regression.emulator import Emulation, Emulator
from tbua.stats.regression.fits import SubsetFits
from tbua.stats.rows import canonical_order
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
_EVIDENCE = 3  # standard errors
SLACK = 2e-4  # for the terms that were too small to be chosen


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
    """Return each output's `sobol_first`, `sobol_total` and `shapley`, and the same for any `groups` of inputs.

    `inputs` is [input, row], and every value is finite. Without `resampling` the rows are independent.
    `irrelevant` marks, for each output, the inputs that are known to tell nothing about it.
    """
    k, n = inputs.shape
    resampling = resampling or Resampling(np.argsort(canonical_order(inputs)) % SLICES, n)
    counts = method_counts(k, len(groups), shapley)
    varying = np.ptp(inputs, axis=1) > 0 if n else np.zeros(k, dtype=bool)
    fewest = max(_FEWEST_EFFECTIVE, _EFFECTIVE_PER_INPUT * int(varying.sum()))
    if resampling.effective < fewest or not varying.any():
        needed = f"these indices need {fewest:,} independent draws, and there are {resampling.effective:,.0f}"
        reason = notes.TOO_FEW_ROWS(needed=needed) if resampling.effective < fewest else notes.CONSTANT_INPUT
        return [[Indices.refused(method, count, n, reason) for method, count in counts.items()] for _ in outputs]
    subjects = np.array([*np.eye(k, dtype=bool), *(np.isin(np.arange(k), group) for group in groups)])[:, varying]
    results: list[list[Indices]] = [[] for _ in outputs]

    def indices_of(i: int) -> list[Indices]:
        active = ~irrelevant[i][varying] if irrelevant else np.ones(varying.sum(), dtype=bool)
        if not active.any() or not np.ptp(outputs[i]):
            return [Indices.refused(method, count, n, notes.CONSTANT) for method, count in counts.items()]
        shares = _Shares(emulator, outputs[i], resampling, subjects & active, active, shapley)
        found = [shares.indices(method, k) for method in counts]
        for indices in found:
            if "group" not in indices.method:
                indices.overrule(~varying, np.nan, notes.CONSTANT_INPUT)
        return found

    def fill_results(part: slice) -> None:
        results[part] = [indices_of(i) for i in range(part.start, part.stop)]

    # With more threads, BLAS may sum in another order.
    with threadpool_limits(1, "blas"):
        emulator = Emulator(inputs[varying], outputs, resampling)
        in_parts(fill_results, len(outputs), most=1, workers=workers)
    return results


def method_counts(inputs: int, groups: int, shapley: bool) -> dict[str, int]:
    """Return the number of indices of each method that `variance_shares` gives."""
    counts = {"sobol_first": inputs, "sobol_total": inputs, "shapley": inputs if shapley else 0}
    counts |= {"sobol_group_first": groups, "sobol_group_total": groups, "shapley_group": groups if shapley else 0}
    return {method: count for method, count in counts.items() if count}


class _Shares:
    """One output's indices for each of `subjects[subject, input]`."""

    def __init__(
        self,
        emulator: Emulator,
        output: np.ndarray,
        resampling: Resampling,
        subjects: np.ndarray,
        active: np.ndarray,
        shapley: bool,
    ) -> None:
        self._resampling, self._subjects, self._active = resampling, subjects, active
        halves = random_stream(0, "resampling", 3).random((_RANDOM_SUBSETS if shapley else 0, len(active))) < 0.5
        emulation = emulator.fit(output, active, [*subjects, *(active & ~subjects), *(active & halves)])
        self._output, self._missed = emulation.output, emulation.missed
        self._fits = fits = SubsetFits(emulation, resampling.groups)
        self._first = np.array([fits.of_subset(subject) for subject in subjects]).T
        self._total = np.array([fits.lost_without(subject) for subject in subjects]).T
        self._hidden = np.array([emulator.hidden(emulation, subject) for subject in subjects])
        self._overlooked = np.array([_overlooked(emulator, emulation, active & ~subject) for subject in subjects])
        if shapley:
            # Not a cached_property: before Python 3.12 all instances share its lock, so threads would take turns.
            self._shapley = self._shapley_effects()

    def indices(self, method: str, inputs: int) -> Indices:
        """Return one method's indices. The first `inputs` subjects are single inputs, and the rest are groups."""
        chosen = slice(inputs, None) if "group" in method else slice(inputs)
        missed = np.full(len(self._subjects), self._missed)[chosen]
        if method.startswith("shapley"):
            estimate, error = (values[chosen] for values in self._shapley)
            # In one order of every k, an input comes last.
            last = self._overlooked[:inputs].sum() / self._active.sum()
            below, above = missed * estimate.clip(0, 1) + last, missed * (1 - estimate.clip(0, 1)) + last
        elif method.endswith("first"):
            estimate, error = self._jackknife(self._first[:, chosen])
            below, above = 0.0, (missed := self._hidden[chosen])
        else:
            estimate, error = self._jackknife(self._total[:, chosen])
            below, above = self._overlooked[chosen], missed
            missed = np.maximum(below, above)
        low, high = t_interval(estimate, error, len(self._first) - 1)
        indices = Indices(method, estimate, low - below - SLACK, high + above + SLACK, len(self._output))
        judge_shares(indices)
        kurtosis, skewness = (float(np.mean(self._output**power)) for power in (4, 3))
        note_tail(indices, kurtosis, skewness >= 0, self._resampling.effective)
        indices.note(indices.available, dependence.BY_REGRESSION)
        note_missed(indices, missed)
        return indices

    def _jackknife(self, replicates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the estimate less its bias, and its standard error."""
        whole, left_out = replicates[0], replicates[1:]
        others = len(left_out) - 1
        error = np.sqrt(others * left_out.var(axis=0)) * self._resampling.inflation
        return whole - others * (left_out.mean(axis=0) - whole), error

    def _shapley_effects(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the Shapley effects and their standard errors. A few orders give the jackknife, and many the mean."""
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


def note_missed(indices: Indices, missed: np.ndarray) -> None:
    """Note the share of the variance that a regression misses for each index, and empty those where it is over half."""
    for share in np.unique(missed[missed > _NOTABLE_MISS]):
        if share > _MOST_MISSED:
            indices.overrule(missed == share, np.nan, dependence.POOR_FIT(missed=share))
        else:
            indices.note(indices.available & (missed == share), dependence.MISSED_VARIANCE(missed=share))


def _overlooked(emulator: Emulator, emulation: Emulation, others: np.ndarray) -> float:
    """Return how much more these inputs could explain than their fit does, as where they fix a partner along a fold.

    It is 0 unless neighbouring rows show such an effect, which they can only for a few inputs.
    """
    if not 0 < others.sum() <= neighbours.MOST_INPUTS:
        return 0.0
    residuals = emulation.output - emulation.fitted(others)
    estimate, error = emulator.neighbours.explained(others, residuals)
    if estimate < _EVIDENCE * error:
        return 0.0
    return min(emulator.neighbours.bound(others, residuals), float(residuals.var()))


def _sets_of_orders(inputs: np.ndarray) -> Iterator[np.ndarray]:
    """Yield all orders of a few inputs; else random Latin squares, with each order followed by its reverse."""
    k = len(inputs)
    if k <= _ALL_ORDERS_UP_TO:
        yield np.array(list(permutations(inputs)))
        return
    rng = random_stream(0, "resampling", 4)
    for _ in range(max(_FEWEST_SETS, _ORDERS // (2 * k))):
        square = rng.permutation(inputs)[np.add.outer(rng.permutation(k), rng.permutation(k)) % k]
        yield np.stack([square, square[:, ::-1]], axis=1).reshape(-1, k)
