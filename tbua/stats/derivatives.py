"""A derivative from a ladder of finite differences, with its error, or the reason that there is none."""

from typing import NamedTuple

import numpy as np

from tbua.results import notes

# Relative steps, each half the one before. Which is best depends on the curvature and the noise, so all are tried.
STEPS = 0.5 ** np.arange(5, 20)
FEW_STEPS = STEPS[2:8]  # for a simulator whose runs are dear
# A slope is resolved if its error is under this share of itself, or under _SMALL of the function's value.
_RESOLVED = 0.05
_SMALL = 1e-3


class Slope(NamedTuple):
    """A numerical derivative with its error."""

    value: float
    error: float
    note: str = ""


_UNRESOLVED = Slope(np.nan, np.nan, notes.NO_DERIVATIVE)


def slope(centre: float, above: np.ndarray, below: np.ndarray, noise: float, steps: np.ndarray = STEPS) -> Slope:
    """Return the derivative at 0 from f(0), f(steps) and f(-steps), each good to `noise`. NaN marks a missing run."""
    if any(_jumps(side - centre, noise) for side in (above, below)):
        return Slope(np.nan, np.nan, notes.KINK)
    forward, backward = (above - centre) / steps, (centre - below) / steps
    sides = [
        _steadiest(_extrapolate(_extrapolate(quotients, 1), 2), 4 * noise / steps) for quotients in (forward, backward)
    ]
    sides = [side for side in sides if np.isfinite(side.error)]
    small = _SMALL * abs(centre)
    # One-sided differences magnify the noise more, which alone is no reason to give up the central one.
    if not sides or not all(_is_resolved(side, small + 100 * noise / steps[0]) for side in sides):
        return _UNRESOLVED
    if len(sides) == 1:
        best = sides[0]._replace(note=notes.ONE_SIDED)
    elif abs(sides[0].value - sides[1].value) > 5 * (sides[0].error + sides[1].error):
        return Slope(np.nan, np.nan, notes.KINK)
    else:
        central = _steadiest(_extrapolate((forward + backward) / 2, 2), noise / steps)
        best = min(central, *sides, key=lambda estimate: estimate.error)
    return best if _is_resolved(best, small) else _UNRESOLVED


def _is_resolved(found: Slope, small: float) -> bool:
    return found.error <= max(_RESOLVED * abs(found.value), small)


def significant_digits(value: float, error: float) -> float:
    """Round a value to the last decimal place that its error leaves sure."""
    return round(value, int(np.floor(-np.log10(2 * error)))) + 0.0 if error > 0 else value


def _jumps(differences: np.ndarray, noise: float) -> bool:
    """Whether a difference far above the noise stays as the step shrinks."""
    return bool(abs(differences[-1]) > max(1e5 * noise, abs(differences[-4]) / 2))


def _extrapolate(estimates: np.ndarray, order: int) -> np.ndarray:
    """Cancel the error term of this order by Richardson's rule."""
    return estimates[1:] + np.diff(estimates) / (2**order - 1)


def _steadiest(estimates: np.ndarray, noise: np.ndarray) -> Slope:
    """Return the estimate that its neighbours on the ladder of steps and the noise leave in least doubt."""
    moves = abs(np.diff(estimates))
    errors = np.maximum(moves[:-1], moves[1:]) + noise[-len(estimates) :][1:-1]
    errors[np.isnan(errors)] = np.inf
    best = np.argmin(errors)
    return Slope(float(estimates[best + 1]), float(errors[best]))
