"""The shape of a distribution, from what a paper states about it."""

import math
from collections.abc import Callable

import numpy as np

from tbua.errors import TbuaError
from tbua.problems import refusal
from tbua.sampling.distributions import SUPPORT, Distribution

_Z = 1.959963984540054  # the standard normal's 97.5% quantile


def from_moments(kind: str, mean: float, sd: float) -> Distribution:
    _check_inside(kind, "mean", mean)
    if kind == "normal":
        return _distribution(kind, mean, sd)
    if kind == "gumbel":
        scale = sd * math.sqrt(6) / math.pi
        return _distribution(kind, mean - np.euler_gamma * scale, scale)
    spread = (sd / mean) * (sd / mean)
    if not 0 < spread < math.inf:
        raise _no_fit(kind)
    if kind == "lognormal":
        variance = math.log1p(spread)
        return _distribution(kind, math.log(mean) - variance / 2, math.sqrt(variance))
    if kind == "gamma":
        return _distribution(kind, 1 / spread, mean * spread)
    if kind == "weibull":
        return _weibull_from_moments(mean, spread)
    widest = math.sqrt(mean * (1 - mean))
    if sd >= widest:
        raise refusal(f"No beta distribution has mean {mean:g} and sd {sd:g}.", f"Keep `sd` under {widest:.4g}.")
    size = (1 - mean) / mean / spread - 1
    return _distribution(kind, mean * size, (1 - mean) * size)


def _weibull_from_moments(mean: float, spread: float) -> Distribution:
    """Return the Weibull distribution with this mean, and with `spread` as its squared coefficient of variation."""
    from scipy.special import gammaln

    try:
        shape = _root(lambda k: math.log1p(spread) - gammaln(1 + 2 / k) + 2 * gammaln(1 + 1 / k))
    except (ValueError, RuntimeError):
        raise _no_fit("weibull") from None
    return _distribution("weibull", shape, mean * math.exp(-gammaln(1 + 1 / shape)))


def from_shape(kind: str, first: float, second: float) -> Distribution:
    """Return the distribution with the two numbers under `shape`, which for gamma are the shape and the rate."""
    if not (0 < second < math.inf and (math.isfinite(first) if kind == "gumbel" else 0 < first < math.inf)):
        which = "The scale" if kind == "gumbel" else "Both numbers"
        raise refusal(f"{which} of a {kind} distribution's `shape` must be finite and above 0.", "Correct `shape`.")
    return _distribution(kind, first, 1 / second if kind == "gamma" else second)


def from_scale(kind: str, key: str, scale: float) -> Distribution:
    """Return an exponential or half-Cauchy distribution, from its one number."""
    _check_inside(kind, key, scale)
    return Distribution(kind, *SUPPORT[kind], (scale,))


def from_interval(kind: str, low: float, high: float) -> Distribution:
    """Return the distribution whose 2.5% and 97.5% quantiles are `low` and `high`."""
    _check_inside(kind, "ci95", low, high)
    if kind in ("normal", "lognormal"):
        first, last = (low, high) if kind == "normal" else (math.log(low), math.log(high))
        return _distribution(kind, (first + last) / 2, (last - first) / (2 * _Z))
    if kind in ("gumbel", "weibull"):
        return _extreme_value_from_interval(kind, low, high)
    try:
        with np.errstate(all="ignore"):
            fitted = _distribution(kind, *(_fit_gamma if kind == "gamma" else _fit_beta)(low, high))
    except (ValueError, RuntimeError, ArithmeticError):
        raise _no_fit(kind) from None
    misses = abs(fitted.quantile([0.025, 0.975]) - [low, high])
    if not (misses <= 1e-6 * np.minimum([low, high], high - low)).all():
        raise _no_fit(kind)
    return fitted


def _extreme_value_from_interval(kind: str, low: float, high: float) -> Distribution:
    """Return the Gumbel or Weibull distribution with this interval. It, or its logarithm, is linear in log(-log(p))."""
    near, far = math.log(-math.log(0.975)), math.log(-math.log(0.025))
    if kind == "gumbel":
        scale = (high - low) / (far - near)
        return _distribution(kind, low + scale * far, scale)
    if not high / low > 1:
        raise _no_fit(kind)
    shape = (far - near) / math.log(high / low)
    return _distribution(kind, shape, high * math.exp(-far / shape) if shape else math.inf)


def _fit_gamma(low: float, high: float) -> tuple[float, float]:
    from scipy.special import gammaincinv

    # The ratio of the two quantiles depends on the shape alone.
    shape = _root(lambda k: gammaincinv(k, 0.025) / gammaincinv(k, 0.975) - low / high)
    return shape, float(high / gammaincinv(shape, 0.975))


def _fit_beta(low: float, high: float) -> tuple[float, float]:
    from scipy.special import betainc

    def partner(a: float) -> float:
        return _root(lambda b: betainc(a, b, high) - 0.975)

    a = _root(lambda a: 0.025 - betainc(a, partner(a), low))
    return a, partner(a)


def _root(rising: Callable[[float], float]) -> float:
    """Return the positive root of a rising function, bracketed by steps outwards from 1."""
    from scipy.optimize import brentq

    step = 1 if rising(1.0) < 0 else -1
    for power in range(0, 100 * step, step):
        if (rising(math.exp(power + step)) < 0) != (step > 0):
            return math.exp(brentq(lambda x: rising(math.exp(x)), power, power + step, xtol=1e-14))
    raise ValueError("no root")


def _distribution(kind: str, first: float, second: float) -> Distribution:
    if not (math.isfinite(first) and 0 < second < math.inf):
        raise _no_fit(kind)
    return Distribution(kind, *SUPPORT[kind], (first, second))


def _check_inside(kind: str, key: str, *values: float) -> None:
    low, high = SUPPORT[kind]
    if not all(low < value < high for value in values):
        raise refusal(
            f"The `{key}` of a {kind} distribution must lie strictly between {low:g} and {high:g}.",
            "Give it in the parameter's own units, not on the log scale; or choose another distribution.",
        )


def _no_fit(kind: str) -> TbuaError:
    return refusal(
        f"No {kind} distribution that can be computed is this narrow or this wide.",
        "Check the numbers, or choose another distribution.",
    )
