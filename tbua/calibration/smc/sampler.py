"""Independent populations, advanced together so that the simulator sees batches of thousands."""

import time
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from tbua.calibration.smc.history import History
from tbua.calibration.smc.population import Phase, Population
from tbua.calibration.smc.scores import Score
from tbua.results.files import atomic_path

POPULATIONS = 4
_FEWEST_PARTICLES, _PARTICLES_PER_DIMENSION = 500, 30
SECONDS_BETWEEN_REPORTS = 10.0


@dataclass
class Sample:
    populations: list[Population]
    failures: np.ndarray  # how many runs ended in each way; at index 0, those that did not fail
    history: History

    @property
    def phase(self) -> Phase:
        """DONE, or why a population gave up."""
        return max(population.phase for population in self.populations)

    @property
    def unit(self) -> np.ndarray:
        """The particles in the unit cube, as [population, particle, dimension]."""
        return ndtr(np.array([population.positions for population in self.populations]))

    @property
    def log_likelihood(self) -> np.ndarray:
        return np.array([population.log_likelihood for population in self.populations])

    @property
    def last_failed_share(self) -> float:
        return sum(p.failed for p in self.populations) / sum(p.sweeps * p.size for p in self.populations)

    @property
    def runs(self) -> int:
        return int(self.failures.sum())


def population_size(draws: int, dimensions: int) -> int:
    return max(-(-draws // POPULATIONS), _FEWEST_PARTICLES, _PARTICLES_PER_DIMENSION * dimensions)


def sample(
    score: Score,
    dimensions: int,
    *,
    draws: int,
    seed: int,
    is_costly: bool = False,
    checkpoint: Path | None = None,
    progress: Callable[[str], None] | None = None,
) -> Sample:
    """At least `draws` particles from the posterior of a prior that is uniform on the unit cube.

    Where a run `is_costly`, an emulator makes most of the proposals, and `score` must give residuals.
    A fit resumes from `checkpoint`, and ends with the digits that it would have had without the break.
    """
    size = population_size(draws, dimensions)
    fresh = [Population.empty(seed, number, size, dimensions, is_costly) for number in range(POPULATIONS)]
    state = Sample(fresh, np.zeros(256, dtype=np.int64), History())
    if checkpoint and (stored := _load(checkpoint, fresh[0])):
        state = stored
        if progress:
            progress(f"resuming after {state.runs:,} runs")
    reported = time.monotonic()
    # The number of threads could change the order of a matrix product's sums.
    with threadpool_limits(1, user_api="blas"):
        while any(population.is_running for population in state.populations) and state.phase <= Phase.DONE:
            _advance(state, score)
            if time.monotonic() - reported >= SECONDS_BETWEEN_REPORTS:
                reported = time.monotonic()
                if checkpoint:
                    _save(state, checkpoint)
                if progress:
                    progress(_status(state))
    return state


def _advance(state: Sample, score: Score) -> None:
    running = [population for population in state.populations if population.is_running]
    proposals = [population.propose(state.history.emulator_for(population)) for population in running]
    scores = score(ndtr(np.concatenate([proposal.positions for proposal in proposals])))
    state.failures += np.bincount(scores.failure[scores.allowed], minlength=len(state.failures))
    for index, (population, proposal) in enumerate(zip(running, proposals, strict=True)):
        own = scores[index * population.size : (index + 1) * population.size]
        population.update(proposal, own)
        if population.is_costly:
            state.history.add(population, proposal.positions, own)


def _status(state: Sample) -> str:
    slowest = min(state.populations, key=lambda p: (p.power, -p.tolerance, -p.correlation))
    if slowest.phase == Phase.FILLING:
        stage = "drawing from the priors"
    elif slowest.power == 0:
        stage = f"stage {slowest.stages}, narrowing to the `within` targets"
    elif slowest.power < 1:
        stage = f"stage {slowest.stages}, the data weigh {slowest.power:.2g} of 1"
    else:
        stage = "last stage, mixing the draws"
    failed = state.runs - state.failures[0]
    return f"{stage}; {state.runs:,} runs" + (f", {failed:,} failed" if failed else "")


def _save(state: Sample, path: Path) -> None:
    arrays = {f"{p.number}.{name}": value for p in state.populations for name, value in p.state().items()}
    arrays |= {f"history.{name}": values for name, values in state.history.runs.items()}
    with atomic_path(path) as partial, partial.open("wb") as file:
        np.savez(file, failures=state.failures, **arrays)


def _load(path: Path, like: Population) -> Sample | None:
    """None if the file is missing, damaged, or from a fit of another shape."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            arrays = dict(stored)
        populations = [
            Population.restore({name: arrays[f"{number}.{name}"] for name in like.state()})
            for number in range(POPULATIONS)
        ]
        runs = {name.removeprefix("history."): x for name, x in arrays.items() if name.startswith("history.")}
        state = Sample(populations, arrays["failures"], History(runs))
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
        return None
    first = populations[0]
    shape = (first.seed, first.size, first.positions.shape[1])
    return state if shape == (like.seed, like.size, like.positions.shape[1]) else None
