"""The jobs that run a model: its fit, one shard of its ensemble, or its whole analysis."""

import os
from contextlib import suppress
from dataclasses import replace
from functools import partial

from tbua.analyses.ensemble import Ensemble, designs
from tbua.analyses.responses import responses_of
from tbua.analyses.sensitivity.sobol_stream import BlockReader, blocks
from tbua.errors import Location, Problem, TbuaError
from tbua.model.study import BASELINE, Experiment
from tbua.model.words import without_words
from tbua.pipeline.jobs.helpers import side_by_side
from tbua.pipeline.messages import say
from tbua.pipeline.planning.keys import analysis_job
from tbua.pipeline.planning.plan import ModelPlan, Segment
from tbua.pipeline.planning.planner import read_study
from tbua.pipeline.store.layout import STUDY_VARIABLE, ResultsLayout, decode_path
from tbua.pipeline.store.numbers import load_numbers, save_numbers
from tbua.pipeline.store.publishing import publishing
from tbua.pipeline.store.stored_ensemble import StoredEnsemble
from tbua.pipeline.store.unfitted import save_reason, stored_reason
from tbua.problems import problems_of
from tbua.results.archive import save_entries, table_entry
from tbua.results.files import write_text
from tbua.sampling.designs import SobolDesign


def fit_model(model: ModelPlan, layout: ResultsLayout, threads: int, is_alone: bool = True) -> str:
    """Store the posterior. Unless the entry `is_alone` in its study, store the reason if there is none."""
    from tbua.analyses.calibration.fitting import UnfittableError, fit
    from tbua.calibration.storage import save_posterior

    checkpoint, experiment = layout.checkpoint(model.fit), _as_planned(model)
    try:
        posterior = fit(experiment, workers=threads, checkpoint=checkpoint, progress=say)
    except UnfittableError as error:
        if is_alone:
            raise
        save_reason(problems_of(error)[0], experiment, layout.fit(model.fit))
        checkpoint.unlink(missing_ok=True)
        return "found no posterior"
    save_posterior(posterior, layout.fit(model.fit))
    checkpoint.unlink(missing_ok=True)
    return f"fitted in {posterior.runs} runs"


def simulate_shard(model: ModelPlan, job: str, layout: ResultsLayout, threads: int) -> str:
    if model.fit and stored_reason(model.fit, layout):
        write_text(layout.done(job), "")
        return "simulated 0 runs"
    experiment, segments = _on_its_fit(_as_planned(model), layout), model.shards[job]
    ensemble = StoredEnsemble(experiment, layout.runs, workers=threads, expected_runs=sum(map(len, segments)))
    scenarios = {scenario.name: scenario for scenario in (BASELINE, *experiment.scenarios)}
    chosen = designs(experiment)
    for segment in segments:
        if segment.scenario:
            ensemble.fill(chosen[segment.design], scenarios[segment.scenario], segment.start, segment.stop)
    if isinstance(design := chosen.get("sobol"), SobolDesign):
        _sum_blocks(ensemble, design, [segment for segment in segments if not segment.scenario])
    write_text(layout.done(job), "")
    return f"simulated {ensemble.simulated} runs"


def _sum_blocks(ensemble: StoredEnsemble, design: SobolDesign, segments: list[Segment]) -> None:
    own = [
        (start, stop)
        for start, stop in blocks(design)
        if any(part.start <= part.copies * start * design.stride < part.stop for part in segments)
    ]
    responses, reader = responses_of(ensemble) if own else [], BlockReader(ensemble, design)
    for start, stop in own:
        # Reading a block stores it.
        list(reader.read(design, responses, start, stop))


def analyze_model(model: ModelPlan, layout: ResultsLayout, threads: int) -> str:
    """Store the entry's results: its numbers, unless they are stored already, and then the words that go with them."""
    from tbua.analyses.experiment import words_of
    from tbua.results.model_results import described_entries

    if model.fit and (reason := stored_reason(model.fit, layout)):
        return _record_unfitted(model, reason, layout)
    stated = _as_planned(model)
    runs = 0 if model.computed else _store_numbers(model, stated, layout, threads)
    entries, optima = load_numbers(layout.results(model.numbers))
    experiment = _on_its_fit(stated, layout)
    experiment = replace(experiment, scenarios=(*experiment.scenarios, *optima))
    words = described_entries(*words_of(Ensemble(experiment, threads)))
    save_entries(layout.results(model.analysis), entries | words)
    return f"simulated {runs} runs"


def _store_numbers(model: ModelPlan, stated: Experiment, layout: ResultsLayout, threads: int) -> int:
    """Analyse the entry without its words, which so cannot reach what is stored. Return the runs simulated."""
    from tbua.analyses.experiment import compute_numbers
    from tbua.results.model_results import archive_entries, save_draws

    experiment = _on_its_fit(without_words(stated), layout)
    ensemble = StoredEnsemble(experiment, layout.runs, workers=threads, expected_runs=model.missing_runs)
    results = compute_numbers(ensemble, partial(side_by_side, threads))
    if experiment.claims:
        # The audit has read its files since.
        _as_planned(model)
    with publishing(layout, model.numbers) as stage:
        checksums = save_draws(results, ResultsLayout(stage).draws)
    optima = ensemble.experiment.scenarios[len(experiment.scenarios) :]
    save_numbers(archive_entries(results, checksums), optima, layout.results(model.numbers))
    return ensemble.simulated


def _record_unfitted(model: ModelPlan, reason: Problem, layout: ResultsLayout) -> str:
    from tbua.results.model_results import unfitted_tables
    from tbua.results.tables import csv_text, kinds_of

    tables = unfitted_tables(model.name, reason)
    with publishing(layout, model.numbers):
        texts = {table_entry(name): csv_text(table, kinds_of(name)) for name, table in tables.items()}
    save_entries(layout.results(model.analysis), texts)
    return "simulated 0 runs"


def _on_its_fit(experiment: Experiment, layout: ResultsLayout) -> Experiment:
    if experiment.calibration is None:
        return experiment
    from tbua.pipeline.store.fits import on_stored_fit

    return on_stored_fit(experiment, layout)


def _as_planned(model: ModelPlan) -> Experiment:
    """Read the model's entry of the study again, and refuse it if it is not the one that was planned."""
    file = decode_path(os.environ[STUDY_VARIABLE])
    # An error here can only come from an edit, and the next run explains it.
    with suppress(TbuaError):
        study, inputs = read_study(file, only=model.name)
        experiment = study.experiments.get(model.name)
        if experiment is not None and analysis_job(experiment, study.file, inputs) == model.analysis:
            return experiment
    cause = f"The files or settings of `{model.name}`, or tbua itself, changed while the run was going."
    raise TbuaError(Problem(cause, "Give the same command again: finished work is kept.", Location(str(file))))
