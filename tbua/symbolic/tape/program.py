"""A tape run on many draws. Steps of one kind that do not wait for each other share a NumPy call."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from tbua.symbolic.tape.tape import Node, Operation, Tape

Rows = slice | np.ndarray

# A pass holds every step's value in some draws: enough draws to hide the cost of the calls, in bounded memory.
_VALUES_FOR_EACH_CALL = 8_000
_MOST_VALUES = 6_000_000
_MOST_ROWS_IN_A_CALL = 512


class Program:
    """The values of some nodes. No draw's result depends on the other draws."""

    def __init__(self, tape: Tape, outputs: Sequence[Node]) -> None:
        levels: dict[Node, int] = {}
        groups: dict[tuple[int, Operation], list[Node]] = defaultdict(list)
        numbers, inputs = list[Node](), list[Node]()
        for node in tape.needed_for(outputs):
            operation, *operands = tape.steps[node]
            levels[node] = 1 + max(map(levels.__getitem__, operands)) if operands else 0
            (groups[levels[node], operation] if operands else numbers if node in tape.numbers else inputs).append(node)
        ordered = sorted(groups.items(), key=lambda group: group[0][0])
        row_of = {node: row for row, node in enumerate(chain(numbers, inputs, *(nodes for _, nodes in ordered)))}

        self.inputs: list[str] = [tape.steps[node][0] for node in inputs]
        self._numbers = np.array([tape.numbers[node] for node in numbers])[:, None]
        self._calls: list[tuple[Operation, list[Rows], slice]] = []
        for (_, operation), nodes in ordered:
            for first in range(0, len(nodes), _MOST_ROWS_IN_A_CALL):
                part = nodes[first : first + _MOST_ROWS_IN_A_CALL]
                columns = zip(*(tape.steps[node][1:] for node in part), strict=True)
                sources = [_rows([row_of[x] for x in column]) for column in columns]
                self._calls.append((operation, sources, slice(row_of[part[0]], row_of[part[-1]] + 1)))
        self._outputs = np.array([row_of[abs(node)] for node in outputs], dtype=np.intp)
        self._negated = np.flatnonzero([node < 0 for node in outputs])
        self._size = max(len(row_of), 1)
        self._draws = max(1, min(_VALUES_FOR_EACH_CALL * (len(self._calls) + 8), _MOST_VALUES) // self._size)

    def __call__(self, values: Mapping[str, Any], draws: int) -> np.ndarray:
        """[output, draw]. Each input has one value, or one for each draw."""
        given = np.empty((len(self.inputs), draws))
        for row, name in enumerate(self.inputs):
            given[row] = values[name]
        return self.on_rows(given)

    def on_rows(self, given: np.ndarray) -> np.ndarray:
        """The same, from [input, draw] in the order of `inputs`."""
        found = np.empty((len(self._outputs), given.shape[1]))
        table = np.empty((self._size, 0))
        with np.errstate(all="ignore"):
            for first in range(0, given.shape[1], self._draws):
                part = given[:, first : first + self._draws]
                if table.shape[1] != part.shape[1]:
                    table = np.empty((self._size, part.shape[1]))
                    table[: len(self._numbers)] = self._numbers
                table[len(self._numbers) : len(self._numbers) + len(part)] = part
                self._run(table)
                found[:, first : first + self._draws] = table.take(self._outputs, axis=0)
        found[self._negated] *= -1
        return found

    def _run(self, table: np.ndarray) -> None:
        for operation, sources, target in self._calls:
            operands = [table[rows] if isinstance(rows, slice) else table.take(rows, axis=0) for rows in sources]
            if isinstance(operation, np.ufunc):
                operation(*operands, out=table[target])
            else:
                table[target] = operation(*operands)


def _rows(rows: list[int]) -> Rows:
    """A slice where one will do, since it copies nothing. A single row is broadcast."""
    first, stride = rows[0], rows[1] - rows[0] if len(rows) > 1 else 0
    if stride >= 0 and all(row == first + i * stride for i, row in enumerate(rows)):
        return slice(first, rows[-1] + 1, stride or 1)
    return np.array(rows, dtype=np.intp)
