"""A published 95% interval as an error: a split normal distribution, which has a spread for each side of its mode."""

import numpy as np
from scipy.special import ndtri

_TAIL = 0.025

# For each share of the probability below the mode: the two arms of the 95% interval, if the two sds add up to 1.
_SHARES = np.linspace(_TAIL, 1 - _TAIL, 3_801)
_BELOW = -_SHARES * ndtri(_TAIL / (2 * _SHARES))
_ABOVE = _BELOW[::-1]


def sds_of_interval(low: np.ndarray, mode: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the standard deviations below and above `mode` that leave 2.5% beyond each end of the interval.

    For a symmetric interval, both are its width over 3.92.
    """
    share = np.interp((mode - low) / (high - low), _BELOW / (_BELOW + _ABOVE), _SHARES)
    total = (high - low) / np.interp(share, _SHARES, _BELOW + _ABOVE)
    return share * total, (1 - share) * total
