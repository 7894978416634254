"""Which values a solver can follow to a relative error, and which rounding keeps it from following.

Only the second kind, such as a check that a population keeps its size, need an absolute error.
"""

import numpy as np

from tbua.expressions.numeric import Values
from tbua.simulators.ode.system import System

_ROUNDING = 1e-13  # of a state, after many steps
_WIDER = 1000
_MOST_TURNOVERS = 1e7


@np.errstate(all="ignore")
def rounding_levels(system: System, point: Values, values: np.ndarray, span: float) -> np.ndarray:
    """Return what rounding can add to each value over the span, and 0 for a value that is more than that.

    `values` holds the states and then the integrals as [value, run], and `point` the inputs and t.
    """
    noise = _response(system, point, values, _ROUNDING)
    is_noise = (noise > 0) & (abs(values) <= noise * span) & (abs(_slopes(system, point, values)) <= 100 * noise)
    if not is_noise.any():
        return np.zeros(values.shape)
    # A jump answers a wider nudge no more than a narrow one.
    is_noise &= _response(system, point, values, _WIDER * _ROUNDING) > 10 * noise
    # A fast state has a real inflow, which shows once it is emptied.
    while (is_fed := is_noise & ~(abs(_slopes(system, point, np.where(is_noise, 0.0, values))) <= 100 * noise)).any():
        is_noise &= ~is_fed
    return np.where(is_noise, noise * span, 0.0)


@np.errstate(all="ignore")
def calm_states(system: System, point: Values, states: np.ndarray, span: float) -> np.ndarray:
    """Mark the states [state, run] whose gains and losses, now and a moment later, are in proportion to their size."""
    soon = {**point, "t": point["t"] + 1e-6 * span}
    gross = abs(_slopes(system, soon, states)) + _response(system, point, states, _ROUNDING) / _ROUNDING
    return np.asarray(gross[: len(states)] * span < _MOST_TURNOVERS * abs(states))


def _slopes(system: System, point: Values, values: np.ndarray) -> np.ndarray:
    states = {state.name: y for state, y in zip(system.states, values, strict=False)}
    found = system.evaluate(system.slopes + system.integrands, {**point, **states})
    return np.array([np.broadcast_to(x, values.shape[1:]) for x in found])


def _response(system: System, point: Values, values: np.ndarray, size: float) -> np.ndarray:
    """Return how far each slope moves when the states are nudged by this share, together or in a few mixed ways."""
    mixed = np.random.default_rng(0).uniform(-1, 1, (4, len(values), 1))
    nudges = np.stack([np.zeros_like(mixed[0]), np.ones_like(mixed[0]), *mixed], axis=1)  # [value, nudge, 1]
    slopes = _slopes(system, point, values[:, None] * (1 + size * nudges))
    return np.asarray(abs(slopes[:, 1:] - slopes[:, :1]).max(axis=1))
