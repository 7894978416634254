"""Partial rank correlation coefficients, for many outcomes at once."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from tbua.results import notes
from tbua.results.reasons.dependence import NOT_ITS_OWN, OTHERS_WITHHELD
from tbua.sampling.inputs import Resampling
from tbua.stats.indices import Indices, jackknife_interval

WIDEST = 0.2
# A share of the ranks' variance under this is rounding.
_NOTHING = 1e-13
# In fewer rows, a correlation of exactly 1 can be chance, and the jackknife would give it an interval of no width.
_ROWS_TO_TRUST_PERFECTION = 20
_EXACT_ROWS = 200_000  # centred ranks are multiples of 1/2, and a float holds the sums of their products


class _Partials(NamedTuple):
    prcc: np.ndarray  # [outcome, input]
    constant: np.ndarray  # [input]
    collinear: np.ndarray  # [input]
    freedom: int


def prcc(inputs: np.ndarray, outputs: np.ndarray, resampling: Resampling) -> list[Indices]:
    """Return the PRCC of each row of `outputs` [outcome, run] for `inputs` [input, run]. Every value is finite."""
    k, n = inputs.shape
    too_few = notes.TOO_FEW_ROWS(needed=f"PRCC needs at least {k + 2}, two more than there are inputs")
    codes = [np.unique(column, return_inverse=True)[1] for column in (*inputs, *outputs)]
    fit = _partials(codes, k, np.arange(n)) if n > 2 else None
    if fit is None or (freedom := fit.freedom - (n - resampling.effective)) < 1:
        return [Indices.refused("prcc", k, n, too_few) for _ in outputs]
    low, high = _interval(codes, k, fit, resampling)
    with np.errstate(divide="ignore"):
        p_values = 2 * stdtr(freedom, -abs(fit.prcc) * np.sqrt(freedom / (1 - fit.prcc**2)))
    results = []
    for i, code in enumerate(codes[k:]):
        indices = Indices("prcc", fit.prcc[i], low[i], high[i], n)
        indices.p_value = p_values[i]
        indices.overrule(~indices.available, np.nan, notes.FULLY_EXPLAINED)
        indices.overrule(fit.collinear, np.nan, notes.COLLINEAR)
        indices.overrule(fit.constant, np.nan, notes.CONSTANT_INPUT)
        indices.judge_intervals(WIDEST)
        indices.note(indices.available & (2 * np.bincount(code).max() > n), notes.MANY_TIES)
        results.append(indices)
    return results


def withhold(indices: Indices, dependent: np.ndarray, instead: str) -> None:
    """Empty the PRCC of dependent inputs, and unrank the others.

    PRCC removes only the others' straight-line effects on the ranks. A dependent input picks up the rest, which can
    reverse its sign, or put it first when it has no effect.
    """
    if (withheld := dependent & indices.available).any():
        indices.overrule(withheld, np.nan, NOT_ITS_OWN(instead=instead))
        indices.unrank(True, OTHERS_WITHHELD)


def _interval(codes: list[np.ndarray], k: int, fit: _Partials, resampling: Resampling) -> tuple[np.ndarray, np.ndarray]:
    """Return intervals from a grouped jackknife on Fisher's scale. It ranks anew, since ranks are estimates too."""
    groups = resampling.groups
    left_out = np.array([_partials(codes, k, np.flatnonzero(groups != group)).prcc for group in np.unique(groups)])
    almost_one = 1 - 1e-15
    whole, parts = (np.arctanh(r.clip(-almost_one, almost_one)) for r in (fit.prcc, left_out))
    low, high = np.tanh(jackknife_interval(whole, parts, resampling.inflation))
    unknown = (abs(left_out) == 1).all(axis=0) & (len(groups) < _ROWS_TO_TRUST_PERFECTION) | (fit.freedom < 2)
    return np.where(unknown, np.nan, np.minimum(low, fit.prcc)), np.where(unknown, np.nan, np.maximum(high, fit.prcc))


def _centred_ranks(code: np.ndarray) -> np.ndarray:
    """Return average ranks less their mean, from codes in the order of the values, without sorting again."""
    counts = np.bincount(code)
    return (np.cumsum(counts) - (counts + len(code)) / 2)[code]


def _partials(codes: list[np.ndarray], k: int, rows: np.ndarray) -> _Partials:
    ranks = np.array([_centred_ranks(code[rows]) for code in codes])
    # einsum sums in one order, whatever threads BLAS has. Where the sums are exact, the order does not matter.
    products = ranks @ ranks[:k].T if len(rows) <= _EXACT_ROWS else np.einsum("in,jn->ij", ranks, ranks[:k])
    norms = np.sqrt(np.einsum("in,in->i", ranks, ranks))
    constant = norms == 0
    norms[constant] = 1.0
    correlations = products / np.outer(norms, norms[:k])
    sizes, axes = np.linalg.eigh(correlations[:k])
    real = sizes > k * _NOTHING
    inverse = np.einsum("ia,ja->ij", axes[:, real] / sizes[real], axes[:, real])
    collinear = (axes[:, ~real] ** 2).sum(axis=1) > 1e-8
    slopes = np.einsum("oi,ij->oj", correlations[k:], inverse)
    unexplained = 1 - np.einsum("oi,oi->o", slopes, correlations[k:])[:, None]
    unexplained[unexplained < _NOTHING] = 0.0
    with np.errstate(all="ignore"):
        explained = slopes**2 / np.diag(inverse)
        left = explained + unexplained  # by the other inputs
        values = np.sign(slopes) * np.sqrt(explained / left)
    values[~(left > _NOTHING) | collinear | constant[k:, None]] = np.nan
    return _Partials(values, constant[:k], collinear, len(rows) - 1 - int(real.sum()))
