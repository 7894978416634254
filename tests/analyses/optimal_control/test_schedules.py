"""Optimal controls against published values and closed forms."""

import math
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import tbua
from tbua.report.answer import answer_of
from tbua.report.formats.manuscript import write_manuscript
from tbua.report.text.symbols import as_plain
from tbua.report.view import ModelView

pytestmark = pytest.mark.slow

TWO_STRAINS = Path(__file__).parents[2] / "data" / "two_strain_tb.yaml"
# x' = u. With the cost of x² + u² up to 1, the least is tanh(1), and u = -sinh(1 - t)/cosh(1).
REGULATOR = """
equations: {dx/dt: -b*u}
initial: {x: 1}
parameters: {u: {value: 0, valid: [-5, 5]}, b: 1}
outcomes:
  J: {cumulative: x^2 + u^2}
  effort: {cumulative: u^2}
  left: {final: x}
  highest: {peak: x}
  last_push: {final: u*x}
  doubled: {value: J*u}
"""


@pytest.fixture
def solve(tmp_path):
    def run(text, problem, duration=1, **settings):
        (tmp_path / "m.yaml").write_text(text)
        model = tbua.load_model(tmp_path / "m.yaml")
        return tbua.analyze(
            model, duration=duration, methods=["prcc"], optimise={"best": problem}, **{"lhs": 50} | settings
        )

    return run


def path(result, lever, times, column="value", levers=None):
    rows = result.optimal_levers.query("lever == @lever")
    rows = rows[rows["levers"] == (levers or rows["levers"].iloc[-1])]
    return np.interp(times, rows["time"], rows[column])


def said(result):
    found = answer_of(ModelView(result._results))
    return " ".join(as_plain(x.finding.text) for x in [*found.short, *found.further, *found.cautions])


@pytest.fixture(scope="module")
def two_strains():
    problem = {
        "minimise": "J",
        "controls": {"u1": [0.05, 0.95], "u2": [0.05, 0.95]},
        "nominal": True,
        "strategies": "all",
    }
    return tbua.analyze(tbua.load_model(TWO_STRAINS), duration=5, optimise={"schedule": problem})


def test_the_two_strain_problem_has_its_published_optimum(two_strains):
    objectives = two_strains.strategies.set_index("scenario")["objective"].to_dict()
    wanted = {"baseline": 10410.861, "schedule_u1": 7916.573, "schedule_u2": 5213.180, "schedule": 5152.0731}
    assert objectives == pytest.approx(wanted, rel=3e-7)
    assert path(two_strains, "u1", range(5)) == pytest.approx([0.95, 0.8443, 0.6131, 0.4153, 0.3543], abs=1e-3)
    assert path(two_strains, "u2", [0, 2, 4, 4.5]) == pytest.approx([0.95, 0.95, 0.95, 0.7321], abs=1e-3)
    as_scenario = two_strains.outcomes.query("scenario == 'schedule' and outcome == 'J'")
    assert as_scenario["nominal"].item() == pytest.approx(5152.0731, rel=1e-6)


def test_strategies_set_the_cost_terms_against_the_rest(two_strains):
    rows, times = two_strains.strategies.set_index("scenario"), np.linspace(0, 5, 20_001)
    spent = 25 * (path(two_strains, "u1", times) ** 2 - 0.05**2) + 250 * (path(two_strains, "u2", times) ** 2 - 0.05**2)
    cost, best = np.trapezoid(spent, times), rows.loc["schedule"]
    assert (best["extra_cost"], best["averted"]) == pytest.approx((cost, 10410.861 - 5152.0731 + cost), rel=1e-5)
    assert best["acer"] == pytest.approx(cost / best["averted"], rel=1e-5)
    other = rows.loc[best["icer_against"]]
    assert best["icer"] == pytest.approx((cost - other["extra_cost"]) / (best["averted"] - other["averted"]), rel=1e-4)


def test_the_conditions_are_printed_and_met(two_strains, tmp_path):
    rows = two_strains.optimality
    rules = rows.query("part == 'characterisation'").set_index("name")
    assert rules.loc["u1", "formula"] == "u1 = min(0.95, max(0.05, r1*L1*(lambda_L1 - lambda_T)/B1))"
    assert rules["residual"].max() < 1e-3 and rows.query("part == 'adjoint'")["residual"].max() < 1e-10
    assert "u₂ is at its upper bound until year 4.3, then falls to 0.05" in said(two_strains)
    write_manuscript([two_strains._results], tmp_path)
    assert r"\lambda_{T}" in next(tmp_path.glob("*optimal_control.tex")).read_text()


