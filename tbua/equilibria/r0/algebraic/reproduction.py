"""R0 and its normalized forward indices, derived from a small model's written-out equations."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np
import sympy as sp

from tbua.compute.recording import Recorder
from tbua.compute.simplifying import SimplifyingGraph
from tbua.equilibria.r0.algebraic.disease_free import AlgebraicState, chain, disease_free_state
from tbua.equilibria.r0.algebraic.next_generation import FormulaStrain, NextGeneration
from tbua.equilibria.r0.base import (
    DRAINED,
    LEFT_OPEN,
    NEGATIVE_RATE,
    NO_CHAIN,
    NO_DERIVATIVE,
    NO_EXIT,
    NO_STATE,
    Faults,
    Reproduction,
    ask_for_state,
)
from tbua.equilibria.r0.numerical.matrices import Matrices
from tbua.equilibria.r0.numerical.radius import Radius
from tbua.expressions.functions import Maximum
from tbua.expressions.numeric import Values, evaluate_all
from tbua.model.model import Model
from tbua.symbolic.algebra.budget import attempt, size
from tbua.symbolic.algebra.forms import LONGEST_FORMULA, FormulaMatrix
from tbua.symbolic.algebra.graphs import upstream
from tbua.symbolic.algebra.identity import Fingerprints, scramble
from tbua.symbolic.algebra.linearise import Linearisation, NotDifferentiable
from tbua.symbolic.algebra.signs import ROUNDING, any_negative
from tbua.symbolic.algebra.terms import multiplied_out, names_in, names_in_all, sum_of

# The size of one pass: enough to hide the cost of walking the expressions, in bounded memory.
_FORMULA_BLOCK = 32_768
_MATRIX_ENTRIES = 1_800_000


class AlgebraicReproduction(Reproduction):
    """R0 from F and V as expressions, which hold the limits that numbers cannot take, such as those of 0/0.

    `radii` has a formula for each strain, which may name disease-free compartments. Without them, the numbers come
    from `Radius`, as a large model's do. `model` may have tables.
    """

    def __init__(
        self,
        model: Model,
        state: AlgebraicState,
        matrix: NextGeneration,
        radii: Sequence[sp.Expr] | None = None,
        obstacle: str = "",
    ) -> None:
        super().__init__(model, obstacle)
        self.state, self.matrix, self.radii = state, matrix, radii
        self.state_formulas = state.formulas
        if radii is not None and sum(map(size, radii)) <= LONGEST_FORMULA:
            formula = reduce(Maximum, dict.fromkeys(radii))
            self.formula = formula if names_in(formula) <= model.parameters.keys() else None

    @cached_property
    def depends_on(self) -> frozenset[str]:
        """The parameters that can change R0. One that cancels, as births do in S/N, is not among them."""
        if not self.applies:
            return frozenset()

        def fingerprint(moved: Mapping[str, int]) -> list[int]:
            at = self._needed.fingerprints(moved)
            return [strain.fingerprint(at) for strain in self.matrix.strains]

        unmoved = fingerprint({})
        candidates = self.model.parameters.keys() & self._inputs
        return frozenset(name for name in candidates if fingerprint({name: scramble(name, "moved")}) != unmoved)

    @cached_property
    def _entries(self) -> list[sp.Expr]:
        return [entry for strain in self.matrix.strains for entry in strain.entries]

    @cached_property
    def _inputs(self) -> frozenset[str]:
        return upstream(self.state.reads, names_in_all(self._entries)) | self._needed.starts_from

    @cached_property
    def _needed(self) -> AlgebraicState:
        return self.state.behind(_read_by_infected(self.state.model))

    @cached_property
    def _radius(self) -> Radius:
        record = Recorder(SimplifyingGraph())
        new, moves = (
            {i: {j: record(x) for j, x in row.items()} for i, row in matrix.items()}
            for matrix in (self.matrix.new, self.matrix.moves)
        )
        return Radius(Matrices.written_out(record.graph, new, moves))

    @cached_property
    def draws_at_once(self) -> int:
        entries = sum(len(group.equations) ** 2 for group in self._needed.groups if group.solution is None)
        most = self._radius.draws_at_once if self.radii is None else _FORMULA_BLOCK
        return min(most, 16 + _MATRIX_ENTRIES // max(entries, 1))

    def within(self, names: Collection[str]) -> Reproduction:
        if not self.applies:
            return self
        matrix = self.matrix.within(names)
        if not matrix.strains:
            return AlgebraicReproduction(self.model, self.state, matrix, obstacle=NO_CHAIN)
        return AlgebraicReproduction(self.model, self.state, matrix, _formulas(matrix.strains, self.state))

    def at_state(self, values: Mapping[str, float], state: Mapping[str, float]) -> float:
        return max(radius.item() for radius in self._radius({**values, **state}, 1)[0])

    def evaluate(self, values: Values, draws: int) -> tuple[list[np.ndarray], Faults]:
        state, useless = self._needed.values(values)
        point = {**values, **state}
        if self.radii is None:
            radii, faults = self._radius(point, draws)
            return radii, {NO_STATE: useless, **faults}
        rates = self.matrix.rates
        expressions = [*rates, *self.matrix.losses, *self.radii]
        numbers = dict(zip(expressions, evaluate_all(expressions, point), strict=True))
        with np.errstate(all="ignore"):
            return [numbers[radius] for radius in self.radii], {
                NO_STATE: useless,
                NEGATIVE_RATE: any_negative(rates, [numbers[rate] for rate in rates], point),
                NO_EXIT: ~self.matrix.drains(numbers),
            }

    def elasticities(self, values: Mapping[str, float]) -> dict[str, float]:
        r0 = float(self.values(values))
        if not r0 > 0:
            return dict.fromkeys(self.model.parameters, np.nan)
        names = [name for name in self.model.parameters if name in self.depends_on and values[name]]
        radii, slopes = map(np.array, zip(*self._strains_at(values, names), strict=True))
        indices = slopes[radii >= radii.max() * (1 - ROUNDING)] * [values[name] / r0 for name in names]
        agreed = np.where(np.ptp(indices, axis=0) < 1e-9, indices[0], np.nan)
        return dict.fromkeys(self.model.parameters, 0.0) | dict(zip(names, map(float, agreed), strict=True))

    def _strains_at(self, values: Mapping[str, float], names: Sequence[str]) -> Iterable[tuple[Any, np.ndarray]]:
        """Return each strain's radius, with its derivatives by these parameters."""
        point = {**values, **{name: float(x) for name, x in self._needed.values(values)[0].items()}}
        slopes = self._needed.slopes(point, names)
        if self.radii is not None:
            return zip(evaluate_all(self.radii, point), chain(self.radii, point, slopes), strict=True)
        numbers = dict(zip(self._entries, evaluate_all(self._entries, point), strict=True))
        entry_slopes = dict(zip(self._entries, chain(self._entries, point, slopes), strict=True))
        return [strain.radius_with_slopes(numbers, entry_slopes) for strain in self.matrix.strains]

    def disease_free(self, values: Values) -> dict[str, np.ndarray]:
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        state = dict.fromkeys(self.model.infected, np.zeros(())) | self.state.values(values)[0]
        return {name: np.array(np.broadcast_to(state.get(name, np.nan), shape)) for name in self.model.compartments}


