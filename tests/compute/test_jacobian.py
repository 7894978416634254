"""Expressions as nodes, against NumPy's values and SciPy's curves."""

import numpy as np
import pytest
import sympy as sp
from scipy.interpolate import PchipInterpolator, make_interp_spline

from tbua.compute.jacobian import Jacobian
from tbua.expressions.calls import ARGUMENTS
from tbua.expressions.functions import TableValue, symbol
from tbua.expressions.numeric import evaluate
from tbua.expressions.parser import parse_expression
from tbua.model.model import Model
from tbua.model.time_table import TimeTable

CALLS = [f"{name}({', '.join('xyx'[: arguments.count(',') + 1])})" for name, arguments in ARGUMENTS.items()]


@pytest.mark.parametrize("text", [*(x for x in CALLS if x != "sum(x)"), "x^y", "0^y", "2^x", "x^-2", "x^1.5", "x < y"])
def test_each_function_has_the_values_of_numpy_even_where_it_has_none(text):
    levels = np.array([-7.3, -2, -1, -0.4, 0, 1e-9, 0.4, 1, 3, 40.5, np.nan])
    point, expression = {"x": levels[:, None], "y": levels[:-1]}, parse_expression(text, ["x", "y"])
    found = Jacobian.of([expression], [])(point)[0][..., 0]
    np.testing.assert_allclose(found, np.broadcast_to(evaluate(expression, point), found.shape), rtol=1e-13)


@pytest.mark.parametrize("middle", [sp.Integer(5), symbol("level")], ids=["numbers", "a parameter"])
@pytest.mark.parametrize(("between", "degree"), [("step", 0), ("linear", 1), ("smooth", 3)])
def test_a_table_read_at_a_state_has_its_curve_s_values_and_slopes(between, degree, middle):
    times, values, x = (0.0, 1.0, 2.5, 4.0), [1.0, 5.0, 6.0, 2.0], np.array([-1, 0.3, 1.2, 2.6, 3.9, 9])
    table = TimeTable(times, (sp.Integer(1), middle, sp.Integer(6), sp.Integer(2)), between, "x")
    model = Model("", {}, {}, time_tables={"f": table})
    found, slopes = Jacobian.of([TableValue(symbol("f"), symbol("x"))], ["x"], model)({"x": x, "level": 5.0})
    curve = PchipInterpolator(times, values) if degree == 3 else make_interp_spline(times, values, degree)
    np.testing.assert_allclose(found[:, 0], curve(np.clip(x, 0, 4)), rtol=1e-13)
    np.testing.assert_allclose(slopes[:, 0, 0], np.where((x > 0) & (x < 4), curve(x, 1), 0), rtol=1e-12)
