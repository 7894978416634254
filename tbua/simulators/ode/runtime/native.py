"""LLVM text to machine code for this processor, through llvmlite, Numba's compiler back end."""

import os
from collections.abc import Callable
from functools import cache

import llvmlite
import llvmlite.binding as llvm

from tbua.errors import Problem, TbuaError
from tbua.simulators.ode.runtime.cache import cached

# The x86-64 levels that TBUA_CPU can name, and a feature that each needs.
_LEVELS = {"x86-64-v2": "sse4.2", "x86-64-v3": "avx2", "x86-64-v4": "avx512vl"}


@cache
def processor() -> tuple[str, str]:
    """The name and the features of the processor to compile for."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.initialize_native_asmparser()
    features, level = llvm.get_host_cpu_features(), os.environ.get("TBUA_CPU")
    if not level:
        return llvm.get_host_cpu_name(), features.flatten()
    usable = [name for name, feature in _LEVELS.items() if features.get(feature)]
    if level not in usable:
        fix = f"unset it, or use one of {', '.join(usable)}" if usable else "unset it"
        raise TbuaError(Problem(f"TBUA_CPU is '{level}', which is no level that this processor can run", fix))
    return level, ""


def lanes() -> int:
    """How many runs share a vector. More than a register holds is slower: the step's values spill to memory."""
    name, features = processor()
    return 8 if name == "x86-64-v4" or "+avx512vl" in features else 4


def _machine() -> llvm.TargetMachine:
    name, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(name, features, opt=2, reloc="pic", codemodel="small")


def parse(text: str) -> llvm.ModuleRef:
    module = llvm.parse_assembly(text)
    module.triple = llvm.get_process_triple()
    module.verify()
    return module


def standalone(text: str, entry: str, new_name: str) -> llvm.ModuleRef:
    """One function of a module that Numba made, without the parts that tie it to Numba's runtime."""
    module = parse(text)
    for value in [*module.functions, *module.global_variables]:
        if value.name == entry:
            value.name = new_name
        elif not value.is_declaration:
            value.linkage = "internal"
    builder = llvm.create_pass_builder(_machine(), llvm.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(module, builder)
    return module


def assembly(text: str) -> str:
    return str(_machine().emit_assembly(parse(text)))


class Library:
    """Loaded machine code. `recipe` is a text that changes whenever the module that `build` gives would."""

    def __init__(self, recipe: str, build: Callable[[], llvm.ModuleRef]) -> None:
        target = f"{llvmlite.__version__} {processor()} {llvm.get_process_triple()}"
        code = cached(f"{target}\n{recipe}", lambda: _machine().emit_object(build()))
        # llvmlite's own memory manager keeps constants near the code, as the small code model needs.
        self._engine = llvm.create_mcjit_compiler(parse(""), _machine(), use_lmm=True)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    def address(self, function: str) -> int:
        return int(self._engine.get_function_address(function))
