"""F and V of the next-generation matrix, as nodes of a graph, with F as a product U·W of low rank."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import sympy as sp

from tbua.compute.graph import Node, where
from tbua.compute.lu import SparseLU
from tbua.compute.simplifying import SimplifyingGraph
from tbua.compute.slopes import Slopes
from tbua.model.model import Model

Vector = Mapping[str, Node]  # without the zeros
NodeMatrix = Mapping[str, Vector]  # by rows

MOST_PRODUCTS = 125_000  # in a factorisation; SciPy solves a denser matrix sooner than a graph can record it


@dataclass(frozen=True, eq=False)
class Matrices:
    """F and V as nodes, with F = U·W split at its channels.

    A channel is a quantity through which new infections pass, such as the force of infection on one age.
    There are as few as possible, so W·V⁻¹·U is a small matrix with the same spectral radius as F·V⁻¹.
    """

    graph: SimplifyingGraph
    exposure: NodeMatrix  # W: channel -> infected compartment
    entry: NodeMatrix  # U, transposed: channel -> infected compartment
    moves: NodeMatrix  # V
    exposure_to: Callable[[Vector, Sequence[str]], list[Node]]  # a vector, times the rows of W of these channels
    exposure_factors: Callable[[], list[Node]]  # where none of these is negative, no entry of W is

    @classmethod
    def written_out(cls, graph: SimplifyingGraph, new: NodeMatrix, moves: NodeMatrix) -> "Matrices":
        """Return the matrices F and V, with a channel for each row of F."""
        entry = {f"channel {name}": {name: graph.one} for name, row in new.items() if row}
        exposure = {channel: new[name] for channel, (name,) in entry.items()}

        def exposure_to(infected: Vector, channels: Sequence[str]) -> list[Node]:
            return [graph.dot([(x, infected[j]) for j, x in exposure[i].items() if j in infected]) for i in channels]

        return cls(graph, exposure, entry, moves, exposure_to, lambda: entries(exposure))

    @property
    def nodes(self) -> list[Node]:
        return entries(self.exposure, self.entry, self.moves)

    @property
    def are_finite(self) -> bool:
        """Whether no entry is infinite or undefined in every draw."""
        return all(math.isfinite(node.literal) for node in self.nodes)


@dataclass(frozen=True)
class ChannelStrain:
    """Channels and infected compartments that all lead to each other."""

    channels: Sequence[str]
    compartments: Sequence[str]


def linearised(model: Model, of_infections: Slopes, of_transfers: Slopes) -> Matrices:
    new = list(model.infection_rates.values())
    # No name in a file has a space.
    channels = {part: f"channel {i}" for i, part in enumerate(_narrowest_cut(new, of_infections))}
    entry: dict[str, dict[str, Node]] = {name: {} for name in channels.values()}
    seeds = {part: {name: of_infections.graph.one} for part, name in channels.items()}
    for name, gradient in zip(model.infection_rates, of_infections.tangents(new, seeds), strict=True):
        for channel, slope in gradient.items():
            entry[channel][name] = slope
    gains = [_less(model.rates[name], model.infection_rates.get(name, sp.S.Zero)) for name in model.infected]
    exposure = dict(zip(entry, of_infections.gradients(channels), strict=True))
    moves = negated(dict(zip(model.infected, of_transfers.gradients(gains), strict=True)))
    parts = {name: part for part, name in channels.items()}

    def exposure_to(infected: Vector, names: Sequence[str]) -> list[Node]:
        return of_infections.along([parts[name] for name in names], infected)

    return Matrices(of_infections.graph, exposure, entry, moves, exposure_to, partial(of_infections.factors, channels))


def entries(*matrices: NodeMatrix) -> list[Node]:
    return [x for matrix in matrices for row in matrix.values() for x in row.values()]


def negated(matrix: NodeMatrix) -> dict[str, dict[str, Node]]:
    return {i: {j: -x for j, x in row.items()} for i, row in matrix.items()}


def factorised(graph: SimplifyingGraph, matrix: NodeMatrix) -> tuple[SparseLU[str], Node]:
    """Return the factors, and the least ratio of a pivot to its diagonal entry's size, which an M-matrix has positive.

    Raises GraphTooLarge.
    """
    factors = SparseLU(graph, matrix, MOST_PRODUCTS)
    pairs = ((pivot, matrix[name].get(name, graph.zero)) for name, pivot in factors.pivots.items())
    return factors, graph.least(pivot / where(entry.same_as(0), 1, abs(entry)) for pivot, entry in pairs)


def _less(total: sp.Expr, part: sp.Expr) -> sp.Expr:
    """Return `total` less `part`, without SymPy's sorting where the part's terms can just be left out."""
    terms, dropped = sp.Add.make_args(total), set(sp.Add.make_args(part)) - {sp.S.Zero}
    return sp.Add(*(x for x in terms if x not in dropped), evaluate=False) if dropped <= set(terms) else total - part


def within(matrix: NodeMatrix, rows: Sequence[str], columns: Sequence[str]) -> dict[str, dict[str, Node]]:
    kept = set(columns)
    return {i: {j: x for j, x in matrix[i].items() if j in kept} for i in rows}


def _narrowest_cut(roots: Sequence[sp.Expr], slopes: Slopes) -> list[sp.Expr]:
    """Return the fewest parts through which all variables act on the roots, as near the roots as they can be."""
    # SciPy's sparse matrices are slow to import, and a small model never needs them.
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    parts = list(dict.fromkeys(roots))
    places = {part: place for place, part in enumerate(parts)}
    # Part p is the edge from 2p + 2 to 2p + 3, of capacity 1. The source is 0, and the sink is 1.
    links = [(0, 2 * place + 2) for place in places.values()]
    for place, part in enumerate(parts):  # the list grows
        if part in slopes.variables:
            links.append((2 * place + 3, 1))
        for inner, _ in slopes.edges(part):
            if inner not in places:
                places[inner] = len(parts)
                parts.append(inner)
            links.append((2 * place + 3, 2 * places[inner] + 2))
    ends = np.array([*((2 * p + 2, 2 * p + 3) for p in places.values()), *links], dtype=np.int32).reshape(-1, 2).T
    capacities = np.repeat(np.array([1, len(roots) + 1], dtype=np.int32), [len(parts), len(links)])
    graph = csr_array((capacities, tuple(ends)), shape=(2 * len(parts) + 2,) * 2)
    reached = set(breadth_first_order((graph - maximum_flow(graph, 0, 1).flow) > 0, 0)[0].tolist())
    return [part for part, p in places.items() if 2 * p + 2 in reached and 2 * p + 3 not in reached]
