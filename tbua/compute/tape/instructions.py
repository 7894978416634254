"""Steps of a tape as the player's instructions. A row is used again after its last reader, so few are needed."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tbua.compute.tape import player
from tbua.compute.tape.tape import Node, Tape, Weighted


@dataclass(frozen=True)
class Loop:
    """Steps that are repeated in each draw while `going` is positive there. The outputs are those of its last pass.

    Every step that reads a variable is one that the player knows.
    """

    variables: Mapping[Node, tuple[Node, Node]]  # for each input that changes, its first value and its next
    going: Node
    most_passes: int

    @property
    def nodes(self) -> list[Node]:
        return [self.going, *self.variables, *(node for pair in self.variables.values() for node in pair)]


def is_playable(operation: object) -> bool:
    return type(operation) is Weighted or operation in player.CODES


class Instructions:
    """For the `outputs`, from the values of the `known` nodes. No node that they name is negative."""

    def __init__(self, tape: Tape, outputs: Sequence[Node], known: Container[Node], loop: Loop | None = None) -> None:
        self.reads: list[Node] = []  # the known nodes that it needs
        self._tape, self._known = tape, known
        self._code: list[int] = []
        self._numbers: list[float] = []
        self._terms: list[int] = []
        self._rows: dict[Node, int] = {}
        self._free: list[int] = []
        self._size = 0
        self._places = {node: place for place, node in enumerate(outputs)}
        needed = tape.needed_for([*outputs, *(loop.nodes if loop else ())], known)
        steps = {node: tape.steps[node][1:] for node in needed if node not in known and len(tape.steps[node]) > 1}
        if loop is None:
            self._steps(steps, kept=())
        else:
            self._with_loop(steps, loop)
        for node in outputs:
            if node not in steps and node not in self._rows:
                self._free.append(self._load(node))
        self._code += (player.END, 0, 0, 0)
        self._arrays = np.array(self._code, np.int32), np.array(self._numbers, float), np.array(self._terms, np.int32)
        del self._code, self._numbers, self._terms

    def __call__(self, given: np.ndarray) -> np.ndarray:
        """[output, draw], from [read, draw]."""
        found = np.empty((len(self._places), given.shape[1]))
        if found.size:
            player.play(*self._arrays, self._size, given, found)
        return found

    def _with_loop(self, steps: Mapping[Node, Sequence[Node]], loop: Loop) -> None:
        changing = set(loop.variables)
        for node, operands in steps.items():
            if not changing.isdisjoint(operands):
                changing.add(node)
        body = {node: operands for node, operands in steps.items() if node in changing}
        kept = {x for operands in body.values() for x in operands if x not in body}.union(loop.nodes)
        self._steps({node: operands for node, operands in steps.items() if node not in body}, kept)
        for node in sorted(kept - changing - self._rows.keys()):
            self._load(node)
        for variable, (first, _) in loop.variables.items():
            self._code += (player.COPY, self._new_row(variable), self._rows[first], 0)
        start = len(self._code) // 4
        for variable in loop.variables:
            self._write(variable)
        self._steps(body, kept)
        going = self._rows[loop.going]
        for variable, (_, following) in loop.variables.items():
            self._code += (player.UPDATE, self._rows[variable], self._rows[following], going)
        self._code += (player.REPEAT, going, start, loop.most_passes)

    def _steps(self, steps: Mapping[Node, Sequence[Node]], kept: Container[Node]) -> None:
        rows = self._rows
        last_readers = {operand: node for node, operands in steps.items() for operand in operands}
        for node, operands in steps.items():
            sources = [rows[x] if x in rows else self._load(x) for x in operands]
            for operand in operands:
                if last_readers[operand] == node and operand not in kept:
                    last_readers[operand] = -1
                    self._free.append(rows[operand])
            operation, target = self._tape.steps[node][0], self._new_row(node)
            if type(operation) is Weighted:
                self._code += (player.WEIGHTED, target, len(self._terms), len(self._terms) + len(sources))
                self._numbers += operation.weights
                self._terms += sources
            else:
                self._code += (player.CODES[operation], target, sources[0], sources[-1])
            if node in self._places:
                self._write(node)
                if node not in last_readers and node not in kept:
                    self._free.append(target)

    def _load(self, node: Node) -> int:
        """A number or a known node, just before its first reader."""
        row = self._new_row(node)
        if node in self._known:
            self._code += (player.READ, row, len(self.reads), 0)
            self.reads.append(node)
        else:
            self._code += (player.NUMBER, row, len(self._numbers), 0)
            self._numbers.append(self._tape.numbers[node])
            self._terms.append(0)
        self._write(node)
        return row

    def _write(self, node: Node) -> None:
        if node in self._places:
            self._code += (player.WRITE, self._rows[node], self._places[node], 0)

    def _new_row(self, node: Node) -> int:
        if not self._free:
            self._free.append(self._size)
            self._size += 1
        self._rows[node] = row = self._free.pop()
        return row
