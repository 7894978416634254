"""Time, kinks, scales and stiffness, against closed forms and SciPy, on each solver."""

import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.special import erf

from tbua.simulators.runs import Flag
from tests.simulators.ode.running import simulate


def close(expected, rel=1e-6):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("1000*step(t - 20)*step(20.001 - t)", 1),
        ("1000*step(0.0005 - abs(t - 20))", 1),
        ("max(0, 1000 - 1e6*abs(t - when))", 1),
        ("max(0, min(1, (t - 10)/5))/37.5", 1),
        ("exp(-((t - when)/0.001)^2)/0.001", math.sqrt(math.pi)),
        ("step(t - 50)", 0),
        ("step(t)/50", 1),
    ],
)
def test_a_brief_campaign_is_not_stepped_over(ode, solver, rate, area):
    outcomes = {"left": {"final": "S"}, "effort": {"cumulative": rate}}
    runs = simulate(ode({"S": (100, f"-({rate})*S")}, outcomes, {"when": 31.7}), {}, duration=50)
    assert runs["left"] == close(100 * math.exp(-area))
    assert runs["effort"] == close(area)


def test_each_draw_has_its_own_stops_and_initial_state(ode, solver):
    model = ode({"x": ("2*a", "-step(t - a)*x")}, {"end": {"final": "x"}}, {"a": 1})
    a = np.linspace(0.1, 7, 11)
    assert simulate(model, {"a": a}, duration=5)["end"] == close(2 * a * np.exp(-np.maximum(5 - a, 0)))


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["as chosen", "stiff"], indirect=True)
@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("step(sin(6.283185307179586*t) - cos(6.283185307179586*w))", "20*w"),
        ("step(sin(3.141592653589793*w) - abs(cos(3.141592653589793*t)))", "20*w"),
        ("step((t - 7)*(7 + w - t))", "w"),
        ("step((clock - 7)*(7 + w - clock))", "w"),
        ("max(0, (t - 7)*(7 + w - t))/w/w", "w/6"),
    ],
)
def test_a_pulse_that_no_stop_marks_is_not_stepped_over(ode, solver, pulse, area):
    states = {"S": (100, f"-({pulse})*S"), "clock": (0, "1")}
    model = ode(states, {"left": {"final": "S"}, "exact": {"value": f"100*exp(-{area})"}}, {"w": 0.01})
    runs = simulate(model, {"w": np.geomspace(1e-4, 0.05, 200)}, duration=10)
    assert runs["left"] == close(runs["exact"])


@pytest.mark.parametrize("solver", ["as chosen", "stiff"], indirect=True)
@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("0.05/(1 + exp(-(t - c)/w))", lambda x, w: 0.05 * w * np.logaddexp(0, x)),
        ("0.05/(1 + exp(-(clock - c)/w))", lambda x, w: 0.05 * w * np.logaddexp(0, x)),
        ("exp(-((t - c)/w)^2)/2", lambda x, w: w * math.sqrt(math.pi) * erf(x) / 4),
        ("0.1/(1 + ((t - c)/w)^2)", lambda x, w: 0.1 * w * np.arctan(x)),
    ],
)
def test_no_draw_slips_past_a_smooth_pulse_or_scale_up(ode, solver, rate, area):
    rng = np.random.default_rng(0)
    c, w = rng.uniform(5, 45, 5000), 10 ** rng.uniform(-3, 0, 5000)
    model = ode({"S": (100, f"-({rate})*S"), "clock": (0, "1")}, {"left": {"final": "S"}}, {"c": 1, "w": 1})
    exact = 100 * np.exp(area(-c / w, w) - area((50 - c) / w, w))
    np.testing.assert_allclose(simulate(model, {"c": c, "w": w}, duration=50)["left"], exact, rtol=1e-6)


