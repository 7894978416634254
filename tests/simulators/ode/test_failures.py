"""A failed run keeps its reason, and spoils nothing else."""

import math

import numpy as np
import pytest

from tbua.expressions.functions import symbol
from tbua.simulators.runs import Flag
from tests.simulators.ode.running import simulate, trajectories


@pytest.mark.parametrize("slope", ["a*x^2", "a*x^3", "900*a*x"])
def test_a_blow_up_fails_its_own_run_alone(ode, slope):
    model = ode({"x": (1, slope)}, {"top": {"peak": "x"}, "twice": {"value": "2*a"}}, {"a": 1})
    runs = simulate(model, {"a": [0, 1, 0]}, duration=2)
    np.testing.assert_array_equal(runs.values, [[1, np.nan, 1], [0, 2, 0]])
    assert list(runs.status()) == ["ok", "top: the solution blows up", "ok"]


def test_the_stiff_kernel_does_not_step_across_a_blow_up(ode):
    model = ode({"x": (1, "x^2"), "y": (1, "1e7*(x - y)")}, {"end": {"final": "x"}})
    assert simulate(model, {}, duration=0.5)["end"] == pytest.approx(2, rel=1e-6)
    assert simulate(model, {}, duration=2).flags[0] == Flag.BLOW_UP


def test_equations_that_give_no_number(ode):
    model = ode({"x": (1, "-1"), "y": (0, "sqrt(x - a)")}, {"end": {"final": "y"}}, {"a": 0})
    runs = simulate(model, {"a": [-3, 0, 5, np.nan]}, duration=2)
    assert runs["end"][0] == pytest.approx((8 - 2**1.5) * 2 / 3, rel=1e-6)
    assert list(runs.flags[0]) == [Flag.OK, *[Flag.UNDEFINED_EQUATIONS] * 3]
    curve = trajectories(model, {"a": [0]}, [symbol("x")], [0, 0.5, 1.5])[0, :, 0]
    np.testing.assert_allclose(curve, [1, 0.5, np.nan])


def test_an_undefined_outcome_does_not_spoil_the_others(ode):
    outcomes = {
        "area": {"cumulative": "log(x)"},
        "pole": {"cumulative": "1/(x - 0.3)^2"},
        "top": {"peak": "sqrt(x)"},
        "root": {"final": "sqrt(x)"},
        "derived": {"value": "step(area)"},
        "good_area": {"cumulative": "x^2"},
        "good_end": {"final": "y"},
    }
    runs = simulate(ode({"x": (1, "-1"), "y": (1, "-y")}, outcomes), {}, duration=2)
    assert [name for name in runs.names if np.isnan(runs[name])] == ["area", "pole", "top", "root", "derived"]
    assert runs["good_area"] == pytest.approx(2 / 3, rel=1e-6)
    assert runs["good_end"] == pytest.approx(math.exp(-2), rel=1e-6)
    assert runs.status()[0].startswith("area, pole, top, root, derived: not a number")


def test_a_solution_that_chatters_on_a_jump_ends_with_a_reason(ode):
    model = ode({"x": (2, "1 - a*step(x - 1)")}, {"end": {"final": "x"}}, {"a": 2})
    runs = simulate(model, {"a": [0, 3]}, duration=1000)
    assert runs["end"][0] == pytest.approx(1002)
    assert runs.flags[0, 1] == Flag.CHATTER
    smooth = ode({"x": (2, "1 - 2/(1 + exp(-(x - 1)/0.001))")}, {"end": {"final": "x"}})
    assert simulate(smooth, {}, duration=1000)["end"] == pytest.approx(1, rel=1e-6)


def test_no_draws_give_no_runs(shipped):
    assert len(simulate(shipped("madaki"), {"beta": []}, duration=1)) == 0
