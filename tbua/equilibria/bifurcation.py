"""Bifurcation diagrams: a model's equilibria as one parameter moves, and how the endemic ones meet R0 = 1."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal

import numpy as np

from tbua.equilibria.continuation import WIDTH, EquilibriumCurve
from tbua.equilibria.r0.algebraic.disease_free import population_scale
from tbua.equilibria.r0.conditions import drift_without_disease
from tbua.equilibria.r0.reproduction import Reproduction, reproduction
from tbua.equilibria.roots import Balance
from tbua.equilibria.special_points import folds, frequency, hopf_points
from tbua.equilibria.states import numbered
from tbua.equilibria.steady import SteadySystem, stability
from tbua.expressions.functions import TIME
from tbua.expressions.numeric import Values, evaluate, evaluate_all
from tbua.model.model import Model
from tbua.symbolic.algebra.signs import any_negative
from tbua.symbolic.algebra.terms import names_in
from tbua.symbolic.flows import written_out_transfers
from tbua.symbolic.sizing import at_population
from tbua.symbolic.tables import with_tables_held

Direction = Literal["backward", "hysteresis", "forward", "none"]

_TRACED = 600  # branches times compartments
_SEED_VALUES = 8
_SEED_STARTS = 24
_FARTHEST_NOMINAL = 20.0  # times the threshold; beyond it the diagram would hide the threshold
_BELOW_ONE = 1 - 1e-7


@dataclass(frozen=True)
class SpecialPoint:
    kind: Literal["fold", "hopf"]
    period: float = np.nan  # of the oscillation that begins at a Hopf point


@dataclass(frozen=True, eq=False)
class Branch:
    """A curve of equilibria, as points in their order along it."""

    name: str
    values: np.ndarray
    r0: np.ndarray
    infected: np.ndarray  # the sum of the infected compartments, or of all in a model without any
    stable: Sequence[bool | None]
    lacks_a_species: bool  # one that lives in the disease-free state, such as a predator, is extinct
    state: Mapping[str, np.ndarray]
    special: Mapping[int, SpecialPoint] = field(default_factory=dict)  # by position

    def held_below_one(self) -> Iterator[int]:
        """Yield the position of each point under R0 = 1, unless a missing species may upset it."""
        for i, (r0, stable) in enumerate(zip(self.r0, self.stable, strict=True)):
            if r0 < _BELOW_ONE and (stable or not self.lacks_a_species):
                yield i


@dataclass(frozen=True, eq=False)
class Diagram:
    parameter: str
    span: tuple[float, float]
    threshold: float | None  # the value that gives R0 = 1, even outside a span that was asked for
    branches: Sequence[Branch]
    is_whole: bool  # False where the limits on work left branches out
    held: Mapping[str, float] = field(default_factory=dict)  # the other parameters that are not nominal

    @property
    def holds_threshold(self) -> bool:
        return self.threshold is not None and self.span[0] <= self.threshold <= self.span[1]

    @property
    def endemic(self) -> list[Branch]:
        return [branch for branch in self.branches if branch.name != "disease_free"]

    @property
    def lowest(self) -> tuple[float, float] | None:
        """The lowest R0 under 1 that has an endemic state, and the parameter's value there."""
        return min(((x.r0[i], x.values[i]) for x in self.endemic for i in x.held_below_one()), default=None)

    @property
    def direction(self) -> Direction:
        leaving = list(self._r0_on_leaving())
        if self.lowest is not None:
            return "backward" if any(r0 < 1 for r0 in leaving) else "hysteresis"
        return "forward" if leaving else "none"

    def _r0_on_leaving(self) -> Iterator[float]:
        """Yield R0 a little way along each branch, from each end of it that is at the disease-free state."""
        for branch in self.endemic:
            for order in (slice(None), slice(None, None, -1)):
                r0, infected = branch.r0[order], branch.infected[order]
                if infected[0] < 1e-3 * infected.max() and abs(r0[0] - 1) < 1e-3:
                    yield from r0[np.abs(r0 - 1) > 1 - _BELOW_ONE][:1]