@pytest.mark.parametrize("term", ["1/(1 + exp(-(t - 40)/0.01))", "sqrt(none)", "none^0.9"])
def test_a_stiff_model_with_a_term_whose_derivative_is_no_number(ode, term):
    states = {"x": (1, f"1e6*(2 + t - x + {term})"), "none": (0, "-x*none")}
    assert simulate(ode(states, {"end": {"final": "x"}}), {}, duration=10)["end"] == close(12 - 1e-6)


def test_max_step_catches_a_pulse_among_many_turns(ode):
    model = ode({"x": (1, "step(sin(t^2) - 0.999)")}, {"end": {"final": "x"}}, max_step=0.02)
    tops, half = math.pi / 2 + 2 * math.pi * np.arange(16), math.acos(0.999)
    assert simulate(model, {}, duration=10)["end"] == close(1 + (np.sqrt(tops + half) - np.sqrt(tops - half)).sum())


def test_the_highest_of_many_seasonal_peaks(ode):
    states = {
        "S": (0.06, "0.02 - 500*(1 + 0.03*cos(6.283185307179586*t))*S*I - 0.02*S"),
        "I": (0.001, "500*(1 + 0.03*cos(6.283185307179586*t))*S*I - 28*I"),
    }
    outcomes = {"top": {"peak": "I*t"}, "when": {"peak_time": "I*t"}, "end": {"final": "I"}}
    runs = simulate(ode(states, outcomes), {}, duration=100)

    def slopes(t, y):
        new = 500 * (1 + 0.03 * math.cos(2 * math.pi * t)) * y[0] * y[1]
        return [0.02 - new - 0.02 * y[0], new - 28 * y[1]]

    def turning(t, y):
        return y[1] + t * slopes(t, y)[1]

    exact = solve_ivp(slopes, (0, 100), [0.06, 0.001], "DOP853", rtol=1e-12, atol=1e-30, events=turning)
    heights = exact.t_events[0] * exact.y_events[0][:, 1]
    assert len(heights) > 50
    assert runs["top"] == close(heights.max())
    assert runs["when"] == close(exact.t_events[0][heights.argmax()])
    assert runs["end"] == close(exact.y[1, -1])


def test_peaks_of_expressions_that_move_faster_than_the_states(ode):
    outcomes = {
        "wave": {"peak": "x*(2 + sin(40*t))"},
        "spike": {"peak": "exp(-((x - 0.5)/0.1)^2)"},
        "kink": {"peak": "min(x, 1 - x)"},
        "jump": {"peak": "x*step(t - 3)"},
        "last_moment": {"peak": "step(t - 10)"},
    }
    runs = simulate(ode({"x": (1, "-0.1*x")}, outcomes), {}, duration=10)
    t = np.linspace(0, 0.1, 200_001)
    assert runs["wave"] == close((np.exp(-0.1 * t) * (2 + np.sin(40 * t))).max())
    assert [runs[name][0] for name in ("spike", "kink", "jump", "last_moment")] == close([1, 0.5, math.exp(-0.3), 1])


def test_a_stiff_state_that_follows_time(ode, solver):
    rate = 1e6
    model = ode({"x": (1, f"-{rate}*(x - 2 - sin(t))")}, {"top": {"peak": "x"}, "when": {"peak_time": "x"}})
    runs = simulate(model, {}, duration=4)
    assert runs["top"] == close(2 + rate / math.hypot(rate, 1))
    assert runs["when"] == close(math.pi / 2 + math.atan(1 / rate), rel=1e-4)


def test_robertsons_stiff_problem(ode):
    states = {"a": (1, "-0.04*a + 1e4*b*c"), "b": (0, "0.04*a - 1e4*b*c - 3e7*b^2"), "c": (0, "3e7*b^2")}
    runs = simulate(ode(states, {"top": {"peak": "b"}, "a_end": {"final": "a"}}), {}, duration=1e8)

    def slopes(t, y):
        return [-0.04 * y[0] + 1e4 * y[1] * y[2], 0.04 * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] ** 2, 3e7 * y[1] ** 2]

    exact = solve_ivp(slopes, (0, 1e8), [1, 0, 0], "LSODA", rtol=1e-12, atol=1e-24)
    assert runs["top"] == close(exact.y[1].max())
    assert runs["a_end"] == close(exact.y[0, -1])


