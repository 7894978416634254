"""A steady run-in settles on the model's cycle, with its trends held at the start."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import tbua

SEASONAL = """
    tables: {trend(t): {1900: 0.5, 2000: 1, 2030: 2}}
    equations: {dS/dt: -b*S*I/1000 + I, dI/dt: b*S*I/1000 - I, dC/dt: I}
    where: {b: "beta*TREND*(1 + 0.5*cos(6.283185307179586*t/year))"}
    initial: {S: 990, I: 10, C: 0}
    parameters: {beta: 1.2, year: 1}
    outcomes: {I_start: {value: I, at: START}, C_start: {value: C, at: START}, cases: {cumulative: b*S*I/1000}}
"""


def test_a_season_is_not_frozen(load):
    found = tbua.evaluate(load(SEASONAL.replace("TREND", "1").replace("START", "0")), duration=5, run_in="steady")
    assert found[["I_start", "C_start", "cases"]].iloc[0].tolist() == pytest.approx([166.8, 0, 832.8], abs=0.05)


@pytest.mark.slow
def test_each_draw_ends_at_the_phase_of_the_start_under_the_trend_there(load):
    model, start = load(SEASONAL.replace("TREND", "trend(t)").replace("START", "2000.3")), 2000.3
    draws = pd.DataFrame({"beta": [1.2, 2, 3, 0.5], "year": [1, 0.7, 12, 1]})
    found = tbua.evaluate(model, draws, start=start, duration=1, run_in="steady")
    for (beta, year), infected in zip(draws.values, found.I_start, strict=True):

        def slope(t, y, beta=beta, year=year):
            return beta * 1.01 * (1 + 0.5 * np.cos(2 * np.pi * t / year)) * y * (1 - y / 1000) - y

        expected = solve_ivp(slope, (start - 100, start), [10], "DOP853", rtol=1e-9, atol=1e-9).y[0, -1]
        assert infected == pytest.approx(expected, rel=1e-5, abs=1e-7)


MEASLES = """
    equations:
      dS/dt: 0.02 - b*S*I - 0.02*S
      dI/dt: b*S*I - 28*I
    where: {b: "500*(1 + a*cos(6.283185307179586*t))"}
    initial: {S: 0.06, I: 0.001}
    parameters: {a: 0.01}
    outcomes: {I_start: {value: I, at: 0}}
"""


def test_an_epidemic_every_other_year_has_no_one_state_at_the_start(load):
    model, draws = load(MEASLES), pd.DataFrame({"a": [0.01, 0.15]})
    steady, long = (tbua.evaluate(model, draws, duration=1, run_in=x) for x in ("steady", 400))
    assert steady.I_start[0] == pytest.approx(long.I_start[0], rel=1e-5)
    assert "keeps cycling" in steady.status[1]


def test_a_deep_trough_is_not_taken_for_extinction(load):
    model = load("""
        equations: {dx/dt: "x*(0.05 - 80*sin(6.283185307179586*(t + 0.5)) - x)"}
        initial: {x: 1e-10}
        outcomes: {x_start: {value: x, at: 0}}
    """)
    steady, long = (tbua.evaluate(model, duration=1, run_in=x).x_start[0] for x in ("steady", 600))
    assert 0 < steady < 1e-10
    assert steady == pytest.approx(long, rel=1e-4, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("pulse", ["", "    events: {cure: {at: -100, every: 2, set: {I: 0.9*I, S: S + 0.1*I}}}\n"])
@pytest.mark.parametrize(("run_in", "verdict"), [(3, "has not settled"), (99, "has settled")])
@pytest.mark.filterwarnings("ignore:.*C only counts")
def test_a_run_in_of_fixed_length_is_judged_over_a_whole_cycle(load, pulse, run_in, verdict):
    model = load(SEASONAL.replace("TREND", "1").replace("START", "0") + pulse)
    checks = tbua.analyze(model, duration=1, run_in=run_in).run_checks.set_index("check")
    assert verdict in checks.note["run_in"]
    assert checks.value["independent_solver"] < 1e-5
