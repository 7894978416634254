"""Keeps states that near underflow within a float's range. Numba compiles it when a run first needs it."""

from typing import Any

from tbua.simulators.ode import slots
from tbua.simulators.ode.runtime.driver import INTEGERS, LANES, REALS, compiled, standalone_code

# States far too small to matter follow linear equations, so they can be lifted out of underflow's way by a common
# factor, and lowered again as they grow. Those that feed each other are of like size, and so move together.
_LIFTS_UNDER, _LIFTED_UNDER, _LOWERS_OVER, _LOWERED_OVER = 1e-230, 1e-205, 1e-100, 1e-125
_GAP, _GAP_TRIES = 1e4, 6
_REFILLED_OVER, _MOST_LIFTS = 1e-45, 200


@compiled
def _lift_factor(settings: Any) -> float:
    factor = 1.0
    for _ in range(settings[slots.LIFT]):
        factor *= 2
    return factor


@compiled
def _in_a_gap(work: Any, lane: int, count: int, level: float, stride: float) -> float:
    """Move the level by strides until no state is near it, so that it parts no states of like size."""
    for _ in range(_GAP_TRIES):
        is_near = False
        for i in range(count):
            is_near |= level / _GAP < abs(work[(slots.FIRST_STATE + i) * LANES + lane]) < level * _GAP
        if is_near:
            level *= stride
    return level


@compiled
def _lift_or_lower(work: Any, lane: int, lifts: Any, settings: Any) -> None:
    count, factor = settings[slots.STATES], _lift_factor(settings)
    first, must_lift, must_lower = int(work[slots.ROW * LANES + lane]) * count, False, False
    for i in range(count):
        size = abs(work[(slots.FIRST_STATE + i) * LANES + lane])
        if size > _REFILLED_OVER:
            lifts[first + i] = 0
        must_lift |= 0 < size < _LIFTS_UNDER and lifts[first + i] < _MOST_LIFTS
        must_lower |= size > _LOWERS_OVER and lifts[first + i] > 0
    lifted_under = _in_a_gap(work, lane, count, _LIFTED_UNDER, _GAP)
    lowered_over = _in_a_gap(work, lane, count, _LOWERED_OVER, 1 / _GAP)
    for i in range(count):
        place = (slots.FIRST_STATE + i) * LANES + lane
        if must_lift and 0 < abs(work[place]) < lifted_under and lifts[first + i] < _MOST_LIFTS:
            work[place] *= factor
            lifts[first + i] += 1
        elif must_lower and abs(work[place]) > lowered_over and lifts[first + i] > 0:
            work[place] /= factor
            lifts[first + i] -= 1


@compiled
def _true_value(value: float, lifts: int, factor: float) -> float:
    for _ in range(lifts if abs(value) < _REFILLED_OVER else 0):
        value /= factor
    return value


def _lift(work: Any, samples: Any, lifts: Any, settings: Any) -> None:
    """Correct the samples that the driver has just taken in one lane, and then the lane's states."""
    lane, count, factor = settings[slots.LANE], settings[slots.STATES], _lift_factor(settings)
    row, sampled = int(work[slots.ROW * LANES + lane]), int(work[slots.SAMPLED * LANES + lane])
    for i in range(count):
        for time in range(settings[slots.FIRST_NEW_SAMPLE], sampled if settings[slots.SAMPLED_VALUES] else 0):
            place = i * settings[slots.SAMPLE_STRIDE] + row * settings[slots.TIMES] + time
            samples[place] = _true_value(samples[place], lifts[row * count + i], factor)
        if sampled == settings[slots.TIMES]:
            place = (slots.FIRST_STATE + i) * LANES + lane
            work[place] = _true_value(work[place], lifts[row * count + i], factor)
    if sampled < settings[slots.TIMES]:
        _lift_or_lower(work, lane, lifts, settings)


def lifting_code() -> tuple[str, str]:
    return standalone_code(_lift, REALS, REALS, INTEGERS, INTEGERS)