def threshold(
    r0: Reproduction, parameter: str, values: Mapping[str, float] | None = None, level: float = 1.0
) -> float | None:
    """Return the valid value nearest the nominal one, on its side of 0, that takes R0 to `level`.

    The other parameters have `values`, by default the nominal ones.
    """
    others = values or r0.model.nominal
    grid = np.unique(np.clip(_scale(r0.model, parameter) * np.logspace(-12, 12, 193), *_limits(r0.model, parameter)))
    excess = r0.values({**others, parameter: grid}) - level
    crossings = np.flatnonzero((excess[:-1] * excess[1:] <= 0) & (excess[:-1] != excess[1:]))
    if not crossings.size:
        return None
    index = min(crossings, key=lambda i: abs(np.log(grid[i + 1] / _scale(r0.model, parameter))))
    low, high = grid[index : index + 2]
    for _ in range(9):
        grid = np.linspace(low, high, 65)
        excess = r0.values({**others, parameter: grid}) - level
        index = np.argmax(excess[:-1] * excess[1:] <= 0)
        low, high = grid[index : index + 2]
    return float(low)


def by_influence(r0: Reproduction) -> list[str]:
    """Return the parameters of R0, levers first, and then from the one that it is most sensitive to."""
    model = r0.model
    indices = {name: round(abs(np.nan_to_num(x)), 9) for name, x in r0.elasticities(model.nominal).items()}
    names = [name for name in model.parameters if name in r0.depends_on]
    return sorted(names, key=lambda name: (name not in model.levers, -indices[name]))


def leading_parameter(r0: Reproduction) -> str | None:
    """Return the parameter that R0 is most sensitive to among those that can take it to 1, levers first."""
    names = by_influence(r0)
    return next((name for name in names if threshold(r0, name) is not None), names[0] if names else None)


def _scale(model: Model, parameter: str) -> float:
    """Return a typical value of a parameter that is not 0."""
    entry = model.parameters[parameter]
    return entry.value or (float(entry.distribution.quantile(0.75)) if entry.distribution else 0.0) or 1.0


def _limits(model: Model, parameter: str) -> tuple[float, float]:
    """Return the valid values around the nominal one at which no flow runs backward: an efficacy stays under 1."""
    low, high = model.parameters[parameter].valid
    held = with_tables_held(model)
    flows = written_out_transfers(held) if held else ()
    rates = [x.coefficient for x in flows if x.source and x.target and parameter in names_in(x.coefficient)]
    rates = [rate for rate in rates if evaluate(rate, {**model.nominal, TIME.name: model.start}) >= 0]
    scale = _scale(model, parameter)
    grid = np.union1d(scale * np.logspace(-12, 12, 4_801), [1.0])
    values: Values = {**model.nominal, TIME.name: model.start, parameter: grid}
    backward = np.broadcast_to(any_negative(rates, evaluate_all(rates, values), values), grid.shape)
    below, above = np.flatnonzero(backward & (grid < scale)), np.flatnonzero(backward & (grid > scale))
    return max([low, *grid[below[-1:] + 1]]), min([high, *grid[above[:1] - 1]])


def _span(model: Model, parameter: str, crossing: float | None) -> tuple[float, float]:
    scale = _scale(model, parameter)
    if crossing is None:
        ends = [scale / 20, 2 * scale]
    elif 1 / _FARTHEST_NOMINAL < crossing / scale < _FARTHEST_NOMINAL:
        ends = [crossing / 20, 2 * crossing, scale / 2, 1.25 * scale]
    else:
        ends = [crossing / 20, 3 * crossing]
    low, high = _limits(model, parameter)
    return max(min(ends), low), min(max(ends), high)


def has_diagram(model: Model) -> bool:
    """Return whether the model has equilibria to follow, and is small enough for that."""
    system = SteadySystem(model, model.nominal)
    return not system.obstacle and len(system.names) <= most_compartments(model)


def most_compartments(model: Model) -> int:
    return 40 if model.sets else 100


def diagram(model: Model, parameter: str, span: tuple[float, float] | None = None) -> Diagram | None:
    """Return the bifurcation diagram of a parameter; None if the model has no equilibria to follow.

    By default its span holds R0 = 1, if any value gives that.
    """
    r0, held = reproduction(model), with_tables_held(at_population(model))
    if held is None or not has_diagram(model):
        return None
    crossing = threshold(r0, parameter) if r0 and r0.applies else None
    span = span or _span(model, parameter, crossing)
    # A closed population keeps its disease-free size, so that the branches meet where R0 is 1.
    start = {**held.disease_free, **(r0.state_formulas if r0 else {})}
    system = SteadySystem(model, {**model.nominal, parameter: span[0] + 0.618 * (span[1] - span[0])}, start)
    if system.obstacle or span[0] >= span[1]:
        return None
    branches = _disease_free(system, r0, parameter, span, crossing) if r0 else []
    most = _TRACED // len(system.names)
    curves = list(islice((x for face in system.faces(parameter) for x in _curves(system, face, span)), most))
    for index, traced in enumerate(curves):
        branches.append(_traced_branch(system, numbered("endemic" if r0 else "steady", index), *traced))
    return Diagram(parameter, span, crossing, branches, len(curves) < most and not system.is_searched_in_part)


