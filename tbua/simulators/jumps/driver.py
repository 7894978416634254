"""The loop that feeds runs to the lanes of any jump process. Numba compiles it once for each kind of processor."""

from typing import Any

from numba import types

from tbua.compute.slots import FIRST_FREE
from tbua.simulators.jumps.fields import IS_BUSY, Field
from tbua.simulators.ode.runtime.driver import INTEGERS, LANES, REALS, call_program, standalone_code

_STATUS = int(Field.STATUS)


def _drive(work: Any, records: Any, rows: Any, programs: Any, runs: int, size: int, carried: int, takes: int) -> None:
    """Play the programs again and again on the runs whose status is `takes`, until each has another.

    The first program prepares a run, and the list ends with 0. `rows` has room for the run of each lane.
    """
    row = 0
    while True:
        busy, is_new = 0, False
        for lane in range(LANES):
            if work[IS_BUSY * LANES + lane] and work[(FIRST_FREE + _STATUS) * LANES + lane] != takes:
                for field in range(carried):
                    records[rows[lane] * size + field] = work[(FIRST_FREE + field) * LANES + lane]
                work[IS_BUSY * LANES + lane] = 0
            while row < runs and not work[IS_BUSY * LANES + lane]:
                if records[row * size + _STATUS] == takes:
                    for field in range(size):
                        work[(FIRST_FREE + field) * LANES + lane] = records[row * size + field]
                    work[IS_BUSY * LANES + lane], rows[lane], is_new = 1, row, True
                row += 1
            busy += int(work[IS_BUSY * LANES + lane])
        if not busy:
            return
        program = 0 if is_new else 1
        while programs[program]:
            call_program(programs[program], work, work)
            program += 1


def driver_code() -> tuple[str, str]:
    return standalone_code(_drive, REALS, REALS, INTEGERS, INTEGERS, *[types.int64] * 4)
