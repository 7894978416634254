"""A process that imports what jobs need, and forks for each job that `forking.py` hands it.

It runs no job itself, so each fork starts as a fresh process would. It ends when Snakemake does, however that ends.
"""

import gc
import importlib
import json
import os
import select
import shutil
import signal
import socket
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

from tbua.pipeline.jobs.forking import STARTED, die_with, fork
from tbua.pipeline.jobs.running import run_job

# The first jobs need these.
_AT_ONCE = (
    "tbua.pipeline.jobs.simulating",
    "tbua.analyses.experiment",
    "tbua.simulators.ode.simulator",
    "scipy.stats",
    "joblib",
)
# These are imported while no job waits to start.
_WHEN_IDLE = (
    "tbua.pipeline.jobs.reporting",
    "matplotlib.figure",
    "tbua.report.plotting.drawing",
    "fontTools.subset",
    "tbua.report.formats.html",
    "jinja2",
    "tbua.report.formats.manuscript",
)


def serve(listener: socket.socket) -> None:
    """Fork for each connection, until Snakemake ends."""
    for module in _AT_ONCE:
        _preload(module)
    later = list(_WHEN_IDLE)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so the system reaps the forks
    # Snakemake holds the other end of standard input, and writes nothing to it.
    while sys.stdin not in (ready := select.select([listener, sys.stdin], [], [], 0 if later else None)[0]):
        if not ready:
            _preload(later.pop(0))
            continue
        # If the fork fails, the job's own process runs the job.
        with suppress(OSError), listener.accept()[0] as connection:
            gc.freeze()
            fork(partial(_run_job_for, connection, listener))
    shutil.rmtree(Path(listener.getsockname()).parent, ignore_errors=True)


def _preload(module: str) -> None:
    # The job that needs it will meet the same error, and explain it.
    with suppress(Exception):
        importlib.import_module(module)


def _run_job_for(connection: socket.socket, listener: socket.socket) -> None:
    """Run the job that the connection asks for, and send back its status."""
    listener.close()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    request = json.loads(connection.makefile("rb").readline())
    os.chdir(request["folder"])
    os.environ.clear()
    os.environ.update(request["environment"])
    die_with(connection)
    connection.sendall(STARTED)
    connection.sendall(bytes([run_job(*request["arguments"])]))


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
    os._exit(0)
