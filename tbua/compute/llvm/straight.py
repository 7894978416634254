"""A program as straight-line code: an instruction for each operation."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tbua.compute.graph import Node, ancestors
from tbua.compute.llvm.instructions import Code, constant, define, kind, template
from tbua.compute.llvm.matrices import SharedMatrix, block_call
from tbua.compute.program import Program, Routines, Stores

# LLVM's time grows faster than a function's length, so a long program is cut into functions.
_LONGEST_WHOLE, _PART = 2500, 400
_USES_TO_HOLD = 6


@dataclass
class _Stretch:
    nodes: Sequence[Node]
    stores: dict[Node | None, Stores] = field(default_factory=dict)  # by the node that they follow
    only_if: Node | None = None


class StraightFunction:
    """A program as parts that run in turn, and pass values to each other through spare slots.

    `cells` has the byte offsets of the numbers that all runs share, where they are held once and not in each lane.
    The rows of `matrices` are computed by loops.
    """

    def __init__(
        self, name: str, program: Program, memory: Routines, cells: Mapping[Node, int], matrices: Sequence[SharedMatrix]
    ) -> None:
        self.name, self.program, self.elements, self.cells = name, program, memory.elements, cells
        self.matrices = {row: matrix for matrix in matrices for row in matrix.results}
        first_spare = memory.slot_count
        masks = program.masks()
        written = self.written = set() if program.is_routine else set(program.stores)
        # A slot that the program overwrites is read before that, and passed on like any computed value.
        early = [node for node in self._needed(program.roots()) if node.op == "load" and node.literal in written]
        common = self._needed([*program.stores.values(), *masks, *early])
        self.is_cut = len(common) > _LONGEST_WHOLE
        if self.is_cut:
            common = _depth_first(common, [*program.stores.values(), *masks, *early])
        # The first of its rows computes a whole matrix.
        self.first_rows = set(
            {self.matrices[node]: node for node in reversed(common) if node in self.matrices}.values()
        )
        # A large model's values do not fit in the registers, and a spill costs more than a second load.
        uses = Counter(arg for node in common if program.is_routine for arg in self._read_by(node))
        self.reloaded = {node for node, count in uses.items() if count < _USES_TO_HOLD and self._is_at_hand(node)}
        self.parts = self._cut(common, program.stores, None)
        for mask, stores in program.rare:
            self.parts += self._cut(self._needed(list(stores.values()), frozenset(common)), stores, mask)

        self.passed: dict[Node, int] = {}
        for part in self.parts if self.is_cut else ():
            own = frozenset(part.nodes)
            stored = [node for stores in part.stores.values() for node in stores.values()]
            for node in [*(arg for user in part.nodes for arg in self._read_by(user)), *stored]:
                if node not in own and not self._is_at_hand(node) and node not in self.matrices:
                    self.passed.setdefault(node, first_spare + len(self.passed))
        for mask in masks if self.is_cut else ():
            self.passed.setdefault(mask, first_spare + len(self.passed))

    def _read_by(self, node: Node) -> Sequence[Node]:
        if node in self.matrices:
            return self.matrices[node].operands if node in self.first_rows else ()
        return node.args

    def _is_at_hand(self, node: Node) -> bool:
        unchanged = node.op == "load" and node.literal not in self.written
        return unchanged or node.op == "const" or node in self.program.ready

    def _needed(self, roots: Sequence[Node], known: frozenset[Node] = frozenset()) -> list[Node]:
        return ancestors(roots, stop=lambda node: node in known or self._is_at_hand(node))

    def _cut(self, nodes: Sequence[Node], stores: Stores, only_if: Node | None) -> list[_Stretch]:
        size = _PART if self.is_cut else max(len(nodes), 1)
        parts = [_Stretch(nodes[i : i + size], only_if=only_if) for i in range(0, max(len(nodes), 1), size)]
        # A value is stored as soon as it is known, and its slot has been read.
        known = {node: i for i, node in enumerate(nodes)}
        read = {node.literal: i for node, i in known.items() if node.op == "load" and node.literal in self.written}
        for slot, node in stores.items():
            after = max(known.get(node, -1), read.get(slot, -1))
            parts[max(after, 0) // size].stores.setdefault(nodes[after] if after >= 0 else None, {})[slot] = node
        return parts

    def text(self) -> str:
        body, functions = _Block(self), []
        for i, part in enumerate(self.parts):
            if part.only_if:
                body.lines += [f"br i1 {body.any(part.only_if)}, label %part{i}, label %after{i}", f"part{i}:"]
            block = _Block(self) if self.is_cut else body.branch(local=part.only_if is not None)
            block.run(part)
            if self.is_cut:
                functions.append(define(f"internal void @{self.name}.{i}", block.lines))
                body.lines.append(f"call void @{self.name}.{i}(ptr %slots, ptr %results)")
            if part.only_if:
                body.lines += [f"br label %after{i}", f"after{i}:"]
        if self.program.then:
            body.call_if(body.operand(self.program.then[0]), self.program.then[1])
        if self.program.until:
            body.repeat_until(body.operand(self.program.until))
        return "\n".join([*functions, define(f"void @{self.name}", body.lines)])


def _depth_first(nodes: Sequence[Node], roots: Sequence[Node]) -> list[Node]:
    """Return the nodes in an order that uses each value soon after it is made, so that few pass between parts."""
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


class _Block(Code):
    """Instructions in sequence, and the values that they have named."""

    def __init__(self, function: StraightFunction) -> None:
        super().__init__()
        self.function = function
        self.names: dict[Node, str] = {}
        self.arrays: dict[int, str] = {}  # their addresses, by the slots that hold them

    def branch(self, local: bool) -> "_Block":
        """Return a block that goes on from this one. If it is `local`, later instructions cannot use its values."""
        block = _Block(self.function)
        block.lines, block.names = self.lines, dict(self.names) if local else self.names
        return block

    def run(self, part: _Stretch) -> None:
        for node in part.nodes:
            if node.op == "load":
                self.names[node] = self.read(self.address(int(node.literal)))
            elif node in self.function.first_rows:
                self._multiply(self.function.matrices[node])
            elif node not in self.function.matrices:
                operands = [self.operand(arg) for arg in node.args]
                self.names[node] = self.add(template(node.op, len(operands)), *operands)
            if node in self.function.passed:
                self.write(self.address(self.function.passed[node]), self.names[node], kind(node))
            self._store(part.stores.get(node, {}))
        self._store(part.stores.get(None, {}))

    def _multiply(self, matrix: SharedMatrix) -> None:
        for slot, node in enumerate(matrix.operands, matrix.first_operand):
            self.write(self.address(slot), self.operand(node))
        for block in matrix.blocks:
            places = self._cell(block.cells), self.address(matrix.first_operand), self.address(block.results)
            self.lines.append(block_call(block.pairs, *places, len(matrix.operands)))

    def _cell(self, offset: int) -> str:
        return self.add(f"{{r}} = getelementptr i8, ptr %slots, i64 {offset}")

    def _store(self, stores: Stores) -> None:
        for slot, node in stores.items():
            self.write(self.address(slot, "%results"), self.operand(node))

    def any(self, mask: Node) -> str:
        return self.in_any_lane(self.operand(mask))

    def operand(self, node: Node) -> str:
        if node.op == "const":
            return constant(node.literal)
        if node in self.function.reloaded:
            return self._load(node)
        if node not in self.names:
            self.names[node] = self._load(node)
        return self.names[node]

    def _load(self, node: Node) -> str:
        function = self.function
        if node in function.cells:
            return self.read_spread(self._cell(function.cells[node]))
        if node in function.matrices:
            return self.read(self.address(function.matrices[node].results[node]))
        slot = function.passed.get(node) or function.program.ready.get(node) or int(node.literal)
        if slot not in function.elements:
            return self.read(self.address(slot), kind(node))
        pointer, index = function.elements[slot]
        if pointer not in self.arrays:
            self.arrays[pointer] = self.read(self.address(pointer), "ptr")
        return self.read(self.address(index, self.arrays[pointer]))
