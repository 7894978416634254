import math

import numpy as np
import pytest
from scipy import stats

from tbua.analyses.calibration.fitting import fit, fitted_parameters, with_posterior
from tbua.calibration.smc.evidence import pooled
from tbua.calibration.storage import load_posterior, save_posterior
from tbua.readers.model.file import load_model
from tbua.readers.study.file import build_experiment

pytestmark = pytest.mark.slow

DECAY = """
equations:
  dX/dt: -k*X
  dY/dt: -unseen*Y
initial: {X: 100, Y: 1}
parameters:
  k: {range: [0.05, 1]}
  unseen: {range: [1, 2]}
  a: {range: [0, 1]}
  b: {range: [0, 1]}
outcomes:
  left: {final: X}
  root: {value: sqrt(a - 0.25)}
"""
TIMES, COUNTS = np.array([2000, 2001, 2003, 2004]), np.array([24, 21, 9, 11])
GRID = np.linspace(0.05, 1, 20_001)[:, None]
LEFT = 100 * np.exp(-GRID * (TIMES - 2000))
LOST = LEFT * (1 - np.exp(-GRID))  # in the year from each time


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    path = tmp_path_factory.mktemp("decay") / "decay.yaml"
    path.write_text(DECAY)
    model = load_model(path)

    def build(targets, seed=1, draws=2000, **settings):
        settings = {"start": 2000, "duration": 5, "calibrate": {"targets": targets, "draws": draws}, **settings}
        return build_experiment(model, name="decay", settings=settings, sampling={"seed": seed})

    return build


def yearly(error, **keys):
    return {"quantity": "k*X", "over": 1, "data": {"time": TIMES, "value": COUNTS}, "error": error, **keys}


def correlated_log_density():
    covariance = 0.09 * 0.7 ** abs(TIMES[:, None] - TIMES)
    return stats.multivariate_normal(cov=covariance).logpdf(np.log(COUNTS / LOST))[:, None] - np.log(COUNTS).sum()


