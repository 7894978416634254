"""The six error models: how likely the data are, and what other data might have been seen."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from tbua.calibration.intervals import sds_of_interval
from tbua.model.calibration import ErrorModel, Observations

# A mean or a probability that is out of bounds by no more than this is solver noise.
_NOISE = 1e-7


@dataclass(frozen=True)
class Errors:
    """One target's data around a batch of runs. Arrays are [observation, run], or broadcast to that."""

    model: ErrorModel
    data: Observations
    predicted: np.ndarray
    spread: np.ndarray | float | None = None  # `sd` or `size`; None: the data's own `sd` or interval
    correlation: np.ndarray | float | None = None

    @np.errstate(all="ignore")
    def log_likelihood(self) -> np.ndarray:
        """Return each run's log likelihood, with every constant, so that two error models can be compared."""
        if self.model == "within":
            return np.zeros(self.predicted.shape[1])
        terms = self._log_densities() if self._is_continuous else self._log_probabilities()
        # Row by row: NumPy's own order of summing depends on the batch's shape.
        total = sum(terms, np.zeros(self.predicted.shape[1]))
        return np.where(np.isfinite(total), total, -np.inf)

    def excesses(self) -> np.ndarray:
        """Return how far each value is below `low`, then above `high`, in interval widths; negative inside."""
        low, high = self.data.low[:, None], self.data.high[:, None]
        # An interval that is open at one end is as wide as its bound is large.
        width = np.where(np.isfinite(high - low), high - low, np.minimum(abs(low), abs(high)))
        below, above = np.array([low - self.predicted, self.predicted - high]) / np.where(width > 0, width, 1.0)
        return np.concatenate([np.where(np.isfinite(low), below, -1.0), np.where(np.isfinite(high), above, -1.0)])

    def misses(self) -> np.ndarray:
        """Return how far each value is outside its interval; 0 inside."""
        return np.maximum(np.maximum(*np.split(self.excesses(), 2)), 0.0)

    @np.errstate(all="ignore")
    def deviances(self) -> np.ndarray:
        """Return signed residuals whose squares add up to the deviance."""
        if self._is_continuous:
            return self.innovations()
        exact = (
            self._observed / np.maximum(self.data.trials[:, None], 1) if self.model == "binomial" else self._observed
        )
        lost = replace(self, predicted=exact)._log_probabilities() - self._log_probabilities()
        return np.sign(exact - self.predicted) * np.sqrt(2 * np.maximum(lost, 0.0))

    @np.errstate(all="ignore")
    def tails(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the probabilities of an observation at most, and at least, as large as the one seen."""
        if self._is_continuous:
            residuals, (below, above) = self._residuals(), self._sds
            beyond = 2 * np.where(residuals > 0, below, above) / (below + above) * special.ndtr(-abs(residuals))
            return np.where(residuals > 0, 1 - beyond, beyond), np.where(residuals > 0, beyond, 1 - beyond)
        return self._count_cdf(self._observed), 1 - self._count_cdf(self._observed - 1)

    @np.errstate(all="ignore")
    def innovations(self) -> np.ndarray:
        """Return residuals that are independent and standard normal if the model is right; for counts, nearly so."""
        if self._is_continuous:
            return self._decorrelated(self._residuals())[0]
        at_most, at_least = self.tails()
        return special.ndtri(np.clip((at_most + 1 - at_least) / 2, 1e-15, 1 - 1e-15))

    def leave_one_out_residuals(self) -> np.ndarray:
        """Return each residual given all the others, standardised."""
        innovations, carried = self.innovations(), self._carried()
        own = 1 / np.sqrt(1 - carried**2)
        # A residual's weights in its own innovation, and in the next.
        in_next, following = np.roll(carried * own, -1, axis=0), np.roll(innovations, -1, axis=0)
        return (own * innovations - in_next * following) / np.hypot(own, in_next)

    @np.errstate(all="ignore")
    def replicate(self, random: np.random.Generator) -> np.ndarray:
        """Simulate each observation on its own: a correlation between errors does not change their spread."""
        if self.model == "within":
            return self.predicted
        if not self._is_continuous:
            return self._replicate_counts(random)
        (below, above), shape = self._sds, self.predicted.shape
        sds = np.where(random.random(shape) * (below + above) < below, below, -above)
        errors = sds * abs(random.standard_normal(shape))
        return self.predicted + errors if self.model == "normal" else self.predicted * np.exp(errors)

    @property
    def _is_continuous(self) -> bool:
        return self.model in ("normal", "lognormal")

    @property
    def _observed(self) -> np.ndarray:
        return self.data.value[:, None]

    @cached_property
    def _sds(self) -> tuple[np.ndarray, np.ndarray]:
        """The standard deviations that apply where the model lies below the observation, and above it."""
        data = self.data
        if self.spread is None and np.isnan(data.sd).all():
            ends = np.array([data.low, data.value, data.high])[:, :, None]
            return sds_of_interval(*(np.log(ends) if self.model == "lognormal" else ends))
        sd = data.sd[:, None] if self.spread is None else self._positive_spread
        return sd, sd

    @property
    def _positive_spread(self) -> np.ndarray:
        spread = np.asarray(self.spread, dtype=float)
        return np.where(spread > 0, spread, np.nan)

    @property
    def _mean(self) -> np.ndarray:
        """The expected count, or a binomial's probability; NaN where the prediction cannot be one."""
        clipped = np.clip(self.predicted, 0.0, 1.0 if self.model == "binomial" else np.inf)
        return np.where(abs(clipped - self.predicted) <= _NOISE, clipped, np.nan)

    def _residuals(self) -> np.ndarray:
        """Return each observation's excess over the model, in standard deviations."""
        below, above = self._sds
        if self.model == "normal":
            excess = self._observed - self.predicted
        else:
            excess = np.log(self._observed) - np.log(self.predicted)
        return excess / (below if below is above else np.where(excess > 0, below, above))

    def _carried(self) -> np.ndarray:
        """Return each error's correlation with the one before it."""
        if self.correlation is None:
            return np.zeros((len(self.data), 1))
        correlation = np.asarray(self.correlation, dtype=float)
        gaps = np.diff(self.data.time, prepend=-np.inf)[:, None]
        return np.where((correlation >= 0) & (correlation < 1), correlation, np.nan) ** gaps

    def _decorrelated(self, residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        """Return the innovations of a first-order autoregression, and the logs of their standard deviations."""
        if self.correlation is None:
            return residuals, 0.0
        carried = self._carried()
        earlier = np.concatenate([np.zeros_like(residuals[:1]), residuals[:-1]])
        sd = np.sqrt(1 - carried**2)
        return (residuals - carried * earlier) / sd, np.log(sd)

    def _log_densities(self) -> np.ndarray:
        innovations, log_sd = self._decorrelated(self._residuals())
        jacobian = np.log(self._observed) if self.model == "lognormal" else 0.0
        below, above = self._sds
        return -0.5 * innovations**2 - (np.log((below + above) / 2) + log_sd + jacobian + math.log(2 * math.pi) / 2)

    def _log_probabilities(self) -> np.ndarray:
        count, mean = self._observed, self._mean
        if self.model == "poisson":
            return special.xlogy(count, mean) - mean - special.gammaln(count + 1)
        if self.model == "binomial":
            trials = self.data.trials[:, None]
            ways = -np.log1p(trials) - special.betaln(count + 1, trials - count + 1)
            return ways + special.xlogy(count, mean) + special.xlog1py(trials - count, -mean)
        size = self._positive_spread
        ways = -np.log(size + count) - special.betaln(size, count + 1)
        return ways - size * np.log1p(mean / size) + special.xlogy(count, mean / (size + mean))

    def _count_cdf(self, count: np.ndarray) -> np.ndarray:
        mean = self._mean
        if self.model == "poisson":
            below = special.gammaincc(count + 1, mean)
        elif self.model == "binomial":
            others = self.data.trials[:, None] - count
            below = np.where(others > 0, special.betainc(others, count + 1, 1 - mean), 1.0)
        else:
            size = self._positive_spread
            below = special.betainc(size, count + 1, size / (size + mean))
        return np.where(count < 0, 0.0, below)

    def _replicate_counts(self, random: np.random.Generator) -> np.ndarray:
        possible = np.isfinite(self._mean) & (self._mean < 1e15)
        mean = np.where(possible, self._mean, 0.0)
        if self.model == "binomial":
            counts = random.binomial(self.data.trials[:, None].astype(np.int64), mean)
        elif self.model == "poisson":
            counts = random.poisson(mean)
        else:
            counts = random.poisson(random.gamma(self._positive_spread, mean / self._positive_spread))
        return np.where(possible, counts, np.nan)
