"""LU factors of a sparse matrix of graph nodes, with the pivots fixed when the kernel is built."""

from collections.abc import Sequence

from tbua.simulators.ode.codegen.graph import Node, balanced


class Factors:
    """Pivots lie on the diagonal, in Markowitz's order for little fill-in.

    A short enough step makes every pivot positive, so lanes with another are `unsound` and retry.
    """

    def __init__(self, matrix: Sequence[dict[int, Node]]) -> None:
        rows = {i: dict(row) for i, row in enumerate(matrix)}
        columns = {j: {i for i in rows if j in rows[i]} for j in rows}
        self._eliminations: list[tuple[int, Node, dict[int, Node], dict[int, Node]]] = []
        bad_pivots = []
        while rows:
            pivot = min(rows, key=lambda i: (len(rows[i]) - 1) * (len(columns[i]) - 1))
            upper = rows.pop(pivot)
            for j in upper:
                columns[j].discard(pivot)
            diagonal = upper.pop(pivot)
            inverse = 1 / diagonal
            lower = {i: rows[i].pop(pivot) * inverse for i in sorted(columns.pop(pivot))}
            for i, multiplier in lower.items():
                for j, cell in upper.items():
                    rows[i][j] = rows[i].get(j, cell.graph.node(0)) - multiplier * cell
                    columns[j].add(i)
            # The row is scaled once, so that no solve has to wait for that multiplication.
            self._eliminations.append((pivot, inverse, lower, {j: cell * inverse for j, cell in upper.items()}))
            bad_pivots.append(diagonal <= 0)
        self.unsound = balanced(Node.__or__, bad_pivots)

    def solve(self, right_side: Sequence[Node]) -> list[Node]:
        x = list(right_side)
        for pivot, _, lower, _ in self._eliminations:
            for i, multiplier in lower.items():
                x[i] = x[i] - multiplier * x[pivot]
        for pivot, inverse, _, upper in reversed(self._eliminations):
            x[pivot] = x[pivot] * inverse
            for j in sorted(upper, key=lambda j: x[j].id):  # the unknown that is ready last comes last
                x[pivot] = x[pivot] - upper[j] * x[j]
        return x
