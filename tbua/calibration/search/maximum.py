"""The maximum of the likelihood, among the values that the priors allow."""

import numpy as np
from scipy.optimize import differential_evolution
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from tbua.calibration.scores import Score
from tbua.calibration.search.climbing import FARTHEST, Objective, climb

_STARTS, _ITERATIONS = 3, 100
_NEAR = 0.01  # on the normal scale
_MEMBERS, _GENERATIONS = 48, 100


def maximum_likelihood(score: Score, *candidates: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, float]:
    """Return the best point of the unit cube and its log likelihood, climbing from the best of each set of candidates.

    A set is positions on the normal scale, with their log likelihoods.
    """

    def loss(positions: np.ndarray) -> np.ndarray:
        scores = score(ndtr(positions))
        return np.where(scores.is_possible, -scores.log_likelihood, np.inf)

    ranked = [positions[np.argsort(-values, kind="stable")] for positions, values in candidates]
    starts = np.concatenate([positions[:_STARTS] for positions in ranked])
    with threadpool_limits(1, user_api="blas"):
        summits = climb(Objective(score, has_prior=False), starts, iterations=_ITERATIONS, tolerance=1e-7)
    # A climb can end just outside a `within` target.
    found = np.concatenate([summits.positions, starts])
    best = found[loss(found).argmin()]
    nudges = _NEAR * np.eye(len(best))
    if np.isinf(loss(np.concatenate([best + nudges, best - nudges]).clip(-FARTHEST, FARTHEST))).any():
        # A climb stops at a constraint or a failing run, and cannot slide along it.
        members = np.vstack([best, *(positions[:_MEMBERS] for positions in ranked)])
        with np.errstate(invalid="ignore"):
            best = differential_evolution(
                lambda columns: loss(columns.T),
                [(-FARTHEST, FARTHEST)] * len(best),
                init=members,
                maxiter=_GENERATIONS,
                tol=0,
                atol=1e-7,
                polish=False,
                vectorized=True,
                updating="deferred",
                rng=0,
            ).x
    return ndtr(best), -float(loss(best[None])[0])
