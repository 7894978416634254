"""R0 and its normalized forward indices, derived from a model's equations."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial, reduce

import numpy as np
import sympy as sp

from tbua.errors import Problem, TbuaError
from tbua.expressions.functions import TIME, Maximum
from tbua.expressions.numeric import Values, evaluate_all
from tbua.model.model import Model
from tbua.symbolic.algebra.budget import attempt, size
from tbua.symbolic.algebra.forms import LONGEST_FORMULA, Matrix
from tbua.symbolic.algebra.graphs import upstream
from tbua.symbolic.algebra.identity import Fingerprints, scramble
from tbua.symbolic.algebra.linearise import Linearisation, NotDifferentiable
from tbua.symbolic.algebra.roots import select
from tbua.symbolic.algebra.signs import ROUNDING, any_negative
from tbua.symbolic.algebra.terms import multiplied_out, names_in, names_in_all, sum_of
from tbua.symbolic.r0.disease_free import DiseaseFree, chain, disease_free_state
from tbua.symbolic.r0.next_generation import Cycle, NextGeneration

# The size of one pass: enough to hide the cost of walking the expressions, in bounded memory.
_FORMULA_BLOCK = 32_768
_MATRIX_ENTRIES = 1_800_000

NO_CHAIN = "no new infection leads to another at the disease-free state"
_NO_STATE = "the disease-free state is negative or does not attract"
_NEGATIVE_RATE = "a rate of new infection, or of transfer between infected compartments, is negative"
_NO_EXIT = "some of the infected never leave, or they multiply by a term that `new_infections` lacks"


@dataclass(frozen=True, eq=False)
class Reproduction:
    """A model's R0. Where it does not apply, `note` says why and every value is NaN."""

    model: Model
    state: DiseaseFree
    matrix: NextGeneration
    radii: Sequence[sp.Expr] | None = None  # a formula for each cycle; it may name disease-free compartments
    note: str = ""

    @property
    def applies(self) -> bool:
        return not self.note

    @property
    def remark(self) -> str:
        """A sentence on why there is no formula; empty if there is one."""
        if self.note:
            return f"In this model {self.note}."
        numeric = "R0 has no short closed form. It is the spectral radius of F·V⁻¹, computed for each draw."
        return numeric if self.formula is None else ""

    @cached_property
    def formula(self) -> sp.Expr | None:
        """In the parameters alone, if that is short enough to read."""
        if self.radii is None or sum(map(size, self.radii)) > LONGEST_FORMULA:
            return None
        formula = reduce(Maximum, dict.fromkeys(self.radii))
        return formula if names_in(formula) <= self.model.parameters.keys() else None

    @cached_property
    def depends_on(self) -> frozenset[str]:
        """The parameters that can change R0. One that cancels, as births do in S/N, is not among them."""
        if not self.applies:
            return frozenset()

        def fingerprint(moved: Mapping[str, int]) -> list[int]:
            at = self._needed.fingerprints(moved)
            return [cycle.fingerprint(at) for cycle in self.matrix.cycles]

        unmoved = fingerprint({})
        candidates = self.model.parameters.keys() & self._inputs
        return frozenset(name for name in candidates if fingerprint({name: scramble(name, "moved")}) != unmoved)

    @cached_property
    def _entries(self) -> list[sp.Expr]:
        return [entry for cycle in self.matrix.cycles for entry in cycle.entries]

    @cached_property
    def _inputs(self) -> frozenset[str]:
        return upstream(self.state.reads, names_in_all(self._entries))

    @cached_property
    def _needed(self) -> DiseaseFree:
        return self.state.behind(_read_by_infected(self.model))

    @cached_property
    def _block_size(self) -> int:
        entries = sum(len(cycle.new) * len(cycle.moves) for cycle in self.matrix.cycles) if self.radii is None else 0
        entries += sum(len(group.equations) ** 2 for group in self._needed.groups if group.solution is None)
        return min(_FORMULA_BLOCK, 16 + _MATRIX_ENTRIES // max(entries, 1))

    def values(self, values: Values) -> np.ndarray:
        """R0 for each draw, given every parameter. NaN where it is undefined."""
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        result = np.full(int(np.prod(shape)), np.nan)
        if self.applies:
            flat = {name: np.broadcast_to(x, shape).reshape(-1) if np.ndim(x) else x for name, x in values.items()}
            step = self._block_size
            for start in range(0, result.size, step):
                part = result[start : start + step]
                radii, faults = self._evaluate(select(flat, slice(start, start + step)), part.size)
                part[:] = reduce(np.maximum, radii)
                part[reduce(np.logical_or, faults.values(), ~np.isfinite(part))] = np.nan
        return result.reshape(shape)

    def at_state(self, values: Mapping[str, float], state: Mapping[str, float]) -> float:
        """The spectral radius at one point, with `state` in place of the disease-free state."""
        numbers = dict(zip(self._entries, evaluate_all(self._entries, {**values, **state}), strict=True))
        with np.errstate(all="ignore"):
            return max(cycle.radius(numbers, 1).item() for cycle in self.matrix.cycles)

    def why_undefined(self, values: Mapping[str, float]) -> str:
        """The reason why R0 is NaN at one point; empty if it is not."""
        if not self.applies or np.isfinite(self.values(values)):
            return self.note
        reasons = [reason for reason, found in self._evaluate(values, 1)[1].items() if found.any()]
        return next(iter(reasons), "a term divides by zero or is undefined at the disease-free state")

    def _evaluate(self, values: Values, draws: int) -> tuple[list[np.ndarray], dict[str, np.ndarray]]:
        state, useless = self._needed.values(values)
        point = {**values, **state}
        rates = self.matrix.rates
        expressions = [*rates, *self.matrix.losses, *(self.radii or ())]
        numbers = dict(zip(expressions, evaluate_all(expressions, point), strict=True))
        with np.errstate(all="ignore"):
            faults = {
                _NO_STATE: useless,
                _NEGATIVE_RATE: any_negative(rates, [numbers[rate] for rate in rates], point),
                _NO_EXIT: ~self.matrix.drains(numbers),
            }
            if self.radii is None:
                return [cycle.radius(numbers, draws) for cycle in self.matrix.cycles], faults
        return [numbers[radius] for radius in self.radii], faults

    def elasticities(self, values: Mapping[str, float]) -> dict[str, float]:
        """(x/R0)·∂R0/∂x for every parameter x.

        NaN where R0 is undefined or 0, and where strains tie for the lead and x moves them apart.
        """
        r0 = float(self.values(values))
        if not r0 > 0:
            return dict.fromkeys(self.model.parameters, np.nan)
        names = [name for name in self.model.parameters if name in self.depends_on and values[name]]
        radii = self._evaluate(values, 1)[0]
        leading = [i for i, radius in enumerate(radii) if radius.item() >= r0 * (1 - ROUNDING)]
        indices = self._slopes(values, names, leading) * [values[name] / r0 for name in names]
        agreed = np.where(np.ptp(indices, axis=0) < 1e-9, indices[0], np.nan)
        return dict.fromkeys(self.model.parameters, 0.0) | dict(zip(names, map(float, agreed), strict=True))

    def _slopes(self, values: Mapping[str, float], names: Sequence[str], cycles: Sequence[int]) -> np.ndarray:
        point = {**values, **{name: float(x) for name, x in self._needed.values(values)[0].items()}}
        slopes = self._needed.slopes(point, names)
        if self.radii is not None:
            return chain([self.radii[i] for i in cycles], point, slopes)
        numbers = dict(zip(self._entries, evaluate_all(self._entries, point), strict=True))
        entry_slopes = dict(zip(self._entries, chain(self._entries, point, slopes), strict=True))
        return np.array([self.matrix.cycles[i].radius_slopes(numbers, entry_slopes) for i in cycles])

    def disease_free(self, values: Values) -> dict[str, np.ndarray]:
        """Every compartment. NaN for one that has no steady value, such as a count of deaths."""
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        state = dict.fromkeys(self.model.infected, np.zeros(())) | self.state.values(values)[0]
        return {name: np.array(np.broadcast_to(state.get(name, np.nan), shape)) for name in self.model.compartments}


@lru_cache(maxsize=128)
def reproduction(model: Model) -> Reproduction | None:
    """None for a model without `infected`. Raises TbuaError if the model needs `disease_free`."""
    if not model.infected:
        return None
    state, inputs = disease_free_state(model), _read_by_infected(model)
    if TIME.name in inputs:
        return _not_applicable(model, state, "t enters the infection terms")
    if TIME.name in upstream(state.reads, inputs):
        return _not_applicable(model, state, "t enters the disease-free state")
    if left_open := _left_open(model, inputs):
        cause = "The equations leave the disease-free {} open, as in a closed population."
        raise _ask_for_state(model, left_open, cause)
    matrix = _next_generation(model, state.empty)
    if matrix and matrix.cycles:
        return Reproduction(model, state, matrix, _formulas(matrix.cycles, state))
    drained = [name for name in state.empty if name in inputs - {*model.infected, *model.disease_free}]
    refilled = _next_generation(model, [name for name in state.empty if name not in drained])
    if refilled and refilled.cycles:
        raise _ask_for_state(model, drained, "Without the disease {} would drain to 0, leaving nobody to infect.")
    if matrix is None:
        reason = "the equations have no derivative at the disease-free state (0/0, or a root or kink of the infected)"
        return _not_applicable(model, state, reason)
    return _not_applicable(model, state, NO_CHAIN)


def _read_by_infected(model: Model) -> frozenset[str]:
    return names_in_all([*(model.equations[name] for name in model.infected), *model.new_infections.values()])


def _left_open(model: Model, inputs: Collection[str]) -> tuple[str, ...]:
    """All that `disease_free` must give, with those that show as open only once the first are given."""
    names = disease_free_state(model).behind(inputs).open
    if not names:
        return ()
    given = {**model.disease_free, **{name: model.initial[name] for name in names}}
    return (*names, *_left_open(replace(model, disease_free=given), inputs))


def _not_applicable(model: Model, state: DiseaseFree, reason: str) -> Reproduction:
    return Reproduction(model, state, NextGeneration({}, {}), note=f"{reason}: the next-generation R0 does not apply")


def _next_generation(model: Model, empty: Collection[str]) -> NextGeneration | None:
    try:
        return NextGeneration(*_linearise(model, empty))
    except NotDifferentiable:
        return None


def _formulas(cycles: Sequence[Cycle], state: DiseaseFree) -> list[sp.Expr] | None:
    radii = []
    for cycle in cycles:
        radius = attempt(partial(cycle.formula, state.formulas))
        if radius is None:
            radius = attempt(partial(cycle.formula, {}))
        if radius is None or radius.has(sp.nan, sp.zoo):
            return None
        radii.append(radius)
    return radii


def _linearise(model: Model, empty: Collection[str]) -> tuple[Matrix, Matrix]:
    """F and V. The compartments that are not `empty` stay in them by name."""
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


def _ask_for_state(model: Model, names: Sequence[str], cause: str) -> TbuaError:
    example = ", ".join(f"{name}: ..." for name in names)
    fix = (
        f"Say how many there are before the disease arrives: `disease_free: {{{example}}}`, "
        "each a number (0 too) or an expression of parameters."
    )
    section = "disease_free" if model.disease_free else "infected"
    return TbuaError(Problem(cause.format(", ".join(names)), fix, model.locate(section)))
