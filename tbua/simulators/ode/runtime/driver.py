"""The loop that feeds runs to the lanes of any kernel. Numba compiles it once for each kind of processor.

Each lane takes the next run when its own leaves, so a slow run does not hold the others.
"""

import math
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from tbua.compute.native import lanes
from tbua.simulators.ode import slots

LANES = lanes()
REALS, INTEGERS = types.CPointer(types.float64), types.CPointer(types.int64)
_CHECK_EVERY = 128
# A run is hopeless if, at the pace of its last window of steps, it needs more than the most.
_WINDOW, _MOST_STEPS = 128 * _CHECK_EVERY, 10_000_000
# A division by 0 then raises nothing, so the machine code needs nothing of Numba's when it runs.
# Python never calls these, so they need no wrappers, which take long to compile.
compiled = numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)  # type: ignore[call-overload]


def _generate_call(_target: Any, builder: Any, _signature: Any, arguments: Any) -> None:
    address, *pointers = arguments
    function = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
    builder.call(builder.inttoptr(address, function.as_pointer()), pointers)


def _call_with_two(_context: Any, address: Any, first: Any, second: Any) -> Any:
    return types.void(address, first, second), _generate_call


def _call_with_four(_context: Any, address: Any, first: Any, second: Any, third: Any, fourth: Any) -> Any:
    return types.void(address, first, second, third, fourth), _generate_call


call_program: Any = intrinsic(_call_with_two)
_call_lifter: Any = intrinsic(_call_with_four)


@compiled
def _judge_progress(work: Any, lane: int, end: float, stiff_above: int, probe: int) -> int:
    """Return the status with which a run leaves its lane at a check, or -1 if it stays."""
    time, step = work[slots.TIME * LANES + lane], work[slots.STEP * LANES + lane]
    work[slots.CHECK_AT * LANES + lane] += _CHECK_EVERY
    if stiff_above and end - time > stiff_above * step:
        call_program(probe, work, work)
        if step * work[slots.FASTEST_RATE * LANES + lane] > 0.8:
            return slots.FOR_STIFF
    if int(work[slots.STEPS * LANES + lane]) % _WINDOW == 0:
        if (time - work[slots.CHECKED_TIME * LANES + lane]) * (_MOST_STEPS / _WINDOW) < end - time:
            return slots.STEP_LIMIT
        work[slots.CHECKED_TIME * LANES + lane] = time
    return -1


@compiled
def _interpolate(work: Any, lane: int, samples: Any, times: Any, settings: Any) -> None:
    """Record the requested times that lie within a run's last step, from the curve of that step."""
    count, curve, until = settings[slots.SAMPLED_VALUES], settings[slots.CURVE], work[slots.TIME * LANES + lane]
    if settings[slots.EVENT_DUE]:  # a time that is an event's, but for rounding, is read after the event
        until = min(until, work[settings[slots.EVENT_DUE] * LANES + lane])
    sampled, stride = int(work[slots.SAMPLED * LANES + lane]), settings[slots.SAMPLE_STRIDE]
    first, apart = int(work[slots.ROW * LANES + lane]) * settings[slots.TIMES], count * LANES
    while sampled < settings[slots.TIMES] - 1 and times[sampled] < until:
        x = (times[sampled] - work[curve * LANES + lane]) / work[(curve + 1) * LANES + lane]
        for value in range(count):
            place = (curve + 2 + value) * LANES + lane
            start, end = work[place], work[(slots.FIRST_STATE + value) * LANES + lane]
            bow = work[place + apart] + x * (work[place + 2 * apart] + x * work[place + 3 * apart])
            samples[value * stride + first + sampled] = start + x * (end - start + (1 - x) * bow)
        sampled += 1
    work[slots.SAMPLED * LANES + lane] = sampled
    work[slots.NEXT_SAMPLE * LANES + lane] = times[sampled]


@compiled
def _empty_pools(work: Any, lane: int, settings: Any) -> None:
    for slot in range(settings[slots.POOLED_INTEGRALS], settings[slots.POOLED_END]):
        work[slot * LANES + lane] = 0.0 if slot < settings[slots.POOLED_PEAKS] else -math.inf


