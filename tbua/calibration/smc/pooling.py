"""Which of the populations' particles become the posterior's draws."""

import numpy as np
from scipy.special import softmax

from tbua.calibration.smc.population import resample
from tbua.calibration.smc.state import SamplerState


def pooled_rows(state: SamplerState, count: int, seed: int) -> tuple[np.ndarray, float]:
    """Return `count` rows of all the particles, in random order, and how many distinct ones they are worth.

    Populations that disagree each give a share in proportion to their evidence.
    """
    random, (populations, size, _) = np.random.default_rng(seed), state.positions.shape
    if state.populations_agree:
        return random.permutation(populations * size)[:count], count
    rows = resample(np.repeat(softmax(state.log_evidences), size), count, random)
    return random.permutation(rows), count**2 / float((np.bincount(rows) ** 2).sum())
