"""The next-generation matrix F·V⁻¹ (van den Driessche and Watmough 2002), split into its independent strains."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import sympy as sp

from tbua.equilibria.matrices import Sparse, grows, pivots
from tbua.symbolic.algebra.budget import NoClosedForm, size
from tbua.symbolic.algebra.forms import LONGEST_FORMULA, FormulaMatrix, combine, product_of, solve_linear, substitute
from tbua.symbolic.algebra.graphs import strong_components
from tbua.symbolic.algebra.identity import PRIME, Fingerprints, rank_and_determinant, scramble
from tbua.symbolic.algebra.signs import ROUNDING

Numbers = Mapping[sp.Expr, np.ndarray]  # the value of each entry

_MOST_COMPARTMENTS = 64  # in a strain for which a formula is tried
_MOST_KINDS = 8
_LARGEST_DETERMINANT = 40


@dataclass(frozen=True, eq=False)
class FormulaStrain:
    """Infected compartments that all lead to each other. R0 is the largest of the strains' radii."""

    new: FormulaMatrix  # F, without its empty rows
    moves: FormulaMatrix  # V

    @cached_property
    def entries(self) -> list[sp.Expr]:
        return list(dict.fromkeys([*_entries(self.new), *_entries(self.moves)]))

    def radius_with_slopes(self, numbers: Numbers, slopes: Numbers) -> tuple[float, np.ndarray]:
        """Return the radius ρ at one point, and its derivatives: w·(F' - ρV')·x / w·V·x, for eigenvectors w and x."""
        index = {name: i for i, name in enumerate(self.moves)}
        new, moves = (
            np.array([[float(numbers.get(m.get(i, {}).get(j), 0.0)) for j in index] for i in index])
            for m in (self.new, self.moves)
        )
        radius, right = _leading(np.linalg.solve(moves, new))
        left = _leading(np.linalg.solve(moves.T, new.T))[1]
        total = sum(
            weight * left[index[i]] * right[index[j]] * slopes[entry]
            for matrix, weight in ((self.new, 1.0), (self.moves, -radius))
            for i, row in matrix.items()
            for j, entry in row.items()
        )
        return radius, np.asarray(total / (left @ moves @ right))

    def fingerprint(self, at: Fingerprints) -> int:
        """Return a fingerprint of the eigenvalues of F·V⁻¹: det(V - zF)/det(V) at one z.

        A large strain gets that of F and V themselves.
        """
        if len(self.moves) > _LARGEST_DETERMINANT:
            return scramble(*map(at, self.entries))

        def determinant(z: int) -> int:
            def entry(i: str, j: str) -> int:
                return at(self.moves[i].get(j, sp.S.Zero)) - z * at(self.new.get(i, {}).get(j, sp.S.Zero))

            return rank_and_determinant([[entry(i, j) for j in self.moves] for i in self.moves])[1]

        return determinant(scramble("eigenvalue")) * pow(determinant(0), PRIME - 2, PRIME) % PRIME

    def formula(self, state: Mapping[str, sp.Expr]) -> sp.Expr:
        """Return the radius, with the formulas of `state` for the compartments. Raises NoClosedForm."""
        if len(self.moves) > _MOST_COMPARTMENTS or len(self.new) > _MOST_KINDS:
            raise NoClosedForm
        new, moves = (
            {i: {j: substitute(x, state) for j, x in row.items()} for i, row in m.items()}
            for m in (self.new, self.moves)
        )
        times = {kind: solve_linear(moves, {kind: sp.S.One}) for kind in new}
        matrix = {i: {j: combine(product_of(x, times[j][k]) for k, x in new[i].items()) for j in new} for i in new}
        radius = _radius({i: {j: x for j, x in row.items() if x is not sp.S.Zero} for i, row in matrix.items()})
        if size(radius) > LONGEST_FORMULA:
            raise NoClosedForm
        return radius


@dataclass(frozen=True, eq=False)
class NextGeneration:
    new: FormulaMatrix  # F
    moves: FormulaMatrix  # V

    @cached_property
    def strains(self) -> list[FormulaStrain]:
        """The groups of infected compartments that hold a new infection. The others have no bearing on R0's value."""
        return _split_into_strains(self.new, self.moves)

    @cached_property
    def rates(self) -> list[sp.Expr]:
        """The entries that must not be negative: those of F, and of minus V off its diagonal."""
        transfers = [-x for i, row in self.moves.items() for j, x in row.items() if i != j]
        return list(dict.fromkeys([*_entries(self.new), *transfers]))

    @cached_property
    def losses(self) -> list[sp.Expr]:
        """The entries of V that `drains` reads."""
        return [
            entry for matrix in [self._idle, *(strain.moves for strain in self.strains)] for entry in _entries(matrix)
        ]

    @cached_property
    def _idle(self) -> FormulaMatrix:
        groups = [x for x in strong_components(self.moves) if all(x[0] not in strain.moves for strain in self.strains)]
        return {i: row for group in groups for i, row in _within(self.moves, group).items()}

    def within(self, names: Collection[str]) -> "NextGeneration":
        kept = [name for name in self.moves if name in names]
        return NextGeneration(_within(self.new, kept), _within(self.moves, kept))

    def drains(self, numbers: Numbers) -> np.ndarray:
        """Return the draws in which everybody leaves each strain in the end, and nothing else grows."""
        drains = np.asarray(True)
        for moves in (_numeric(strain.moves, numbers) for strain in self.strains):
            for name, pivot in pivots(moves).items():
                drains = drains & (pivot > ROUNDING * moves[name].get(name, 0.0))
        return drains & ~grows(_numeric(self._idle, numbers))


