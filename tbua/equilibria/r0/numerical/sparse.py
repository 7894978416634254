"""The next-generation matrix through SciPy's sparse matrices, a draw at a time: for what is too large for a graph."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import block_array, csc_array, eye_array
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

from tbua.compute.evaluator import GraphEvaluator
from tbua.equilibria.r0.base import NEGATIVE_RATE, NO_EXIT, Faults
from tbua.equilibria.r0.numerical.matrices import ChannelStrain, Matrices
from tbua.expressions.numeric import Values
from tbua.symbolic.algebra.signs import ROUNDING

_FEWEST_FOR_ARNOLDI = 24
_RESTARTS, _INVERSE_ITERATIONS = 4, 60


class SparseMatrices:
    def __init__(self, matrices: Matrices, strains: Sequence[ChannelStrain], idle: Sequence[str]) -> None:
        self._entries = GraphEvaluator(matrices.graph, matrices.nodes)
        place = {name: i for names in (matrices.entry, matrices.moves) for i, name in enumerate(names)}
        self._strains = [([place[x] for x in s.channels], [place[x] for x in s.compartments]) for s in strains]
        self._idle = [place[name] for name in idle]
        # Each entry holds its place among the evaluator's outputs, from 1.
        self._patterns, first = [], 1
        for matrix in (matrices.exposure, matrices.entry, matrices.moves):
            ends = np.array([(place[i], place[j]) for i, row in matrix.items() for j in row], dtype=int).reshape(-1, 2)
            numbered = np.arange(first, first + len(ends))
            self._patterns.append(csc_array((numbered, tuple(ends.T)), shape=(len(matrix), len(matrices.moves))))
            first += len(ends)

    def has_negative_rate(self, values: Values, draws: int) -> np.ndarray:
        return np.array([self._is_negative(numbers) for numbers in self._entries(values, draws).T])

    def _is_negative(self, numbers: np.ndarray) -> bool:
        exposure, entry, moves = (_filled(pattern, numbers) for pattern in self._patterns)
        entries = moves.tocoo()
        backward = (entries.row != entries.col) & (entries.data > ROUNDING * np.abs(moves.diagonal())[entries.col])
        if backward.any() or min(exposure.data.min(initial=0), entry.data.min(initial=0)) >= 0:
            return bool(backward.any())
        new = (entry.T @ exposure).data
        return bool(new.min(initial=0) < -ROUNDING * np.abs(new).max(initial=0))

    @cached_property
    def _blocks(self) -> list[list[csc_array]]:
        rows = (((channels, channels, names), names) for channels, names in self._strains)
        return [[x[i][:, names] for x, i in zip(self._patterns, each, strict=True)] for each, names in rows]

    def radii(self, values: Values, draws: int) -> tuple[list[np.ndarray], Faults]:
        radii = np.full((len(self._strains), draws), np.nan)
        negative, stuck = np.zeros((2, draws), dtype=bool)
        idle = self._patterns[2][self._idle][:, self._idle]
        for draw, numbers in enumerate(self._entries(values, draws).T.copy()):
            if np.isfinite(numbers).all():
                negative[draw] = self._is_negative(numbers)
                found = [_sparse_radius(*(_filled(x, numbers) for x in block)) for block in self._blocks]
                stuck[draw] = None in found or _grows(_filled(idle, numbers))
                radii[:, draw] = np.array(found, dtype=float)
        return list(radii), {NEGATIVE_RATE: negative, NO_EXIT: stuck}


def _filled(pattern: csc_array, numbers: np.ndarray) -> csc_array:
    return csc_array((numbers[pattern.data - 1], pattern.indices, pattern.indptr), shape=pattern.shape)


def _solver_if_drains(moves: csc_array) -> Callable[[np.ndarray], np.ndarray] | None:
    """Return a solver for V; None unless it is a regular M-matrix, whose times spent, V⁻¹·1, are all positive."""
    try:
        solve = splu(moves).solve
    except RuntimeError:
        return None
    times = solve(np.ones(moves.shape[0]))
    return solve if (times > 0).all() and (times * moves.diagonal()).max() * ROUNDING < 1 else None


def _grows(moves: csc_array) -> bool:
    if not moves.nnz:
        return False
    leak = 1e-9 * (np.abs(moves.data).max() or 1.0)
    diagonal = np.arange(moves.shape[0])
    return _solver_if_drains(moves + csc_array((np.full(len(diagonal), leak), (diagonal, diagonal)))) is None


def _sparse_radius(exposure: csc_array, entry: csc_array, moves: csc_array) -> float | None:
    """Return one strain's spectral radius in one draw; None if the infected do not all leave."""
    solve, size, entering = _solver_if_drains(moves), exposure.shape[0], entry.T
    if solve is None:
        return None
    if size >= _FEWEST_FOR_ARNOLDI:
        operator = LinearOperator((size, size), lambda x: exposure @ solve(entering @ x), dtype=float)
        try:
            leading = eigs(operator, 1, which="LR", v0=np.ones(size), maxiter=_RESTARTS, tol=1e-14)[0]
            return float(abs(leading[0]))
        except ArpackError:
            # Many patches that are alike have eigenvalues too close together for it.
            if (radius := _by_inverse_iteration(exposure, entering, moves, operator @ np.ones(size))) is not None:
                return radius
    return float(np.abs(np.linalg.eigvals(exposure @ solve(entering.toarray()))).max())


def _by_inverse_iteration(exposure: csc_array, entering: csc_array, moves: csc_array, sums: np.ndarray) -> float | None:
    """Return a non-negative matrix's radius by Noda's iteration, from its largest row sum; None if that fails."""
    if min(exposure.data.min(), entering.data.min()) < 0:
        return None
    size, bound, vector = len(sums), float(sums.max()), np.ones(len(sums))
    for _ in range(_INVERSE_ITERATIONS):
        shift = bound * (1 + 1e-11)
        bordered = block_array([[moves, -entering], [-exposure, shift * eye_array(size)]], format="csc")
        try:
            solved = splu(bordered).solve(np.append(np.zeros(moves.shape[0]), vector))[-size:]
        except RuntimeError:
            return None
        # Entries far under the largest are rounding error.
        sound = solved > 1e-8 * solved.max()
        previous, bound = bound, shift - float((vector[sound] / solved[sound]).min(initial=np.inf))
        if abs(previous - bound) < 1e-14 * bound and np.abs(solved / solved.max() - vector).max() < 1e-6:
            return bound
        vector = np.maximum(solved / solved.max(), 0.0)
    return None