def derive(model: Model, held: Model) -> AlgebraicReproduction:
    """Derive a model's R0 by algebra. Raises OpenStateError if it needs `disease_free`.

    `held` is the model with numbers for its tables.
    """
    state, inputs = disease_free_state(held), _read_by_infected(held)

    def not_applicable(obstacle: str) -> AlgebraicReproduction:
        return AlgebraicReproduction(model, state, NextGeneration({}, {}), obstacle=obstacle)

    if left_open := _left_open(held, inputs):
        raise ask_for_state(model, left_open, LEFT_OPEN)
    matrix = _next_generation(held, state.empty)
    if matrix and matrix.strains:
        return AlgebraicReproduction(model, state, matrix, _formulas(matrix.strains, state))
    drained = [name for name in state.empty if name in inputs - {*held.infected, *held.disease_free}]
    refilled = _next_generation(held, [name for name in state.empty if name not in drained])
    if refilled and refilled.strains:
        raise ask_for_state(model, drained, DRAINED)
    return not_applicable(NO_DERIVATIVE if matrix is None else NO_CHAIN)


def radii_at_any_state(model: Model, empty: Collection[str]) -> list[sp.Expr] | None:
    """Return each strain's radius in the names of the compartments that are not `empty`; None without a formula."""
    matrix = _next_generation(model, empty)
    radii = [attempt(partial(strain.formula, {})) for strain in matrix.strains] if matrix else [None]
    return None if None in radii else radii


def _read_by_infected(model: Model) -> frozenset[str]:
    return names_in_all([*(model.equations[name] for name in model.infected), *model.new_infections.values()])


def _left_open(model: Model, inputs: Collection[str]) -> tuple[str, ...]:
    """Return all the compartments that `disease_free` must give, even those that show as open only later."""
    names = disease_free_state(model).behind(inputs).open
    if not names:
        return ()
    given = {**model.disease_free, **{name: model.initial[name] for name in names}}
    return (*names, *_left_open(replace(model, disease_free=given), inputs))


def _next_generation(model: Model, empty: Collection[str]) -> NextGeneration | None:
    try:
        return NextGeneration(*_linearise(model, empty))
    except NotDifferentiable:
        return None


def _formulas(strains: Sequence[FormulaStrain], state: AlgebraicState) -> list[sp.Expr] | None:
    radii = []
    for strain in strains:
        radius = attempt(partial(strain.formula, state.formulas))
        if radius is None:
            radius = attempt(partial(strain.formula, {}))
        if radius is None or radius.has(sp.nan, sp.zoo):
            return None
        radii.append(radius)
    return radii


def _linearise(model: Model, empty: Collection[str]) -> tuple[FormulaMatrix, FormulaMatrix]:
    """Return F and V. The compartments that are not `empty` stay in them by name."""
    expand, at = Linearisation(model, empty, model.infected), Fingerprints()
    new, moves = {}, {}
    for name in model.infected:
        gains = expand(model.new_infections.get(name, sp.S.Zero)).slopes
        net = expand(model.equations[name]).slopes
        new[name] = {j: x for j, x in gains.items() if at(x)}
        losses = {j: gains.get(j, sp.S.Zero) - net.get(j, sp.S.Zero) for j in model.infected if j in gains or j in net}
        # The file may spell a new infection in two ways, which cancel only when multiplied out.
        moves[name] = {
            j: min(x, sum_of(multiplied_out(x)), key=size) if j in gains else x for j, x in losses.items() if at(x)
        }
    return new, moves
