import math
import random

import numpy as np
import pytest
from scipy import stats

from tbua.errors import TbuaError
from tbua.readers.model.parameter_entry import ParameterEntry
from tbua.readers.model.parameters import build_parameter
from tbua.readers.yaml.document import python_document

U = np.array([1e-6, 0.025, 0.3, 0.5, 0.9, 0.975, 1 - 1e-6])
SHAPED = ["normal", "lognormal", "beta", "gamma", "weibull", "gumbel"]


def built(**entry):
    return build_parameter(python_document(entry).validate(ParameterEntry))


def parameter(**entry):
    return built(**entry)[0]


@pytest.mark.parametrize(
    ("entry", "oracle"),
    [
        ({"range": [-1, 3]}, stats.uniform(-1, 4)),
        ({"value": -8, "range": "±25%"}, stats.uniform(-10, 4)),
        ({"value": 0.9, "range": "25%", "valid": [0, 1]}, stats.uniform(0.675, 0.325)),
        ({"distribution": "log-uniform", "range": "1e-9–1e-3"}, stats.loguniform(1e-9, 1e-3)),
        ({"distribution": "triangular", "value": 2, "range": [1, 5]}, stats.triang(0.25, 1, 4)),
        ({"distribution": "triangular", "value": 1, "range": [1, 5]}, stats.triang(0, 1, 4)),
        ({"distribution": "triangular", "range": [1, 5]}, stats.triang(0.5, 1, 4)),
        ({"distribution": "Normal", "value": 3, "sd": 2}, stats.norm(3, 2)),
        ({"distribution": "normal", "mean": 3, "sd": 2, "range": [1, 9]}, stats.truncnorm(-1, 3, 3, 2)),
        ({"distribution": "normal", "mean": 3, "sd": 2, "valid": [0, "inf"]}, stats.truncnorm(-1.5, np.inf, 3, 2)),
        ({"distribution": "normal", "mean": 0, "sd": 1, "range": [5.5, 7]}, stats.truncnorm(5.5, 7)),
        ({"distribution": "beta", "mean": 0.25, "sd": math.sqrt(1 / 48)}, stats.beta(2, 6)),
        ({"distribution": "gamma", "mean": 8, "sd": 4}, stats.gamma(4, scale=2)),
        ({"distribution": "gamma", "shape": [4, 0.5]}, stats.gamma(4, scale=2)),
        ({"distribution": "beta", "shape": [6, 2]}, stats.beta(6, 2)),
        ({"distribution": "lognormal", "meanlog": -1, "sdlog": 0.5}, stats.lognorm(0.5, scale=math.exp(-1))),
        ({"distribution": "PERT", "value": 2, "range": [1, 5]}, stats.beta(2, 4, 1, 4)),
        ({"distribution": "exponential", "mean": 3}, stats.expon(scale=3)),
        ({"distribution": "exponential", "mean": 3, "range": [6, 9]}, stats.truncexpon(1, 6, 3)),
        ({"distribution": "weibull", "shape": [2, 3]}, stats.weibull_min(2, scale=3)),
        ({"distribution": "weibull", "shape": [2, 1], "range": [1, 2]}, stats.truncweibull_min(2, 1, 2)),
        ({"distribution": "gumbel", "shape": [-1, 3]}, stats.gumbel_r(-1, 3)),
        ({"distribution": "half-Cauchy", "scale": 2}, stats.halfcauchy(scale=2)),
    ],
)
def test_quantiles_agree_with_scipy(entry, oracle):
    result = parameter(**entry)
    assert result.distribution.quantile(U) == pytest.approx(oracle.ppf(U), rel=1e-9)
    assert result.value == pytest.approx(entry.get("value", oracle.median()))


@pytest.mark.parametrize("kind", SHAPED)
def test_draws_have_the_stated_interval(kind):
    rng = random.Random(kind)
    intervals = [(1e-9, 3e-9), (0.4999, 0.5001), (0.001, 0.999), (0.99, 0.9999), (1e-8, 0.5)]
    for interval in intervals + [sorted([rng.random() ** 4, rng.random()]) for _ in range(20)]:
        draws = parameter(distribution=kind, ci95=interval).distribution.quantile([0.025, 0.975])
        # A location plus a multiple of the scale keeps the digits of the width, not those of a bound near 0.
        rounding = 1e-15 * (interval[1] - interval[0]) if kind == "gumbel" else 0
        assert draws == pytest.approx(interval, rel=1e-7, abs=rounding)


@pytest.mark.parametrize("kind", SHAPED)
@pytest.mark.parametrize(("mean", "sd"), [(0.3, 0.1), (2e-9, 1e-9), (0.9, 0.001)])
def test_draws_have_the_stated_mean_and_sd(kind, mean, sd):
    distribution = parameter(distribution=kind, mean=mean, sd=sd).distribution
    draws = distribution.quantile((np.arange(20_000) + 0.5) / 20_000)
    assert [draws.mean(), draws.std()] == pytest.approx([mean, sd], rel=2e-3, abs=0)
    assert f"mean {mean:.4g}, sd {sd:.4g}" in distribution.describe()


