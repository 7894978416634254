"""Tapes played on a batch of draws, a vector of lanes at a time."""

import ctypes
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from tbua.compute import native
from tbua.compute.llvm.instructions import LANES, REAL, Code
from tbua.compute.llvm.tape_player import player_code
from tbua.compute.llvm.tapes import Tapes
from tbua.compute.program import Program, Routines

# Those of `play_batch`. All but the first five stay the same from call to call.
_ARGUMENTS = (
    "ptr %slots, ptr %given, ptr %found, i64 %stride, i64 %vectors, "
    "ptr %places, i64 %inputs, i64 %first_output, i64 %outputs, ptr %once, ptr %repeated, i64 %passes"
)


class BatchPlayer:
    """Fills the `inputs` slots, plays `once`, plays `repeated` up to `passes` times, and collects the `outputs` slots.

    The passes end when the slot after the outputs is positive in no lane. The cells of matrices must be numbers.
    """

    def __init__(
        self, once: Program, repeated: Program, passes: int, inputs: Sequence[int], outputs: range, memory: Routines
    ) -> None:
        tapes = Tapes(memory)
        self._tables = np.array(inputs, dtype=np.int64), tapes.record(once), tapes.record(repeated)
        places, first, second = map(native.address, self._tables)
        self._fixed = places, len(inputs), outputs.start, len(outputs), first, second, passes
        self._outputs, self._start = len(outputs), native.aligned(memory.slot_count, LANES)
        self._start[list(tapes.numbers.values())] = np.array([node.literal for node in tapes.numbers])[:, None]
        self._start.flat[[offset // 8 for offset in tapes.cells]] = [cell.literal for cell in tapes.cells.values()]

    def __call__(self, inputs: Sequence[Any], draws: int) -> np.ndarray:
        """Return [output, draw], from a number or an array over the draws for each input."""
        vectors = -(-draws // LANES)
        stride = vectors | 1  # rows a power of two apart would all compete for the same few lines of the cache
        given, found = np.empty((len(inputs), stride * LANES)), np.empty((self._outputs, stride * LANES))
        for row, values in zip(given[:, :draws], inputs, strict=True):
            row[:] = values
        # Spare lanes repeat a draw, so that they prolong no loop.
        given[:, draws:] = given[:, :1]
        slots = native.aligned(*self._start.shape)
        slots[:] = self._start
        _play_batch()(*map(native.address, (slots, given, found)), stride, vectors, *self._fixed)
        return found[:, :draws]


@cache
def player() -> native.Library:
    """Return the machine code of `play` and `play_batch`, which is the same for every model."""
    text = f"{player_code()}\n{_batch_code()}"
    return native.Library(text, lambda: native.parse(text))


@cache
def _play_batch() -> Any:
    kinds = [ctypes.c_void_p if part.startswith("ptr") else ctypes.c_int64 for part in _ARGUMENTS.split(", ")]
    return ctypes.CFUNCTYPE(None, *kinds)(player().address("play_batch"))


def _batch_code() -> str:
    code = Code()

    def cell(array: str, row: str) -> str:
        return code.address(vector, code.address(code.add(f"{{r}} = mul i64 {row}, %stride"), array)) + ", align 8"

    with code.counting(0, "%vectors") as vector:
        with code.counting(0, "%inputs") as i:
            slot = code.read(code.add(f"{{r}} = getelementptr i64, ptr %places, i64 {i}"), "i64")
            code.write(code.address(slot), code.read(cell("%given", i)))
        code.lines.append("call void @play(ptr %slots, ptr %slots, ptr %once)")
        outputs = code.address("%first_output")
        with code.counting(0, "%passes"):
            code.lines.append("call void @play(ptr %slots, ptr %slots, ptr %repeated)")
            going = code.read(code.address("%outputs", outputs))
            goes_on = code.in_any_lane(code.add(f"{{r}} = fcmp ogt {REAL} {going}, zeroinitializer"))
            code.lines += [f"br i1 {goes_on}, label %again, label %collect", "again:"]
        code.lines += ["br label %collect", "collect:"]
        with code.counting(0, "%outputs") as i:
            code.write(cell("%found", i), code.read(code.address(i, outputs)))
    return "\n".join([f"define void @play_batch({_ARGUMENTS}) nounwind {{", *code.lines, "ret void", "}"])
