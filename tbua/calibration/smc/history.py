"""The latest runs of a costly model, from which each population's emulator is fitted."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from tbua.calibration.scores import Scores
from tbua.calibration.smc.emulator import QuadraticEmulator
from tbua.calibration.smc.moves import LogWeight
from tbua.calibration.smc.population import ParticlePopulation, Phase

_BATCHES = 3
_NEAR = 3.0  # how far below the particles a run's tempered log likelihood may be


@dataclass
class History:
    runs: dict[str, np.ndarray] = field(default_factory=dict)  # each is [run, ...]

    def add(self, population: ParticlePopulation, positions: np.ndarray, scores: Scores) -> None:
        new = {
            "population": np.full(len(positions), population.number),
            "batch": np.full(len(positions), population.batches),
            "positions": positions,
            "log_likelihood": scores.log_likelihood,
            "residuals": scores.residuals,
            "excesses": scores.excesses,
        }
        runs = {name: np.concatenate([self.runs.get(name, values[:0]), values]) for name, values in new.items()}
        is_old = (runs["population"] == population.number) & (runs["batch"] <= population.batches - _BATCHES)
        self.runs = {name: values[~is_old & np.isfinite(runs["log_likelihood"])] for name, values in runs.items()}

    def emulator_for(self, population: ParticlePopulation) -> LogWeight | None:
        """Fit an emulator to the other populations' runs: one that had seen these particles would favour them."""
        if not self.runs or population.phase != Phase.MOVING:
            return None
        runs, power, tolerance = self.runs, population.power, population.tolerance
        is_near = power * (np.quantile(population.log_likelihood, 0.05) - runs["log_likelihood"]) < _NEAR
        is_near &= runs["excesses"].max(axis=1, initial=0.0) <= 1.5 * tolerance + 0.5
        chosen = is_near & (runs["population"] != population.number)
        emulator = QuadraticEmulator.fitted(
            *(runs[x][chosen] for x in ("positions", "log_likelihood", "residuals", "excesses"))
        )
        return partial(emulator.log_weight, power=power, tolerance=tolerance) if emulator else None
