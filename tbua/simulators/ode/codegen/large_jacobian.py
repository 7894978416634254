"""The matrix of a large model's stiff step: sparse factors, and a dense system for its contact matrices.

Call the rows of those matrices z. With z given, the other unknowns follow from a sparse solve, and they give z again.
So z solves a small dense system (the Schur complement), and no cell of a contact matrix enters the factors.
"""

from tbua.compute.derivatives import (
    TIME_DIRECTION,
    Tangent,
    along_row,
    chained_tangents,
    row_of,
)
from tbua.compute.graph import Node, ancestors, balanced, where
from tbua.compute.lu import SparseLU
from tbua.simulators.ode.codegen.equations import Equations, Nodes
from tbua.simulators.ode.codegen.methods import MOST_PRODUCTS, Linearized, directions, step_matrix

# Many more rows than columns are many small matrices, such as one in each patch, which the sparse factors keep apart.
_MOST_ROWS_PER_COLUMN = 4


def linearize_large(equations: Equations, t: Node, h: Node, start: Nodes) -> Linearized:
    lengths, routines, made = equations.lengths, equations.routines, list[_Matrix]()

    def factorize(times: Nodes, states: Nodes) -> list[Node]:
        slopes = equations.single_slopes(times[0], states)
        # An integrand that is undefined must not reach the states through the dense system.
        matrix = _Matrix(slopes, _dense_rows(slopes[: len(states)]), directions(times[0], states), times[1])
        made.append(matrix)
        least_pivot = balanced(Node.at_most, list(matrix.factors.pivots.values()))
        return [*slopes, *matrix.drifts, where(least_pivot <= 0, 1, 0), *matrix.cells]

    found = equations.call("factorize", factorize, [t, h], start[:1], lengths=lengths * 2)
    (matrix,), count = made, len(lengths)
    slopes, drifts, bad_pivot = found[:count], found[count : 2 * count], found[2 * count]
    matrix.stored = {
        cell: equations.load(int(x.literal)) for cell, x in zip(matrix.cells, found[2 * count + 1 :], strict=True)
    }
    if not matrix.rows:
        return Linearized(
            slopes, drifts, lambda side: equations.call("solve", matrix.solve, side, (), lengths=lengths), bad_pivot > 0
        )

    least_pivot = routines.factorize_dense(len(matrix.rows), matrix.dense_product, after=bad_pivot)

    def solve(side: Nodes) -> list[Node]:
        (dense_side,) = equations.call("dense_side", matrix.dense_side, side, lengths=[len(matrix.rows)])
        z = routines.solve_dense(dense_side, after=least_pivot)
        return equations.call("solve", matrix.solve, side, [z], lengths=lengths)

    return Linearized(slopes, drifts, solve, (bad_pivot > 0) | (least_pivot <= 0))


def _dense_rows(slopes: Nodes) -> list[Node]:
    rows = [node for node in ancestors(slopes, stop=lambda node: node.steady) if node.op == "row"]
    columns = max((len(row.args) // 2 for row in rows), default=0)
    return rows if len(rows) <= _MOST_ROWS_PER_COLUMN * columns else []


class _Matrix:
    """The factorised matrix of a step, on single values. Its unknowns are the values, then the links, then z."""

    def __init__(self, slopes: Nodes, rows: Nodes, seeds: dict[Node, Tangent], h: Node) -> None:
        self.graph, self.rows = h.graph, rows
        chain = chained_tangents(slopes, seeds, first_link=len(slopes), rows=self.rows)
        self._operands = {operand: _without_time(tangent) for operand, tangent in chain.operands.items()}
        matrix, self.drifts = step_matrix(chain.outputs, h)
        for link in chain.links:
            matrix.append({j: -cell for j, cell in _without_time(link).items()} | {len(matrix): self.graph.node(1)})
        self._from_z = [{j: -row.pop(j) for j in list(row) if j < 0} for row in matrix]
        self.factors = SparseLU(self.graph, dict(enumerate(matrix)), MOST_PRODUCTS)
        others = [cell for tangent in (*self._from_z, *self._operands.values()) for cell in tangent.values()]
        # What the solves read from where the factorisation left it, and the nodes that load it from there.
        self.cells = [cell for cell in dict.fromkeys([*self.factors.cells(), *others]) if not cell.steady]
        self.stored: dict[Node, Node] = {}

    def solve(self, side: Nodes, z: Nodes) -> list[Node]:
        return self._sparse_solve(side, z)[: len(side)]

    def dense_side(self, side: Nodes) -> list[Node]:
        return self._rows_after(side, [self.graph.node(0)] * len(self.rows))

    def dense_product(self, z: Nodes) -> list[Node]:
        return [own - again for own, again in zip(z, self._rows_after((), z), strict=True)]

    def _read(self, cell: Node) -> Node:
        return self.stored.get(cell, cell)

    def _products(self, tangent: Tangent, x: Nodes, z: Nodes) -> list[tuple[Node, Node]]:
        pairs = [(self._read(cell), x[j] if j >= 0 else z[row_of(j)]) for j, cell in tangent.items()]
        return [pair for pair in pairs if not pair[1].equals(0)]

    def _sparse_solve(self, side: Nodes, z: Nodes) -> list[Node]:
        one = self.graph.node(1)
        sides = [
            self.graph.dot([(one, own) for own in side[i : i + 1]] + self._products(tangent, (), z))
            for i, tangent in enumerate(self._from_z)
        ]
        solution = self.factors.solve(dict(enumerate(sides)), self._read)
        return [solution.get(i, self.graph.node(0)) for i in range(len(sides))]

    def _rows_after(self, side: Nodes, z: Nodes) -> list[Node]:
        x = self._sparse_solve(side, z)
        changes = {
            operand: self.graph.dot(self._products(tangent, x, z)) for operand, tangent in self._operands.items()
        }
        return [along_row(row, changes) for row in self.rows]


def _without_time(tangent: Tangent) -> Tangent:
    return {j: cell for j, cell in tangent.items() if j != TIME_DIRECTION}
