"""LLVM text to machine code for this processor, through llvmlite, Numba's compiler back end."""

import ctypes
from collections.abc import Callable

import llvmlite
import llvmlite.binding as llvm
import numpy as np

from tbua.compute.cache import cached
from tbua.processor import processor, target_machine


def lanes() -> int:
    """Return how many runs share a vector. More than a register holds is slower, since values spill to memory."""
    name, features = processor()
    return 8 if name == "x86-64-v4" or "+avx512vl" in features else 4


def aligned(rows: int, columns: int) -> np.ndarray:
    """Return an empty array that starts on a cache line, as vector loads need."""
    memory = np.empty(rows * columns + 8)
    skip = -address(memory) % 64 // 8
    return memory[skip : skip + rows * columns].reshape(rows, columns)


def address(array: np.ndarray) -> int:
    """Return the address of a contiguous array. `array.ctypes` takes three times as long."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data)) if array.size else 0


def parse(text: str) -> llvm.ModuleRef:
    module = llvm.parse_assembly(text)
    module.triple = llvm.get_process_triple()
    module.verify()
    return module


def standalone(text: str, entry: str, new_name: str) -> llvm.ModuleRef:
    """Return one function of a module that Numba made, without the parts that tie it to Numba's runtime."""
    module = parse(text)
    for value in [*module.functions, *module.global_variables]:
        if value.name == entry:
            value.name = new_name
        elif not value.is_declaration:
            value.linkage = "internal"
    builder = llvm.create_pass_builder(target_machine(), llvm.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(module, builder)
    return module


def assembly(text: str) -> str:
    return str(target_machine().emit_assembly(parse(text)))


class Library:
    """Loaded machine code. `recipe` is a text that changes whenever the module that `build` gives would."""

    def __init__(self, recipe: str, build: Callable[[], llvm.ModuleRef]) -> None:
        target = f"{llvmlite.__version__} {processor()} {llvm.get_process_triple()}"
        code = cached(f"{target}\n{recipe}", lambda: target_machine().emit_object(build()))
        # llvmlite's own memory manager keeps constants near the code, as the small code model needs.
        self._engine = llvm.create_mcjit_compiler(parse(""), target_machine(), use_lmm=True)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    def address(self, function: str) -> int:
        return int(self._engine.get_function_address(function))
