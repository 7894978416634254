"""Seeded random equations, against the same text run by SciPy as Python."""

import math
import random

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.simulators.ode.running import simulate

pytestmark = pytest.mark.slow

FUNCTIONS = {name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos")}
SHAPES = (
    "({} + {})", "({} - {})", "({}*{})", "({}/(1 + {}**2))", "exp(-abs({}))", "log(1 + {}**2)", "sqrt(1 + {}**2)",
    "sin({})", "cos({})", "min({}, {})", "max({}, {})", "((1 + {}**2)**(a/3))", "(a**sin({}))",
)  # fmt: skip


def expression(rng, depth):
    if not depth:
        return rng.choice(["x", "y", "x", "y", "t", "a", "0.7", "(t - a)"])
    return rng.choice(SHAPES).format(expression(rng, depth - 1), expression(rng, depth - 1))


@pytest.mark.parametrize("seed", range(12))
def test_random_equations(ode, solver, seed):
    rng = random.Random(seed)
    dx, dy, watched = (f"sin({expression(rng, 3)})" for _ in range(3))
    texts = [f"2 + {dx} - x", f"2 + {dy} - 3*y", f"2 + {watched}"]
    outcomes = {
        "x_end": {"final": "x"},
        "y_end": {"final": "y"},
        "area": {"cumulative": texts[2]},
        "top": {"peak": "y"},
    }
    runs = simulate(ode({"x": (1, texts[0]), "y": (0, texts[1])}, outcomes, {"a": 1.3}), {}, duration=3)

    code = compile(", ".join(texts), "equations", "eval")
    exact = solve_ivp(
        lambda t, v: eval(code, FUNCTIONS | {"t": t, "x": v[0], "y": v[1], "a": 1.3}),
        (0, 3), [1, 0, 0], "LSODA", np.linspace(0, 3, 20_001), rtol=1e-12, atol=1e-14,
    ).y  # fmt: skip
    assert runs.values[:, 0] == pytest.approx([*exact[:, -1], exact[1].max()], rel=1e-6)
