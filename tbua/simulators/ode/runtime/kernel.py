"""A compiled kernel, and the batch of runs that it works on."""

import ctypes
import threading
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import resources

import llvmlite.binding as llvm
import numpy as np

from tbua.simulators.ode import slots
from tbua.simulators.ode.codegen.emit import emit
from tbua.simulators.ode.codegen.graph import GraphTooLarge
from tbua.simulators.ode.codegen.programs import build_programs
from tbua.simulators.ode.runtime import native
from tbua.simulators.ode.system import System

_PROGRAMS = ("plan", "prepare", "advance", "probe")
_Program = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)
_Driver = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 6)
_compiling = threading.Lock()


@dataclass(frozen=True)
class Batch:
    """Runs on their way from `start` to the last of `times`."""

    system: System
    records: np.ndarray  # [field, run]
    start: float
    times: np.ndarray
    samples: np.ndarray  # [run, time, state]; without states if only the end is wanted

    def __getitem__(self, place: int | range) -> np.ndarray:
        """A writable view of a slot, or of a range of slots, in all the runs."""
        if isinstance(place, range):
            return self.records[place.start - slots.FIRST_FIELD : place.stop - slots.FIRST_FIELD]
        return self.records[place - slots.FIRST_FIELD]


class Kernel:
    def __init__(self, system: System, stiff: bool) -> None:
        self._system, self._stiff = system, stiff
        text, self._slot_count = emit(*build_programs(system, stiff))
        self._library = native.Library(text, lambda: native.parse(text))
        self._addresses = np.array([self._library.address(name) for name in _PROGRAMS], dtype=np.int64)
        self._drive = _Driver(_driver().address("drive"))

    def workspace(self) -> np.ndarray:
        """Slots by lanes, aligned for vector loads."""
        size = self._slot_count * native.lanes()
        memory = np.ones(size + 8)
        skip = -memory.ctypes.data % 64 // 8
        return memory[skip : skip + size].reshape(self._slot_count, native.lanes())

    def call(self, program: str, workspace: np.ndarray) -> None:
        _Program(int(self._addresses[_PROGRAMS.index(program)]))(workspace.ctypes.data, workspace.ctypes.data)

    def run(self, batch: Batch, may_hand_over: bool = False) -> tuple[int, int]:
        """Advance the runs that wait for this kernel, without the interpreter's lock.

        Returns the steps that the runs tried, and the steps that the lanes had room for.
        """
        layout, settings = self._system.layout, np.zeros(slots.SETTINGS, dtype=np.int64)
        settings[slots.ROWS] = batch.records.shape[1]
        settings[slots.STRIDE] = batch.records.strides[0] // batch.records.itemsize
        settings[[slots.CARRIED, slots.FIELDS]] = layout.carried, layout.fields
        settings[[slots.TIMES, slots.SAMPLED_STATES]] = batch.samples.shape[1:]
        settings[slots.TAKES] = slots.FOR_STIFF if self._stiff else slots.FOR_EXPLICIT
        # A stiff step costs more, the more so in a large model; this many explicit ones must be left to save.
        settings[slots.STIFF_ABOVE] = 300 + 50 * len(layout.states) if may_hand_over else 0
        arrays = (self.workspace(), batch.records, batch.samples, batch.times, settings, self._addresses)
        self._drive(*(array.ctypes.data for array in arrays))
        return int(settings[slots.RUN_STEPS]), int(settings[slots.LANE_STEPS])


def kernel_for(system: System, stiff: bool) -> Kernel | None:
    """None if the model is too large for such a kernel."""
    with _compiling:
        return _build(system, stiff)


@lru_cache(maxsize=64)
def _build(system: System, stiff: bool) -> Kernel | None:
    try:
        return Kernel(system, stiff)
    except GraphTooLarge:
        return None


@cache
def _driver() -> native.Library:
    def build() -> llvm.ModuleRef:
        # Only a cold cache pays for importing Numba.
        from tbua.simulators.ode.runtime.driver import driver_code

        return native.standalone(*driver_code(), "drive")

    sources = resources.files("tbua.simulators.ode")
    return native.Library(
        "".join((sources / name).read_text("utf-8") for name in ("runtime/driver.py", "slots.py")), build
    )
