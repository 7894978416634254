import fcntl
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks import kills

pytestmark = pytest.mark.slow


RIVALS = """\
samples: {lhs: 200, sobol: 128}
shard_size: 800
models:
  sir:
    for_each: {top: [1, 1.5]}
    file: 'MODEL'
    duration: 10
    parameters: {gamma: {range: [0.5, $top]}}
    scenarios: {faster: {gamma: gamma + 0.5}}
compare:
  structure: {models: [sir]}
"""


def test_the_same_command_carries_on_after_a_kill(project, tmp_path):
    study = RIVALS.replace("MODEL", str(project.folder / "sir.yaml"))
    assert kills.trials(tmp_path, kills=2, seed=5, study=study, target="tables") == [True, True]


def test_a_write_that_fails_leaves_nothing_stale_and_the_next_run_ends_the_same(whole_run, finished):
    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    finished.edit("sir.yaml", "Contact rate", "Contacts")
    output = finished.snakemake("tables", succeeds=False, preexec_fn=no_room)
    assert "free space" in output
    assert "Traceback" not in output
    # The draws are current: the words that changed are not in them.
    assert all(name.startswith("draws/") and whole_run.tables()[name] == x for name, x in finished.tables().items())
    assert not finished.stamps("*.*")

    finished.edit("sir.yaml", "Contacts", "Contact rate")
    for damaged in [min(finished.stamps("store/runs/*/*")), *finished.stamps("store/models/*")]:
        damaged.write_bytes(damaged.read_bytes()[:-30])
    finished.snakemake("tables")
    assert finished.tables() == whole_run.tables()


@pytest.mark.parametrize(("lock", "message"), [("run.lock", "Another run"), ("jobs.lock", "interrupted run")])
def test_a_run_waits_for_whoever_works_in_its_outdir(finished, lock, message):
    with (finished.results / "store" / lock).open("w") as held:
        fcntl.flock(held, fcntl.LOCK_SH)
        second = finished.start()
        assert any(message in line for line in second.stdout)
        with pytest.raises(subprocess.TimeoutExpired):
            second.wait(1)
    assert "Nothing to be done" in second.communicate()[0]


def test_a_result_that_is_cut_short_or_altered_is_set_aside_and_made_again(whole_run, finished):
    table, report = finished.results / "tables/indices.csv", finished.results / "report.html"
    table.write_bytes(table.read_bytes().replace(b"0.5", b"0.6"))
    report.write_bytes(report.read_bytes()[:1000])
    figures, edited = finished.stamps("figures/**/*"), table.read_bytes()
    output = finished.snakemake()
    assert "up to date" not in output and "to results/set-aside/tables/indices.csv" in output
    assert (finished.results / "set-aside/tables/indices.csv").read_bytes() == edited
    assert len(finished.stamps("set-aside/**/*")) == 2
    assert finished.tables() == whole_run.tables()
    assert report.read_bytes() == (whole_run.results / "report.html").read_bytes()
    assert finished.stamps("figures/**/*") == figures


def test_draws_that_are_altered_are_made_again_from_the_stored_runs(whole_run, finished):
    (finished.results / "tables/draws/line.csv").write_text("mine")
    assert "up to date" not in finished.snakemake("tables")
    assert finished.tables() == whole_run.tables()
    assert [count for job, count in finished.simulated().items() if "line" in job] == [0]
    assert (finished.results / "set-aside/tables/draws/line.csv").read_text() == "mine"


def test_another_study_in_the_same_outdir_is_refused(finished):
    before = finished.stamps()
    (finished.folder / "other.yaml").write_text("models: {other: {file: line.yaml}}")
    run = [sys.executable, "-m", "tbua", "run", "other.yaml"]
    ended = subprocess.run(run, cwd=finished.folder, capture_output=True, text=True)
    assert ended.returncode == 1 and "another study, `study.yaml`" in ended.stdout
    assert finished.stamps() == before


@pytest.mark.parametrize("command", [["tbua", "run", "study.yaml"], ["snakemake", "--configfile", "study.yaml"]])
def test_ctrl_c_says_so_and_nothing_else(project, command):
    snakefile = ["--snakefile", Path(__file__).parents[2] / "Snakefile"] if "snakemake" in command else []
    run = subprocess.Popen(
        [sys.executable, "-m", *command, *snakefile, "--cores", "1"],
        cwd=project.folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert any("Analysing" in line for line in run.stdout)
    with project.jobs_blocked():
        assert any("Waiting for a new run" in line for line in run.stdout)
        os.killpg(run.pid, signal.SIGINT)
        rest = run.stdout.read()
    assert run.wait()
    assert rest.splitlines() == ["Interrupted. The same command carries on from the finished work."]
