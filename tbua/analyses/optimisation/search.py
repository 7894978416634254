"""Minimising a costly function of a few variables in the unit cube, under constraints, from several starts.

A rough version of the function, on few draws, finds the local optima. The full one then moves the best of them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from tbua.results.reasons.optimisation import NEARLY

_TOLERANCE, _RANGE_TOLERANCE = 1e-7, 1e-4  # of the scaled objective and constraints
_ROUNDING = 1e-12
_MOST_STEPS, _NEWTON_STEPS, _OVERSHOOT = 40, 5, 1.02
_HALVINGS = 8
_SETTLED = (0, 8)  # SLSQP has converged, or is at the limit of what its slopes can tell
_FAILED = 1e6  # the scaled value of a point at which too many runs fail
_APART = 0.05  # between two distinct optima
_CONTENDS = 0.1  # as a share of the objective's scale: a rough optimum within this of the best is refined too
_MOST_REFINED, _MOST_WITH_CORNERS = 3, 4

Function = Callable[[np.ndarray], np.ndarray]


class Surface:
    """Remembers a function that gives [objective, *constrained] at a point, and NaN where it has no value."""

    def __init__(self, function: Function, step: float, *, is_smooth: bool = True) -> None:
        self._function, self.step, self.is_smooth = function, step, is_smooth
        self._known: dict[bytes, np.ndarray] = {}

    def __call__(self, point: np.ndarray) -> np.ndarray:
        point = _inside(point)
        if (key := point.tobytes()) not in self._known:
            self._known[key] = self._function(point)
        return self._known[key]

    def slopes(self, point: np.ndarray) -> np.ndarray:
        """Return one-sided differences, as [value, variable]; 0 where the function has no value on either side."""
        columns, here = [], self(point)
        for axis, step in zip(np.eye(len(point)), np.where(point + self.step > 1, -self.step, self.step), strict=True):
            slope = (self(point + step * axis) - here) / step
            if np.isnan(slope).any():
                slope = (here - self(point - step * axis)) / step
            columns.append(np.nan_to_num(slope))
        return np.array(columns).T


@dataclass(frozen=True)
class Optimum:
    point: np.ndarray
    is_feasible: bool  # if not, the point is the nearest to it that was found
    others: tuple[np.ndarray, ...] = ()  # further local optima


class MixSearch:
    """`effort` multiplies the number of points explored, and of starts."""

    def __init__(self, rough: Surface, full: Surface, dimensions: int, effort: int) -> None:
        self._rough, self._full, self._starts = rough, full, 2 + effort
        ends = [np.zeros(dimensions), np.ones(dimensions), *np.eye(dimensions), *(1 - np.eye(dimensions))]
        corners = list(product((0.0, 1.0), repeat=dimensions)) if dimensions <= _MOST_WITH_CORNERS else ends
        spread = qmc.Sobol(dimensions, rng=0).random_base2(int(np.ceil(np.log2(10 * effort * dimensions))))
        points = np.vstack([corners, spread])
        values = np.array([rough(point) for point in points])
        works = ~np.isnan(values).any(axis=1)
        self._points, self._values, self._rays = points[works], values[works], len(corners) + 4 * effort * dimensions
        self.works = bool(works.any())
        self._scales = np.array([_scale(column) for column in self._values.T]) if self.works else np.empty(0)

    def best(self, bounds: np.ndarray) -> Optimum:
        """Return the point of least objective at which each constrained value is at most its bound."""
        rough, full = (_Scaled(surface, bounds, self._scales) for surface in (self._rough, self._full))
        ends = sorted((rough.descend(start) for start in self._starting_points(rough)), key=rough.merit)
        distinct = [end for i, end in enumerate(ends) if all(_distance(end, other) > _APART for other in ends[:i])]
        best = rough.merit(distinct[0])
        contenders = [x for x in distinct if np.max(np.subtract(rough.merit(x), best)) <= _CONTENDS][:_MOST_REFINED]
        first, *others = sorted((full.descend(self._working(x, rough)) for x in contenders), key=full.merit)
        return Optimum(full.idle_at_zero(first), not full.excess(first), tuple(others))

    def _working(self, point: np.ndarray, rough: "_Scaled") -> np.ndarray:
        """Return the point; or if its runs fail on more draws, the nearest that works on the way to an explored one."""

        def works(x: np.ndarray) -> bool:
            return not np.isnan(self._full(x)).any()

        if works(point):
            return point
        # Twice as far down the list each time, since the best points are those next to the failures.
        ranked = sorted(self._points, key=rough.merit)
        tried = (ranked[min(2**power, len(ranked)) - 1] for power in range(len(ranked).bit_length() + 1))
        if (safe := next(filter(works, tried), None)) is None:
            return point
        for _ in range(_HALVINGS):
            middle = (safe + point) / 2
            safe, point = (middle, point) if works(middle) else (safe, middle)
        return safe

    def _starting_points(self, rough: "_Scaled") -> list[np.ndarray]:
        """Return the best of the points that beat their neighbours, and then the best of the rest that lie apart."""
        candidates = [(rough.merit(point), point) for point in self._points if not rough.excess(point)]
        if candidates:
            candidates += self._on_the_boundary(rough)
        else:
            candidates = [(rough.merit(point), point) for point in self._points]
        points = np.array([point for _, point in sorted(candidates, key=lambda pair: pair[0])])
        # In order of merit, a point's distance to the nearest better one is large only at the foot of another basin.
        gaps = [np.abs(points[:i] - point).max(axis=1).min(initial=np.inf) for i, point in enumerate(points)]
        promise = np.array(gaps) * (1 - np.arange(len(points)) / len(points))
        return [points[i] for i in np.argsort(-promise, kind="stable")[: self._starts] if gaps[i] > _APART]

    def _on_the_boundary(self, rough: "_Scaled") -> Iterator[tuple[tuple[float, float], np.ndarray]]:
        """Yield where the lines from the slackest point to infeasible ones leave the feasible set, with their merit.

        A tight budget leaves few explored points feasible, and its optima lie on that boundary.
        """
        slackest = min(self._points, key=lambda point: rough(point)[1:].max(initial=-np.inf))
        for point in filter(rough.excess, self._points[: self._rays]):
            inner, outer = slackest, point
            middle = inner + rough.crossing(inner, outer) * (outer - inner)
            inner, outer = (inner, middle) if rough.excess(middle) else (middle, outer)
            share = rough.crossing(inner, outer)
            yield (0.0, (1 - share) * rough(inner)[0] + share * rough(outer)[0]), inner + share * (outer - inner)

    def uphill(self, point: np.ndarray) -> np.ndarray:
        """Return the direction in which the constrained values rise."""
        return (self._full.slopes(point) / self._scales[:, None])[1:].sum(axis=0)

    def near_ranges(self, optimum: Optimum, bounds: np.ndarray, gain: float) -> np.ndarray:
        """Return [variable, (low, high)]: how far each can go, with the others free, and stay nearly as good."""
        # An optimum that gains nothing is judged against how much the objective varies.
        loss = NEARLY * (abs(gain) or self._scales[0])
        ceilings = np.array([self._full(optimum.point)[0] + loss, *bounds])
        scales = np.array([loss / NEARLY, *self._scales[1:]])
        reached = []
        for centre in (optimum.point, *(x for x in optimum.others if (self._full(x) <= ceilings).all())):
            for direction in (*np.eye(len(centre)), *-np.eye(len(centre))):
                surface = _Scaled(self._along(direction, centre), ceilings, np.array([1, *scales]), _RANGE_TOLERANCE)
                reached += [centre, surface.descend(centre)]
        return np.array([np.min(reached, axis=0), np.max(reached, axis=0)]).T

    def _along(self, direction: np.ndarray, centre: np.ndarray) -> Surface:
        """Return the distance along a direction, and the rough surface with the full one's value and slopes there."""
        rough, full = self._rough, self._full
        offset, tilt = full(centre) - rough(centre), full.slopes(centre) - rough.slopes(centre)

        def corrected(point: np.ndarray) -> np.ndarray:
            return np.array([direction @ point, *(rough(point) + offset + tilt @ (point - centre))])

        return Surface(corrected, rough.step, is_smooth=rough.is_smooth)


