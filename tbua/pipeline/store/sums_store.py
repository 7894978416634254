"""The stored sums of a Sobol design in one scenario: a file `START-STOP.npz` for each block, in place of its runs."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from tbua.pipeline.planning.keys import key
from tbua.pipeline.store.arrays import DAMAGE, save_arrays

Compute = Callable[[Sequence[str]], Mapping[str, np.ndarray]]


class SumsStore:
    def __init__(self, folder: Path, skipped: Sequence[int] = ()) -> None:
        """`skipped` are the subjects that the design has no runs for."""
        self._folder, self._ending = folder, f"-{key(skipped)}" if skipped else ""

    def has(self, start: int, stop: int) -> bool:
        return self._path(start, stop).exists()

    def read(self, start: int, stop: int, names: Sequence[str], compute: Compute) -> dict[str, np.ndarray]:
        """Return a block's vector for each name, computing and storing those that are missing or damaged."""
        path = self._path(start, stop)
        found = _load(path, (start, stop))
        if missing := [name for name in names if name not in found]:
            found |= compute(missing)
            ends = np.cumsum([len(vector) for vector in found.values()])
            save_arrays(path, span=(start, stop), names=[*found], ends=ends, values=np.concatenate([*found.values()]))
        return {name: found[name] for name in names}

    def _path(self, start: int, stop: int) -> Path:
        return self._folder / f"{start:012d}-{stop:012d}{self._ending}.npz"


def _load(path: Path, span: tuple[int, int]) -> dict[str, np.ndarray]:
    with suppress(*DAMAGE), path.open("rb") as file, np.lib.npyio.NpzFile(file) as stored:
        if tuple(stored["span"]) == span:
            return dict(zip(stored["names"].tolist(), np.split(stored["values"], stored["ends"][:-1]), strict=True))
    return {}
