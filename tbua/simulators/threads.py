"""Work on parts of a batch, on the cores that the machine really has."""

from collections.abc import Callable, Iterator


def available_cores() -> int:
    """Within the limits of the process's affinity and control group."""
    import joblib

    return int(joblib.cpu_count())


def in_parts(work: Callable[[slice], None], count: int, most: int, workers: int | None) -> None:
    """Call `work` on slices of at most `most` that cover `count` runs. The kernels release the interpreter's lock."""
    threads = 1 if workers == 1 or count <= most // 4 else min(workers or count, available_cores())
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
    import joblib

    try:
        joblib.Parallel(n_jobs=threads, backend="threading")(joblib.delayed(drain)() for _ in range(threads))
    finally:
        _discard(parts)


def _discard(parts: Iterator[slice]) -> None:
    """After an error or an interrupt, leave the other threads nothing more to start."""
    for _ in parts:
        pass
