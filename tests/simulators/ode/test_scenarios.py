import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tbua.expressions.functions import symbol
from tbua.simulators.runs import Flag
from tests.simulators.ode.running import simulate, trajectories


def andrawus_with_scipy(p, tau1_at, breaks, run_in):
    """Deaths and the peak of I from t = 0, with the equations typed out again."""

    def slopes(t, y, side):
        s, e, i, r1, r2, r, _ = y
        tau1, new = tau1_at(t, side), p["beta"] * s * i / sum(y[:6])
        return [
            p["Lambda"] - new - p["mu"] * s,
            new - (p["mu"] + p["sigma"]) * e,
            p["sigma"] * e - (p["gamma1"] + tau1 + p["mu"] + p["delta1"]) * i,
            p["gamma1"] * i - (p["gamma2"] + p["tau2"] + p["mu"] + p["delta2"]) * r1,
            p["gamma2"] * r1 - (p["tau3"] + p["mu"] + p["delta3"]) * r2,
            tau1 * i + p["tau2"] * r1 + p["tau3"] * r2 - p["mu"] * r,
            (p["delta1"] * i + p["delta2"] * r1 + p["delta3"] * r2) * (side > 0),
        ]

    y, peak = [24000, 200, 100, 40, 50, 98, 0], 0
    for a, b in pairwise(sorted({-run_in, 0, *breaks, 50})):
        part = solve_ivp(
            slopes, (a, b), y, "DOP853", args=[(a + b) / 2], rtol=1e-12, atol=1e-12,
            events=lambda t, y, side: slopes(t, y, side)[2],
        )  # fmt: skip
        y = part.y[:, -1]
        if a >= 0:
            peak = max(peak, *part.y[2], *(state[2] for state in part.y_events[0]))
    return y[6], peak


@pytest.mark.slow
@pytest.mark.parametrize("run_in", [0, 12.5])
@pytest.mark.parametrize(
    "timing", [{}, {"start": 7}, {"start": 2, "ramp": 5, "end": 20}, {"ramp": 80}, {"start": 3, "end": 3.01}]
)
def test_run_in_and_scale_up_agree_with_scipy(shipped, scenario, draw, timing, run_in):
    model = shipped("andrawus2020")
    draws = draw(model, 2)
    change = scenario(model, tau1={"to": "tau1 + 0.7", **timing})
    runs = simulate(model, draws, duration=50, run_in=run_in, scenario=change)
    start, ramp, end = timing.get("start", 0), timing.get("ramp", 0), timing.get("end", math.inf)
    for run in range(2):
        p = model.nominal | {name: column[run] for name, column in draws.items()}

        def tau1_at(t, side, p=p):
            return p["tau1"] + 0.7 * (start < side < end) * (min(1, (t - start) / ramp) if ramp else 1)

        deaths, peak = andrawus_with_scipy(p, tau1_at, [t for t in (start, start + ramp, end) if t < 50], run_in)
        assert (runs["deaths"][run], runs["peak_I"][run]) == pytest.approx((deaths, peak), rel=1e-6)
        exits = p["gamma1"] + p["tau1"] + 0.7 * (not timing) + p["mu"] + p["delta1"]
        assert runs["R0"][run] == pytest.approx(p["beta"] * p["sigma"] / (p["mu"] + p["sigma"]) / exits, rel=1e-12)


@pytest.mark.parametrize("timing", [{}, {"start": 2, "ramp": 5, "end": 20}])
def test_a_draw_that_a_scenario_leaves_alone_gives_the_baselines_bits(shipped, scenario, draw, timing):
    model = shipped("andrawus2020")
    draws = draw(model, 200)
    change = scenario(model, tau1={"to": "max(tau1, 0.5)", **timing})
    baseline, changed = (simulate(model, draws, duration=50, run_in=3, **more) for more in ({}, {"scenario": change}))
    assert np.array_equal((baseline.values == changed.values).all(axis=0), draws["tau1"] >= 0.5)


def test_after_a_run_in_to_equilibrium_the_peak_is_at_the_start(ode):
    states = {"S": (990, "50 - b*S*I - 0.05*S"), "I": (10, "b*S*I - 0.55*I")}
    model = ode(states, {"when": {"peak_time": "I"}}, {"b": 0.002})
    runs = simulate(model, {"b": np.linspace(0.0015, 0.004, 200)}, duration=1000, run_in=600)
    assert set(runs["when"]) == {0}
    assert set(runs.flags[0]) == {Flag.PEAK_AT_START}


def test_changes_and_the_initial_state_read_the_baseline(ode, scenario):
    model = ode({"x": ("a", "b")}, {"end": {"final": "x"}, "rate": {"value": "10*a + b"}}, {"a": 1, "b": 2})
    runs = simulate(model, {}, duration=3, scenario=scenario(model, a="b", b="a"))
    assert list(runs.values[:, 0]) == pytest.approx([1 + 3 * 1, 21])


def test_a_trajectory_follows_the_parameter_through_its_ramp(ode, scenario):
    model = ode({"x": (0, "a")}, {"end": {"final": "x"}}, {"a": 1})
    change = scenario(model, a={"to": "3", "start": 1, "ramp": 2, "end": 4})
    found = trajectories(model, {}, [symbol("a"), symbol("x")], range(6), run_in=2, scenario=change)
    np.testing.assert_allclose(found[..., 0], [[1, 1, 2, 3, 1, 1], [2, 3, 4.5, 7, 10, 11]])


def test_a_draw_outside_valid_fails_and_is_not_clipped(shipped, scenario):
    model = shipped("andrawus2020")
    runs = simulate(model, {"tau1": [0.1, 0.3]}, duration=50, scenario=scenario(model, tau1="tau1 - 0.2"))
    assert set(runs.flags[:, 0]) == {Flag.INVALID_SCENARIO}
    assert np.isnan(runs.values[:, 0]).all()
    assert runs["deaths"][1] == pytest.approx(simulate(model, {"tau1": [0.1]}, duration=50)["deaths"][0])
