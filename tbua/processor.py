"""The processor that machine code is made for."""

import os
from functools import cache

import llvmlite.binding as llvm

from tbua.errors import Problem, TbuaError

# The x86-64 levels that TBUA_CPU can name, and a feature that each needs.
_LEVELS = {"x86-64-v2": "sse4.2", "x86-64-v3": "avx2", "x86-64-v4": "avx512vl"}


@cache
def processor() -> tuple[str, str]:
    """Return the name and the features of the processor to compile for."""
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


def target_machine() -> llvm.TargetMachine:
    name, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(name, features, opt=2, reloc="pic", codemodel="small")
