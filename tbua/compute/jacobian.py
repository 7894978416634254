"""Expressions with their derivatives, for many evaluations."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import sympy as sp

from tbua.compute.evaluator import GraphEvaluator
from tbua.compute.graph import Node
from tbua.compute.recording import Recorder
from tbua.compute.simplifying import SimplifyingGraph
from tbua.compute.slopes import Slopes
from tbua.expressions.numeric import Values
from tbua.model.model import Model


class Jacobian:
    """Some nodes, and their derivatives by the `variables`: compartments, parameters or both."""

    def __init__(
        self,
        graph: SimplifyingGraph,
        nodes: Sequence[Node],
        gradients: Iterable[Mapping[str, Node]],
        variables: Sequence[str],
    ) -> None:
        column = {name: j for j, name in enumerate(variables)}
        entries = {i * len(column) + column[x]: node for i, row in enumerate(gradients) for x, node in row.items()}
        self._shape, self._places = (len(nodes), len(variables)), np.array(list(entries), dtype=np.intp)
        outputs = [*nodes, *entries.values()]
        self._evaluator, self._reads = GraphEvaluator(graph, outputs), graph.inputs_of(outputs)

    @classmethod
    def of(cls, expressions: Iterable[sp.Expr], variables: Sequence[str], model: Model | None = None) -> "Jacobian":
        """Differentiate expressions, which may read the definitions and tables of a `model`."""
        record, expressions = Recorder(SimplifyingGraph(), model), list(expressions)
        gradients = Slopes(record, variables).gradients(expressions)
        return cls(record.graph, list(map(record, expressions)), gradients, variables)

    def __call__(self, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """Return the values [..., node] and the derivatives [..., node, variable], where `values` broadcast."""
        shape = np.broadcast_shapes(*{np.shape(value) for value in values.values()})
        if len(shape) > 1:
            values = {name: np.broadcast_to(values[name], shape).reshape(-1) for name in self._reads}
        numbers, rows = self._evaluator(values, math.prod(shape)).T, self._shape[0]
        derivatives = np.zeros((len(numbers), math.prod(self._shape)))
        derivatives[:, self._places] = numbers[:, rows:]
        return numbers[:, :rows].reshape(*shape, rows), derivatives.reshape(*shape, *self._shape)
