"""A curve of equilibria as one parameter moves, followed round its folds by pseudo-arclength continuation."""

from collections.abc import Mapping

import numpy as np

from tbua.equilibria.matrices import solve_each
from tbua.equilibria.roots import Balance, same_root

# A point is the logarithms of the compartments, then the parameter, scaled so that its span is 0 to WIDTH.
WIDTH = 10.0
_ACROSS = 50  # steps over the span, at the least
_LONGEST_STEP = 2.0
_SHORTEST_STEP = 1e-7
_MOST_POINTS = 600
_FLAT = 1e-7


class EquilibriumCurve:
    def __init__(self, balance: Balance, values: Mapping[str, float], span: tuple[float, float]) -> None:
        self._balance, self._values, self._span = balance, values, span
        self._unit = (span[1] - span[0]) / WIDTH

    def parameter(self, position: np.ndarray) -> np.ndarray:
        return self._span[0] + self._unit * position

    def values_at(self, position: np.ndarray) -> dict[str, float | np.ndarray]:
        return {**self._values, self._balance.along: self.parameter(position)}

    def through(self, seed: np.ndarray) -> np.ndarray:
        """Return the points [point, coordinate] of the curve through `seed`, in order along it."""
        tangent = np.linalg.svd(self._linearised(seed)[1])[2][-1]
        tangent *= 1 if tangent[-1] >= 0 else -1
        ahead = self._follow(seed, tangent)
        behind = [] if ahead and ahead[-1] is seed else self._follow(seed, -tangent)
        return np.array([*reversed(behind), seed, *ahead])

    def holds(self, points: np.ndarray, seed: np.ndarray) -> bool:
        """Return whether the curve with these points passes through `seed`."""
        gaps = points[:, -1] - seed[-1]
        crossings = (
            self._between(points[i], points[i + 1], seed[-1]) for i in np.flatnonzero(gaps[:-1] * gaps[1:] <= 0)
        )
        return any(same_root(point, seed) for point in points) or any(same_root(point, seed) for point in crossings)

    def part_way(self, first: np.ndarray, second: np.ndarray, share: float) -> np.ndarray:
        """Return the point of the curve that is a share of the way between two neighbours; NaN if none is found."""
        length = float(np.linalg.norm(second - first))
        found = self._step(first, (second - first) / length, share * length)
        return np.full_like(first, np.nan) if found is None else found[0]

    def _between(self, first: np.ndarray, second: np.ndarray, position: float) -> np.ndarray:
        share = (position - first[-1]) / (second[-1] - first[-1]) if second[-1] != first[-1] else 0.0
        guess = first[:-1] + share * (second[:-1] - first[:-1])
        return np.append(self._balance.polish(guess[None], self.values_at(np.array(position)))[0], position)

    def _linearised(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        residuals, slopes = self._balance(point[None, :-1], self.values_at(point[-1]))
        slopes[0, :, -1] *= self._unit
        return residuals[0], slopes[0]

    def _step(self, point: np.ndarray, tangent: np.ndarray, length: float) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the point that far along the curve, and the tangent there."""
        point = point + length * tangent
        for _ in range(7):
            residuals, slopes = self._linearised(point)
            bordered = np.vstack([slopes, tangent])
            right = np.array([np.append(-residuals, 0.0), np.eye(len(point))[-1]])
            correction, turned = solve_each(np.array([bordered, bordered]), right)
            point = point + correction
            if not np.abs(correction).max() < 0.5 * length + 1e-6:
                return None
            if np.abs(correction).max() < 1e-6:
                return point, turned / np.linalg.norm(turned)
        return None

    def _follow(self, seed: np.ndarray, tangent: np.ndarray) -> list[np.ndarray]:
        points: list[np.ndarray] = []
        point, length = seed, 0.1
        while len(points) < _MOST_POINTS and length > _SHORTEST_STEP:
            length = min(length, _longest_step(point, tangent, np.max([seed, *points], axis=0)))
            found = self._step(point, tangent, length)
            # A sharp turn may be a jump to another curve, unless it is a kink that no shorter step smooths.
            if found is None or (found[1] @ tangent < 0.95 and length > 1e-4):
                length /= 2
                continue
            ahead, turned = found
            if not 0 <= ahead[-1] <= WIDTH:
                end = self._between(point, ahead, np.clip(ahead[-1], 0, WIDTH))
                return [*points, end] if np.isfinite(end).all() and not same_root(end, point) else points
            if turned[-1] * tangent[-1] < 0:
                points.append(self._fold(point, tangent, length))
            if len(points) > 5 and self.holds(np.array([point, ahead]), seed):
                return [*points, seed]
            points.append(ahead)
            # The parameter has stopped while a compartment falls away: the curve has met one that lacks it.
            if max(abs(tangent[-1]), abs(turned[-1])) < _FLAT:
                break
            point, tangent, length = ahead, turned, 1.6 * length
        return points

    def _fold(self, point: np.ndarray, tangent: np.ndarray, length: float) -> np.ndarray:
        """Return the point where the parameter turns back within one step, by bisection."""
        low, high, fold = 0.0, length, point
        for _ in range(14):
            middle = (low + high) / 2
            found = self._step(point, tangent, middle)
            if found is None:
                break
            fold = found[0]
            low, high = (middle, high) if found[1][-1] * tangent[-1] > 0 else (low, middle)
        return fold


def _longest_step(point: np.ndarray, tangent: np.ndarray, highest: np.ndarray) -> float:
    """Return the longest step along the curve that still gives a smooth plot on linear axes."""
    shifts = np.abs(tangent[:-1]) * np.exp(point - highest)[:-1]
    return 1 / max(abs(tangent[-1]) * _ACROSS / WIDTH, 10 * shifts.max(), 1 / _LONGEST_STEP)
