"""Running a model on the user's own draws."""

import sys
from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from numbers import Real
from typing import Any, Literal

import pandas as pd

from tbua.api.arguments import checked_workers, warn
from tbua.api.chance import runs_asked
from tbua.api.draws import experiment_for
from tbua.api.function import progress
from tbua.api.model import Model, validated
from tbua.api.outcome_table import outcome_table
from tbua.errors import Problem
from tbua.model import model as spec
from tbua.model.study import BASELINE, Timeline
from tbua.problems import quoted, refusal
from tbua.simulators.factory import simulator_for
from tbua.simulators.runs import any_missing


def evaluate(
    model: Model,
    draws: pd.DataFrame | None = None,
    *,
    duration: float | None = None,
    start: float | str | date = 0,
    run_in: float | Literal["steady"] = 0,
    population: float | str | Mapping[str, Any] | None = None,
    scenario: Mapping[str, Any] | None = None,
    stochastic: bool = False,
    seed: int = 1,
    workers: int | None = None,
) -> pd.DataFrame:
    """Run the model once for each row of `draws`, from `start` to `start + duration`.

    `draws` has a column for each parameter to vary; the others keep their nominal value. Without it there is one
    run, at the nominal values. `run_in`, `population` and one `scenario` are written as in a study.
    With `stochastic`, each row is one realisation of the jump process, from `seed` and the row's position.
    `workers` is the number of threads, by default the cores available.

    Returns a row for each draw, with the same order and index: R0, each outcome, and `status`, which is "ok" or
    says why the run failed.
    """
    definition = validated(model)
    settings = {"start": start, "run_in": run_in, "population": population}
    experiment = experiment_for(definition, scenario, duration=_duration(duration, definition), **settings)
    experiment, given = runs_asked(experiment, definition, draws, stochastic, seed)
    timeline = experiment.timeline
    simulator = simulator_for(experiment.model, timeline, checked_workers(workers))
    with progress(simulator, len(given.index)):
        runs = simulator.run(given.columns, *experiment.scenarios or [BASELINE])
    values, status = runs.values, None
    if not given.columns or not given.are_plain or runs.errors or any_missing(runs.flags):
        values, status = given.completed(values, runs.status())
    warn([*experiment.warnings, *given.outside_valid(), *_undefined(experiment.model, timeline)])
    return outcome_table(runs.names, values, status, given.index)


def _duration(duration: Any, model: spec.Model) -> float:
    if duration is None and not model.equations:
        return 0.0
    fix = "Give a positive number in the model's unit of time, as in `duration=50`."
    if duration is None:
        raise refusal("A model with equations needs a `duration`.", fix)
    is_number = isinstance(duration, Real) and not isinstance(duration, bool)
    if not (is_number and 0 <= duration <= sys.float_info.max and (duration > 0 or not model.equations)):
        raise refusal(f"`duration` is {quoted(repr(duration))}.", fix)
    return float(duration)


@lru_cache(maxsize=64)
def _undefined(model: spec.Model, timeline: Timeline) -> list[Problem]:
    simulator = simulator_for(model, timeline)
    columns: dict[str, list[str]] = {}
    found = {name for name, x in model.reproduction_numbers.items() if x.strain and model.strains[x.strain].is_found}
    for outcome in (name for name in simulator.outcomes if name not in found):  # nobody asked for those
        if reason := simulator.why_undefined(outcome):
            columns.setdefault(reason, []).append(outcome)
    return [
        Problem(f"There is no value of {', '.join(names)}: {reason}.", "The other outcomes stand.")
        for reason, names in columns.items()
    ]