def test_the_regulator_and_its_adjoint_have_their_closed_form(solve):
    result, times = solve(REGULATOR, {"minimise": "J", "controls": {"u": [0, 2]}}), np.linspace(0, 1, 101)
    assert result.optima["objective"].item() == pytest.approx(math.tanh(1), rel=1e-7)
    assert path(result, "u", times) == pytest.approx(np.sinh(1 - times) / math.cosh(1), abs=1e-3)
    curves = result.control_trajectories.query("scenario == 'best'")
    assert curves["value"].to_numpy() == pytest.approx(np.cosh(1 - times) / math.cosh(1), abs=1e-4)
    assert curves["adjoint"].to_numpy() == pytest.approx(2 * np.sinh(1 - times) / math.cosh(1), abs=1e-4)


def test_a_bang_bang_control_switches_when_it_should(solve):
    # Invest or consume: all is invested until one unit of time before the end.
    text = "equations: {dx/dt: u*x}\ninitial: {x: 1}\nparameters: {u: 0}\noutcomes: {eaten: {cumulative: (1 - u)*x}}"
    result = solve(text, {"maximise": "eaten", "controls": {"u": [0, 1]}}, duration=2.37)
    assert result.optima["objective"].item() == pytest.approx(math.exp(1.37), rel=1e-6)
    assert path(result, "u", [0, 1.365, 1.375, 2.37]) == pytest.approx([1, 1, 0, 0], abs=1e-6)
    assert "switching" in set(result.optimality["part"])
    assert "u is at its upper bound until t = 1.37, then is at its lower bound" in said(result)


def test_a_singular_arc_is_followed_and_named(solve):
    text = REGULATOR.replace("x^2 + u^2", "x^2")
    result = solve(text, {"minimise": "J", "controls": {"u": [-1, 1]}}, duration=2.1)
    assert result.optima["objective"].item() == pytest.approx(1 / 3, rel=1e-5)
    assert "singular arc" in said(result)


def test_a_cost_with_a_kink_gets_no_rule_of_a_quadratic_one(solve):
    text = REGULATOR.replace("x^2 + u^2", "'x^2 + u^2 + 0.1*max(u - 0.3, 0)'")
    parts = solve(text, {"minimise": "J", "controls": {"u": [0, 2]}}).optimality["part"]
    assert parts.iloc[-1] == "stationary"


def test_over_draws_one_schedule_is_best_on_average(solve):
    # E(1 - bu)² + u² is least at u = E b/(1 + E b²), and the nominal schedule is b/(1 + b²).
    problem = {"minimise": "left^2 + effort", "controls": {"u": [0, 2]}}
    result = solve(REGULATOR, problem, parameters={"b": {"value": 1, "range": [0, 4]}}, lhs=4000)
    best, nominal = 2 / (1 + 16 / 3), 0.5
    assert path(result, "u", [0, 0.5, 1]) == pytest.approx([best] * 3, abs=2e-3)
    assert path(result, "u", [0, 0.5, 1], "nominal") == pytest.approx([nominal] * 3, abs=1e-3)
    row = result.strategies.iloc[-1]
    assert row["nominal_loss"] == pytest.approx((1 + 16 / 3) * (nominal - best) ** 2, rel=0.01)
    assert row["ci_low"] < row["nominal_loss"] < row["ci_high"]


def test_a_budget_is_spent_and_an_impossible_one_is_named(solve):
    problem = {
        "minimise": "change(left)",
        "controls": {"u": [0.1, 2]},
        "budget": {"cost": "effort", "limits": [0.001, 0.25, 9]},
    }
    rows = solve(REGULATOR, problem).optima
    assert "the cheapest costs 0.01 more" in rows["note"][0]
    assert rows["objective"][1:].tolist() == pytest.approx([-0.5, -2], rel=1e-6)
    assert rows["extra_cost"][1] <= 0.25


def test_of_two_local_optima_the_better_is_found(solve):
    result = solve(REGULATOR, {"minimise": "(left^2 - 1)^2 + 0.1*left + 0.001*effort", "controls": {"u": [-1, 2.2]}})
    least = brentq(lambda x: 4 * x * (x * x - 1) + 0.1 - 0.002 * (1 - x), -1.2, -0.9)
    assert path(result, "u", [0, 1]) == pytest.approx([1 - least] * 2, abs=0.02)
    assert "local optima" in said(result)