def _disease_free(
    system: SteadySystem, r0: Reproduction, parameter: str, span: tuple[float, float], crossing: float | None
) -> list[Branch]:
    grid = np.linspace(*span, 81)
    if crossing is not None:
        grid = np.union1d(grid, [crossing * (1 - 1e-6), crossing * (1 + 1e-6)])
    values: Values = {**system.model.nominal, parameter: grid}
    state = r0.disease_free(values)
    usable = np.all([state[name] >= 0 for name in system.names], axis=0) & (span[0] <= grid) & (grid <= span[1])
    for drift in drift_without_disease(system.model, values).values():
        usable &= drift == 0
    kept = {name: state[name][usable] for name in system.names}
    if not usable.any():
        return []
    point = {**values, parameter: grid[usable], **kept}
    return [_branch(system, "disease_free", parameter, point, system.eigenvalues(point), {})]


def _curves(
    system: SteadySystem, face: Balance, span: tuple[float, float]
) -> Iterator[tuple[Balance, EquilibriumCurve, np.ndarray]]:
    """Yield the points of each curve through the equilibria that a search finds at several values across the span."""
    curve = EquilibriumCurve(face, system.model.nominal, span)
    nominal = WIDTH * (system.model.nominal[face.along] - span[0]) / (span[1] - span[0])
    positions = np.array([np.clip(nominal, 0, WIDTH), *np.linspace(WIDTH, 0, _SEED_VALUES)])
    starts = face.starts(population_scale(system.model), len(positions) * _SEED_STARTS)
    roots = face.polish(starts, curve.values_at(np.repeat(positions, _SEED_STARTS)))
    traced: list[np.ndarray] = []
    for position, found in zip(positions, np.split(roots, len(positions)), strict=True):
        values = curve.values_at(position)
        for root in face.distinct(found, values):
            seed = np.append(root, position)
            is_real = system.is_at_rest({**values, **system.state(face.support, root)})
            if is_real and not any(curve.holds(points, seed) for points in traced):
                traced.append(curve.through(seed))
                yield face, curve, traced[-1]


def _traced_branch(
    system: SteadySystem, name: str, face: Balance, curve: EquilibriumCurve, points: np.ndarray
) -> Branch:
    def located(some: np.ndarray) -> Values:
        return {**curve.values_at(some[:, -1]), **system.state(face.support, some[:, :-1])}

    eigenvalues = system.eigenvalues(located(points))
    hopf = hopf_points(curve, points, eigenvalues, lambda some: system.eigenvalues(located(some)))
    if hopf:
        points = np.insert(points, list(hopf), list(hopf.values()), axis=0)
        eigenvalues = system.eigenvalues(located(points))
    special = {i: SpecialPoint("fold") for i in folds(points)}
    for earlier, position in enumerate(hopf):
        special[position + earlier] = SpecialPoint("hopf", 2 * np.pi / frequency(eigenvalues[position + earlier]))
    return _branch(system, name, face.along, located(points), eigenvalues, dict(sorted(special.items())))


def _branch(
    system: SteadySystem,
    name: str,
    parameter: str,
    point: Values,
    eigenvalues: np.ndarray,
    special: Mapping[int, SpecialPoint],
) -> Branch:
    model, r0 = system.model, reproduction(system.model)
    values, state = np.asarray(point[parameter]), {x: np.asarray(point[x]) for x in system.names}
    infected = np.sum([state[x] for x in state if x in model.infected or not model.infected], axis=0)
    stable = [None if i in special else stability(each) for i, each in enumerate(eigenvalues)]
    if r0 is None:
        return Branch(name, values, np.full(len(values), np.nan), infected, stable, False, state, special)
    parameters: Values = {**model.nominal, parameter: values}
    free = r0.disease_free(parameters)
    lacks_a_species = any(not state[x].any() and (free[x] > 0).any() for x in state)
    return Branch(name, values, r0.values(parameters), infected, stable, lacks_a_species, state, special)
