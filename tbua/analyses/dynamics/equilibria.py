"""The analysis of a modelling paper, at the nominal values: equilibria, stability, bifurcation and power series."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import sympy as sp

from tbua.analyses.dynamics.long_run import long_run_rows
from tbua.analyses.dynamics.properties import property_rows
from tbua.analyses.dynamics.series import series_rows
from tbua.analyses.ensemble import Ensemble
from tbua.equilibria.bifurcation import Diagram, diagram, has_diagram, leading_parameter
from tbua.equilibria.infectious import infectious
from tbua.equilibria.r0.moments import is_periodic
from tbua.equilibria.r0.reproduction import reproduction
from tbua.equilibria.states import Equilibrium, equilibria
from tbua.equilibria.steady import SteadySystem
from tbua.expressions.functions import TIME, symbol
from tbua.model.model import Model
from tbua.model.study import Continuation
from tbua.results.typeset import brief_names, split_element
from tbua.symbolic.population import sum_in_words
from tbua.symbolic.printing.notation import Notation

_NO_VALUE = "It has no single steady value: it only counts, or it changes with t."


def dynamics_tables(ensemble: Ensemble) -> dict[str, pd.DataFrame]:
    experiment, model = ensemble.experiment, ensemble.experiment.model
    if not model.equations:
        return {}
    states = equilibria(model, formulas=True)
    asked = _diagrams(model, experiment.bifurcation)
    # Whether the bifurcation is backward shows only along a parameter that takes R0 to 1, over a span that holds that.
    r0, crossing = reproduction(model), [x for x, found in asked if found.threshold is not None]
    leading = []
    if r0 and r0.applies and has_diagram(model) and all(x.span for x in crossing):
        name = crossing[0].parameter if crossing else leading_parameter(r0)
        leading = _diagrams(model, [Continuation(name)] if name else [])
    diagrams = [found for _, found in (*asked, *leading)]
    shown = infectious(SteadySystem(model, model.nominal), r0) if r0 and diagrams else []
    long_run = long_run_rows(ensemble, states, diagrams, shown)
    tables = {
        "equilibria": _equilibrium_rows(model, states),
        "eigenvalues": [
            {"equilibrium": x.name, "real": value.real, "imaginary": value.imag}
            for x in states
            for value in x.eigenvalues
        ],
        "bifurcation": [row for each in asked or leading for row in _bifurcation_rows(model, *each, shown)],
        "properties": [*property_rows(ensemble, states, [*diagrams, *long_run.strain_diagrams]), *long_run.properties],
        "derivations": long_run.derivations,
        "counterexamples": long_run.counterexamples,
        "series": series_rows(ensemble) if experiment.series_order else [],
    }
    return {name: pd.DataFrame(rows) for name, rows in tables.items() if rows}


def _diagrams(model: Model, asked: Sequence[Continuation]) -> list[tuple[Continuation, Diagram]]:
    return [(x, found) for x in asked if (found := diagram(model, x.parameter, x.span))]


def _equilibrium_rows(model: Model, states: Sequence[Equilibrium]) -> list[dict[str, object]]:
    write = Notation(model)
    return [
        {
            "equilibrium": x.name,
            "compartment": name,
            "value": value if math.isfinite(value) else math.nan,
            "stable": x.stable,
            "formula": write(x.formulas[name]) if name in x.formulas else "",
            "note": x.note if math.isfinite(value) or is_periodic(model) else _NO_VALUE,
        }
        for x in states
        for name, value in x.state.items()
    ]


def _bifurcation_rows(
    model: Model, asked: Continuation, found: Diagram, infectious: Sequence[str]
) -> Iterator[dict[str, object]]:
    for branch in found.branches:
        label, quantity, note = asked.label, asked.quantity, ""
        if quantity is not None and (counted := model.reads([quantity]) & (model.rates.keys() - branch.state.keys())):
            quantity, note = None, f"{label} is not shown: {brief_names(sorted(counted))} has no steady value."
        if quantity is None:
            names = infectious or list(branch.state)
            label, quantity = _sum_in_words(model, names), sp.Add(*map(symbol, names))
        values = {**model.nominal, found.parameter: branch.values}
        point = {**values, **model.table_values(values), **branch.state, TIME.name: model.start}
        shown = np.broadcast_to(model.evaluate([quantity], point)[0], branch.values.shape)
        for i, value in enumerate(branch.values):
            yield {
                "parameter": found.parameter,
                "branch": branch.name,
                "value": value,
                "R0": branch.r0[i],
                "infected": branch.infected[i],
                "stable": branch.stable[i],
                "quantity": label,
                "shown": shown[i],
                "point": branch.special[i].kind if i in branch.special else "",
                "note": note,
            }


def _sum_in_words(model: Model, names: Sequence[str]) -> str:
    arrays = (model.arrays.get(split_element(name)[0]) for name in names)
    return sum_in_words(names) if all(x is None or {*x.elements} <= {*names} for x in arrays) else " + ".join(names)
