"""A cycle without the disease, and with a trace of it, as two models that the ODE solvers can run."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import sympy as sp

from tbua.expressions.functions import TIME, Step, TableSlope, exact, symbol
from tbua.model.cycle import part_reaching
from tbua.model.definitions import Definitions, names_read
from tbua.model.model import Model, Parameter
from tbua.model.time_table import TimeTable
from tbua.symbolic.algebra.graphs import NameGraph, strong_components, upstream
from tbua.symbolic.algebra.linearise import Linearisation
from tbua.symbolic.structure import is_plain

# No name in a file has a space.
WEIGHT = "weight of new infections"  # 1/λ in x' = (F/λ - V)x
GROWTH = "log of the growth"
_RATE, _SIZE = symbol("rate of growth"), symbol("size of the trace")
_TINY = sp.Float(1e-200)  # keeps the rate at 0 once an event has cured everybody


def start_of(name: str) -> str:
    """Return the name of the parameter that holds a compartment's value as a cycle begins."""
    return f"{name} at first"


@dataclass(frozen=True, eq=False)
class Linearised:
    """In `invaded`, the trace of infection is exp(GROWTH) times its compartments, so that it cannot overflow."""

    healthy: Model  # the uninfected compartments
    invaded: Model  # those, the strains' and GROWTH
    strains: tuple[tuple[str, ...], ...]  # the groups of infected compartments that infect themselves
    fixed: frozenset[str]  # stay as `disease_free` gives them, since the cycle does not move them


def linearised(model: Model, absent: Collection[str] = ()) -> Linearised:
    """Linearise a cycle's model at 0 infected. Raises NotDifferentiable where it has no derivative there.

    The `absent` infected compartments are in no strain.
    """
    split, infected = _Split(model), set(model.infected)
    rates = {name: split(x) for name, x in model.rates.items()}
    new = {name: split(x)[1] for name, x in model.infection_rates.items()}
    events = {}
    for name, event in model.events.items():
        sides = {x: split(value)[x in infected] for x, value in event.assignments.items()}
        if assignments := {x: value for x, value in sides.items() if value != symbol(x) and x not in absent}:
            events[name] = replace(event, assignments=assignments, condition=split(event.condition)[0])
    slopes = {name: rates[name][name in infected] for name in rates}
    graph = {name: names_read([x]) for name, x in (*slopes.items(), *split.definitions.items())}
    for event in events.values():
        for name, value in event.assignments.items():
            graph[name] |= names_read([value])
    readers: dict[str, list[str]] = {name: [] for name in (*graph, TIME.name)}
    for name, reads in graph.items():
        for other in reads & readers.keys():
            readers[other].append(name)
    strains = _strains({name: x for name, x in graph.items() if name not in absent}, new, infected)
    chain = tuple(name for strain in strains for name in strain)
    moved = upstream(readers, [TIME.name, *(name for event in events.values() for name in event.assignments)])
    fixed = frozenset(model.disease_free) - moved

    slopes |= dict.fromkeys([*fixed, *(infected - set(chain))], sp.S.Zero)
    definitions = dict(split.definitions)
    for name in chain:
        definitions[f"{name} slope"] = slopes[name] + (symbol(WEIGHT) - 1) * new.get(name, sp.S.Zero)
        slopes[name] = symbol(f"{name} slope") - _RATE * symbol(name)
    definitions[_SIZE.name] = sp.Add(_TINY, *map(symbol, chain))
    definitions[_RATE.name] = sp.Add(*(symbol(f"{name} slope") for name in chain)) / _SIZE
    slopes[GROWTH] = _RATE
    rescaling = {name: symbol(name) / _SIZE for name in chain} | {GROWTH: symbol(GROWTH) + sp.log(_SIZE)}
    for name, event in list(events.items()):
        if not event.assignments.keys().isdisjoint(chain):
            events[f"{name} rescaled"] = replace(event, assignments=rescaling)
    whole = replace(
        model,
        parameters={**model.parameters, WEIGHT: Parameter(1.0), **{start_of(x): Parameter(0.0) for x in slopes}},
        rates=slopes,
        initial={name: symbol(start_of(name)) for name in slopes},
        definitions=Definitions(definitions),
        events=events,
        flows=(),
        infected=(),
        infection_rates={},
        disease_free={},
        population=None,
    )
    healthy = [name for name in model.rates if name not in infected]
    return Linearised(part_reaching(whole, healthy), part_reaching(whole, [*healthy, GROWTH]), strains, fixed)


def _strains(graph: NameGraph, new: Mapping[str, sp.Expr], infected: set[str]) -> tuple[tuple[str, ...], ...]:
    """Return the infected of each group in which all lead to each other, by at least one new infection."""
    reads = {name: names_read([x]) for name, x in new.items()}
    groups = map(set, strong_components({name: {*x, *reads.get(name, ())} for name, x in graph.items()}))
    looping = (group for group in groups if any(group & reads[name] for name in group & reads.keys()))
    return tuple(tuple(name for name in graph if name in group and name in infected) for group in looping)


def _with_sums_named(definitions: Definitions) -> dict[str, sp.Expr]:
    """Return the definitions with a name for each sum inside a product, which would otherwise be multiplied out."""
    named, names = dict[str, sp.Expr](), dict[sp.Expr, sp.Expr]()

    def rewritten(node: sp.Expr) -> sp.Expr:
        if not (node.is_Add or node.is_Mul):
            return node
        parts = tuple(name_of(x) if node.is_Mul and x.is_Add else rewritten(x) for x in node.args)
        return node if parts == node.args else node.func(*parts)

    def name_of(total: sp.Expr) -> sp.Expr:
        if total not in names:
            inner = rewritten(total)
            names[total] = symbol(f"sum {len(names)}")
            named[names[total].name] = inner
        return names[total]

    for name, definition in definitions.items():
        named[name] = rewritten(definition)
    return named


class _Split:
    """Splits an expression into its value without the disease, and its change with a trace of it.

    A large model keeps its named form: each definition becomes its value plus a change, which counts as infected.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._is_written_out = model, is_plain(model)
        named: Mapping[str, sp.Expr] = {} if self._is_written_out else _with_sums_named(model.definitions)
        small = [*model.infected, *(f"{name} change" for name in named)]
        self._expand = Linearisation(model, small, small)
        self._meanings: dict[sp.Expr, sp.Expr] = {}
        self.definitions: dict[str, sp.Expr] = {}
        for name, definition in named.items():
            parts = {x: part for x, part in zip((name, f"{name} change"), self(definition), strict=True) if part != 0}
            self.definitions |= parts
            self._meanings[symbol(name)] = sp.Add(*map(symbol, parts))

    def __call__(self, named: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        linear = self._expand(self._model.expand(named) if self._is_written_out else named.xreplace(self._meanings))
        change = sp.Add(*(slope * symbol(name) for name, slope in linear.slopes.items()))
        tables = self._model.time_tables
        readings = change.atoms(TableSlope) if tables else ()
        return linear.value, change.xreplace({x: _slope(tables[x.args[0].name], x.args[1]) for x in readings})


def _slope(table: TimeTable, at: sp.Expr) -> sp.Expr:
    """Return a table's slope as a formula, since the solvers read only its values."""
    terms = []
    for piece, (left, right) in enumerate(pairwise(map(exact, table.times))):
        powers = list(enumerate(table.coefficients(piece)))[1:]
        terms.append((Step(at - left) - Step(at - right)) * sum(n * c * (at - left) ** (n - 1) for n, c in powers))
    return sp.Add(*terms)
