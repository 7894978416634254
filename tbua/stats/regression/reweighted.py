"""How Shapley effects move when the rows of a sample are given weights."""

import numpy as np

from tbua.sampling.designs import random_stream
from tbua.sampling.inputs import Resampling
from tbua.stats.regression.emulator import Emulator
from tbua.stats.regression.fits import nested_fits
from tbua.stats.regression.terms import RIDGE

_ORDERS = 12  # each with its reverse. Every weighting has the same ones, so most of their error cancels.


def shapley_changes(
    inputs: np.ndarray, output: np.ndarray, resampling: Resampling, active: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Return the change in each `active` input's Shapley effect under `weights[case, row]`, as [case, input]."""
    inputs, k = inputs[active], int(active.sum())
    emulation = Emulator(inputs, [output], resampling).fit(output, np.ones(k, dtype=bool), list(np.eye(k, dtype=bool)))
    columns = np.vstack([emulation.values, emulation.output])
    positions = random_stream(0, "resampling", 5).permuted(np.tile(np.arange(k), (_ORDERS, 1)), axis=1)
    effects = np.zeros((1 + len(weights), k))
    for own, of_rows in zip(effects, (None, *weights), strict=True):
        covariances = np.cov(columns, aweights=of_rows, ddof=0)[None] + 100 * RIDGE * np.eye(len(columns))
        for position in (*positions, *(k - 1 - positions)):
            entering = (emulation.reads * position).max(axis=1)
            explained = nested_fits(np.argsort(entering, kind="stable"), covariances)[0]
            own += np.diff(explained[np.cumsum(np.bincount(entering, minlength=k))], prepend=0.0)[position]
    effects /= effects.sum(axis=1, keepdims=True)
    changes = np.zeros((len(weights), len(active)))
    changes[:, active] = effects[1:] - effects[0]
    return changes
