"""Against the real one-node Slurm of scripts/slurm.sh, and never a cluster that the machine belongs to."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

CONFIGURATION = Path("/var/lib/tbua-slurm/slurm.conf")
ENVIRONMENT = {
    **os.environ,
    "SLURM_CONF": str(CONFIGURATION),
    "PATH": f"{CONFIGURATION.parent}/bin:{os.environ['PATH']}",
}


def slurm(*command):
    return subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True, timeout=30).stdout


@pytest.fixture(autouse=True)
def cluster():
    if not CONFIGURATION.exists() or "is UP" not in slurm("scontrol", "ping"):
        pytest.skip("no Slurm: as root, run `scripts/slurm.sh install` and `scripts/slurm.sh start`")


def jobs_in(folder):
    """The state of each job that was submitted from the folder."""
    rows = [line.split("|") for line in slurm("squeue", "--states=all", "--noheader", "--format=%i|%T|%Z").splitlines()]
    return {job: state for job, state, workdir in rows if workdir == str(folder)}


def test_the_tables_equal_the_local_ones_though_a_job_is_cancelled(whole_run, project):
    project.edit("study.yaml", "seed: 7", "seed: 7\nshard_size: 800")
    command = [sys.executable, "-m", "tbua", "run", "study.yaml", "tables", "--profile", "slurm", "--max-threads", "1"]
    polling = ["--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"]
    run = subprocess.Popen(
        ["timeout", "--kill-after=10", "240", *command, *polling],
        cwd=project.folder,
        env=ENVIRONMENT,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )

    def await_jobs(*states):
        while run.poll() is None:
            if found := [job for job, state in jobs_in(project.folder).items() if state in states]:
                return found
            time.sleep(0.1)
        pytest.fail(run.communicate()[0].decode())

    await_jobs("PENDING", "RUNNING")
    with project.jobs_blocked():
        slurm("scancel", await_jobs("RUNNING")[0])
    output = run.communicate()[0].decode()

    assert run.returncode == 0, output
    # Two shards and two analyses.
    assert sorted(jobs_in(project.folder).values()) == ["CANCELLED"] + ["COMPLETED"] * 4
    assert project.tables() == whole_run.tables()


@pytest.mark.parametrize(
    ("resource", "reasons"),
    [
        ("slurm_partition=nope", ["invalid partition specified: nope", "Batch job submission failed"]),
        ("slurm_account=nope", ["account nope appears to be invalid", "my_project"]),
    ],
)
def test_a_refused_job_gives_slurms_whole_reason(project, tmp_path, resource, reasons):
    # The test cluster keeps no accounts, so this stands in for its list of them.
    (tmp_path / "sacctmgr").write_text("#!/bin/sh\necho my_project\n")
    (tmp_path / "sacctmgr").chmod(0o755)
    command = [sys.executable, "-m", "tbua", "run", "study.yaml", "tables", "--profile", "slurm", "--retries", "0"]
    ended = subprocess.run(
        [*command, "--seconds-between-status-checks", "1", "--default-resources", resource],
        cwd=project.folder,
        env={**ENVIRONMENT, "PATH": f"{tmp_path}:{ENVIRONMENT['PATH']}"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=240,
    )
    assert ended.returncode == 1
    assert all(reason in ended.stdout for reason in reasons), ended.stdout
    assert "memory" not in ended.stdout
    assert "Traceback" not in ended.stdout
