"""The expected value of perfect information, on all parameters (EVPI) and on some of them (EVPPI).

EVPPI is by regression on the draws themselves (Strong, Oakley and Brennan 2014, Medical Decision Making 34: 311-326),
so it holds for dependent and calibrated parameters too, and needs no further runs.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtrit

from tbua.sampling.inputs import Resampling
from tbua.stats.regression.emulator import Emulator
from tbua.stats.regression.shares import SLACK

_Z = 1.959964
# A change of choice counts once its gain, on draws that did not decide it, is this many standard errors.
_EVIDENCE = 3.0


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval."""

    value: float
    low: float
    high: float


def mean_with_interval(values: np.ndarray, resampling: Resampling, weights: np.ndarray | None = None) -> Estimate:
    """Estimate a mean. Its interval comes from the spread between the groups of rows, so it allows for their design."""
    mean, groups = float(np.average(values, weights=weights)), np.count_nonzero(np.bincount(resampling.groups))
    if groups < 2:
        return Estimate(mean, mean, mean)
    relative = 1.0 if weights is None else weights / weights.mean()
    deviations = np.bincount(resampling.groups, relative * (values - mean)) / len(values)
    error = np.sqrt(groups / (groups - 1) * (deviations**2).sum()) * resampling.inflation
    half = float(stdtrit(groups - 1, 0.975) * error)
    return Estimate(mean, mean - half, mean + half)


def evpi(benefits: np.ndarray, resampling: Resampling, weights: np.ndarray | None = None) -> Estimate:
    """Estimate the mean loss from choosing now rather than for each draw. `benefits` is [option, draw]."""
    chosen = np.average(benefits, axis=1, weights=weights).argmax()
    loss = mean_with_interval(benefits.max(axis=0) - benefits[chosen], resampling, weights)
    return Estimate(loss.value, max(loss.low, 0.0), loss.high)


class PartialInformation:
    """Estimates EVPPI from `benefits[option, draw]`. `partners` gives the parameters on which each one depends."""

    def __init__(
        self,
        benefits: np.ndarray,
        draws: Mapping[str, np.ndarray],
        partners: Mapping[str, Collection[str]],
        resampling: Resampling,
    ) -> None:
        self._partners, self._resampling = partners, resampling
        self._inflation = benefits.shape[1] / resampling.effective
        chosen = int(benefits.mean(axis=1).argmax())
        self.rivals = [option for option in range(len(benefits)) if option != chosen]
        self._gains = benefits[self.rivals] - benefits[chosen]
        self._names = [name for name, values in draws.items() if np.ptp(values)]
        if self._names:
            self._emulator = Emulator(np.array([draws[name] for name in self._names]), self._gains, resampling)
            self._wholes = [self._emulator.fit(gain, self._marks(self._names)) for gain in self._gains]
            self._slopes = [fit.slopes() * gain.std() for fit, gain in zip(self._wholes, self._gains, strict=True)]

    def _marks(self, names: Collection[str]) -> np.ndarray:
        return np.array([name in names for name in self._names], dtype=bool)

    def of(self, names: Collection[str]) -> tuple[Estimate, np.ndarray]:
        """Return the EVPPI of these parameters, and their first-order index of each rival's gain over the choice."""
        known, variances = self._marks(names), self._gains.var(axis=1)
        if not known.any():
            return Estimate(0.0, 0.0, 0.0), np.zeros(len(variances))
        # The effects of independent parameters average out of E[gain | names], so removing them only removes noise.
        others = self._effect_apart_from({*names, *(partner for name in names for partner in self._partners[name])})
        gains = self._gains - others
        fits = [self._emulator.fit(gain, known) for gain in gains]
        effects = np.array([fit.fitted(known) for fit in fits]) * gains.std(axis=1, keepdims=True)
        expected = effects + gains.mean(axis=1, keepdims=True)
        found = self._value(gains, others, expected, np.array([fit.leverage() for fit in fits]))
        hidden = np.array([self._emulator.hidden(whole, known) + SLACK for whole in self._wholes]) * variances
        found = Estimate(found.value, found.low, found.high + _worth_of(hidden, expected))
        return found, np.minimum(effects.var(axis=1) / np.where(variances > 0, variances, np.nan), 1.0)

    def _effect_apart_from(self, names: Collection[str]) -> np.ndarray:
        """Return the part of each rival's gain that reads none of these parameters."""
        marks = self._marks(names)
        pairs = zip(self._wholes, self._slopes, strict=True)
        return np.array([(slopes * ~fit.reads[:, marks].any(axis=1)) @ fit.values for fit, slopes in pairs])

    def _value(self, gains: np.ndarray, others: np.ndarray, expected: np.ndarray, leverage: np.ndarray) -> Estimate:
        """Return the gain from switching options by the `expected` gains; 0 where it cannot be told from chance.

        It is too high in the draws that the curves were fitted to, and too low in those left out.
        """
        residuals, switches = gains - expected, _switches(expected)
        influence = (switches * gains + switches.mean(axis=1, keepdims=True) * others).sum(axis=0)
        seen = mean_with_interval(influence, self._resampling)

        leverage = np.minimum(leverage * self._inflation, 0.9)
        switches = _switches(expected - residuals * leverage / (1 - leverage))  # each draw left out of its own fit
        unseen = float((switches * gains).sum(axis=0).mean())
        noise = float(np.sqrt(self._inflation * ((switches * residuals) ** 2).sum())) / gains.shape[1]
        if unseen <= _EVIDENCE * noise:
            hopeful = expected + _Z * residuals.std(axis=1, keepdims=True) * np.sqrt(leverage)
            return Estimate(0.0, 0.0, max(float(np.maximum(hopeful.max(axis=0), 0).mean()), seen.high))
        unseen = min(unseen, seen.value)
        return Estimate((seen.value + unseen) / 2, max(seen.low - (seen.value - unseen), 0.0), seen.high)


def _switches(expected: np.ndarray) -> np.ndarray:
    """Mark, as [rival, draw], where that rival would replace the chosen option."""
    return (np.arange(len(expected))[:, None] == expected.argmax(axis=0)) & (expected > 0)


def _worth_of(variances: np.ndarray, expected: np.ndarray) -> float:
    """Return what knowing a further normal part of each rival's gain would add, by swapping the two best options."""
    options, variances = np.vstack([expected, np.zeros(expected.shape[1])]), np.append(variances, 0.0)
    leaders = np.argsort(options, axis=0)[-2:]
    second, best = np.take_along_axis(options, leaders, axis=0)
    sd = np.sqrt(variances[leaders].sum(axis=0))
    z = np.divide(best - second, sd, out=np.zeros(len(sd)), where=sd > 0)
    return float(np.mean(sd * (np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) - z * ndtr(-z))))
