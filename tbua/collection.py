"""Holding back the garbage collector, which would search many long-lived objects again and again."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


def collect_rarely() -> None:
    """Set this for the whole process: importing makes millions of objects that live as long as it does."""
    gc.set_threshold(100_000, 20, 100)


@contextmanager
def collection_paused() -> Iterator[None]:
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
