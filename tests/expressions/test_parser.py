import gc
import math
import random
import weakref

import numpy as np
import pytest
import sympy as sp

from tbua.errors import Location, TbuaError
from tbua.expressions.functions import symbol
from tbua.expressions.numeric import evaluate
from tbua.expressions.parser import parse_expression, parse_number

VALUES = {"x": 1.5, "y": -0.25, "t": 2.0}


def value_of(text, **values):
    return float(evaluate(parse_expression(text, ["x", "y"]), VALUES | values))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -2.25),
        ("2^3^2", 512),
        ("2**-x", 2**-1.5),
        ("1/2*x", 0.75),
        ("x - y - 1", 0.75),
        ("x/y/2", -3),
        ("x*[1 - {y + 1}]", 0.375),
        ("3·x × 2 − y", 9.25),
        ("x² + 10⁻²", 2.26),
        ("x⁻¹*3", 2),
        ("min(x, y, t) + max(x, t)", 1.75),
        ("step(t - 2) + step(y)", 1),
        ("sqrt(y^2) + abs(y)", 0.5),
        ("(4*y^2)^1.5", 0.125),
        ("(-2*y)^0.3", 0.5**0.3),
        ("exp(-log(2)*t/x)", 2 ** (-2 / 1.5)),
        ("1.0001^10000", 1.0001**10000),
        ("(12*x)^0.123456789", 18**0.123456789),
        ("010 + 1_000 + .5e1", 1015),
    ],
)
def test_value(text, expected):
    assert value_of(text) == pytest.approx(expected, rel=1e-14)


def test_evaluation_keeps_no_array_alive():
    expression, x = parse_expression("2*x + 1", ["x"]), np.ones(3)
    reference = weakref.ref(x)
    gc.disable()
    try:
        evaluate(expression, {"x": x})
        del x
        assert reference() is None
    finally:
        gc.enable()


def test_decimals_are_exact():
    assert parse_expression("0.1 + 0.2 + 5e-5", []) == sp.Rational(30005, 100000)


@pytest.mark.parametrize("name", ["S", "E", "I", "N", "beta", "gamma", "lambda", "pi", "τ1", "oo", "__import__"])
def test_a_name_means_only_itself(name):
    assert parse_expression(f"2*{name}", [name]) == 2 * symbol(name)


def test_spellings_of_one_name():
    assert parse_expression("τ1 + τ₁ + \u00b5", ["τ₁", "\u03bc"]) == 2 * symbol("τ₁") + symbol("\u03bc")


@pytest.mark.parametrize("text", ["exp(log(y))", "sqrt(y)^2", "sqrt(y)*sqrt(y)", "exp(2*log(y))", "(y^(1/3))^3"])
def test_rewriting_does_not_hide_an_undefined_value(text):
    assert math.isnan(value_of(text))
    slope = parse_expression(text, ["y"]).diff(symbol("y"))
    assert [value_of(text, y=1.0), evaluate(slope, {"y": 1.0})] == pytest.approx([1, 2 if "2*" in text else 1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x y t", "`x*y*t`"),
        ("2x", "`2*x`"),
        ("x(1 - y)(2)", "`x*(1 - y)*(2)`"),
        ("xy", "`x*y`"),
        ("x(t)", "Write `x` alone"),
        ("ln(x)", "Write `log(x)`"),
        ("X", "Did you mean `x`"),
        ("pi*x", "3.14159"),
        ("(x + 1", "not closed"),
        ("x + 1)", "Unexpected `)`"),
        ("x +", "ends too early"),
        ("0,5*x", "decimal point"),
        ("x + 20%", "1.2*x"),
        ("max(x)", "two arguments"),
        ("exp(x, y)", "one argument"),
        ("exp*x", "is a function"),
        ("", "empty"),
        ("__import__('os').getcwd()", "no meaning"),
        ("x.real", "no meaning"),
    ],
)
def test_message(refused, text, message):
    said = refused(parse_expression, text, ["x", "y"], Location("model.yaml", 7))
    assert message in said
    assert said.startswith("model.yaml, line 7: ")


