"""Every field of an experiment, at any depth, either changes the key of its runs or cannot change the runs."""

import dataclasses
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

from tbua.analyses.ensemble import Ensemble, designs
from tbua.identity import NOT_IN_RUNS, ORIGIN
from tbua.pipeline.planning.digests import digest
from tbua.pipeline.planning.keys import ensemble_key
from tbua.readers.study.file import load_study

STUDY = """\
format: 1
samples: {lhs: 8, sobol: 16}
models:
  sir:
    file: sir.yaml
    duration: 10
    run_in: 1
    over_time: [I]
    groups: {both: [beta, gamma]}
    scenarios:
      faster: {gamma: {to: gamma + 0.5, start: 1, ramp: 2}}
"""


@pytest.fixture
def experiment(sir_file, write):
    sir_file("{peak: I}", "{peak: I, label: Peak, unit: people, higher_is_better: true}")
    return load_study(write("study.yaml", STUDY)).experiments["sir"]


def variants(value, change, marks=(), path=""):
    """For each field at any depth: its path, the marks on the way, and a copy with that field changed."""
    if dataclasses.is_dataclass(value):
        for entry in dataclasses.fields(value):
            inner, place, held = (*marks, entry.metadata), f"{path}.{entry.name}", getattr(value, entry.name)
            for *found, new in [(place, inner, change(entry, held)), *variants(held, change, inner, place)]:
                changed = object.__new__(type(value))
                vars(changed).update({f.name: getattr(value, f.name) for f in dataclasses.fields(value)})
                vars(changed)[entry.name] = new
                yield *found, changed
    elif isinstance(value, dict):
        for name, item in value.items():
            for *found, new in variants(item, change, marks, f"{path}[{name}]"):
                yield *found, {**value, name: new}
    elif isinstance(value, tuple):
        for index, item in enumerate(value):
            for *found, new in variants(item, change, marks, f"{path}[{index}]"):
                yield *found, (*value[:index], new, *value[index + 1 :])


def another(entry, held):
    if isinstance(held, int | float) and not isinstance(held, bool):
        return held + 1 if np.isfinite(held) else 1
    return "another"


def default(entry, held):
    if entry.default_factory is not dataclasses.MISSING:
        return entry.default_factory()
    return held if entry.default is dataclasses.MISSING else entry.default


@pytest.mark.slow
def test_each_field_changes_the_digest_unless_it_is_marked(experiment):
    whole, of_runs = digest(experiment), digest(experiment, runs_only=True)
    seen = set()
    for path, marks, changed in variants(experiment, another):
        assert (digest(changed) == whole) == (ORIGIN in marks), path
        assert (digest(changed, runs_only=True) == of_runs) == (ORIGIN in marks or NOT_IN_RUNS in marks), path
        seen.add(path)
    assert {".model.parameters[beta].distribution.low", ".scenarios[0].changes[gamma].ramp"} <= seen


@pytest.mark.slow
def test_a_field_that_leaves_the_key_of_the_runs_alone_leaves_the_runs_alone(experiment):
    design = designs(experiment)["lhs"]

    def key_of(changed):
        return ensemble_key(changed, (changed.scenarios or experiment.scenarios)[0], design)

    def runs_of(changed):
        runs = Ensemble(changed).runs(design, (changed.scenarios or experiment.scenarios)[0], 0, design.size)
        # The store adds this one to runs that lack it.
        return [runs[name] for name in runs.names if name != changed.model.final_r0_name]

    key, runs, unkeyed = key_of(experiment), runs_of(experiment), set()
    changes = zip(variants(experiment, default), variants(experiment, lambda entry, held: held), strict=True)
    for (path, marks, changed), (*_, same) in changes:
        if ORIGIN not in marks and digest(changed) != digest(same) and key_of(changed) == key:
            np.testing.assert_array_equal(runs_of(changed), runs, path)
            unkeyed.add(path)
    assert {".model.parameters[beta].label", ".model.outcomes[peak_I].higher_is_better", ".over_time"} <= unkeyed


@dataclass(frozen=True)
class Table:
    file: object
    source: object = ""
    place: object = field(default=None, metadata=ORIGIN)


def test_no_field_is_left_out_for_its_name():
    assert len({digest(table, runs_only=True) for table in (Table("a"), Table("b"), Table("a", "S"))}) == 3


def test_a_path_must_be_marked():
    assert digest(Table("a", place=Path("x"))) == digest(Table("a"))
    with pytest.raises(TypeError, match="ORIGIN"):
        digest(Table(Path("x")))


def test_an_array_counts_by_every_value_its_shape_and_its_type():
    array = np.zeros((100, 100))
    nudged = array.copy()
    nudged[50, 50] = 5e-324
    assert len(set(map(digest, [array, nudged, array.ravel(), array.astype(np.int64)]))) == 4
    assert digest(np.asfortranarray(nudged)) == digest(nudged)


def test_values_that_print_alike_or_nest_differently_differ():
    values = [1, 1.0, "1", True, [1], [[1]], [1, [2]], [[1], 2], {1: 2}, [(1, 2)], sp.Integer(1), sp.Symbol("1"), None]
    assert len(set(map(digest, values))) == len(values)


def test_a_shared_part_of_an_expression_is_read_once():
    def doubled(name):
        node = sp.Symbol(name)
        for _ in range(80):  # 2^80 nodes when written out
            node = sp.Basic(node, node)
        return node

    assert digest(doubled("x")) == digest(doubled("x")) != digest(doubled("y"))
