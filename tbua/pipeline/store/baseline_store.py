"""The baseline's runs on the start of a Sobol design, which a later scenario needs for its paired changes.

A file `START-STOP.npz` holds those base rows. Which runs a base row has depends on the scenarios, so each column of
runs is stored under a digest of its draws, and serves any design that has the same column.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from tbua.analyses.ensemble import sobol_design
from tbua.model.study import Experiment
from tbua.pipeline.store.arrays import DAMAGE
from tbua.results.files import atomic_path
from tbua.sampling.inputs import Draws
from tbua.simulators.runs import Runs

_MOST_VALUES = 2**21  # of outcomes: 19 MB


def rows_to_keep(experiment: Experiment) -> int:
    """Return the base rows whose runs are stored: those that a scenario can reach, within a bound on the disk."""
    sampling, model = experiment.sampling, experiment.model
    values_in_a_row = sobol_design(experiment).stride * (1 + len(model.outcomes))
    return min(sampling.max_sobol if sampling.tolerance else sampling.sobol, _MOST_VALUES // values_in_a_row)


class BaselineStore:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def read(
        self,
        first: int,
        last: int,
        draws: Draws,
        simulate: Callable[[Draws], Runs],
        adapt: Callable[[Runs, Draws], Runs],
    ) -> Runs:
        """Return the runs at the `draws` of these base rows. `adapt` gives stored runs the model's present outcomes."""
        by_column = {name: values.reshape(last - first, -1).T for name, values in draws.items()}
        keys = [_key(column) for column in zip(*by_column.values(), strict=True)]

        def draws_of(columns: list[int]) -> Draws:
            return {name: values[columns].ravel() for name, values in by_column.items()}

        stored = _load(self._path(first, last), last - first)
        found = [column for column, key in enumerate(keys) if key in stored]
        missing = [column for column, key in enumerate(keys) if key not in stored]
        parts = [adapt(_joined([stored[keys[column]] for column in found]), draws_of(found))] if found else []
        parts += [simulate(draws_of(missing))] if missing else []
        runs = _joined(parts)
        values, flags = (
            x.reshape(len(runs.names), len(keys), -1)[:, np.argsort(found + missing)] for x in (runs.values, runs.flags)
        )
        if missing:
            with atomic_path(self._path(first, last)) as partial:
                # Uncompressed, since every study writes it and few read it.
                np.savez(partial, keys=keys, names=runs.names, values=values, flags=flags)
        values, flags = (x.transpose(0, 2, 1).reshape(len(runs.names), -1) for x in (values, flags))
        return Runs(runs.names, values, flags)

    def _path(self, first: int, last: int) -> Path:
        return self._folder / f"{first:012d}-{last:012d}.npz"


def _key(column: tuple[np.ndarray, ...]) -> str:
    return hashlib.sha256(np.array(column).tobytes()).hexdigest()


def _joined(parts: list[Runs]) -> Runs:
    return Runs(parts[0].names, np.hstack([x.values for x in parts]), np.hstack([x.flags for x in parts]))


def _load(path: Path, rows: int) -> dict[str, Runs]:
    """Return a file's columns by their keys; none if it is missing or damaged."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file) as stored:
            names, keys = tuple(stored["names"].tolist()), stored["keys"].tolist()
            values, flags = (stored[x].reshape(len(names), len(keys), rows) for x in ("values", "flags"))
    except DAMAGE:
        return {}
    return {key: Runs(names, values[:, column], flags[:, column]) for column, key in enumerate(keys)}
