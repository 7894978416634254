"""Metropolis proposals for a population of particles, in coordinates in which the prior is standard normal.

Each half of the population takes its proposals from the other half. A proposal fitted to the very particles that it
moves would favour them, and bias the spread and the evidence.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tbua.calibration.mixture import Mixture, by_dimension, squared_length

_MODE_JUMPS = 0.1  # the share of difference moves that take a whole difference, and so can reach another mode
_SHORTEST = 3.0  # the other steps spread over this many e-folds, because a narrow mode needs short ones
_ACCEPTANCE = 0.25
_LEAST_SHARE, _LEAST_SHARE_BESIDE_EMULATOR = 0.1, 0.04
_EMULATED_STEPS = 40

LogWeight = Callable[[np.ndarray], np.ndarray]  # an emulator's tempered log likelihood


class Move(IntEnum):
    DIFFERENCE = 0  # differential evolution (ter Braak 2006)
    CRANK_NICOLSON = 1  # a partial step that leaves the fitted mixture unchanged
    INDEPENDENT = 2  # a fresh draw from that mixture
    EMULATED = 3  # many of those three on an emulator: the surrogate transition method (Liu 2001)


@dataclass(frozen=True)
class Proposal:
    positions: np.ndarray  # [particle, dimension]
    log_correction: np.ndarray  # the prior's ratio, and Hastings's correction
    # Only for the moves that are tuned: the kind of each, and its squared length in the population's sds.
    moves: np.ndarray = field(default_factory=lambda: np.empty(0))
    distances: np.ndarray = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class Tuning:
    """The step length of each kind of move, and the squared distance that it has lately moved for each run."""

    steps: np.ndarray
    gains: np.ndarray

    @classmethod
    def initial(cls, dimensions: int) -> "Tuning":
        return cls(np.array([min(1.0, 2.38 / np.sqrt(2 * dimensions)), 0.7, 1.0, 1.0]), np.ones(len(Move)))

    def shares(self, has_emulator: bool) -> np.ndarray:
        weights = self.gains[: len(Move) if has_emulator else Move.EMULATED] ** 2 + 1e-200
        least = _LEAST_SHARE_BESIDE_EMULATOR if has_emulator else _LEAST_SHARE
        return least + (1 - len(weights) * least) * weights / weights.sum()

    def after(self, proposal: Proposal, accepted: np.ndarray) -> "Tuning":
        tried = np.maximum(np.bincount(proposal.moves, minlength=len(Move)), 1)
        rates = np.bincount(proposal.moves, accepted, len(Move)) / tried
        gains = np.bincount(proposal.moves, accepted * proposal.distances, len(Move)) / tried
        return Tuning(np.clip(self.steps * np.exp(rates - _ACCEPTANCE), 1e-4, 1.0), (self.gains + gains) / 2)


def halves_of(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    middle = -(-len(positions) // 2)
    return positions[:middle], positions[middle:]


def propose(
    positions: np.ndarray,
    mixtures: Sequence[Mixture],
    tuning: Tuning,
    emulator: LogWeight | None,
    random: np.random.Generator,
) -> Proposal:
    """Propose a move for each particle. `mixtures` has one that was fitted to each half."""
    first, second = halves_of(positions)
    halves = (
        _Proposer(second, mixtures[1], tuning, random).propose(first, emulator),
        _Proposer(first, mixtures[0], tuning, random).propose(second, emulator),
    )
    return Proposal(*map(np.concatenate, zip(*halves, strict=True)))


def propose_jumps(positions: np.ndarray, mixtures: Sequence[Mixture], random: np.random.Generator) -> Proposal:
    """Propose for each particle a fresh draw from the other half's mixture."""
    proposed, corrections = [], []
    for own, mixture in zip(halves_of(positions), reversed(mixtures), strict=True):
        proposed.append(mixture.draw(len(own), random))
        before, after = (-squared_length(x) / 2 - mixture.evaluate(x)[0] for x in (own, proposed[-1]))
        corrections.append(after - before)
    return Proposal(np.concatenate(proposed), np.concatenate(corrections))


class _Points(NamedTuple):
    """Positions, with what the prior and the mixture make of them."""

    positions: np.ndarray
    log_prior: np.ndarray
    log_density: np.ndarray
    shares: np.ndarray

    def moved_to(self, others: "_Points", accepted: np.ndarray) -> "_Points":
        rest = (np.where(accepted, new, old) for new, old in zip(others[1:], self[1:], strict=True))
        return _Points(np.where(accepted[:, None], others.positions, self.positions), *rest)


@dataclass(frozen=True)
class _Proposer:
    others: np.ndarray
    mixture: Mixture
    tuning: Tuning
    random: np.random.Generator

    def propose(self, positions: np.ndarray, emulator: LogWeight | None) -> tuple[np.ndarray, ...]:
        moves = self._choose(len(positions), self.tuning.shares(has_emulator=emulator is not None).cumsum()[:-1])
        proposed, correction = self._step(self._placed(positions), moves)
        moved = proposed.positions
        if emulator is not None:
            chosen = moves == Move.EMULATED
            moved[chosen], correction[chosen] = self._walk(positions[chosen], emulator)
        spreads = by_dimension(self.others).std(axis=1) + 1e-12
        return moved, correction, moves, (moved - positions) ** 2 @ (spreads**-2 / len(spreads))

    def _choose(self, count: int, edges: np.ndarray) -> np.ndarray:
        return edges.searchsorted(self.random.random(count))

    def _placed(self, positions: np.ndarray) -> _Points:
        return _Points(positions, -squared_length(positions) / 2, *self.mixture.evaluate(positions))

    def _step(self, points: _Points, moves: np.ndarray) -> tuple[_Points, np.ndarray]:
        differing, stepping, fresh = ((moves == move).nonzero()[0] for move in range(Move.EMULATED))
        mixture, length, positions = self.mixture, self.tuning.steps[Move.CRANK_NICOLSON], points.positions
        moved = positions.copy()
        moved[differing] = positions.take(differing, axis=0) + self._differences(len(differing))
        shares = points.shares.take(stepping, axis=1)
        moved[stepping] = mixture.step(positions.take(stepping, axis=0), shares, length, self.random)
        moved[fresh] = mixture.draw(len(fresh), self.random)
        proposed = self._placed(moved)
        hastings = points.log_density - proposed.log_density
        hastings[differing] = 0.0
        return proposed, hastings + (proposed.log_prior - points.log_prior)

    def _differences(self, count: int) -> np.ndarray:
        random, others = self.random, self.others
        first = random.integers(len(others), size=count)
        second = (first + random.integers(1, len(others), size=count)) % len(others)
        lengths = self.tuning.steps[Move.DIFFERENCE] * np.exp(-_SHORTEST * random.random(count))
        lengths[random.random(count) < _MODE_JUMPS] = 1.0
        return lengths[:, None] * (others.take(first, axis=0) - others.take(second, axis=0))

    def _walk(self, positions: np.ndarray, emulator: LogWeight) -> tuple[np.ndarray, np.ndarray]:
        """Run a chain that is reversible for the emulator's posterior, so that only its error is left to judge."""
        points, edges = self._placed(positions), self.tuning.shares(has_emulator=False).cumsum()[:-1]
        weights = first_weights = emulator(positions)
        for _ in range(_EMULATED_STEPS):
            proposed, correction = self._step(points, self._choose(len(positions), edges))
            new_weights = emulator(proposed.positions)
            accepted = -self.random.standard_exponential(len(positions)) < new_weights - weights + correction
            points, weights = points.moved_to(proposed, accepted), np.where(accepted, new_weights, weights)
        return points.positions, first_weights - weights
