"""The clock, outcome windows, run-ins and scenarios, against closed forms and SciPy."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import tbua

pytestmark = pytest.mark.slow

DECAY = """
equations: {dx/dt: -k*x}
initial: {x: 100}
parameters: {k: {value: 0.1, range: [0.05, 0.2]}}
outcomes:
  last: {final: x}
  then: {value: k*x, at: 2010}
  until: {final: x, to: 2004}
  part: {cumulative: x, from: 2005, to: 2015}
  discounted: {cumulative: x, from: 2005, discount: 3%}
  top: {peak: (t - 2000)*x, from: 2002, to: 2018}
  when: {peak_time: (t - 2000)*x, from: 2002, to: 2018}
  ratio: {value: last/then}
"""
# x adds up the rate, so that every scenario has a closed form.
RATES = """
sets: {age: [child, adult]}
tables:
  cdr(t): {values: {2000: 0.2, 2010: 0.6}}
  dip(t): {values: {2000: 1, 2004: 1 - covid, 2006: 1}, between: step}
  weight[age]: [1, 10]
equations:
  dx[age]/dt: weight[age]*a[age]
  dy/dt: b*cdr(t)
  dz/dt: dip(t)
initial:
  x[age]: 0
  y: 0
  z: 0
parameters:
  a[age]: [1, 2]
  b: 1
  covid: 0.5
outcomes:
  children: {final: "x[child]"}
  adults: {final: "x[adult]"}
  found: {final: y}
  open: {final: z}
  last_b: {final: b}
  b_to_2005: {final: b, to: 2005}
"""
SIS = """
equations:
  dS/dt: mu*1000 - beta*seen(t)*S*I/1000 + I - mu*S
  dI/dt: beta*seen(t)*S*I/1000 - (1 + mu)*I
  dC/dt: beta*seen(t)*S*I/1000
tables:
  seen(t): {values: {1990: 5, 2000: 1, 2010: 0.5}}
infected: [I]
new_infections: {I: beta*seen(t)*S*I/1000}
initial: {S: 999, I: 1, C: 0}
parameters: {beta: {value: 3, range: [2, 4]}, mu: 0.02}
outcomes:
  first_I: {value: I, at: 2000}
  first_C: {value: C, at: 2000}
