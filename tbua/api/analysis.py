"""The workflow's analysis of one model, as a call."""

import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from tbua.api.arguments import checked_workers, warn
from tbua.api.entries import EntryResults
from tbua.api.function import bounded_if_slow, cost_warnings, noise_warnings, progress
from tbua.api.model import Model, validated
from tbua.api.result import Result
from tbua.errors import Problem, TbuaError
from tbua.problems import problems_of

if TYPE_CHECKING:
    from tbua.model.study import Experiment


def analyze(
    model: Model,
    *,
    duration: float | None = None,
    lhs: int | None = None,
    sobol: int | Literal["auto"] | None = None,
    seed: int = 1,
    tolerance: float | None = None,
    max_sobol: int | None = None,
    morris: int | None = None,
    efast: int | None = None,
    runs: int | None = None,
    methods: Sequence[str] | None = None,
    parameters: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    tables: Mapping[str, Any] | None = None,
    scenarios: Mapping[str, Mapping[str, Any] | Sequence[str]] | None = None,
    start: float | str | date | None = None,
    run_in: float | Literal["steady"] | None = None,
    population: float | str | Mapping[str, Any] | None = None,
    stochastic: bool | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
    range_factor: float | None = None,
    over_time: Sequence[str] | Mapping[str, str] | None = None,
    grids: Sequence[Sequence[str] | Mapping[str, Any]] | None = None,
    bifurcation: Sequence[str] | Mapping[str, Mapping[str, Any] | None] | None = None,
    series: int | None = None,
    figures: Mapping[str, Mapping[str, Any]] | None = None,
    claims: str | os.PathLike[str] | None = None,
    correlations: Sequence[Sequence[Any]] | None = None,
    shares: Sequence[Mapping[str, float]] | None = None,
    constraints: Sequence[str] | None = None,
    draws: "pd.DataFrame | str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None" = None,
    calibrate: Mapping[str, Any] | None = None,
    goals: Mapping[str, Any] | None = None,
    economics: Mapping[str, Any] | None = None,
    optimise: Mapping[str, Mapping[str, Any]] | None = None,
    title: str | None = None,
    for_each: Mapping[str, Any] | None = None,
    workers: int | None = None,
) -> Result:
    """Sample the model's ranges, and return the tables that the workflow gives for the same settings.

    `workers` is the number of threads, by default the cores available. Every other argument is the study file's
    key of that name, and takes the same values, as in `scenarios={"treat_more": {"tau1": "tau1 + 0.2"}}`.
    With `for_each` the tables have every entry, and the result also gives each entry's own by its name.
    """
    from tbua.analyses.chance.cost import long_wait
    from tbua.analyses.ensemble import Ensemble, usual_runs
    from tbua.analyses.experiment import analyze_experiment
    from tbua.lint.timing import timing_slips
    from tbua.readers.study.calibration.entries import without_frames
    from tbua.readers.study.file import build_entries, build_experiment
    from tbua.symbolic.transitions import check_countable

    definition, threads = validated(model), checked_workers(workers)
    settings = _given(
        duration=duration,
        parameters=parameters,
        tables=tables,
        scenarios=scenarios,
        start=start,
        run_in=run_in,
        population=population,
        stochastic=stochastic,
        groups=groups,
        range_factor=range_factor,
        over_time=over_time,
        grids=grids,
        bifurcation=bifurcation,
        series=series,
        figures=figures,
        claims=claims,
        title=title,
        correlations=correlations,
        shares=shares,
        constraints=constraints,
        draws=draws,
        calibrate=without_frames(calibrate),
        goals=goals,
        economics=economics,
        optimise=optimise,
    )
    samples = _given(
        lhs=lhs, sobol=sobol, tolerance=tolerance, max_sobol=max_sobol, morris=morris, efast=efast, runs=runs
    )
    sampling = _given(seed=seed, methods=methods, samples=samples)
    if for_each is None:
        experiments = [build_experiment(definition, name=model.name, settings=settings, sampling=sampling)]
    else:
        experiments = build_entries(definition, model.name, settings, sampling, for_each)
    doubts = [[*x.warnings, *x.model.warnings, *timing_slips(x)] for x in experiments]
    warn(dict.fromkeys(problem for own in doubts for problem in own if problem not in definition.warnings))
    results, unfitted = dict[str, Result](), dict[str, Problem]()
    for experiment in experiments:
        if experiment.model.is_stochastic:
            check_countable(experiment.model)
        if isinstance(fitted := _fitted(experiment, threads), Problem):
            unfitted[experiment.name] = fitted
            continue
        ensemble = Ensemble(fitted, threads)
        cases = 1 + len(fitted.scenarios)
        ensemble.experiment = fitted = bounded_if_slow(fitted, ensemble.simulator, cases * usual_runs(fitted))
        planned = cases * usual_runs(fitted)
        warn([*long_wait(fitted), *cost_warnings(ensemble.simulator, planned), *noise_warnings(ensemble.simulator)])
        with progress(ensemble.simulator, planned):
            results[fitted.name] = Result(analyze_experiment(ensemble))
    if not results:
        raise TbuaError(*dict.fromkeys(unfitted.values()))
    warn(replace(x, cause=f"`{name}` cannot be fitted, and has no results. {x.cause}") for name, x in unfitted.items())
    return results[model.name] if for_each is None else EntryResults(results, unfitted)


def _fitted(experiment: "Experiment", threads: int | None) -> "Experiment | Problem":
    """Return the entry on its posterior, if it has data; or the reason why it has no posterior."""
    if not experiment.calibration:
        return experiment
    from tbua.analyses.calibration.fitting import UnfittableError, fit, with_posterior

    try:
        posterior = fit(experiment, workers=threads, progress=lambda text: print(text, file=sys.stderr))
    except UnfittableError as error:
        return problems_of(error)[0]
    return with_posterior(experiment, posterior)


def _given(**arguments: Any) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if value is not None}
