"""Ranges and priors in doubt, against closed forms. benchmarks/robustness.py has brute force."""

import re

import numpy as np
import pytest
from scipy import stats

import tbua
from tbua.report.topics.robustness.findings import on_driver
from tbua.report.view import ModelView
from tbua.sampling.distributions import Distribution
from tbua.sampling.spreads import Spread

AROUND_1 = {"value": 1, "range": [0.75, 1.25]}
SIR = """
equations: {dS/dt: -beta*S*I, dI/dt: beta*S*I - gamma*I}
infected: [I]
new_infections: {I: beta*S*I}
disease_free: {S: 1}
initial: {S: 1, I: 0.001}
parameters: {beta: {value: 1.1, range: [0.9, 1.3]}, gamma: 1}
outcomes: {cases: {cumulative: beta*S*I}}
"""


def leads(result, outcome="y"):
    return result.robustness.query("outcome == @outcome").set_index("parameter")


def chance_of_leading(ratio, most):
    """The difference of two log-uniform factors' logs is triangular."""
    return 1 - (1 - np.log(ratio) / (2 * np.log(most))) ** 2 / 2


@pytest.mark.slow
@pytest.mark.parametrize(("most", "samples"), [(2, {}), (3, {}), (2, {"runs": 100})])
def test_p_leads_of_a_sum(most, samples):
    model = tbua.from_function(lambda a, b: 1.5 * a + b, dict.fromkeys("ab", AROUND_1), vectorized=True)
    found = leads(tbua.analyze(model, range_factor=most, **samples))
    assert found["p_leads"]["a"] == pytest.approx(chance_of_leading(1.5, most), abs=0.01)
    assert found["p_leads"].sum() == pytest.approx(1)
    assert found["p_leads_error"].isna().all() == bool(samples)
    assert found["lead_lost_at"]["a"] == pytest.approx(1 / 1.5, abs=0.01)
    assert np.isnan(found["lead_lost_at"]["b"])
    assert found["note"].str.contains("approximate").all() == bool(samples)


@pytest.mark.slow
def test_p_leads_of_a_square_follows_the_fourth_power_of_the_spread():
    around_0 = {"value": 0, "range": [-1, 1]}
    result = tbua.analyze(tbua.from_function(lambda a, b: 3 * a**2 + b, dict.fromkeys("ab", around_0), vectorized=True))
    # The variances are 0.8 f^4 and g^2 / 3, so `a` leads where 2 log f - log g exceeds this, in units of log 2.
    bound = -np.log2(2.4) / 2
    assert leads(result)["p_leads"]["a"] == pytest.approx(0.5 - bound / 4, abs=0.02)
    assert leads(result)["lead_lost_at"]["a"] == pytest.approx(2.4**-0.25, abs=0.01)
    assert re.search("leads in (about )?6[5-7]%", on_driver(ModelView(result._results), "y"))


@pytest.mark.slow
def test_symmetric_parameters_lead_alike_under_a_heavy_tail(tmp_path):
    rates = ", ".join(f"{name}: {{value: 0.5, range: [0, 1]}}" for name in "abc")
    (tmp_path / "m.yaml").write_text(f"parameters: {{{rates}}}\noutcomes: {{y: {{value: 1/(0.02 + a + b + c)}}}}\n")
    found = leads(tbua.analyze(tbua.load_model(tmp_path / "m.yaml"), lhs=200))
    assert found["p_leads"].tolist() == pytest.approx([1 / 3] * 3, abs=0.02)
    assert found["p_leads_error"].between(0.005, 0.035).all()


def test_a_spread_changes_on_its_own_scale_and_within_valid():
    u = np.linspace(0.01, 0.99, 9)
    lognormal = Spread(Distribution("lognormal", 0, np.inf, (1.0, 0.5)), (0, np.inf))
    assert lognormal.quantile(u, 2) == pytest.approx(stats.lognorm(1, scale=np.e).ppf(u))
    assert Spread(Distribution("uniform", 0.5, 0.9), (0, 1)).quantile(u, 2) == pytest.approx(0.3 + 0.7 * u)
    x = lognormal.quantile(u, 1)
    ratios = stats.lognorm(0.25, scale=np.e).pdf(x) / stats.lognorm(0.5, scale=np.e).pdf(x)
    assert lognormal.weights(x, 0.5) == pytest.approx(ratios / 2, rel=1e-3)


@pytest.mark.parametrize("value", [0.5, 11, "wide"])
def test_a_bad_range_factor_is_refused(value):
    with pytest.raises(tbua.TbuaError, match="range_factor"):
        tbua.analyze(tbua.from_function(lambda a: a, {"a": AROUND_1}), range_factor=value)


@pytest.mark.slow
def test_the_chance_of_control_and_the_best_scenario(tmp_path):
    (tmp_path / "sir.yaml").write_text(SIR)
    scenarios = {"share": {"beta": "0.9*beta"}, "amount": {"beta": "beta - 0.1"}}
    result = tbua.analyze(tbua.load_model(tmp_path / "sir.yaml"), duration=5, lhs=200, scenarios=scenarios)
    table = result.robustness_scenarios.set_index(["measure", "outcome", "scenario"])
    exact = 0.5 - 0.25 / 2 ** np.array([-0.9, 0, 0.9])
    assert table.loc[("p_control", "R0", "baseline"), ["q05", "median", "q95"]].tolist() == pytest.approx(
        exact, abs=0.02
    )
    # A tenth of beta is the larger cut where beta is above 1.
    assert table.loc[("p_best", "cases", "share"), ["median", "p_leads"]].tolist() == pytest.approx([0.75, 1], abs=0.02)


@pytest.mark.slow
def test_priors_are_reweighted_as_in_a_conjugate_fit(tmp_path):
    normal = "{distribution: normal, mean: 0, sd: 1}"
    parameters = f"parameters: {{a: {normal}, b: {normal}, c: {{value: 0, range: [-1, 1]}}}}"
    (tmp_path / "m.yaml").write_text(parameters + "\noutcomes: {y: {value: a + 0.6*b + c/9}}\n")
    target = {"quantity": "a", "error": "normal", "sd": 1, "data": {"value": 1}}
    result = tbua.analyze(tbua.load_model(tmp_path / "m.yaml"), calibrate={"targets": {"seen": target}})
    table = result.robustness_priors.set_index(["parameter", "factor"])
    # With a prior's variance v, the posterior's mean and variance are both v / (1 + v).
    assert table["median"]["a"].tolist() == pytest.approx([0.2, 0.8], abs=0.08)
    assert table["leader"]["a"].tolist() == ["b", "a"]
    assert "refit" in table["note"]["c", 2.0]
    assert 0.5 < leads(result)["p_leads"]["a"] < 1
