"""A study file, or the same settings from a Python call, read and checked as a whole."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from tbua import limits
from tbua.errors import Problem, TbuaError
from tbua.expressions.names import resolve, spellings
from tbua.model.model import Model
from tbua.model.study import Experiment, Sampling, Study
from tbua.problems import Problems, problems_of, quoted, refusal
from tbua.readers.clock import STUDY_TIMES, Clock, on_study_clock, with_times
from tbua.readers.model.entries import ModelFile
from tbua.readers.model.file import load_model
from tbua.readers.study.compare import read_comparisons
from tbua.readers.study.entries import ExperimentEntry, SamplingEntry, Settings, StudyFile
from tbua.readers.study.experiment import ExperimentReader
from tbua.readers.study.extends import extended_study
from tbua.readers.study.for_each import StudyEntry, naming_entries, study_entries
from tbua.readers.study.sampling import build_sampling
from tbua.readers.tabular.table import reading_tables_once
from tbua.readers.yaml.document import Document, python_document, read_document


def is_study(document: Document) -> bool:
    """Whether the file has more keys of a study than of a model."""
    return document.likeness(StudyFile) > document.likeness(ModelFile)


def load_study(path: str | PathLike[str], only: str | None = None) -> Study:
    """Return the study and all its models, or `only` the one of that name.

    Raises TbuaError with every problem found.
    """
    problems = Problems()
    document = read_document(path, problems)
    if document.likeness(ModelFile) > document.likeness(StudyFile):
        fix = "Name it in a study, as in `models: {mine: {file: model.yaml, duration: 50}}`. `tbua init` writes one."
        raise refusal("This is a model, not a study.", fix, document.locate())
    document, bases = extended_study(document, problems)
    entries = document.salvage(StudyFile, problems)
    sampling = build_sampling(entries, document, problems)
    sampling_warnings = tuple(problems.warnings)
    section = document.child("models")
    if not section.data:
        problems.add("The study has no `models`.", "Add one, with its `file` and `duration`.", section.locate())
    if not entries.outdir.strip() or not entries.outdir.isprintable():
        problems.add(f"{quoted(entries.outdir)} cannot be `outdir`.", "Name a folder.", document.locate("outdir"))

    with reading_tables_once():
        written = study_entries(section, problems)
        chosen = written.values() if only is None else [written[resolve(only, spellings(written), "model")]]
        models: dict[Path, Model | TbuaError] = {}
        experiments = _read_entries(
            chosen, lambda x, own: _read_entry(x.name, x.document, sampling, models, own), problems
        )
        comparisons = () if only else read_comparisons(document.child("compare"), written, experiments, problems)
    problems.raise_any()
    experiments = {name: replace(x, inputs=(*x.inputs, *bases)) for name, x in experiments.items()}
    outdir = Path(entries.outdir).expanduser()
    return Study(Path(path), outdir, experiments, sampling, entries.shard_size, sampling_warnings, comparisons)


def _read_entries(
    entries: Iterable[StudyEntry], read: Callable[[StudyEntry, Problems], Experiment], problems: Problems
) -> dict[str, Experiment]:
    """Return the entries that are sound. A fault that several copies of a `for_each` share is reported once."""
    experiments: dict[str, Experiment] = {}
    faults: dict[Problem, list[StudyEntry]] = {}
    for entry in entries:
        own = Problems()
        try:
            with own.gathered(entry.written.locate("file")):
                experiment = read(entry, own)
                experiments[entry.name] = replace(experiment, inputs=(*experiment.inputs, *entry.files))
            own.raise_any()
        except TbuaError as error:
            for problem in problems_of(error):
                if entry.values:
                    faults.setdefault(problem, []).append(entry)
                else:
                    problems.extend(problem)
        if len(faults) > limits.PROBLEMS_SHOWN:
            break
    problems.extend(*naming_entries(faults))
    return experiments


def _read_entry(
    name: str, document: Document, sampling: Sampling, models: dict[Path, Model | TbuaError], problems: Problems
) -> Experiment:
    if not isinstance(document.data, dict):
        raise refusal(f"The model {quoted(name)} has no settings.", "Write `{file: model.yaml, duration: 50}`.")
    # The model's clock is not known yet, and any will do for finding the entry's own faults.
    entry = with_times(document, Clock("year", 0.0), STUDY_TIMES).salvage(ExperimentEntry, problems)
    if entry.file is None:
        raise refusal(f"The model {quoted(name)} has no `file`.", "Give the path of its model file.")
    file = document.child("file").file_at(entry.file)
    if file not in models:
        try:
            models[file] = load_model(file)
        except TbuaError as error:
            models[file] = error
    if isinstance(model := models[file], TbuaError):
        raise model
    model, document = on_study_clock(model, document)
    return ExperimentReader(model, document.salvage(ExperimentEntry, problems), document, problems).read(name, sampling)


def build_experiment(
    model: Model, *, name: str, settings: Mapping[str, Any], sampling: Mapping[str, Any]
) -> Experiment:
    """Return an entry of a study from plain data, spelled as in a study file. A key whose value is None is left out."""
    return _from_python(model, name, _settings_document(settings), sampling)


def build_entries(
    model: Model, name: str, settings: Mapping[str, Any], sampling: Mapping[str, Any], for_each: Mapping[str, Any]
) -> list[Experiment]:
    """Return the entries that a `for_each` stands for, from plain data."""
    problems = Problems()
    section = Document({name: _settings_document({**settings, "for_each": for_each}).data})
    with reading_tables_once():
        entries = study_entries(section, problems).values()
        read = _read_entries(entries, lambda x, _: _from_python(model, x.name, x.document, sampling), problems)
    problems.raise_any()
    return list(read.values())


def _settings_document(settings: Mapping[str, Any]) -> Document:
    document = python_document(settings)
    if hasattr(settings.get("draws"), "columns"):
        document.data["draws"] = settings["draws"]  # a DataFrame stays one
    return document


def _from_python(model: Model, name: str, document: Document, sampling: Mapping[str, Any]) -> Experiment:
    problems, sampling_document = Problems(), python_document(sampling)
    model, document = on_study_clock(model, document)
    built = build_sampling(sampling_document.salvage(SamplingEntry, problems), sampling_document, problems)
    experiment = ExperimentReader(model, document.salvage(Settings, problems), document, problems).read(name, built)
    problems.raise_any()
    return replace(experiment, warnings=tuple(problems.warnings))
