"""Trajectories for the user's own draws."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, Literal

import numpy as np
import pandas as pd

from tbua.api.arguments import checked_workers, warn
from tbua.api.chance import runs_asked
from tbua.api.draws import DrawRows, experiment_for
from tbua.api.model import Model, validated
from tbua.errors import Problem
from tbua.expressions.functions import symbol
from tbua.model.study import BASELINE, Experiment
from tbua.problems import quoted, refusal
from tbua.readers.clock import on_study_clock
from tbua.readers.dates import is_date
from tbua.readers.yaml.document import python_document
from tbua.simulators.factory import time_simulator_for
from tbua.simulators.runs import REASONS, Flag

_OWN_COLUMNS = ("draw", "time", "status")


def simulate(
    model: Model,
    draws: pd.DataFrame | None = None,
    *,
    times: Iterable[float],
    start: float | str | date = 0,
    run_in: float | Literal["steady"] = 0,
    population: float | str | Mapping[str, Any] | None = None,
    scenario: Mapping[str, Any] | None = None,
    show: Sequence[str] | Mapping[str, str] | None = None,
    stochastic: bool = False,
    seed: int = 1,
    workers: int | None = None,
) -> pd.DataFrame:
    """Run the model once for each row of `draws`, and read it at each of `times`.

    `show` lists names or expressions, or maps column names to expressions; by default every compartment is shown.
    The other arguments are those of `evaluate`.

    Returns a row for each draw and time: `draw` (its index label), `time`, a column for each quantity, and `status`.
    """
    definition = validated(model)
    if not definition.compartments:
        raise refusal("A model without equations has no trajectories.", "Use `evaluate`.")
    first: Any = start
    if is_date(str(start)):
        first = float(on_study_clock(definition, python_document({"start": start}))[1].data["start"])
    asked = _times(times, first)
    grid, places = np.unique(asked, return_inverse=True)
    settings = {"start": start, "run_in": run_in, "population": population, "over_time": show}
    experiment = experiment_for(definition, scenario, duration=float(grid[-1] - first) or 1.0, **settings)
    quantities = experiment.over_time if show is not None else {x: symbol(x) for x in definition.compartments}
    if taken := [name for name in quantities if name in _OWN_COLUMNS]:
        fix = f'Give it another, as in `show={{"{taken[0]}_1": "{taken[0]}"}}`.'
        raise refusal(f"The result has its own column {quoted(taken[0])}, so no quantity can have that name.", fix)
    experiment, given = runs_asked(experiment, definition, draws, stochastic, seed)
    simulator = time_simulator_for(experiment.model, experiment.timeline, checked_workers(workers))
    found = simulator.follow(given.columns, list(quantities.values()), (), grid, *experiment.scenarios or [BASELINE])
    values, flags = found.values, found.flags
    if not np.array_equal(grid, asked):
        values, flags = values[:, places], flags[places]
    if given.columns and given.are_plain and not flags.any() and not np.isnan(values).any():
        status: Any = pd.Series(["ok"]).array.repeat(flags.size)
    else:
        values, status = _explained(given, quantities, values, flags)
    warn([*_about_the_equations(experiment), *given.outside_valid()])
    columns = {name: column.T.ravel() for name, column in zip(quantities, values, strict=True)}
    labels = given.index.to_flat_index().repeat(len(asked))
    table = {"draw": labels, "time": np.tile(asked, len(given.index)), **columns, "status": status}
    return pd.DataFrame(table, copy=False)


def _explained(
    given: DrawRows, names: Iterable[str], values: np.ndarray, flags: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the values of every draw, and the status of each of the table's rows."""
    words = np.full(max(Flag) + 1, "ok", dtype=object)
    words[list(REASONS)] = list(REASONS.values())
    values, status = given.completed(values, words[flags])
    for name, column in zip(names, values, strict=True):
        if (is_missing := np.isnan(column)).any():
            status[is_missing] = np.where(
                status[is_missing] == "ok", f"{name}: not a finite number", status[is_missing]
            )
    return values, status.T.ravel()


def _about_the_equations(experiment: Experiment) -> list[Problem]:
    """Return the experiment's warnings, without those of the outcomes, which are not measured here."""
    model = experiment.model
    outcomes = {place for path, place in model.locations.items() if path[0] == "outcomes"}
    return [problem for problem in experiment.warnings if problem.location not in outcomes]


def _times(times: Any, start: Any) -> np.ndarray:
    fix = "Give numbers from `start` on, as in `times=range(2000, 2037), start=2000`."
    try:
        found = np.array(list(times) if isinstance(times, Iterable) and not isinstance(times, str) else [times])
        is_valid = found.ndim == 1 and len(found) and found.dtype.kind in "fiu" and np.isfinite(found - start).all()
    except (TypeError, ValueError):
        is_valid = False
    if not is_valid:
        raise refusal("`times` is not a list of finite numbers, or `start` is no number.", fix)
    if found.min() < start:
        raise refusal(f"The time {found.min():g} is before the start, {start:g}.", fix)
    return found.astype(float)
