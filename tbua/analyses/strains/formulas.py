"""Each strain's formulas, for the report and for `tbua check`."""

import math
from collections.abc import Iterator

import sympy as sp

from tbua.equilibria.r0.invasion import Invasion
from tbua.equilibria.r0.invasion_formula import invasion_formula
from tbua.expressions.functions import symbol
from tbua.model.model import Model
from tbua.results.description import Formula
from tbua.results.typeset import brief_names, starred
from tbua.simulators.reproduction.number import DerivedNumber, number_of
from tbua.symbolic.printing.notation import as_text
from tbua.symbolic.printing.parts import part_names, replaced, with_parts_named
from tbua.symbolic.printing.typeset import Typesetter


def strain_formulas(model: Model) -> dict[str, list[Formula]]:
    """Return the formulas of each strain's numbers at the start, by the outcome's name."""
    found: dict[str, list[Formula]] = {}
    typeset, names = Typesetter(model), part_names(model, "qQgGwW")
    for name in (name for name, x in model.reproduction_numbers.items() if x.strain and not x.is_final):
        number = number_of(model, name)
        formula = _formula(number)
        found[name] = (
            _invasion_formulas(number, typeset, names) if formula is None else [typeset.definition(name, formula)]
        )
    return found


def strain_facts(model: Model) -> Iterator[str]:
    """Yield lines on each strain, with its numbers at the nominal values."""
    if any(strain.is_found for strain in model.strains.values()):
        yield f"R0 is the largest of {len(model.strains)} strains', found in the equations. Name them under `strains`."
    for name, strain in model.strains.items():
        yield f"Strain {name} ({brief_names(strain.compartments)}):"
        for each in (x for x in _numbers(model, name) if not x.number.is_final or x.number.time > model.start):
            formula = None if each.number.is_final else _formula(each)
            if math.isfinite(value := each.value_at(model.nominal)):
                written = "" if formula is None else f"{as_text(model, formula)} = "
                yield f"  {each.number.label} = {written}{value:.7g} at the nominal values"
            else:
                yield f"  {each.number.label} has no value: {each.why_undefined(model.nominal)}."


def _numbers(model: Model, strain: str) -> list[DerivedNumber]:
    return [number_of(model, name) for name, number in model.reproduction_numbers.items() if number.strain == strain]


def _formula(number: DerivedNumber) -> sp.Expr | None:
    return None if number.note or number.is_periodic else number.autonomous.formula


def _invasion_formulas(number: DerivedNumber, typeset: Typesetter, names: Iterator[str]) -> list[Formula]:
    if number.note or number.is_periodic or not isinstance(invasion := number.autonomous, Invasion):
        return []
    if not (found := invasion_formula(invasion, number.number.strain)):
        return []
    stars = {symbol(name): symbol(starred(name)) for name in invasion.model.compartments}
    sides = {number.number.name: found[0], **{starred(name): x for name, x in found[1].items()}}
    short, parts = with_parts_named(list(sides.values()), {*invasion.model.parameters, *invasion.model.rates}, names)
    sides = dict(zip(sides, short, strict=True)) | parts
    return [typeset.definition(name, replaced(x, stars)) for name, x in sides.items()]
