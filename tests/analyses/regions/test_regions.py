"""Boxes against known regions, goals that read changes, and scenarios that sweep."""

import numpy as np
import pytest

import tbua
from tbua.stats.boxes import find_box

UNIT = {name: {"range": [0, 1]} for name in "abcde"}


def analysed(**settings):
    def decision(a, b, c, d, e, on):
        inner = np.maximum(0.6 - a, abs(b - 0.4) - 0.2)
        return {"inner": inner, "hidden": np.sin(1e4 * a * b), "cost": 0.25 * on + 0 * a, "loss": 2 - on * c}

    parameters = UNIT | {"on": {"value": 0, "valid": [0, 4], "lever": True}}
    model = tbua.from_function(decision, parameters, ["inner", "hidden", "cost", "loss"], vectorized=True)
    economics = {"cost": "cost", "health": "loss", "willingness_to_pay": 1}
    settings = {"scenarios": {"act": {"on": 1}}, "economics": economics, **settings}
    return tbua.analyze(model, lhs=2000, methods=["prcc"], workers=1, **settings)


@pytest.fixture(scope="module")
def result():
    goals = {"box": "inner < 0", "noise": "hidden > 0", "averts": "change(loss) < -0.6", "pays": "net_benefit > 0"}
    return analysed(goals=goals)


@pytest.mark.slow
def test_the_box_of_a_goal_and_that_in_which_the_choice_loses(result):
    box = result.regions.query("question == 'box' and scenario == 'baseline'")
    assert box.parameter.tolist() == ["a", "b"] and box.side.tolist() == ["above", "between"]
    assert box[["low", "high"]].to_numpy() == pytest.approx(np.array([[0.6, 1], [0.2, 0.6]]), abs=0.01)
    assert box.coverage.min() > 0.97 and box.density.min() > 0.97 and box.n.tolist() == [1000, 1000]
    choice = result.regions.query("question == 'choice'")
    assert choice[["scenario", "parameter", "side"]].to_numpy().tolist() == [["act", "c", "below"]]
    assert choice.high.item() == pytest.approx(0.25, abs=0.005)


def test_there_is_no_box_in_noise_or_where_no_draw_meets_the_goal(result):
    assert result.regions.query("question == 'noise'").codes.tolist() == ["no_box", "no_box"]
    assert result.regions.query("question == 'pays'").codes.tolist() == ["one_sided(count=0,rows=2000)", ""]


def test_goals_read_changes_and_the_net_benefit(result):
    chances = result.goals.query("goal in ['averts', 'pays']").probability
    assert chances.tolist() == pytest.approx([0, 0, 0.4, 0.75], abs=0.001)
    needed = result.goal_thresholds.query("goal == 'averts' and probability == 0.5")
    assert needed.value.item() == pytest.approx(1.2, rel=0.03)


@pytest.mark.parametrize("seed", range(5))
def test_a_noisy_box_among_idle_inputs(seed):
    random = np.random.default_rng(seed)
    inputs = random.random((20, 2000))
    marked = ((inputs[3] < 0.5) & (inputs[7] > 0.4) & (inputs[11] > 0.3)) ^ (random.random(2000) < 0.05)
    box = find_box(inputs, marked, 2000)
    assert np.argwhere(np.isfinite(box)).tolist() == [[3, 1], [7, 0], [11, 0]]
    assert box[np.isfinite(box)] == pytest.approx([0.5, 0.4, 0.3], abs=0.02)


def test_a_scenario_sweeps_a_list_and_so_does_one_that_includes_it():
    scenarios = {"act": {"on": {"to": [0.5, 2]}}, "fix": {"c": ["c/2", "1"], "d": [0, 1]}, "both": ["act", "fix"]}
    draws = analysed(scenarios=scenarios, economics=None).scenario_draws
    assert list(draws)[:5] == ["act_0.5", "act_2", "fix_1", "fix_2", "both_0.5_1"]
    assert [draws[name].loss.mean() for name in draws] == pytest.approx([1.75, 1, 2, 2, 1.875, 1.5, 1.5, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ({"act": {"on": [1, 2], "c": [0, 0.5, 1]}}, "differ in length"),
        ({"act": {"on": [1, 2]}, "act_2": {"on": 3}}, "that name is taken"),
        ({"act": {"on": {"to": []}}}, "is empty"),
        ({"act": {"on": [1, 5]}}, "outside what is `valid`"),
    ],
)
def test_a_bad_sweep_is_refused(scenarios, message):
    with pytest.raises(tbua.TbuaError, match=message):
        analysed(scenarios=scenarios)


def test_one_run_cannot_sweep():
    model = tbua.from_function(lambda a: a, {"a": 1})
    with pytest.raises(tbua.TbuaError, match="list of values"):
        tbua.evaluate(model, scenario={"a": [1, 2]})
