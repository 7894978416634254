import fcntl
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tbua.pipeline.jobs.forking import ADDRESS_VARIABLE, run_on_server, start_server
from tbua.pipeline.messages import LAUNCHED
from tbua.pipeline.planning.plan import save_plan
from tbua.pipeline.planning.planner import make_plan, read_study
from tbua.pipeline.shipped import job_process_command
from tbua.pipeline.store.layout import ResultsLayout

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the server")]


@pytest.fixture(scope="module")
def server():
    stop = start_server()
    yield
    stop()


@pytest.fixture
def planned(project):
    layout = ResultsLayout(project.results)
    plan = make_plan(*read_study(project.folder / "study.yaml"), layout)
    save_plan(plan, layout.plan)
    layout.logs.mkdir()
    return layout, plan.models[1].analysis


def soon(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()) and time.monotonic() < deadline:
        time.sleep(0.02)
    return found


def holders_of(path):
    def holds(process):
        try:
            return any(link.readlink() == path for link in (process / "fd").iterdir())
        except OSError:
            return False

    return {int(process.name) for process in Path("/proc").glob("[0-9]*") if holds(process)} - {os.getpid()}


def test_a_fork_runs_the_job_in_the_callers_folder_and_gives_its_status(server, planned, project, monkeypatch):
    layout, job = planned
    monkeypatch.chdir(project.folder)
    assert run_on_server(["results", "absent", "1"]) == 1
    assert "not in the current plan" in layout.log("absent").read_text()
    assert run_on_server(["results", job, "1"]) == 0
    assert layout.results(job).exists()


@pytest.mark.parametrize("victim", ["job", "fork"])
def test_a_job_and_its_fork_die_together(server, planned, victim):
    layout, name = planned
    lock = layout.store / "jobs.lock"
    with lock.open("w") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        job = subprocess.Popen([*job_process_command("tbua.pipeline"), layout.outdir, name, "1"])
        (fork,) = soon(lambda: holders_of(lock) - {job.pid})
        os.kill(job.pid if victim == "job" else fork, 9)
        assert job.wait(120)
        assert soon(lambda: not holders_of(lock))
    assert not layout.results(name).exists()


def test_snakemake_takes_the_server_of_tbua_run_and_can_keep_it_from_a_clusters_jobs():
    environment = {LAUNCHED: "1", ADDRESS_VARIABLE: "socket"}
    stop = start_server(environment)
    assert environment[ADDRESS_VARIABLE] == "socket"
    stop()
    assert ADDRESS_VARIABLE not in environment


def test_a_job_is_not_lost_with_its_server(tmp_path, monkeypatch):
    monkeypatch.setenv(ADDRESS_VARIABLE, str(tmp_path / "gone"))
    assert run_on_server(["results", "job", "1"]) is None


def test_the_server_ends_when_its_starter_is_killed():
    program = f"""
import os
from tbua.pipeline.jobs.forking import start_server
start_server()
print(os.environ[{ADDRESS_VARIABLE!r}], flush=True)
os.kill(os.getpid(), 9)
"""
    # The server shares the pipe, so this returns only when it has ended.
    address = subprocess.run([sys.executable, "-c", program], stdout=subprocess.PIPE, text=True, timeout=120).stdout
    assert address.endswith("socket\n")
    assert not Path(address).parent.exists()


@pytest.mark.parametrize("module", ["tbua.pipeline", "tbua.pipeline.jobs.server"])
def test_ctrl_c_during_the_first_import_prints_nothing(tmp_path, module):
    (tmp_path / "tbua.py").write_text("import signal\nsignal.raise_signal(signal.SIGINT)\n")
    ended = subprocess.run(
        job_process_command(module),
        env={**os.environ, "PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert (ended.returncode, ended.stdout, ended.stderr) == (-signal.SIGINT, "", "")
