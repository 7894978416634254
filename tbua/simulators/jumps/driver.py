"""The loop that feeds runs to the lanes of any jump process. Numba compiles it once for each kind of processor."""

from typing import Any

from tbua.compute.slots import FIRST_FREE
from tbua.simulators.jumps.fields import IS_BUSY, LEAPING, Field, Setting
from tbua.simulators.jumps.firing import fire
from tbua.simulators.ode.runtime.driver import INTEGERS, LANES, REALS, call_program, compiled, standalone_code

_STATUS, _KEY = int(Field.STATUS), int(Field.KEY)
_ADDRESS, _SPACES, _STRIDE, _RUNS, _SIZE, _CARRIED, _TAKES, _EVENT, _WIDTH, _CLOCKS, _DRAWS = map(int, Setting)


@compiled
def _play(program: int, address: int, spaces: int, stride: int) -> None:
    for space in range(spaces):
        call_program(program, address + 8 * space * stride, address + 8 * space * stride)


@compiled
def _make_events(work: Any, bits: Any, places: Any, steps: Any, settings: Any, spaces: int) -> None:
    """Make one event after another, until a lane asks to stop or, around a leap, until all do."""
    program, address, stride, width = settings[_EVENT], settings[_ADDRESS], settings[_STRIDE], settings[_WIDTH]
    key = (FIRST_FREE + _KEY) * LANES
    clocks, draws = (FIRST_FREE + settings[_CLOCKS] - 1) * LANES, (FIRST_FREE + settings[_DRAWS] - 1) * LANES
    stops, enough = 0, spaces * LANES if settings[_TAKES] == LEAPING else 1
    while stops < enough:
        stops = 0
        # The firings lag one workspace behind, so that they overlap with the next one's vector work.
        for space in range(spaces + 1):
            if space < spaces:
                _play(program, address + 8 * space * stride, 1, stride)
            if space:
                stops += fire(work, bits, (space - 1) * stride, places, steps, width, key, clocks, draws)


def _drive(
    work: Any, bits: Any, records: Any, rows: Any, programs: Any, places: Any, steps: Any, settings: Any
) -> None:
    """Play the programs again and again on the runs that have one status, until each has another.

    The first program prepares a run, and the list ends with 0. `rows` has room for the run of each lane.
    """
    runs, size, takes, row = settings[_RUNS], settings[_SIZE], settings[_TAKES], 0
    while True:
        spaces, is_new = 0, False
        for seat in range(settings[_SPACES] * LANES):
            lane = seat // LANES * settings[_STRIDE] + seat % LANES
            if work[IS_BUSY * LANES + lane] and work[(FIRST_FREE + _STATUS) * LANES + lane] != takes:
                for field in range(settings[_CARRIED]):
                    records[rows[seat] * size + field] = work[(FIRST_FREE + field) * LANES + lane]
                work[IS_BUSY * LANES + lane] = 0
            while row < runs and not work[IS_BUSY * LANES + lane]:
                if records[row * size + _STATUS] == takes:
                    for field in range(size):
                        work[(FIRST_FREE + field) * LANES + lane] = records[row * size + field]
                    work[IS_BUSY * LANES + lane], rows[seat], is_new = 1, row, True
                row += 1
            if work[IS_BUSY * LANES + lane]:
                spaces = seat // LANES + 1
        if not spaces:
            return
        program = 0 if is_new else 1
        while programs[program]:
            if programs[program] == settings[_EVENT]:
                _make_events(work, bits, places, steps, settings, spaces)
            else:
                _play(programs[program], settings[_ADDRESS], spaces, settings[_STRIDE])
            program += 1


def driver_code() -> tuple[str, str]:
    return standalone_code(_drive, REALS, INTEGERS, REALS, INTEGERS, INTEGERS, INTEGERS, REALS, INTEGERS)
