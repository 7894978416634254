"""A compiled kernel."""

import ctypes
import math
import threading
from functools import cache, lru_cache
from importlib import resources

import llvmlite.binding as llvm
import numpy as np

from tbua.collection import collection_paused
from tbua.compute import native
from tbua.compute.graph import GraphTooLarge
from tbua.compute.llvm.batches import player
from tbua.compute.llvm.module import emit
from tbua.compute.slots import PLAYER, TABLES
from tbua.simulators.ode import slots
from tbua.simulators.ode.codegen.programs import build_programs
from tbua.simulators.ode.runtime.batch import Batch
from tbua.simulators.ode.system import System

__all__ = ["Batch", "Kernel", "kernel_for"]

_PROGRAMS = ("plan", "hold", "prepare", "advance", "probe", "jump", "setup")
_Program = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)
_Driver = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 7)
_compiling = threading.Lock()


class Kernel:
    def __init__(self, system: System, stiff: bool) -> None:
        self._system, self._stiff = system, stiff
        module = emit(*build_programs(system, stiff))
        self._slot_count, self._tapes = module.slot_count, module.tapes
        self._numbers = np.array(list(module.numbers), dtype=np.intp), np.array(list(module.numbers.values()))[:, None]
        self._library = native.Library(module.text, lambda: native.parse(module.text))
        self._addresses = np.array([self._library.address(name) for name in _PROGRAMS], dtype=np.int64)
        self._pointers = {slot: tape.ctypes.data for slot, tape in module.tapes.items()}
        if module.tapes:
            self._pointers[PLAYER] = player().address("play")
        self._drive, self._lanes = _Driver(_driver().address("drive")), native.lanes()
        self._settings = settings = np.zeros(slots.SETTINGS, dtype=np.int64)
        settings[slots.CARRIED], settings[slots.FIELDS] = system.layout.carried, system.layout.fields
        settings[slots.TAKES] = slots.FOR_STIFF if stiff else slots.FOR_EXPLICIT
        settings[slots.EVENT_DUE] = system.layout.event_due
        first_peak = settings[slots.POOLED_PEAKS] = system.layout.peaks.start
        settings[slots.POOLED_INTEGRALS] = first_peak - system.pooled_integrals
        settings[slots.POOLED_END] = first_peak + system.pooled_peaks
        # A stiff step costs more, the more so with more states and with more rows in a contact matrix.
        # This many explicit steps must be left to save.
        rows = math.isqrt(len(system.layout.constants))
        self._stiff_above = 300 + 50 * max(min(len(system.states), 40), min(rows, len(system.states)))

    def workspace(self, batch: Batch) -> np.ndarray:
        """Return memory for slots by lanes, aligned for vector loads, with all that the batch's runs share."""
        shared, work = self._system.layout.shared, native.aligned(self._slot_count, self._lanes)
        work.fill(1.0)
        work[shared.start : shared.stop] = batch.shared[:, None]
        if len(batch.tables):
            work.view(np.int64)[TABLES] = native.address(batch.tables)
        if self._tapes:
            work[self._numbers[0]] = self._numbers[1]
            for slot, address in self._pointers.items():
                work.view(np.int64)[slot] = address
            self.call("setup", work)
        return work

    def call(self, program: str, workspace: np.ndarray) -> None:
        _Program(int(self._addresses[_PROGRAMS.index(program)]))(workspace.ctypes.data, workspace.ctypes.data)

    def run(self, batch: Batch, may_hand_over: bool = False) -> tuple[int, int]:
        """Advance the runs that wait for this kernel, without the interpreter's lock.

        Returns the steps that the runs tried, and the steps that the lanes had room for.
        """
        layout, settings = self._system.layout, self._settings.copy()
        settings[slots.ROWS] = batch.records.shape[1]
        settings[slots.STRIDE] = batch.records.strides[0] // batch.records.itemsize
        settings[slots.SAMPLED_VALUES], settings[slots.SAMPLE_STRIDE] = batch.sample_memory.shape
        settings[slots.TIMES] = len(batch.times)
        # The stiff method's curve is less accurate in the fast states.
        settings[slots.CURVE] = layout.curve.start if batch.interpolates and not self._stiff else 0
        settings[slots.STIFF_ABOVE] = self._stiff_above if may_hand_over else 0
        if batch.lift:
            with _compiling:
                settings[slots.LIFTER] = _lifter().address("lift")
            settings[slots.STATES], settings[slots.LIFT] = len(layout.states), batch.lift
        arrays = self.workspace(batch), batch.records[0], batch.sample_memory, batch.elapsed, batch.lifts, settings
        self._drive(*map(native.address, arrays), native.address(self._addresses))
        return settings.item(slots.RUN_STEPS), settings.item(slots.LANE_STEPS)


def kernel_for(system: System, stiff: bool) -> Kernel | None:
    """Return the system's explicit or stiff kernel, or None if the model is too large for it."""
    with _compiling:
        return _build(system, stiff)


@lru_cache(maxsize=64)
def _build(system: System, stiff: bool) -> Kernel | None:
    try:
        with collection_paused():
            return Kernel(system, stiff)
    except GraphTooLarge:
        return None


@cache
def _driver() -> native.Library:
    def build() -> llvm.ModuleRef:
        # Only a cold cache pays for importing Numba.
        from tbua.simulators.ode.runtime.driver import driver_code

        return native.standalone(*driver_code(), "drive")

    return native.Library(_source_of("runtime/driver.py", "slots.py"), build)


@cache
def _lifter() -> native.Library:
    def build() -> llvm.ModuleRef:
        from tbua.simulators.ode.runtime.lifting import lifting_code

        return native.standalone(*lifting_code(), "lift")

    return native.Library(_source_of("runtime/lifting.py", "runtime/driver.py", "slots.py"), build)


def _source_of(*names: str) -> str:
    return "".join((resources.files("tbua.simulators.ode") / name).read_text("utf-8") for name in names)
