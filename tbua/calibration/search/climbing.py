"""Local optimisation from many starts at once, on the scale on which the prior is standard normal.

It is Levenberg-Marquardt with a second-order correction. SciPy's `least_squares` takes one start at a time, and a call
to the simulator costs as much as some hundreds of runs.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from tbua.calibration.mixture import squared_length
from tbua.calibration.scores import Score

FARTHEST = 8.0  # beyond this, a point of the unit cube rounds to 1
_DAMPINGS = np.array([0.03, 0.3, 3.0])  # tried together, as multiples of the last one
_FIRST_DIFFERENCE, _DIFFERENCE_IN_SDS = 1e-5, 3e-3
_MOST_STALLS = 3
_EDGE = 1e-3  # the wall at the bound of a `within` target is this thick, in widths of its interval


@dataclass(frozen=True)
class Objective:
    """The log posterior or the log likelihood, as residuals and a remainder, with walls at `within` targets."""

    score: Score
    has_prior: bool

    def __call__(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the values as [...] and the residuals as [..., residual], for `positions[..., dimension]`."""
        points = positions.reshape(-1, positions.shape[-1])
        scores = self.score(ndtr(points), with_residuals=True)
        penalties = np.maximum(scores.excesses / _EDGE + 1, 0.0)
        if self.has_prior:
            # A gentle, smooth push from each bound keeps the summit away from the walls.
            penalties = np.hstack([penalties, np.logaddexp(0.0, 6 * scores.excesses + 3) / 2, points])
        values = scores.log_likelihood - squared_length(penalties) / 2
        residuals = np.hstack([scores.residuals, penalties])
        is_finite = np.isfinite(values) & np.isfinite(squared_length(residuals))
        values, residuals = np.where(is_finite, values, -np.inf), np.where(is_finite[:, None], residuals, 0.0)
        return values.reshape(positions.shape[:-1]), residuals.reshape(*positions.shape[:-1], -1)


@dataclass(frozen=True)
class Summits:
    """Where each climb ended. Arrays are [start, ...]."""

    positions: np.ndarray
    values: np.ndarray
    curvatures: np.ndarray  # Gauss-Newton's estimate of minus the Hessian


@np.errstate(all="ignore")
def climb(
    objective: Objective, starts: np.ndarray, *, iterations: int, tolerance: float, best_known: float = -np.inf
) -> Summits:
    """Maximise the objective from each start, until it gains less than `tolerance` or cannot catch up with the best."""
    count, dimensions = starts.shape
    positions, (values, residuals) = starts.copy(), objective(starts)
    curvatures, dampings = np.zeros((count, dimensions, dimensions)), np.full(count, np.nan)
    differences, stalls = np.full(starts.shape, _FIRST_DIFFERENCE), np.where(np.isfinite(values), 0, _MOST_STALLS)
    for _ in range(iterations):
        if not len(rows := np.flatnonzero(stalls < _MOST_STALLS)):
            break
        local = _Linearised.at(objective, positions[rows], values[rows], residuals[rows], differences[rows])
        curvatures[rows] = local.curvatures
        # The first steps are about as long as the prior is wide.
        dampings[rows] = np.where(np.isnan(dampings[rows]), np.sqrt(squared_length(local.gradients)), dampings[rows])
        tried = np.maximum(dampings[rows], 1e-12)[:, None] * _DAMPINGS
        trials, trial_values, trial_residuals = local.trials(objective, tried)
        best = np.arange(len(rows)), trial_values.argmax(axis=1)
        gains = trial_values[best] - values[rows]
        rose = gains > 0
        for current, found in ((positions, trials), (values, trial_values), (residuals, trial_residuals)):
            current[rows[rose]] = found[best][rose]
        dampings[rows] = np.where(rose, tried[best[0], best[1] % len(_DAMPINGS)], 300 * tried[:, -1])
        enough = tolerance + (max(values.max(), best_known) - values[rows]) / (3 * iterations)
        # After a steep start, steps gain little until the damping has fallen.
        is_overdamped = rose & (best[1] % len(_DAMPINGS) == 0) & (tried[:, 0] > 1)
        stalls[rows] = np.where(gains > enough, 0, stalls[rows] + ~is_overdamped)
        stalls[rows[np.maximum(gains, local.promised_gains) < enough]] = _MOST_STALLS
        stiffness = local.curvatures.diagonal(0, 1, 2) + tried[:, :1] + 1
        differences[rows] = np.maximum(_DIFFERENCE_IN_SDS / np.sqrt(stiffness), 1e-10)
    return Summits(positions, values, curvatures)


class _Linearised:
    """The objective near each of some points, from forward differences. Arrays are [point, ...]."""

    def __init__(self, positions: np.ndarray, residuals: np.ndarray, slopes: np.ndarray, gradients: np.ndarray) -> None:
        self.positions, self.residuals, self.slopes, self.gradients = positions, residuals, slopes, gradients
        self.curvatures = slopes @ slopes.mT
        eigenvalues, self._axes = np.linalg.eigh(self.curvatures)
        self._eigenvalues = np.maximum(eigenvalues, 0.0)

    @classmethod
    def at(
        cls, objective: Objective, positions: np.ndarray, values: np.ndarray, residuals: np.ndarray, steps: np.ndarray
    ) -> "_Linearised":
        steps = np.where(positions > 0, -steps, steps)  # inwards, where the unit cube has more digits
        near_values, near_residuals = objective(positions[:, None] + steps[:, None] * np.eye(positions.shape[1]))
        slopes = (near_residuals - residuals[:, None]) / steps[:, :, None]
        # Differences of the values themselves would be biased by the curvature, which the residuals account for.
        remainders = (near_values + squared_length(near_residuals) / 2).T - (values + squared_length(residuals) / 2)
        gradients = remainders.T / steps - np.vecdot(slopes, residuals[:, None])
        is_known = np.isfinite(gradients) & (squared_length(slopes) < 1e100)
        return cls(positions, residuals, np.where(is_known[:, :, None], slopes, 0), np.where(is_known, gradients, 0))

    @property
    def promised_gains(self) -> np.ndarray:
        """What an undamped step would gain, were the residuals linear."""
        gradients = self.gradients[:, None]
        return np.vecdot(gradients, self._solve(gradients, np.full((len(gradients), 1), 1e-12)))[:, 0] / 2

    def trials(self, objective: Objective, dampings: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the positions, values and residuals of a step for each damping, and then of its correction.

        The correction undoes what the residuals did beyond their linear change, so that steps follow a curved ridge.
        """
        straight = self._inside(self.positions[:, None] + self._solve(self.gradients[:, None], dampings))
        values, residuals = objective(straight)
        surprises = residuals - self.residuals[:, None] - (straight - self.positions[:, None]) @ self.slopes
        bent = self._inside(straight - self._solve(surprises @ self.slopes.mT, dampings))
        both = zip((straight, values, residuals), (bent, *objective(bent)), strict=True)
        return tuple(np.concatenate(pair, axis=1) for pair in both)

    def _solve(self, vectors: np.ndarray, dampings: np.ndarray) -> np.ndarray:
        return (vectors @ self._axes / (self._eigenvalues[:, None] + dampings[:, :, None])) @ self._axes.mT

    @staticmethod
    def _inside(positions: np.ndarray) -> np.ndarray:
        return np.nan_to_num(positions).clip(-FARTHEST, FARTHEST)
