"""From a study file and what the store already holds to a plan."""

import shutil
import time
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

from tbua.analyses.ensemble import designs
from tbua.errors import Location, Problem, TbuaError
from tbua.model.study import BASELINE, Experiment, Study
from tbua.pipeline.planning import keys
from tbua.pipeline.planning.plan import ModelPlan, Plan, Segment
from tbua.pipeline.planning.provenance import provenance
from tbua.pipeline.planning.shards import split
from tbua.pipeline.store.layout import Layout
from tbua.pipeline.store.run_store import BYTES_PER_VALUE, RunStore
from tbua.readers.study.file import load_study
from tbua.results.tables import COLUMNS

# Snakemake holds every job in memory, and schedulers limit their number too.
MAX_SHARDS = 20_000
_CLOCK_TICK = 0.05


def read_study(path: Path, only: str | None = None) -> tuple[Study, dict[Path, bytes]]:
    """The study, with the very bytes that it was read from."""
    earlier = None
    while True:
        began = time.time() - _CLOCK_TICK
        study = load_study(path, only=only)
        files = [study.file, *(file for experiment in study.experiments.values() for file in experiment.inputs)]
        inputs = {file: file.read_bytes() for file in files}
        if inputs == earlier or all(file.stat().st_ctime < began for file in inputs):
            return study, inputs
        earlier = inputs


def validate(study: Study, inputs: Mapping[Path, bytes], layout: Layout) -> None:
    """Raise what only the algebra or the claims would show, now and not in a job, when results are half replaced."""
    entries = study.experiments.values()
    if unseen := [e for e in entries if not layout.results(keys.analysis_job(e, study.file, inputs)).exists()]:
        from tbua.analyses.overview.check import validate_derived

        validate_derived(unseen)


def make_plan(study: Study, inputs: Mapping[Path, bytes], layout: Layout) -> Plan:
    models = [_plan_model(experiment, study, inputs, layout) for experiment in study.experiments.values()]
    record = provenance(study, inputs)
    # The machine that starts a run is recorded, but another login node is no reason to rerun.
    tables = keys.key([model.analysis for model in models], {**record, "machine": None})
    figures = [model.figures for model in models]
    summary = keys.drawing_key("tbua.pipeline.jobs.reporting", [model.analysis for model in models])
    report = keys.key(tables, figures, summary)
    jobs = f"tables-{tables}", f"summary-{summary}", f"report-{report}"
    return Plan(str(study.file), models, *jobs, list(COLUMNS), record)


def check_room(plan: Plan, layout: Layout) -> None:
    """Refuse runs that cannot fit on the disk, even in place of all that is stored, before they fill it."""
    needed = sum(BYTES_PER_VALUE * model.outcomes * model.missing_runs for model in plan.models)
    free = shutil.disk_usage(layout.runs if layout.runs.exists() else layout.store).free
    if needed > free and needed > free + sum(path.stat().st_size for path in layout.runs.glob("*/*")):
        cause = f"The runs need {needed / 1e6:,.1f} MB, and the disk has {free / 1e6:,.1f} MB free."
        fix = "Free some space, put `outdir` on a larger disk, or lower `samples`."
        raise TbuaError(Problem(cause, fix, Location(str(layout.outdir))))


def _plan_model(experiment: Experiment, study: Study, inputs: Mapping[Path, bytes], layout: Layout) -> ModelPlan:
    analysis, fit = keys.analysis_job(experiment, study.file, inputs), keys.fit_job(experiment)
    fitted = bool(fit) and _is_whole(layout.fit(fit))
    if fit:
        from tbua.pipeline.store.fits import on_stored_fit, shaped_as_fitted

        experiment = on_stored_fit(experiment, layout) if fitted else shaped_as_fitted(experiment)
    name, model, chosen = experiment.name, experiment.model, designs(experiment)
    # Scenarios that make the same changes share their runs.
    ensembles = {
        keys.ensemble_key(experiment, scenario, design): Segment(scenario.name, method, 0, design.size)
        for scenario in (BASELINE, *experiment.scenarios)
        for method, design in chosen.items()
    }
    analysed = _is_whole(layout.results(analysis))
    missing = [] if analysed else _missing(ensembles, layout)
    return ModelPlan(
        name=name,
        analysis=analysis,
        figures=keys.job_name("figures", name, keys.drawing_key("tbua.report.figures", analysis)),
        ensembles=list(ensembles),
        shards={keys.job_name("simulate", name, keys.key(analysis, shard)): shard for shard in _shards(missing, study)},
        analysed=analysed,
        runs=sum(map(len, ensembles.values())),
        missing_runs=sum(map(len, missing)),
        largest_unstreamed=max(design.size for method, design in chosen.items() if method != "sobol"),
        compartments=len(model.compartments),
        parameters=len(model.varying),
        outcomes=len(model.outcomes) + bool(model.infected),
        scenarios=len(experiment.scenarios),
        fit=fit,
        fitted=fitted,
    )


def _missing(ensembles: Mapping[str, Segment], layout: Layout) -> list[Segment]:
    return [
        Segment(whole.scenario, whole.design, *gap)
        for key, whole in ensembles.items()
        for gap in RunStore(layout.runs / key).gaps(whole.start, whole.stop)
    ]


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
