"""A loop in machine code that carries out instructions on rows of draws. It is the same for every model.

Each draw has its own lane, and no operation is fused or reordered, so a draw's result depends on nothing else.
"""

import ctypes
import re
from functools import cache
from typing import Any

import numpy as np

from tbua.compute.tape.tape import share

LANES = 32  # enough to hide the cost of reading an instruction

# Each gives %result from the rows %x and %y.
_ARITHMETIC = {
    np.add: "%result = fadd ROW %x, %y",
    np.subtract: "%result = fsub ROW %x, %y",
    np.multiply: "%result = fmul ROW %x, %y",
    np.divide: "%result = fdiv ROW %x, %y",
    np.negative: "%result = fneg ROW %x",
    np.abs: "%result = call ROW @llvm.fabs.vWIDTHf64(ROW %x)",
    np.fmin: "%result = call ROW @llvm.minnum.vWIDTHf64(ROW %x, ROW %y)",
    np.fmax: "%result = call ROW @llvm.maxnum.vWIDTHf64(ROW %x, ROW %y)",
    share: """%size = call ROW @llvm.fabs.vWIDTHf64(ROW %y)
        %is_zero = fcmp oeq ROW %y, zeroinitializer
        %divisor = select MASK %is_zero, ROW splat (double 1.0), ROW %size
        %result = fdiv ROW %x, %divisor""",
}

# An instruction is four integers: its code, a target row, and a and b, which for arithmetic are the operands' rows.
END = 0
NUMBER = 1  # numbers[a]
READ = 2  # given[a]
WRITE = 3  # found[a] takes the target row
WEIGHTED = 4  # the sum of numbers[k] times the row terms[k], for k from a up to b
COPY = 5  # row a
UPDATE = 6  # row a, in the lanes where row b is positive
REPEAT = 7  # goes back to instruction a while a lane of the target row is positive, for b passes at most
CODES = {operation: code for code, operation in enumerate(_ARITHMETIC, REPEAT + 1)}

