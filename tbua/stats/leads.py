"""Which input has the largest total index, as the inputs' spreads change.

Total indices share their denominator, so the leader has the largest mean of Jansen's squared differences. Each set of
spreads gets rows of its own, for as long as its leader is in doubt. No form is assumed for how a spread acts.
"""

from collections.abc import Callable

import numpy as np

from tbua.stats.indices import t_interval

_MARGIN = 1.0  # standard errors of independent rows, which overstate those of a lattice
_OUTCLASSED = 0.3  # an input that has this share of the leader's variance in no set is out
# Times the root of the number of sets. Changes of leader go both ways, so they move a share far less.
_FEW_CHANGES = 1.5
_BLOCKS = 16
LEAST_FACTOR = 0.001
_MOST_TRIALS, _CLOSE = 8, 0.02


class Race:
    """Finds the leader in each set of spreads. `contending[input, set]` marks where further rows are wanted."""

    def __init__(self, entrants: np.ndarray, sets: int) -> None:
        self.contending = np.repeat(entrants[:, None], sets, axis=1)
        self.rows = self.failed = 0
        self._entrants, self._sums = entrants, np.zeros((2, *self.contending.shape))
        self._counts = np.zeros(sets)
        self._leaders = self._earlier = np.full(sets, -1)

    def add(self, squares: np.ndarray, sets: np.ndarray) -> None:
        """Add `squares[input, set, row]` for some sets: the squared changes that redrawing each contender makes."""
        own = self.contending[:, sets, None]
        is_failed = (np.isnan(squares) & own).any(axis=0)
        squares = np.where(own & ~is_failed, squares, 0.0)
        self._sums[:, :, sets] += squares.sum(axis=2), (squares**2).sum(axis=2)
        self._counts[sets] += (~is_failed).sum(axis=1)
        self.rows += int(own.any(axis=0).sum()) * squares.shape[2]
        self.failed += int(is_failed.sum())

    def judge(self) -> None:
        """End a round: drop the inputs that are clearly behind, and all if the leaders have stopped changing."""
        sums, fourths = self._sums * self.contending
        best, sets = sums.argmax(axis=0), np.arange(sums.shape[1])
        most, variances = sums[best, sets], np.maximum(fourths - sums**2 / np.maximum(self._counts, 1), 0)
        self._earlier, self._leaders = self._leaders, np.where(most > 0, best, self._leaders)
        self.contending &= most - sums <= _MARGIN * np.sqrt(variances + variances[best, sets])
        if (self._earlier < 0).all() and most.all():
            self.contending &= (sums > _OUTCLASSED * most).any(axis=1, keepdims=True)
        self.contending &= (self.contending.sum(axis=0) > 1) | (self._leaders < 0)
        if np.sum((self._leaders != self._earlier) | (self._leaders < 0)) < _FEW_CHANGES * np.sqrt(len(sets)):
            self.contending[:] = False

    def shares(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the share of the sets that each input leads, and the half-width of its 95% interval.

        That allows for the choice of sets, and for as much as the last round moved the share.
        """
        inputs, known = np.arange(len(self._entrants))[:, None], self._leaders >= 0
        if not known.any():
            return np.full(len(inputs), np.nan), np.full(len(inputs), np.nan)
        leads = self._leaders == inputs
        shares = leads.sum(axis=1) / known.sum()
        moved = shares - np.mean(np.where(self._earlier < 0, self._leaders, self._earlier)[known] == inputs, axis=1)
        blocks = (leads - shares[:, None] * known).reshape(len(inputs), _BLOCKS, -1).mean(axis=2) / known.mean()
        half = t_interval(np.zeros(1), blocks.std(axis=1, ddof=1) / np.sqrt(_BLOCKS), _BLOCKS)[1]
        return shares, np.maximum(np.hypot(half, moved), 3 / known.sum()) * self._entrants


def linear_shares(totals: np.ndarray, log_factors: np.ndarray) -> np.ndarray:
    """Return the share of the sets `log_factors[input, set]` that each input leads, were the outcome linear."""
    with np.errstate(divide="ignore"):
        leaders = (np.log(totals)[:, None] + 2 * log_factors).argmax(axis=0)
    return np.bincount(leaders, minlength=len(totals)) / len(leaders)


def losing_factor(lead_at: Callable[[float], float], lead: float) -> float:
    """Return the factor at which `lead_at(factor)`, the leader's variance over its best rival's, falls to 1.

    `lead` is its value at 1. The result is NaN if the lead holds down to LEAST_FACTOR.
    """
    x, gap, slope, floor = 0.0, np.log(lead), 2.0, np.log(LEAST_FACTOR)
    held, lost = 0.0, -np.inf
    for _ in range(_MOST_TRIALS):
        following = max(x - gap / slope, floor)
        if abs(gap) < _CLOSE:
            return float(np.exp(following))
        if not lost < following < held:
            following = (lost + held) / 2
        with np.errstate(divide="ignore"):
            found = np.log(lead_at(float(np.exp(following))))
        if np.isnan(found) or (found > 0 and following == floor):
            return np.nan
        held, lost = (following, lost) if found > 0 else (held, following)
        x, gap, slope = following, found, np.clip((found - gap) / (following - x), 0.1, 20)
    return float(np.exp((lost + held) / 2)) if np.isfinite(lost) else np.nan
