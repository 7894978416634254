"""R0 straight from its formulas, in a batch in which simple signs show that it is defined in every run."""

from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp

from tbua.equilibria.r0.algebraic.reproduction import AlgebraicReproduction
from tbua.equilibria.r0.base import Reproduction
from tbua.expressions.functions import symbol
from tbua.expressions.numeric import Values
from tbua.simulators.ode.formulas import FlatFormulas
from tbua.symbolic.algebra.forms import FormulaMatrix
from tbua.symbolic.algebra.terms import names_in_all

# A compartment must lose this share of its outflow for good. It is far above the rounding that R0's own checks allow.
_LEAST_EXIT = 1e-6


class PlainR0:
    """Where no rate is negative and every compartment has an exit, V is an M-matrix, and linear losses are stable."""

    def __init__(
        self, radii: list[sp.Expr], state: dict[str, sp.Expr], rates: list[sp.Expr], losses: list[FormulaMatrix]
    ):
        transfers = [-x for matrix in losses for i, row in matrix.items() for j, x in row.items() if i != j]
        outflows = [matrix[j].get(j, sp.S.Zero) for matrix in losses for j in matrix]
        exits = [sp.Add(*(row.get(j, sp.S.Zero) for row in matrix.values())) for matrix in losses for j in matrix]
        not_negative = list(dict.fromkeys([*map(symbol, state), *rates, *transfers]))
        self._radii, self._exits = len(radii), len(exits)
        self.expressions = [*radii, *exits, *outflows, *not_negative]
        self._formulas = FlatFormulas(self.expressions, state)

    def values(self, values: Values) -> Any | None:
        """None if some run needs a closer look."""
        found = self._formulas(values)
        first, middle, last = self._radii, self._radii + self._exits, self._radii + 2 * self._exits
        r0 = reduce(np.maximum, found[:first])
        is_plain = abs(r0) < np.inf
        for lost, outflow in zip(found[first:middle], found[middle:last], strict=True):
            is_plain = is_plain & (lost > _LEAST_EXIT * abs(outflow))
        for rate in found[last:]:
            is_plain = is_plain & (rate >= 0)
        return r0 if (is_plain.all() if is_plain.ndim else is_plain) else None


@lru_cache(maxsize=128)
def plain_r0(r0: Reproduction) -> PlainR0 | None:
    """None unless R0 has formulas that read no table, at a disease-free state that linear equations fix."""
    model = r0.model
    if not isinstance(r0, AlgebraicReproduction) or not r0.applies or not r0.radii or model.time_tables:
        return None
    state: dict[str, sp.Expr] = {}
    losses = [r0.matrix.moves]
    for group in r0.state.groups:
        if group.solution is None or group.losses is None:
            return None
        state |= group.solution
        losses.append(group.losses)
    plain = PlainR0(list(r0.radii), state, r0.matrix.rates, losses)
    is_closed = names_in_all([*plain.expressions, *state.values()]) <= model.parameters.keys() | state.keys()
    return plain if is_closed and not model.constants else None
