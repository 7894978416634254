"""Metropolis proposals for a population of particles, in coordinates in which the prior is standard normal.

Each half of the population takes its proposals from the other half. A proposal fitted to the very particles that it
moves would favour them, and bias the spread and the evidence.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from tbua.calibration.mixture import Mixture, squared_length

_MODE_JUMPS = 0.1  # the share of difference moves that take a whole difference, and so can reach another mode
_SHORTEST = 3.0  # the other steps spread over this many e-folds, because a narrow mode needs short ones
_ACCEPTANCE = 0.25
_LEAST_SHARE = 0.1


class Move(IntEnum):
    DIFFERENCE = 0  # differential evolution (ter Braak 2006)
    CRANK_NICOLSON = 1  # a partial step that leaves the fitted mixture unchanged
    INDEPENDENT = 2  # a fresh draw from that mixture


@dataclass(frozen=True)
class Proposal:
    positions: np.ndarray  # [particle, dimension]
    log_correction: np.ndarray  # the prior's ratio, and Hastings's correction
    moves: np.ndarray
    distances: np.ndarray  # squared, in the population's standard deviations


@dataclass(frozen=True)
class Tuning:
    """For each kind of move: the length of its step, and its recent squared distance moved for each run."""

    steps: np.ndarray
    gains: np.ndarray

    @classmethod
    def initial(cls, dimensions: int) -> "Tuning":
        return cls(np.array([min(1.0, 2.38 / np.sqrt(2 * dimensions)), 0.7, 1.0]), np.ones(len(Move)))

    @property
    def shares(self) -> np.ndarray:
        weights = self.gains**2 + 1e-200
        return _LEAST_SHARE + (1 - len(Move) * _LEAST_SHARE) * weights / weights.sum()

    def after(self, proposal: Proposal, accepted: np.ndarray) -> "Tuning":
        tried = np.maximum(np.bincount(proposal.moves, minlength=len(Move)), 1)
        rates = np.bincount(proposal.moves, accepted, len(Move)) / tried
        gains = np.bincount(proposal.moves, accepted * proposal.distances, len(Move)) / tried
        steps = np.clip(self.steps * np.exp(rates - _ACCEPTANCE), 1e-4, 1.0)
        steps[Move.INDEPENDENT] = 1.0
        return Tuning(steps, (self.gains + gains) / 2)


def propose(
    positions: np.ndarray, mixtures: Sequence[Mixture], tuning: Tuning, random: np.random.Generator
) -> Proposal:
    """`mixtures` has one that was fitted to each half."""
    first, second = np.array_split(positions, 2)
    halves = (
        _propose_half(first, second, mixtures[1], tuning, random),
        _propose_half(second, first, mixtures[0], tuning, random),
    )
    return Proposal(*map(np.concatenate, zip(*halves, strict=True)))


def _propose_half(
    positions: np.ndarray, others: np.ndarray, mixture: Mixture, tuning: Tuning, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    moves = random.choice(len(Move), len(positions), p=tuning.shares)
    differing, stepping, fresh = (np.flatnonzero(moves == move) for move in Move)
    log_density, shares = mixture.evaluate(positions)
    proposed = positions.copy()
    proposed[differing] += _differences(others, len(differing), tuning.steps[Move.DIFFERENCE], random)
    proposed[stepping] = mixture.step(
        positions[stepping], shares[:, stepping], tuning.steps[Move.CRANK_NICOLSON], random
    )
    proposed[fresh] = mixture.draw(len(fresh), random)

    hastings = np.where(moves == Move.DIFFERENCE, 0.0, log_density - mixture.evaluate(proposed)[0])
    prior_ratio = (squared_length(positions) - squared_length(proposed)) / 2
    distances = squared_length((proposed - positions) / (others.std(axis=0) + 1e-12)) / positions.shape[1]
    return proposed, hastings + prior_ratio, moves, distances


def _differences(others: np.ndarray, count: int, step: float, random: np.random.Generator) -> np.ndarray:
    first = random.integers(len(others), size=count)
    second = (first + random.integers(1, len(others), size=count)) % len(others)
    lengths = np.where(random.random(count) < _MODE_JUMPS, 1.0, step * np.exp(-_SHORTEST * random.random(count)))
    return lengths[:, None] * (others[first] - others[second])
