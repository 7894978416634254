"""The expected value of perfect information, on all parameters (EVPI) and on some of them (EVPPI).

EVPPI is by regression on the draws themselves (Strong, Oakley and Brennan 2014, Medical Decision Making 34: 311-326),
so it holds for dependent and calibrated parameters too, and needs no further runs.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from tbua.stats.economics.regression import Fit, additive_fit, regress, spline_basis

_Z = 1.959964
# A change of choice counts once its gain, on draws that did not decide it, is this many standard errors.
_EVIDENCE = 3.0


@dataclass(frozen=True)
class Value:
    estimate: float
    low: float
    high: float


def mean_with_interval(values: np.ndarray, effective: float) -> Value:
    half = _Z * float(values.std(ddof=1)) / np.sqrt(effective) if len(values) > 1 else 0.0
    mean = float(values.mean())
    return Value(mean, mean - half, mean + half)


def evpi(benefits: np.ndarray, effective: float) -> Value:
    """`benefits` is [option, draw]."""
    loss = mean_with_interval(benefits.max(axis=0) - benefits[benefits.mean(axis=1).argmax()], effective)
    return Value(loss.estimate, max(loss.low, 0.0), loss.high)


class PartialInformation:
    """`partners` gives the parameters on which each one depends. `stratified`: the draws are a whole hypercube."""

    def __init__(
        self,
        benefits: np.ndarray,
        draws: Mapping[str, np.ndarray],
        partners: Mapping[str, Collection[str]],
        *,
        effective: float,
        stratified: bool,
    ) -> None:
        self._n = benefits.shape[1]
        self._inflation, self._partners, self._stratified = self._n / effective, partners, stratified
        chosen = int(benefits.mean(axis=1).argmax())
        self.rivals = [option for option in range(len(benefits)) if option != chosen]
        self._gains = benefits[self.rivals] - benefits[chosen]
        self._bases = {name: spline_basis(values) for name, values in draws.items()}
        fits = additive_fit(list(self._bases.values()), self._gains, np.log(self._n) * self._inflation)
        self._effects = dict(zip(self._bases, fits, strict=True))
        self._additive = self._effect_of(self._bases)

    def _effect_of(self, names: Collection[str]) -> np.ndarray:
        return sum((self._effects[name] @ self._bases[name] for name in names), np.zeros_like(self._gains))

    def of(self, names: Collection[str]) -> tuple[Value, np.ndarray]:
        """The EVPPI of these parameters, and their first-order index of each rival's gain over the chosen option."""
        linked = {*names, *(partner for name in names for partner in self._partners[name])}
        # The effects of independent parameters average out of E[gain | names], so removing them only removes noise.
        others = self._additive - self._effect_of([name for name in self._bases if name in linked])
        gains = self._gains - others
        fit = regress([self._bases[name] for name in names], gains, self._inflation)
        variances = self._gains.var(axis=1)
        shares = np.minimum(fit.values.var(axis=1) / np.where(variances > 0, variances, np.nan), 1.0)
        return self._value(gains, others, fit), shares

    def _value(self, gains: np.ndarray, others: np.ndarray, fit: Fit) -> Value:
        expected = fit.values + gains.mean(axis=1, keepdims=True)
        residuals = gains - expected
        estimate = float(np.maximum(expected.max(axis=0), 0).mean())

        leverage = np.minimum((fit.leverage + 1 / self._n) * self._inflation, 0.9)
        switches = _switches(expected - residuals * leverage / (1 - leverage))  # each draw left out of its own fit
        held_out = float((switches * gains).sum(axis=0).mean())
        noise = float(np.sqrt(self._inflation * ((switches * residuals) ** 2).sum())) / self._n
        if held_out <= _EVIDENCE * noise or estimate == 0:
            hopeful = expected + _Z * residuals.std(axis=1, keepdims=True) * np.sqrt(leverage)
            error = self._standard_error(_switches(expected), gains, others)
            return Value(0.0, 0.0, max(float(np.maximum(hopeful.max(axis=0), 0).mean()), estimate + _Z * error))
        half = _Z * self._standard_error(_switches(expected), gains, others)
        return Value(estimate, max(min(estimate, held_out) - half, 0.0), max(estimate, held_out) + half)

    def _standard_error(self, switches: np.ndarray, gains: np.ndarray, others: np.ndarray) -> float:
        influence = (switches * gains + switches.mean(axis=1, keepdims=True) * others).sum(axis=0, keepdims=True)
        if self._stratified and influence.any():
            # A Latin hypercube has no error from what is additive in the parameters (Stein 1987).
            for basis in self._bases.values():
                found = influence @ basis.T
                clear = found**2 > np.log(self._n) * influence.var()
                influence = influence - (found * clear) @ basis
        return float(influence.std() * np.sqrt(self._inflation / self._n))


def _switches(expected: np.ndarray) -> np.ndarray:
    """[rival, draw]: whether that rival would replace the chosen option."""
    return (np.arange(len(expected))[:, None] == expected.argmax(axis=0)) & (expected > 0)
