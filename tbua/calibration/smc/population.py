"""One population of tempered sequential Monte Carlo, as a state that takes one batch of runs at a time.

It fills itself from the prior, narrows until every `within` target is met, and raises the likelihood's power from 0
to 1. After each resampling its particles move until they have forgotten where they were.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp

from tbua.calibration.mixture import Mixture, by_dimension
from tbua.calibration.scores import Scores
from tbua.calibration.smc.moves import LogWeight, Proposal, Tuning, halves_of, propose, propose_jumps

_KEPT_BY_TEMPERING = 0.5  # the effective share of the particles that a new power leaves
_KEPT_BY_NARROWING = 0.3
_MOST_FILLS = 100
_MOST_STAGES = 300
# Moves go on until no coordinate is more correlated than this with its start.
_CORRELATION, _LAST_CORRELATION = 0.4, 0.15
# The fewest and the most sweeps, by whether runs are costly and whether the stage is the last.
# The fewest are for a small mode, which the correlation does not notice.
_SWEEPS = {(False, False): (6, 40), (False, True): (20, 200), (True, False): (2, 8), (True, True): (6, 40)}
# Narrowing has stalled when the misses differ by less than this share of the smallest, in so many stages running.
_LEVEL, _MOST_LEVEL_STAGES = 0.05, 3


class Phase(IntEnum):
    FILLING = 0
    MOVING = 1
    DONE = 2
    NO_START = 3  # too few draws of the prior have a likelihood
    NONE_WITHIN = 4  # no draw meets every `within` target
    TOO_SHARP = 5  # the power would not reach 1


@dataclass
class ParticlePopulation:
    seed: int
    number: int
    size: int
    is_costly: bool
    positions: np.ndarray  # [particle, dimension]; relatives are neighbours
    log_likelihood: np.ndarray
    miss: np.ndarray
    starts: np.ndarray  # the positions at the last resampling
    tuning: Tuning
    mixtures: tuple[Mixture, ...] = ()  # one fitted to each half of the particles
    phase: Phase = Phase.FILLING
    batches: int = 0
    stages: int = 0
    sweeps: int = 0
    level_stages: int = 0
    prior_draws: int = 0  # those that the constraints allowed, while filling
    allowed_share: float = 1.0
    power: float = 0.0
    tolerance: float = math.inf  # the largest miss allowed
    log_evidence: float = 0.0
    correlation: float = 1.0
    moves_tried: int = 0  # since the last resampling, without jumps
    failed: int = 0  # the runs of those that failed

    @classmethod
    def empty(cls, seed: int, number: int, size: int, dimensions: int, is_costly: bool) -> "ParticlePopulation":
        nowhere = np.empty((0, dimensions))
        population = cls(
            seed, number, size, is_costly, nowhere, np.empty(0), np.empty(0), nowhere, Tuning.initial(dimensions)
        )
        population.mixtures = (Mixture.initial(size // 2, dimensions, population.random(3)),) * 2
        return population

    @property
    def is_running(self) -> bool:
        return self.phase in (Phase.FILLING, Phase.MOVING)

    def propose(self, emulator: LogWeight | None) -> Proposal:
        random = self.random(0)
        if self.phase == Phase.MOVING:
            return propose(self.positions, self.mixtures, self.tuning, emulator, random)
        return Proposal(random.standard_normal((self.size, self.positions.shape[1])), np.empty(0))

    def propose_jumps(self, mixtures: Sequence[Mixture]) -> Proposal:
        return propose_jumps(self.positions, mixtures, self.random(0))

    def reopen(self) -> None:
        """Start the last stage again, from where the particles are."""
        self.phase = Phase.MOVING
        self._start_sweeps()

    def restart_at(self, positions: np.ndarray, log_likelihood: np.ndarray) -> None:
        """Replace the particles by copies of these points of the posterior."""
        rows = np.arange(self.size) % len(positions)
        self.positions, self.log_likelihood, self.miss = positions[rows], log_likelihood[rows], np.zeros(self.size)
        self.power, self.tolerance = 1.0, 0.0

    def update(self, proposal: Proposal, scores: Scores) -> None:
        random = self.random(1)
        self.batches += 1
        if self.phase == Phase.FILLING:
            self._fill(proposal, scores, random)
        else:
            self._move(proposal, scores, random)
        if self.phase == Phase.MOVING:
            self.mixtures = tuple(map(Mixture.refitted, self.mixtures, halves_of(self.positions)))

    def random(self, purpose: int) -> np.random.Generator:
        """Return the random stream of this batch, so that a resumed fit needs no generator's state."""
        key = (0xF17, self.number, self.batches, purpose)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def _fill(self, proposal: Proposal, scores: Scores, random: np.random.Generator) -> None:
        alive = np.isfinite(scores.log_likelihood)
        self.prior_draws += int(scores.allowed.sum())
        self.allowed_share = self.prior_draws / (self.batches * self.size)
        self.positions = np.concatenate([self.positions, proposal.positions[alive]])
        self.log_likelihood = np.concatenate([self.log_likelihood, scores.log_likelihood[alive]])
        self.miss = np.concatenate([self.miss, scores.miss[alive]])
        found = len(self.positions)
        if found < 0.9 * self.size and self.batches < _MOST_FILLS:
            return
        if found < 4 * (self.positions.shape[1] + 2):
            self.phase = Phase.NO_START
            return
        self.phase, self.log_evidence = Phase.MOVING, math.log(found / self.prior_draws)
        self._next_stage(random)

    def _move(self, proposal: Proposal, scores: Scores, random: np.random.Generator) -> None:
        possible = np.isfinite(scores.log_likelihood) & (scores.miss <= self.tolerance)
        gain = self.power * (np.where(possible, scores.log_likelihood, 0.0) - self.log_likelihood)
        accepted = possible & (-random.standard_exponential(self.size) < gain + proposal.log_correction)
        self.positions = np.where(accepted[:, None], proposal.positions, self.positions)
        self.log_likelihood = np.where(accepted, scores.log_likelihood, self.log_likelihood)
        self.miss = np.where(accepted, scores.miss, self.miss)
        self.sweeps += 1
        if len(proposal.moves):
            self.tuning = self.tuning.after(proposal, accepted)
            self.moves_tried += self.size
            self.failed += int(np.count_nonzero(scores.failure))
        fewest, most = _SWEEPS[self.is_costly, self.power == 1]
        if self.sweeps < fewest:
            return
        self.correlation = _largest_correlation(self.starts, self.positions)
        if self.power < 1:
            if self.sweeps >= (fewest if self.correlation < _CORRELATION else most):
                self._next_stage(random)
        elif self.sweeps >= (fewest if self.correlation < _LAST_CORRELATION else most):
            self.phase = Phase.DONE

    def _next_stage(self, random: np.random.Generator) -> None:
        self.stages += 1
        if self.miss.max() > 0:
            if self._has_stalled():
                self.phase = Phase.NONE_WITHIN
                return
            below_worst = self.miss[self.miss < self.miss.max()].max()
            self.tolerance = float(min(np.quantile(self.miss, _KEPT_BY_NARROWING), below_worst))
            log_weights = np.where(self.miss <= self.tolerance, 0.0, -np.inf)
        elif self.stages > _MOST_STAGES:
            self.phase = Phase.TOO_SHARP
            return
        else:
            step = _power_step(self.log_likelihood, 1 - self.power)
            self.tolerance, self.power = 0.0, 1.0 if step == 1 - self.power else self.power + step
            log_weights = step * self.log_likelihood
        total = logsumexp(log_weights)
        self.log_evidence += float(total) - math.log(len(log_weights))
        kept = resample(np.exp(log_weights - total), self.size, random)
        self.positions, self.log_likelihood = self.positions[kept], self.log_likelihood[kept]
        self.miss = self.miss[kept]
        self._start_sweeps()

    def _start_sweeps(self) -> None:
        self.starts, self.sweeps, self.moves_tried, self.failed = self.positions, 0, 0, 0

    def _has_stalled(self) -> bool:
        spread = np.ptp(self.miss)
        self.level_stages = self.level_stages + 1 if spread < _LEVEL * self.miss.min() else 0
        return spread == 0 or self.level_stages >= _MOST_LEVEL_STAGES or self.stages > _MOST_STAGES // 4


