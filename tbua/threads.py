"""Work on parts of a batch, on the cores that the machine really has."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor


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
