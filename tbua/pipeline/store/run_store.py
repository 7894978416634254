"""The stored runs of one design in one scenario: a folder of files named `START-STOP.npz`."""

import bisect
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from tbua.pipeline.store.arrays import DAMAGE, byte_planes, from_byte_planes, save_arrays
from tbua.simulators.runs import Runs

FORMAT = 2
# The most runs in a file: what a kill can lose, and what a reader holds in memory.
PIECE = 65_536
BYTES_PER_VALUE = 9  # a float and its flag, before they are compressed
PIECE_NAME = re.compile(r"(\d+)-(\d+)(?:-\w+)?\.npz")

Span = tuple[int, int]
Simulate = Callable[[int, int], Runs]


class RunStore:
    """Serves any range of runs from whichever files hold them, so that `shard_size` can change freely."""

    def __init__(self, folder: Path, adapt: Callable[[Runs, Span], Runs] = lambda runs, _: runs) -> None:
        """`adapt` gives a file's runs the outcomes that the model has now."""
        self._folder, self._adapt = folder, adapt
        names = (PIECE_NAME.fullmatch(path.name) for path in folder.glob("*.npz"))
        self._spans: list[Span] = sorted((int(name[1]), int(name[2])) for name in names if name)
        self._latest: tuple[Span, Runs] | None = None

    def gaps(self, start: int, stop: int) -> Iterator[Span]:
        """Yield the parts of the range that are not stored."""
        while start < stop:
            if span := self._span_at(start):
                start = span[1]
            else:
                end = self._end_of_gap(start, stop)
                yield start, end
                start = end

    def fill(self, start: int, stop: int, simulate: Simulate) -> None:
        for first, last in list(self.gaps(start, stop)):
            for position in range(first, last, PIECE):
                self._add((position, min(position + PIECE, last)), simulate)

    def read(self, start: int, stop: int, simulate: Simulate) -> Runs:
        """Return the runs of the range, simulating and storing those that are missing or damaged."""
        if start >= stop:
            return simulate(start, stop)
        values, flags = [], []
        while start < stop:
            (first, last), runs = self._piece_at(start, stop, simulate)
            part = slice(start - first, stop - first)
            values.append(runs.values[:, part])
            flags.append(runs.flags[:, part])
            start = last
        return Runs(runs.names, np.concatenate(values, axis=1), np.concatenate(flags, axis=1))

    def _piece_at(self, position: int, stop: int, simulate: Simulate) -> tuple[Span, Runs]:
        span = self._span_at(position)
        if span is None:
            return self._add((position, self._end_of_gap(position, min(stop, position + PIECE))), simulate)
        if self._latest is None or self._latest[0] != span:
            runs = _load(self._path(span), span)
            if runs is None:
                self._spans.remove(span)
                return self._add(span, simulate)
            self._latest = span, self._adapt(runs, span)
        return self._latest

    def _add(self, span: Span, simulate: Simulate) -> tuple[Span, Runs]:
        runs = simulate(*span)
        planes = byte_planes(runs.values)
        save_arrays(self._path(span), format=FORMAT, span=span, names=runs.names, planes=planes, flags=runs.flags)
        bisect.insort(self._spans, span)
        self._latest = span, runs
        return self._latest

    def _span_at(self, position: int) -> Span | None:
        # Files can overlap, when a job outlives its run and the next run shards differently.
        first = bisect.bisect_left(self._spans, (position - PIECE,))
        last = bisect.bisect_left(self._spans, (position + 1,))
        return next((span for span in self._spans[first:last][::-1] if span[1] > position), None)

    def _end_of_gap(self, position: int, stop: int) -> int:
        following = bisect.bisect_left(self._spans, (position + 1,))
        return min(stop, self._spans[following][0]) if following < len(self._spans) else stop

    def _path(self, span: Span) -> Path:
        return self._folder / f"{span[0]:012d}-{span[1]:012d}.npz"


def _load(path: Path, span: Span) -> Runs | None:
    """Return a file's runs; None if it is damaged. Each array's checksum is verified as it is read."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file) as stored:
            runs = Runs(tuple(stored["names"].tolist()), from_byte_planes(stored["planes"]), stored["flags"])
            whole = stored["format"] == FORMAT and tuple(stored["span"]) == span
    except DAMAGE:
        return None
    return runs if whole and runs.values.shape == runs.flags.shape == (len(runs.names), span[1] - span[0]) else None
