"""Programs to LLVM's text form, on vectors of lanes. The text holds numbers alone, never a user's names.

No fast-math flag is set but `contract` (fused multiply-add), so NaN and infinity stay detectable.
"""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tbua.simulators.ode.codegen.graph import MASK_OPERATIONS, Node, ancestors
from tbua.simulators.ode.codegen.programs import Program, Stores
from tbua.simulators.ode.runtime.native import lanes

# LLVM's time grows faster than a function's length, so a long program is cut into functions.
_LONGEST_WHOLE, _PART = 2500, 400

LANES = lanes()
_REAL, _MASK, _BITS = (f"<{LANES} x {kind}>" for kind in ("double", "i1", "i64"))
_SINGLE, _SINGLE_BITS = f"<{LANES} x float>", f"<{LANES} x i32>"


def _splat(kind: str, value: object) -> str:
    return "<" + ", ".join([f"{kind} {value}"] * LANES) + ">"


def _real(value: float, kind: str = "double") -> str:
    return _splat(kind, "0x" + struct.pack(">d", value).hex())


def _on_bits(*operations: tuple[str, int]) -> str:
    lines = [f"{{r}}.0 = bitcast {_REAL} {{0}} to {_BITS}"]
    for i, (name, operand) in enumerate(operations):
        lines.append(f"{{r}}.{i + 1} = {name} {_BITS} {{r}}.{i}, {_splat('i64', operand)}")
    return "\n".join([*lines, f"{{r}} = bitcast {_BITS} {{r}}.{len(operations)} to {_REAL}"])


_INSTRUCTIONS = {
    **{op: f"{{r}} = f{op} contract {_REAL} {{0}}, {{1}}" for op in ("add", "sub", "mul", "div")},
    **{op: f"{{r}} = fcmp o{op} {_REAL} {{0}}, {{1}}" for op in ("lt", "le", "eq")},
    **{op: f"{{r}} = {op} {_MASK} {{0}}, {{1}}" for op in ("and", "or")},
    "neg": f"{{r}} = fneg contract {_REAL} {{0}}",
    "abs": f"{{r}} = call {_REAL} @llvm.fabs.v{LANES}f64({_REAL} {{0}})",
    "sqrt": f"{{r}} = call {_REAL} @llvm.sqrt.v{LANES}f64({_REAL} {{0}})",
    "isnan": f"{{r}} = fcmp uno {_REAL} {{0}}, {{0}}",
    "select": f"{{r}} = select {_MASK} {{0}}, {_REAL} {{1}}, {_REAL} {{2}}",
    "two_to_low_bits": _on_bits(("shl", 52)),
    "mantissa": _on_bits(("and", 2**52 - 1), ("or", 1023 << 52)),
    "exponent_in_low_bits": _on_bits(("lshr", 52), ("or", 1075 << 52)),
    # A float's bits are close to linear in its logarithm. This is good to 5%, which is enough to size a step.
    "rough_inverse_fifth_root": "\n".join(
        [
            f"{{r}}.0 = fptrunc {_REAL} {{0}} to {_SINGLE}",
            f"{{r}}.1 = bitcast {_SINGLE} {{r}}.0 to {_SINGLE_BITS}",
            f"{{r}}.2 = sitofp {_SINGLE_BITS} {{r}}.1 to {_SINGLE}",
            f"{{r}}.3 = fmul contract {_SINGLE} {{r}}.2, {_real(-13107 / 65536, 'float')}",
            f"{{r}}.4 = fadd contract {_SINGLE} {{r}}.3, {_real(round(1.2 * 126.96 * 2**16) * 2.0**7, 'float')}",
            f"{{r}}.5 = fptosi {_SINGLE} {{r}}.4 to {_SINGLE_BITS}",
            f"{{r}}.6 = bitcast {_SINGLE_BITS} {{r}}.5 to {_SINGLE}",
            f"{{r}} = fpext {_SINGLE} {{r}}.6 to {_REAL}",
        ]
    ),
}
_DECLARATIONS = f"""declare {_REAL} @llvm.fabs.v{LANES}f64({_REAL})
declare {_REAL} @llvm.sqrt.v{LANES}f64({_REAL})
declare i1 @llvm.vector.reduce.or.v{LANES}i1({_MASK})
"""


