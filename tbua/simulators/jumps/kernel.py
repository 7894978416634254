"""A jump process's compiled kernels."""

import ctypes
import threading
from functools import cache, lru_cache
from importlib import resources

import llvmlite.binding as llvm
import numpy as np

from tbua.collection import collection_paused
from tbua.compute import native
from tbua.compute.llvm.batches import player
from tbua.compute.llvm.module import emit
from tbua.compute.slots import FIRST_FREE, PLAYER
from tbua.simulators.jumps.fields import LEAPING, UNUSED, Setting
from tbua.simulators.jumps.leaps import exact_programs, leap_programs
from tbua.simulators.jumps.process import Process
from tbua.simulators.jumps.system import JumpSystem

_Program = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)
_Driver = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 8)
_MOST_SPACES, _CACHED_BYTES = 4, 16_384
_compiling = threading.Lock()


class JumpKernel:
    """Takes the runs that have one status, EXACT or LEAPING, until they stop, fail or have the other."""

    def __init__(self, system: JumpSystem, status: int) -> None:
        self._system, self._status, process = system, status, Process(system)
        order = leap_programs(process) if status == LEAPING else exact_programs(process)
        order.insert(0, process.prepare(order))
        names = {id(program): f"part{i}" for i, program in enumerate(order)}
        self._module = module = emit({names[id(program)]: program for program in order}, process.memory)
        self._library = native.Library(module.text, lambda: native.parse(module.text))
        self._addresses = np.array([*(self._library.address(names[id(x)]) for x in order), 0], dtype=np.int64)
        self._event = next(self._library.address(names[id(x)]) for x in order if x.is_hot)
        self._player = player().address("play") if module.tapes else 0
        self._drive = _Driver(_driver().address("drive"))
        self._places, self._steps = _changes(system)

    def run(self, records: np.ndarray) -> None:
        """Advance the runs of `records[run, field]` in place, without the interpreter's lock."""
        module, system, lanes = self._module, self._system, native.lanes()
        spaces = min(max(_CACHED_BYTES // (8 * lanes * module.slot_count), 1), _MOST_SPACES)
        work = native.aligned(spaces * module.slot_count, lanes)
        work.fill(0)
        for space in np.split(work, spaces) if module.tapes else ():
            space[list(module.numbers)] = np.array(list(module.numbers.values()))[:, None]
            for slot, address in {PLAYER: self._player, **{i: x.ctypes.data for i, x in module.tapes.items()}}.items():
                space.view(np.int64)[slot] = address
            _Program(self._library.address("setup"))(space.ctypes.data, space.ctypes.data)
        settings = {
            Setting.ADDRESS: native.address(work),
            Setting.SPACES: spaces,
            Setting.STRIDE: module.slot_count * lanes,
            Setting.RUNS: len(records),
            Setting.SIZE: system.size,
            Setting.CARRIED: system.carried,
            Setting.TAKES: self._status,
            Setting.EVENT: self._event,
            Setting.WIDTH: self._places.shape[1],
            Setting.CLOCKS: system.clocks.start,
            Setting.DRAWS: system.draws.start,
        }
        rows, listed = np.zeros(spaces * lanes, np.int64), np.array([settings[x] for x in Setting], np.int64)
        self._drive(
            *map(native.address, (work, work, records, rows, self._addresses, self._places, self._steps, listed))
        )


def _changes(system: JumpSystem) -> tuple[np.ndarray, np.ndarray]:
    """Return the places that each channel changes, and by how much, after a row that changes nothing."""
    shape = len(system.channels) + 1, system.most_changes
    slots, steps = np.full(shape, UNUSED, dtype=np.int64), np.zeros(shape)
    for row, channel in enumerate(system.channels, 1):
        for column, (index, step) in enumerate(channel.changes.items()):
            slots[row, column], steps[row, column] = FIRST_FREE + system.states[index], step
    return slots * native.lanes(), steps


def kernel_for(system: JumpSystem, status: int) -> JumpKernel:
    with _compiling:
        return _build(system, status)


@lru_cache(maxsize=64)
def _build(system: JumpSystem, status: int) -> JumpKernel:
    with collection_paused():
        return JumpKernel(system, status)


@cache
def _driver() -> native.Library:
    def build() -> llvm.ModuleRef:
        # Only a cold cache pays for importing Numba.
        from tbua.simulators.jumps.driver import driver_code

        return native.standalone(*driver_code(), "drive")

    folder = resources.files("tbua.simulators.jumps")
    source = "".join((folder / name).read_text("utf-8") for name in ("driver.py", "firing.py", "fields.py"))
    return native.Library(f"{source}{FIRST_FREE}", build)
