import os
import signal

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
