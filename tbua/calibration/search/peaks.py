"""The distinct local maxima of a posterior, each with its shape and a first estimate of its evidence."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, softmax

from tbua.calibration.mixture import Mixture, squared_length
from tbua.calibration.scores import Score, Scores

_RUNGS = 14
_FALL = 2.0  # of the log density, which a normal distribution has at two standard deviations
_EVEN_SHARE = 0.3  # of the proposals is shared equally, since the estimates of evidence are rough


@dataclass(frozen=True)
class PosteriorPeaks:
    """Local maxima of the posterior. Arrays are [peak, ...], on the scale on which the prior is standard normal."""

    summits: np.ndarray
    log_likelihood: np.ndarray
    centres: np.ndarray  # of a normal distribution that resembles the peak
    roots: np.ndarray  # the Cholesky factor of its covariance

    @classmethod
    def none(cls, dimensions: int) -> "PosteriorPeaks":
        nowhere = np.empty((0, dimensions))
        return cls(nowhere, np.empty(0), nowhere, np.empty((0, dimensions, dimensions)))

    def __len__(self) -> int:
        return len(self.summits)

    def __getitem__(self, rows: np.ndarray) -> "PosteriorPeaks":
        return PosteriorPeaks(*(values[rows] for values in vars(self).values()))

    def __add__(self, others: "PosteriorPeaks") -> "PosteriorPeaks":
        return PosteriorPeaks(*map(np.concatenate, zip(vars(self).values(), vars(others).values(), strict=True)))

    @property
    def heights(self) -> np.ndarray:
        return self.log_likelihood - squared_length(self.summits) / 2

    @property
    def log_evidences(self) -> np.ndarray:
        """Each peak's log evidence, by Laplace's approximation."""
        return self.heights + np.log(self.roots.diagonal(0, 1, 2)).sum(axis=1)

    def mixture(self) -> Mixture:
        """Return a distribution that proposes each peak about as often as its evidence deserves."""
        weights = (1 - _EVEN_SHARE) * softmax(self.log_evidences) + _EVEN_SHARE / len(self)
        return Mixture(weights, self.centres, self.roots)

    def shares(self, positions: np.ndarray) -> np.ndarray:
        """Return how far each position belongs to each peak, as [peak, position]; to none, if it is far from all."""
        elsewhere = Mixture.like_prior(positions.shape[1])
        return Mixture.joined([self.mixture(), elsewhere], [0.999, 0.001]).evaluate(positions)[1][:-1]

    def holding(self, positions: np.ndarray, heights: np.ndarray) -> np.ndarray:
        """Return the first peak on whose top each position lies, or -1."""
        whitened = np.linalg.solve(self.roots, (positions - self.summits[:, None]).mT).mT
        is_on = (squared_length(whitened) < 2 * _FALL) & (heights < self.heights[:, None] + _FALL / 2)
        return np.where(is_on.any(axis=0), is_on.argmax(axis=0), -1) if len(self) else np.full(len(positions), -1)


def measured_peak(score: Score, summit: np.ndarray, log_likelihood: float, curvature: np.ndarray) -> PosteriorPeaks:
    """Return the peak at `summit`, as wide along each axis of `curvature` as its density is found to be.

    The curvature alone misses a wall, and a peak at which the model comes closest to data that it cannot reach.
    """
    stiffness, axes = np.linalg.eigh(curvature)
    lengths = np.geomspace(0.1 / np.sqrt(np.maximum(stiffness, 1e6)), 4.0, _RUNGS, axis=1)  # [axis, rung]
    probes = summit + np.multiply.outer([-1, 1], lengths)[..., None] * axes.T[:, None]
    probes = probes.reshape(-1, len(summit))
    heights = log_posterior(probes, score(ndtr(probes))).reshape(2, *lengths.shape)
    falls = log_likelihood - squared_length(summit) / 2 - heights
    # Each side reaches as far as a parabola through the first rung that is too low, and at least to the rung before.
    reaches = np.maximum(
        lengths * np.sqrt(_FALL / np.maximum(falls, _FALL)), lengths * (lengths[:, :1] / lengths[:, 1:2])
    )
    back, forth = np.where(falls > _FALL, reaches, lengths[:, -1:]).min(axis=2)
    centre, scaled_axes = summit + axes @ (forth - back) / 2, axes * (forth + back) / 4
    # The covariance itself can be too ill-conditioned to factorise.
    root = np.linalg.qr(scaled_axes.T).R.T
    return PosteriorPeaks(
        summit[None], np.array([log_likelihood]), centre[None], (root * np.sign(root.diagonal()))[None]
    )


def log_posterior(positions: np.ndarray, scores: Scores) -> np.ndarray:
    """Return the log posterior density of each position, up to a constant."""
    return np.where(scores.is_possible, scores.log_likelihood - squared_length(positions) / 2, -np.inf)