SURVEY = {"quantity": "X/100", "data": {"time": 2003, "value": 12, "trials": 30}, "error": "binomial"}
INTERVAL = {"quantity": "X", "data": {"time": 2003, "value": 40, "low": 25, "high": 64}}
CASES = {
    "normal": (yearly("normal", sd=4), stats.norm.logpdf(COUNTS, LOST, 4)),
    "lognormal": (yearly("lognormal", sd=0.3), stats.lognorm.logpdf(COUNTS, 0.3, scale=LOST)),
    "correlated": (yearly("lognormal", sd=0.3, correlation=0.7), correlated_log_density()),
    "poisson": (yearly("poisson"), stats.poisson.logpmf(COUNTS, LOST)),
    "negative_binomial": (yearly("negative_binomial", size=5), stats.nbinom.logpmf(COUNTS, 5, 5 / (5 + LOST))),
    "binomial": (SURVEY, stats.binom.logpmf(12, 30, LEFT[:, 2:3] / 100)),
    "interval": (
        {**INTERVAL, "error": "lognormal"},
        stats.lognorm.logpdf(40, math.log(64 / 25) / 3.92, scale=LEFT[:, 2:3]),
    ),
    "within": ({**INTERVAL, "error": "within"}, np.where(abs(LEFT[:, 2:3] - 44.5) <= 19.5, 0, -np.inf)),
    "outcome": (
        {"quantity": "left", "data": 20, "error": "normal", "sd": 5},
        stats.norm.logpdf(20, 100 * np.exp(-5 * GRID), 5),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_each_error_model_against_quadrature(experiment, case):
    target, log_densities = CASES[case]
    posterior, likelihood = fit(experiment({"seen": target})), np.exp(log_densities.sum(axis=1))
    assert list(posterior.draws) == ["k"]
    cumulative = np.cumsum(likelihood) / likelihood.sum()
    assert stats.kstest(posterior.draws["k"], lambda k: np.interp(k, GRID[:, 0], cumulative)).pvalue > 0.001
    assert pooled(np.array(posterior.log_evidences))[0] == pytest.approx(math.log(likelihood.mean()), abs=0.05)
    best = (0.149 + 0.462) / 2 if case == "within" else GRID[likelihood.argmax(), 0]
    assert posterior.best["k"] == pytest.approx(best, abs=0.015 if case == "within" else 1e-4)


def test_an_errors_own_parameter_is_fitted(experiment):
    values = np.array([0.2, 0.9, 0.4, 0.55, 0.7, 0.1])
    target = {"quantity": "0.5", "data": {"value": values}, "error": "normal", "sd": "s"}
    prior = {"s": {"distribution": "loguniform", "range": [0.001, 100]}}
    draws = fit(experiment({"seen": target}, parameters=prior)).draws["s"]
    assert stats.kstest(((values - 0.5) ** 2).sum() / draws**2, stats.chi2(6).cdf).pvalue > 0.001


def test_a_correlated_prior_carries_the_data_to_a_partner(experiment):
    normal = {"distribution": "normal", "mean": 0, "sd": 1, "valid": ["-inf", "inf"]}
    settings = {"parameters": {"a": normal, "b": normal}, "correlations": [["a", "b", 6 / math.pi * math.asin(0.4)]]}
    draws = fit(experiment({"a": {"data": 1, "error": "normal", "sd": 1}}, draws=4000, **settings)).draws
    assert list(draws) == ["a", "b"]
    assert [draws["a"].mean(), draws["b"].mean()] == pytest.approx([0.5, 0.4], abs=0.04)
    assert np.cov(draws["a"], draws["b"]) == pytest.approx(np.array([[0.5, 0.4], [0.4, 0.68]]), abs=0.04)


def test_dirichlet_shares_are_conjugate_to_a_count(experiment):
    target = {"data": {"value": 30, "trials": 40}, "error": "binomial"}
    draws = fit(experiment({"a": target}, shares=[{"a": 2, "b": 3, "k": 1}])).draws
    assert sum(draws.values()) == pytest.approx(1)
    assert stats.kstest(draws["a"], stats.beta(32, 14).cdf).pvalue > 0.001


def test_a_constraint_holds_and_is_part_of_the_prior(experiment):
    posterior = fit(experiment({"a": {"data": {"value": 3, "trials": 4}, "error": "binomial"}}, constraints=["b < a"]))
    assert (posterior.draws["b"] < posterior.draws["a"]).all()
    assert stats.kstest(posterior.draws["a"], stats.beta(5, 2).cdf).pvalue > 0.001
    assert pooled(np.array(posterior.log_evidences))[0] == pytest.approx(math.log(8 / 30), abs=0.05)


def test_the_maximum_of_the_likelihood_keeps_to_intervals_and_constraints(experiment):
    """The data point to (0.8, 0.6), and the nearest point with a + b of at most 1 is (0.6, 0.4)."""
    targets = {name: {"data": x, "error": "normal", "sd": 0.1} for name, x in {"a": 0.8, "b": 0.6}.items()}
    bound = {"quantity": "a + b", "data": {"high": 1}, "error": "within"}
    for built in (experiment({**targets, "sum": bound}), experiment(targets, constraints=["a + b <= 1"])):
        best = fit(built).best
        assert best == pytest.approx({"a": 0.6, "b": 0.4}, abs=0.003)
        assert best["a"] + best["b"] <= 1


def test_failed_runs_have_no_likelihood_and_are_counted(experiment):
    posterior = fit(experiment({"root": {"data": 0, "error": "normal", "sd": 1}}))
    assert posterior.draws["a"].min() >= 0.25
    ((reason, count),) = posterior.failures.items()
    assert reason.startswith("not a number")
    assert 500 < count < posterior.runs


def test_r0_and_the_effective_reproduction_number_are_targets(sir):
    """At the start, 99% are susceptible: so both targets measure R0 = beta/0.52, whose prior is flat."""
    targets = {
        "R0": {"data": {"value": 4, "sd": 0.1}, "error": "normal"},
        "now": {"quantity": "Re/0.99", "data": {"time": 0, "value": 3.8, "sd": 0.1}, "error": "normal"},
    }
    settings = {"duration": 1, "parameters": {"gamma": 0.5}, "calibrate": {"targets": targets, "draws": 2000}}
    draws = fit(build_experiment(sir(), name="sir", settings=settings, sampling={})).draws
    assert stats.kstest(draws["beta"] / 0.52, stats.norm(3.9, 0.1 / math.sqrt(2)).cdf).pvalue > 0.001


def test_only_the_seed_changes_the_draws(experiment, tmp_path):
    def stored(name, workers=1, **settings):
        save_posterior(fit(experiment({name: yearly("poisson")}, **settings), workers=workers), tmp_path / "fit.zip")
        return (tmp_path / "fit.zip").read_bytes()

    first = stored("seen", draws=10_000)
    assert stored("renamed", workers=2, draws=10_000, scenarios={"faster": {"k": "2*k"}}, duration=9) == first
    assert stored("seen", seed=2, draws=10_000) != first


def test_the_posterior_replaces_the_priors(experiment, tmp_path):
    before = experiment({"seen": yearly("poisson")}, draws=101)
    save_posterior(posterior := fit(before), tmp_path / "fit.zip")
    after = with_posterior(before, load_posterior(tmp_path / "fit.zip"))
    assert after.sampling.lhs == 101
    assert after.model.nominal == before.model.nominal | posterior.central
    assert posterior.central["k"] in posterior.draws["k"]
    assert (posterior.draws["k"] < posterior.central["k"]).mean() == pytest.approx(0.5, abs=0.03)
    assert after.model.parameters["unseen"] == before.model.parameters["unseen"]


def test_intervals_that_exclude_every_draw_are_named(experiment, refused):
    targets = {
        "loose": {"quantity": "X", "data": {"time": 2001, "low": 1, "high": 90}, "error": "within"},
        "early": {"quantity": "X", "data": {"time": 2001, "low": 40, "high": 45}, "error": "within"},
        "late": {"quantity": "X", "data": {"time": 2004, "low": 60}, "error": "within"},
    }
    message = refused(fit, experiment(targets))
    assert "`late` excludes 92%, `early` excludes 88%, `loose` excludes 6%" in message
    assert "at 2004 (wanted: 60 to inf)" in message


def test_fits_that_cannot_start_say_why(experiment, refused):
    impossible = {"share": {**SURVEY, "quantity": "X + 1"}, "fine": yearly("poisson")}
    assert "`share` are impossible in 100%" in refused(fit, experiment(impossible, draws=100))
    failing = {"seen": {"quantity": "sqrt(-1 - a)", "data": 1, "error": "poisson"}}
    assert "100% of the runs fail: not a number" in refused(fit, experiment(failing))
    fixed = experiment({"seen": yearly("poisson")}, parameters={"k": {"distribution": "fixed", "value": 1}})
    assert "nothing to fit" in refused(fitted_parameters, fixed)
