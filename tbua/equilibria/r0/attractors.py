"""The stable steady state of a non-linear system in each draw: by Newton's method, or by following the system."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tbua.equilibria.matrices import eigenvalues, solve_each
from tbua.equilibria.roots import select
from tbua.expressions.numeric import Values
from tbua.model.model import Model
from tbua.symbolic.algebra.signs import ROUNDING

_NEWTON_STEPS = 80
# Multiples of a known state to start from, nearest first, for the draws that are not yet solved.
_START_FACTORS = tuple(3.0**power for power in sorted(range(-10, 11), key=abs))
_EULER_STEPS = 1_500
_EULER_ERROR = 0.005  # of each compartment, in one step
_SETTLED = 1e10  # a step this many times the system's shortest time scale is one of Newton's
_PROBES = 64


@dataclass(frozen=True)
class Field:
    """A system of rates, whose stable states [draw, name] it finds.

    `rates(values)` gives the rates [draw, name] and their Jacobians [draw, name, name].
    """

    names: Sequence[str]
    rates: Callable[[Values], tuple[np.ndarray, np.ndarray]]

    def at(self, state: np.ndarray, values: Values) -> tuple[np.ndarray, np.ndarray]:
        return self.rates({**values, **dict(zip(self.names, state.T, strict=True))})

    def near(self, known: Sequence[float], values: Values, draws: int) -> np.ndarray:
        """Return a stable state that is not empty, searched for from a known one; NaN where there is none."""
        state = np.full((draws, len(self.names)), np.nan)
        for factor in _START_FACTORS:
            rows = np.flatnonzero(np.isnan(state[:, 0]))
            if rows.size:
                found = self.newton(np.tile(factor * np.asarray(known), (rows.size, 1)), select(values, rows))
                found[(found == 0).all(axis=1) & any(known)] = np.nan
                state[rows] = found
        return state

    def reached(self, start: np.ndarray, values: Values) -> np.ndarray:
        """Return the stable state that the system settles to from `start`; NaN where it dies out or never settles."""
        state = self.newton(self._followed(start.copy(), values), values)
        state[state.max(axis=1) <= ROUNDING * start.max(axis=1)] = np.nan
        return state

    def _followed(self, state: np.ndarray, values: Values) -> np.ndarray:
        """Follow the system to rest by linearly implicit Euler steps, which grow without bound as it settles."""
        ends, identity = np.full_like(state, np.nan), np.eye(len(self.names))
        rates, slopes = self.at(state, values)
        scale = np.abs(state).max(axis=1, keepdims=True)
        shortest = 1 / np.maximum(np.abs(slopes).max(axis=(1, 2)), 1e-100)
        lengths, active = 0.1 * shortest, np.flatnonzero(np.isfinite(shortest))
        for _ in range(_EULER_STEPS):
            if not active.size:
                break
            x, h = state[active], lengths[active, None]
            rates, slopes = self.at(x, select(values, active))
            matrices = identity - h[..., None] * np.nan_to_num(slopes)
            steps = solve_each(matrices, h * rates)
            errors = np.abs(solve_each(matrices, steps - h * rates)) / 2
            allowed = _EULER_ERROR * (np.abs(x) + 1e-4 * np.maximum(np.abs(x).max(axis=1)[:, None], scale[active]))
            excess = np.nan_to_num((errors / (allowed + 1e-300)).max(axis=1), nan=np.inf)
            # A step longer than the time in which a disturbance grows would cross the unstable state that it left.
            excess[np.linalg.slogdet(matrices).sign <= 0] = np.inf
            accepted = excess <= 1
            state[active[accepted]] += steps[accepted]
            lengths[active] *= np.clip(0.8 / np.sqrt(excess + 1e-300), 0.25, 8.0)
            settled = accepted & (h[:, 0] > _SETTLED * shortest[active])
            ends[active[settled]] = state[active[settled]]
            active = active[~settled & np.isfinite(rates).all(axis=1)]
        return ends

    def newton(self, state: np.ndarray, values: Values) -> np.ndarray:
        """Return the stable state that Newton's method finds from each `state`, which it overwrites; else NaN."""
        roots = np.full_like(state, np.nan)
        active = np.arange(len(state))
        for _ in range(_NEWTON_STEPS):
            rates, slopes = self.at(state[active], select(values, active))
            steps = solve_each(slopes, -rates)
            state[active] += steps
            scale = np.abs(state[active]).max(axis=1)
            settled = np.abs(steps).max(axis=1) <= 1e-10 * scale
            roots[active[settled]] = state[active[settled]]
            active = active[~settled & np.isfinite(scale)]
            if not active.size:
                break
        negative = (roots < -ROUNDING * np.abs(roots).max(axis=1, keepdims=True)).any(axis=1)
        roots[negative | repels(self.at(roots, values)[1])] = np.nan
        return np.maximum(roots, 0.0)


def with_total_held(
    rates: np.ndarray, slopes: np.ndarray, state: np.ndarray, members: np.ndarray, size: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rates and their Jacobians where a population is diluted as fast as it grows, and so keeps its `size`.

    `members` is 1 for its compartments. `pull` draws their sum to that size, where it would otherwise be left open.
    """
    own, size = state * members, np.reshape(size, (-1, 1))
    total, pull = own.sum(axis=1, keepdims=True), np.abs(slopes).max(axis=(1, 2))[:, None]
    growth = (rates * members).sum(axis=1, keepdims=True) / total
    loss = growth + pull * (total / size - 1)
    loss_slopes = ((slopes * members[:, None]).sum(axis=1) - growth * members) / total + pull * members / size
    return rates - loss * own, slopes - (loss[..., None] * np.diag(members) + own[:, :, None] * loss_slopes[:, None, :])


def repels(jacobians: np.ndarray) -> np.ndarray:
    """Return where a Jacobian [..., row, column] has an eigenvalue that grows."""
    stack = jacobians.reshape(-1, *jacobians.shape[-2:])
    growth = stack[:, 0, 0] if stack.shape[1] == 1 else eigenvalues(stack).real.max(axis=1)
    return (growth > ROUNDING * np.abs(stack).max(axis=(1, 2))).reshape(jacobians.shape[:-2])


def probe_draws(model: Model, count: int = _PROBES) -> dict[str, np.ndarray]:
    """Return draws over the ranges, ends included, with each fixed parameter from half to twice its value."""
    random = np.random.default_rng(0)
    draws = {}
    for name, parameter in model.parameters.items():
        shares = np.clip(random.uniform(-0.15, 1.15, count), 1e-4, 1 - 1e-4)
        if parameter.distribution:
            draws[name] = parameter.distribution.quantile(shares)
        else:
            moved = np.arange(count) >= count // 2
            draws[name] = np.clip(parameter.value * np.where(moved, 4 ** (shares - 0.5), 1), *parameter.valid)
    return draws


def differ(first: np.ndarray, second: np.ndarray) -> bool:
    """Return whether any draw has two different states."""
    return bool((np.abs(first - second).max(axis=1) > 1e-6 * np.abs(first).max(axis=1)).any())
