"""Work on parts of a batch, on the cores that the machine really has."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ContextDecorator
from typing import Any


class _OneBlasThread(ContextDecorator):
    """Keeps BLAS to one thread while any thread is inside. Its own threads stall on busy cores, and move digits."""

    def __init__(self) -> None:
        self._lock, self._inside = threading.Lock(), 0
        self._controller: Any = None
        self._limit: Any = None

    def __enter__(self) -> None:
        from threadpoolctl import ThreadpoolController

        with self._lock:
            if not self._inside:
                self._controller = self._controller or ThreadpoolController()
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._inside += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._limit.restore_original_limits()


one_blas_thread = _OneBlasThread()


def available_cores() -> int:
    """Return the number of cores that the process's affinity and control group allow."""
    import joblib

    return int(joblib.cpu_count())


def in_parts(work: Callable[[slice], None], count: int, most: int, workers: int | None, few: int = 0) -> None:
    """Call `work` on slices of at most `most` that cover `count` items. `few` items are not worth a thread.

    Threads help because the kernels and NumPy's linear algebra release the interpreter's lock.
    """
    threads = 1 if workers == 1 or count <= few else min(workers or count, available_cores(), count)
    rounds = -(-count // (most * threads))
    size = -(-count // (rounds * threads)) if count else 1
    parts = iter([slice(start, min(start + size, count)) for start in range(0, count, size)])

    def drain() -> None:
        try:
            for part in parts:
                work(part)
        finally:
            _discard(parts)

    if threads == 1:
        drain()
        return
    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(drain) for _ in range(threads - 1)]
        drain()
        for other in others:
            other.result()


def _discard(parts: Iterator[slice]) -> None:
    """After an error or an interrupt, leave the other threads nothing more to start."""
    for _ in parts:
        pass
