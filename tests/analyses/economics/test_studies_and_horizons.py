"""The value of sample information against closed forms, and the choice at other horizons."""

import numpy as np
import pytest
from scipy import stats

import tbua
from tbua.report.findings import headlines

ECONOMICS = {"cost": "cost", "health": "loss", "willingness_to_pay": 1}


def valued(effect, studies, worth="effect", lhs=4000):
    def decision(effect, other, on):
        return {
            "cost": on * other,
            "loss": -on * (effect if worth == "effect" else 1000 * effect - 300),
            "seen": effect,
        }

    parameters = {"effect": effect, "other": {"range": [-50, 50]}, "on": 0}
    model = tbua.from_function(decision, parameters, ["cost", "loss", "seen"], vectorized=True)
    settings = {"lhs": lhs, "methods": ["prcc"], "workers": 1, "scenarios": {"act": {"on": 1}}}
    return tbua.analyze(model, economics={**ECONOMICS, "studies": studies}, **settings)


def test_a_normal_study_has_the_closed_form_less_its_cost():
    trial = {"quantity": "effect", "error": "normal", "sd": 8000, "sizes": [16, 100], "cost": 100, "unit_cost": 2}
    clustered = {"quantity": "-change(loss)", "scenario": "act", "error": "normal", "sd": 8000, "sizes": 48}
    studies = {"trial": trial, "clustered": clustered | {"design_effect": 3}, "idle": trial | {"quantity": "other"}}
    result = valued({"distribution": "normal", "mean": 1000, "sd": 2000, "valid": ["-inf", "inf"]}, studies)
    found, exact = result.sample_information, np.array([199.6412, 345.7131, 199.6412, 0, 0])
    assert found.evsi.to_numpy() == pytest.approx(exact, rel=0.005)
    assert ((found.ci_low <= exact) & (exact <= found.ci_high)).all()
    assert (found.evsi - found.net_value).tolist() == pytest.approx([132, 300, 0, 132, 300])
    assert found.p_switch[0] == pytest.approx(stats.norm.cdf(-1000 / np.sqrt(2e6)), abs=0.005)
    assert result.figure("studies").axes[0].lines[0].get_ydata() == pytest.approx(found.evsi[:2])


@pytest.mark.slow
def test_a_survey_has_the_beta_binomial_value_and_a_count_the_gamma_poisson():
    survey = {"quantity": "seen", "error": "binomial", "sizes": [5, 200]}
    studies = {"survey": survey, "percent": survey | {"quantity": "100*seen"}}
    found = valued({"distribution": "beta", "shape": [2, 4]}, studies, "share").sample_information
    for size, evsi in zip([5, 200], found.evsi, strict=False):
        count = np.arange(size + 1)
        gains = np.maximum(1000 * (2 + count) / (6 + size) - 300, 0)
        assert evsi == pytest.approx(stats.betabinom.pmf(count, size, 2, 4) @ gains - 100 / 3, rel=0.02)
    assert found.evsi[2:].isna().all() and "needs a share from 0 to 1" in found.note[2]

    studies = {"count": survey | {"error": "poisson", "sizes": 10}}
    found = valued({"distribution": "gamma", "mean": 1 / 3, "sd": 2**0.5 / 6}, studies, "share").sample_information
    gains = np.maximum(1000 * (2 + np.arange(200)) / 16 - 300, 0)
    assert found.evsi[0] == pytest.approx(stats.nbinom.pmf(np.arange(200), 2, 6 / 16) @ gains - 100 / 3, rel=0.02)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"error": "normal"}, "has `sd` if its error is `normal`"),
        ({"sizes": [0]}, "outside the limits"),
        ({"quantity": "change(loss)"}, "the baseline has none"),
        ({"scenario": "acts"}, "Unknown scenario"),
        ({"quantity": "sen"}, "seen"),
    ],
)
def test_a_bad_study_is_refused(changes, message):
    with pytest.raises(tbua.TbuaError, match=message):
        valued({"range": [0, 1]}, {"survey": {"quantity": "seen", "error": "binomial", "sizes": 5, **changes}})


SLOW_GAIN = """
time_unit: year
compartments: [X]
equations: {dX/dt: -effort*speed}
initial: {X: 100}
parameters: {speed: {range: [0.9, 1.1]}, effort: 0}
outcomes:
  loss: {cumulative: X, from: 2025, to: 2035}
  running: {cumulative: 8*effort, from: 2025, to: 2035}
  cost: {value: 1*running}
"""


@pytest.mark.slow
def test_a_longer_horizon_reverses_the_choice_and_the_findings_say_so(write):
    model = tbua.load_model(write("slow.yaml", SLOW_GAIN))
    settings = {"start": 2020, "duration": 16, "lhs": 100, "methods": ["prcc"]}
    settings["scenarios"] = {"act": {"effort": {"to": 1, "start": 2025}}}
    result = tbua.analyze(model, economics=ECONOMICS, **settings)
    found = result.horizons.query("scenario == 'act'")
    years = np.array([5, 10, 15, 25])
    assert found.horizon.tolist() == (2025 + years).tolist() and found.chosen.tolist() == [False, False, False, True]
    assert found.net_benefit.to_numpy() == pytest.approx(result.draws.speed.mean() * years**2 / 2 - 8 * years, rel=1e-4)
    assert any("counting to 2035: counted to 2050, “act” is better" in line for line in headlines(result._results))
    assert tbua.analyze(model, economics=ECONOMICS | {"horizons": []}, **settings).horizons.empty
    with pytest.raises(tbua.TbuaError, match="not after 2025"):
        tbua.analyze(model, economics=ECONOMICS | {"horizons": 25}, **settings)
