"""Volterra's function Σ k·(x - x* - x*·log(x/x*)), which is 0 at the endemic state and positive elsewhere."""

from collections.abc import Iterable, Mapping

import sympy as sp

from tbua.equilibria.lyapunov.proof import LyapunovFunction
from tbua.equilibria.lyapunov.weights import weight_names
from tbua.expressions.functions import symbol
from tbua.model.model import Model
from tbua.results.typeset import starred
from tbua.symbolic.structure import free_name


def at_equilibrium(names: Iterable[str]) -> dict[str, sp.Expr]:
    return {name: symbol(starred(name)) for name in names}


def volterra_function(model: Model, weights: Mapping[str, sp.Expr], is_numeric: bool) -> LyapunovFunction:
    short, definitions = weight_names(model, "k", weights if len(weights) > 1 else {})
    steady = at_equilibrium(name for name in model.compartments if name in weights)
    parts = (short.get(x, 1) * (symbol(x) - e - e * sp.log(symbol(x) / e)) for x, e in steady.items())
    return LyapunovFunction(free_name(model, "W"), tuple(steady), sp.Add(*parts), definitions, is_numeric=is_numeric)
