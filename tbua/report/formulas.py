"""Formulas that a topic sets out, before they have a format."""

import re
from dataclasses import dataclass

from tbua.report.text.symbols import listed
from tbua.report.view import ModelView
from tbua.results.description import Description, Formula


@dataclass(frozen=True)
class FormulaGroup:
    words: str  # marked text, which leads up to the formulas
    formulas: tuple[Formula, ...]


def closed_forms(view: ModelView, part: str) -> tuple[Formula, ...]:
    """Return the formulas of one part of the table `closed_forms`."""
    rows = view.rows("closed_forms", part=part)[["formula", "latex", "mathml"]].to_numpy()
    return tuple(Formula(text=text, latex=latex, mathml=mathml) for text, latex, mathml in rows)


def model_equations(description: Description) -> list[FormulaGroup]:
    """Return the model's own equations, flows and definitions, for a manuscript."""
    strata = "; ".join(f"{name} ({listed(elements, 16)})" for name, elements in description.sets.items())
    opening = f"The strata are {strata}. " if strata else ""
    everything = (*description.equations, *description.flow_rates, *description.definitions)
    if any(">[<" in formula.mathml for formula in everything):
        opening += "A condition in square brackets is 1 where it holds, and 0 elsewhere. "
    if any("*" in x for formula in everything for x in re.findall(r"\[[^\[\]]*\]", formula.text)):
        opening += "A sum runs over each starred index, or over every element of a bare name. "
    if any(re.search(r"\beach\b", formula.text) for formula in description.flow_rates):
        opening += "A flow from “each” acts on every compartment that has those indices. "
    groups = [
        FormulaGroup(f"{opening}The equations are", description.equations),
        FormulaGroup("with the flows", description.flow_rates),
        FormulaGroup("where" if description.equations else "The definitions are", description.definitions),
    ]
    return [group for group in groups if group.formulas]
