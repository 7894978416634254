"""The analysis of a modelling paper, at the nominal values: equilibria, stability, bifurcation and power series."""

import math
from collections.abc import Sequence

import pandas as pd

from tbua.analyses.dynamics.properties import property_rows
from tbua.analyses.dynamics.series import series_rows
from tbua.analyses.ensemble import Ensemble
from tbua.equilibria.bifurcation import Diagram, diagram, has_diagram, leading_parameter
from tbua.equilibria.r0.moments import is_periodic
from tbua.equilibria.r0.reproduction import reproduction
from tbua.equilibria.states import Equilibrium, equilibria
from tbua.model.model import Model
from tbua.symbolic.printing.notation import Notation

_NO_VALUE = "It has no single steady value: it only counts, or it changes with t."


def dynamics_tables(ensemble: Ensemble) -> dict[str, pd.DataFrame]:
    experiment, model = ensemble.experiment, ensemble.experiment.model
    if not model.equations:
        return {}
    states = equilibria(model, formulas=True)
    asked = _diagrams(model, experiment.bifurcation)
    # Whether the bifurcation is backward shows only along a parameter that takes R0 to 1.
    r0 = reproduction(model)
    needs_leading = r0 and r0.applies and has_diagram(model) and all(x.threshold is None for x in asked)
    leading = _diagrams(model, [leading_parameter(r0)]) if r0 and needs_leading else []
    tables = {
        "equilibria": _equilibrium_rows(model, states),
        "eigenvalues": [
            {"equilibrium": x.name, "real": value.real, "imaginary": value.imag}
            for x in states
            for value in x.eigenvalues
        ],
        "bifurcation": _bifurcation_rows(asked or leading),
        "properties": property_rows(ensemble, states, [*asked, *leading]),
        "series": series_rows(ensemble) if experiment.series_order else [],
    }
    return {name: pd.DataFrame(rows) for name, rows in tables.items() if rows}


def _diagrams(model: Model, parameters: Sequence[str | None]) -> list[Diagram]:
    return [found for name in parameters if name and (found := diagram(model, name))]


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


def _bifurcation_rows(diagrams: Sequence[Diagram]) -> list[dict[str, object]]:
    return [
        {
            "parameter": x.parameter,
            "branch": branch.name,
            "value": value,
            "R0": r0,
            "infected": infected,
            "stable": stable,
        }
        for x in diagrams
        for branch in x.branches
        for value, r0, infected, stable in zip(branch.values, branch.r0, branch.infected, branch.stable, strict=True)
    ]
