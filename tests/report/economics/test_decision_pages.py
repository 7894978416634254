"""The figures and sentences on goals and costs, from one model of formulas."""

import pytest

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.experiment import analyze_experiment
from tbua.readers.model.file import load_model
from tbua.readers.study.file import build_experiment
from tbua.report.figures import draw_figure, figure_names
from tbua.report.text.symbols import as_plain
from tbua.report.topics import comparisons, control, economics
from tbua.report.view import ModelView

pytestmark = pytest.mark.slow

MODEL = """
parameters:
  price: 0
  cover: {value: 0, lever: raise, valid: [0, 20], label: Coverage}
  care: {value: 1, lever: lower, valid: [0, 20]}
  effect: {range: [0.5, 1.5], label: Effect}
  markup: {range: [0.9, 1.1], label: Markup}
outcomes:
  cost: {value: 100 + price*markup, unit: US$}
  dalys: {value: 50 - cover*effect - care, unit: DALYs, label: DALYs}
  fixed: {value: markup}
"""
OPTIONS = {"cheap": (10, 5), "middle": (40, 6), "dear": (60, 10), "poor": (70, 4)}


@pytest.fixture(scope="module")
def analyze(tmp_path_factory):
    def results(willingness=8, model=MODEL):
        path = tmp_path_factory.mktemp("model") / "model.yaml"
        path.write_text(model)
        settings = {
            "scenarios": {name: {"price": price, "cover": cover} for name, (price, cover) in OPTIONS.items()},
            "goals": {"low": {"condition": "dalys <= 44", "label": "At most 44 DALYs"}, "none": "dalys < 0"},
            "economics": {"cost": "cost", "health": "dalys", "willingness_to_pay": willingness},
            "grids": [["cover", "care"]],
        }
        sampling = {"samples": {"lhs": 1000, "sobol": 16}}
        experiment = build_experiment(load_model(path), name="m", settings=settings, sampling=sampling)
        return analyze_experiment(Ensemble(experiment, workers=1))

    return results


@pytest.fixture(scope="module")
def results(analyze):
    return analyze()


def said(topic, results):
    return " ".join(as_plain(finding.text) for finding in topic.TOPIC.findings(ModelView(results)))


def test_the_findings_give_the_choice_its_certainty_its_limits_and_what_to_measure(results):
    text = said(economics, results)
    assert "At 8 US$ per DALY averted, choose “cheap”: on average it lowers DALYs by 5.00 (95% range" in text
    assert f"best option in {results.tables['cost_effectiveness'].p_best[1]:.0%} of the draws" in text
    assert "choose the baseline up to 2 US$, “cheap” to 10, and “dear” above that" in text
    assert "Measure next: effect," in text


def test_where_nothing_is_worth_its_cost_the_baseline_stays(analyze):
    text = said(economics, analyze(willingness=0.5))
    assert "keep the baseline" in text
    assert "no further measurement could change the choice" in text


def test_without_uncertainty_no_sentence_speaks_of_draws(analyze):
    results = analyze(model=MODEL.replace("range: [0.5, 1.5]", "value: 1").replace("range: [0.9, 1.1]", "value: 1"))
    assert "draws" not in said(economics, results) + said(control, results)
    assert {"frontier", "plane"} & set(figure_names(results)) == {"frontier"}


def test_the_findings_give_a_goals_chance_with_the_chosen_option_and_advise_no_wrong_move(results):
    text = said(control, results)
    assert "0% at baseline, 50% with “cheap” (the option to choose) and 100% with “dear” (the highest)" in text
    assert "a 95% chance of meeting “low” needs coverage (cover) ≥ 9.0" in text
    assert "Not an option: raising care" in text
    assert "“none” (dalys < 0) is not met at baseline or in any scenario" in text
    assert "“dear” comes nearest, with a median of 39.0 where the goal needs 0." in text


def test_no_ruled_out_option_has_an_icer_and_an_unmoved_outcome_has_no_best(results):
    view = ModelView(results)
    icers = {row[0].text: row[3].text for row in next(economics.TOPIC.tables(view)).rows}
    assert (icers["poor"], icers["middle"], icers["dear"]) == ("dominated", "extendedly dominated", "10.0")
    table = next(table for table in comparisons.TOPIC.tables(view) if table.key == "comparisons")
    assert {row[5].text for row in table.rows if row[0].text == "fixed"} == {"no difference"}


@pytest.mark.parametrize(
    "name", ["plane", "frontier", "acceptability", "information", "goals", "goal_low", "goal_grid_cover_care_low"]
)
def test_no_text_of_a_figure_is_cut_or_overlaps(results, layout_faults, name):
    assert not layout_faults(draw_figure(results, name))


def test_the_chosen_option_is_put_in_words_and_no_other_is_called_best(results):
    assert "“cheap” raises price from 0 to 10 and raises coverage (cover) from 0 to 5." in said(economics, results)
    assert said(comparisons, results).startswith("For DALYs, costs aside, “dear” does most")
