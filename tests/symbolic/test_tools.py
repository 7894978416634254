import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp

from tbua.compute.jacobian import Jacobian
from tbua.equilibria.matrices import solve_each, spectral_radius
from tbua.expressions.numeric import evaluate
from tbua.expressions.parser import parse_expression
from tbua.symbolic.algebra.budget import attempt
from tbua.symbolic.algebra.identity import PRIME, is_zero, rank_and_determinant
from tbua.symbolic.algebra.signs import bounds

TEXTS = [
    "x*y/(1 + x)",
    "x^y - (x - y)^2",
    "exp(-x)*log(y) + sqrt(x)",
    "sin(x)*cos(y)",
    "abs(x - y)*step(x - 1)",
    "max(x, y) - 2*min(x, y^2)",
    "exp(log(x))/(x - y)",
    "log10(x)*log2(y) + tan(x/2)",
    "asin(x/3) - acos(y/3)*atan(x*y)",
    "sinh(x)/cosh(y) + tanh(x - y)",
    "floor(3*x)*y + ceil(y) + mod(x, 0.3)",
    "ifelse(x > 1, sqrt(x - 0.9), y) + (x <= y)",
]


def endless():
    for _ in itertools.count():
        try:
            sum(range(100))
        except Exception:
            continue


def test_the_time_limit_stops_endless_work_on_any_thread():
    assert attempt(endless, seconds=0.05) is None
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(attempt, endless, 0.05).result() is None


def test_the_time_limit_leaves_out_other_threads():
    def wait_for_others():
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(attempt, endless, 0.3).result() is None

    assert attempt(wait_for_others, seconds=0.1)


def test_work_in_time_keeps_its_result_and_its_errors():
    assert attempt(lambda: 7) == 7
    with pytest.raises(ZeroDivisionError):
        attempt(lambda: 1 / 0)


@pytest.mark.parametrize("text", TEXTS)
def test_gradients_and_bounds_agree_with_sampling(text):
    expression = parse_expression(text, ["x", "y"])
    x, y = np.random.default_rng(0).uniform(0.2, 2, (2, 200))
    values, slopes = Jacobian.of([expression], ["x", "y"])({"x": x, "y": y})
    for column, (dx, dy) in enumerate(1e-7 * np.eye(2)):
        up, down = (evaluate(expression, {"x": x + sign * dx, "y": y + sign * dy}) for sign in (1, -1))
        np.testing.assert_allclose(slopes[:, 0, column], (up - down) / 2e-7, rtol=1e-5, atol=1e-7)
    low, high = bounds(expression, {"x": (0.2, 2), "y": (0.2, 2)})
    assert low <= values.min() <= values.max() <= high


def test_identities():
    assert is_zero(parse_expression("(x^2 - sin(y)^2)/(x - sin(y)) - x - sin(y)", ["x", "y"]))
    assert not is_zero(parse_expression("(x^2 - y^2)/(x - y) - x - 1.0000000000000001*y", ["x", "y"]))


def test_rank_and_determinant_match_sympy():
    random = np.random.default_rng(0)
    for _ in range(40):
        matrix = sp.Matrix(random.integers(-1, 2, (4, 4)))
        rows = [[int(x) for x in row] for row in matrix.tolist()]
        assert rank_and_determinant(rows) == (matrix.rank(), matrix.det() % PRIME)


def test_spectral_radius_of_sparse_periodic_and_badly_scaled_matrices():
    random = np.random.default_rng(0)
    matrices = 10 ** random.uniform(-6, 6, (500, 4, 4)) * (random.random((500, 4, 4)) < 0.6)
    with np.errstate(all="ignore"):
        found = spectral_radius(matrices)
    np.testing.assert_allclose(found, np.abs(np.linalg.eigvals(matrices)).max(axis=1), rtol=1e-8)


def test_one_singular_matrix_does_not_spoil_the_others():
    found = solve_each(np.array([[[2.0]], [[0.0]], [[np.nan]]]), np.ones((3, 1)))
    np.testing.assert_array_equal(found[:, 0], [0.5, np.nan, np.nan])
