"""Many written-out expressions with their sparse derivatives, for many evaluations."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from tbua.compute.tape.program import Program
from tbua.compute.tape.recording import Recorder
from tbua.compute.tape.slopes import Slopes
from tbua.compute.tape.tape import Tape
from tbua.expressions.numeric import Values
from tbua.model.model import Model


class SparseJacobian:
    """Entry k is the derivative of expression `rows[k]` by variable `columns[k]`."""

    def __init__(self, expressions: Sequence[sp.Expr], variables: Sequence[str]) -> None:
        record = Recorder(Tape(), Model("", {}, {}))
        place = {name: i for i, name in enumerate(variables)}
        gradients = Slopes(record, variables).gradients(expressions)
        entries = [(i, place[x.name], node) for i, row in enumerate(gradients) for x, node in row.items()]
        self.rows, self.columns, nodes = np.array(entries, dtype=np.intp).reshape(-1, 3).T
        self._program = Program(record.tape, [*map(record, expressions), *nodes.tolist()])
        self._count = len(expressions)

    def __call__(self, values: Values, points: int) -> tuple[np.ndarray, np.ndarray]:
        """The values [expression, point] and the entries [entry, point]."""
        numbers = self._program(values, points)
        return numbers[: self._count], numbers[self._count :]
