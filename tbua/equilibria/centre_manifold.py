"""The coefficients a and b of the bifurcation at R0 = 1 (Castillo-Chavez and Song 2004), in many draws at once.

With w and v the right and left null vectors of the Jacobian at the disease-free state, a = v·f''(w, w), and b is the
derivative of v·f'·w by the parameter. The bifurcation is backward where a > 0, whichever sign b has.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tbua.compute.derivatives import tangents
from tbua.compute.evaluator import GraphEvaluator
from tbua.compute.recording import Recorder
from tbua.compute.simplifying import SimplifyingGraph
from tbua.compute.slopes import Slopes
from tbua.equilibria.crossings import Crossing
from tbua.equilibria.r0.conditions import drift_without_disease
from tbua.equilibria.steady import LEFT_BY_TRACE, TRACE, SteadySystem
from tbua.expressions.numeric import Values

_SECANT_STEPS, _LONGEST_STEP, _AT_ONE = 25, 3.0, 1e-11  # in logarithms
_SINGULAR = 1e-12
_TRACES = (TRACE, 1e-50)  # of infection; a second derivative that differs between them does not exist at 0
_NUDGE = 1e-5


@dataclass(frozen=True, eq=False)
class Coefficients:
    """a and b at one set of values, with v·w = 1 and the `lead` compartment's entry of w equal to 1."""

    a: float  # 0 where it is lost in rounding
    b: float
    lead: str
    right: Mapping[str, float]  # w
    left: Mapping[str, float]  # v, which is 0 outside the infected


