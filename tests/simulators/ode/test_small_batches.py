"""The short cuts that make a small batch cheap give the digits of the long way."""

import numpy as np
import pytest
import sympy as sp

from tbua.equilibria.r0.reproduction import reproduction
from tbua.expressions.numeric import evaluate_all
from tbua.expressions.parser import parse_expression
from tbua.simulators.ode.formulas import FlatFormulas
from tbua.simulators.reproduction.plain import plain_r0
from tbua.simulators.runs import Flag
from tests.simulators.ode.running import simulate, symbols


@pytest.fixture
def relapsing(ode):
    states = {
        "S": (990, "births - beta*S*I/1000 - mu*S"),
        "I": ("seed", "beta*S*I/1000 + relapse*R - (cure + mu)*I"),
        "R": (0, "cure*I - (relapse + mu)*R"),
    }
    outcomes = {
        "top": {"peak": "I"},
        "when": {"peak_time": "I"},
        "late_top": {"peak": "I", "from": 4, "to": 8},
        "most_recovered": {"peak": "R"},
        "root": {"final": "sqrt(S - 400)"},
        "cures": {"cumulative": "cure*I"},
    }
    parameters = {"births": 100, "beta": 3, "mu": 0.1, "cure": 1, "relapse": 0.1, "seed": 10}
    return ode(states, outcomes, parameters, infected=["I", "R"], new_infections={"I": "beta*S*I/1000"})


@pytest.mark.parametrize("x", [0.0, -1.5, 2, np.array([0.0, 0.3, -2.0, np.inf, np.nan])])
def test_formulas_give_the_digits_of_the_tree_walk(x):
    texts = ["x", "3", "1/x + y*x*exp(1) + 2/7", "x^y - exp(-x)*log(y)", "max(x, y, 1)*step(x)", "sqrt(x)/(x + y)^2"]
    (named,) = symbols("named")
    expressions = [parse_expression(text, ["x", "y"]) for text in texts]
    definitions, values = {"named": expressions[2]}, {"x": x, "y": 0.7}
    expressions.append(sp.sin(named) * named)
    with np.errstate(all="ignore"):
        found = FlatFormulas(expressions, definitions)(values)
    for ours, walked in zip(found, evaluate_all(expressions, values, definitions), strict=True):
        np.testing.assert_array_equal(ours, walked)


def test_r0_from_its_formula_is_left_to_the_full_checks_wherever_those_object(relapsing):
    random, taken, undefined = np.random.default_rng(1), 0, 0
    for _ in range(400):
        values = {
            name: value * random.choice([1, 1, 1, 2, 0.5, 0, -1, 1e-14]) for name, value in relapsing.nominal.items()
        }
        with np.errstate(all="ignore"):
            plain, full = plain_r0(reproduction(relapsing)).values(values), reproduction(relapsing).values(values)
        assert plain is None or plain == full
        taken, undefined = taken + (plain is not None), undefined + np.isnan(full)
    assert taken > 50 and undefined > 50


def test_a_run_alone_has_the_values_and_flags_that_it_has_in_a_batch(relapsing):
    random = np.random.default_rng(2)
    draws = {name: value * np.exp(random.normal(size=60)) for name, value in relapsing.nominal.items()}
    draws["mu"][:2], draws["seed"][2:4] = (np.nan, -0.1), (0, np.inf)
    together = simulate(relapsing, draws, duration=10)
    assert {Flag.OK, Flag.PEAK_AT_START, Flag.PEAK_AT_END, Flag.NOT_A_NUMBER, Flag.NO_R0} <= set(together.flags.flat)
    for run in range(60):
        alone = simulate(relapsing, {name: column[run : run + 1] for name, column in draws.items()}, duration=10)
        np.testing.assert_array_equal(alone.values[:, 0], together.values[:, run])
        np.testing.assert_array_equal(alone.flags[:, 0], together.flags[:, run])


def test_a_call_keeps_nothing_of_the_start_or_the_duration_of_the_last(ode):
    model = ode({"x": ("first", "-rate*x")}, {"last": {"final": "x"}}, {"first": 1, "rate": 1})
    for first, rate, duration in [(1, 1, 2), (1, 3, 2), (5, 3, 2), (5, 3, 1), (1, 1, 2)]:
        runs = simulate(model, {"first": first, "rate": [rate, rate / 2]}, duration=duration)
        assert runs["last"] == pytest.approx(first * np.exp(-duration * np.array([rate, rate / 2])), rel=1e-6)
