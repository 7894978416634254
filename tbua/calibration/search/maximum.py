"""The maximum of the likelihood, among the values that the priors allow."""

import numpy as np
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from tbua.calibration.scores import Score
from tbua.calibration.search.climbing import Objective, climb

_STARTS = 3  # of each kind
_ITERATIONS = 100


def maximum_likelihood(score: Score, *candidates: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, float]:
    """Return the best point of the unit cube and its log likelihood, climbing from the best of each set of candidates.

    A set is positions on the normal scale, with their log likelihoods.
    """
    starts = np.concatenate(
        [positions[np.argsort(-values, kind="stable")[:_STARTS]] for positions, values in candidates]
    )
    with threadpool_limits(1, user_api="blas"):
        summits = climb(Objective(score, has_prior=False), starts, iterations=_ITERATIONS, tolerance=1e-7)
    # A climb can end just outside a `within` target.
    unit = ndtr(np.concatenate([summits.positions, starts]))
    scores = score(unit)
    best = np.where(scores.is_possible, scores.log_likelihood, -np.inf).argmax()
    return unit[best], float(scores.log_likelihood[best])
