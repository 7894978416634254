"""What one method's indices say about another's, for the same outcome and parameters."""

from collections.abc import Mapping

import numpy as np

from tbua.results import notes
from tbua.stats.indices import Indices

# The least share of the variance, or the least distance between distributions, that is worth a warning.
_MATERIAL = 0.05
# Two variances disagree if one is this many times the other.
_FACTOR = 4
_CLEAR_TREND = 0.1


def flag_non_monotonic(methods: Mapping[str, Indices], independent: np.ndarray | bool = True) -> None:
    """Note the effects that PRCC misses. For a monotonic one, its square is about the variance's share, or more."""
    if (prcc := methods.get("prcc")) is None or "own_effect" in methods:
        return
    trend = np.maximum(abs(prcc.low), abs(prcc.high))
    witnesses = ["sobol_total"] if "sobol_total" in methods else ["efast_total", "delta", "pawn"]
    missed = np.zeros(len(trend), dtype=bool)
    for method in witnesses:
        if (other := methods.get(method)) is not None:
            seen = _FACTOR * trend**2 if method.endswith("_total") else trend
            found = other.ranked & (other.low > _MATERIAL) & (seen < other.low)
            # Delta and PAWN also see what a dependent parameter tells of its partners, which PRCC leaves out.
            found &= independent | method.endswith("_total")
            other.note(found, notes.NON_MONOTONIC)
            missed |= found
    prcc.note(missed, notes.NON_MONOTONIC)


def local_warnings(methods: Mapping[str, Indices], linear: np.ndarray, spread: float) -> list[str]:
    """Return, for each forward index, a note that it misleads about the whole range, or "".

    `linear` is each parameter's slope at the nominal point times its standard deviation: its signed effect, were
    the outcome a straight line. `spread` is the outcome's standard deviation.
    """
    details = np.full(len(linear), "", dtype=object)
    if (total := methods.get("sobol_total")) is not None:
        with np.errstate(all="ignore"):
            share = (linear / spread) ** 2
        details[(total.low > _MATERIAL) & (total.low > _FACTOR * share)] = "the effect over the range is far larger"
        details[(share > _MATERIAL) & (share > _FACTOR * total.high)] = "the effect over the range is far smaller"
    if (trend := methods.get("own_effect") or methods.get("prcc")) is not None:
        opposite = trend.ranked & (abs(trend.estimate) > _CLEAR_TREND) & (trend.estimate * np.sign(linear) < 0)
        details[opposite] = "the trend over the range has the opposite sign"
    return [notes.LOCAL_MISLEADS(how=detail) if detail else "" for detail in details]
