"""Weights and pooled results against closed forms. Each structure's `a` is normal, before a fit and after it."""

import numpy as np
import pytest
from scipy import optimize, stats

import tbua
from tbua.analyses.study.pooling import pool
from tbua.api.result import results_of
from tbua.model.rivals import Rivals
from tbua.report.findings import headlines
from tbua.stats.model_averaging import evidence_weights

pytestmark = pytest.mark.slow

MODEL = """\
parameters:
  a: {{distribution: normal, mean: {mean}, sd: {sd}}}
  dose: 0
outcomes:
  y: {{value: a, unit: {unit}}}
  gain: {{value: dose*a, higher_is_better: true}}
  cost: {{value: dose*1.4}}
"""
SETTINGS = {
    "methods": ["prcc"],
    "scenarios": {"treat": {"dose": 1}},
    "goals": {"high": "y > 1"},
    "economics": {"cost": "cost", "health": "gain", "willingness_to_pay": 1},
}
SEEN, ERROR = 1.5, 0.5
MEANS, SDS = np.array([0.0, 2.0]), np.array([1.0, 2.0])


@pytest.fixture(scope="module")
def analyzed(tmp_path_factory):
    def analyzed(mean, sd, unit="cases", **settings):
        file = tmp_path_factory.mktemp("model") / "model.yaml"
        file.write_text(MODEL.format(mean=mean, sd=sd, unit=unit))
        return tbua.analyze(tbua.load_model(file), **{"lhs": 200, **SETTINGS, **settings}, workers=1)

    return analyzed


@pytest.fixture(scope="module")
def priors(analyzed):
    return {"narrow": analyzed(0, 1, lhs=4000), "wide": analyzed(2, 2, lhs=10_000)}


def assert_is_mixture(found, weights, means, sds, tolerance):
    """Check every pooled table against the mixture of these normals."""
    mean, each = weights @ means, stats.norm(means, sds)
    between = weights @ (means - mean) ** 2
    variance = between + weights @ sds**2
    close = {"abs": tolerance}
    y = found.outcomes.set_index(["scenario", "outcome"]).loc["baseline", "y"]
    expected = [mean, variance**0.5, between / variance]
    assert y[["mean", "sd", "structure_share"]].tolist() == pytest.approx(expected, **close)
    for column, level in {"q025": 0.025, "median": 0.5, "q975": 0.975}.items():
        exact = optimize.brentq(lambda x, level=level: weights @ each.cdf(x) - level, -20, 20)
        assert y[column] == pytest.approx(exact, abs=3 * tolerance)
    assert found.goals.probability.tolist() == pytest.approx([weights @ each.sf(1)] * 2, **close)
    change = found.comparisons.set_index(["scenario", "outcome"]).loc["treat", "gain"]
    assert [change.mean_change, change.p_higher] == pytest.approx([mean, weights @ each.sf(0)], **close)

    treat, benefits = found.cost_effectiveness.set_index("scenario").loc["treat"], means - 1.4
    assert [treat.net_benefit, treat.p_best] == pytest.approx([mean - 1.4, weights @ each.sf(1.4)], **close)
    assert treat.chosen == (mean > 1.4)
    now = max(mean - 1.4, 0)
    perfect = weights @ (benefits * stats.norm.cdf(benefits / sds) + sds * stats.norm.pdf(benefits / sds)) - now
    assert found.acceptability.query("willingness_to_pay == 1").evpi.tolist() == pytest.approx([perfect] * 2, **close)
    (worth,) = found.information.itertuples()
    assert (worth.parameter, worth.evppi) == ("(structure)", pytest.approx(weights @ benefits.clip(0) - now, **close))
    assert found.model_weights.choice.tolist() == ["baseline", "treat"]
    assert found.model_weights.weight @ found.model_weights.loss == pytest.approx(worth.evppi)


