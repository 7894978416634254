"""The graph's operations in LLVM's text form, on vectors of lanes. The text holds no name of a user's.

No fast-math flag is set but `contract` (fused multiply-add), so NaN and infinity stay detectable.
"""

import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache

from tbua.compute import slots
from tbua.compute.graph import MASK_OPERATIONS, Node
from tbua.compute.native import lanes

LANES = lanes()
REAL, MASK, BITS = (f"<{LANES} x {kind}>" for kind in ("double", "i1", "i64"))
_SINGLE, _SINGLE_BITS = f"<{LANES} x float>", f"<{LANES} x i32>"
_POINTERS = f"<{LANES} x ptr>"


def _splat(kind: str, value: object) -> str:
    return "<" + ", ".join([f"{kind} {value}"] * LANES) + ">"


def constant(value: float, kind: str = "double") -> str:
    return _splat(kind, "0x" + struct.pack(">d", value).hex())


def _on_bits(*operations: tuple[str, int]) -> str:
    lines = [f"{{r}}.0 = bitcast {REAL} {{0}} to {BITS}"]
    for i, (name, operand) in enumerate(operations):
        lines.append(f"{{r}}.{i + 1} = {name} {BITS} {{r}}.{i}, {_splat('i64', operand)}")
    return "\n".join([*lines, f"{{r}} = bitcast {BITS} {{r}}.{len(operations)} to {REAL}"])


def _scramble() -> str:
    """Return SplitMix64's number for the bits of a seed and of a place in its sequence, as a float from 1 up to 2."""
    lines = [f"{{r}}.{name} = bitcast {REAL} {{{i}}} to {BITS}" for i, name in enumerate(("seed", "place"))]
    lines += [f"{{r}}.step = mul {BITS} {{r}}.place, {_splat('i64', 0x9E3779B97F4A7C15 - 2**64)}"]
    lines += [f"{{r}}.0 = add {BITS} {{r}}.seed, {{r}}.step"]
    for i, (shift, factor) in enumerate([(30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 2**64 + 1)]):
        lines += [
            f"{{r}}.high{i} = lshr {BITS} {{r}}.{i}, {_splat('i64', shift)}",
            f"{{r}}.both{i} = xor {BITS} {{r}}.{i}, {{r}}.high{i}",
            f"{{r}}.{i + 1} = mul {BITS} {{r}}.both{i}, {_splat('i64', factor - 2**64)}",
        ]
    lines += [f"{{r}}.top = lshr {BITS} {{r}}.3, {_splat('i64', 12)}"]
    lines += [f"{{r}}.bits = or {BITS} {{r}}.top, {_splat('i64', 1023 << 52)}"]
    return "\n".join([*lines, f"{{r}} = bitcast {BITS} {{r}}.bits to {REAL}"])


