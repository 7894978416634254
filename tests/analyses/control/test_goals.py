import numpy as np
import pytest
from scipy.stats import ks_2samp

from tbua.analyses.control.tables import control_tables

LEVELS = np.array([0.5, 0.8, 0.95])
DECAY = """
equations: {dx/dt: -(cure + other + k)*x}
initial: {x: 100}
parameters:
  cure: {value: 0.1, lever: raise}
  other: {value: 0.05, lever: lower, valid: [0, 1]}
  k: {range: [0, 0.1]}
  idle: {range: [0, 1]}
outcomes:
  last: {final: x}
  start: {value: 100 + 0*k}
"""
LINE = """
parameters:
  a: {range: [0, 1]}
  b: {range: [0, 1]}
  c: {value: 0, lever: raise}
outcomes:
  y: {value: a - c}
  z: {value: b}
  whole: {value: step(a - 0.5)}
"""


@pytest.mark.parametrize(
    ("condition", "chance"),
    [
        ("y < 0.3", 0.3),
        ("0.3 ≥ y", 0.3),
        ("0.2 < y <= 0.5", 0.3),
        ("y < 0.5 and z > 0.6", 0.2),
        ("y < 0.5 or z > 0.6", 0.7),
        ("(y < 0.2 or y > 0.8) and max(z, 0.1) < 0.5", 0.2),
        ("y < 0.2 or y > 0.8 and z < 0.5", 0.3),
        ("y <= 0.5*z", 0.25),
        ("whole <= 0", 0.5),
        ("whole < 0", 0),
        ("1e20 + 0*z > y", 1),
    ],
)
def test_the_probability_of_a_condition(model_of, ensemble_of, condition, chance):
    model = model_of(LINE.replace(", lever: raise", ""))
    row = control_tables(ensemble_of(model, lhs=4000, goals={"g": condition}))["goals"].iloc[0]
    assert row.probability == pytest.approx(chance, abs=0.012)
    assert row.ci_low <= chance <= row.ci_high


def test_a_formula_goal_has_exact_thresholds(model_of, ensemble_of, draws_of):
    ensemble = ensemble_of(model_of(LINE), goals={"g": "y <= 0.1"})
    needed = np.quantile(draws_of(ensemble)["a"], LEVELS, method="inverted_cdf") - 0.1
    assert control_tables(ensemble)["goal_thresholds"].value.tolist() == pytest.approx(needed, rel=1e-9)


@pytest.fixture
def decay(model_of, ensemble_of):
    def ensemble(goal, **settings):
        return ensemble_of(model_of(DECAY), goals={"g": goal}, **settings)

    return ensemble


@pytest.mark.slow
@pytest.mark.parametrize(
    ("goal", "scenarios", "acting"),
    [
        ("last <= 0.01*start", {}, 10),
        ({"condition": "last <= 0.01*start", "start": 4}, {}, 6),
        ({"condition": "last <= 0.01*start", "start": 4, "ramp": 2}, {}, 5),
        ("last <= 0.01*start", {"later": {"cure": {"to": 1, "start": 7}}}, 3),
    ],
)
def test_a_lever_moves_from_the_stated_date(decay, draws_of, goal, scenarios, acting):
    ensemble = decay(goal, scenarios=scenarios)
    tables, k = control_tables(ensemble), draws_of(ensemble)["k"][:200]
    # 10*(0.15 + k) + acting*(cure - 0.1) = log(100)
    needed = 0.1 + (np.log(100) - 10 * (0.15 + k)) / acting
    rows = tables["goal_thresholds"].query("lever == 'cure'")
    assert rows.value.tolist() == pytest.approx(np.quantile(needed, LEVELS, method="inverted_cdf"), rel=3e-5)
    exact = 0.1 + (np.log(100) - 10 * (0.15 + 0.1 * (1 - LEVELS))) / acting
    assert ((rows.ci_low < exact + 0.01) & (exact - 0.01 < rows.ci_high)).all()
    assert set(zip(rows.direction, rows.verdict, strict=True)) == {("at least", "option")}
    curve = tables["goal_curves"].query("lever == 'cure'")
    assert curve.probability.tolist() == pytest.approx([np.mean(needed <= value) for value in curve.value], abs=0.0051)