_LOOP = """
declare ROW @llvm.fabs.vWIDTHf64(ROW)
declare ROW @llvm.minnum.vWIDTHf64(ROW, ROW)
declare ROW @llvm.maxnum.vWIDTHf64(ROW, ROW)
declare i1 @llvm.vector.reduce.or.vWIDTHi1(MASK)

define void @play(ptr %code, ptr %numbers, ptr %terms, ptr %rows, ptr %given, ptr %found, i64 %blocks) {{
entry:
    %passes = alloca i32
    br label %start
start:
    %block = phi i64 [0, %entry], [%next_block, %end]
    store i32 1, ptr %passes
    br label %fetch
advance:
    %following = getelementptr i32, ptr %at, i64 4
    br label %fetch
fetch:
    %at = phi ptr [%code, %start], [%following, %advance], [%loop_start, %again]
    %target_at = getelementptr i32, ptr %at, i64 1
    %a_at = getelementptr i32, ptr %at, i64 2
    %b_at = getelementptr i32, ptr %at, i64 3
    %kind = load i32, ptr %at
    %target_index = load i32, ptr %target_at
    %a = load i32, ptr %a_at
    %b = load i32, ptr %b_at
    %target = getelementptr ROW, ptr %rows, i32 %target_index
    %row_a = getelementptr ROW, ptr %rows, i32 %a
    %row_b = getelementptr ROW, ptr %rows, i32 %b
    %a_wide = zext i32 %a to i64
    %line = mul i64 %a_wide, %blocks
    %cell = add i64 %line, %block
    switch i32 %kind, label %end [{cases}]
case{NUMBER}:
    %number_at = getelementptr double, ptr %numbers, i32 %a
    %number = load double, ptr %number_at
    %one_number = insertelement ROW poison, double %number, i32 0
    %all_number = shufflevector ROW %one_number, ROW poison, INDICES zeroinitializer
    store ROW %all_number, ptr %target, align 8
    br label %advance
case{READ}:
    %source = getelementptr ROW, ptr %given, i64 %cell
    %input = load ROW, ptr %source, align 8
    store ROW %input, ptr %target, align 8
    br label %advance
case{WRITE}:
    %destination = getelementptr ROW, ptr %found, i64 %cell
    %output = load ROW, ptr %target, align 8
    store ROW %output, ptr %destination, align 8
    br label %advance
case{WEIGHTED}:
    br label %term
term:
    %k = phi i32 [%a, %case{WEIGHTED}], [%next_k, %term]
    %sum = phi ROW [zeroinitializer, %case{WEIGHTED}], [%next_sum, %term]
    %weight_at = getelementptr double, ptr %numbers, i32 %k
    %weight = load double, ptr %weight_at
    %one_weight = insertelement ROW poison, double %weight, i32 0
    %all_weight = shufflevector ROW %one_weight, ROW poison, INDICES zeroinitializer
    %term_at = getelementptr i32, ptr %terms, i32 %k
    %term_index = load i32, ptr %term_at
    %term_row = getelementptr ROW, ptr %rows, i32 %term_index
    %factor = load ROW, ptr %term_row, align 8
    %product = fmul ROW %all_weight, %factor
    %next_sum = fadd ROW %sum, %product
    %next_k = add nsw i32 %k, 1
    %has_terms = icmp slt i32 %next_k, %b
    br i1 %has_terms, label %term, label %summed
summed:
    store ROW %next_sum, ptr %target, align 8
    br label %advance
case{COPY}:
    %copy = load ROW, ptr %row_a, align 8
    store ROW %copy, ptr %target, align 8
    br label %advance
case{UPDATE}:
    %old = load ROW, ptr %target, align 8
    %new = load ROW, ptr %row_a, align 8
    %test = load ROW, ptr %row_b, align 8
    %moves = fcmp ogt ROW %test, zeroinitializer
    %updated = select MASK %moves, ROW %new, ROW %old
    store ROW %updated, ptr %target, align 8
    br label %advance
case{REPEAT}:
    %going = load ROW, ptr %target, align 8
    %goes = fcmp ogt ROW %going, zeroinitializer
    %any_goes = call i1 @llvm.vector.reduce.or.vWIDTHi1(MASK %goes)
    %pass = load i32, ptr %passes
    %may_go = icmp slt i32 %pass, %b
    %repeats = and i1 %any_goes, %may_go
    br i1 %repeats, label %again, label %advance
again:
    %next_pass = add i32 %pass, 1
    store i32 %next_pass, ptr %passes
    %loop_start = getelementptr [4 x i32], ptr %code, i32 %a
    br label %fetch
{arithmetic}
end:
    %next_block = add i64 %block, 1
    %has_blocks = icmp slt i64 %next_block, %blocks
    br i1 %has_blocks, label %start, label %done
done:
    ret void
}}
"""
_CASE = """
    %x = load ROW, ptr %row_a, align 8
    %y = load ROW, ptr %row_b, align 8
    {}
    store ROW %result, ptr %target, align 8
    br label %advance
"""


def _text() -> str:
    arithmetic = ""
    for operation, code in CODES.items():
        own = re.sub(r"%(?!row_|target|advance)", f"%case{code}.", _CASE.format(_ARITHMETIC[operation]))
        arithmetic += f"case{code}:{own}"
    cases = " ".join(f"i32 {code}, label %case{code}" for code in range(END + 1, max(CODES.values()) + 1))
    codes = {"NUMBER": NUMBER, "READ": READ, "WRITE": WRITE, "WEIGHTED": WEIGHTED}
    text = _LOOP.format(cases=cases, arithmetic=arithmetic, COPY=COPY, UPDATE=UPDATE, REPEAT=REPEAT, **codes)
    for name, element in (("ROW", "double"), ("MASK", "i1"), ("INDICES", "i32")):
        text = text.replace(name, f"<{LANES} x {element}>")
    return text.replace("WIDTH", str(LANES))


@cache
def _compiled() -> Any:
    # LLVM is slow to import, and a small model never needs it here.
    import llvmlite.binding as llvm

    from tbua.processor import target_machine

    machine, module = target_machine(), llvm.parse_assembly(_text())
    module.triple = machine.triple
    module.verify()
    engine = llvm.create_mcjit_compiler(module, machine, use_lmm=True)
    engine.finalize_object()
    function: Any = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 6, ctypes.c_int64)(engine.get_function_address("play"))
    function.engine = engine  # which owns the code
    return function


def play(
    code: np.ndarray, numbers: np.ndarray, terms: np.ndarray, rows: int, given: np.ndarray, found: np.ndarray
) -> None:
    """`given` and `found` are contiguous [place, draw], and the draws are a positive multiple of LANES."""
    memory = np.empty(rows * LANES + 8)
    table = memory[-memory.ctypes.data % 64 // 8 :]  # from the start of a cache line
    _compiled()(*(x.ctypes.data for x in (code, numbers, terms, table, given, found)), found.shape[1] // LANES)
