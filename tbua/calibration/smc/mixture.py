"""A mixture of Student t distributions that follows a population, so that each mode and bend has its own scale."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

_DEGREES_OF_FREEDOM = 12.0
_MOST_COMPONENTS = 6
_PARTICLES_PER_DIMENSION = 10  # that a component needs
_EVEN_SHARE = 0.2  # of the weight is shared equally, so that a small mode is proposed often


@dataclass(frozen=True)
class Mixture:
    weights: np.ndarray
    centres: np.ndarray  # [component, dimension]
    roots: np.ndarray  # the Cholesky factor of each component's scale matrix

    @classmethod
    def initial(cls, particles: int, dimensions: int, random: np.random.Generator) -> "Mixture":
        count = min(max(particles // (_PARTICLES_PER_DIMENSION * dimensions), 1), _MOST_COMPONENTS)
        centres = random.standard_normal((count, dimensions)) / 2
        return cls(np.full(count, 1 / count), centres, np.tile(np.eye(dimensions), (count, 1, 1)))

    def refitted(self, positions: np.ndarray) -> "Mixture":
        """One step of expectation-maximisation. A component left with no particle takes the worst-fitted one."""
        log_density, shares = self.evaluate(positions)
        if shares.sum(axis=1).min() < 0.5:
            shares[shares.sum(axis=1).argmin(), log_density.argmin()] = 1.0
        shares += 1e-100
        counts, dimensions = shares.sum(axis=1), positions.shape[1]
        centres = shares @ positions / counts[:, None]
        deviations = positions - centres[:, None]
        scatter = (shares[:, :, None] * deviations).transpose(0, 2, 1) @ deviations
        # A component with few particles borrows its shape from the others.
        pooled = scatter.sum(axis=0) / counts.sum()
        scales = (scatter + dimensions / 2 * pooled) / (counts + dimensions / 2)[:, None, None]
        # Copies of a few particles have a singular covariance.
        roots = np.linalg.cholesky(scales + np.diag(1e-10 * scales.diagonal(0, 1, 2).max(axis=0) + 1e-24))
        return Mixture((1 - _EVEN_SHARE) * counts / counts.sum() + _EVEN_SHARE / len(counts), centres, roots)

    def evaluate(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log density at each position, and each component's share of it as [component, position]."""
        whitened = (positions - self.centres[:, None]) @ self._inverse_roots.transpose(0, 2, 1)
        half, half_dimensions = _DEGREES_OF_FREEDOM / 2, positions.shape[1] / 2
        logs = -(half + half_dimensions) * np.log1p(squared_length(whitened) / _DEGREES_OF_FREEDOM)
        logs += (np.log(self.weights) - np.log(self.roots.diagonal(0, 1, 2)).sum(axis=1))[:, None]
        largest = logs.max(axis=0)
        shares = np.exp(logs - largest)
        totals = shares.sum(axis=0)
        constant = (
            math.lgamma(half + half_dimensions) - math.lgamma(half) - half_dimensions * math.log(2 * half * math.pi)
        )
        return largest + np.log(totals) + constant, shares / totals

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        scales = np.sqrt(_DEGREES_OF_FREEDOM / random.chisquare(_DEGREES_OF_FREEDOM, count))
        whitened = scales[:, None] * random.standard_normal((count, self.centres.shape[1]))
        components = _choose(np.repeat(self.weights[:, None], count, axis=1), random)
        return self.centres[components] + _each_times(self.roots, components, whitened)

    def step(self, positions: np.ndarray, shares: np.ndarray, length: float, random: np.random.Generator) -> np.ndarray:
        """A Crank-Nicolson step that is reversible for the mixture.

        It draws a component and the t distribution's latent scale, then takes a Gaussian autoregressive step.
        """
        components = _choose(shares, random)
        whitened = _each_times(self._inverse_roots, components, positions - self.centres[components])
        chi_square = random.chisquare(_DEGREES_OF_FREEDOM + positions.shape[1], len(positions))
        scales = np.sqrt((_DEGREES_OF_FREEDOM + squared_length(whitened)) / chi_square)
        moved = math.sqrt(1 - length**2) * whitened + length * scales[:, None] * random.standard_normal(whitened.shape)
        return self.centres[components] + _each_times(self.roots, components, moved)

    @cached_property
    def _inverse_roots(self) -> np.ndarray:
        return np.linalg.inv(self.roots)


def squared_length(vectors: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i->...", vectors, vectors)


def _choose(shares: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return (shares.cumsum(axis=0)[:-1] < random.random(shares.shape[1])).sum(axis=0)


def _each_times(matrices: np.ndarray, which: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (vectors @ matrices.transpose(0, 2, 1))[which, np.arange(len(vectors))]
