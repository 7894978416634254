"""LU factors of a sparse matrix of graph nodes, for a stiff step and for R0. `llvm/dense_lu.py` has the dense ones."""

import heapq
from collections.abc import Callable, Mapping
from typing import Generic, TypeVar

from tbua.compute.graph import Graph, GraphTooLarge, Node

RowKey = TypeVar("RowKey", bound=int | str)


class SparseLU(Generic[RowKey]):
    """The factors of a square matrix, given by rows without its zeros. Raises GraphTooLarge beyond `most_products`.

    The pivots lie on the diagonal, in Markowitz's order for little fill-in. That suits an M-matrix and the matrix of a
    short enough step, whose `pivots` are all positive: the caller checks that they are.
    """

    def __init__(self, graph: Graph, matrix: Mapping[RowKey, Mapping[RowKey, Node]], most_products: int) -> None:
        self._graph: Graph = graph
        one, products = graph.node(1), 0
        # Each cell is a list of products, which becomes one operation once it is complete.
        rows = {i: {j: [(one, cell)] for j, cell in row.items()} for i, row in matrix.items()}
        columns: dict[RowKey, set[RowKey]] = {j: set() for j in rows}
        for i, row in rows.items():
            row.setdefault(i, [])
            for j in row:
                columns[j].add(i)

        def fill(i: RowKey) -> tuple[int, int, RowKey]:
            # Of equals, the pivot with the least below it: a row of U is scaled for nothing, and one of L is not.
            return (len(rows[i]) - 1) * (len(columns[i]) - 1), len(columns[i]), i

        self.pivots: dict[RowKey, Node] = {}
        # The cells of L and U are kept negated, so that a solve only adds.
        self._lower: dict[RowKey, dict[RowKey, Node]] = {i: {} for i in rows}
        self._upper: list[tuple[RowKey, Node, dict[RowKey, Node]]] = []
        candidates = sorted(map(fill, rows))
        while rows:
            cost, _, pivot = heapq.heappop(candidates)
            if pivot not in rows or cost != fill(pivot)[0]:
                continue
            if (products := products + cost) > most_products:
                raise GraphTooLarge
            upper = {j: graph.dot(pairs) for j, pairs in rows.pop(pivot).items()}
            for j in upper:
                columns[j].discard(pivot)
            self.pivots[pivot] = upper.pop(pivot)
            inverse, below = 1 / self.pivots[pivot], sorted(columns.pop(pivot))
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

    def cells(self) -> list[Node]:
        """Return the nodes that a solve reads."""
        lower = [cell for cells in self._lower.values() for cell in cells.values()]
        upper = [cell for _, inverse, row in self._upper for cell in (inverse, *row.values())]
        return list(dict.fromkeys(lower + upper))

    def solve(
        self, side: Mapping[RowKey, Node], read: Callable[[Node], Node] = lambda cell: cell
    ) -> dict[RowKey, Node]:
        """Return the x with matrix·x = side, without its zeros. `read` finds a cell where another program left it."""
        graph, x = self._graph, {i: node for i, node in side.items() if not node.equals(0)}

        def update(i: RowKey, own: Node, row: dict[RowKey, Node]) -> None:
            # The unknown that is ready last comes last, so that the others do not wait for it.
            known = sorted([j for j in row if j in x], key=lambda j: x[j].id)
            if pairs := ([(own, x[i])] if i in x else []) + [(read(row[j]), x[j]) for j in known]:
                x[i] = graph.dot(pairs)

        one = graph.node(1)
        for pivot, _, _ in self._upper:
            update(pivot, one, self._lower[pivot])
        for pivot, inverse, row in reversed(self._upper):
            update(pivot, read(inverse), row)
        return x
