"""The distributions that have a shape of their own: their support, tails and moments, before truncation."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

Pair = tuple[Callable[..., Any], Callable[..., Any]]


@dataclass(frozen=True)
class Family:
    """A family of distributions. Each function takes the `shape` after its first argument; `moments` takes it alone."""

    support: tuple[float, float]
    tails: Pair  # the probability below a value, and above it
    inverse_tails: Pair
    moments: Callable[..., tuple[float, float]]  # the mean and the standard deviation


def _special() -> ModuleType:
    """Return `scipy.special`, imported late so that a model with uniform ranges does not wait for it."""
    from scipy import special

    return special


def _log(x: float) -> float:
    return math.log(x) if x > 0 else -math.inf


def _lognormal_moments(meanlog: float, sdlog: float) -> tuple[float, float]:
    mean = np.exp(meanlog + sdlog * sdlog / 2)
    return mean, mean * np.sqrt(np.expm1(sdlog * sdlog))


def _weibull_moments(shape: float, scale: float) -> tuple[float, float]:
    first, second = _special().gammaln([1 + 1 / shape, 1 + 2 / shape])
    mean = scale * np.exp(first)
    return mean, mean * np.sqrt(np.expm1(second - 2 * first))


_ANYWHERE, _POSITIVE = (-math.inf, math.inf), (0.0, math.inf)

FAMILIES = {
    "normal": Family(
        _ANYWHERE,
        (lambda x, m, s: _special().ndtr((x - m) / s), lambda x, m, s: _special().ndtr((m - x) / s)),
        (lambda p, m, s: m + s * _special().ndtri(p), lambda p, m, s: m - s * _special().ndtri(p)),
        lambda m, s: (m, s),
    ),
    "lognormal": Family(
        _POSITIVE,
        (lambda x, m, s: _special().ndtr((_log(x) - m) / s), lambda x, m, s: _special().ndtr((m - _log(x)) / s)),
        (lambda p, m, s: np.exp(m + s * _special().ndtri(p)), lambda p, m, s: np.exp(m - s * _special().ndtri(p))),
        _lognormal_moments,
    ),
    "beta": Family(
        (0.0, 1.0),
        (lambda x, a, b: _special().betainc(a, b, x), lambda x, a, b: _special().betaincc(a, b, x)),
        (lambda p, a, b: _special().betaincinv(a, b, p), lambda p, a, b: _special().betainccinv(a, b, p)),
        lambda a, b: (a / (a + b), math.sqrt(a * b / (a + b + 1)) / (a + b)),
    ),
    "gamma": Family(
        _POSITIVE,
        (lambda x, k, s: _special().gammainc(k, x / s), lambda x, k, s: _special().gammaincc(k, x / s)),
        (lambda p, k, s: s * _special().gammaincinv(k, p), lambda p, k, s: s * _special().gammainccinv(k, p)),
        lambda k, s: (k * s, math.sqrt(k) * s),
    ),
    "exponential": Family(
        _POSITIVE,
        (lambda x, m: -np.expm1(-x / m), lambda x, m: np.exp(-x / m)),
        (lambda p, m: -m * np.log1p(-p), lambda p, m: -m * np.log(p)),
        lambda m: (m, m),
    ),
    "weibull": Family(
        _POSITIVE,
        (lambda x, k, s: -np.expm1(-np.power(x / s, k)), lambda x, k, s: np.exp(-np.power(x / s, k))),
        (lambda p, k, s: s * (-np.log1p(-p)) ** (1 / k), lambda p, k, s: s * (-np.log(p)) ** (1 / k)),
        _weibull_moments,
    ),
    "gumbel": Family(
        _ANYWHERE,
        (lambda x, m, s: np.exp(-np.exp((m - x) / s)), lambda x, m, s: -np.expm1(-np.exp((m - x) / s))),
        (lambda p, m, s: m - s * np.log(-np.log(p)), lambda p, m, s: m - s * np.log(-np.log1p(-p))),
        lambda m, s: (m + np.euler_gamma * s, math.pi * s / math.sqrt(6)),
    ),
    "halfcauchy": Family(
        _POSITIVE,
        (lambda x, s: np.arctan2(x, s) * 2 / math.pi, lambda x, s: np.arctan2(s, x) * 2 / math.pi),
        (lambda p, s: s * np.tan(p * math.pi / 2), lambda p, s: s / np.tan(p * math.pi / 2)),
        lambda s: (math.inf, math.inf),
    ),
}
