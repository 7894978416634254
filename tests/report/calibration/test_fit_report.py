from dataclasses import replace

import numpy as np
import pytest

from tbua.analyses.calibration.fitting import fit, with_posterior
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.experiment import analyze_experiment
from tbua.readers.model.file import load_model
from tbua.readers.study.file import build_experiment
from tbua.report.answer import answer_of
from tbua.report.figures import draw_figure
from tbua.report.text.symbols import as_plain
from tbua.report.topics.calibration import TOPIC
from tbua.report.view import ModelView

pytestmark = pytest.mark.slow

MODEL = """
time_unit: year
equations:
  dX/dt: -k*X
initial: {X: 100}
parameters:
  k: {range: [0.05, 0.2]}
  a: {range: [0, 1]}
  b: {range: [0, 1]}
  c: {distribution: lognormal, meanlog: 0, sdlog: 0.1}
  idle: {range: [1, 2]}
outcomes:
  left: {final: X*idle*c}
"""
YEARS = np.arange(2000, 2010)
TARGETS = {
    "falling": {
        "quantity": "X",
        "data": {"time": YEARS, "value": 100 * np.exp(-0.3 * (YEARS - 2000))},
        "error": "lognormal",
        "sd": 0.1,
        "label": "<b>$x$ & more_",
    },
    "smooth": {
        "quantity": "c",
        "data": {"time": YEARS, "value": np.linspace(1.5, 1.7, 10)},
        "error": "normal",
        "sd": 0.1,
    },
    "sum": {"quantity": "a + b", "data": {"low": 0.98, "high": 1.02}, "error": "within"},
    "survey": {"quantity": "X/1000", "data": {"time": 2004, "value": 5, "trials": 100}, "error": "binomial"},
}


@pytest.fixture(scope="module")
def prior(tmp_path_factory):
    path = tmp_path_factory.mktemp("misfit") / "decay.yaml"
    path.write_text(MODEL)
    settings = {"start": 2000, "duration": 10, "calibrate": {"draws": 2000, "until": 2007, "targets": TARGETS}}
    return build_experiment(load_model(path), name="decay", settings=settings, sampling={"methods": ["prcc"]})


@pytest.fixture(scope="module")
def posterior(prior):
    return fit(prior)


@pytest.fixture(scope="module")
def results(prior, posterior):
    return analyze_experiment(Ensemble(with_posterior(prior, posterior)))


def alerts(results):
    return [as_plain(text) for text in TOPIC.alerts(ModelView(results))]


def test_a_bad_fit_is_never_quiet(results):
    unreached, tail = alerts(results)
    _, streaks, bound, _ = (as_plain(x.finding.text) for x in answer_of(ModelView(results)).direct)
    assert unreached.startswith("The model cannot reach the data on <b>$x$ & more_ (24.7 against an observed 12.2")
    assert streaks.startswith("The residuals of smooth run in streaks")
    assert "against the upper bound of k (0.2):" in bound
    assert tail.startswith("The data pull c outside")


def test_an_offset_and_a_year_that_the_model_cannot_follow_stand_above_the_answer(prior, layout_faults, words):
    blip = 1 - 0.3 * (YEARS == 2004) + 0.02 * np.sin(3 * YEARS)
    targets = {
        "level": {
            "quantity": "120*idle^0.01",
            "data": {"time": YEARS, "value": 180, "low": 113, "high": 264},
            "error": "lognormal",
            "correlation": 0.95,
            "until": 2005,
        },
        "notified": {"quantity": "c", "data": {"time": YEARS, "value": blip}, "error": "normal", "sd": 0.05},
    }
    settings = {"start": 2000, "duration": 10, "calibrate": {"draws": 500, "targets": targets}}
    model = prior.original_model or prior.model
    before = build_experiment(model, name="decay", settings=settings, sampling={"methods": ["prcc"]})
    results = analyze_experiment(Ensemble(with_posterior(before, fit(before))))
    *_, fitted, forecast, year = alerts(results)
    assert fitted.startswith("The fitted model lies 33% below the data on level (its own 95% range misses 6 of 6).")
    assert forecast.startswith("The forecast lies 33% below the data on level (its own 95% range misses 4 of 4).")
    assert year.startswith("The model cannot follow a sudden change in notified (0.97")
    assert " in 2004)." in year
    figure = draw_figure(results, "fit")
    assert not layout_faults(figure)
    assert "level: model 33% below" in words(figure)


def test_a_binomial_target_is_in_counts_in_the_table_and_in_shares_in_the_figure(results):
    (row,) = results.tables["fit"].query("target == 'survey'").itertuples()
    assert (row.observed, row.trials) == (5, 100)
    assert row.median == pytest.approx(10 * np.exp(-0.8), rel=0.01)
    assert row.predicted_q025 < row.median < row.predicted_q975
    panel = draw_figure(results, "fit").axes[-1]
    assert 0.05 < panel.get_ylim()[1] < 0.12


def test_the_table_of_observations_shows_intervals_and_trials(results):
    *_, table = TOPIC.tables(ModelView(results))
    assert [row[2].text for row in table.rows[-2:]] == ["0.98 to 1.02", "5 of 100"]


def test_the_first_finding_says_what_the_data_left_open(results):
    text, _, _, learnt, basis, apart, *_ = (as_plain(finding.text) for finding in TOPIC.findings(ModelView(results)))
    assert apart.startswith("No target depends on idle")
    assert text.startswith("The fitted model typically lies 42% above the data on <b>$x$ & more_, 10% below those on")
    assert "The fit of 4 parameters to 18 observations has 12 inside" in text
    assert "the nominal values are its most central draw" in basis
    assert "Of 4 observations set aside from 2008 on, the model's own 95% range holds 0 (0%), and 2 more" in text
    assert learnt == "The data informed k and c; they fix a and b only in combination."


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"log_evidences": (-9.0, -9.1, -9.0, -14.0)}, "disagree on the log evidence (from −14.0 to −9.0)"),
        ({"ess": dict.fromkeys("kabc", 150.0)}, "worth only 150 independent"),
        ({"r_hat": {"k": 1.0, "a": 1.012, "b": 1.0, "c": 1.0}}, "populations disagree about a (R-hat up to 1.012)"),
        ({"modes_are_weighed": False}, "their weights may be wrong"),
        ({"search_is_thorough": False}, "may have missed another"),
        ({"last_failed_share": 0.2}, "20% of the runs close to the posterior failed"),
    ],
)
def test_the_samplers_own_doubts_come_first(prior, posterior, changes, expected):
    assert expected in alerts(analyze_experiment(Ensemble(with_posterior(prior, replace(posterior, **changes)))))[0]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("fit", "<b>$x$ & more_: not reached"),
        ("posterior", "Nominal value"),
        ("ranking_change_left", "Under the priors"),
    ],
)
def test_the_figures_are_tidy(results, layout_faults, words, name, expected):
    figure = draw_figure(results, name)
    assert not layout_faults(figure)
    assert expected in words(figure)