@pytest.mark.parametrize(
    ("kind", "whole"),
    [
        ("lognormal", stats.lognorm(math.sqrt(math.log(4 / 3)), scale=0.25 / math.sqrt(4 / 3))),
        ("beta", stats.beta(2, 6)),
        ("gamma", stats.gamma(3, scale=1 / 12)),
    ],
)
@pytest.mark.parametrize("bounds", [(0.1, 0.4), (0.6, 0.9)])
def test_range_truncates(kind, whole, bounds):
    result, warnings = built(distribution=kind, mean=0.25, sd=math.sqrt(1 / 48), range=bounds)
    first, last = whole.cdf(bounds)
    assert result.distribution.quantile(U) == pytest.approx(whole.ppf(first + U * (last - first)), rel=1e-9)
    assert f"removes {1 - last + first:.0%}" in warnings[0].cause


@pytest.mark.parametrize("kind", SHAPED)
def test_the_ends_of_the_unit_interval_give_finite_draws(kind):
    assert np.isfinite(parameter(distribution=kind, ci95=[0.1, 0.2]).distribution.quantile([0, 1])).all()


@pytest.mark.parametrize(
    ("entry", "value"),
    [({"range": [2, 2]}, 2), ({"value": 0, "range": "25%"}, 0), ({"distribution": "gamma", "mean": 3, "sd": 0}, 3)],
)
def test_no_spread_means_fixed_with_a_warning(entry, value):
    result, warnings = built(**entry)
    assert (result.value, result.distribution) == (value, None)
    assert "fixed" in warnings[0].cause


def test_what_is_not_negative_stays_so():
    assert parameter(value=0).valid == parameter(range=[0, 1]).valid == (0, math.inf)
    assert parameter(value=-1).valid == parameter(value=1, range=[-1, 2]).valid == (-math.inf, math.inf)
    result, warnings = built(value=2, range="150%")
    assert (result.distribution.low, result.distribution.high) == (0, 5)
    assert "below zero" in warnings[0].cause


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"range": [2, 1]}, "reversed"),
        ({"range": [0, 1, 2]}, "not two bounds"),
        ({"value": 1, "range": 0.25}, "not two bounds"),
        ({"value": 1, "range": "0,25"}, "not two bounds"),
        ({"value": 1, "range": ["-10%", "+10%"]}, "ambiguous"),
        ({"range": "25%"}, "needs a `value`"),
        ({"range": [0, "inf"]}, "finite bounds"),
        ({"range": [-1e308, 1e308]}, "finite bounds"),
        ({"range": [0, 1], "distribution": "loguniform"}, "above zero"),
        ({"range": [0, 2], "valid": [0, 1]}, "outside `valid`"),
        ({"value": 2, "valid": [0, 1]}, "outside `valid`"),
        ({"value": 3, "range": [2, 2]}, "only value"),
        ({"value": 3, "range": [0, 2], "distribution": "triangular"}, "mode"),
        ({"value": 3, "distribution": "uniform"}, "needs a `range`"),
        ({"ci95": [1, 2]}, "`distribution`"),
        ({"distribution": "normal", "range": [1, 2]}, "needs `ci95`"),
        ({"distribution": "lognormal", "value": 1, "sd": 1}, "needs `ci95`"),
        ({"distribution": "normal", "ci95": [1, 2], "sd": 1}, "both given"),
        ({"distribution": "normal", "mean": 1, "sd": -1}, "negative"),
        ({"distribution": "lognormal", "mean": -3, "sd": 1}, "not on the log scale"),
        ({"distribution": "lognormal", "ci95": [1e-300, 1e300]}, "too wide"),
        ({"distribution": "beta", "ci95": [0.5, 2]}, "between 0 and 1"),
        ({"distribution": "beta", "mean": 0.5, "sd": 0.5}, "No beta"),
        ({"distribution": "gamma", "mean": 1, "sd": 0.1, "range": [50, 60]}, "next to none"),
        ({"distribution": "lognromal", "ci95": [1, 2]}, "Did you mean `lognormal`"),
        ({"label": "Rate"}, "neither a value nor a range"),
    ],
)
def test_refusal(refused, entry, message):
    assert message in refused(parameter, **entry)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"distribution": "exponential", "mean": 1, "sd": 1}, "takes no `sd`"),
        ({"distribution": "exponential", "value": 1}, "needs `mean`"),
        ({"distribution": "lognormal", "meanlog": 1, "sd": 1}, "are both given"),
        ({"distribution": "lognormal", "meanlog": 1}, "`meanlog` and `sdlog`"),
        ({"distribution": "beta", "shape": [0, 1]}, "above 0"),
        ({"distribution": "pert", "value": 9, "range": [0, 1]}, "mode of the pert"),
        ({"scale": 1}, "halfcauchy distribution only"),
    ],
)
def test_a_shape_in_the_wrong_form_is_refused(entry, message):
    with pytest.raises(TbuaError, match=message):
        built(**entry)


@pytest.mark.parametrize(("lever", "expected"), [("Raise", (True, "raise")), ("yes", (True, "")), (False, (False, ""))])
def test_a_lever_may_have_a_direction(lever, expected):
    found = parameter(value=1, lever=lever)
    assert (found.lever, found.direction) == expected
