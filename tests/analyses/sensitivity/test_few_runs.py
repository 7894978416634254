import json
import time

import numpy as np
import pandas as pd
import pytest

import tbua

pytestmark = pytest.mark.slow

CIRCLE = {"range": [-np.pi, np.pi]}
ISHIGAMI = {"sobol_first": [0.313905, 0.442411, 0, 0], "sobol_total": [0.557589, 0.442411, 0.243684, 0]}
NORMAL = {"distribution": "normal", "mean": 0, "sd": 1}


def ishigami(a, b, c, idle):
    return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2


def check(table, exact, widest):
    for method, values in exact.items():
        rows = table[table.method == method]
        assert ((rows.ci_low - 1e-6 <= values) & (values <= rows.ci_high + 1e-6)).all(), rows
        assert (rows.ci_high - rows.ci_low).max() < widest


def test_a_function_is_run_no_more_than_runs_times_and_gets_its_indices():
    calls = []

    def counted(**values):
        calls.append(values)
        return ishigami(**values)

    model = tbua.from_function(counted, dict.fromkeys(["a", "b", "c", "idle"], CIRCLE))
    table = tbua.analyze(model, runs=250, workers=1).indices
    assert 240 < len(calls) <= 250
    check(table, ISHIGAMI, 0.005)
    total = table[table.method == "sobol_total"]
    assert total["rank"].fillna(0).tolist() == [1, 2, 3, 0]
    assert total.codes.str.contains("emulated").all()


def test_a_product_of_lognormals_is_emulated_on_another_scale_with_its_groups():
    lognormal = {"distribution": "lognormal", "meanlog": 0, "sdlog": 0.3}
    model = tbua.from_function(lambda a, b, c: a * b**2 / c, dict.fromkeys("abc", lognormal))
    table = tbua.analyze(model, runs=100, groups={"both": ["a", "c"]}, workers=1).indices
    parts = np.expm1(0.09 * np.array([1, 4, 1, 2])) / np.expm1(0.54)
    check(table, {"sobol_first": parts[:3], "sobol_group_first": parts[3:], "sobol_group_total": 1 - parts[1:2]}, 0.15)
    assert table.query("method == 'sobol_total'").note.str.contains("on the (?:log|Box-Cox) scale").all()
    assert set(table.query("method == 'elasticity'").codes) == {"over_budget(needed=37)"}


@pytest.mark.slow
def test_a_large_model_is_emulated_unless_the_study_states_a_size(tmp_path):
    rates = {f"k{i}": {"value": 0.1, "range": [0, 1 / (1 + i)]} for i in range(24)}
    model = {
        "equations": {f"dX{i}/dt": f"k{i % 24}*X{i}" for i in range(40)},
        "initial": {f"X{i}": 1 for i in range(40)},
        "parameters": rates,
        "outcomes": {"y": {"final": "*".join(f"X{i}" for i in range(24))}},
    }
    (tmp_path / "m.yaml").write_text(json.dumps(model))
    model, widths = tbua.load_model(tmp_path / "m.yaml"), 1 / np.arange(1, 25)
    result = tbua.analyze(model, duration=1, lhs=2_000, range_factor=1)
    # Of a product of independent factors exp(k), by each one's mean square over its squared mean.
    ratios = widths / 2 / np.tanh(widths / 2)
    total = result.indices.query("method == 'sobol_total'")
    assert total.estimate.tolist() == pytest.approx((1 - 1 / ratios) / (1 - 1 / ratios.prod()), abs=0.005)
    assert total.codes[:3].str.contains("emulated").all()
    stated = tbua.analyze(model, duration=1, lhs=2_000, sobol=16, range_factor=1, methods=["sobol"])
    assert not stated.indices.codes.str.contains("emulated").any()


@pytest.mark.slow
def test_a_slow_function_gets_a_bound_on_its_runs_and_says_how_to_repeat_it():
    calls = []

    def slow_at_first(a, b):
        calls.append(time.sleep(0 if calls else 0.6))
        return 2 * a + b

    model = tbua.from_function(slow_at_first, dict.fromkeys("ab", CIRCLE))
    with pytest.warns(UserWarning, match="emulator|will be run") as warned:
        table = tbua.analyze(model, workers=1).indices
    assert "runs=1000" in str(warned[0].message)
    assert len(calls) <= 1_000
    check(table, {"sobol_total": [0.8, 0.2]}, 0.005)


def test_dependent_parameters_get_the_regression_within_the_same_bound():
    calls = []

    def total(a, b):
        calls.append(a)
        return a + b

    model = tbua.from_function(total, dict.fromkeys("ab", NORMAL))
    table = tbua.analyze(model, runs=800, correlations=[["a", "b", 6 / np.pi * np.arcsin(0.25)]], workers=1).indices
    assert len(calls) <= 800
    check(table, {"sobol_first": [0.75, 0.75], "sobol_total": [0.25, 0.25], "own_effect": [3**-0.5] * 2}, 0.2)


def test_nobody_is_ranked_first_where_given_draws_have_no_estimate():
    model = tbua.from_function(lambda a, b: np.sin(9_000 * a) + b / 9, dict.fromkeys("ab", NORMAL), vectorized=True)
    draws = pd.DataFrame({"a": np.random.default_rng(0).random(300)})
    total = tbua.analyze(model, draws=draws, sobol=256, methods=["sobol"]).indices.query("method == 'sobol_total'")
    assert total.estimate.isna().tolist() == [True, False]
    assert total["rank"].isna().all()


def test_only_an_outcome_that_a_scenario_leaves_alone_has_the_baselines_indices():
    parameters = {"a": NORMAL, "b": NORMAL, "c": 2}
    model = tbua.from_function(lambda a, b, c: {"y": a + c * b, "z": 3 * a + b}, parameters, ["y", "z"], True)
    table = tbua.analyze(model, runs=100, scenarios={"half": {"c": 1}}, range_factor=1, workers=1).indices
    shares = {("baseline", "y"): 0.2, ("half", "y"): 0.5, ("baseline", "z"): 0.9, ("half", "z"): 0.9}
    total = table.query("method == 'sobol_total' and parameter == 'a'").set_index(["scenario", "outcome"]).estimate
    assert total[list(shares)].tolist() == pytest.approx(list(shares.values()), abs=0.005)
    assert total["half", "z"] == total["baseline", "z"]


@pytest.mark.parametrize("settings", [{"lhs": 100}, {"sobol": "auto"}, {"methods": ["morris"]}])
def test_other_sizes_and_designs_are_refused_beside_runs(settings):
    with pytest.raises(tbua.TbuaError, match="or `runs`"):
        tbua.analyze(tbua.from_function(lambda a: a, {"a": NORMAL}), runs=100, **settings)


def test_any_table_of_runs_has_sobol_indices():
    runs = pd.DataFrame(np.random.default_rng(1).uniform(-np.pi, np.pi, (2_000, 4)), columns=["a", "b", "c", "idle"])
    check(tbua.analyze_runs(runs.assign(y=ishigami(**runs)), "y", methods=["sobol"]), ISHIGAMI, 0.1)