class CentreManifold:
    def __init__(self, system: SteadySystem, crossing: Crossing) -> None:
        self._system, self._r0, self._values = system, crossing.r0, crossing.values
        self._parameter, self._threshold = crossing.parameter, crossing.value
        self._is_infected = np.isin(system.names, system.model.infected)
        self._infected = [name for name in system.names if name in system.model.infected]
        graph = SimplifyingGraph()
        direction = {name: graph.input(f"w {name}") for name in system.names}  # no name in a file has a space
        slopes = Slopes(Recorder(graph), system.names).along(map(system.equations.get, self._infected), direction)
        second = tangents(slopes, {graph.input(name): {0: w} for name, w in direction.items()})
        self._curvature = GraphEvaluator(graph, [each.get(0, graph.zero) for each in second])

    @np.errstate(all="ignore")
    def at_nominal(self, infectious: Sequence[str]) -> Coefficients | None:
        """Return a and b; None where the theorem does not apply. w is scaled by one of `infectious`, if it can be."""
        values = {**self._values, self._parameter: np.array([self._threshold])}
        a, right, left = (x[0] for x in self._solve(values))
        if np.isnan(a):
            return None
        w, v = dict(zip(self._system.names, right, strict=True)), dict(zip(self._infected, left, strict=True))
        shares = {name: w[name] * v[name] for name in v}
        lead = next((name for name in infectious if shares.get(name, 0) > 1e-9), max(shares, key=shares.__getitem__))
        # The disease-free state moves with the parameter too.
        nearby = self._threshold * (1 + _NUDGE * np.array([-1, 1]))
        jacobians = self._system.jacobians(self._at_rest({**values, self._parameter: nearby}))
        growth = jacobians[:, self._is_infected][:, :, self._is_infected] @ right[self._is_infected] @ left
        b, scale = float(np.diff(growth)[0] / np.diff(nearby)[0]), float(w[lead])
        if not np.isfinite(b):
            return None
        w, v = {name: x / scale for name, x in w.items()}, {name: x * scale for name, x in v.items()}
        return Coefficients(float(a) / scale, b, lead, w, v)

    @np.errstate(all="ignore")
    def in_draws(self, draws: Values, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the parameter's value at R0 = 1 in each draw, and a number with the sign of a there, or NaN."""
        values = {**self._values, **draws}
        thresholds = self._thresholds(values, count)
        return thresholds, self._solve({**values, self._parameter: thresholds})[0]

    def _thresholds(self, values: Values, count: int) -> np.ndarray:
        """Return the valid value that gives R0 = 1 in each draw, by secants on logarithmic scales; else NaN."""
        low, high = self._system.model.parameters[self._parameter].valid

        def excess(at: np.ndarray) -> np.ndarray:
            return np.log(self._r0.values({**values, self._parameter: at}))

        here, step = np.full(count, self._threshold), np.full(count, -1e-3)
        miss = excess(here)
        for _ in range(_SECANT_STEPS):
            if not (is_open := np.abs(miss) > _AT_ONE).any():
                break
            there = np.where(is_open, np.clip(here * np.exp(step), low, high), here)
            new = excess(there)
            secant = np.clip(new * np.log(there / here) / (miss - new), -_LONGEST_STEP, _LONGEST_STEP)
            is_defined = np.isfinite(new)
            step = np.where(is_defined, np.nan_to_num(secant), step / 2)
            here, miss = np.where(is_defined, there, here), np.where(is_defined, new, miss)
        return np.where(np.abs(miss) <= _AT_ONE, here, np.nan)

    def _at_rest(self, values: Values) -> dict[str, ArrayLike]:
        return {**values, **self._r0.disease_free(values)}

    def _solve(self, values: Values) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return a, w and v in each draw. The infected entries of w add up to 1."""
        point = self._at_rest(values)
        jacobians = self._system.jacobians(point)
        usable = np.isfinite(jacobians).all(axis=(1, 2)) & np.isfinite(values[self._parameter])
        for drift in drift_without_disease(self._system.model, values).values():
            usable &= drift == 0
        jacobians = np.where(usable[:, None, None] & (np.abs(jacobians) > LEFT_BY_TRACE), jacobians, 0.0)
        right, left, is_simple = self._null_vectors(jacobians)
        point |= {f"w {name}": w for name, w in zip(self._system.names, right.T, strict=True)}
        terms, others = (left * self._curvature(point | dict.fromkeys(self._infected, x), len(left)).T for x in _TRACES)
        a, size = terms.sum(axis=1), np.abs(terms).sum(axis=1)
        usable &= is_simple & (np.abs(others.sum(axis=1) - a) <= 1e-9 * size + 1e-30)
        return np.where(usable, np.where(np.abs(a) > 1e-9 * size + 1e-30, a, 0.0), np.nan), right, left

    def _null_vectors(self, jacobians: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return w, v, and whether 0 is a simple eigenvalue among disturbances that keep the conserved totals."""
        sick, laws = self._is_infected, self._system.laws
        columns, sizes, rows = np.linalg.svd(jacobians[:, sick][:, :, sick])
        is_simple = (sizes[:, :-1] > 1e3 * sizes[:, -1:] + _SINGULAR * sizes[:, :1]).all(axis=1)
        right = np.zeros(jacobians.shape[:2])
        right[:, sick] = rows[:, -1] / rows[:, -1].sum(axis=1, keepdims=True)
        left = columns[:, :, -1] / np.einsum("di,di->d", columns[:, :, -1], right[:, sick])[:, None]
        if not sick.all():
            held = np.concatenate([jacobians[:, ~sick], np.broadcast_to(laws, (len(right), *laws.shape))], axis=1)
            own, pushes = held[:, :, ~sick], np.einsum("dij,dj->di", held, right)
            inverse = np.linalg.pinv(own, _SINGULAR)
            right[:, ~sick] = -np.einsum("dij,dj->di", inverse, pushes)
            is_regular = np.einsum("dij,dji->d", inverse, own) > own.shape[2] - 0.5  # the trace is the rank
            misses = np.abs(np.einsum("dij,dj->di", held, right)).max(axis=1)
            is_simple &= is_regular & (misses <= 1e-6 * np.abs(pushes).max(axis=1))
        return right, left, is_simple
