"""The expected value of sample information (EVSI), for a study that measures one quantity with a known error.

The options' gains are regressed on the quantity. The study's possible results are then integrated over, not simulated:
each result weighs the draws by its likelihood, and picks the option with the highest expected gain.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtr

from tbua.sampling.inputs import Resampling
from tbua.stats.economics.information import Estimate, mean_with_interval
from tbua.stats.regression.emulator import Emulator
from tbua.stats.regression.terms import RIDGE

# Quantiles that reach far into the tails, where a choice often changes.
_QUANTITY_LEVELS, _RESULT_LEVELS = (ndtr(np.linspace(-4.5, 4.5, count)) for count in (1_000, 300))
_FOLDS = 10
_Z = 1.959964

# The distribution of a study's result at each true value, as a frozen one of scipy.stats.
ResultGiven = Callable[[np.ndarray], Any]


class SampleInformation:
    """Values studies of `quantity[draw]`, given `gains[rival, draw]` over the option that is chosen now."""

    def __init__(self, gains: np.ndarray, quantity: np.ndarray, resampling: Resampling) -> None:
        self._gains, self._quantity, self._resampling = gains, quantity, resampling
        # Draws of nearly one value share a node, and its likelihoods.
        cuts = np.unique(np.quantile(quantity, _QUANTITY_LEVELS, method="lower"))
        self._node = np.unique(np.searchsorted(cuts, quantity), return_inverse=True)[1]
        self._counts = np.bincount(self._node)
        self._values = np.clip(np.bincount(self._node, quantity) / self._counts, quantity.min(), quantity.max())
        self._folds = np.unique(resampling.groups, return_inverse=True)[1] % _FOLDS
        emulator, known = Emulator(quantity[None], gains, resampling), np.ones(1, dtype=bool)
        self._terms = [np.vstack([np.ones(len(quantity)), emulator.fit(gain, known).values]) for gain in gains]
        self._fitted = self._curves(np.ones(len(quantity), dtype=bool))
        self._fitted_without = [self._curves(self._folds != fold) for fold in range(self._folds.max() + 1)]

    def _curves(self, rows: np.ndarray) -> np.ndarray:
        """Return each rival's expected gain in every draw, from a fit to these rows."""
        curves = []
        for terms, gain in zip(self._terms, self._gains, strict=True):
            seen = terms[:, rows]
            products = seen @ seen.T + RIDGE * rows.sum() * np.eye(len(terms))
            curves.append(np.linalg.solve(products, seen @ gain[rows]) @ terms)
        return np.array(curves)

    def _by_node(self, values: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(self._node, row) for row in values]) / len(self._node)

    def of(self, result_given: ResultGiven) -> tuple[Estimate, float]:
        """Return the study's EVSI, and the chance that it changes the choice."""
        # Simulated results only place the cells into which all possible ones are sorted.
        results = result_given(self._quantity).rvs(random_state=np.random.default_rng(0))
        edges = np.unique(np.quantile(results, _RESULT_LEVELS, method="lower"))
        likelihood = np.diff(result_given(self._values[:, None]).cdf(edges), axis=1, prepend=0.0, append=1.0)

        def chances(curves: np.ndarray) -> np.ndarray:
            """Return, as [rival, draw], the chance that the result makes the rival the choice."""
            expected = self._by_node(curves) @ likelihood
            switches = (np.arange(len(expected))[:, None] == expected.argmax(axis=0)) & (expected > 0)
            return (switches @ likelihood.T)[:, self._node]

        switches = chances(self._fitted)
        seen = mean_with_interval((switches * self._gains).sum(axis=0), self._resampling)
        # The value is too high in the draws that the curves were fitted to, and too low in those left out.
        left_out = (chances(curves) * (self._folds == fold) for fold, curves in enumerate(self._fitted_without))
        unseen = min(float((sum(left_out) * self._gains).sum(axis=0).mean()), seen.value)
        low, high = max(seen.low - (seen.value - unseen), 0.0), max(seen.high, 0.0)
        if not low:
            high = max(high, self._hopeful(likelihood))
        return Estimate(max((seen.value + unseen) / 2, 0.0), low, high), float(switches.sum(axis=0).mean())

    def _hopeful(self, likelihood: np.ndarray) -> float:
        """Return the value if each expected gain were at the top of its interval: what the sample could have missed."""
        variances = self._by_node((self._gains - self._fitted) ** 2) @ likelihood**2 / self._resampling.effective
        return float(
            np.maximum((self._by_node(self._fitted) @ likelihood + _Z * np.sqrt(variances)).max(axis=0), 0).sum()
        )
