"""Single runs over time: a curve for each case of each figure."""

import numpy as np
import pandas as pd
import sympy as sp

from tbua.analyses.ensemble import Ensemble
from tbua.expressions.functions import symbol
from tbua.model.study import Case, Experiment, Sweep
from tbua.results.typeset import split_element

_TIMES = 301
_MOST_COMPARTMENTS = 12


def sweeps_of(experiment: Experiment) -> tuple[Sweep, ...]:
    """Return the study's figures; without any, the nominal run of each array's total, the infected first."""
    model = experiment.model
    if experiment.sweeps or not model.equations:
        return experiment.sweeps
    arrays: dict[str, list[sp.Expr]] = {}
    for name in model.compartments:
        arrays.setdefault(split_element(name)[0], []).append(symbol(name))
    infected = {split_element(name)[0] for name in model.infected}
    shown = sorted(arrays, key=lambda name: name not in infected)[:_MOST_COMPARTMENTS]
    quantities = {name: sp.Add(*elements) for name, elements in arrays.items() if name in shown}
    title = "Trajectories at the nominal values"
    return (Sweep("trajectories", title, quantities, (Case("nominal"),), experiment.duration),)


def sweep_tables(ensemble: Ensemble) -> dict[str, pd.DataFrame]:
    curves = [_curves(ensemble, sweep) for sweep in sweeps_of(ensemble.experiment)]
    return {"sweeps": pd.concat(curves, ignore_index=True)} if curves else {}


def _curves(ensemble: Ensemble, sweep: Sweep) -> pd.DataFrame:
    model = ensemble.experiment.model
    draws = {
        name: np.array([case.values.get(name, value) for case in sweep.cases]) for name, value in model.nominal.items()
    }
    times = model.start + np.linspace(0, sweep.duration, _TIMES)
    values = ensemble.time_simulator.trajectories(draws, list(sweep.quantities.values()), times)
    rows = pd.MultiIndex.from_product(
        [[sweep.name], [case.label for case in sweep.cases], list(sweep.quantities), times],
        names=["figure", "case", "quantity", "time"],
    )
    return rows.to_frame(index=False).assign(value=values.transpose(2, 0, 1).ravel())
