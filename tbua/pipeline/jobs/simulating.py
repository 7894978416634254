"""The jobs that run a model: one shard of its ensemble, or its whole analysis."""

from pathlib import Path

from tbua.analyses.ensemble import designs
from tbua.errors import Location, Problem, TbuaError
from tbua.model.study import BASELINE, Experiment
from tbua.pipeline.planning.keys import analysis_job
from tbua.pipeline.planning.plan import ModelPlan, Plan
from tbua.pipeline.planning.planner import read_study
from tbua.pipeline.store.layout import Layout
from tbua.pipeline.store.stored_ensemble import StoredEnsemble
from tbua.results.files import write_text


def simulate_shard(plan: Plan, model: ModelPlan, job: str, layout: Layout, threads: int) -> str:
    experiment, segments = _as_planned(plan, model), model.shards[job]
    ensemble = StoredEnsemble(experiment, layout.runs, workers=threads, expected_runs=sum(map(len, segments)))
    scenarios = {scenario.name: scenario for scenario in (BASELINE, *experiment.scenarios)}
    chosen = designs(experiment)
    for segment in segments:
        ensemble.fill(chosen[segment.design], scenarios[segment.scenario], segment.start, segment.stop)
    write_text(layout.done(job), "")
    return f"simulated {ensemble.simulated} runs"


def analyze_model(plan: Plan, model: ModelPlan, layout: Layout, threads: int) -> str:
    from tbua.analyses.experiment import analyze_experiment
    from tbua.results.model_results import save_results

    experiment = _as_planned(plan, model)
    ensemble = StoredEnsemble(experiment, layout.runs, workers=threads, expected_runs=model.missing_runs)
    results = analyze_experiment(ensemble)
    if experiment.claims:
        # The audit has read its files since.
        _as_planned(plan, model)
    save_results(results, layout.results(model.analysis))
    return f"simulated {ensemble.simulated} runs"


def _as_planned(plan: Plan, model: ModelPlan) -> Experiment:
    study, inputs = read_study(Path(plan.study), only=model.name)
    experiment = study.experiments.get(model.name)
    if experiment is None or analysis_job(experiment, study.file, inputs) != model.analysis:
        cause = f"The files or settings of `{model.name}`, or tbua itself, changed while the run was going."
        raise TbuaError(Problem(cause, "Give the same command again: finished work is kept.", Location(plan.study)))
    return experiment
