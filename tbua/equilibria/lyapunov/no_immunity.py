"""Volterra's function for populations of constant size whose infected return to the susceptibles, as in an SIS model.

With the susceptibles written as N - x, the equations are x' = A(x)·x, where row i of A reads x[i] alone. The weights
are the left null vector of A(x*), for which the function cannot rise under x' = A(x*)·x. The rest of its slope is the
sum of k[i]·(1 - x*[i]/x[i])·(A(x) - A(x*))[i, j]·x[j]. That is negative away from x* if no entry of A rises with x, and
one in each row falls.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from tbua.equilibria.lyapunov.proof import LyapunovFunction
from tbua.equilibria.lyapunov.region import Region, put
from tbua.equilibria.lyapunov.volterra import at_equilibrium, volterra_function
from tbua.equilibria.lyapunov.weights import rounded
from tbua.expressions.functions import symbol
from tbua.expressions.numeric import evaluate
from tbua.symbolic.algebra.forms import FormulaMatrix, combine
from tbua.symbolic.algebra.terms import names_in, terms_in


def function_without_immunity(
    region: Region, rates: Mapping[str, sp.Expr], core: Sequence[str], point: Mapping[str, float]
) -> LyapunovFunction | None:
    """Return the function for `core`, if it has this form. `rates` lack one compartment of each constant total."""
    eliminated, matrix = region.rates.keys() - rates.keys(), {}
    for name in core:
        sizes = [x.value for x in region.limits if set(x.members) - eliminated == {name}]
        if not (sizes and name in region.model.infected and (row := _row(region, name, rates[name], core, sizes[0]))):
            return None
        matrix[name] = row
    if len(core) > 2:
        return volterra_function(region.model, _weight_numbers(matrix, point), is_numeric=True)
    # Of two compartments, each weighs as much as it feeds the other.
    feeds = {j: put(x * symbol(j), at_equilibrium(core)) for i in core for j, x in matrix[i].items() if i != j}
    return volterra_function(region.model, feeds or {core[0]: sp.S.One}, is_numeric=False)


def _row(region: Region, name: str, rate: sp.Expr, core: Sequence[str], size: sp.Expr) -> dict[str, sp.Expr]:
    """Return a compartment's row of A; empty unless it is proved to have the form."""
    own, prover, others = symbol(name), region.prover, [x for x in core if x != name]
    alone = terms_in(put(rate, dict.fromkeys(others, sp.S.Zero)), frozenset([name]))
    row = {x: rate.diff(symbol(x)) for x in others if x in names_in(rate)}
    if sp.S.One in alone or any(names_in(x).intersection(others) for x in row.values()):
        return {}
    inside = {name: size * own / (1 + own)}
    if not all(prover.is_positive(put(x, inside)) for x in row.values()):
        return {}
    row[name] = combine(coefficient * product / own for product, coefficient in alone.items())
    falls = [put(-x.diff(own), inside) for x in row.values()]
    is_falling = all(map(prover.is_nonnegative, falls)) and any(map(prover.is_positive, falls))
    # No equilibrium lies on the edge, where the entries need not be positive.
    return row if is_falling and prover.is_positive(-put(rate, {name: size})) else {}


def _weight_numbers(matrix: FormulaMatrix, point: Mapping[str, float]) -> dict[str, sp.Expr]:
    flows = [[evaluate(row.get(j, sp.S.Zero), point) * point[j] for j in matrix] for row in matrix.values()]
    return rounded(list(matrix), np.linalg.svd(np.array(flows))[0][:, -1])
