"""Metropolis proposals for a population of particles, in coordinates in which the prior is standard normal.

Each half of the population takes its proposals from the other half. A proposal fitted to the very particles that it
moves would favour them, and bias the spread and the evidence.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from tbua.calibration.mixture import Mixture, by_dimension, squared_length
from tbua.calibration.smc.hamiltonian import Landscape

_MODE_JUMPS = 0.1  # the share of difference moves that take a whole difference, and so can reach another mode
_SHORTEST = 3.0  # the other steps spread over this many e-folds, because a narrow mode needs short ones
_ACCEPTANCES = np.array([0.25, 0.25, 0.25, 0.8])  # that each kind of move is tuned to
_LEAST_SHARE, _LEAST_SHARE_BESIDE_EMULATOR = 0.1, 0.04


class Move(IntEnum):
    DIFFERENCE = 0  # differential evolution (ter Braak 2006)
    CRANK_NICOLSON = 1  # a partial step that leaves the fitted mixture unchanged
    INDEPENDENT = 2  # a fresh draw from that mixture
    EMULATED = 3  # a Hamiltonian path on an emulator


@dataclass(frozen=True)
class Proposal:
    positions: np.ndarray  # [particle, dimension]
    log_correction: np.ndarray  # the prior's ratio, and Hastings's correction
    # Only for the moves that are tuned: the kind of each, and its squared length in the population's sds.
    moves: np.ndarray = field(default_factory=lambda: np.empty(0))
    distances: np.ndarray = field(default_factory=lambda: np.empty(0))
    chances: np.ndarray = field(default_factory=lambda: np.empty(0))  # of an emulated move, by the emulator


@dataclass(frozen=True)
class Tuning:
    """The step length of each kind of move, and the squared distance that it has lately moved for each run."""

    steps: np.ndarray
    gains: np.ndarray

    @classmethod
    def initial(cls, dimensions: int) -> "Tuning":
        return cls(np.array([min(1.0, 2.38 / np.sqrt(2 * dimensions)), 0.7, 1.0, 0.4]), np.ones(len(Move)))

    def shares(self, has_emulator: bool) -> np.ndarray:
        weights = self.gains[: len(Move) if has_emulator else Move.EMULATED] ** 2 + 1e-200
        least = _LEAST_SHARE_BESIDE_EMULATOR if has_emulator else _LEAST_SHARE
        return least + (1 - len(weights) * least) * weights / weights.sum()

    def after(self, proposal: Proposal, accepted: np.ndarray) -> "Tuning":
        tried = np.bincount(proposal.moves, minlength=len(Move))
        # An emulated move's step answers for its path's error, and not for the emulator's error.
        successes = np.where(proposal.moves == Move.EMULATED, proposal.chances, accepted)
        surplus, gains = (
            np.bincount(proposal.moves, values, len(Move)) / np.maximum(tried, 1)
            for values in (successes - _ACCEPTANCES[proposal.moves], accepted * proposal.distances)
        )
        return Tuning(np.clip(self.steps * np.exp(surplus), 1e-4, 1.0), (self.gains + gains) / 2)


def halves_of(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    middle = -(-len(positions) // 2)
    return positions[:middle], positions[middle:]


def propose(
    positions: np.ndarray,
    mixtures: Sequence[Mixture],
    tuning: Tuning,
    landscape: Landscape | None,
    random: np.random.Generator,
) -> Proposal:
    """Propose a move for each particle. `mixtures` has one that was fitted to each half."""
    moves = tuning.shares(has_emulator=landscape is not None).cumsum()[:-1].searchsorted(random.random(len(positions)))
    halves, kinds = halves_of(positions), halves_of(moves)
    steps = [_Proposer(halves[1 - i], mixtures[1 - i], tuning, random).step(halves[i], kinds[i]) for i in (0, 1)]
    (moved, corrections), chances = map(np.concatenate, zip(*steps, strict=True)), np.zeros(len(positions))
    if landscape is not None:
        chosen, leap = moves == Move.EMULATED, tuning.steps[Move.EMULATED]
        moved[chosen], corrections[chosen], chances[chosen] = landscape.glide(positions[chosen], leap, random)
    spreads = by_dimension(positions).std(axis=1) + 1e-12
    return Proposal(moved, corrections, moves, (moved - positions) ** 2 @ (spreads**-2 / len(spreads)), chances)


def propose_jumps(positions: np.ndarray, mixtures: Sequence[Mixture], random: np.random.Generator) -> Proposal:
    """Propose for each particle a fresh draw from the other half's mixture."""
    proposed, corrections = [], []
    for own, mixture in zip(halves_of(positions), reversed(mixtures), strict=True):
        proposed.append(mixture.draw(len(own), random))
        before, after = (-squared_length(x) / 2 - mixture.evaluate(x)[0] for x in (own, proposed[-1]))
        corrections.append(after - before)
    return Proposal(np.concatenate(proposed), np.concatenate(corrections))


@dataclass(frozen=True)
class _Proposer:
    others: np.ndarray
    mixture: Mixture
    tuning: Tuning
    random: np.random.Generator

    def step(self, positions: np.ndarray, moves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        differing, stepping, fresh = ((moves == move).nonzero()[0] for move in range(Move.EMULATED))
        mixture, length = self.mixture, self.tuning.steps[Move.CRANK_NICOLSON]
        (log_density, shares), moved = mixture.evaluate(positions), positions.copy()
        moved[differing] = positions.take(differing, axis=0) + self._differences(len(differing))
        shares = shares.take(stepping, axis=1)
        moved[stepping] = mixture.step(positions.take(stepping, axis=0), shares, length, self.random)
        moved[fresh] = mixture.draw(len(fresh), self.random)
        hastings = log_density - mixture.evaluate(moved)[0]
        hastings[differing] = 0.0
        return moved, hastings + (squared_length(positions) - squared_length(moved)) / 2

    def _differences(self, count: int) -> np.ndarray:
        random, others = self.random, self.others
        first = random.integers(len(others), size=count)
        second = (first + random.integers(1, len(others), size=count)) % len(others)
        lengths = self.tuning.steps[Move.DIFFERENCE] * np.exp(-_SHORTEST * random.random(count))
        lengths[random.random(count) < _MODE_JUMPS] = 1.0
        return lengths[:, None] * (others.take(first, axis=0) - others.take(second, axis=0))
