"""The weights of a Lyapunov function, and their names."""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from tbua.expressions.functions import symbol
from tbua.model.model import Model
from tbua.symbolic.algebra.forms import FormulaMatrix, solve_linear
from tbua.symbolic.structure import free_name

LONGEST_WEIGHT = 100


def weights_for(infectiousness: Mapping[str, sp.Expr], moves: FormulaMatrix) -> dict[str, sp.Expr]:
    """Return the row ωV⁻¹: all the infectiousness that lies ahead of somebody in each compartment."""
    found = solve_linear({j: {i: row[j] for i, row in moves.items() if j in row} for j in moves}, infectiousness)
    return {name: found[name] for name in moves}


def weight_names(
    model: Model, letter: str, weights: Mapping[str, sp.Expr]
) -> tuple[dict[str, sp.Expr], dict[str, sp.Expr]]:
    """Return each weight as a name such as c_E, and then what those names stand for."""
    names = {name: free_name(model, f"{letter}_{name}") for name in weights}
    return {name: symbol(own) for name, own in names.items()}, {own: weights[name] for name, own in names.items()}


def rounded(names: Sequence[str], weights: np.ndarray) -> dict[str, sp.Expr]:
    """Return weights of one sign as numbers of seven digits, of which the largest is 1."""
    scaled = np.abs(weights) / np.abs(weights).max()
    return {name: sp.Rational(f"{x:.7g}") for name, x in zip(names, scaled, strict=True)}
