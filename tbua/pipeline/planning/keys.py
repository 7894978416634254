"""Names for stored work, made from everything that it depends on and nothing else."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from tbua.model.chance import deterministic
from tbua.model.definitions import names_read
from tbua.model.model import Model
from tbua.model.study import BASELINE, Experiment, Scenario
from tbua.model.words import without_words
from tbua.pipeline.planning.digests import digest
from tbua.pipeline.planning.versions import FITTING, GRAPHICAL, NUMERICAL, TABULAR, code_digest, versions
from tbua.pipeline.store.layout import KEY_LENGTH
from tbua.sampling.designs import Design, SobolDesign


def key(*parts: object, runs_only: bool = False) -> str:
    """Return a short digest of the parts."""
    return digest(parts, runs_only=runs_only)[:KEY_LENGTH]


def job_name(step: str, model: str, job_key: str) -> str:
    """Return a job's name, which is safe in a path, a wildcard and a command line whatever the model is called."""
    return "-".join(filter(None, [step, re.sub(r"[^A-Za-z0-9_-]", "_", model)[:40], job_key]))


def ensemble_key(experiment: Experiment, scenario: Scenario, design: Design) -> str:
    """Return the key of one design's runs in one scenario."""
    return key(_simulated(experiment), scenario, design.key, runs_only=True)


def sums_key(experiment: Experiment, scenario: Scenario, design: SobolDesign) -> str:
    """Return the key of a Sobol design's sums, whichever runs it skips. A scenario's include its paired changes."""
    code = code_digest("tbua.analyses.sensitivity.sobol_stream")
    return key(ensemble_key(experiment, scenario, replace(design, skipped=())), scenario is BASELINE, code)


def baseline_key(experiment: Experiment, design: SobolDesign) -> str:
    """Return the key of the baseline's runs on a Sobol design, whichever runs it skips."""
    return ensemble_key(experiment, BASELINE, replace(design, skipped=()))


def _simulated(experiment: Experiment) -> object:
    """Return what a run depends on, besides its draw and its scenario."""
    return _before_timed_scenarios(experiment.model), experiment.timeline, _numerical_code("tbua.analyses.ensemble")


@lru_cache(maxsize=8)
def _before_timed_scenarios(model: Model) -> Model:
    """Return the model without R0 at the end of the run, unless its own outcomes can depend on that."""
    numbers = {*model.reproduction_numbers, model.final_r0_name}
    # Which of a model's events count towards its cycle depends on whether it has that number.
    if model.final_time is None or model.events or numbers & names_read(x.written for x in model.outcomes.values()):
        return model
    return replace(model, final_time=None)


def fit_job(experiment: Experiment) -> str:
    """Return the name of the job that fits the entry; "" without `calibrate`.

    Scenarios, sample sizes, words, chance and outcomes that no target reads do not change it.
    """
    if (calibration := experiment.calibration) is None:
        return ""
    experiment = deterministic(experiment)
    own = experiment.model.outcomes
    read = {name: own[name] for name in calibration.outcomes_read}
    model = replace(experiment.model, outcomes=read, outcome_arrays={})
    quantities = [*(x.written for x in read.values()), *(target.quantity for target in calibration.targets)]
    if experiment.model.final_r0_name not in names_read(quantities):
        model = replace(model, final_time=None)
    timeline = experiment.timeline if read else replace(experiment.timeline, duration=0.0)
    code = _numerical_code("tbua.analyses.calibration.fitting"), versions(*FITTING)
    return job_name("fit", "", key(model, timeline, calibration, experiment.sampling.seed, code, runs_only=True))


def analysis_job(experiment: Experiment, study_file: Path, inputs: Mapping[Path, bytes]) -> str:
    """Return the name of the job that analyses the entry."""
    # Files count byte for byte where warnings can cite their lines, or the audit reads them itself. The study file and
    # files of data count by what the entry takes from them, or a change for one entry would rerun them all.
    located = set(map(Path, {place.file for place in experiment.model.locations.values()}))
    cited = {experiment.claims, *located.intersection(experiment.model.inputs)}
    own = [path for path in experiment.inputs if path in cited and path.resolve() != study_file.resolve()]
    files = [(path.name, inputs[path]) for path in own]
    warnings = [str(warning) for warning in (*experiment.warnings, *experiment.model.warnings)]
    parts = experiment, fit_job(experiment), files, warnings, _analysing_code()
    return job_name("analyze", experiment.name, key(*parts))


def numbers_name(experiment: Experiment, inputs: Mapping[Path, bytes]) -> str:
    """Return the name of the entry's stored numbers, which are computed without its words."""
    claims = experiment.claims and (experiment.claims.name, inputs[experiment.claims])
    numbers = key(without_words(experiment), fit_job(experiment), claims, _analysing_code())
    return job_name("numbers", experiment.name, numbers)


def drawing_key(module: str, *parts: object) -> str:
    return key(parts, code_digest(module), versions(*GRAPHICAL))


def _analysing_code() -> object:
    return _numerical_code("tbua.analyses.experiment"), code_digest("tbua.model.words"), versions(*TABULAR)


def _numerical_code(module: str) -> object:
    return code_digest(module), versions(*NUMERICAL), os.environ.get("TBUA_CPU", "")
