"""One run at a time in an `outdir`. The system frees these locks when their holder dies, however it dies."""

import fcntl
import os

from tbua.pipeline.messages import say
from tbua.pipeline.store.layout import ResultsLayout


def hold_outdir(layout: ResultsLayout) -> None:
    """Wait until no other run, and no job that outlived its run, works here. Then keep others out for good."""
    _lock(layout, "run.lock", fcntl.LOCK_EX, f"Another run is using {layout.outdir}. Waiting for it to end.")
    waiting = f"Jobs of an interrupted run are still writing to {layout.outdir}. Waiting for them to end."
    os.close(_lock(layout, "jobs.lock", fcntl.LOCK_EX, waiting))


def hold_as_job(layout: ResultsLayout) -> None:
    """Keep a new run from starting until this process ends."""
    _lock(layout, "jobs.lock", fcntl.LOCK_SH, "Waiting for a new run to start.")


def _lock(layout: ResultsLayout, name: str, mode: int, waiting: str) -> int:
    """Take the lock, saying `waiting` if that means a wait, and return the descriptor that holds it."""
    layout.store.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(layout.store / name, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        say(waiting)
        fcntl.flock(descriptor, mode)
    except OSError:
        # Some cluster file systems are mounted without locks.
        if name == "run.lock":
            say(f"Warning: {layout.outdir} cannot be locked. Do not start a second run there while this one lasts.")
    return descriptor