def emit(programs: Mapping[str, Program], slot_count: int) -> tuple[str, int]:
    """A module with a function for each program, and the number of slots that it needs.

    A function `void name(double *slots, double *results)` loads from `slots`, and stores to `results`.
    """
    texts, needed = [_DECLARATIONS], slot_count
    for name, program in programs.items():
        function = _Function(name, program, slot_count)
        texts.append(function.text())
        needed = max(needed, slot_count + len(function.passed))
    return "\n".join(texts), needed


@dataclass
class _Part:
    nodes: Sequence[Node]
    stores: dict[Node | None, Stores] = field(default_factory=dict)  # by the node that they follow
    only_if: Node | None = None


class _Function:
    """A program as parts that run in turn, and pass values to each other through spare slots."""

    def __init__(self, name: str, program: Program, first_spare: int) -> None:
        self.name, self.program = name, program
        masks = [mask for mask, _ in program.rare] + ([program.until] if program.until else [])
        written = set(program.stores)
        # A slot that the program overwrites is read before that, and passed on like any computed value.
        early = [node for node in self._needed(program.roots()) if node.op == "load" and node.literal in written]
        common = self._needed([*program.stores.values(), *masks, *early])
        self.is_cut = len(common) > _LONGEST_WHOLE
        if self.is_cut:
            common = _depth_first(common, [*program.stores.values(), *masks, *early])
        self.parts = self._cut(common, program.stores, None)
        for mask, stores in program.rare:
            self.parts += self._cut(self._needed(list(stores.values()), frozenset(common)), stores, mask)

        self.passed: dict[Node, int] = {}
        for part in self.parts if self.is_cut else ():
            own = frozenset(part.nodes)
            stored = [node for stores in part.stores.values() for node in stores.values()]
            for node in [*(arg for user in part.nodes for arg in user.args), *stored]:
                if node not in own and not self._is_at_hand(node):
                    self.passed.setdefault(node, first_spare + len(self.passed))
        for mask in masks if self.is_cut else ():
            self.passed.setdefault(mask, first_spare + len(self.passed))

    def _is_at_hand(self, node: Node) -> bool:
        unchanged = node.op == "load" and node.literal not in self.program.stores
        return unchanged or node.op == "const" or node in self.program.ready

    def _needed(self, roots: Sequence[Node], known: frozenset[Node] = frozenset()) -> list[Node]:
        return ancestors(roots, stop=lambda node: node in known or self._is_at_hand(node))

    def _cut(self, nodes: Sequence[Node], stores: Stores, only_if: Node | None) -> list[_Part]:
        size = _PART if self.is_cut else max(len(nodes), 1)
        parts = [_Part(nodes[i : i + size], only_if=only_if) for i in range(0, max(len(nodes), 1), size)]
        # A value is stored as soon as it is known, and its slot has been read.
        known = {node: i for i, node in enumerate(nodes)}
        read = {node.literal: i for node, i in known.items() if node.op == "load"}
        for slot, node in stores.items():
            after = max(known.get(node, -1), read.get(slot, -1))
            parts[max(after, 0) // size].stores.setdefault(nodes[after] if after >= 0 else None, {})[slot] = node
        return parts

    def text(self) -> str:
        body, functions = _Block(self), []
        for name, first in self.program.calls:
            body.lines.append(f"call void @{name}(ptr %slots, ptr {body.address(first)})")
        for i, part in enumerate(self.parts):
            if part.only_if:
                body.lines += [f"br i1 {body.any(part.only_if)}, label %part{i}, label %after{i}", f"part{i}:"]
            block = _Block(self) if self.is_cut else body.branch(local=part.only_if is not None)
            block.run(part)
            if self.is_cut:
                functions.append(_define(f"internal void @{self.name}.{i}", block.lines))
                body.lines.append(f"call void @{self.name}.{i}(ptr %slots, ptr %results)")
            if part.only_if:
                body.lines += [f"br label %after{i}", f"after{i}:"]
        if self.program.until:
            leave = f"br i1 {body.any(self.program.until)}, label %done, label %again"
            # The barrier keeps LLVM from holding every slot in a register across steps, only to spill it.
            barrier = 'call void asm sideeffect "", "~{memory}"()'
            body.lines = ["br label %again", "again:", barrier, *body.lines, leave, "done:"]
        return "\n".join([*functions, _define(f"void @{self.name}", body.lines)])


def _depth_first(nodes: Sequence[Node], roots: Sequence[Node]) -> list[Node]:
    """The nodes in an order that uses each value soon after it is made, so that few pass between parts."""
    left, order = set(nodes), []
    pending = [(root, False) for root in reversed(roots)]
    while pending:
        node, has_arguments = pending.pop()
        if has_arguments:
            order.append(node)
        elif node in left:
            left.remove(node)
            pending += [(node, True), *((arg, False) for arg in reversed(node.args))]
    return order


def _define(head: str, lines: Sequence[str]) -> str:
    return "\n".join([f"define {head}(ptr %slots, ptr %results) noinline nounwind {{", *lines, "ret void", "}"])


class _Block:
    """Instructions in sequence, and the values that they have named."""

    def __init__(self, function: _Function) -> None:
        self.function = function
        self.lines: list[str] = []
        self.names: dict[Node, str] = {}

    def branch(self, local: bool) -> "_Block":
        """A block that goes on from this one. If it is `local`, later instructions cannot use its values."""
        block = _Block(self.function)
        block.lines, block.names = self.lines, dict(self.names) if local else self.names
        return block

    def run(self, part: _Part) -> None:
        for node in part.nodes:
            if node.op == "load":
                self.names[node] = self._read(int(node.literal), _REAL)
            else:
                operands = [self._operand(arg) for arg in node.args]
                self.names[node] = self._add(_INSTRUCTIONS[node.op], *operands)
            if node in self.function.passed:
                self._write(self.address(self.function.passed[node]), node)
            self._store(part.stores.get(node, {}))
        self._store(part.stores.get(None, {}))

    def _store(self, stores: Stores) -> None:
        for slot, node in stores.items():
            self._write(self.address(slot, "%results"), node)

    def any(self, mask: Node) -> str:
        return self._add(f"{{r}} = call i1 @llvm.vector.reduce.or.v{LANES}i1({_MASK} {{0}})", self._operand(mask))

    def _add(self, template: str, *operands: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(template.format(*operands, r=name))
        return name

    def _operand(self, node: Node) -> str:
        if node.op == "const":
            return _real(node.literal)
        if node not in self.names:
            slot = self.function.passed.get(node) or self.function.program.ready.get(node) or int(node.literal)
            self.names[node] = self._read(slot, _kind(node))
        return self.names[node]

    def address(self, slot: int, base: str = "%slots") -> str:
        return self._add(f"{{r}} = getelementptr inbounds {_REAL}, ptr {base}, i64 {slot}")

    def _read(self, slot: int, kind: str) -> str:
        return self._add(f"{{r}} = load {kind}, ptr {{0}}", self.address(slot))

    def _write(self, address: str, node: Node) -> None:
        operand = self._operand(node)
        # Volatile, or LLVM turns a select and a store into a masked store, which is slow on AMD's processors.
        self.lines.append(f"store volatile {_kind(node)} {operand}, ptr {address}")


def _kind(node: Node) -> str:
    return _MASK if node.op in MASK_OPERATIONS else _REAL
