"""LU factors of a sparse matrix of graph nodes, with the pivots fixed when the kernel is built."""

import heapq
from collections.abc import Callable, Sequence

from tbua.compute.graph import GraphTooLarge, Node, balanced

_MOST_PRODUCTS = 8_000_000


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


class LargeFactors:
    """The same factors, with each cell as one sum of products. `least_pivot` must be positive."""

    def __init__(self, matrix: Sequence[dict[int, Node]]) -> None:
        graph = self._graph = matrix[0][0].graph
        one, products = graph.node(1), 0
        rows = {i: {j: [(one, cell)] for j, cell in row.items()} for i, row in enumerate(matrix)}
        columns: dict[int, set[int]] = {j: set() for j in rows}
        for i, row in rows.items():
            for j in row:
                columns[j].add(i)

        def fill(i: int) -> tuple[int, int]:
            return (len(rows[i]) - 1) * (len(columns[i]) - 1), i

        # The cells of L and U are kept negated, so that a solve only adds.
        self._lower: list[dict[int, Node]] = [{} for _ in rows]
        self._upper: list[tuple[int, Node, dict[int, Node]]] = []
        candidates, diagonals = sorted(map(fill, rows)), []
        while rows:
            cost, pivot = heapq.heappop(candidates)
            if pivot not in rows or cost != fill(pivot)[0]:
                continue
            if (products := products + cost) > _MOST_PRODUCTS:
                raise GraphTooLarge
            upper = {j: graph.dot(pairs) for j, pairs in rows.pop(pivot).items()}
            for j in upper:
                columns[j].discard(pivot)
            diagonals.append(upper.pop(pivot))
            inverse, below = 1 / diagonals[-1], sorted(columns.pop(pivot))
            for i in below:
                row = rows[i]
                multiplier = self._lower[i][pivot] = graph.dot(row.pop(pivot)) * -inverse
                for j, cell in upper.items():
                    row.setdefault(j, []).append((multiplier, cell))
            for j in upper:
                columns[j].update(below)
            self._upper.append((pivot, inverse, {j: cell * -inverse for j, cell in upper.items()}))
            for i in {*below, *upper}:
                heapq.heappush(candidates, fill(i))
        self.least_pivot = balanced(Node.at_most, diagonals)

    def cells(self) -> list[Node]:
        """What a solve reads."""
        lower = [cell for row in self._lower for cell in row.values()]
        upper = [cell for _, inverse, row in self._upper for cell in (inverse, *row.values())]
        return list(dict.fromkeys(lower + upper))

    def solve(self, right_side: Sequence[Node], read: Callable[[Node], Node]) -> list[Node]:
        """`read` finds a cell where the factorisation left it."""
        graph, x = self._graph, list(right_side)

        def update(i: int, own: Node, row: dict[int, Node]) -> None:
            pairs = [(own, x[i]), *((read(cell), x[j]) for j, cell in row.items())]
            x[i] = graph.dot([pair for pair in pairs if not pair[1].equals(0)])

        for pivot, _, _ in self._upper:
            update(pivot, graph.node(1), self._lower[pivot])
        for pivot, inverse, row in reversed(self._upper):
            update(pivot, read(inverse), row)
        return x
