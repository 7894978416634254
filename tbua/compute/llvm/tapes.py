"""A long program as a tape: its like operations in groups, each a loop over a table of slots.

Nothing is compiled for it, however long it is. `tape_player.py` has the format.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from tbua.compute.graph import SHARED, Node, ancestors
from tbua.compute.llvm.instructions import LANES
from tbua.compute.llvm.matrices import SharedMatrix, row_groups
from tbua.compute.llvm.tape_player import CODES
from tbua.compute.program import Program, Routines

_SLOT_BYTES = 8 * LANES


class Tapes:
    """The tapes of one kernel, and the slots that they share."""

    def __init__(self, memory: Routines) -> None:
        self.memory = memory
        self.numbers: dict[Node, int] = {}  # slots that must hold a literal number from the start
        self.cells: dict[int, Node] = {}  # the cells of matrices, packed, by their byte offset
        self.spare: list[int] = []
        self._blocks: dict[tuple[Node, ...], int] = {}

    def record(self, program: Program) -> np.ndarray:
        return _Recording(self, program).finish()

    def record_setup(self) -> np.ndarray:
        """Return the tape that packs the matrices of all the others."""
        cells = list(dict.fromkeys(self.cells.values()))
        recording = _Recording(self, Program({}), kept=cells)
        entries = [(offset, recording.offset(cell)) for offset, cell in self.cells.items()]
        recording.add("pack", entries, outward=False)
        return recording.finish()

    def packed(self, cells: tuple[Node, ...]) -> int:
        if cells not in self._blocks:
            first = self._blocks[cells] = self.memory.take(-(-len(cells) // LANES)) * _SLOT_BYTES
            self.cells.update(zip(range(first, first + 8 * len(cells), 8), cells, strict=True))
        return self._blocks[cells]


class _Recording:
    def __init__(self, tapes: Tapes, program: Program, kept: Sequence[Node] = ()) -> None:
        self.tapes, self.program = tapes, program
        self.words: list[int] = []
        self.offsets: dict[Node, int] = {}
        self.held: set[Node] = set()  # those that are in a spare slot
        nodes = ancestors([*program.stores.values(), *kept], stop=program.ready.__contains__)
        loaded = set() if program.is_routine else {node.literal for node in nodes if node.op == "load"}
        nodes = [node for node in nodes if node.args]
        operands = {arg for node in nodes for arg in node.args}

        # A result goes straight to its slot unless something still reads it, or the slot.
        counts, computed = Counter(program.stores.values()), set(nodes) - operands
        self.direct = {
            node: slot
            for slot, node in program.stores.items()
            if node in computed and counts[node] == 1 and node.op != "row" and slot not in loaded
        }
        copied = {slot: node for slot, node in program.stores.items() if node not in self.direct}

        groups = self._grouped(nodes)
        last_read = {arg: i for i, group in enumerate(groups) for node in group for arg in node.args}
        expiring = defaultdict(list)
        for node in set(nodes).difference(copied.values(), kept, self.direct):
            expiring[last_read[node]].append(node)
        for i, group in enumerate(groups):
            self._record(group)
            self._release([node for node in expiring[i] if node in self.held])
        self.add("copy", [(slot * _SLOT_BYTES, self.offset(node)) for slot, node in copied.items()], outward=True)

    def _grouped(self, nodes: Sequence[Node]) -> list[list[Node]]:
        """Group like operations, each as late as it can be, so that values are short-lived."""
        heights: dict[Node, int] = {}
        groups = defaultdict(list)
        for node in reversed(nodes):
            above = heights.setdefault(node, 0) + 1
            for arg in node.args:
                if heights.get(arg, 0) < above:
                    heights[arg] = above
        for node in nodes:
            if node.op != "row":
                groups[heights[node], node.op, len(node.args), node in self.direct, node.pace == SHARED].append(node)
        # A matrix is computed whole when its first row is needed, so its cells, which all runs share, come first.
        both = [*groups.values(), *row_groups(nodes)]
        return sorted(both, key=lambda group: (group[0].pace != SHARED, -max(map(heights.__getitem__, group))))

    def _record(self, group: Sequence[Node]) -> None:
        first, offset = group[0], self.offset
        if first in self.direct:
            self.add(first.op, [(self.direct[n] * _SLOT_BYTES, *map(offset, n.args)) for n in group], outward=True)
        elif first.op != "row":
            self.add(first.op, [(self._hold(node), *map(offset, node.args)) for node in group], outward=False)
        else:
            self._multiply(SharedMatrix(group, self.tapes.memory, self.tapes.packed))

    def _multiply(self, matrix: SharedMatrix) -> None:
        places = enumerate(matrix.operands, matrix.first_operand)
        self.add("copy", [(slot * _SLOT_BYTES, self.offset(node)) for slot, node in places], outward=False)
        for block in matrix.blocks:
            self.words += [CODES["block", block.pairs], len(matrix.operands), 0, block.cells]
            self.words += [matrix.first_operand * _SLOT_BYTES, block.results * _SLOT_BYTES]
        self.offsets |= {row: slot * _SLOT_BYTES for row, slot in matrix.results.items()}

    def add(self, op: str, entries: Sequence[tuple[int, ...]], outward: bool) -> None:
        if entries:
            self.words += [CODES[op, len(entries[0]) - 1], len(entries), outward]
            self.words += [word for entry in entries for word in entry]

    def offset(self, node: Node) -> int:
        if node not in self.offsets:
            if node.op == "const" and node not in self.tapes.numbers:
                self.tapes.numbers[node] = self.tapes.memory.take(1)
            slot = self.tapes.numbers.get(node) or self.program.ready.get(node) or int(node.literal)
            self.offsets[node] = slot * _SLOT_BYTES
        return self.offsets[node]

    def _hold(self, node: Node) -> int:
        self.held.add(node)
        self.offsets[node] = self.tapes.spare.pop() if self.tapes.spare else self.tapes.memory.take(1) * _SLOT_BYTES
        return self.offsets[node]

    def _release(self, nodes: Sequence[Node]) -> None:
        self.held.difference_update(nodes)
        self.tapes.spare += sorted((self.offsets[node] for node in nodes), reverse=True)

    def finish(self) -> np.ndarray:
        self._release(list(self.held))
        # The player reads a group's whole header before it looks at the code.
        return np.array([*self.words, 0, 0, 0], dtype=np.uint32)
