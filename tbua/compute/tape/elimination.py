"""Sparse Gaussian elimination, recorded on a tape. It does not pivot, as suits an M-matrix."""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence

from tbua.compute.tape.tape import ONE, ZERO, Node, Tape, share
from tbua.symbolic.algebra.graphs import strong_components

Vector = Mapping[str, Node]  # without the zeros
Matrix = Mapping[str, Vector]  # by rows

_MOST_STEPS = 250_000


class TooMuchFill(Exception):
    """The matrix is so dense that a library will solve it faster than a tape can record it."""


class Elimination:
    """The LU factors of each strong component of a square matrix. Raises TooMuchFill, as `solve` does."""

    def __init__(self, tape: Tape, matrix: Matrix) -> None:
        self._tape, self._matrix, self._limit = tape, matrix, len(tape.steps) + _MOST_STEPS
        self._groups: list[list[str]] = []  # each in the order of elimination
        self._lower: dict[str, dict[str, Node]] = defaultdict(dict)
        self._upper: dict[str, dict[str, Node]] = {}
        self._inverse_pivots: dict[str, Node] = {}
        self.pivot_shares: list[Node] = []  # each pivot over its diagonal entry's size; all are positive in an M-matrix
        for names in strong_components(matrix):
            self._groups.append(self._factor(names))
        self._group_of = {name: place for place, names in enumerate(self._groups) for name in names}
        self._readers: list[set[int]] = [set() for _ in self._groups]
        for name, row in matrix.items():
            for other in row:
                self._readers[self._group_of[other]].add(self._group_of[name])

    def _factor(self, names: Sequence[str]) -> list[str]:
        tape, members = self._tape, set(names)
        rows = {i: {j: x for j, x in self._matrix[i].items() if j in members} for i in names}
        columns: dict[str, dict[str, None]] = {name: {} for name in names}
        for i, row in rows.items():
            for j in row:
                columns[j][i] = None
        order = []
        while rows:
            # Markowitz's rule: the pivot that can fill the fewest entries.
            name = min(rows, key=lambda x: (len(rows[x]) - 1) * (len(columns[x]) - 1))
            order.append(name)
            self._upper[name] = row = rows.pop(name)
            pivot, diagonal = row.pop(name, ZERO), self._matrix[name].get(name, ZERO)
            self._inverse_pivots[name] = inverse = tape.divide(ONE, pivot)
            self.pivot_shares.append(tape.apply(share, pivot, diagonal))
            for j in row:
                del columns[j][name]
            for i in columns.pop(name):
                if i != name:
                    self._lower[i][name] = factor = tape.multiply(rows[i].pop(name), inverse)
                    for j, entry in row.items():
                        rows[i][j] = tape.add(rows[i].get(j, ZERO), -tape.multiply(factor, entry))
                        columns[j][i] = None
            self._check_size()
        return order

    def solve(self, right: Vector) -> dict[str, Node]:
        """The x with matrix·x = right. Only the components that `right` reaches are visited."""
        solution: dict[str, Node] = {}
        reached = {self._group_of[name] for name in right}
        waiting = sorted(reached)
        while waiting:
            place = heapq.heappop(waiting)
            forward: dict[str, Node] = {}
            for name in self._groups[place]:
                inflow = self._less(right.get(name, ZERO), self._matrix[name], solution)
                forward[name] = self._less(inflow, self._lower[name], forward)
            for name in reversed(self._groups[place]):
                rest = self._less(forward[name], self._upper[name], solution)
                solution[name] = self._tape.multiply(rest, self._inverse_pivots[name])
            for reader in self._readers[place] - reached:
                reached.add(reader)
                heapq.heappush(waiting, reader)
        self._check_size()
        return solution

    def _less(self, start: Node, row: Vector, known: Vector) -> Node:
        return self._tape.total([start, *(-self._tape.multiply(x, known[j]) for j, x in row.items() if j in known)])

    def _check_size(self) -> None:
        if len(self._tape.steps) > self._limit:
            raise TooMuchFill
