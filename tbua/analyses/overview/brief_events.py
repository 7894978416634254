"""The switches of a model that the solver cannot be sure to see."""

from functools import lru_cache

from tbua.errors import Problem
from tbua.expressions.functions import Floor, Step
from tbua.lint.places import located_expressions
from tbua.model.definitions import parts_in
from tbua.model.model import Model
from tbua.results.typeset import split_element
from tbua.simulators.factory import time_simulator_for
from tbua.symbolic.algebra.terms import names_in
from tbua.symbolic.printing.notation import as_text


@lru_cache(maxsize=16)
def doubtful_switches(model: Model) -> tuple[list[Problem], list[str]]:
    """Return warnings on equalities, which never hold for long enough to matter, and a sentence on other switches."""
    places = {
        x.args[0]: place
        for place, expression in located_expressions(model)
        for x in parts_in([expression])
        if isinstance(x, (Step, Floor))
    }
    if not places or not model.rates:
        return [], []
    # One for each line, whatever the number of its elements.
    warnings, sentences = dict[object, Problem](), dict[object, str]()
    for argument, reason in time_simulator_for(model).doubtful_terms():
        arrays = frozenset(split_element(name)[0] for name in names_in(argument))
        if argument in places and -argument in places:
            cause, _, fix = reason.partition(": ")
            problem = Problem(f"`{as_text(model, argument)} == 0`: {cause}.", f"{fix.capitalize()}.", places[argument])
            warnings.setdefault((arrays, places[argument]), problem)
        else:
            sentence = f"The solver cannot be sure of the switch at `{as_text(model, argument)}`: {reason}."
            sentences.setdefault((arrays, places.get(argument)), sentence)
    return list(warnings.values()), list(sentences.values())
