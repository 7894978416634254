"""What a change reruns, read from the plan: a job whose name is unchanged does not run again."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from tbua import TbuaError
from tbua.pipeline.planning import planner as planning
from tbua.pipeline.planning.plan import load_plan, save_plan
from tbua.pipeline.planning.planner import check_room, make_plan, read_study
from tbua.pipeline.planning.resources import needs
from tbua.pipeline.planning.versions import code_digest
from tbua.pipeline.shipped import PACKAGE
from tbua.pipeline.store.cleanup import forget_broken_work, remove_stale
from tbua.pipeline.store.layout import ResultsLayout
from tbua.results.files import write_text

pytestmark = pytest.mark.slow


def plan_of(project):
    return make_plan(*read_study(project.folder / "study.yaml"), ResultsLayout(project.results))


def replanned(project, *edit):
    before = plan_of(project)
    project.edit(*edit)
    return before, plan_of(project)


@pytest.mark.parametrize(
    "edit",
    [
        ("sir.yaml", "[2, 4]", "[2, 4.000000000000001]"),
        ("sir.yaml", "range: [2, 4]", "range: [2, 4], distribution: loguniform"),
        ("sir.yaml", "mu: 0.02", "mu: 0.03"),
        ("sir.yaml", "I: 10}", "I: 11}"),
        ("sir.yaml", "(gamma + mu)*I", "(gamma + 2*mu)*I"),
        ("sir.yaml", "{peak: I}", "{final: I}"),
        ("sir.yaml", "time_unit: year", "time_unit: year\nmax_step: 0.1"),
        ("study.yaml", "duration: 10", "duration: 11"),
        ("study.yaml", "duration: 10", "duration: 10\n    run_in: 1"),
        ("study.yaml", "duration: 10", "duration: 10\n    parameters:\n      beta: {range: [2, 5]}"),
    ],
)
def test_a_numerical_change_reruns_every_ensemble_of_that_model_alone(project, edit):
    before, after = replanned(project, *edit)
    assert not set(before.models[0].ensembles) & set(after.models[0].ensembles)
    assert before.models[0].analysis != after.models[0].analysis
    assert before.models[1] == after.models[1]
    assert not {before.tables, before.summary, before.report} & after.jobs.keys()


@pytest.mark.parametrize(
    "edit",
    [
        ("sir.yaml", "Contact rate", "Contacts, unit: 1/year, source: Table 1, lever: true"),
        ("sir.yaml", "format: 1", "# A comment\nformat: 1"),
        ("sir.yaml", "SIR with births", "SIR"),
        ("sir.yaml", "{peak: I}", "{peak: I, label: Peak, higher_is_better: true}"),
        ("study.yaml", "faster:", "quicker:"),
        ("study.yaml", "  sir:", "  renamed:"),
        ("study.yaml", "sobol: 128", "sobol: 256"),
    ],
)
def test_words_and_a_longer_design_redo_the_analysis_on_the_stored_runs(project, edit):
    before, after = replanned(project, *edit)
    assert before.models[0].ensembles == after.models[0].ensembles
    assert before.models[0].analysis != after.models[0].analysis


def test_a_comment_or_shard_size_in_the_study_reruns_no_analysis(project):
    before, after = replanned(project, "study.yaml", "seed: 7", "# Why 7?\nseed: 7\nshard_size: 100")
    assert [model.analysis for model in before.models] == [model.analysis for model in after.models]
    assert before.tables != after.tables


def test_a_new_seed_reruns_everything(project):
    before, after = replanned(project, "study.yaml", "seed: 7", "seed: 0")
    assert not before.jobs.keys() & after.jobs.keys()
    assert not set(before.models[1].ensembles) & set(after.models[1].ensembles)


@pytest.mark.parametrize("change", ["gamma + 0.6", "{to: gamma + 0.5, start: 1}"])
def test_a_new_scenario_adds_its_own_ensembles_only(project, change):
    before, after = replanned(
        project, "study.yaml", "      faster:", f"      other: {{gamma: {change}}}\n      faster:"
    )
    assert set(before.models[0].ensembles) < set(after.models[0].ensembles)
    assert len(after.models[0].ensembles) == len(before.models[0].ensembles) + 2


def test_adding_a_model_in_front_leaves_the_others_as_they_were(project):
    before, after = replanned(project, "study.yaml", "models:\n", "models:\n  first: {file: line.yaml}\n")
    assert after.models[1:] == before.models


@pytest.mark.parametrize(
    ("file", "reruns"),
    [
        ("simulators/ode/codegen/methods.py", "ensembles analysis figures"),
        ("equilibria/r0/reproduction.py", "ensembles analysis figures"),
        ("sampling/designs/sobol.py", "ensembles analysis figures"),
        ("sampling/distributions.py", "ensembles analysis figures"),
        ("analyses/comparisons/paired.py", "analysis figures"),
        ("report/plotting/drawing.py", "figures"),
        ("report/topics/control/curves.py", "figures"),
        ("report/templates/report.css", "figures"),
        ("cli.py", ""),
    ],
)
def test_new_code_reruns_what_it_affects(project, monkeypatch, file, reruns):
    before, read_bytes = plan_of(project).models[0], Path.read_bytes
    assert (PACKAGE / file).exists()
    with monkeypatch.context() as edited:
        edited.setattr(Path, "read_bytes", lambda path: read_bytes(path) + b"#" * (path == PACKAGE / file))
        code_digest.cache_clear()
        after = plan_of(project).models[0]
    code_digest.cache_clear()
    steps = ["ensembles", "analysis", "figures"]
    assert [step for step in steps if getattr(before, step) != getattr(after, step)] == reruns.split()


def test_a_small_ensemble_is_one_job_and_a_large_one_is_sharded(project):
    small, large = replanned(project, "study.yaml", "sobol: 128}", "sobol: 4194304}")
    assert small.models[0].shards == {}
    sizes = [sum(map(len, shard)) for shard in large.models[0].shards.values()]
    assert sum(sizes) == 2 * (200 + 4 * 4194304)
    assert len(sizes) == 17
    assert all(needs(large, job).mem_mb < 2048 for job in large.jobs)
    save_plan(large, project.folder / "plan.json")
    assert load_plan(project.folder / "plan.json").models == large.models


def test_a_shard_size_that_makes_millions_of_jobs_is_refused(project):
    project.edit("study.yaml", "sobol: 128}", "sobol: 16777216}\nshard_size: 1000")
    with pytest.raises(TbuaError, match="Raise `shard_size`"):
        plan_of(project)


def test_runs_that_cannot_fit_on_the_disk_are_refused(project, monkeypatch):
    # Two outcomes in two scenarios, and one in one; and a block of sums for each, and for the two changes.
    needed = 9 * 200 * (2 * 2 + 1) + 300 * 4 * (2 * 2 + 1 + 2)
    needed += 9 * 4 * 128 * (2 + 1)  # the baseline's Sobol runs
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=needed))
    check_room(plan_of(project), ResultsLayout(project.results))
    project.edit("study.yaml", "lhs: 200", "lhs: 201")
    with pytest.raises(TbuaError, match="larger disk"):
        check_room(plan_of(project), ResultsLayout(project.results))


def test_a_file_that_is_saved_while_it_is_read_is_read_again(project, monkeypatch):
    load_study = planning.load_study

    def load_then_edit(path, only):
        study = load_study(path, only)
        monkeypatch.undo()
        project.edit("sir.yaml", "mu: 0.02", "mu: 0.5")
        return study

    monkeypatch.setattr(planning, "load_study", load_then_edit)
    study, inputs = read_study(project.folder / "study.yaml")
    assert study.experiments["sir"].model.nominal["mu"] == 0.5
    assert b"mu: 0.5" in inputs[project.folder / "sir.yaml"]


CALIBRATE = """\
    calibrate:
      draws: 100
      targets:
        ill: {quantity: I, data: {time: [1, 2], value: [50, 200]}, error: poisson}
    scenarios:"""


@pytest.mark.parametrize(
    ("edit", "refits"),
    [
        (("study.yaml", "[50, 200]", "[50, 201]"), True),
        (("study.yaml", "draws: 100", "draws: 200"), True),
        (("study.yaml", "seed: 7", "seed: 8"), True),
        (("study.yaml", "duration: 10", "duration: 10\n    run_in: 1"), True),
        (("sir.yaml", "[2, 4]", "[2, 5]"), True),
        (("sir.yaml", "mu: 0.02", "mu: 0.03"), True),
        (("study.yaml", "gamma + 0.5", "gamma + 0.6"), False),
        (("study.yaml", "sobol: 128", "sobol: 256"), False),
        (("study.yaml", "duration: 10", "duration: 20\n    goals: {low: peak_I < 100}"), False),
        (("study.yaml", "  sir:", "  renamed:"), False),
        (("sir.yaml", "Contact rate", "Contacts"), False),
        (("sir.yaml", "outcomes:", "outcomes:\n  last: {final: I}"), False),
    ],
)
def test_a_fit_depends_on_the_model_the_priors_the_data_and_the_seed(project, edit, refits):
    project.edit("study.yaml", "    scenarios:", CALIBRATE)
    before, after = (plan.models[0] for plan in replanned(project, *edit))
    assert (before.fit != after.fit) == refits
    assert before.analysis != after.analysis


def test_the_checkpoint_of_a_fit_outlives_its_run_but_not_its_data(project):
    project.edit("study.yaml", "    scenarios:", CALIBRATE)
    layout, (before, after) = ResultsLayout(project.results), replanned(project, "study.yaml", "[50, 200]", "[50, 201]")
    checkpoint = layout.checkpoint(before.models[0].fit)
    write_text(checkpoint, "")
    forget_broken_work(before, layout, before.publishers())
    remove_stale(before, layout)
    assert checkpoint.exists()
    remove_stale(after, layout)
    assert not checkpoint.exists()
