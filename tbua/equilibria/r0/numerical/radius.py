"""The spectral radius of W·V⁻¹·U in each draw, for each strain by itself."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from threading import Lock
from typing import TYPE_CHECKING

import numpy as np

from tbua.collection import collection_paused
from tbua.compute.evaluator import GraphEvaluator
from tbua.compute.graph import GraphTooLarge, Node
from tbua.compute.lu import SparseLU
from tbua.equilibria.matrices import eigenvalues, spectral_radius
from tbua.equilibria.r0.base import NEGATIVE_RATE, NO_EXIT, Faults
from tbua.equilibria.r0.numerical.matrices import (
    MOST_PRODUCTS,
    ChannelStrain,
    Matrices,
    NodeMatrix,
    Vector,
    entries,
    factorised,
    within,
)
from tbua.equilibria.r0.numerical.power_iteration import PowerIteration
from tbua.equilibria.roots import select
from tbua.expressions.numeric import Values
from tbua.symbolic.algebra.graphs import strong_components
from tbua.symbolic.algebra.signs import ROUNDING

if TYPE_CHECKING:
    from tbua.equilibria.r0.numerical.sparse import SparseMatrices

_MOST_CHANNELS = 128  # for which the matrix is formed; with more, Arnoldi's method only applies it
_IN_CACHE = 2**16  # matrix entries
_VALUES_AT_ONCE = 4_000_000


class Radius:
    """Finds each strain's spectral radius by power iteration, or else from the dense or sparse matrix itself.

    The matrix is formed only for draws in which the iteration is slow, or a sign is in doubt.
    """

    def __init__(self, matrices: Matrices) -> None:
        self._matrices = matrices
        self._recording = Lock()  # threads share the graph
        graph = {name: list(row) for name, row in (*matrices.moves.items(), *matrices.exposure.items())}
        for channel, row in matrices.entry.items():
            for name in row:
                graph[name].append(channel)
        self.strains: list[ChannelStrain] = []
        self._idle: dict[str, dict[str, Node]] = {}  # V within each group of compartments that is in no strain
        for names in strong_components(graph):
            channels, compartments = ([x for x in names if x in part] for part in (matrices.entry, matrices.moves))
            if channels and compartments:
                self.strains.append(ChannelStrain(channels, compartments))
            else:
                self._idle |= within(matrices.moves, compartments, compartments)
        self._solver: SparseLU[str] | None = None  # of V within the strains
        with suppress(GraphTooLarge):
            moves = (within(matrices.moves, strain.compartments, strain.compartments) for strain in self.strains)
            solver, least = factorised(matrices.graph, {name: row for matrix in moves for name, row in matrix.items()})
            self._least_pivots = least, factorised(matrices.graph, self._idle)[1]
            self._solver = solver

    @cached_property
    def reads(self) -> frozenset[str]:
        """The inputs that can change a radius."""
        parts = (matrix for strain in self.strains for matrix in self._parts(strain))
        return self._matrices.graph.inputs_of(entries(*parts))

    def _parts(self, strain: ChannelStrain) -> tuple[NodeMatrix, NodeMatrix, NodeMatrix]:
        matrices, names = self._matrices, strain.compartments
        exposure, entry = (within(matrix, strain.channels, names) for matrix in (matrices.exposure, matrices.entry))
        return exposure, entry, within(matrices.moves, names, names)

    def _checks(self, exposures: Sequence[Node]) -> list[Node]:
        """Return the least rate, and the least pivots within and outside the strains."""
        matrices = self._matrices
        rates = [*exposures, *entries(matrices.entry)]
        rates += [-x for i, row in matrices.moves.items() for j, x in row.items() if i != j]
        return [matrices.graph.least(rates), *self._least_pivots]

    @cached_property
    def _iteration(self) -> PowerIteration | None:
        if not (self._solver and self.strains):
            return None
        with collection_paused():
            checks = self._checks(self._matrices.exposure_factors())
            return PowerIteration(self._matrices, self.strains, self._solver, checks)

    @cached_property
    def _recorded(self) -> tuple[GraphEvaluator, list[tuple[np.ndarray, np.ndarray]]] | None:
        """An evaluator of three checks and the entries of W and V⁻¹·U, and the places of those among its outputs."""
        if not self._solver or any(len(strain.channels) > _MOST_CHANNELS for strain in self.strains):
            return None
        matrices, parts = self._matrices, [self._parts(strain) for strain in self.strains]
        graph, outputs, most_nodes = matrices.graph, dict[Node, int](), len(matrices.graph) + 2 * MOST_PRODUCTS

        def places(rows: Sequence[Vector], columns: Sequence[str]) -> np.ndarray:
            nodes = [[row.get(name, graph.zero) for name in columns] for row in rows]
            return np.array([[outputs.setdefault(node, len(outputs)) for node in row] for row in nodes])

        factors = []
        for exposure, entry, _ in parts:
            infectious = list(dict.fromkeys(name for row in exposure.values() for name in row))
            times = [self._solver.solve(row) for row in entry.values() if len(graph) < most_nodes]
            if len(times) < len(entry):
                return None
            factors.append((places(list(exposure.values()), infectious), places(times, infectious).T))
        checks = self._checks(entries(matrices.exposure))
        return GraphEvaluator(graph, [*outputs, *checks]), factors

    @cached_property
    def _sparse(self) -> "SparseMatrices":
        from tbua.equilibria.r0.numerical.sparse import SparseMatrices  # SciPy is slow to import

        return SparseMatrices(self._matrices, self.strains, list(self._idle))

    @property
    def draws_at_once(self) -> int:
        return min(8_192, 1 + _VALUES_AT_ONCE // (1 + len(self._matrices.moves)))

    def __call__(self, values: Values, draws: int) -> tuple[list[np.ndarray], Faults]:
        radii, settled = np.empty((len(self.strains), draws)), np.zeros(draws, dtype=bool)
        with self._recording:
            iteration = self._iteration
        if iteration:
            radii, settled, (least_rate, least_pivot, least_idle_pivot) = iteration(values, draws)
            settled &= (least_rate >= 0) & (least_pivot > ROUNDING) & (least_idle_pivot >= -ROUNDING)
        faults = {reason: np.zeros(draws, dtype=bool) for reason in (NEGATIVE_RATE, NO_EXIT)}
        left = np.flatnonzero(~settled)
        if left.size:
            with self._recording:
                step = self._matrices_at_once
            for rows in np.split(left, range(step, left.size, step)):
                found, reasons = self._from_matrices(select(values, rows), rows.size)
                radii[:, rows] = np.reshape(found, (-1, rows.size))
                for reason, holds in reasons.items():
                    faults[reason][rows] = holds
        return list(radii), faults

    @cached_property
    def _matrices_at_once(self) -> int:
        if self._recorded is None:
            return 1 + _VALUES_AT_ONCE // len(self._matrices.nodes)
        return 1 + _VALUES_AT_ONCE // (1 + sum(left.size + right.size for left, right in self._recorded[1]))

    def _from_matrices(self, values: Values, draws: int) -> tuple[list[np.ndarray], Faults]:
        with np.errstate(all="ignore"):
            if self._recorded is None:
                return self._sparse.radii(values, draws)
            evaluator, factors = self._recorded
            numbers = evaluator(values, draws)
            least_rate, least_pivot, least_idle_pivot = numbers[-3:]
            negative = least_rate < 0
            if negative.any():
                # It may be rounding, or a negative factor of a positive entry of F.
                rows = np.flatnonzero(negative)
                negative[rows] = self._sparse.has_negative_rate(select(values, rows), len(rows))
            by_draw = numbers.T.copy()
            radii = [_of_products(by_draw, left, right) for left, right in factors]
        return radii, {NEGATIVE_RATE: negative, NO_EXIT: (least_pivot <= ROUNDING) | (least_idle_pivot < -ROUNDING)}


def _of_products(numbers: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return the radius of the product of two matrices, which are given as places in numbers[draw]."""
    step = 1 + _IN_CACHE // left.size
    radii = []
    for first in range(0, len(numbers), step):
        part = numbers[first : first + step]
        products = part.take(left, axis=1) @ part.take(right, axis=1)
        radius = products[:, 0, 0] if len(left) == 1 else spectral_radius(products)
        # A channel with a negative sign flips a row and its column.
        if (mixed := products.reshape(len(part), -1).min(axis=1) < 0).any():
            radius[mixed] = np.abs(eigenvalues(products[mixed])).max(axis=1)
        radii.append(radius)
    return np.concatenate(radii)
