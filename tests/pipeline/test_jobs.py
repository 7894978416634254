import shutil
import subprocess

import pytest

from tbua.pipeline.jobs.simulating import analyze_model, simulate_shard
from tbua.pipeline.planning.plan import save_plan
from tbua.pipeline.planning.planner import make_plan, read_study
from tbua.pipeline.shipped import job_process_command
from tbua.pipeline.store.layout import ResultsLayout

pytestmark = pytest.mark.slow


def test_a_job_refuses_input_that_was_edited_after_it_was_planned(project):
    layout = ResultsLayout(project.results)
    plan = make_plan(*read_study(project.folder / "study.yaml"), layout)
    save_plan(plan, layout.plan)
    job = plan.models[0].analysis
    project.edit("sir.yaml", "[2, 4]", "[2, 5]")
    command = [*job_process_command("tbua.pipeline"), project.results, job, "1"]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert ended.returncode == 1
    assert "changed while the run was going" in ended.stderr
    assert not layout.results(job).exists()
    assert not project.stamps("store/runs/*/*")


def analysed(project):
    """Do the jobs of the model `line` in this process. Returns the runs that each simulated, and the stored results."""
    layout = ResultsLayout(project.results)
    plan = make_plan(*read_study(project.folder / "study.yaml"), layout)
    model = plan.models[1]
    logs = [simulate_shard(model, job, layout, 1) for job in reversed(model.shards)]
    logs.append(analyze_model(model, layout, 1))
    return [int(log.split()[1]) for log in logs], layout.results(model.analysis).read_bytes()


@pytest.fixture
def long_design(project):
    project.edit("line.yaml", "{value: a + 2*b}", "{value: a*b + b}\n  often_fails: {value: sqrt(a - 0.3)}")
    project.edit("study.yaml", "file: line.yaml", "file: line.yaml\n    scenarios: {more: {a: 2*a}, same: {}}")
    project.edit("study.yaml", "sobol: 128}", "sobol: 16384}")
    return project


def test_shards_keep_sums_from_which_the_same_results_follow(long_design):
    whole = analysed(long_design)[1]
    # The baseline's runs, and little more.
    assert sum(path.stat().st_size for path in long_design.stamps("store/runs/*/*")) < 9 * 2 * 4 * 16384 * (1 + 3 / 20)
    shutil.rmtree(long_design.results)
    long_design.edit("study.yaml", "seed: 7", "seed: 7\nshard_size: 30000")
    simulated, sharded = analysed(long_design)
    assert sharded == whole
    assert (len(simulated), simulated[-1]) == (8, 0)
    assert sum(simulated) == 2 * 200 + 3 * 4 * 16384


def test_damaged_sums_and_those_after_another_first_block_are_made_again(long_design):
    long_design.edit("study.yaml", "sobol: 16384}", "sobol: 16, tolerance: 1e-9, max_sobol: 512}")
    analysed(long_design)
    long_design.edit("study.yaml", "sobol: 16, tolerance: 1e-9, max_sobol: 512}", "sobol: 512}")
    reused = analysed(long_design)[1]
    for path in long_design.stamps("store/runs/*/*"):
        path.write_bytes(path.read_bytes()[:-50])
    shutil.rmtree(long_design.results / "store/models")
    assert analysed(long_design)[1] == reused