"""


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    def load(text):
        path = tmp_path_factory.mktemp("calendar") / "model.yaml"
        path.write_text(text)
        return tbua.load_model(path)

    return load


def test_windows_times_and_discounting(load):
    k = np.array([0.05, 0.1, 0.9])
    runs = tbua.evaluate(load(DECAY), pd.DataFrame({"k": k}), start=2000, duration=20)
    r, when = k + np.log(1.03), np.clip(1 / k, 2, 18)
    expected = {
        "last": 100 * np.exp(-20 * k),
        "then": 100 * k * np.exp(-10 * k),
        "until": 100 * np.exp(-4 * k),
        "part": 100 / k * (np.exp(-5 * k) - np.exp(-15 * k)),
        "discounted": 100 * np.exp(-5 * k) * (1 - np.exp(-15 * r)) / r,
        "top": 100 * when * np.exp(-k * when),
        "ratio": np.exp(-10 * k) / k,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(runs[name], values, rtol=1e-6, err_msg=name)
    np.testing.assert_allclose(runs["when"], 2000 + when, rtol=0, atol=1e-3)


def test_an_outcome_outside_the_run_is_left_empty_with_a_warning(load):
    with pytest.warns(UserWarning, match="outside the run from 2000 to 2012") as caught:
        (run,) = tbua.evaluate(load(DECAY), start=2000, duration=12).to_dict("records")
    assert "no value of part: the outcome reads t = 2015" in "".join(str(warning.message) for warning in caught)
    assert np.isnan([run["part"], run["top"]]).all()
    assert run["then"] == pytest.approx(10 / np.e, rel=1e-6)


def test_simulate_gives_a_row_for_each_draw_and_time(load):
    draws = pd.DataFrame({"k": [0.1, np.nan, 0.2]}, index=["a", "b", "c"])
    table = tbua.simulate(load(DECAY), draws, times=[2003, 2000, 2001], start=2000, show={"half": "x/2"})
    assert list(table.columns) == ["draw", "time", "half", "status"]
    assert table.draw.tolist() == list("aaabbbccc")
    np.testing.assert_allclose(
        table.half, 50 * np.exp(-draws.k[table.draw].to_numpy() * (table.time - 2000)), rtol=1e-6
    )
    assert (table.status == "ok").tolist() == (table.draw != "b").tolist()


def test_simulate_says_where_a_run_fails(load):
    table = tbua.simulate(
        load("equations: {dx/dt: a*x^2}\ninitial: {x: 1}\nparameters: {a: 1}\noutcomes: {y: {final: x}}"),
        times=[0.5, 2],
    )
    assert table.x[0] == pytest.approx(2, rel=1e-6)
    assert table.status.tolist() == ["ok", "the solution blows up"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"times": [1, 2], "start": 2000}, "before the start"),
        ({"times": ["soon"]}, "finite numbers"),
        ({"times": [1], "show": {"time": "x"}}, "its own column"),
        ({"times": [1], "run_in": "stedy"}, "`steady`"),
        ({"times": [2001], "start": 2000, "scenario": {"k": {"to": 0, "start": 5}}}, "before the run does"),
    ],
)
def test_simulate_refuses(load, refused, arguments, words):
    assert words in refused(tbua.simulate, load(DECAY), **arguments)


@pytest.fixture(scope="module")
def rates(load):
    model = load(RATES)
    return lambda scenario: tbua.evaluate(model, start=2000, duration=10, scenario=scenario).iloc[0]


def cdr(t):
    return np.interp(t, [2000, 2010], [0.2, 0.6])


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        (None, {"children": 10, "adults": 200, "found": 4, "open": 9}),
        ({"a[child]": "3*a[child]"}, {"children": 30, "adults": 200}),
        ({"a[age]": {"to": "2*a[age]", "start": 2006}}, {"children": 14, "adults": 280}),
        ({"a": "2*a", "a[adult]": 0}, {"children": 20, "adults": 0}),
        ({"weight[adult]": {"to": 5, "start": 2005}}, {"children": 10, "adults": 150}),
        ({"cdr": {"to": 1, "start": 2005}}, {"found": 1.5 + 5}),
        ({"cdr(t)": {"to": "2*cdr(t)", "start": 2005}, "b": 3}, {"found": 3 * (1.5 + 5)}),
        ({"b": "b/cdr(t)"}, {"found": 10}),
        ({"covid": 0}, {"open": 10}),
        ({"covid": {"to": 0, "start": 2005}}, {"open": 9.5}),
        (
            {"b": [{"to": 3, "start": 2002, "ramp": 2}, {"to": 0, "start": 2006, "ramp": 3}]},
            {
                "found": quad(
                    lambda t: cdr(t) * np.interp(t, [2002, 2004, 2006, 2009], [1, 3, 3, 0]),
                    2000,
                    2010,
                    points=[2002, 2004, 2006, 2009],
                )[0]
            },
        ),
        ({"b": {"to": 7, "end": 2010}}, {"last_b": 7}),
        ({"b": {"to": 7, "end": 2005}}, {"last_b": 1, "b_to_2005": 7}),
    ],
)
def test_scenarios_change_elements_arrays_and_tables(rates, scenario, expected):
    assert rates(scenario)[list(expected)].to_dict() == pytest.approx(expected, rel=1e-6)


def test_scenarios_combine_by_name(load, refused):
    model = load(RATES)
    scenarios = {"all": ["both", "first"], "first": {"b": 2}, "second": {"a[child]": 0}, "both": ["first", "second"]}
    settings = {"start": 2000, "duration": 10}
    change = tbua.analyze(model, scenarios=scenarios, **settings).comparisons.set_index(["scenario", "outcome"])[
        "median"
    ]
    assert change["all"][["found", "children"]].tolist() == pytest.approx([4, -10], rel=1e-6)
    for wrong, words in [
        ({"both": ["first", "third"], "third": {"b": 3}}, "both `first` and `third` change `b`"),
        ({"both": ["all"]}, "made of each other"),
        ({"both": ["frist"]}, "Did you mean `first`"),
        ({"first": {"b": [{"to": 1, "start": 2005}, {"to": 2, "start": 2001}]}}, "one after another"),
    ]:
        assert words in refused(tbua.analyze, model, scenarios=scenarios | wrong, **settings)


def test_a_steady_run_in_reaches_the_equilibrium_of_the_start(load):
    beta = np.array([0.5, 1.03, 3, 40])
    runs = tbua.evaluate(load(SIS), pd.DataFrame({"beta": beta}), start=2000, duration=1, run_in="steady")
    np.testing.assert_allclose(runs.R0, beta / 1.02, rtol=1e-12)
    np.testing.assert_allclose(runs.first_I, 1000 * np.maximum(1 - 1.02 / beta, 0), rtol=1e-5)
    assert (runs.first_C[1:] == 0).all()


@pytest.mark.parametrize(
    ("equations", "words"),
    [
        ("{dx/dt: a*x - x*y, dy/dt: x*y - y}", "keeps cycling"),
        ("{dx/dt: 0.01*a*x, dy/dt: -y}", "grows without end"),
        ("{dx/dt: a, dy/dt: 1/x - y}", "grows without end"),
    ],
)
def test_a_run_in_that_never_settles_fails_with_the_reason(load, equations, words):
    model = load(
        f"equations: {equations}\ninitial: {{x: 2, y: 1}}\nparameters: {{a: 1}}\noutcomes: {{z: {{final: x}}}}"
    )
    run = tbua.evaluate(model, duration=1, run_in="steady").iloc[0]
    assert np.isnan(run.z)
    assert words in run.status


def test_the_population_is_scaled_after_the_run_in(load):
    population = {"size": 5e6, "of": "S + I"}
    row = tbua.simulate(load(SIS), times=[2000], start=2000, run_in="steady", population=population).iloc[0]
    assert pytest.approx([5e6 * 0.34, 5e6 * 0.66], rel=1e-5) == [row.S, row.I]


def test_the_effective_reproduction_number(load):
    scenario = {"beta": {"to": "beta/2", "start": 2005}}
    table = tbua.simulate(load(SIS), times=[2000, 2004, 2008], start=2000, show=["S", "Re"], scenario=scenario)
    np.testing.assert_allclose(table.Re, np.array([3, 3 * 0.8, 1.5 * 0.6]) * table.S / 1000 / 1.02, rtol=1e-9)


def test_r0_follows_a_change_to_a_table(load):
    runs = tbua.evaluate(load(SIS), start=2000, duration=10, scenario={"seen": {"to": "seen(t)/4", "start": 2005}})
    assert runs.R0[0] == pytest.approx(3 / 1.02)
    assert runs.R0_final[0] == pytest.approx(tbua.evaluate(load(SIS), start=2000, duration=10).R0_final[0] / 4)


def test_bands_and_run_checks_on_the_calendar(load):
    result = tbua.analyze(load(SIS), start=2000, duration=7, run_in=1, lhs=50, methods=["prcc"])
    assert set(range(2000, 2008)) <= set(result.bands.time)
    checks = result.run_checks.set_index("check")
    assert checks.value["independent_solver"] < 1e-6
    assert "has not settled" in checks.note["run_in"]


def test_a_time_that_the_run_never_reaches_is_warned_of(load):
    model = load("equations: {dx/dt: a*step(t - 2025)}\ninitial: {x: 0}\nparameters: {a: 1}\noutcomes: {y: {final: x}}")
    for call, arguments in (
        (tbua.evaluate, {"duration": 36}),
        (tbua.analyze, {"duration": 36}),
        (tbua.simulate, {"times": [36]}),
    ):
        with pytest.warns(UserWarning, match="2025"):
            call(model, **arguments)
    with warnings.catch_warnings(action="error"):
        assert tbua.evaluate(model, start=2000, duration=36).y[0] == pytest.approx(11)
        assert len(tbua.simulate(load(DECAY), start=2000, times=[2001])) == 1
