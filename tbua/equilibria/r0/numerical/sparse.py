"""The next-generation matrix through SciPy's sparse matrices, a draw at a time: for what is too large for a graph."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import block_array, csc_array, eye_array
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

from tbua.compute.evaluator import GraphEvaluator
from tbua.equilibria.r0.base import NEGATIVE_RATE, NO_EXIT, Faults
from tbua.equilibria.r0.numerical.matrices import ChannelStrain, Matrices
from tbua.equilibria.roots import select
from tbua.expressions.numeric import Values
from tbua.symbolic.algebra.signs import ROUNDING

_FEWEST_FOR_ARNOLDI = 24
_VALUES_AT_ONCE = 250_000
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
        """Return the draws in which an entry of F, or a transfer in V, is negative by more than rounding."""
        step = 1 + _VALUES_AT_ONCE // (1 + len(self._terms_of_new[0]) + self._patterns[2].nnz)
        parts = ((select(values, slice(i, i + step)), min(step, draws - i)) for i in range(0, draws, step))
        return np.concatenate([self._is_negative(self._entries(*part)) for part in parts])

    def _is_negative(self, numbers: np.ndarray) -> np.ndarray:
        moves, (exposures, entries, sums) = self._patterns[2].tocoo(), self._terms_of_new
        places = np.vstack([np.zeros(numbers.shape[1]), numbers])
        off, outflows = moves.row != moves.col, np.abs(places[moves.diagonal()])
        backward = (places[moves.data[off]] > ROUNDING * outflows[moves.col[off]]).any(axis=0)
        new = sums @ (places[exposures] * places[entries])
        return backward | (new.min(axis=0, initial=0) < -ROUNDING * np.abs(new).max(axis=0, initial=0))

    @cached_property
    def _terms_of_new(self) -> tuple[np.ndarray, np.ndarray, csc_array]:
        """The places of the two factors of each product in U·W, and the matrix that adds those up to F's entries."""
        exposure, entry = (pattern.tocoo() for pattern in self._patterns[:2])
        channels = eye_array(exposure.shape[0], format="csr")
        w, u = (channels[exposure.row] @ channels[entry.row].T).nonzero()
        cells = np.unique(entry.col[u].astype(int) * entry.shape[1] + exposure.col[w], return_inverse=True)[1]
        sums = csc_array((np.ones(len(w)), (cells, np.arange(len(w)))), shape=(cells.max(initial=0) + 1, len(w)))
        return exposure.data[w], entry.data[u], sums

    @cached_property
    def _blocks(self) -> list[list[csc_array]]:
        rows = (((channels, channels, names), names) for channels, names in self._strains)
        return [[x[i][:, names] for x, i in zip(self._patterns, each, strict=True)] for each, names in rows]

    def radii(self, values: Values, draws: int) -> tuple[list[np.ndarray], Faults]:
        radii = np.full((len(self._strains), draws), np.nan)
        stuck = np.zeros(draws, dtype=bool)
        idle = self._patterns[2][self._idle][:, self._idle]
        for draw, numbers in enumerate(self._entries(values, draws).T.copy()):
            if np.isfinite(numbers).all():
                found = [_sparse_radius(*(_filled(x, numbers) for x in block)) for block in self._blocks]
                stuck[draw] = None in found or _grows(_filled(idle, numbers))
                radii[:, draw] = np.array(found, dtype=float)
        return list(radii), {NEGATIVE_RATE: self.has_negative_rate(values, draws), NO_EXIT: stuck}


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
