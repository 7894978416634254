import numpy as np
import pytest
from scipy import stats

from tbua.calibration.learning import combinations, is_unchanged, piled_against, prior_tail
from tbua.calibration.likelihood import Errors
from tbua.calibration.misfit import is_out_of_reach, streak_correlation, surprising_rows
from tbua.model.calibration import Observations
from tbua.sampling.distributions import Distribution

TIMES, SEEN, MEANS = np.array([0.0, 1, 2, 5, 5.5]), np.array([3.0, 1, 7, 12, 20]), np.array([2.5, 2, 9, 11, 16])


def observations(**columns):
    size = len(next(iter(columns.values())))
    names = ("time", "value", "low", "high", "sd", "trials")
    return Observations(*(np.asarray(columns.get(name, np.full(size, np.nan)), dtype=float) for name in names))


DATA = observations(time=TIMES, value=SEEN, trials=np.full(5, 20))
CASES = [
    ("normal", MEANS, 2.0, stats.norm(MEANS, 2.0)),
    ("lognormal", MEANS, 0.4, stats.lognorm(0.4, scale=MEANS)),
    ("poisson", MEANS, None, stats.poisson(MEANS)),
    ("negative_binomial", MEANS, 3.5, stats.nbinom(3.5, 3.5 / (3.5 + MEANS))),
    ("negative_binomial", MEANS, 1e9, stats.poisson(MEANS)),
    ("binomial", MEANS / 20, None, stats.binom(20, MEANS / 20)),
]


@pytest.mark.parametrize(("model", "predicted", "spread", "exact"), CASES)
def test_each_error_model_equals_scipys_distribution(model, predicted, spread, exact):
    errors, is_count = Errors(model, DATA, predicted[:, None], spread), hasattr(exact.dist, "pmf")
    assert errors.log_likelihood()[0] == pytest.approx((exact.logpmf if is_count else exact.logpdf)(SEEN).sum())
    at_most, at_least = errors.tails()
    assert at_most[:, 0] == pytest.approx(exact.cdf(SEEN), abs=1e-6)
    assert at_least[:, 0] == pytest.approx(exact.sf(SEEN - is_count), abs=1e-6)
    if model != "lognormal":
        best = Errors(model, DATA, (SEEN / 20 if model == "binomial" else SEEN)[:, None], spread).log_likelihood()
        assert (errors.deviances() ** 2).sum() == pytest.approx(2 * (best - errors.log_likelihood())[0])
    copies = Errors(model, DATA, np.tile(predicted[:, None], 40_000), spread).replicate(np.random.default_rng(1))
    assert copies.mean(axis=1) == pytest.approx(exact.mean(), rel=0.02)
    assert copies.std(axis=1) == pytest.approx(exact.std(), rel=0.03)


def test_correlated_errors_are_a_multivariate_normal_at_uneven_times():
    sd = np.array([1.0, 2, 1, 3, 2])
    covariance = np.outer(sd, sd) * 0.8 ** abs(TIMES[:, None] - TIMES)
    errors = Errors("normal", observations(time=TIMES, value=SEEN, sd=sd), np.tile(MEANS[:, None], 40_000), None, 0.8)
    assert errors.log_likelihood()[0] == pytest.approx(stats.multivariate_normal(MEANS, covariance).logpdf(SEEN))
    assert errors.replicate(np.random.default_rng(1)).std(axis=1) == pytest.approx(sd, rel=0.02)
    precision = np.linalg.inv(covariance)
    left_out = precision @ (SEEN - MEANS) / np.sqrt(precision.diagonal())
    assert errors.leave_one_out_residuals()[:, 0] == pytest.approx(left_out)


@pytest.mark.parametrize("model", ["normal", "lognormal"])
@pytest.mark.parametrize(("low", "value", "high"), [(80, 100, 300), (64, 216, 459), (5, 5, 9), (1, 9, 9), (2, 4, 8)])
def test_an_interval_holds_95_percent_of_the_likelihood_however_lopsided(model, low, value, high):
    scale, back = (np.log, np.exp) if model == "lognormal" else (np.array, np.array)
    data, width = observations(value=[value], low=[low], high=[high]), scale(high) - scale(low)
    grid = np.linspace(scale(low) - 3 * width, scale(high) + 3 * width, 100_001)
    likelihood = np.exp(Errors(model, data, back(grid)[None]).log_likelihood())
    below = np.interp(scale([low, high]), grid, likelihood.cumsum() / likelihood.sum())
    assert below == pytest.approx([0.025, 0.975], abs=2e-4)
    assert back(grid[likelihood.argmax()]) == pytest.approx(value, rel=1e-3)
    assert np.trapezoid(likelihood, grid) == pytest.approx(1 / value if model == "lognormal" else 1, rel=1e-4)
    # A model at either end of the interval has the observation on the edge of its predictive band.
    at_ends = Errors(model, data, np.repeat([[low, high]], 40_000, axis=1))
    at_most, at_least = at_ends.tails()
    assert (at_least[0, 0], at_most[0, -1]) == pytest.approx((0.025, 0.025), abs=1e-4)
    copies = at_ends.replicate(np.random.default_rng(1)).reshape(2, -1)
    assert ((copies[0] > value).mean(), (copies[1] < value).mean()) == pytest.approx((0.025, 0.025), abs=0.003)


