"""Optimal mixes against closed forms and brute force."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import tbua

pytestmark = pytest.mark.slow

UNIFORM = {"a": {"range": [1, 3]}, "b": {"range": [0.5, 1.5]}, "price": {"range": [0.5, 1.5]}, "x": 0, "y": 0}
BOTH = {"x": [0, 4], "y": [0, 4]}


def analysed(function, optimise, parameters=UNIFORM, **settings):
    outcomes = list(function(**dict.fromkeys(parameters, 1.0)))
    model = tbua.from_function(function, parameters, outcomes, vectorized=True)
    return tbua.analyze(model, optimise=optimise, **{"lhs": 2000, "methods": ["prcc"], "workers": 1, **settings})


def roots(a, b, price, x, y):
    return {"health": a * np.sqrt(x) + b * np.sqrt(y), "cost": 7 + price * (x + y)}


def values(result, column="value"):
    return result.optimal_levers[column].to_numpy().reshape(-1, result.optimal_levers.lever.nunique())


@pytest.fixture(scope="module")
def budgets():
    problem = {"maximise": "health", "levers": BOTH, "budget": {"cost": "cost", "limits": [6, 1, 2.5, 20, -1]}}
    return analysed(roots, {"mix": problem}, economics={"cost": "cost", "health": "health", "willingness_to_pay": 1})


def test_each_budget_is_shared_as_lagrange_says_until_a_bound_binds(budgets):
    assert values(budgets) == pytest.approx(np.array([[0.8, 0.2], [2, 0.5], [4, 2], [4, 4]]), abs=0.003)
    found = budgets.optima[1:]
    exact = [np.sqrt(5), np.sqrt(12.5), 4 + np.sqrt(2), 6]
    assert found.objective.tolist() == pytest.approx(exact, rel=2e-4)
    assert found.extra_cost.tolist() == pytest.approx([1, 2.5, 6, 8], rel=2e-4)
    assert found.p_within.tolist() == pytest.approx([0.5, 0.5, 0.5, 1], abs=0.002)


def test_the_range_that_is_nearly_as_good(budgets):
    def loss(x):
        return 2 * np.sqrt(x) + np.sqrt(1 - x) - 0.99 * np.sqrt(5)

    low, high = brentq(loss, 0, 0.8), brentq(loss, 0.8, 1)
    assert values(budgets, "near_low")[0] == pytest.approx([low, 1 - high], abs=0.003)
    assert values(budgets, "near_high")[0] == pytest.approx([high, 1 - low], abs=0.003)


def test_an_impossible_budget_says_how_near_it_came(budgets):
    row = budgets.optima.iloc[0]
    assert (row.scenario, row.extra_cost, row.p_within) == ("", 0, 0) and np.isnan(row.objective)
    assert "the nearest is x = 0, y = 0" in row.note


def test_each_optimum_is_a_scenario_of_the_other_tables(budgets):
    found = budgets.optima[1:].set_index("scenario")
    assert list(found.index) == list(budgets.scenario_draws) == ["mix_1", "mix_2.5", "mix_6", "mix_20"]
    others = budgets.cost_effectiveness.set_index("scenario").loc[found.index]
    assert others.health.tolist() == pytest.approx(found.objective.tolist(), rel=1e-12)
    assert others.extra_cost.tolist() == pytest.approx(found.extra_cost.tolist(), rel=1e-12)


def test_the_figure_has_the_gain_and_each_lever(budgets):
    gain, x, _ = budgets.figure("mix_mix").axes
    assert gain.lines[0].get_ydata() == pytest.approx(budgets.optima.gain[1:])
    assert x.lines[0].get_ydata() == pytest.approx(values(budgets)[:, 0])


def test_a_budget_that_holds_with_a_probability():
    budget = {"cost": "cost", "limits": 2.6, "probability": 0.8}
    result = analysed(roots, {"mix": {"maximise": "change(health)", "levers": BOTH, "budget": budget}})
    assert values(result)[0] == pytest.approx([1.6, 0.4], abs=0.003)  # the price's 80th percentile is 1.3
    assert result.optima.p_within[0] == pytest.approx(0.8, abs=0.002)


def test_the_cheapest_mix_that_meets_a_goal_and_a_goal_that_none_meets():
    def output(a, b, price, x, y):
        return {"health": a * np.sqrt(x * y), "cost": price * (x + 4 * y)}

    problems = {name: {"minimise": "cost", "levers": BOTH, "goal": {name: 0.8}} for name in ("enough", "too_much")}
    result = analysed(output, problems, goals={"enough": "change(health) >= 1.4", "too_much": "health > 10"})
    assert values(result)[0] == pytest.approx([2, 0.5], abs=0.005)  # a's 20th percentile is 1.4
    assert result.optima.p_within.tolist() == pytest.approx([0.8, 0.25], abs=0.002)
    assert result.optima.scenario.tolist() == ["enough", ""]
    assert "met in 25.0% of the draws, short of 80.0%" in result.optima.note[1]
    assert result.goals.query("scenario == goal").probability.item() == result.optima.p_within[0]


def test_the_optimum_over_the_draws_is_not_the_nominal_one():
    def loss(a, b, price, x, y):
        return {"loss": (x - a**3) ** 2}

    problems = {
        name: {"minimise": "loss", "levers": {"x": [0, 20]}, "nominal": name == "at"} for name in ("over", "at")
    }
    assert values(analysed(loss, problems)).ravel() == pytest.approx([10, 8], abs=0.003)


@pytest.mark.parametrize("seed", range(2))
def test_the_deepest_of_several_wells_under_a_budget_is_that_of_brute_force(seed):
    random = np.random.default_rng(seed)
    centres, depths = random.uniform(0, 4, (6, 2)), random.uniform(1, 2, 6)

    def wells(x, y):
        loss = sum(-d * np.exp(-((x - u) ** 2 + (y - v) ** 2) / 0.4) for (u, v), d in zip(centres, depths, strict=True))
        return {"loss": loss, "cost": x + y**2 / 4}

    problem = {"minimise": "loss", "levers": BOTH, "budget": {"cost": "cost", "limits": [2, 4, 8]}}
    found = analysed(wells, {"mix": problem}, {"x": 0, "y": 0}).optima
    grid = wells(*np.meshgrid(*[np.linspace(0, 4, 401)] * 2))
    assert (found.extra_cost <= found.limit).all()
    assert (found.objective <= [grid["loss"][grid["cost"] <= limit].min() + 1e-6 for limit in found.limit]).all()


def test_a_mix_at_which_runs_fail_is_not_chosen():
    def cliff(a, b, price, x, y):
        return {"health": np.where(x > a, np.nan, x)}

    result = analysed(cliff, {"mix": {"maximise": "health", "levers": {"x": [0, 4]}}})
    assert 0.95 < values(result).item() < 1.03 and result.optima.objective[0] == pytest.approx(values(result).item())


def test_the_report_is_on_the_half_of_given_draws_that_the_search_did_not_see():
    draws, searched = pd.DataFrame({"a": np.random.default_rng(0).uniform(1, 3, 400)}), {}

    def loss(a, x):
        searched.setdefault(np.max(x), set()).update(np.ravel(a).tolist())
        return {"loss": (x - a) ** 2}

    problem = {"minimise": "loss", "levers": {"x": [0, 4]}}
    result = analysed(loss, {"mix": problem}, {"a": {"range": [1, 3]}, "x": 0}, draws=draws, lhs=400)
    best = values(result).item()
    seen = set().union(*(own for x, own in searched.items() if x not in (0, best))) & set(draws.a)
    unseen = draws.a[~draws.a.isin(seen)]
    assert result.optima.n[0] == len(unseen) == 200 and best == pytest.approx(np.mean(list(seen)), abs=1e-4)
    assert result.optima.objective[0] == pytest.approx(((best - unseen) ** 2).mean())


DECAY = """
compartments: [I]
equations: {dI/dt: "(k - x - y)*I"}
initial: {I: 1}
parameters: {k: {range: [0.1, 0.3]}, x: 0, y: 0}
outcomes: {burden: {cumulative: I}, cost: {cumulative: x^2 + 2*y^2}}
"""


def test_levers_that_ramp_up_late_in_each_strategy_on_any_number_of_cores(write):
    model = tbua.load_model(write("decay.yaml", DECAY))
    problem = {"minimise": "burden", "levers": {"x": [0, 1], "y": [0, 1]}, "start": 2, "ramp": 3, "strategies": "all"}
    problem["budget"] = {"cost": "cost", "limits": 0.36}
    one, two = (
        tbua.analyze(model, duration=10, lhs=200, methods=["prcc"], optimise={"mix": problem}, workers=workers)
        for workers in (1, 2)
    )
    assert one.optima.equals(two.optima) and one.optimal_levers.equals(two.optimal_levers)
    assert one.optima.scenario.tolist() == ["mix_x", "mix_y", "mix"]
    # A lever's square counts for 1 + 5 units of time.
    assert one.optimal_levers.value.tolist() == pytest.approx([0.06**0.5, 0.03**0.5, 0.2, 0.1], abs=1e-3)
    k = one.draws.k.to_numpy()

    def rates(t, state):
        return np.concatenate([(k - 0.3 * np.clip((t - 2) / 3, 0, 1)) * state[:200], state[:200]])

    burden = solve_ivp(rates, (0, 10), np.repeat([1.0, 0.0], 200), rtol=1e-9, atol=1e-12).y[200:, -1].mean()
    assert one.optima.objective[2] == pytest.approx(burden, rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"minimise": "cost"}, "one objective"),
        ({"levers": None}, "either `levers` or `controls`"),
        ({"levers": {"z": [0, 1]}}, "Unknown parameter `z`"),
        ({"levers": {"x": [1, 1]}}, "finite, and differ"),
        ({"levers": {"x": [-1, 1]}}, "outside what is `valid`"),
        ({"maximise": "health - x"}, "`x` is a parameter"),
        ({"maximise": "net_benefit"}, "needs `economics`"),
        ({"maximise": "change(health + cost)"}, "takes one outcome"),
        ({"goal": {"none": 0.5}}, "Unknown goal"),
        ({"budget": {"limits": 1}}, "has no `cost`"),
        ({"budget": {"cost": "cost", "limits": [1, 1]}}, "a number twice"),
        ({"budget": {"cost": "cost", "limits": 1, "probability": 80}}, "not between 0 and 1"),
        ({"budget": {"cost": "cost", "limits": [1, 2]}}, "`mix_2`, and that name is taken"),
        ({"start": 3}, "has no time"),
    ],
)
def test_a_bad_problem_is_refused(changes, message):
    with pytest.raises(tbua.TbuaError, match=message):
        analysed(roots, {"mix": {"maximise": "health", "levers": BOTH, **changes}}, scenarios={"mix_2": {"x": 1}})
