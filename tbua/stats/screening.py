"""Morris's and eFAST's indices, on SALib's designs."""

from collections.abc import Callable

import numpy as np
from scipy.special import stdtr

from tbua.results import notes
from tbua.sampling.designs import (
    EFAST_CURVES,
    EFAST_HARMONICS,
    MORRIS_SPAN,
    EfastDesign,
    MorrisDesign,
)
from tbua.stats.failures import dropped_note, refusal_note, too_many_failed
from tbua.stats.indices import Indices, jackknife_interval, t_interval
from tbua.stats.outputs import Outputs, centre_and_scale
from tbua.stats.sobol import judge_shares

_MORRIS = ("morris_mu_star", "morris_sigma")
_EFAST = ("efast_first", "efast_total")
_FEWEST_TRAJECTORIES = 4
_GROUPS = 20
_LEVEL = 0.01


def morris(design: MorrisDesign, outputs: Outputs, region: Callable[[], str]) -> list[Indices]:
    """Estimate μ* and σ, in the outcome's units for a move across all quantiles. `region` says where runs fail."""
    k, total = design.dimensions, design.trajectories
    usable = ~outputs.failed.reshape(total, k + 1).any(axis=1)
    n = int(usable.sum())
    kept = outputs[np.repeat(usable, k + 1)]
    if too_many_failed(total - n, total):
        reason = refusal_note(total - n, total, region(), "trajectories")
    elif n < _FEWEST_TRAJECTORIES:
        reason = notes.TOO_FEW_ROWS(needed=f"Morris indices need at least {_FEWEST_TRAJECTORIES} trajectories")
    elif kept.is_constant():
        reason = notes.CONSTANT
    else:
        results = _morris_indices(design.grid.reshape(total, k + 1, k)[usable], kept)
        for indices in results:
            indices.note(True, dropped_note(total - n, total))
        return results
    return [Indices.refused(method, k, n, reason) for method in _MORRIS]


def _morris_indices(grid: np.ndarray, outputs: Outputs) -> list[Indices]:
    """Return μ* and σ from `grid[trajectory, run, input]`, along which one input moves at a time."""
    n, _, k = grid.shape
    centre, scale = centre_and_scale(outputs.values)
    steps, changes = np.diff(grid, axis=1), np.diff(((outputs.values - centre) / scale).reshape(n, k + 1))
    effects = np.einsum("tsi,ts->ti", np.sign(steps), changes) / (abs(steps).max() * MORRIS_SPAN)

    def estimate(rows: np.ndarray) -> np.ndarray:
        return np.array([abs(rows).mean(axis=0), rows.std(axis=0, ddof=1)]) * scale

    groups, whole = min(_GROUPS, n), estimate(effects)
    left_out = np.array([estimate(effects[np.arange(n) % groups != group]) for group in range(groups)])
    low, high = jackknife_interval(whole, left_out)
    # Effects of one size and either sign give a σ that hardly varies, and is too high by this much.
    low[1] -= whole[1] / (2 * n)
    # An effect is the difference of two runs, divided by a step of about 2/3.
    noise = 3 * outputs.noise.mean() + outputs.floor
    results = []
    for method, *numbers in zip(_MORRIS, whole, low, high, strict=True):
        indices = Indices(method, numbers[0], numbers[1], numbers[2], n)
        indices.unrank(indices.estimate <= noise, notes.NO_EFFECT if method == _MORRIS[0] else notes.NOT_SIGNIFICANT)
        indices.judge_intervals(indices.estimate.max() / 2 + noise)
        results.append(indices)
    return results


def efast(design: EfastDesign, outputs: Outputs, region: Callable[[], str]) -> list[Indices]:
    """Estimate first-order and total indices as the mean over the curves. One failed run leaves no spectrum.

    Other parameters' harmonics leak into an index, so it has a rank only if it exceeds the dummy parameter's. The
    curves' spread does not show that bias, so it decides which ranks are shared and is not printed as an interval.
    """
    k, failed = design.dimensions, int(outputs.failed.sum())
    n = EFAST_CURVES * design.points
    if failed or outputs.is_constant():
        reason = refusal_note(failed, design.size, region(), "runs, and eFAST needs all") if failed else notes.CONSTANT
        return [Indices.refused(method, k, n, reason) for method in _EFAST]
    centre, scale = centre_and_scale(outputs.values[: design.dummy_start])
    real, dummy = np.split((outputs.values - centre) / scale, [design.dummy_start])
    orders, floors = _spectral_shares(real, design.points), _spectral_shares(dummy, design.dummy_points)
    results = []
    for method, shares, floor in zip(_EFAST, orders, floors, strict=True):
        mean, error = shares.mean(axis=0), shares.std(axis=0, ddof=1) / np.sqrt(EFAST_CURVES)
        indices = Indices(method, mean, *t_interval(mean, error, EFAST_CURVES), n)
        indices.p_value = _exceeds_by_chance(shares, floor)
        indices.unrank(np.isfinite(mean) & ~(indices.p_value < _LEVEL), notes.NOT_SIGNIFICANT(floor=floor.mean()))
        judge_shares(indices)
        indices.note(indices.available, notes.BIASED)
        results.append(indices)
    return results


def _spectral_shares(values: np.ndarray, points: int) -> np.ndarray:
    """Return each curve's indices, as [first-order or total, replicate, parameter]."""
    from SALib.analyze.fast import compute_orders

    frequency = (points - 1) // (2 * EFAST_HARMONICS)
    with np.errstate(all="ignore"):
        orders = [compute_orders(curve, points, EFAST_HARMONICS, frequency) for curve in values.reshape(-1, points)]
    return np.array(orders).T.reshape(2, EFAST_CURVES, -1)


def _exceeds_by_chance(shares: np.ndarray, dummy: np.ndarray) -> np.ndarray:
    """Return Welch's one-sided p-value. A dummy's curve along which the outcome is constant leaks nothing."""
    dummy = np.nan_to_num(dummy)
    own, other = (x.var(axis=0, ddof=1) / EFAST_CURVES for x in (shares, dummy))
    with np.errstate(all="ignore"):
        freedom = np.nan_to_num((EFAST_CURVES - 1) * (own + other) ** 2 / (own**2 + other**2), nan=EFAST_CURVES - 1)
        return stdtr(freedom, (dummy.mean() - shares.mean(axis=0)) / np.sqrt(own + other))
