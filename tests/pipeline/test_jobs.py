import subprocess
import sys

from tbua.pipeline.planning.plan import save_plan
from tbua.pipeline.planning.planner import make_plan, read_study
from tbua.pipeline.store.layout import Layout


def test_a_job_refuses_input_that_was_edited_after_it_was_planned(project):
    layout = Layout(project.results)
    plan = make_plan(*read_study(project.folder / "study.yaml"), layout)
    save_plan(plan, layout.plan)
    job = plan.models[0].analysis
    project.edit("sir.yaml", "[2, 4]", "[2, 5]")
    command = [sys.executable, "-m", "tbua.pipeline", project.results, job, "1"]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert ended.returncode == 1
    assert "changed while the run was going" in ended.stderr
    assert not layout.results(job).exists()
    assert not project.stamps("store/runs/*/*")
