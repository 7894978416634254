"""All that the sampler knows between two steps, and the checkpoint file that holds it."""

import zipfile
from dataclasses import dataclass, field, fields, is_dataclass
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtr

from tbua.calibration.search.modes import ModeSearch
from tbua.calibration.smc.history import History
from tbua.calibration.smc.population import ParticlePopulation, Phase
from tbua.results.files import atomic_path


@dataclass
class SamplerState:
    populations: tuple[ParticlePopulation, ...]
    search: ModeSearch
    history: History = field(default_factory=History)
    failures: np.ndarray = field(default_factory=lambda: np.zeros(256, dtype=np.int64))  # runs by flag; 0 is success
    search_runs: int = 0  # those made for the modes and the evidence, which are not in `failures`
    extra_rounds: int = 0  # of moves, with jumps between modes
    first_runs: int = 0  # before the first of those
    log_evidences: np.ndarray = field(default_factory=lambda: np.empty(0))  # one for each population
    populations_agree: bool = False
    modes_are_weighed: bool = False
    is_finished: bool = False

    @property
    def phase(self) -> Phase:
        """DONE, or why a population gave up."""
        return max(population.phase for population in self.populations)

    @property
    def positions(self) -> np.ndarray:
        """The particles on the normal scale, as [population, particle, dimension]."""
        return np.array([population.positions for population in self.populations])

    @property
    def particles(self) -> tuple[np.ndarray, np.ndarray]:
        """Every population's positions as [particle, dimension], with their log likelihoods."""
        return np.concatenate([population.positions for population in self.populations]), self.log_likelihood.ravel()

    @property
    def unit(self) -> np.ndarray:
        """The particles in the unit cube."""
        return ndtr(self.positions)

    @property
    def log_likelihood(self) -> np.ndarray:
        return np.array([population.log_likelihood for population in self.populations])

    @property
    def last_failed_share(self) -> float:
        return sum(p.failed for p in self.populations) / sum(p.moves_tried for p in self.populations)

    @property
    def runs(self) -> int:
        return int(self.failures.sum())


def save_checkpoint(state: SamplerState, path: Path) -> None:
    with atomic_path(path) as partial, partial.open("wb") as file:
        np.savez(file, **_flattened(state, "state"))


def load_checkpoint(path: Path, fresh: SamplerState) -> SamplerState | None:
    """Return the stored state; None if the file is missing, damaged, or from a fit of another shape than `fresh`."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            state: SamplerState = _rebuilt(fresh, "state", dict(stored))
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
        return None
    shapes = {(x.seed, x.size, x.positions.shape[1]) for x in (state.populations[0], fresh.populations[0])}
    return state if len(shapes) == 1 else None


def _flattened(value: Any, name: str) -> dict[str, Any]:
    """Return the arrays and numbers in nested dataclasses, tuples and dicts, by their dotted paths."""
    if is_dataclass(value):
        value = {part.name: getattr(value, part.name) for part in fields(value)}
    if not isinstance(value, dict | tuple):
        return {name: value}
    parts = value.items() if isinstance(value, dict) else enumerate(value)
    return {path: leaf for key, part in parts for path, leaf in _flattened(part, f"{name}.{key}").items()}


def _rebuilt(like: Any, name: str, arrays: dict[str, np.ndarray]) -> Any:
    """Undo `_flattened`, for a value with the structure of `like`."""
    if is_dataclass(like) and not isinstance(like, type):
        return type(like)(*(_rebuilt(getattr(like, x.name), f"{name}.{x.name}", arrays) for x in fields(like)))
    if isinstance(like, tuple):
        return tuple(_rebuilt(part, f"{name}.{index}", arrays) for index, part in enumerate(like))
    if isinstance(like, dict):
        return {path.removeprefix(f"{name}."): x for path, x in arrays.items() if path.startswith(f"{name}.")}
    value = arrays[name] if isinstance(like, np.ndarray) else arrays[name].item()
    return type(like)(value) if isinstance(like, Enum) else value
