"""Limits on symbolic work.

Sizes decide what is attempted, so that a result does not depend on the machine. The clock is only a backstop.
"""

import ctypes
import threading
import time
from collections.abc import Callable
from functools import lru_cache, partial
from typing import TypeVar

import sympy as sp

WorkResult = TypeVar("WorkResult")

CPU_SECONDS = 20.0


class NoClosedForm(Exception):
    """Raised where the algebra would give a formula too long to be of use, or none at all."""


class _OutOfTime(BaseException):
    """Stops work that is out of time. It is not an Exception, which SymPy catches in places."""


@lru_cache(maxsize=65_536)
def size(expression: sp.Expr) -> int:
    """Return how many names and numbers it takes to write the expression. A minus sign is free."""
    return sum(size(part) for part in expression.args if part is not sp.S.NegativeOne) or 1


def attempt(work: Callable[[], WorkResult], seconds: float = CPU_SECONDS) -> WorkResult | None:
    """The result of `work`, or None if it raises NoClosedForm or takes `seconds` of this thread's processor time."""
    # A signal reaches only the main thread, and a notebook has its own use for signals.
    worker = ctypes.c_ulong(threading.get_ident())
    finished, interrupting = threading.Event(), threading.Lock()
    used = _clock_of_this_thread()
    deadline = used() + seconds

    def watch() -> None:
        left = seconds
        while not finished.wait(max(left, 0.01)):
            with interrupting:
                # The clock of a thread that has ended cannot be read.
                if not finished.is_set() and (left := deadline - used()) <= 0:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(_OutOfTime))
                    return

    try:
        try:
            threading.Thread(target=watch, daemon=True).start()
            return work()
        finally:
            with interrupting:
                finished.set()
    except (NoClosedForm, _OutOfTime):
        return None


def _clock_of_this_thread() -> Callable[[], float]:
    """Return a clock of this thread's processor time that another thread can read. On macOS it is an estimate."""
    if hasattr(time, "pthread_getcpuclockid"):
        return partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))
    # The thread cannot have used more than the time that has passed, nor more than the whole process.
    started, spent = time.monotonic(), time.process_time()
    return lambda: min(time.monotonic() - started, time.process_time() - spent)