@pytest.mark.parametrize(
    ("model", "predicted", "spread", "correlation"),
    [
        ("normal", 1, 0, None),
        ("normal", 1, -1, None),
        ("normal", np.nan, 1, None),
        ("normal", 1, 1, 1),
        ("normal", 1, 1, -0.5),
        ("lognormal", 0, 1, None),
        ("poisson", -1, None, None),
        ("poisson", 0, None, None),
        ("negative_binomial", 1, -1, None),
        ("binomial", 1.2, None, None),
    ],
)
def test_an_impossible_run_has_no_likelihood(model, predicted, spread, correlation):
    assert Errors(model, DATA, np.full((5, 1), float(predicted)), spread, correlation).log_likelihood()[0] == -np.inf


def test_no_cases_are_certain_when_none_are_expected():
    errors = Errors("poisson", observations(value=[0]), np.array([[0.0, -1e-12]]))
    assert errors.log_likelihood().tolist() == [0, 0]


def test_a_model_that_is_right_is_seldom_flagged_and_one_that_is_wrong_is():
    random, times = np.random.default_rng(1), np.arange(20.0)

    def errors(values, correlation=None):
        return Errors("normal", observations(time=times, value=values), np.zeros((20, 1)), 1.0, correlation)

    right = [errors(random.standard_normal(20)) for _ in range(500)]
    assert 0 < sum(map(is_out_of_reach, right)) <= 12
    assert 0 < sum(streak_correlation(x) is not None for x in right) <= 12
    assert is_out_of_reach(errors(1.8 * (-1) ** times))
    assert is_out_of_reach(errors(4.0 * (times == 3)))
    assert streak_correlation(errors(np.sin(times / 4) / 10)) > 0.9
    drifting = np.linalg.cholesky(0.9 ** abs(times[:, None] - times)) @ random.standard_normal(20)
    assert streak_correlation(errors(drifting)) is not None
    assert streak_correlation(errors(drifting, 0.9)) is None


@pytest.mark.slow
@pytest.mark.parametrize("correlation", [None, 0.8])
@pytest.mark.parametrize("sd", [1.0, np.array([0.99, 1.01])], ids=["stated", "fitted"])
def test_a_blip_is_named_and_noise_seldom_is(sd, correlation):
    random, times = np.random.default_rng(1), np.arange(24.0)
    root = np.linalg.cholesky((correlation or 0) ** abs(times[:, None] - times))

    def named(values):
        errors = Errors("normal", observations(time=times, value=values), np.zeros((24, 2)), sd, correlation)
        return surprising_rows(errors).tolist()

    assert sum(bool(named(root @ random.standard_normal(24))) for _ in range(400)) <= 10
    assert named(root @ random.standard_normal(24) - 12 * (times == 21)) == [21]
    assert named(8 * (-1) ** times) == []


def test_a_posterior_near_a_bound_is_told_from_one_piled_against_it():
    random, flat = np.random.default_rng(1), Distribution("uniform", 0, 100)
    prior = random.uniform(0, 100, 4000)
    assert piled_against(flat, prior, 100 - random.exponential(3, 4000)) == "high"
    assert piled_against(flat, prior, abs(random.normal(0, 10, 4000))) == "low"
    assert piled_against(flat, prior, random.normal(2, 0.4, 4000)) is None
    assert piled_against(flat, prior, random.lognormal(0, 0.7, 4000)) is None
    assert piled_against(flat, prior, random.uniform(0, 100, 4000)) is None
    assert is_unchanged(prior, random.uniform(0, 100, 1000))
    assert not is_unchanged(prior, random.uniform(0, 80, 1000))
    assert prior_tail(random.normal(size=4000), random.normal(3, 0.1, 4000)) == "high"
    assert prior_tail(random.normal(size=4000), random.normal(2, 0.1, 4000)) is None


def test_parameters_known_only_in_combination():
    random = np.random.default_rng(1)
    prior = dict(zip("abcdefg", random.lognormal(size=(7, 4000)), strict=True))
    prior["g"] = prior["f"] * random.lognormal(0, 0.05, 4000)
    a, c, noise = random.lognormal(0, 0.7, 4000), random.lognormal(0, 0.05, 4000), random.lognormal(0, 0.005, (2, 4000))
    # c and d are tied as closely as a and b, but each is well known; f and g were tied before any data.
    posterior = prior | {"a": a, "b": noise[0] ** 10 / a, "c": c, "d": noise[1] / c}
    assert combinations(prior, posterior) == {"a": ["b"], "b": ["a"]}
