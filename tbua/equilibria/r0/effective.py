"""The effective reproduction number: the spectral radius of F·V⁻¹ at a state of the run.

F and V are the rates for each infected person at that state, with the susceptibles, the totals and the time as they
are then. So it is β·S/(γ·N) in an SIR model, R0 at the disease-free state, and 1 at an endemic equilibrium.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import numpy as np
import sympy as sp

from tbua.compute.recording import Recorder
from tbua.compute.simplifying import SimplifyingGraph
from tbua.compute.slopes import Slopes
from tbua.equilibria.r0.base import largest_radius
from tbua.equilibria.r0.numerical.matrices import linearised
from tbua.equilibria.r0.numerical.radius import Radius
from tbua.expressions.functions import TIME, symbol
from tbua.expressions.numeric import Values
from tbua.model.definitions import names_read
from tbua.model.model import Model
from tbua.symbolic.algebra.forms import is_negated
from tbua.symbolic.tables import changed_cells, tables_as_parameters


def effective_reproduction(model: Model, point: Values) -> np.ndarray:
    """Return the effective reproduction number at some states.

    `point` has the parameters, compartments and t, which broadcast together, and may have `table_values`.
    NaN where a rate is negative or the infected never leave, and for a model without `infected`.
    """
    variant = tables_as_parameters(model, changed_cells(model, point).union(model.time_tables))
    # The solver can leave an emptied compartment a rounding error under 0.
    values = {name: np.maximum(point[name], 0.0) for name in model.compartments}
    values |= variant.values(point) | {TIME.name: point[TIME.name]}
    radius = _radius(variant.model)
    if not radius.strains:
        return np.full(np.broadcast_shapes(*map(np.shape, values.values())), 0.0 if model.infected else np.nan)
    return largest_radius(radius, values, radius.draws_at_once)


@lru_cache(maxsize=32)
def _radius(model: Model) -> Radius:
    graph = SimplifyingGraph()
    here, healthy = Recorder(graph, model), Recorder(graph, model, vanishing=model.infected)
    is_host = _host_order(model)
    # Where the infected are infected again, the infection is due to the infectious, and the move to those who move.
    of_infections = Slopes(here, model.infected, healthy, lambda factors: min(factors, key=is_host(factors)))
    of_transfers = Slopes(here, model.infected, healthy, lambda factors: max(factors, key=is_host(factors)))
    return Radius(linearised(model, of_infections, of_transfers))


def _host_order(model: Model) -> Callable[[Sequence[sp.Expr]], Callable[[sp.Expr], tuple[bool, ...]]]:
    """Return a sort key for the infected factors of a product, which is largest for the people whom it moves."""
    infected = set(map(symbol, model.infected))
    losers: dict[frozenset[sp.Expr], sp.Expr] = {}
    for name in model.infected:
        for loss in filter(is_negated, sp.Add.make_args(model.rates[name])):
            factors = [x for part in loss.args for x in sp.Mul.make_args(_opened(model.definitions, part))]
            if symbol(name) in factors:
                losers.setdefault(frozenset(infected.intersection(factors)), symbol(name))

    def among(factors: Sequence[sp.Expr]) -> Callable[[sp.Expr], tuple[bool, ...]]:
        loser = losers.get(frozenset(infected.intersection(factors)))
        return lambda x: (x == loser, x in infected, all(name in model.rates for name in names_read([x])))

    return among


def _opened(definitions: Mapping[str, sp.Expr], part: sp.Expr) -> sp.Expr:
    return definitions.get(part.name, part) if part.is_Symbol else part
