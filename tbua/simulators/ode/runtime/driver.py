"""The loop that feeds runs to the lanes of any kernel. Numba compiles it once for each kind of processor.

Each lane takes the next run when its own leaves, so a slow run does not hold the others.
"""

from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from tbua.simulators.ode import slots
from tbua.simulators.ode.runtime.native import lanes

LANES = lanes()
_CHECK_EVERY = 128
# A run is hopeless if, at the pace of its last window of steps, it needs more than the most.
_WINDOW, _MOST_STEPS = 128 * _CHECK_EVERY, 10_000_000
# States far too small to matter follow linear equations, so they can be lifted out of underflow's way by a common
# factor, and lowered again as they grow. Those that feed each other are of like size, and so move together.
_LIFTS_UNDER, _LIFTED_UNDER, _LOWERS_OVER, _LOWERED_OVER = 1e-230, 1e-205, 1e-100, 1e-125
_GAP, _GAP_TRIES = 1e4, 6
_REFILLED_OVER, _MOST_LIFTS = 1e-45, 200

# Without exceptions and reference counts, the machine code needs nothing of Numba's when it runs.
_STANDALONE: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_UNWRAPPED: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_compiled = numba.njit(**_STANDALONE, **_UNWRAPPED)


def _call_by_address(_context: Any, address: Any, work: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        function = ir.FunctionType(ir.VoidType(), [arguments[1].type] * 2)
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), [arguments[1]] * 2)

    return types.void(address, work), generate


_call: Any = intrinsic(_call_by_address)


@_compiled
def _judge_progress(work: Any, lane: int, end: float, stiff_above: int, probe: int) -> int:
    """The status with which a run leaves its lane at a check, or -1 if it stays."""
    time, step = work[slots.TIME * LANES + lane], work[slots.STEP * LANES + lane]
    work[slots.CHECK_AT * LANES + lane] += _CHECK_EVERY
    if stiff_above and end - time > stiff_above * step:
        _call(probe, work)
        if step * work[slots.FASTEST_RATE * LANES + lane] > 0.8:
            return slots.FOR_STIFF
    if int(work[slots.STEPS * LANES + lane]) % _WINDOW == 0:
        if (time - work[slots.CHECKED_TIME * LANES + lane]) * (_MOST_STEPS / _WINDOW) < end - time:
            return slots.STEP_LIMIT
        work[slots.CHECKED_TIME * LANES + lane] = time
    return -1


@_compiled
def _lift_factor(settings: Any) -> float:
    factor = 1.0
    for _ in range(settings[slots.LIFT]):
        factor *= 2
    return factor


@_compiled
def _in_a_gap(work: Any, lane: int, count: int, level: float, stride: float) -> float:
    """The level, moved by strides until no state is near it, so that it parts no states of like size."""
    for _ in range(_GAP_TRIES):
        is_near = False
        for i in range(count):
            is_near |= level / _GAP < abs(work[(slots.FIRST_STATE + i) * LANES + lane]) < level * _GAP
        if is_near:
            level *= stride
    return level


@_compiled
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


@_compiled
def _true_value(work: Any, lane: int, i: int, lifts: Any, settings: Any) -> float:
    value, count = work[(slots.FIRST_STATE + i) * LANES + lane], settings[slots.STATES]
    if settings[slots.LIFT] and i < count and abs(value) < _REFILLED_OVER:
        for _ in range(lifts[int(work[slots.ROW * LANES + lane]) * count + i]):
            value /= _lift_factor(settings)
    return float(value)