@compiled
def _attend(work: Any, lane: int, samples: Any, times: Any, lifts: Any, settings: Any, probe: int) -> int:
    """Record the requested times that a run has reached. Returns its status if it leaves its lane, else -1."""
    count, values = settings[slots.TIMES], settings[slots.SAMPLED_VALUES]
    sampled, row = int(work[slots.SAMPLED * LANES + lane]), int(work[slots.ROW * LANES + lane])
    before = sampled
    while sampled < count and work[slots.TIME * LANES + lane] >= times[sampled]:
        for value in range(values):
            place = value * settings[slots.SAMPLE_STRIDE] + row * count + sampled
            samples[place] = work[(slots.FIRST_STATE + value) * LANES + lane]
        sampled += 1
        if sampled < count:
            _empty_pools(work, lane, settings)
    work[slots.SAMPLED * LANES + lane] = sampled
    if settings[slots.LIFTER]:
        settings[slots.LANE], settings[slots.FIRST_NEW_SAMPLE] = lane, before
        _call_lifter(settings[slots.LIFTER], work, samples, lifts, settings)
    if sampled == count:
        return slots.DONE
    work[slots.LIMIT * LANES + lane] = times[count - 1 if settings[slots.CURVE] else sampled]
    work[slots.NEXT_SAMPLE * LANES + lane] = times[sampled] if settings[slots.CURVE] else math.inf
    if work[slots.STALLED * LANES + lane]:
        return slots.NO_NUMBER if work[slots.UNDEFINED * LANES + lane] else slots.STEP_TOO_SMALL
    if work[slots.STEPS * LANES + lane] >= work[slots.CHECK_AT * LANES + lane]:
        return _judge_progress(work, lane, times[count - 1], settings[slots.STIFF_ABOVE], probe)
    return -1


@compiled
def _start(work: Any, lane: int, records: Any, row: int, settings: Any) -> None:
    stride = settings[slots.STRIDE]
    for field in range(settings[slots.FIELDS]):
        work[(slots.FIRST_FIELD + field) * LANES + lane] = records[field * stride + row]
    work[slots.ROW * LANES + lane] = row
    work[slots.STEPS * LANES + lane] = 0
    work[slots.STALLED * LANES + lane] = 0
    work[slots.CHECK_AT * LANES + lane] = _CHECK_EVERY
    work[slots.CHECKED_TIME * LANES + lane] = work[slots.TIME * LANES + lane]


@compiled
def _finish(work: Any, lane: int, records: Any, status: int, settings: Any) -> None:
    stride, row = settings[slots.STRIDE], int(work[slots.ROW * LANES + lane])
    work[slots.STATUS * LANES + lane] = status
    for field in range(settings[slots.CARRIED]):
        records[field * stride + row] = work[(slots.FIRST_FIELD + field) * LANES + lane]
    settings[slots.RUN_STEPS] += int(work[slots.STEPS * LANES + lane])
    work[slots.ROW * LANES + lane] = -1
    work[slots.NEXT_SAMPLE * LANES + lane] = math.inf


@compiled
def _advance(work: Any, samples: Any, times: Any, settings: Any, advance: int) -> None:
    """Take steps until some lane needs more than a sample."""
    before, needs_attention = work[slots.STEPS * LANES], False
    while not needs_attention:
        call_program(advance, work, work)
        for lane in range(LANES):
            if work[slots.TIME * LANES + lane] > work[slots.NEXT_SAMPLE * LANES + lane]:
                _interpolate(work, lane, samples, times, settings)
            needs_attention |= work[slots.ATTENTION * LANES + lane] > 0
    settings[slots.LANE_STEPS] += LANES * int(work[slots.STEPS * LANES] - before)


def _drive(work: Any, records: Any, samples: Any, times: Any, lifts: Any, settings: Any, programs: Any) -> None:
    plan, hold, prepare, advance = programs[0], programs[1], programs[2], programs[3]
    probe, jump, due = programs[4], programs[5], settings[slots.EVENT_DUE]
    row, busy = 0, 0
    for lane in range(LANES):
        work[slots.ROW * LANES + lane] = -1
        work[slots.ATTENTION * LANES + lane] = 1
        work[slots.NEXT_SAMPLE * LANES + lane] = math.inf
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
                    call_program(jump, work, work)
                status = _attend(work, lane, samples, times, lifts, settings, probe)
                if status < 0:
                    break
                _finish(work, lane, records, status, settings)
                busy -= 1
        if not busy:
            return
        call_program(plan, work, work)
        call_program(hold, work, work)
        call_program(prepare, work, work)
        _advance(work, samples, times, settings, advance)


def standalone_code(function: Any, *arguments: Any) -> tuple[str, str]:
    """Compile the function, and return its LLVM text and the name of its entry point."""
    made = numba.cfunc(types.void(*arguments), error_model="numpy")(function)
    return made.inspect_llvm(), made.native_name


def driver_code() -> tuple[str, str]:
    return standalone_code(_drive, REALS, REALS, REALS, REALS, INTEGERS, INTEGERS, INTEGERS)
