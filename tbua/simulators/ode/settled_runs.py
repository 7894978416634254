"""The latest steady run-ins, each under the values that it read.

Many runs of a design differ only in a cost, or in a rate of later years, and so settle alike.
"""

from collections.abc import Callable, Hashable

import numpy as np

_MOST_BYTES = 2**25  # in each of two generations
_BYTES_TO_KEEP_A_RUN = 150  # beside its values


class SettledRuns:
    """Threads may share it without a lock: at worst a run is settled twice, with the same result."""

    def __init__(self) -> None:
        self._newer: dict[Hashable, dict[bytes, bytes]] = {}
        self._older: dict[Hashable, dict[bytes, bytes]] = {}
        self._bytes = 0

    def get(self, shared: Hashable, read: np.ndarray, solve: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Return the results as [run, value]. `solve` gives the missing ones, from only `shared` and `read[run]`."""
        if self._bytes > _MOST_BYTES:
            self._older, self._newer, self._bytes = self._newer, {}, 0
        newer, older, keys = self._newer.setdefault(shared, {}), self._older.get(shared, {}), _rows(read)
        missing = {key: run for run, key in enumerate(keys) if key not in newer and key not in older}
        if missing:
            solved = solve(np.array(list(missing.values())))
            newer.update(zip(missing, _rows(solved), strict=True))
            self._bytes += solved.nbytes + len(missing) * (read[0].nbytes + _BYTES_TO_KEEP_A_RUN)
        return np.frombuffer(b"".join([newer.get(key) or older[key] for key in keys])).reshape(len(keys), -1)


def _rows(values: np.ndarray) -> list[bytes]:
    return list(np.ascontiguousarray(values, dtype=float).view(f"V{8 * values.shape[1]}").ravel().tolist())
