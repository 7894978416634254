"""From a study file and what the store already holds to a plan."""

import shutil
import time
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path

from tbua.analyses.chance.cost import long_wait
from tbua.analyses.ensemble import designs
from tbua.errors import Location, Problem, TbuaError
from tbua.lint.timing import timing_slips
from tbua.model.rivals import Rivals
from tbua.model.study import BASELINE, Experiment, Study
from tbua.pipeline.planning import keys
from tbua.pipeline.planning.plan import ComparisonPlan, ModelPlan, Plan, Segment
from tbua.pipeline.planning.provenance import provenance
from tbua.pipeline.planning.shards import split
from tbua.pipeline.planning.versions import code_digest
from tbua.pipeline.store.baseline_store import rows_to_keep
from tbua.pipeline.store.layout import ResultsLayout
from tbua.pipeline.store.publishing import is_published
from tbua.pipeline.store.run_store import BYTES_PER_VALUE, RunStore
from tbua.pipeline.store.sums_store import SumsStore
from tbua.pipeline.store.unfitted import names_cited, stored_names, stored_reason
from tbua.readers.study.file import load_study
from tbua.results.tables import COLUMNS
from tbua.sampling.designs import SobolDesign

# Snakemake holds every job in memory, and schedulers limit their number too.
MAX_SHARDS = 20_000
_CLOCK_TICK = 0.05
_DRAWING = "tbua.pipeline.jobs.reporting"
# What the sums of one outcome in one block take, for each run of a base row.
_BYTES_PER_RUN_OF_A_ROW = 300


def read_study(path: Path, only: str | None = None) -> tuple[Study, dict[Path, bytes]]:
    """Return the study and the bytes of each of its files, reading again if one is saved meanwhile."""
    earlier = None
    while True:
        began = time.time() - _CLOCK_TICK
        study = load_study(path, only=only)
        files = [study.file, *(file for experiment in study.experiments.values() for file in experiment.inputs)]
        inputs = {file: file.read_bytes() for file in files}
        if inputs == earlier or all(file.stat().st_ctime < began for file in inputs):
            return study, inputs
        earlier = inputs


def validate(study: Study, inputs: Mapping[Path, bytes], layout: ResultsLayout) -> None:
    """Raise the errors that only the algebra or the claims show, before a job has replaced any result."""
    entries = study.experiments.values()
    if unseen := [e for e in entries if not layout.results(keys.numbers_name(e, inputs)).exists()]:
        from tbua.analyses.overview.check import validate_derived

        validate_derived(unseen)


def warnings_to_print(study: Study) -> list[Problem]:
    """Return the warnings about the files, and about times that miss the run. The report adds those of the algebra."""
    of_entries = ((*x.model.warnings, *x.warnings, *timing_slips(x)) for x in study.experiments.values())
    costs = map(long_wait, study.experiments.values())
    return list(dict.fromkeys(chain(study.warnings, *of_entries, *costs)))


def make_plan(study: Study, inputs: Mapping[Path, bytes], layout: ResultsLayout) -> Plan:
    """Return the study's jobs, with what the store already holds of each."""
    models = [_plan_model(experiment, study, inputs, layout) for experiment in study.experiments.values()]
    comparisons = [_plan_comparison(rivals, models, layout) for rivals in study.comparisons]
    results = [*(model.analysis for model in models), *(comparison.job for comparison in comparisons)]
    record = provenance(study, inputs)
    # The machine that starts a run is recorded, but another login node is no reason to rerun.
    tables = keys.key(results, {**record, "machine": None}, code_digest(provenance.__module__))
    figures = [model.figures for model in models]
    summary = keys.drawing_key(_DRAWING, results)
    report = keys.key(tables, figures, summary)
    jobs = f"tables-{tables}", f"summary-{summary}", f"report-{report}"
    return Plan(models, *jobs, keys.drawing_key(_DRAWING), list(COLUMNS), record, comparisons)


def _plan_comparison(rivals: Rivals, models: list[ModelPlan], layout: ResultsLayout) -> ComparisonPlan:
    analyses = sorted(model.analysis for model in models if model.name in rivals.models)
    job = keys.job_name("compare", rivals.name, keys.key(rivals, analyses, code_digest("tbua.analyses.study.pooling")))
    return ComparisonPlan(rivals.name, job, list(rivals.models), rivals.weights, _is_whole(layout.results(job)))


def check_room(plan: Plan, layout: ResultsLayout) -> None:
    """Refuse runs that cannot fit on the disk, even in place of all that is stored, before they fill it."""
    needed = sum(model.missing_bytes for model in plan.models)
    free = shutil.disk_usage(layout.runs if layout.runs.exists() else layout.store).free
    if needed > free and needed > free + sum(path.stat().st_size for path in layout.runs.glob("*/*")):
        cause = f"The runs need {needed / 1e6:,.1f} MB, and the disk has {free / 1e6:,.1f} MB free."
        fix = "Free some space, put `outdir` on a larger disk, or lower `samples`."
        raise TbuaError(Problem(cause, fix, Location(str(layout.outdir))))