def test_states_from_a_billionth_to_a_billion(ode, solver):
    states = {"big": (1e9, "-0.01*big"), "tiny": (0, "1e-18*big - 3*tiny"), "gone": (1, "-gone")}
    outcomes = {"top": {"peak": "tiny"}, "end": {"final": "tiny"}, "rest": {"final": "gone"}}
    runs = simulate(ode(states, outcomes), {}, duration=50)
    t = math.log(300) / 2.99
    assert runs["top"] == close(1e-9 * (math.exp(-0.01 * t) - math.exp(-3 * t)) / 2.99)
    assert runs["end"] == close(1e-9 * math.exp(-0.5) / 2.99)
    assert runs["rest"] == close(math.exp(-50))


def test_a_state_that_decays_into_the_noise_is_zero(ode):
    model = ode({"I": (1, "-a*I")}, {"end": {"final": "I"}}, {"a": 1})
    assert set(simulate(model, {"a": np.linspace(20, 30, 50)}, duration=50)["end"]) == {0}


def test_an_infection_returns_from_a_deep_trough_on_time(ode):
    model = ode({"I": (1, "(t - 12)*I")}, {"end": {"final": "I"}})
    assert simulate(model, {}, duration=24)["end"] == close(1)


def test_a_jump_that_depends_on_the_state(ode):
    states = {"x": (1, "x"), "V": (0, "1e4*step(x - 2)")}
    runs = simulate(ode(states, {"end": {"final": "V"}, "above": {"cumulative": "step(x - 3)"}}), {}, duration=2)
    assert runs["end"] == close(1e4 * (2 - math.log(2)))
    assert runs["above"] == close(2 - math.log(3))


def test_rounding_noise_in_a_state_that_is_zero(ode):
    states = {"a": (0.7, "-0.3*a + 0.1*b"), "b": (0.3, "0.3*a - 0.1*b"), "rest": (0, "5*(1 - a - b) - rest")}
    assert simulate(ode(states, {"end": {"final": "a"}}), {}, duration=5)["end"] == close(0.25 + 0.45 * math.exp(-2))


def test_a_plateau_peaks_at_the_end_and_a_constant_at_the_start(ode):
    outcomes = {"plateau": {"peak_time": "x"}, "constant": {"peak_time": "x + y"}}
    model = ode({"x": (1, "a*y - x"), "y": (9, "x - a*y")}, outcomes, {"a": 1})
    runs = simulate(model, {"a": np.linspace(0.5, 3, 50)}, duration=300)
    assert set(runs["plateau"]) == {300}
    assert set(runs["constant"]) == {0}
    assert [set(flags) for flags in runs.flags] == [{Flag.PEAK_AT_END}, {Flag.PEAK_AT_START}]


@pytest.mark.slow
def test_a_long_chain_is_cut_into_parts_and_stays_right(ode, solver):
    """Erlang stages, coupled through their sum so that the stiff kernel's matrix fills in."""
    count = 40
    total = " + ".join(f"x{i}" for i in range(count))
    states = {f"x{i}": (int(i == 0), f"(2*x{i - 1} - 2*x{i})*N^2" if i else "-2*x0*N^2") for i in range(count - 1)}
    states[f"x{count - 1}"] = (0, f"2*x{count - 2}*N^2")
    outcomes = {"top": {"peak": "x10"}, "when": {"peak_time": "x10"}, "area": {"cumulative": "x5"}}
    runs = simulate(ode(states, outcomes, where={"N": total}), {}, duration=12)
    assert runs["top"] == close(10**10 * math.exp(-10) / math.factorial(10))
    assert runs["when"] == close(5, rel=1e-5)
    assert runs["area"] == close(quad(lambda t: (2 * t) ** 5 * math.exp(-2 * t) / 120, 0, 12)[0])