def _split_into_strains(new: FormulaMatrix, moves: FormulaMatrix) -> list[FormulaStrain]:
    found = []
    for names in strong_components({name: [*new[name], *moves[name]] for name in moves}):
        own_new, own_moves = _within(new, names), _within(moves, names)
        # The transposes have the same radius. They give a smaller matrix if few compartments infect many.
        if _count_rows(_transpose(own_new)) < _count_rows(own_new):
            own_new, own_moves = _transpose(own_new), _transpose(own_moves)
        if _count_rows(own_new):
            found.append(FormulaStrain({i: row for i, row in own_new.items() if row}, own_moves))
    return found


def _within(matrix: FormulaMatrix, names: Sequence[str]) -> FormulaMatrix:
    return {i: {j: matrix[i][j] for j in names if j in matrix[i]} for i in names}


def _entries(matrix: FormulaMatrix) -> list[sp.Expr]:
    return [entry for row in matrix.values() for entry in row.values()]


def _count_rows(matrix: FormulaMatrix) -> int:
    return sum(map(bool, matrix.values()))


def _transpose(matrix: FormulaMatrix) -> FormulaMatrix:
    return {j: {i: row[j] for i, row in matrix.items() if j in row} for j in matrix}


def _numeric(matrix: FormulaMatrix, numbers: Numbers) -> Sparse:
    return {i: {j: numbers[entry] for j, entry in row.items()} for i, row in matrix.items()}


def _leading(matrix: np.ndarray) -> tuple[float, np.ndarray]:
    values, vectors = np.linalg.eig(matrix)
    first = np.argmax(values.real)
    return float(values[first].real), vectors[:, first].real


def _root(radicand: sp.Expr, degree: int) -> sp.Expr:
    # Left unevaluated, since SymPy would draw a squared biting rate out as an absolute value.
    return sp.Pow(radicand, sp.Rational(1, degree), evaluate=False)


def _radius(matrix: FormulaMatrix) -> sp.Expr:
    """Return a formula for the spectral radius of an irreducible non-negative matrix. Raises NoClosedForm.

    No formula here divides by an entry, so each holds where some are 0.
    """
    phases = _phases(matrix)
    if len(phases) > 1:
        # Host to vector to host: a whole round maps each phase to itself.
        first: FormulaMatrix = {i: matrix[i] for i in min(phases, key=len)}
        rounds = reduce(_multiply, [matrix] * (len(phases) - 1), first)
        return _root(_radius(rounds), len(phases))
    rows = [[row.get(j, sp.S.Zero) for j in matrix] for row in matrix.values()]
    at = Fingerprints()
    if rank_and_determinant([[at(x) for x in row] for row in rows])[0] <= 1:
        return combine(row[i] for i, row in enumerate(rows))
    if len(rows) > 2:
        raise NoClosedForm
    (a, b), (c, d) = rows
    return sp.Mul(sp.S.Half, a + d + _root((a - d) ** 2 + 4 * b * c, 2), evaluate=False)


def _phases(matrix: FormulaMatrix) -> Sequence[list[str]]:
    """Return the classes that infection passes through in a fixed rotation; one class if there is no such rotation."""
    depth = {next(iter(matrix)): 0}
    waiting, period = list(depth), 0
    while waiting:
        i = waiting.pop()
        for j in matrix[i]:
            if j not in depth:
                depth[j] = depth[i] + 1
                waiting.append(j)
            period = math.gcd(period, depth[i] + 1 - depth[j])
    if len(depth) < len(matrix) or not period:
        raise NoClosedForm
    return [[name for name in matrix if depth[name] % period == phase] for phase in range(period)]


def _multiply(left: FormulaMatrix, right: FormulaMatrix) -> FormulaMatrix:
    def entry(row: Mapping[str, sp.Expr], j: str) -> sp.Expr:
        return combine(product_of(x, right[k][j]) for k, x in row.items() if j in right[k])

    return {i: {j: x for j in right if (x := entry(row, j)) is not sp.S.Zero} for i, row in left.items()}
