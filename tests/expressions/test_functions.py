import math

import numpy as np
import pytest

from tbua.expressions.functions import symbol
from tbua.expressions.numeric import evaluate
from tbua.expressions.parser import parse_expression, parse_number

X = np.array([-0.9, -0.5, 0.25, 0.5, 0.75])


def values_of(text, **values):
    return evaluate(parse_expression(text, values), values)


@pytest.mark.parametrize("name", ["log10", "log2", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"])
def test_smooth_functions_and_their_slopes(name):
    reference, x = np.vectorize(getattr(math, name)), np.abs(X) if "log" in name else X
    assert values_of(f"{name}(x)", x=x) == pytest.approx(reference(x), rel=1e-14)
    assert parse_number(f"{name}(0.5)") == pytest.approx(reference(0.5), rel=1e-14)
    slope = parse_expression(f"{name}(x)", ["x"]).diff(symbol("x"))
    assert evaluate(slope, {"x": x}) == pytest.approx((reference(x + 1e-6) - reference(x - 1e-6)) / 2e-6, rel=1e-7)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("floor(4*x)", np.floor(4 * X)),
        ("ceil(4*x)", np.ceil(4 * X)),
        ("mod(x, 0.5)", np.mod(X, 0.5)),
        ("mod(x, -0.5)", np.mod(X, -0.5)),
        ("x < 0.5", X < 0.5),
        ("x <= 0.5", X <= 0.5),
        ("x > 0.5", X > 0.5),
        ("x ≥ 0.5", X >= 0.5),
        ("x == 0.5", X == 0.5),
        ("x != 0.5", X != 0.5),
        ("2*x + 1 > x + 1.25", X > 0.25),
        ("-0.5 < x <= 0.5", (X > -0.5) & (X <= 0.5)),
        ("ifelse(x > 0, sqrt(x), -1)", np.where(X > 0, np.abs(X) ** 0.5, -1)),
        ("ifelse(x - 0.5, 1, 2)", np.where(X != 0.5, 1, 2)),
    ],
)
def test_functions_that_jump(text, expected):
    assert values_of(text, x=X) == pytest.approx(expected.astype(float))


def test_whole_quotients_are_exact():
    n = np.arange(1.0, 2000)
    assert (values_of("floor(n/k)", n=7 * n, k=n) == 7).all()
    assert (values_of("ceil(n/k)", n=7 * n, k=n) == 7).all()
    assert (values_of("mod(n, k)", n=7 * n, k=n) == 0).all()
    assert (values_of("floor(log10(n))", n=10.0 ** np.arange(16)) == np.arange(16)).all()


def test_the_branch_that_is_not_taken_has_no_slope_either():
    slope = parse_expression("ifelse(x > 0, sqrt(x), x)", ["x"]).diff(symbol("x"))
    assert evaluate(slope, {"x": [-4, 4]}).tolist() == [1, 0.25]


@pytest.mark.parametrize("text", ["sin(asin(x))", "ifelse(log(-x) > 0, 1, 2)", "log(-x) < 1"])
def test_an_undefined_value_stays_so(text):
    assert np.isnan(values_of(text, x=2.0))


@pytest.mark.parametrize("name", ["sum", "floor", "mod", "tan", "ifelse", "for", "in", "each", "log10"])
def test_new_words_are_still_names(name):
    assert values_of(f"{name}*floor({name}) + {name}", **{name: 2.5}) == 7.5


@pytest.mark.parametrize(
    ("text", "hint", "wrong"),
    [
        ("r*X*(1 - X(t - w))", "dD1/dt: 3*(X - D1)/w", "X*(t"),
        ("X[t-1]", "delays are not supported", "X*["),
        ("delay(X, w)", "delays are not supported", "Did you mean"),
        ("X(0)", "Write `X` alone", "X*(0)"),
        ("X %% 7", "`mod(a, b)`", "20%"),
        ("X // 7", "`floor(a/b)`", "Did you mean"),
        ("log(X, 10)", "`log(x)/log(b)`", "Write `log(x)`"),
        ("LOG(X)", "`log10(x)` for base 10", "lower case"),
        ("log1p(X)", "`log(1 + x)`", "Did you mean"),
        ("asinh(X)", "log(x + sqrt(x^2 + 1))", "Did you mean"),
        ("sqr(X)", "The functions are", "Did you mean"),
        ("EXP(X)", "`exp(x)`, in lower case", "Did you mean"),
        ("X > 1 and X < 2", "Multiply conditions", "*and*"),
        ("1 if X > 1 else 0", "ifelse(", "*if*"),
        ("X/2w", "needs brackets too", "Did you mean"),
        ("1 < X > 2", "does not run one way", "Did you mean"),
    ],
)
def test_no_hint_changes_the_meaning(refused, text, hint, wrong):
    said = refused(parse_expression, text, ["X", "r", "w"])
    assert hint in said
    assert wrong not in said


@pytest.mark.parametrize("text", ["0.1 < 0.5", "<5", "floor"])
def test_a_comparison_is_no_number(refused, text):
    assert "not a number" in refused(parse_number, text)
