"""The weights of rival models, and the mixture of their draws."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logsumexp, softmax

_NOISE = 1e-7  # a relative spread that the solver alone can cause


def evidence_weights(log_evidences: np.ndarray, margins: np.ndarray) -> np.ndarray:
    """Return the models' posterior probabilities under equal priors, with their limits, as [weight, low, high].

    `margins` are the half-widths of independent intervals on the log evidences. They are carried to each log odds.
    """
    limits = []
    for model, (own, margin) in enumerate(zip(log_evidences, margins, strict=True)):
        others = np.delete(log_evidences, model)
        half = np.sqrt(margin**2 + ((softmax(others) * np.delete(margins, model)) ** 2).sum())
        limits.append(expit(own - logsumexp(others) + np.array([-half, half])))
    return np.vstack([softmax(log_evidences), np.transpose(limits)])


def draw_weights(weights: Sequence[float], counts: Sequence[int]) -> np.ndarray:
    """Return a weight for each of the models' draws, end to end: a model's weight is shared among its draws."""
    return np.repeat(np.divide(weights, counts), counts)


def mixture_quantiles(samples: Sequence[np.ndarray], weights: Sequence[float], levels: Sequence[float]) -> np.ndarray:
    shares = draw_weights(weights, list(map(len, samples)))
    return np.quantile(np.concatenate(samples), levels, weights=shares, method="inverted_cdf")


def mixture_moments(samples: Sequence[np.ndarray], weights: Sequence[float]) -> tuple[float, float, float]:
    """Return a mixture's mean, its standard deviation, and the share of its variance that lies between the models.

    The share is NaN if the mixture is constant.
    """
    scale = max(float(np.abs(sample).max()) for sample in samples) or 1.0  # a square could overflow
    means, variances = np.transpose([((x / scale).mean(), (x / scale).var()) for x in samples])
    mean = float(np.average(means, weights=weights))
    between = float(np.average((means - mean) ** 2, weights=weights))
    total = between + float(np.average(variances, weights=weights))
    return scale * mean, scale * total**0.5, between / total if total > (_NOISE * mean) ** 2 else np.nan
