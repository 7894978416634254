import fcntl
import resource
import subprocess
import sys

import pytest

from benchmarks import kills
from tbua.pipeline.planning.plan import load_plan
from tbua.pipeline.store.layout import Layout


def test_the_same_command_carries_on_after_a_kill(tmp_path):
    assert kills.trials(tmp_path, kills=2, seed=5, sobol=128, target="tables") == [True, True]


def test_a_write_that_fails_leaves_nothing_stale_and_the_next_run_ends_the_same(reference, finished):
    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    finished.edit("sir.yaml", "Contact rate", "Contacts")
    output = finished.snakemake("tables", succeeds=False, preexec_fn=no_room)
    assert "free space" in output
    assert "Traceback" not in output
    assert not finished.tables()
    assert not finished.stamps("*.*")

    finished.edit("sir.yaml", "Contacts", "Contact rate")
    for damaged in [min(finished.stamps("store/runs/*/*")), *finished.stamps("store/models/*")]:
        damaged.write_bytes(damaged.read_bytes()[:-30])
    finished.snakemake("tables")
    assert finished.tables() == reference.tables()


@pytest.mark.parametrize(("lock", "message"), [("run.lock", "Another run"), ("jobs.lock", "interrupted run")])
def test_a_run_waits_for_whoever_works_in_its_outdir(finished, lock, message):
    with (finished.results / "store" / lock).open("w") as held:
        fcntl.flock(held, fcntl.LOCK_SH)
        second = finished.start()
        assert any(message in line for line in second.stdout)
        with pytest.raises(subprocess.TimeoutExpired):
            second.wait(1)
    assert "Nothing to be done" in second.communicate()[0]


def test_a_job_refuses_input_that_was_edited_after_it_was_planned(finished):
    layout = Layout(finished.results)
    job = load_plan(layout.plan).models[0].analysis
    layout.results(job).unlink()
    runs = finished.stamps("store/runs/*/*")
    finished.edit("sir.yaml", "[2, 4]", "[2, 5]")
    command = [sys.executable, "-m", "tbua.pipeline", "results", job, "1"]
    ended = subprocess.run(command, cwd=finished.folder, capture_output=True, text=True)
    assert ended.returncode == 1
    assert "changed while the run was going" in ended.stderr
    assert not layout.results(job).exists()
    assert finished.stamps("store/runs/*/*") == runs
