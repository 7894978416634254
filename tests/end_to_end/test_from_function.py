import itertools
import math
import os
import threading
import time
import warnings

import numpy as np
import pandas as pd
import pytest

import tbua

pytestmark = pytest.mark.slow

UNIT = {"range": [0, 1]}
ANGLES = {name: {"range": [-math.pi, math.pi]} for name in "abc"}
METHODS = ["prcc", "sobol", "sobol_second", "morris", "efast", "delta", "pawn"]


def test_ishigami_gives_the_indices_of_its_model_file(write):
    def ishigami(a, b, c):
        return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)

    text = f"parameters: {ANGLES}\noutcomes:\n  y: {{value: sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)}}"
    settings = {"lhs": 400, "sobol": 1024, "morris": 20, "efast": 200, "methods": METHODS}
    expected = tbua.analyze(tbua.load_model(write("ishigami.yaml", text)), **settings).indices
    for vectorized, workers in (False, 2), (True, 1):
        model = tbua.from_function(ishigami, ANGLES, ["y"], vectorized)
        result = tbua.analyze(model, workers=workers, **settings)
        pd.testing.assert_frame_equal(result.indices, expected, rtol=1e-8, atol=1e-11)
    total = result.indices.query("method == 'sobol_total'").estimate
    np.testing.assert_allclose(total, [0.5576, 0.4424, 0.2437], atol=0.05)
    assert "indices_y" in result.figures
    assert all(result.figure(name).axes for name in result.figures)
    assert "ishigami" in model._repr_html_() + result._repr_html_()


def test_closures_run_in_other_processes():
    offset = 10
    model = tbua.from_function(
        lambda a, n: {"y": a + offset + len(range(n)), "pid": os.getpid()}, {"a": UNIT, "n": 3}, ["y", "pid"]
    )
    runs = tbua.evaluate(model, pd.DataFrame({"a": [0.25, 0.5]}, index=["p", "q"]), workers=2)
    assert runs.y.to_dict() == {"p": 13.25, "q": 13.5}
    assert os.getpid() not in set(runs.pid) or os.cpu_count() == 1


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_run_that_raises_fails_alone(vectorized):
    def fussy(a):
        if np.any(a == 0.5):
            raise ValueError("no halves")
        return {"y": a, "z": np.sqrt(a - 0.2)}

    model = tbua.from_function(fussy, {"a": UNIT}, ["y", "z"], vectorized)
    runs = tbua.evaluate(model, pd.DataFrame({"a": [0.1, 0.5, 0.45, 0.5]}), workers=1)
    np.testing.assert_allclose(runs[["y", "z"]], [[0.1, np.nan], [np.nan] * 2, [0.45, 0.5], [np.nan] * 2])
    assert runs.status[0].startswith("z: not a number")
    assert "ValueError: no halves" in runs.status[1]
    assert runs.status[2] == "ok"


def test_scenarios_change_values_and_no_draw_is_run_twice(write):
    calls = []
    model = tbua.from_function(
        lambda R0, b: calls.append((R0, b)) or R0 * b, write("r.csv", "name,min,max\nR0,1,2\nb,2,3")
    )
    result = tbua.analyze(model, lhs=500, methods=["prcc"], scenarios={"half": {"b": "b/2"}}, workers=1)
    assert result.comparisons.percent_median.tolist() == pytest.approx([-50])
    assert calls.count(tuple(result.draws.loc[7, ["R0", "b"]])) == 1


def test_noise_is_said_to_inflate_the_total_indices():
    rng = np.random.default_rng(1)
    model = tbua.from_function(lambda a, b: {"y": a + rng.normal(0, 0.2), "z": b}, {"a": UNIT, "b": UNIT}, ["y", "z"])
    with pytest.warns(UserWarning, match="differ in `y`. That noise inflates the total indices"):
        result = tbua.analyze(model, lhs=100, sobol=1024, workers=1)
    total = result.indices.query("method == 'sobol_total'").set_index(["outcome", "parameter"])
    assert total.estimate["y", "b"] == pytest.approx(0.04 / (0.04 + 1 / 12), abs=0.05)
    assert "noise" in total.note["y", "b"]
    assert "inflate" not in total.note["z", "b"]


def test_a_slow_function_is_told_its_cost_first():
    calls = itertools.count()
    model = tbua.from_function(lambda a: time.sleep(0.01) or next(calls) * 0 + a, {"a": UNIT})
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises(UserWarning, match=r"796,432 times.* about \d+ (hours|days)"),
    ):
        tbua.analyze(model, sobol=2**18, workers=1)
    assert next(calls) < 20


@pytest.mark.parametrize(
    ("f", "parameters", "outcomes", "words"),
    [
        (3, {"a": 1}, ["y"], "Give the function itself"),
        (lambda a: a, {"b": 1}, ["y"], "cannot be called with these parameters"),
        (lambda a: a, {"a": 1}, ["a"], "both a parameter and an outcome"),
        (lambda a: a, {"a": {"range": [1, 0]}}, ["y"], "reversed"),
        (lambda a: a, {"a": 1}, [], "`outcomes` is empty"),
        (lambda a: (a, a), {"a": 1}, ["y", "z"], "Return a dict"),
        (lambda a: {"Y": a}, {"a": 1}, ["y"], "returned no `y`; it gave `Y`"),
        (lambda a: [a, a], {"a": 1}, ["y"], "2 values of `y`"),
        (lambda a: "1.5", {"a": 1}, ["y"], "Return a number"),
    ],
)
def test_mistakes_are_named(refused, f, parameters, outcomes, words):
    assert words in refused(lambda: tbua.evaluate(tbua.from_function(f, parameters, outcomes), workers=1))


@pytest.mark.skipif(os.cpu_count() == 1, reason="one core runs the function in this process")
def test_a_function_that_cannot_be_sent_names_the_way_out(refused):
    lock = threading.Lock()
    model = tbua.from_function(lambda a: lock.locked() + a, {"a": 1})
    assert "workers=1" in refused(tbua.evaluate, model, workers=2)
    assert tbua.evaluate(model, workers=1).y[0] == 1