def _plan_model(experiment: Experiment, study: Study, inputs: Mapping[Path, bytes], layout: ResultsLayout) -> ModelPlan:
    analysis, fit = keys.analysis_job(experiment, study.file, inputs), keys.fit_job(experiment)
    numbers = keys.numbers_name(experiment, inputs)
    fitted = bool(fit) and _is_whole(layout.fit(fit))
    is_outdated = fitted and _cites_old_names(fit, study, layout)
    fitted &= not is_outdated
    if fit:
        from tbua.pipeline.store.fits import on_stored_fit, shaped_as_fitted

        has_posterior = fitted and not stored_reason(fit, layout)
        experiment = on_stored_fit(experiment, layout) if has_posterior else shaped_as_fitted(experiment)
    name, model, chosen = experiment.name, experiment.model, designs(experiment)
    scenarios, sobol = (BASELINE, *experiment.scenarios), chosen.pop("sobol", None)
    # Scenarios that make the same changes share their runs.
    ensembles = {
        keys.ensemble_key(experiment, scenario, design): Segment(scenario.name, method, 0, design.size)
        for scenario in scenarios
        for method, design in chosen.items()
    }
    has_draws = is_published(layout, numbers) and not is_outdated
    analysed = has_draws and _is_whole(layout.results(analysis))
    computed = analysed or (has_draws and _is_whole(layout.results(numbers)))
    outcomes = len(model.outcomes) + bool(model.infected)
    missing = [] if computed else _missing(ensembles, layout)
    runs, size = sum(map(len, ensembles.values())), BYTES_PER_VALUE * outcomes * sum(map(len, missing))
    sums: list[str] = []
    if isinstance(sobol, SobolDesign):
        sums = list(dict.fromkeys(keys.sums_key(experiment, scenario, sobol) for scenario in scenarios))
        runs += len(sums) * sobol.size
        unsummed = [] if computed else _unsummed(sobol, sums, rows_to_keep(experiment), layout)
        size += sum(2 * block.copies - 1 for block in unsummed) * outcomes * _BYTES_PER_RUN_OF_A_ROW * sobol.stride
        size += bool(unsummed) * BYTES_PER_VALUE * outcomes * sobol.stride * rows_to_keep(experiment)
        missing += _joined(unsummed)
        sums.append(keys.baseline_key(experiment, sobol))
    return ModelPlan(
        name=name,
        analysis=analysis,
        numbers=numbers,
        figures=keys.job_name("figures", name, keys.drawing_key("tbua.report.figures", analysis)),
        ensembles=[*ensembles, *sums],
        shards={keys.job_name("simulate", name, keys.key(analysis, shard)): shard for shard in _shards(missing, study)},
        analysed=analysed,
        computed=computed,
        runs=runs,
        missing_runs=sum(map(len, missing)),
        missing_bytes=size,
        largest_unstreamed=max(design.size for design in chosen.values()),
        compartments=len(model.compartments),
        parameters=len(model.varying),
        outcomes=outcomes,
        scenarios=len(experiment.scenarios),
        fit=fit,
        fitted=fitted,
    )


def _cites_old_names(fit: str, study: Study, layout: ResultsLayout) -> bool:
    """Return whether the fit found no posterior, and its reason names an entry or a target that is now another."""
    if not (names := stored_names(fit, layout)):
        return False
    entry = study.experiments.get(names[0])
    return entry is None or keys.fit_job(entry) != fit or names_cited(entry) != names


def _missing(ensembles: Mapping[str, Segment], layout: ResultsLayout) -> list[Segment]:
    return [
        Segment(whole.scenario, whole.design, *gap)
        for key, whole in ensembles.items()
        for gap in RunStore(layout.runs / key).gaps(whole.start, whole.stop)
    ]


def _unsummed(design: SobolDesign, sums: list[str], kept_rows: int, layout: ResultsLayout) -> list[Segment]:
    """Return a segment for each block that lacks a scenario's sums. `sums` has the baseline's key first."""
    # It loads SciPy, which a run with nothing to do should not wait for.
    from tbua.analyses.sensitivity.sobol_stream import blocks

    stores, segments = [SumsStore(layout.runs / key, design.skipped) for key in sums], []
    for first, last in blocks(design):
        start, stop = first * design.stride, last * design.stride
        of_baseline, *of_scenarios = (not store.has(start, stop) for store in stores)
        if of_baseline or any(of_scenarios):
            # A paired change needs the baseline's runs again, where they are not kept.
            copies = (of_baseline or last > kept_rows) + sum(of_scenarios)
            segments.append(Segment("", "sobol", copies * start, copies * stop, copies))
    return segments


def _joined(segments: list[Segment]) -> list[Segment]:
    joined = segments[:1]
    for segment in segments[1:]:
        if (joined[-1].copies, joined[-1].stop) == (segment.copies, segment.start):
            joined[-1] = replace(joined[-1], stop=segment.stop)
        else:
            joined.append(segment)
    return joined


def _shards(missing: list[Segment], study: Study) -> list[list[Segment]]:
    total = sum(map(len, missing))
    if total > MAX_SHARDS * study.shard_size:
        cause = f"A `shard_size` of {study.shard_size:,} splits {total:,} runs into more than {MAX_SHARDS:,} jobs."
        fix = f"Raise `shard_size` to at least {-(-total // MAX_SHARDS)}."
        raise TbuaError(Problem(cause, fix, Location(str(study.file))))
    return split(missing, study.shard_size) if total > study.shard_size else []


def _is_whole(results: Path) -> bool:
    try:
        with zipfile.ZipFile(results) as archive:
            return archive.testzip() is None
    except (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return False