_INSTRUCTIONS = {
    **{op: f"{{r}} = f{op} contract {REAL} {{0}}, {{1}}" for op in ("add", "sub", "mul", "div")},
    **{op: f"{{r}} = fcmp o{op} {REAL} {{0}}, {{1}}" for op in ("lt", "le", "eq")},
    **{op: f"{{r}} = {op} {MASK} {{0}}, {{1}}" for op in ("and", "or")},
    "neg": f"{{r}} = fneg contract {REAL} {{0}}",
    "abs": f"{{r}} = call {REAL} @llvm.fabs.v{LANES}f64({REAL} {{0}})",
    "sqrt": f"{{r}} = call {REAL} @llvm.sqrt.v{LANES}f64({REAL} {{0}})",
    "floor": f"{{r}} = call {REAL} @llvm.floor.v{LANES}f64({REAL} {{0}})",
    **{f"f{op}": f"{{r}} = call {REAL} @llvm.{op}num.v{LANES}f64({REAL} {{0}}, {REAL} {{1}})" for op in ("min", "max")},
    "fetch": f"{{r}} = call {REAL} @fetch(ptr %slots, {REAL} {{0}})",
    "locate": f"{{r}} = call {REAL} @locate(ptr %slots, {REAL} {{0}}, {REAL} {{1}}, {REAL} {{2}})",
    "isnan": f"{{r}} = fcmp uno {REAL} {{0}}, {{0}}",
    # AVX2 selects by the sign bit, so this mask takes no instruction.
    "signbit": f"{{r}}.0 = bitcast {REAL} {{0}} to {BITS}\n{{r}} = icmp slt {BITS} {{r}}.0, zeroinitializer",
    "select": f"{{r}} = select {MASK} {{0}}, {REAL} {{1}}, {REAL} {{2}}",
    "two_to_low_bits": _on_bits(("shl", 52)),
    "mantissa": _on_bits(("and", 2**52 - 1), ("or", 1023 << 52)),
    "exponent_in_low_bits": _on_bits(("lshr", 52), ("or", 1075 << 52)),
    "scramble": _scramble(),
    # A float's bits are close to linear in its logarithm. This is good to 5%, which is enough to size a step.
    "rough_inverse_fifth_root": "\n".join(
        [
            f"{{r}}.0 = fptrunc {REAL} {{0}} to {_SINGLE}",
            f"{{r}}.1 = bitcast {_SINGLE} {{r}}.0 to {_SINGLE_BITS}",
            f"{{r}}.2 = sitofp {_SINGLE_BITS} {{r}}.1 to {_SINGLE}",
            f"{{r}}.3 = fmul contract {_SINGLE} {{r}}.2, {constant(-13107 / 65536, 'float')}",
            f"{{r}}.4 = fadd contract {_SINGLE} {{r}}.3, {constant(round(1.2 * 126.96 * 2**16) * 2.0**7, 'float')}",
            f"{{r}}.5 = fptosi {_SINGLE} {{r}}.4 to {_SINGLE_BITS}",
            f"{{r}}.6 = bitcast {_SINGLE_BITS} {{r}}.5 to {_SINGLE}",
            f"{{r}} = fpext {_SINGLE} {{r}}.6 to {REAL}",
        ]
    ),
}
DECLARATIONS = f"""declare {REAL} @llvm.fabs.v{LANES}f64({REAL})
declare {REAL} @llvm.sqrt.v{LANES}f64({REAL})
declare {REAL} @llvm.floor.v{LANES}f64({REAL})
declare {REAL} @llvm.minnum.v{LANES}f64({REAL}, {REAL})
declare {REAL} @llvm.maxnum.v{LANES}f64({REAL}, {REAL})
declare i1 @llvm.vector.reduce.or.v{LANES}i1({MASK})
"""
# `fetch` reads the time tables' data at each lane's own index. `locate` counts, by bisection, how many of the
# `count` rising numbers from `first` on are not above x. All lanes have the same `count`.
TABLE_FUNCTIONS = f"""declare {REAL} @llvm.masked.gather.v{LANES}f64.v{LANES}p0({_POINTERS}, i32, {MASK}, {REAL})
define internal {REAL} @fetch(ptr %slots, {REAL} %index) nounwind {{
%slot = getelementptr {REAL}, ptr %slots, i64 {slots.TABLES}
%data = load ptr, ptr %slot
%whole = fptosi {REAL} %index to {_SINGLE_BITS}
%places = getelementptr double, ptr %data, {_SINGLE_BITS} %whole
%found = call {REAL} @llvm.masked.gather.v{LANES}f64.v{LANES}p0({_POINTERS} %places, i32 8,
  {MASK} {_splat("i1", "true")}, {REAL} zeroinitializer)
ret {REAL} %found
}}
define internal {REAL} @locate(ptr %slots, {REAL} %first, {REAL} %count, {REAL} %x) nounwind {{
start:
%before = fsub {REAL} %first, {constant(1)}
%pieces = fadd {REAL} %count, {constant(1)}
br label %halve
halve:
%low = phi {REAL} [zeroinitializer, %start], [%next, %halve]
%width = phi {REAL} [%pieces, %start], [%rest, %halve]
%exact = fmul {REAL} %width, {constant(0.5)}
%half = call {REAL} @llvm.floor.v{LANES}f64({REAL} %exact)
%middle = fadd {REAL} %low, %half
%index = fadd {REAL} %before, %middle
%knot = call {REAL} @fetch(ptr %slots, {REAL} %index)
%passed = fcmp ole {REAL} %knot, %x
%next = select {MASK} %passed, {REAL} %middle, {REAL} %low
%rest = fsub {REAL} %width, %half
%left = extractelement {REAL} %rest, i32 0
%more = fcmp ogt double %left, 1.0
br i1 %more, label %halve, label %done
done:
ret {REAL} %next
}}
"""


