"""The paths that minimise the mean of an objective over some draws.

L-BFGS-B moves their values at the knots. Knots are added where the minimum principle shows that most is left to gain,
which is at the switches of a bang-bang control.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import Bounds, minimize

from tbua.simulators.adjoint.sweep import Mesh, Paths, Sweeper

ControlBounds = Mapping[str, tuple[float, float]]

_FIRST_INTERVALS, _MOST_KNOTS, _MOST_ROUNDS = 12, 600, 12
_FIRST_STEPS, _MOST_STEPS = 24, 3072
_MOST_ITERATIONS = 200
_ROUGH = 1e-4  # the accuracy at which the starts are compared
_OTHER_OPTIMUM = 1e-2


@dataclass(frozen=True)
class OptimalPaths:
    paths: Paths
    objective: float
    scale: float  # about how much the controls can change the objective; tolerances are shares of it
    steps: int  # of the adjoint equations
    has_rivals: bool  # another start led to a worse optimum
    is_settled: bool = False  # more knots would gain less than the tolerance


class Search:
    """`sweepers` share out the draws."""

    class Unsolvable(Exception):
        """The model cannot be run under the controls that the search starts from."""

    def __init__(self, sweepers: Sequence[Sweeper], bounds: ControlBounds) -> None:
        self._sweepers, self._first, self._names = sweepers, sweepers[0], sweepers[0].free
        self._bounds, self._count = bounds, sum(x.count for x in sweepers)
        self._low, self._high = np.array([bounds[name] for name in self._names]).T
        self._steps, self._scale = _FIRST_STEPS, 0.0

    def rough(self, guess: Paths | None = None) -> OptimalPaths:
        """Return the best optimum on few knots, from middling, low and high controls, and from any `guess`."""
        knots = np.linspace(self._first.start, self._first.end, _FIRST_INTERVALS + 1)
        starts = [np.tile(self._low + x * (self._high - self._low), (len(knots), 1)) for x in (0.5, 0, 1)]
        starts += [np.column_stack(list(guess.at(knots).values()))] if guess else []
        mesh = self._first.mesh(knots, self._steps)
        surveys = [(x, *self._survey(knots, x, mesh)) for x in starts]
        surveys = [x for x in surveys if np.isfinite(x[1])]
        if not surveys:
            raise self.Unsolvable
        levels = [x[1] for x in surveys]
        most_gained = mesh.weights @ np.abs(surveys[0][2]) @ (self._high - self._low)
        self._scale = max(np.ptp(levels), min(most_gained, abs(levels[0])), 1e-3 * abs(levels[0])) or 1.0
        finer = self._resolved(knots, surveys[0][0], surveys[0][2], mesh, _ROUGH)
        if finer is not mesh:
            mesh, surveys = finer, [(x, *self._survey(knots, x, finer)) for x, *_ in surveys]
        optima = sorted((self._descend(knots, *x, mesh, _ROUGH) for x in surveys), key=lambda x: x[1])
        has_rivals = optima[-1][1] - optima[0][1] > _OTHER_OPTIMUM * self._scale
        return OptimalPaths(self._paths(knots, optima[0][0]), optima[0][1], self._scale, self._steps, bool(has_rivals))

    def refined(self, rough: OptimalPaths, tolerance: float) -> OptimalPaths:
        """Add knots to an optimum, which may be that of fewer draws, until more would gain under the tolerance."""
        knots, values = rough.paths.times, np.column_stack(list(rough.paths.values.values()))
        self._scale, self._steps, allowed, last = rough.scale, rough.steps, tolerance * rough.scale, np.inf
        for rounds in range(_MOST_ROUNDS + 1):
            mesh = self._first.mesh(knots, self._steps)
            objective, slopes, curvatures = self._survey(knots, values, mesh)
            if not np.isfinite(objective):
                raise self.Unsolvable
            if (finer := self._resolved(knots, values, slopes, mesh, 0.1 * tolerance**0.5)) is not mesh:
                mesh, (objective, slopes, curvatures) = finer, self._survey(knots, values, finer)
            gains = self._gains(knots, values, mesh, slopes, curvatures)
            # On a singular arc the gains are overstated, and only the objective shows that it has settled.
            is_settled = bool(gains.sum() <= allowed or last - objective <= allowed)
            if is_settled or rounds == _MOST_ROUNDS or len(knots) >= _MOST_KNOTS:
                break
            # The loss on an interval falls with the cube of its width at a kink, and with the square at a switch.
            parts = np.ceil(np.cbrt(gains * len(gains) / allowed)).clip(1, 4)
            parts[gains < 0.01 * gains.mean()] = 1
            reached = np.append(0, parts.cumsum())
            more = np.interp(np.arange(reached[-1] + 1), reached, knots)
            values, knots, last = np.column_stack([np.interp(more, knots, x) for x in values.T]), more, objective
            mesh = self._first.mesh(knots, self._steps)
            accuracy = 0.1 * tolerance
            values, _ = self._descend(knots, values, *self._survey(knots, values, mesh), mesh, accuracy)
        # Where a control changes nothing, as after the objective's period, it goes back to its baseline.
        is_idle = _hats(knots, mesh).T @ (np.abs(slopes) + np.abs(curvatures)) == 0
        if is_idle.any():
            baseline = np.clip([self._first.hamiltonian.model.nominal[x] for x in self._names], self._low, self._high)
            resting = np.where(is_idle, baseline, values)
            values = resting if self._survey(knots, resting, mesh, False)[0] <= objective + allowed else values
        return replace(
            rough, paths=self._paths(knots, values), objective=objective, steps=self._steps, is_settled=is_settled
        )

    def _paths(self, knots: np.ndarray, values: np.ndarray) -> Paths:
        return Paths(knots, dict(zip(self._names, values.T, strict=True)))

    def _survey(
        self, knots: np.ndarray, values: np.ndarray, mesh: Mesh, with_curvature: bool = True
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """Return the means of the objective, and of ∂H/∂u and ∂²H/∂u² as [point, control]."""
        paths, objective = self._paths(knots, values), 0.0
        slopes, curvatures = np.zeros((2, len(mesh.points), len(self._names)))
        for sweeper in self._sweepers:
            sweep = sweeper(paths, mesh)
            objective += sweep.objective.sum()
            slopes += sweep.slopes.sum(axis=1)
            if with_curvature:
                curvatures += np.nan_to_num(sweeper.curvatures(sweep, self._bounds).sum(axis=1))
        return objective / self._count, slopes / self._count, curvatures / self._count

    def _resolved(self, knots: np.ndarray, values: np.ndarray, slopes: np.ndarray, mesh: Mesh, accuracy: float) -> Mesh:
        """Halve the adjoint's steps until that no longer moves the gradient, and return the mesh."""
        while self._steps < _MOST_STEPS:
            finer = self._first.mesh(knots, 2 * self._steps)
            if len(finer.edges) == len(mesh.edges):
                break
            closer = self._survey(knots, values, finer, with_curvature=False)[1]
            moved = _hats(knots, finer).T @ closer - _hats(knots, mesh).T @ slopes
            if not np.abs(moved).sum(axis=0) @ (self._high - self._low) > accuracy * self._scale:
                break
            self._steps, mesh, slopes = 2 * self._steps, finer, closer
        return mesh

    def _descend(
        self,
        knots: np.ndarray,
        values: np.ndarray,
        objective: float,
        slopes: np.ndarray,
        curvatures: np.ndarray,
        mesh: Mesh,
        accuracy: float,
    ) -> tuple[np.ndarray, float]:
        """Return the best values at these knots, and their objective. The arguments after `values` are its survey."""
        hats, ranges, scale = _hats(knots, mesh), self._high - self._low, self._scale
        # In units in which the objective's curvature is about 1, so that the first step is nearly Newton's.
        least = 1e-3 * scale / (knots[-1] - knots[0]) / ranges**2
        stiffness = hats.T @ np.where(curvatures > least, curvatures, np.maximum(np.abs(slopes) / ranges, least))
        units = np.sqrt(stiffness / scale)
        first = (values * units).ravel()
        best = values, objective

        def evaluate(x: np.ndarray) -> tuple[float, np.ndarray]:
            nonlocal best
            level, gradient = objective, slopes
            if not np.array_equal(x, first):
                tried = (x.reshape(units.shape) / units).clip(self._low, self._high)
                level, gradient, _ = self._survey(knots, tried, mesh, with_curvature=False)
                if not np.isfinite(level):  # a run fails there, so the line search must back off
                    return 1.0, x - first
                best = min(best, (tried, level), key=lambda pair: pair[1])
            return (level - objective) / scale, (hats.T @ gradient / units).ravel() / scale

        limits = Bounds((self._low * units).ravel(), (self._high * units).ravel())
        options = {"ftol": 0.1 * accuracy, "gtol": 0.1 * (accuracy / len(first)) ** 0.5, "maxls": 8, "maxcor": 20}
        minimize(
            evaluate, first, jac=True, method="L-BFGS-B", bounds=limits, options=options | {"maxiter": _MOST_ITERATIONS}
        )
        return best

    def _gains(
        self, knots: np.ndarray, values: np.ndarray, mesh: Mesh, slopes: np.ndarray, curvatures: np.ndarray
    ) -> np.ndarray:
        """Return what each interval would gain if the controls minimised H at every moment, to second order."""
        now = np.column_stack(list(self._paths(knots, values).at(mesh.points).values()))
        down, up = self._low - now, self._high - now
        inner = np.divide(-slopes, curvatures, out=np.zeros_like(slopes), where=curvatures > 0).clip(down, up)
        gains = np.max([-step * (slopes + step * curvatures / 2) for step in (down, up, inner)], axis=0)
        return np.bincount(np.searchsorted(knots, mesh.points) - 1, mesh.weights * gains.sum(axis=1), len(knots) - 1)


def _hats(knots: np.ndarray, mesh: Mesh) -> np.ndarray:
    """Return [point, knot]: the weights that integrate a function against each knot's share of a path."""
    rows, left = np.arange(len(mesh.points)), np.searchsorted(knots, mesh.points) - 1
    share = (mesh.points - knots[left]) / np.diff(knots)[left]
    hats = np.zeros((len(rows), len(knots)))
    hats[rows, left], hats[rows, left + 1] = (1 - share) * mesh.weights, share * mesh.weights
    return hats
