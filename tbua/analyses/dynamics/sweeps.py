"""Single runs over time: a curve for each case of each figure."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import sympy as sp

from tbua.analyses.ensemble import Ensemble
from tbua.expressions.functions import exact, symbol
from tbua.model.model import Event, Model, Parameter
from tbua.model.study import Case, Experiment, Sweep
from tbua.results.typeset import split_element
from tbua.simulators.factory import time_simulator_for

_TIMES, _PORTRAIT_TIMES = 301, 1201
_KEPT, _GIVEN = "share kept of ", "starting value of "  # no name in a file has a space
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


def _with_start(model: Model, names: Sequence[str]) -> Model:
    """Return the model with parameters that set these compartments at the start, before any event of its own."""
    added = {prefix + name: Parameter(0.0) for name in names for prefix in (_KEPT, _GIVEN)}
    new = {name: symbol(_KEPT + name) * symbol(name) + symbol(_GIVEN + name) for name in names}
    events = {"the start": Event((exact(model.start),), new), **model.events}
    return replace(model, parameters={**model.parameters, **added}, events=events)


def _curves(ensemble: Ensemble, sweep: Sweep) -> pd.DataFrame:
    model = ensemble.experiment.model
    draws = {
        name: np.array([case.values.get(name, value) for case in sweep.cases]) for name, value in model.nominal.items()
    }
    # An orbit is drawn without its clock, and moves fastest at first.
    uneven = np.linspace(0, 1, _PORTRAIT_TIMES) ** 2 * sweep.duration
    times = model.start + (uneven if sweep.is_portrait else np.linspace(0, sweep.duration, _TIMES))
    simulator = ensemble.time_simulator
    if names := list(dict.fromkeys(name for case in sweep.cases for name in case.state)):
        simulator = time_simulator_for(_with_start(model, names), ensemble.experiment.timeline, ensemble.workers)
        for name in names:
            draws[_KEPT + name] = np.array([float(name not in case.state) for case in sweep.cases])
            draws[_GIVEN + name] = np.array([case.state.get(name, 0.0) for case in sweep.cases])
    values = simulator.trajectories(draws, list(sweep.quantities.values()), times)
    rows = pd.MultiIndex.from_product(
        [[sweep.name], [case.label for case in sweep.cases], list(sweep.quantities), times],
        names=["figure", "case", "quantity", "time"],
    )
    return rows.to_frame(index=False).assign(value=values.transpose(2, 0, 1).ravel())
