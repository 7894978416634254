"""The seven models against reference.json and against SciPy."""

import re
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

from tbua.expressions.functions import symbol
from tbua.model.model import Outcome
from tbua.simulators.runs import Flag
from tests.simulators.ode.running import simulate, trajectories

pytestmark = pytest.mark.slow

PLACES = {"start": Flag.PEAK_AT_START, "end": Flag.PEAK_AT_END, "interior": Flag.OK}


def test_every_reference_scenario(paper, reference, shipped, solver):
    model = shipped(paper)
    kinds = ("peak", "peak_time", "final")
    outcomes = {f"{kind} {x}": Outcome(kind, symbol(x)) for x in model.compartments for kind in kinds}
    model = replace(model, outcomes=outcomes)
    for name, case in reference[paper]["scenarios"].items():
        start = {x: sp.Integer(value) for x, value in case["initial_state"].items()}
        runs = simulate(replace(model, initial=start), case["parameters"], duration=case["horizon"])
        assert runs["R0"] == pytest.approx(case["R0"], rel=1e-9)
        for x, expected in case["outcomes"].items():
            assert runs[f"peak {x}"] == pytest.approx(expected["peak"], rel=1e-6, abs=0), (name, x)
            assert runs[f"final {x}"] == pytest.approx(expected["final"], rel=1e-6, abs=0), (name, x)
            assert runs[f"peak_time {x}"] == pytest.approx(expected["peak_time"], rel=1e-4, abs=0), (name, x)
            assert runs.flags[runs.names.index(f"peak {x}")] == PLACES[expected["peak_at"]], (name, x)


def scipy_solution(entry, values, times):
    names = {name: sp.Symbol(name) for text in entry["rhs"].values() for name in re.findall(r"[A-Za-z]\w*", text)}
    slopes = [sp.sympify(text, locals=names).subs(values) for text in entry["rhs"].values()]
    function = sp.lambdify([[sp.Symbol(x) for x in entry["compartments"]]], slopes)
    start = list(entry["scenarios"]["baseline"]["initial_state"].values())
    return solve_ivp(lambda t, y: function(y), (0, times[-1]), start, "LSODA", times, rtol=1e-12, atol=1e-30).y


def test_trajectories_at_corners_of_the_ranges(paper, reference, shipped, draw):
    model, times = shipped(paper), np.linspace(0, 15, 7)
    draws = {name: column[:2] for name, column in draw(model, 10).items()}
    found = trajectories(model, draws, [symbol(x) for x in model.compartments], times)
    for run in range(2):
        values = model.nominal | {name: column[run] for name, column in draws.items()}
        np.testing.assert_allclose(found[..., run], scipy_solution(reference[paper], values, times), rtol=1e-6)


def test_two_thousand_draws_keep_the_stated_accuracy(paper, reference, shipped, draw):
    model, duration = shipped(paper), reference[paper]["scenarios"]["baseline"]["horizon"]
    draws = draw(model, 2000)
    runs, tight = (simulate(model, draws, duration=duration, precise=precise) for precise in (False, True))
    assert set(runs.status()) == {"ok"}
    for name in runs.names:
        np.testing.assert_allclose(runs[name], tight[name], rtol=5e-4 if name.endswith("time") else 1e-6, err_msg=name)


@pytest.mark.parametrize("name", ["andrawus2020", "madaki", "gilbert2019"])
def test_a_run_does_not_depend_on_its_neighbours_or_threads(name, shipped, draw):
    model = shipped(name)
    draws = draw(model, 5000)
    whole = simulate(model, draws, duration=50, workers=1).values
    assert np.array_equal(simulate(model, draws, duration=50, workers=2).values, whole)
    for rows in np.random.default_rng(1).permutation(5000)[:333], np.array([4999]):
        part = simulate(model, {key: column[rows] for key, column in draws.items()}, duration=50)
        assert np.array_equal(part.values, whole[:, rows])