def _power_step(log_likelihood: np.ndarray, remaining: float) -> float:
    """Return the rise in the likelihood's power that leaves the intended effective share of the particles."""
    below_best = log_likelihood - log_likelihood.max()

    def surplus(log_step: float) -> float:
        weights = np.exp(math.exp(log_step) * below_best)
        return float(weights.sum() ** 2 / (weights**2).sum() / len(weights)) - _KEPT_BY_TEMPERING

    if surplus(math.log(remaining)) >= 0:
        return remaining
    # The search is on the log scale, because the first step can be as small as 1e-300.
    return math.exp(brentq(surplus, math.log(0.1 / -below_best.min()), math.log(remaining), xtol=1e-3))


def resample(weights: np.ndarray, size: int, random: np.random.Generator) -> np.ndarray:
    """Return the rows that systematic resampling keeps, in their order."""
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative, (1 - random.random() + np.arange(size)) / size * cumulative[-1] * (1 - 1e-15))


def _largest_correlation(before: np.ndarray, after: np.ndarray) -> float:
    before, after = (x - x.mean(axis=1, keepdims=True) for x in map(by_dimension, (before, after)))
    scale = np.sqrt(np.vecdot(before, before) * np.vecdot(after, after))
    return float(np.divide(np.vecdot(before, after), scale, out=np.ones(len(scale)), where=scale > 0).max())