@cache
def template(op: str, arity: int) -> str:
    """Return an operation's instructions, with {r} for its result and {0}, {1}... for its operands."""
    if op in _INSTRUCTIONS:
        return _INSTRUCTIONS[op]
    lines, terms, half = [], [f"{{{i}}}" for i in range(arity)], arity // 2
    if op != "sum":
        lines = [f"{{r}}.p{i} = fmul contract {REAL} {terms[i]}, {terms[half + i]}" for i in range(half)]
        terms = [f"{{r}}.p{i}" for i in range(half)]
    total = terms[0]
    for i, term in enumerate(terms[1:], 2):
        name = "{r}" if i == len(terms) else f"{{r}}.s{i}"
        lines.append(f"{name} = fadd contract {REAL} {total}, {term}")
        total = name
    return "\n".join(lines)


def kind(node: Node) -> str:
    return MASK if node.op in MASK_OPERATIONS else REAL


def define(head: str, lines: Sequence[str]) -> str:
    # LLVM leaves its spills unaligned. Where they straddle cache lines, a step takes up to half as long again.
    attributes = "noinline nounwind alignstack(64)"
    return "\n".join([f"define {head}(ptr %slots, ptr %results) {attributes} {{", *lines, "ret void", "}"])


class Code:
    """Instructions in sequence."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def add(self, text: str, *operands: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(text.format(*operands, r=name))
        return name

    def address(self, slot: int | str, base: str = "%slots") -> str:
        return self.add(f"{{r}} = getelementptr inbounds {REAL}, ptr {base}, i64 {slot}")

    def read(self, address: str, of: str = REAL) -> str:
        return self.add(f"{{r}} = load {of}, ptr {address}")

    def read_spread(self, address: str) -> str:
        """Load one number into every lane."""
        first = self.add(f"{{r}} = insertelement {REAL} poison, double {self.read(address, 'double')}, i32 0")
        return self.add(f"{{r}} = shufflevector {REAL} {first}, {REAL} poison, {_SINGLE_BITS} zeroinitializer")

    def write(self, address: str, value: str, of: str = REAL) -> None:
        # Volatile, or LLVM turns a select and a store into a masked store, which is slow on AMD's processors.
        self.lines.append(f"store volatile {of} {value}, ptr {address}")

    @contextmanager
    def counting(self, first: int | str, end: int | str) -> Iterator[str]:
        """Make the code within a loop, whose index goes from `first` up to just under `end`."""
        loop = f"count{len(self.lines)}"
        self.lines += [f"br label %{loop}.start", f"{loop}.start:", f"br label %{loop}", f"{loop}:"]
        self.lines += [
            f"%{loop}.i = phi i64 [{first}, %{loop}.start], [%{loop}.next, %{loop}.step]",
            f"%{loop}.more = icmp ult i64 %{loop}.i, {end}",
            f"br i1 %{loop}.more, label %{loop}.body, label %{loop}.done",
            f"{loop}.body:",
        ]
        yield f"%{loop}.i"
        self.lines += [f"br label %{loop}.step", f"{loop}.step:", f"%{loop}.next = add i64 %{loop}.i, 1"]
        self.lines += [f"br label %{loop}", f"{loop}.done:"]

    def in_any_lane(self, mask: str) -> str:
        return self.add(f"{{r}} = call i1 @llvm.vector.reduce.or.v{LANES}i1({MASK} {mask})")

    def call_if(self, mask: str, program: str) -> None:
        self.lines += [f"br i1 {self.in_any_lane(mask)}, label %then, label %then.done", "then:"]
        self.lines += [f"call void @{program}(ptr %slots, ptr %slots)", "br label %then.done", "then.done:"]

    def repeat_until(self, mask: str) -> None:
        """Make all the code so far a loop, which ends when the mask holds in some lane."""
        leave = f"br i1 {self.in_any_lane(mask)}, label %done, label %again"
        # The barrier keeps LLVM from holding every slot in a register across steps, only to spill it.
        barrier = 'call void asm sideeffect "", "~{memory}"()'
        self.lines = ["br label %again", "again:", barrier, *self.lines, leave, "done:"]
