import math

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq

from tbua.analyses.dynamics.series import series_rows
from tbua.analyses.ensemble import Ensemble
from tbua.expressions.functions import TIME
from tbua.expressions.numeric import evaluate
from tbua.expressions.parser import parse_expression
from tbua.model.study import Experiment
from tbua.symbolic.series import series_coefficients


def single(build, rate, start):
    return build(equations={"dX/dt": rate}, initial={"X": start}, parameters={"k": 2})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "start", "solution"),
    [
        ("k*X*(1 - X)", 0.5, "1/(1 + exp(-2*t))"),
        ("exp(-X)", 0, "log(1 + t)"),
        ("1/X", 1, "sqrt(1 + 2*t)"),
        ("X*log(X)", "exp(1)", "exp(exp(t))"),
        ("X*cos(t) + 0*k", 1, "exp(sin(t))"),
        ("sin(k*t)", 0, "(1 - cos(2*t))/2"),
        ("X^k", 1, "1/(1 - t)"),
        ("k^t", 0, "(2^t - 1)/log(2)"),
        ("max(0, t) + min(0, t) + abs(-t) + step(-t) + step(t - 1)", 0, "t^2"),
    ],
)
def test_coefficients_are_those_of_the_exact_solution(build, rate, start, solution):
    exact = parse_expression(solution, ["t"])
    expected = [float(sp.diff(exact, TIME, k).subs(TIME, 0)) / math.factorial(k) for k in range(7)]
    np.testing.assert_allclose(series_coefficients(single(build, rate, start), 6)["X"], expected, 1e-12, 1e-14)


def test_any_order_and_any_start(build):
    found = series_coefficients(single(build, "-k*X", 1), 40, {"X": 3.0, "k": 1.0})["X"]
    np.testing.assert_allclose(found, [3 * (-1) ** k / math.factorial(k) for k in range(41)], 1e-12)


def test_a_solution_without_a_series_has_no_coefficients_beyond_that(build):
    found = series_coefficients(single(build, "sqrt(t)", 1), 3)["X"]
    assert found[:2].tolist() == [1, 0]
    assert np.isnan(found[2:]).all()


def second_order(model, duration):
    return series_rows(Ensemble(Experiment("m", model, duration, series_order=2)))


def test_the_series_is_trusted_until_it_errs_by_one_percent(build):
    rows = second_order(single(build, "-k*X", 1), 50.0)
    expected = brentq(lambda t: (1 - 2 * t + 2 * t * t) * math.exp(2 * t) - 1.01, 0.01, 1)
    assert rows[0]["trusted_until"] == pytest.approx(expected, rel=1e-5)
    assert second_order(single(build, "-k*X", 1), 0.01)[0]["trusted_until"] == 0.01


def test_the_homotopy_series_and_its_formulas(shipped):
    model = shipped("adedayo2021")
    rows = second_order(model, 50.0)
    second = [row["coefficient"] for row in rows if row["order"] == 2]
    assert second == pytest.approx([1862.99, -1698.94, 505.238, -208.998, -45.113, -383.135], rel=1e-5)
    assert min(row["trusted_until"] for row in rows) == pytest.approx(0.47, abs=0.01)
    start = model.nominal | {name: float(x) for name, x in model.initial.items()}
    for row in rows:
        assert evaluate(parse_expression(row["formula"], start), start) == pytest.approx(row["coefficient"], rel=1e-10)


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("log10(1 + t) + log2(2 + t)", lambda t: sp.log(1 + t, 10) + sp.log(2 + t, 2)),
        ("asin(0.3 + t)*acos(t) + atan(1 + t)", lambda t: sp.asin(0.3 + t) * sp.acos(t) + sp.atan(1 + t)),
        ("sinh(t)*tanh(1 + t) + tan(t)/cosh(t)", lambda t: sp.sinh(t) * sp.tanh(1 + t) + sp.tan(t) / sp.cosh(t)),
        ("floor(1 - t) + ceil(t) + ifelse(t > 0, t, 5) + mod(t, 2)", lambda t: 1 + 2 * t),
        ("level(2*t)", lambda t: 1 + 3 * t),
    ],
)
def test_series_of_the_functions(build, text, function):
    tables = {"level(t)": {"values": {0: 1, 2: 4}}}
    model = build(equations={"dX/dt": f"k*({text})"}, initial={"X": 0}, parameters={"k": 1}, tables=tables)
    t = sp.Symbol("t")
    expected = [float(function(t).diff(t, k).subs(t, 0) / sp.factorial(k + 1)) for k in range(4)]
    assert series_coefficients(model, 4)["X"][1:] == pytest.approx(expected, abs=1e-12)
