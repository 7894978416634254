import os
import signal
import subprocess
import sys

import pytest

from tbua.pipeline.jobs.helpers import side_by_side


def test_results_keep_their_order_and_a_task_without_a_thread_runs_here():
    first, second, third = side_by_side(2, [os.getpid] * 3)
    assert first == third == os.getpid() != second


def test_a_helpers_error_is_raised_here():
    with pytest.raises(ZeroDivisionError):
        side_by_side(2, [os.getpid, lambda: 1 / 0])


def test_an_error_here_ends_the_helpers():
    reading, writing = os.pipe()
    with pytest.raises(ZeroDivisionError):
        side_by_side(2, [lambda: 1 / 0, signal.pause])
    os.close(writing)
    # The helper had the pipe too, so this returns only because it has ended.
    assert os.read(reading, 1) == b""
    os.close(reading)


def test_a_task_runs_here_if_no_process_can_be_started(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    assert side_by_side(2, [os.getpid] * 2) == [os.getpid()] * 2


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere SIGIO is ignored, and a helper ends with its task")
@pytest.mark.parametrize("moment", ["None", "os.read(reading, 1)"])
def test_helpers_die_with_a_killed_job(moment):
    program = f"""
import os, time
from tbua.pipeline.jobs.helpers import side_by_side
reading, writing = os.pipe()
def helper():
    os.write(writing, b"x")
    time.sleep(60)
    print("outlived", flush=True)
side_by_side(3, [lambda: ({moment}, os.kill(os.getpid(), 9)), helper, helper])
"""
    # The helpers share the pipe, so this returns only when they have ended.
    ended = subprocess.run([sys.executable, "-c", program], stdout=subprocess.PIPE)
    assert (ended.returncode, ended.stdout) == (-signal.SIGKILL, b"")
