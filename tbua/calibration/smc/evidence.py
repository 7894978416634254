"""The log evidence: the likelihood averaged over the prior, which compares models fitted to the same data."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logsumexp, ndtr

from tbua.calibration.mixture import Mixture
from tbua.calibration.scores import Score
from tbua.calibration.smc.population import ParticlePopulation


def log_evidences(populations: Sequence[ParticlePopulation], score: Score) -> np.ndarray:
    """Return each population's estimate, by tempering or by bridge sampling, whichever they agree on more.

    Tempering's is too low when the main mode is found late. Bridge sampling's is noisy on a long curved ridge.
    """
    tempered = np.array([population.log_evidence for population in populations])
    bridges = np.array([bridged(population, population.mixtures[0], score) for population in populations])
    return bridges if np.isfinite(bridges).all() and np.ptp(bridges) < np.ptp(tempered) else tempered


def pooled(estimates: np.ndarray) -> tuple[float, float]:
    """Return the log of the populations' mean evidence, and its standard error."""
    count = len(estimates)
    return float(logsumexp(estimates) - math.log(count)), float(np.std(estimates, ddof=1) / math.sqrt(count))


def bridged(population: ParticlePopulation, mixture: Mixture, score: Score) -> float:
    """Return the log evidence by bridge sampling (Meng and Wong 1996); NaN if no draw of `mixture` is possible.

    It uses the second half of the particles, to which `mixture` must not have been fitted.
    """
    half = -(-population.size // 2)
    particles = population.positions[half:]
    fresh = mixture.draw(population.size, population.random(2))
    scores = score(ndtr(fresh))
    if not scores.is_possible.any():
        return math.nan

    def log_ratios(positions: np.ndarray, log_likelihood: np.ndarray) -> np.ndarray:
        log_prior = -((positions**2).sum(axis=1) + positions.shape[1] * math.log(2 * math.pi)) / 2
        return log_likelihood + log_prior - mixture.evaluate(positions)[0] + math.log(len(particles) / len(fresh))

    of_particles = log_ratios(particles, population.log_likelihood[half:])
    of_fresh = log_ratios(fresh, scores.log_likelihood)[scores.is_possible]

    def imbalance(log_evidence: float) -> float:
        return float(expit(log_evidence - of_particles).sum() - expit(of_fresh - log_evidence).sum())

    low, high = min(of_particles.min(), of_fresh.max()) - 50, max(of_particles.max(), of_fresh.max()) + 50
    return brentq(imbalance, low, high, maxiter=2000) - math.log(population.allowed_share)
