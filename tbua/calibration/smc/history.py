"""The latest runs of a costly model, from which each population's emulator is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from tbua.calibration.mixture import pooled_root
from tbua.calibration.scores import Scores
from tbua.calibration.smc.emulator import emulators_without
from tbua.calibration.smc.hamiltonian import Landscape
from tbua.calibration.smc.population import ParticlePopulation, Phase

_BATCHES = 3
_NEAR = 3.0  # how far below the particles a run's tempered log likelihood may be


@dataclass
class History:
    runs: dict[str, np.ndarray] = field(default_factory=dict)  # each is [run, ...]

    def add(
        self, populations: Sequence[ParticlePopulation], owners: np.ndarray, positions: np.ndarray, scores: Scores
    ) -> None:
        """Add a batch of runs, each with its population's number, and forget those that are no longer of use."""
        new = {
            "population": owners,
            "batch": np.array([population.batches for population in populations])[owners],
            "positions": positions,
            "log_likelihood": scores.log_likelihood,
            "residuals": scores.residuals,
            "excesses": scores.excesses,
        }
        parts = [(runs, _are_useful(runs, populations)) for runs in (self.runs, new) if runs]
        self.runs = {name: np.concatenate([runs[name][is_kept] for runs, is_kept in parts]) for name in new}

    def landscapes(self, populations: Sequence[ParticlePopulation]) -> dict[int, Landscape]:
        """Fit each moving population's landscape to the others: one that had seen its particles would favour them."""
        columns = "population", "positions", "log_likelihood", "residuals", "excesses"
        emulators, found = emulators_without(*(self.runs[name] for name in columns)) if self.runs else {}, {}
        for own in populations:
            if own.number in emulators and own.phase == Phase.MOVING:
                log_weight = partial(emulators[own.number].log_weight, power=own.power, tolerance=own.tolerance)
                others = [mixture for other in populations if other is not own for mixture in other.mixtures]
                found[own.number] = Landscape(log_weight, pooled_root(others))
        return found


def _are_useful(runs: dict[str, np.ndarray], populations: Sequence[ParticlePopulation]) -> np.ndarray:
    """Return whether each run is recent and near its population's particles, or is one of them."""
    are_useful = np.isfinite(runs["log_likelihood"])
    for population in populations:
        rows = np.flatnonzero(are_useful & (runs["population"] == population.number))
        is_kept = runs["batch"][rows] > population.batches - _BATCHES
        if population.phase != Phase.FILLING and len(population.positions):
            below = np.quantile(population.log_likelihood, 0.05) - runs["log_likelihood"][rows]
            is_kept &= population.power * below < _NEAR
            is_kept &= runs["excesses"][rows].max(axis=1, initial=0.0) <= 1.5 * population.tolerance + 0.5
        # A particle stays put where the emulator is wrong, which is where it most needs a run.
        are_useful[rows] = is_kept | np.isin(runs["positions"][rows, 0], population.positions[:, 0])
    return are_useful
