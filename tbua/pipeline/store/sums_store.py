"""The stored sums of a Sobol design in one scenario: a file `START-STOP.npz` for each block, in place of its runs."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from tbua.pipeline.store.arrays import DAMAGE, save_arrays


class SumsStore:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def has(self, start: int, stop: int) -> bool:
        return self._path(start, stop).exists()

    def read(
        self, start: int, stop: int, names: tuple[str, ...], compute: Callable[[], Mapping[str, np.ndarray]]
    ) -> dict[str, np.ndarray]:
        """Return a block's vector for each name, computing and storing them if they are missing or damaged."""
        path = self._path(start, stop)
        if stored := _load(path, (start, stop), names):
            return stored
        computed = compute()
        vectors = [computed[name] for name in names]
        ends = np.cumsum([len(vector) for vector in vectors])
        save_arrays(path, span=(start, stop), names=names, ends=ends, values=np.concatenate(vectors))
        return dict(computed)

    def _path(self, start: int, stop: int) -> Path:
        return self._folder / f"{start:012d}-{stop:012d}.npz"


def _load(path: Path, span: tuple[int, int], names: tuple[str, ...]) -> dict[str, np.ndarray] | None:
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file) as stored:
            if tuple(stored["span"]) != span or tuple(stored["names"].tolist()) != names:
                return None
            return dict(zip(names, np.split(stored["values"], stored["ends"][:-1]), strict=True))
    except DAMAGE:
        return None