class _StalledError(Exception):
    pass


class _Scaled:
    """A surface whose values are all of about one size, and feasible where all but the first are at most 0."""

    def __init__(self, surface: Surface, bounds: np.ndarray, scales: np.ndarray, tolerance: float = _TOLERANCE) -> None:
        self._surface, self._shifts, self._scales = surface, np.array([0, *bounds]), scales
        # Differences find an optimum to within their step, and so its value to within the square of that.
        self._tolerance = max(tolerance, min(10 * surface.step**2, _RANGE_TOLERANCE))
        self._failed = np.full(len(scales), _FAILED)
        self._best_met: tuple[tuple[float, float], np.ndarray] | None = None  # since the descent began

    def __call__(self, point: np.ndarray) -> np.ndarray:
        values = (self._surface(point) - self._shifts) / self._scales
        if np.isnan(values).any():
            values = np.full(len(values), np.inf)
        if self._best_met is None or _merit(values) < self._best_met[0]:
            self._best_met = _merit(values), _inside(point)
        return values

    def _finite(self, point: np.ndarray) -> np.ndarray:
        values = self(point)
        return np.where(np.isinf(values), self._failed, values)

    def _slopes(self, point: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(self._surface.slopes(_inside(point)) / self._scales[:, None])

    def excess(self, point: np.ndarray) -> float:
        return self.merit(point)[0]

    def merit(self, point: np.ndarray) -> tuple[float, float]:
        return _merit(self(point))

    def crossing(self, inner: np.ndarray, outer: np.ndarray) -> float:
        """Return the share of the way from a feasible point to another at which a straight line leaves the set."""
        slack = -float(self(inner)[1:].max())
        return slack / (slack + self.excess(outer))

    def descend(self, start: np.ndarray) -> np.ndarray:
        """Return the best point met on the way down from `start`: a feasible one, or else the nearest to that."""
        self._best_met = None
        if np.isinf(self(start)[0]):
            return start
        self._failed = np.abs(self(start)) + _FAILED
        self._step_inside(start)
        if self.excess(self._best()):
            self._least_excess(self._best())
        if not self.excess(start := self._best()) and not (self._surface.is_smooth and self._by_slopes(start)):
            self._without_slopes(self._best())
        return self._best()

    def _best(self) -> np.ndarray:
        assert self._best_met is not None
        return self._best_met[1]

    def _step_inside(self, point: np.ndarray) -> None:
        """Take Newton's steps from just outside the constraints to just inside."""
        for _ in range(_NEWTON_STEPS):
            if not 0 < (excess := self.excess(point)) < np.inf:
                return
            slope = self._slopes(point)[1 + self(point)[1:].argmax()]
            slope = np.where(np.where(slope > 0, point > 0, point < 1), slope, 0.0)
            if not slope.any():
                return
            point = _inside(point - (_OVERSHOOT * excess + self._tolerance) * slope / (slope @ slope))

    def _least_excess(self, start: np.ndarray) -> None:
        self._slsqp(
            lambda x: self._finite(x)[1:].max(), lambda x: self._slopes(x)[1 + self._finite(x)[1:].argmax()], start, []
        )

    def _by_slopes(self, start: np.ndarray) -> bool:
        """Descend along the slopes, and return whether that settled on a surface that is not flat."""
        margin = 2 * self._tolerance  # it may end just outside the constraints
        inside = {"type": "ineq", "fun": lambda x: -self._finite(x)[1:] - margin, "jac": lambda x: -self._slopes(x)[1:]}
        constraints = [inside] if len(self._scales) > 1 else []
        end, settled = self._slsqp(lambda x: self._finite(x)[0], lambda x: self._slopes(x)[0], start, constraints)
        self._step_inside(end)
        return settled and bool(self._slopes(start)[0].any())

    def _slsqp(
        self, function: Callable[[np.ndarray], float], slopes: Function, start: np.ndarray, constraints: list[Any]
    ) -> tuple[np.ndarray, bool]:
        """Return where SLSQP ends, and whether it settled there."""
        path = [start]

        def watched_slopes(point: np.ndarray) -> np.ndarray:
            path.append(_inside(point))
            # Differences cannot guide steps much shorter than their own, and each further line search is wasted.
            if len(path) > 2 and _distance(*path[-2:]) < self._surface.step / 10:
                raise _StalledError
            return slopes(point)

        try:
            found = optimize.minimize(
                function,
                start,
                jac=watched_slopes,
                method="SLSQP",
                bounds=[(0, 1)] * len(start),
                constraints=constraints,
                options={"ftol": self._tolerance, "maxiter": _MOST_STEPS},
            )
        except _StalledError:
            return path[-1], True
        return _inside(found.x), found.status in _SETTLED

    def _without_slopes(self, start: np.ndarray) -> None:
        inside = optimize.NonlinearConstraint(lambda x: self._finite(x)[1:], -np.inf, -self._tolerance)
        optimize.minimize(
            lambda x: self._finite(x)[0],
            start,
            method="COBYQA",
            bounds=[(0, 1)] * len(start),
            constraints=[inside] if len(self._scales) > 1 else [],
            options={"initial_tr_radius": 0.15, "final_tr_radius": self._surface.step, "maxfev": 15 * len(start) + 10},
        )

    def idle_at_zero(self, point: np.ndarray) -> np.ndarray:
        """Return the point with each variable that changes nothing at its lower bound, and not at a chance value."""
        for idle in np.flatnonzero(~self._slopes(point).any(axis=0)):
            point = min(np.where(np.arange(len(point)) == idle, 0.0, point), point, key=self.merit)
        return point


def _merit(values: np.ndarray) -> tuple[float, float]:
    """Return how far a point is outside the constraints, and then its objective. Less is better."""
    return float(values[1:].max(initial=0.0)) if np.isfinite(values[0]) else np.inf, float(values[0])


def _inside(point: np.ndarray) -> np.ndarray:
    """Return the point within the cube, and on any face that it misses only by rounding."""
    return np.where(point < _ROUNDING, 0.0, np.where(point > 1 - _ROUNDING, 1.0, point))


def _scale(values: np.ndarray) -> float:
    """Return the typical spread of the values, which a few extreme ones do not move."""
    return float(np.median(np.abs(values - np.median(values))) or np.ptp(values) or np.abs(values).max() or 1.0)


def _distance(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.abs(first - second).max())
