"""Whether independent populations found the same posterior."""

import numpy as np

R_HAT_LIMIT = 1.01
FEWEST_EFFECTIVE = 400
EVIDENCE_SPREAD = 2.0  # between the populations' logs: a factor of 7


def r_hat_and_ess(values: np.ndarray) -> tuple[float, float]:
    """Return the rank-normalised R-hat and bulk effective size (Vehtari et al. 2021) of `[population, particle]`.

    Each population counts as a chain. Particles with a common ancestor are neighbours, so what is left of their
    likeness shows as autocorrelation.
    """
    from arviz_stats.base import array_stats

    if np.ptp(values) == 0:
        return 1.0, float(values.size)
    return float(array_stats.rhat(values)), min(float(array_stats.ess(values)), float(values.size))
