"""A mixture of Student t distributions that follows a population, so that each mode and bend has its own scale."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_DEGREES_OF_FREEDOM = 12.0
_MOST_COMPONENTS = 6
_PARTICLES_PER_DIMENSION = 10  # that a component needs
_EVEN_SHARE = 0.2  # of the weight is shared equally, so that a small mode is proposed often


@dataclass
class Mixture:
    weights: np.ndarray
    centres: np.ndarray  # [component, dimension]
    roots: np.ndarray  # the Cholesky factor of each component's scale matrix

    def __post_init__(self) -> None:
        dimensions, half = self.centres.shape[1], _DEGREES_OF_FREEDOM / 2
        self._inverse_roots = inverse = np.linalg.inv(self.roots)
        # One product with [position, 1] whitens a position for every component.
        self._whitening = np.concatenate([inverse, -inverse @ self.centres[:, :, None]], axis=2).reshape(
            -1, dimensions + 1
        )
        constant = math.lgamma(half + dimensions / 2) - math.lgamma(half) - dimensions / 2 * math.log(math.pi)
        constant += half * math.log(_DEGREES_OF_FREEDOM)
        log_volumes = np.log(self.roots.diagonal(0, 1, 2)).sum(axis=1)
        self._log_heights = (np.log(self.weights) - log_volumes + constant)[:, None]

    @classmethod
    def initial(cls, particles: int, dimensions: int, random: np.random.Generator) -> "Mixture":
        count = min(max(particles // (_PARTICLES_PER_DIMENSION * dimensions), 1), _MOST_COMPONENTS)
        centres = random.standard_normal((count, dimensions)) / 2
        return cls(np.full(count, 1 / count), centres, np.tile(np.eye(dimensions), (count, 1, 1)))

    @classmethod
    def like_prior(cls, dimensions: int) -> "Mixture":
        return cls(np.ones(1), np.zeros((1, dimensions)), np.eye(dimensions)[None])

    @classmethod
    def joined(cls, mixtures: Sequence["Mixture"], weights: Sequence[float]) -> "Mixture":
        """Return the mixture of these mixtures, in proportion to `weights`."""
        parts = (
            (x.weights * weight / sum(weights), x.centres, x.roots) for x, weight in zip(mixtures, weights, strict=True)
        )
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def refitted(self, positions: np.ndarray) -> "Mixture":
        """Take one step of expectation-maximisation. A component with no particle takes the worst-fitted one."""
        log_density, shares = self.evaluate(positions)
        if (counts := shares.sum(axis=1)).min() < 0.5:
            shares[counts.argmin(), log_density.argmin()] = 1.0
        shares += 1e-100
        counts, dimensions = shares.sum(axis=1), positions.shape[1]
        centres = shares @ positions / counts[:, None]
        deviations = by_dimension(positions) - centres[:, :, None]
        scatter = (shares[:, None] * deviations) @ deviations.transpose(0, 2, 1)
        # A component with few particles borrows its shape from the others.
        pooled = scatter.sum(axis=0) / counts.sum()
        scales = (scatter + dimensions / 2 * pooled) / (counts + dimensions / 2)[:, None, None]
        # Copies of a few particles have a singular covariance.
        roots = np.linalg.cholesky(scales + np.diag(1e-10 * scales.diagonal(0, 1, 2).max(axis=0) + 1e-24))
        return Mixture((1 - _EVEN_SHARE) * counts / counts.sum() + _EVEN_SHARE / len(counts), centres, roots)

    def evaluate(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the log density at each position, and each component's share of it as [component, position]."""
        count, dimensions = positions.shape
        points = np.empty((dimensions + 1, count))
        points[:-1], points[-1] = positions.T, 1.0
        whitened = (self._whitening @ points).reshape(len(self.weights), dimensions, count)
        logs = np.einsum("cdp,cdp->cp", whitened, whitened)
        logs += _DEGREES_OF_FREEDOM
        np.log(logs, out=logs)
        logs *= -(_DEGREES_OF_FREEDOM + dimensions) / 2
        logs += self._log_heights
        largest = logs.max(axis=0)
        logs -= largest
        shares = np.exp(logs, out=logs)
        totals = shares.sum(axis=0)
        shares /= totals
        return largest + np.log(totals), shares

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        scales = np.sqrt(_DEGREES_OF_FREEDOM / random.chisquare(_DEGREES_OF_FREEDOM, count))
        whitened = scales[:, None] * random.standard_normal((count, self.centres.shape[1]))
        components = self.weights.cumsum()[:-1].searchsorted(random.random(count))
        return self.centres.take(components, axis=0) + _each_times(self.roots, components, whitened)

    def step(self, positions: np.ndarray, shares: np.ndarray, length: float, random: np.random.Generator) -> np.ndarray:
        """Take a Crank-Nicolson step that is reversible for the mixture.

        It draws a component and the t distribution's latent scale, then takes a Gaussian autoregressive step.
        """
        components = (shares.cumsum(axis=0)[:-1] < random.random(len(positions))).sum(axis=0)
        centres = self.centres.take(components, axis=0)
        whitened = _each_times(self._inverse_roots, components, positions - centres)
        chi_square = random.chisquare(_DEGREES_OF_FREEDOM + positions.shape[1], len(positions))
        scales = np.sqrt((_DEGREES_OF_FREEDOM + squared_length(whitened)) / chi_square)
        moved = math.sqrt(1 - length**2) * whitened + length * scales[:, None] * random.standard_normal(whitened.shape)
        return centres + _each_times(self.roots, components, moved)


def squared_length(vectors: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i->...", vectors, vectors)


def by_dimension(positions: np.ndarray) -> np.ndarray:
    """Return the positions as [dimension, particle]: NumPy is several times as fast along a long last axis."""
    return np.ascontiguousarray(positions.T)


def _each_times(matrices: np.ndarray, which: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    count, dimensions, _ = matrices.shape
    products = (vectors @ matrices.reshape(-1, dimensions).T).reshape(-1, dimensions)
    return products.take(np.arange(0, len(products), count) + which, axis=0)
