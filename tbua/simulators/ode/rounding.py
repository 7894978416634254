"""The values that hold nothing but rounding error, such as a check that a population keeps its size.

No solver can follow such a value to a relative error. It gets an absolute one, and the other values keep theirs.
"""

import numpy as np

from tbua.expressions.numeric import Values
from tbua.simulators.ode.system import System

_ROUNDING = 1e-13  # of a state, after many steps
_WIDER = 1000


@np.errstate(all="ignore")
def rounding_levels(system: System, point: Values, values: np.ndarray, span: float) -> np.ndarray:
    """Return what rounding can add to each value over the span, and 0 for a value that is more than that.

    `values` holds the states and then the integrals as [value, run], and `point` the inputs and t.
    """
    count = len(system.states)

    def slopes(of: np.ndarray) -> np.ndarray:
        states = {state.name: y for state, y in zip(system.states, of, strict=False)}
        found = system.evaluate(system.slopes + system.integrands, {**point, **states})
        return np.array([np.broadcast_to(x, values.shape[1]) for x in found])

    own, signs = slopes(values), np.random.default_rng(0).uniform(-1, 1, (4, count, 1))
    noise, wider = (
        np.max([abs(slopes(values[:count] * (1 + size * x)) - own) for x in (1, *signs)], axis=0)
        for size in (_ROUNDING, _WIDER * _ROUNDING)
    )
    # A jump answers a wider nudge no more than a narrow one.
    is_noise = (abs(values) <= noise * span) & (abs(own) <= 100 * noise) & (wider > 10 * noise)
    # A fast state has a real inflow, which shows once it is emptied.
    while (is_fed := is_noise & ~(abs(slopes(np.where(is_noise, 0.0, values))) <= 100 * noise)).any():
        is_noise &= ~is_fed
    return np.where(is_noise, noise * span, 0.0)
