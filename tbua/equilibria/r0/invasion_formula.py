"""A strain's invasion number as a formula of the other strains' endemic state, and that state in closed form."""

from functools import reduce

import sympy as sp

from tbua.equilibria.r0.algebraic.reproduction import radii_at_any_state
from tbua.equilibria.r0.invaded import invaded, without_strain
from tbua.equilibria.r0.invasion import Invasion
from tbua.equilibria.states import equilibria
from tbua.errors import TbuaError
from tbua.expressions.functions import Maximum
from tbua.symbolic.algebra.budget import size
from tbua.symbolic.algebra.forms import LONGEST_FORMULA
from tbua.symbolic.algebra.graphs import upstream
from tbua.symbolic.algebra.terms import names_in
from tbua.symbolic.tables import with_tables_held

_MOST_COMPARTMENTS = 24


def invasion_formula(number: Invasion, strain: str) -> tuple[sp.Expr, dict[str, sp.Expr]] | None:
    """Return the formula, and those of the compartments in it if all have one; None if there is no short formula."""
    model = number.model
    held = with_tables_held(invaded(model, strain)) if len(model.compartments) <= _MOST_COMPARTMENTS else None
    radii = radii_at_any_state(held, number.residents.empty) if held and number.residents.keeps_its_size else None
    if not radii or sum(map(size, radii)) > LONGEST_FORMULA:
        return None
    formula = reduce(Maximum, dict.fromkeys(radii))
    try:
        states = equilibria(without_strain(model, strain), formulas=True)
    except TbuaError:
        return formula, {}
    closed = next((x.formulas for x in states[1:] if x.stable), {})
    needed = upstream({name: names_in(x) for name, x in closed.items()}, names_in(formula)) & model.rates.keys()
    return formula, {name: x for name, x in closed.items() if name in needed} if needed <= closed.keys() else {}