def test_a_goal_has_a_grid_and_a_lever_that_goes_the_wrong_way(decay, draws_of):
    ensemble = decay("last <= 1", grids=[["cure", "other"]])
    tables, k = control_tables(ensemble), draws_of(ensemble)["k"][:200]
    assert set(tables["goal_thresholds"].query("lever == 'other'").verdict) == {"wrong_way"}
    grid = tables["goal_grids"]
    rates = (grid.x + grid.y).to_numpy()
    assert grid.margin.tolist() == pytest.approx(1 - 100 * np.exp(-10 * (rates + 0.05)), rel=1e-5, abs=1e-5)
    assert grid.probability.tolist() == pytest.approx(
        (10 * (rates[:, None] + k) >= np.log(100)).mean(axis=1), abs=0.0051
    )


def test_the_separation_is_the_kolmogorov_smirnov_distance(model_of, ensemble_of, draws_of):
    ensemble = ensemble_of(model_of(LINE.replace(", lever: raise", "")), goals={"g": "y < 0.3", "never": "y < -1"})
    rows, draws = control_tables(ensemble)["goal_drivers"], draws_of(ensemble)
    met = draws["a"] < 0.3
    expected = [ks_2samp(draws[name][met], draws[name][~met]) for name in "ab"]
    assert rows.parameter.tolist() == ["a", "b"]
    assert rows.separation.tolist() == pytest.approx([test.statistic for test in expected])
    assert rows.p_value.tolist() == pytest.approx([test.pvalue for test in expected], abs=0.03)
    assert rows["rank"].isna().tolist() == [False, True]
    assert rows.median_met[0] == pytest.approx(0.15, abs=0.01)


def test_r0_is_the_default_goal_and_an_outcome_like_the_others(sis, ensemble_of):
    model = sis(contact="{range: [0.5, 2]}")
    control = control_tables(ensemble_of(model))
    default = control_tables(ensemble_of(model))["goals"].iloc[0]
    assert (default.goal, default.probability) == ("R0 < 1", control["control"].p_control[0])
    stated = control_tables(ensemble_of(model, goals={"g": "R0 < 1"}))
    assert stated["goal_thresholds"].value.tolist() == pytest.approx(control["thresholds"].value.tolist(), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lever", "outcomes", "verdict", "codes"),
    [
        ("true", "{}", "option", ""),
        ("raise", "{deaths: {cumulative: I}}", "option", ""),
        ("lower", "{}", "wrong_way", "wrong_way"),
        ("raise", "{deaths: {cumulative: cure^9*I}}", "harmful", "harmful(share=1)"),
        ("raise", "{x: {cumulative: cure^9*I}}", "harmful", "harmful(share=1)"),
        ("raise", "{deaths: {cumulative: cure^9*I, health: false}}", "option", ""),
    ],
)
def test_the_verdict_on_a_threshold(sis, ensemble_of, lever, outcomes, verdict, codes):
    model = sis(outcomes=outcomes, cure=f"{{value: 0.5, lever: {lever}}}")
    rows = control_tables(ensemble_of(model))["thresholds"]
    assert rows.value.tolist() == pytest.approx(1.5 + 2 * LEVELS, abs=0.01)
    assert set(zip(rows.verdict, rows.codes, strict=True)) == {(verdict, codes)}


@pytest.mark.parametrize(("lever", "value"), [("true", 0.9), ("lower", 0.9), ("raise", 1.5)])
def test_the_threshold_in_the_levers_direction_comes_first(sis, ensemble_of, lever, value):
    model = sis("1 - (u - 0.9)*(u - 1.5)", contact=1, cure=0.5, u=f"{{value: 1, valid: [0.5, 2], lever: {lever}}}")
    row = control_tables(ensemble_of(model))["thresholds"].iloc[0]
    assert (row.value, row.verdict) == (pytest.approx(value), "option")


@pytest.mark.parametrize(
    ("condition", "medians"), [("y <= 0.1", [-4, 0.5, 0.1]), ("y > 2", [-3, 0.5, 2]), ("2 < y", [-3, 0.5, 2])]
)
def test_a_goal_says_how_near_it_comes(model_of, ensemble_of, condition, medians):
    row = control_tables(ensemble_of(model_of(LINE.replace(", lever: raise", "")), goals={"g": condition}))[
        "goals"
    ].iloc[0]
    assert [row.margin, row.value, row.bound] == pytest.approx(medians, abs=0.01)