@pytest.mark.parametrize(
    "text",
    ["1/0", "x/(y - y)", "0/0", "sqrt(-1)", "log(0)", "log(-2)", "(-8)^(1/3)", "sqrt(-x^2)", "exp(1000)", "0^-1"],
)
def test_constants_must_be_real_and_finite(refused, text):
    assert "no finite real value" in refused(value_of, text)


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        "9^9^9",
        "9^9^9^9",
        "9^-9^9",
        "1e999999999",
        "1e-999999999",
        "1" * 10_000,
        "(2*x)^999999999",
        "((2*x)^1000)^1000",
        "(x^1000)^1000",
        "exp(999999999*log(9))",
        "(" * 10_000 + "x" + ")" * 10_000,
        "-" * 10_000 + "x",
        "x^" * 10_000 + "x",
        "x+" * 100_000 + "x",
        "*".join(["1e300"] * 5_000),
        "+".join(f"x/{10**300 + n}" for n in range(150)),
    ],
    ids=lambda text: text[:24],
)
def test_what_would_hang_is_refused(refused, text):
    refused(value_of, text)


@pytest.mark.parametrize("text", ["(9^x)^(999999999/x)", "exp(999999999*log(9*x))", "exp(x + 999999999*log(9))"])
def test_huge_powers_that_algebra_would_uncover_stay_numerical(text):
    assert value_of(text) == math.inf


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("5e-5", 5e-5),
        ("1/70", 1 / 70),
        ("3×10^-5", 3e-5),
        ("3 x 10⁻⁵", 3e-5),
        ("−0.5", -0.5),
        ("7%", 0.07),
        ("1 - 0.3", 0.7),
        ("2*(1 - 0.25)", 1.5),
        ("２", 2),
    ],
)
def test_number(text, expected):
    assert parse_number(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "1,000",
        "0,5",
        "0.1-0.5",
        "(0.1–0.5)",
        "1/70-1/50",
        "1-5",
        "2024-01-05",
        "nan",
        "inf",
        "5 days",
        "1 000",
        "t",
        "",
    ],
)
def test_not_a_number(refused, text):
    refused(parse_number, text)


def random_expression(rng, depth):
    """A text, and its value in plain floating point."""
    if depth == 0:
        text = rng.choice(["x", "y", "t", "2", "3", "0.7", "1.25"])
        return text, np.float64(VALUES.get(text, text))
    (a, first), (b, second) = (random_expression(rng, rng.randrange(depth)) for _ in range(2))
    choices = {
        f"({a}) + ({b})": first + second,
        f"({a}) - 1.1*({b})": first - 1.1 * second,
        f"({a})*({b})": first * second,
        f"({a})/({b})": first / second,
        f"({a})^({b})": first**second if np.isfinite([first, second]).all() else np.nan,
        f"max({a}, {b})": np.maximum(first, second),
        **{f"{name}({a})": getattr(np, name)(first) for name in ("exp", "log", "sqrt", "abs", "cos")},
    }
    text, value = rng.choice(list(choices.items()))
    return text, np.float64(value if 1e-6 < abs(value) < 1e6 else np.nan)


@pytest.mark.slow
def test_random_expressions_agree_with_floating_point():
    rng, compared = random.Random(1), 0
    for _ in range(600):
        with np.errstate(all="ignore"):
            text, expected = random_expression(rng, 5)
        if np.isfinite(expected):
            assert value_of(text) == pytest.approx(expected, rel=1e-8), text
            compared += 1
    assert compared > 300


@pytest.mark.slow
def test_any_text_gives_an_expression_or_a_refusal():
    rng, parsed = random.Random(2), 0
    operands = ["x", "y", "t", "0", "9", "1e308", ".5", "x²", "exp(x)", "log(y)", "(x-1)", "sqrt(9)", "(-1)"]
    noise = [*"()[],.%'\\\0\n _é٣½⁻\ud800", "exp(", "min(", "e", "**", "1e", "1_"]
    for _ in range(3_000):
        pieces = [rng.choice(operands if i % 2 == 0 else "+-*/^") for i in range(rng.randrange(1, 12, 2))]
        for _ in range(rng.randrange(3)):
            pieces.insert(rng.randrange(len(pieces) + 1), rng.choice(noise))
        try:
            value_of("".join(pieces))
            parsed += 1
        except TbuaError as error:
            str(error).encode()
    assert parsed > 300


@pytest.mark.parametrize(
    "text", ["0", "-0", "-0.0", "0e5", "0.1", "-3.25e-7", "1E+99", "9007199254740993", "0.30000000000000004"]
)
def test_a_plain_decimal_has_the_value_that_the_parser_gives_it(text):
    assert repr(parse_number(text)) == repr(parse_number(f"1*({text})"))
