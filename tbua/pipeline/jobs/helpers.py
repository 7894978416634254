"""Parts of one job in processes of their own, for work that holds the interpreter's lock."""

import os
import pickle
import signal
import socket
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from typing import IO, TypeVar

from tbua.pipeline.jobs.forking import die_with, fork

_Found = TypeVar("_Found")


def side_by_side(threads: int, tasks: Sequence[Callable[[], _Found]]) -> list[_Found]:
    """Return each task's result. The first runs here, and so does any for which there is no thread or process."""
    with ExitStack() as files:
        helpers = {}
        for place, task in enumerate(tasks[1:threads], 1):
            with suppress(OSError):
                file = files.enter_context(tempfile.TemporaryFile())
                lifeline = [files.enter_context(end) for end in socket.socketpair()]
                helpers[place] = fork(partial(_help, task, file, *lifeline)), file
        try:
            found = {place: task() for place, task in enumerate(tasks) if place not in helpers}
            for place, (process, file) in list(helpers.items()):
                failed = os.waitpid(process, 0)[1]
                del helpers[place]
                file.seek(0)
                # A task that failed runs again here, where its error can be explained.
                found[place] = tasks[place]() if failed else pickle.load(file)
        finally:
            for process, _ in helpers.values():
                os.kill(process, signal.SIGKILL)
                os.waitpid(process, 0)
    return [found[place] for place in range(len(tasks))]


def _help(task: Callable[[], object], file: IO[bytes], jobs_end: socket.socket, own_end: socket.socket) -> None:
    # A helper holds the job's lock too, so one that outlived a killed job would keep the next run waiting.
    jobs_end.close()
    die_with(own_end)
    pickle.dump(task(), file)
    file.flush()
