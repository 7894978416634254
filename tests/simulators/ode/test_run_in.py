"""A steady run-in is shared between the runs that read the same values, and between no others."""

import numpy as np
import pytest

from tbua.model.study import STEADY
from tbua.simulators.ode import run_in
from tbua.simulators.ode.settled_runs import SettledRuns
from tests.simulators.ode.running import simulate


@pytest.fixture
def settled(monkeypatch):
    """How many runs each run-in had to solve."""
    counts, settle = [], run_in.settle

    def counting(advance, initial, *others):
        counts.append(initial.shape[1])
        return settle(advance, initial, *others)

    monkeypatch.setattr(run_in, "settle", counting)
    return counts


def test_runs_that_differ_in_a_cost_or_a_later_year_settle_once(ode, settled):
    model = ode(
        {"x": (1, "inflow(t) - k*x"), "y": (1, "early(t + 5) - y"), "z": ("kept", "0*z"), "w": (0, "z - w")},
        {"x0": {"value": "x", "at": 0}, "y0": {"value": "y", "at": 0}, "w0": {"value": "w", "at": 0}}
        | {"spent": {"cumulative": "cost*x"}},
        {"k": 1, "now": 1, "later": 1, "ahead": 1, "cost": 1, "kept": 1},
        tables={"inflow(t)": {0: "now", 10: "later"}, "early(t)": {0: 0, 10: "ahead"}},
    )
    changed = ["cost", "later", "k", "now", "ahead", "kept"]
    draws = {name: 1.0 + np.eye(7)[row] for row, name in enumerate(changed)}
    runs = simulate(model, draws, duration=1, run_in=STEADY)
    assert runs["x0"] == pytest.approx(draws["now"] / draws["k"], rel=1e-5)
    assert runs["y0"] == pytest.approx(draws["ahead"] / 2, rel=1e-5)
    assert runs["w0"] == pytest.approx(draws["kept"], rel=1e-5)
    backwards = simulate(model, {name: x[:0:-1] for name, x in draws.items()}, duration=1, run_in=STEADY)
    assert settled == [5]
    np.testing.assert_array_equal(backwards.values, runs.values[:, :0:-1])
    for k in 2, 4:
        assert simulate(model, {"k": k}, duration=1, run_in=STEADY)["x0"] == pytest.approx(1 / k, rel=1e-5)


def test_fast_and_slow_rates_settle_together_and_alike_in_any_batch(ode, monkeypatch):
    states = {"x": (0, "1 - fast*x"), "y": (0, "fast*x - slow*y")}
    model = ode(states, {"y0": {"value": "y", "at": 0}}, {"fast": 1, "slow": 1})
    draws = {"fast": np.array([0.1, 3, 30, 1000]), "slow": np.array([1, 0.01, 1e-3, 1e-4])}
    together = simulate(model, draws, duration=1, run_in=STEADY)["y0"]
    assert together == pytest.approx(1 / draws["slow"], rel=2e-6)
    monkeypatch.setattr(run_in, "_settled_runs", SettledRuns())
    alone = [
        simulate(model, {"fast": a, "slow": b}, duration=1, run_in=STEADY)["y0"][0]
        for a, b in zip(*draws.values(), strict=True)
    ]
    np.testing.assert_array_equal(alone, together)


def test_old_runs_are_forgotten_and_solved_again(monkeypatch):
    monkeypatch.setattr("tbua.simulators.ode.settled_runs._MOST_BYTES", 0)
    kept, solved = SettledRuns(), []
    for value in 1.0, 1.0, 2.0, 3.0, 1.0:

        def solve(runs, value=value):
            solved.append(value)
            return np.full((len(runs), 1), -value)

        assert kept.get("model", np.array([[value]]), solve) == -value
    assert solved == [1, 2, 3, 1]
