"""The sampler: temper independent populations, search for modes that they missed, and move them until they agree."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from tbua.calibration.scores import Score, Scores
from tbua.calibration.search.modes import ModeSearch
from tbua.calibration.smc.population import ParticlePopulation, Phase
from tbua.calibration.smc.review import ParameterColumns, jump_mixtures, review
from tbua.calibration.smc.state import SamplerState, load_checkpoint, save_checkpoint

POPULATIONS = 4
_FEWEST_PARTICLES, _PARTICLES_PER_DIMENSION = 500, 30
SECONDS_BETWEEN_REPORTS = 10.0


def population_size(draws: int, dimensions: int) -> int:
    return max(-(-draws // POPULATIONS), _FEWEST_PARTICLES, _PARTICLES_PER_DIMENSION * dimensions)


def sample(
    score: Score,
    dimensions: int,
    *,
    draws: int,
    seed: int,
    parameters: ParameterColumns = np.transpose,
    is_costly: bool = False,
    checkpoint: Path | None = None,
    progress: Callable[[str], None] | None = None,
) -> SamplerState:
    """Return at least `draws` particles from the posterior of a prior that is uniform on the unit cube.

    The populations must agree on each of the `parameters`. Where a run `is_costly`, an emulator makes most of the
    proposals. A fit resumes from `checkpoint`, and ends with the digits that it would have had without the break.
    """
    size = population_size(draws, dimensions)
    populations = tuple(
        ParticlePopulation.empty(seed, number, size, dimensions, is_costly) for number in range(POPULATIONS)
    )
    state = SamplerState(populations, ModeSearch.empty(seed, dimensions, is_costly))
    if checkpoint and (stored := load_checkpoint(checkpoint, state)):
        state = stored
        if progress:
            progress(f"resuming after {state.runs + state.search_runs:,} runs")
    reported = time.monotonic()
    # The number of threads could change the order of a matrix product's sums.
    with threadpool_limits(1, user_api="blas"):
        while not state.is_finished:
            _step(state, score, parameters)
            if time.monotonic() - reported >= SECONDS_BETWEEN_REPORTS:
                reported = time.monotonic()
                if checkpoint:
                    save_checkpoint(state, checkpoint)
                if progress:
                    progress(_status(state))
    return state


def counted(score: Score, state: SamplerState) -> Score:
    """Return `score`, adding its runs to those of the search."""

    def counting(unit: np.ndarray, *, with_residuals: bool = False) -> Scores:
        scores = score(unit, with_residuals=with_residuals)
        state.search_runs += int(scores.allowed.sum())
        return scores

    return counting


def _step(state: SamplerState, score: Score, parameters: ParameterColumns) -> None:
    populations = state.populations
    if any(population.phase in (Phase.NO_START, Phase.TOO_SHARP) for population in populations):
        state.is_finished = True
    elif any(population.is_running for population in populations):
        _advance(state, score)
    elif not state.search.is_over:
        state.search.advance(counted(score, state), *state.particles)
    else:
        review(state, counted(score, state), parameters)


def _advance(state: SamplerState, score: Score) -> None:
    """Give each running population one sweep. They go together, so that the simulator sees batches of thousands."""
    running = [population for population in state.populations if population.is_running]
    if state.extra_rounds and running[0].sweeps % 2 == 0:
        mixtures = jump_mixtures(state)
        proposals = [population.propose_jumps(mixtures) for population in running]
    else:
        proposals = [population.propose(state.history.emulator_for(population)) for population in running]
    positions = np.concatenate([proposal.positions for proposal in proposals])
    scores = score(ndtr(positions), with_residuals=running[0].is_costly)
    state.failures += np.bincount(scores.failure[scores.allowed], minlength=len(state.failures))
    for index, (population, proposal) in enumerate(zip(running, proposals, strict=True)):
        own = scores[index * population.size : (index + 1) * population.size]
        population.update(proposal, own)
        if population.is_costly:
            state.history.add(population, proposal.positions, own)


def _status(state: SamplerState) -> str:
    slowest = min(state.populations, key=lambda p: (p.power, -p.tolerance, -p.correlation))
    if state.extra_rounds:
        stage = f"extra round {state.extra_rounds}, moving the draws between populations and modes"
    elif not any(population.is_running for population in state.populations):
        stage = "searching the priors for other modes"
    elif slowest.phase == Phase.FILLING:
        stage = "drawing from the priors"
    elif slowest.power == 0:
        stage = f"stage {slowest.stages}, narrowing to the `within` targets"
    elif slowest.power < 1:
        stage = f"stage {slowest.stages}, the data weigh {slowest.power:.2g} of 1"
    else:
        stage = "last stage, mixing the draws"
    failed = state.runs - state.failures[0]
    return f"{stage}; {state.runs + state.search_runs:,} runs" + (f", {failed:,} failed" if failed else "")
