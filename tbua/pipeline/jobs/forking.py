"""Handing local jobs to `server.py`, which has made their imports once. Importing is a quarter of a study's time.

Snakemake still starts a process for each job. That process asks the server to fork, and stands in for the fork: it
ends with the fork's status, and killing it kills the fork. Without a server it runs the job itself.
"""

import atexit
import fcntl
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, MutableMapping, Sequence
from functools import partial
from pathlib import Path

from tbua.pipeline.messages import LAUNCHED
from tbua.pipeline.shipped import job_process_command, python_path

ADDRESS_VARIABLE = "TBUA_JOB_SERVER"
STARTED = b"s"  # the fork's first byte; its second is the job's status


def fork(task: Callable[[], object]) -> int:
    """Run the task in a copy of this process, and return that copy's id. It ends quietly, with status 1 on an error."""
    if process := os.fork():
        return process
    status = 1
    try:
        task()
        status = 0
    finally:
        os._exit(status)


def die_with(connection: socket.socket) -> None:
    """Have this process killed, by SIGIO, when the other end of the connection closes. That end must stay silent."""
    signal.signal(signal.SIGIO, signal.SIG_DFL)
    fcntl.fcntl(connection, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(connection, fcntl.F_SETFL, fcntl.fcntl(connection, fcntl.F_GETFL) | os.O_ASYNC)
    if select.select([connection], [], [], 0)[0]:  # it has closed already
        signal.raise_signal(signal.SIGKILL)


def start_server(environment: MutableMapping[str, str] = os.environ) -> Callable[[], object] | None:
    """Start the job server, put its address in the environment, and return the function that stops it, as exit does.

    Return None where there can be no server: only on Linux is it safe to fork after these imports.
    """
    if LAUNCHED in environment and ADDRESS_VARIABLE in environment:  # `tbua run` has started one, and stops it
        return partial(environment.pop, ADDRESS_VARIABLE, None)
    environment.pop(ADDRESS_VARIABLE, None)
    if sys.platform != "linux":
        return None
    folder = ""
    try:
        folder = tempfile.mkdtemp(prefix="tbua-jobs-")  # which only this user can enter
        address = str(Path(folder, "socket"))
        with socket.socket(socket.AF_UNIX) as listener:
            # It listens from now on, so a job that comes before the imports end waits for them.
            listener.bind(address)
            listener.listen()
            command = [*job_process_command("tbua.pipeline.jobs.server"), str(listener.fileno())]
            its_own = {**environment, **python_path()}
            server = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()], env=its_own)
    except OSError:
        shutil.rmtree(folder, ignore_errors=True)
        return None

    def stop() -> None:
        environment.pop(ADDRESS_VARIABLE, None)
        with server:
            server.kill()
        shutil.rmtree(folder, ignore_errors=True)

    environment[ADDRESS_VARIABLE] = address
    atexit.register(stop)
    return stop


def run_on_server(arguments: Sequence[str]) -> int | None:
    """Have the server run the job, and return its exit status; None if no server has started it."""
    if ADDRESS_VARIABLE not in os.environ:
        return None
    request = {"arguments": arguments, "folder": str(Path.cwd()), "environment": dict(os.environ)}
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[ADDRESS_VARIABLE])
            connection.sendall(json.dumps(request).encode() + b"\n")
            if connection.recv(1) != STARTED:
                return None
        except OSError:
            return None
        status = connection.recv(1)
    # A fork that is killed, as when memory runs out, sends none.
    return status[0] if status else 1
