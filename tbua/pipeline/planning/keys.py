"""Names for stored work, made from everything that it depends on and nothing else."""

import dataclasses
import hashlib
import os
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import sympy as sp

from tbua.model.study import Experiment, Scenario
from tbua.pipeline.planning.versions import GRAPHICAL, NUMERICAL, TABULAR, code_digest, versions
from tbua.pipeline.store.layout import KEY_LENGTH
from tbua.sampling.designs import Design

# Fields are left out by name, so that one added later counts until it is known not to matter.
_ORIGINS = frozenset({"file", "inputs", "claims", "location", "locations", "entries"})
_WORDS = frozenset({"name", "label", "unit", "title", "source", "time_unit", "warnings", "as_written", "where"})
_NOT_IN_RUNS = _ORIGINS | _WORDS | {"lever", "higher_is_better"}


def key(*parts: object, without: frozenset[str] = frozenset()) -> str:
    return hashlib.sha256(repr(_plain(parts, without)).encode()).hexdigest()[:KEY_LENGTH]


def job_name(step: str, model: str, job_key: str) -> str:
    """A name that is safe in a path, a wildcard and a scheduler's command line, whatever the model is called."""
    return "-".join(filter(None, [step, re.sub(r"[^A-Za-z0-9_-]", "_", model)[:40], job_key]))


def ensemble_key(experiment: Experiment, scenario: Scenario, design: Design) -> str:
    code = _numerical_code("tbua.analyses.ensemble")
    return key(
        experiment.model, experiment.duration, experiment.run_in, scenario, design.key, code, without=_NOT_IN_RUNS
    )


def analysis_job(experiment: Experiment, study_file: Path, inputs: Mapping[Path, bytes]) -> str:
    # The model's own files count byte for byte: the audit reads the claims itself, and warnings cite lines.
    # The study file does not, or a change to one model would rerun them all.
    files = [(path.name, inputs[path]) for path in experiment.inputs if path.resolve() != study_file.resolve()]
    warnings = [str(warning) for warning in (*experiment.warnings, *experiment.model.warnings)]
    code = _numerical_code("tbua.analyses.experiment"), versions(*TABULAR)
    return job_name("analyze", experiment.name, key(experiment, files, warnings, code, without=_ORIGINS))


def drawing_key(module: str, *parts: object) -> str:
    return key(parts, code_digest(module), versions(*GRAPHICAL))


def _numerical_code(module: str) -> object:
    return code_digest(module), versions(*NUMERICAL), os.environ.get("TBUA_CPU", "")


def _plain(value: object, without: frozenset[str]) -> object:
    """The value as nested lists of text and numbers, whose `repr` is the same in every process."""
    if isinstance(value, sp.Basic):
        return _expression_digest(value)
    if dataclasses.is_dataclass(value):
        fields = [field.name for field in dataclasses.fields(value) if field.name not in without]
        return [type(value).__name__, *([name, _plain(getattr(value, name), without)] for name in fields)]
    if isinstance(value, Mapping):
        return _plain(list(value.items()), without)
    if isinstance(value, list | tuple):
        return [_plain(item, without) for item in value]
    if value is None or isinstance(value, str | bytes | int | float):
        return value
    raise TypeError(f"no key for a {type(value).__name__}")


@cache
def _expression_digest(node: sp.Basic) -> str:
    # Node by node, since printing an expression repeats each shared part.
    parts = [type(node).__name__, *map(_expression_digest, node.args)] if node.args else [sp.srepr(node)]
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()