@pytest.mark.parametrize(("given", "weights"), [("equal", [0.5, 0.5]), ([1, 9], [0.1, 0.9])])
def test_pooled_results_are_those_of_the_mixture_whatever_the_sample_sizes(priors, given, weights):
    found = tbua.compare(priors, weights=given, name="both")
    assert found.model_weights[["model", "comparison"]].to_numpy().tolist() == [["narrow", "both"], ["wide", "both"]]
    assert found.model_weights.weight.tolist() == pytest.approx(weights)
    assert set(found.outcomes.model) == {"both"}
    assert_is_mixture(found, np.array(weights), MEANS, SDS, 0.003)


def test_evidence_weights_are_the_posterior_probabilities(analyzed):
    def fitted(mean, sd, seen=SEEN):
        target = {"data": {"value": seen, "sd": ERROR}, "error": "normal"}
        return analyzed(mean, sd, lhs=4000, calibrate={"targets": {"y": target}})

    results = {"narrow": fitted(0, 1), "wide": fitted(2, 2)}
    found = tbua.compare(results, weights="evidence")
    evidences = stats.norm.pdf(SEEN, MEANS, np.hypot(SDS, ERROR))
    weights, variances = evidences / evidences.sum(), 1 / (SDS**-2 + ERROR**-2)
    assert found.model_weights.weight.tolist() == pytest.approx(weights, abs=0.01)
    assert_is_mixture(found, weights, variances * (MEANS / SDS**2 + SEEN / ERROR**2), variances**0.5, 0.02)
    with pytest.raises(tbua.TbuaError, match="their data differ"):
        tbua.compare({**results, "other": fitted(0, 1, seen=1.6)}, weights="evidence")


def test_weights_from_extreme_evidences_and_their_limits():
    weight, low, high = evidence_weights(np.array([-5000.0, -5001.0, -9000.0]), np.array([0.3, 0.4, 1.0]))
    assert weight == pytest.approx([1 / (1 + np.exp(-1)), 1 / (1 + np.exp(1)), 0])
    assert [low[0], high[0]] == pytest.approx(1 / (1 + np.exp([-0.5, -1.5])))


def test_the_findings_say_whether_the_choice_survives(priors, analyzed):
    text = " ".join(headlines(results_of(tbua.compare(priors))))
    assert "keep the baseline" in text
    assert "does not survive every structure: wide (weight 50%) would choose “treat”" in text
    assert "is worth 0.3," in text
    agreed = tbua.compare({"narrow": priors["narrow"], "low": analyzed(-1, 1)})
    assert "The choice survives: each structure" in " ".join(headlines(results_of(agreed)))
    assert agreed.information.evppi.tolist() == [0]
    assert "Pooled cost-effectiveness" in agreed._repr_html_()


def test_what_means_different_things_is_not_pooled(priors, analyzed):
    other = analyzed(2, 2, unit="deaths", scenarios={"treat": {"dose": 1}, "double": {"dose": 2}})
    found = tbua.compare({"narrow": priors["narrow"], "other": other})
    for table in (found.outcomes.query("outcome == 'y'"), found.goals):
        assert set(table.note) == {"not pooled: the entries give y different units"}
    assert found.outcomes.query("outcome == 'y'")["mean"].isna().all()
    assert found.cost_effectiveness.scenario.tolist() == ["baseline", "treat"]
    assert found.model_weights.choice.tolist() == ["baseline", "treat"]


def test_an_entry_without_results_gives_up_its_weight(priors):
    results = {x.description.name: x for x in results_of(tbua.compare(priors)).rivals}
    found = pool(Rivals("all", ("narrow", "lost", "wide"), (1, 4, 3)), results).tables
    assert found["model_weights"].weight.tolist() == pytest.approx([0.25, np.nan, 0.75], nan_ok=True)
    alone = pool(Rivals("all", ("narrow", "lost"), "equal"), results)
    assert alone.tables["outcomes"].empty
    assert headlines(alone) == ["Warning: lost cannot be fitted. Too few are left to pool."]
