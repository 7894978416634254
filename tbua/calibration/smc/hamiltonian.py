"""Hamiltonian proposals, which follow an emulator's gradients along a curved ridge for the cost of one run."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tbua.calibration.mixture import by_dimension, squared_length

_LONGEST_PATH, _MOST_LEAPS = 3.0, 32  # in standard deviations, of which π/2 make a normal draw independent
_SHORTEST = 1.2  # the leaps' lengths spread over this many e-folds, because a ridge is thinner in some places
_DIVERGED = 20.0  # the error in a path's energy


@dataclass(frozen=True)
class Landscape:
    # An emulator's tempered log likelihood and its gradient, at positions given as [dimension, point].
    log_weight: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    root: np.ndarray  # of the covariance in whose units a leap is measured

    @np.errstate(all="ignore")
    def glide(self, starts: np.ndarray, leap: float, random: np.random.Generator) -> tuple[np.ndarray, ...]:
        """Take a leapfrog path from each start, which is reversible and keeps volume whatever the emulator's error.

        Return the ends, the log corrections of their Metropolis tests, and their chances if the emulator were exact.
        """
        positions, root = by_dimension(starts), self.root
        lengths = leap * np.exp(-_SHORTEST * random.random(len(starts)))
        momenta = random.standard_normal(positions.shape)
        first_weights, gradients = self.log_weight(positions)
        corrections = (squared_length(starts) + squared_length(momenta.T)) / 2
        for number in range(min(math.ceil(_LONGEST_PATH / leap), _MOST_LEAPS)):
            momenta += (lengths if number else lengths / 2) * (root.T @ (gradients - positions))
            positions = positions + lengths * (root @ momenta)
            weights, gradients = self.log_weight(positions)
        momenta += lengths / 2 * (root.T @ (gradients - positions))
        corrections -= (squared_length(positions.T) + squared_length(momenta.T)) / 2
        errors = corrections + weights - first_weights
        # The way back has the same error, so these can be refused without a bias.
        is_sound = abs(errors) < _DIVERGED
        return (
            np.where(is_sound, positions, starts.T).T,
            np.where(is_sound, corrections, -np.inf),
            np.where(is_sound, np.exp(np.minimum(errors, 0.0)), 0.0),
        )