EVERYTHING = """
time_unit: year
sets: {age: [young, old]}
equations:
  dS[age]/dt: 20 - beta(t)*(1 - u[age])*S[age]*sum(I)/1000 + 2*I[age] - 0.02*S[age]
  dI[age]/dt: beta(t)*(1 - u[age])*S[age]*sum(I)/1000 - (2.02 + ifelse(t >= 2023.1, 0.5, 0))*I[age]
initial: {"S[age]": 500, "I[age]": 5}
tables:
  beta(t): {2020: 3, 2022.3: 4, 2025: 3.5}
parameters:
  u[age]: 0.1
events:
  screen: {at: 2021.4, every: 1.5, set: {"I[old]": "0.5*I[old]", "S[old]": "S[old] + 0.5*I[old]"}}
outcomes:
  cost: {cumulative: "sum(I) + 300*u[young]^2 + 500*u[old]^2", discount: 0.03, from: 2020.5}
  ill: {value: sum(I), at: 2023.7}
"""


def test_strata_tables_a_calendar_a_run_in_and_events_leave_nothing_to_gain(solve):
    problem = {"minimise": "cost + 0.01*ill^2", "controls": {"u": [0, 0.9]}, "start": 2021}
    result = solve(EVERYTHING, problem, duration=5, start=2020, run_in=2)
    rows = [result.optimal_levers.query("lever == @name") for name in ("u[young]", "u[old]")]
    knots, best = rows[0]["time"].to_numpy(), np.array([x["value"] for x in rows])

    def objective(values):
        def slopes(t, y, extra, is_counted, is_free):
            u = np.array([np.interp(t, knots, x) if is_free else 0.1 for x in values])
            new = np.interp(t, [2020, 2022.3, 2025], [3, 4, 3.5]) * (1 - u) * y[:2] * y[2:4].sum() / 1000
            cost = is_counted * (y[2:4].sum() + u**2 @ [300, 500]) * 1.03 ** (2020.5 - t)
            return [*(20 - new + 2 * y[2:4] - 0.02 * y[:2]), *(new - (2.02 + extra) * y[2:4]), cost]

        y, screens = np.array([500, 500, 5, 5, 0.0]), [2021.4, 2022.9, 2024.4]
        stops = np.union1d(knots, [2018, 2020, 2020.5, 2022.3, 2023.1, 2023.7, *screens])
        for a, b in pairwise(stops):
            y = solve_ivp(
                slopes,
                (a, b),
                y,
                args=(0.5 * (a >= 2023.1), a >= 2020.5, a >= 2021),
                rtol=1e-10,
                atol=1e-10,
                method="DOP853",
            ).y[:, -1]
            if b in screens:
                y[[1, 3]] += np.array([0.5, -0.5]) * y[3]
            if b == 2023.7:
                ill = y[2:4].sum()
        return y[4] + 0.01 * ill**2

    least = objective(best)
    assert result.optima["objective"].item() == pytest.approx(least, rel=1e-8)
    bump = 0.003 * np.cos(np.outer([1, 2], knots - 2021))
    assert min(objective((best + sign * bump).clip(0, 0.9)) for sign in (1, -1)) > least
    assert result.optimality["residual"].max() < 2e-3
    assert {"event", "reading", "weight"} <= set(result.optimality["part"])


@pytest.mark.parametrize(
    ("change", "problem", "words"),
    [
        ({}, {"minimise": "highest"}, "the peak in `highest`"),
        ({}, {"minimise": "last_push"}, "`last_push` reads the control `u` at one moment"),
        ({}, {"minimise": "doubled"}, "reads the control `u` as one number"),
        ({}, {"ramp": 0.5}, "cannot have `ramp`"),
        ({"-b*u}": "'-b*u*ifelse(x > 0.8, 1, 0.5)'}"}, {}, "`x` jumps with `x`"),
        ({"-b*u}": "-b}"}, {"minimise": "left"}, "`u` cannot change the objective"),
        (
            {"outcomes:": "events: {cut: {at: 0.5, set: {x: x*(1 - u)}}}\noutcomes:"},
            {},
            "event `cut` reads the control `u`",
        ),
        (
            {"outcomes:": "events: {cut: {at: b/4, set: {x: x/2}}}\noutcomes:", "b: 1": "b: {value: 1, range: [1, 2]}"},
            {},
            "vary with `b`",
        ),
        (
            {"outcomes:": "tables: {k(t): {0: u, 1: 1}}\noutcomes:", "-b*u}": "-k(t)*u}"},
            {},
            "table `k` read the control",
        ),
    ],
)
def test_what_has_no_gradient_is_refused_by_name(solve, change, problem, words):
    text = REGULATOR
    for old, new in change.items():
        text = text.replace(old, new)
    with pytest.raises(tbua.TbuaError, match=words):
        solve(text, {"minimise": "J", "controls": {"u": [0, 1]}} | problem)