@_compiled
def _attend(work: Any, lane: int, samples: Any, times: Any, lifts: Any, settings: Any, probe: int) -> int:
    """Record the requested times that a run has reached. Returns its status if it leaves its lane, else -1."""
    count, values = settings[slots.TIMES], settings[slots.SAMPLED_VALUES]
    sampled, row = int(work[slots.SAMPLED * LANES + lane]), int(work[slots.ROW * LANES + lane])
    while sampled < count and work[slots.TIME * LANES + lane] >= times[sampled]:
        for value in range(values):
            samples[(row * count + sampled) * values + value] = _true_value(work, lane, value, lifts, settings)
        sampled += 1
    work[slots.SAMPLED * LANES + lane] = sampled
    if settings[slots.LIFT]:
        _lift_or_lower(work, lane, lifts, settings)
        for i in range(settings[slots.STATES] if sampled == count else 0):
            work[(slots.FIRST_STATE + i) * LANES + lane] = _true_value(work, lane, i, lifts, settings)
    if sampled == count:
        return slots.DONE
    work[slots.LIMIT * LANES + lane] = times[sampled]
    if work[slots.STALLED * LANES + lane]:
        return slots.NO_NUMBER if work[slots.UNDEFINED * LANES + lane] else slots.STEP_TOO_SMALL
    if work[slots.STEPS * LANES + lane] >= work[slots.CHECK_AT * LANES + lane]:
        return _judge_progress(work, lane, times[count - 1], settings[slots.STIFF_ABOVE], probe)
    return -1


@_compiled
def _start(work: Any, lane: int, records: Any, row: int, settings: Any) -> None:
    stride = settings[slots.STRIDE]
    for field in range(settings[slots.FIELDS]):
        work[(slots.FIRST_FIELD + field) * LANES + lane] = records[field * stride + row]
    work[slots.ROW * LANES + lane] = row
    work[slots.STEPS * LANES + lane] = 0
    work[slots.STALLED * LANES + lane] = 0
    work[slots.CHECK_AT * LANES + lane] = _CHECK_EVERY
    work[slots.CHECKED_TIME * LANES + lane] = work[slots.TIME * LANES + lane]


@_compiled
def _finish(work: Any, lane: int, records: Any, status: int, settings: Any) -> None:
    stride, row = settings[slots.STRIDE], int(work[slots.ROW * LANES + lane])
    work[slots.STATUS * LANES + lane] = status
    for field in range(settings[slots.CARRIED]):
        records[field * stride + row] = work[(slots.FIRST_FIELD + field) * LANES + lane]
    settings[slots.RUN_STEPS] += int(work[slots.STEPS * LANES + lane])
    work[slots.ROW * LANES + lane] = -1


def _drive(work: Any, records: Any, samples: Any, times: Any, lifts: Any, settings: Any, programs: Any) -> None:
    plan, hold, prepare, advance = programs[0], programs[1], programs[2], programs[3]
    probe, jump, due = programs[4], programs[5], settings[slots.EVENT_DUE]
    row, busy = 0, 0
    for lane in range(LANES):
        work[slots.ROW * LANES + lane] = -1
        work[slots.ATTENTION * LANES + lane] = 1
    while True:
        for lane in range(LANES):
            while work[slots.ATTENTION * LANES + lane]:
                if work[slots.ROW * LANES + lane] < 0:
                    # The status is a record's first field.
                    while row < settings[slots.ROWS] and records[row] != settings[slots.TAKES]:
                        row += 1
                    if row == settings[slots.ROWS]:
                        break
                    _start(work, lane, records, row, settings)
                    row, busy = row + 1, busy + 1
                if due and work[slots.TIME * LANES + lane] >= work[due * LANES + lane]:
                    _call(jump, work)
                status = _attend(work, lane, samples, times, lifts, settings, probe)
                if status < 0:
                    break
                _finish(work, lane, records, status, settings)
                busy -= 1
        if not busy:
            return
        _call(plan, work)
        _call(hold, work)
        _call(prepare, work)
        before = work[slots.STEPS * LANES]
        _call(advance, work)
        settings[slots.LANE_STEPS] += LANES * int(work[slots.STEPS * LANES] - before)


def driver_code() -> tuple[str, str]:
    """The driver as LLVM text, and the name of its entry point."""
    reals, integers = types.CPointer(types.float64), types.CPointer(types.int64)
    signature = types.void(reals, reals, reals, reals, integers, integers, integers)
    compiled = numba.cfunc(signature, **_STANDALONE)(_drive)
    return compiled.inspect_llvm(), compiled.native_name
