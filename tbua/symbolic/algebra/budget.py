"""Limits on symbolic work.

Sizes decide what is attempted, so that a result does not depend on the machine. The clock is only a backstop.
"""

import ctypes
import threading
import time
from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

import sympy as sp

Result = TypeVar("Result")

CPU_SECONDS = 20.0


class NoClosedForm(Exception):
    """The algebra would give a formula too long to be of use, or none at all."""


class _OutOfTime(BaseException):
    """Not an Exception, which SymPy catches in places."""


@lru_cache(maxsize=65_536)
def size(expression: sp.Expr) -> int:
    """How many names and numbers it takes to write the expression. A minus sign is free."""
    return sum(size(part) for part in expression.args if part is not sp.S.NegativeOne) or 1


def attempt(work: Callable[[], Result], seconds: float = CPU_SECONDS) -> Result | None:
    """The result of `work`, or None if it raises NoClosedForm or uses more than `seconds` of processor time."""
    # A signal reaches only the main thread, and a notebook has its own use for signals.
    worker = ctypes.c_ulong(threading.get_ident())
    finished, interrupting = threading.Event(), threading.Lock()
    deadline = time.process_time() + seconds

    def watch() -> None:
        while not finished.wait(max(deadline - time.process_time(), 0.01)):
            with interrupting:
                if time.process_time() >= deadline and not finished.is_set():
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
