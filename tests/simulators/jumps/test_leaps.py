"""Large counts: the moments of leaping runs against closed forms, and the deterministic run as their limit."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import tbua

pytestmark = pytest.mark.slow
BIRTH_AND_DEATH = """
compartments: [X, Y]
flows: {birth: -> X; b*X, death: X -> ; d*X, mutation: -> Y; m*X, loss: Y -> ; Y}
initial: {X: 1e7, Y: 0}
parameters: {b: 1.5, d: 1, m: 2e-7}
outcomes: {n: {final: X}, few: {final: Y}, area: {cumulative: X}, net: {cumulative: birth - death}}
"""
SEASONAL = """
compartments: [S, I, R]
flows: {infection: S -> I; beta*(1 + 0.3*sin(t/3))*S*I/1e12, recovery: I -> R; 0.1*I}
initial: {S: 0.99e12, I: 1e10, R: 0}
parameters: {beta: 0.3}
outcomes: {cases: {cumulative: infection, from: 10, discount: 1%}, ill: {cumulative: I}, top: {peak: I}}
"""
LEVEL = """
compartments: [X, D]
flows: {arrival: -> X; k, death: X -> D; X}
initial: {X: 4000, D: 0}
parameters: {k: 4000}
outcomes: {top: {peak: X}, most_dead: {peak: D}, dead: {final: D}}
"""


def test_leaps_keep_the_mean_and_the_variance_and_small_counts_stay_poisson(write):
    model, count, g = tbua.load_model(write("model.yaml", BIRTH_AND_DEATH)), 20_000, np.exp(1.0)
    runs = tbua.evaluate(model, pd.DataFrame(index=range(count)), duration=2, stochastic=True)
    few = 2 * (g - np.exp(-2)) / 1.5
    for name, mean in {"n": 1e7 * g, "area": 2e7 * (g - 1), "few": few}.items():
        assert abs(runs[name].mean() - mean) < 4 * runs[name].std() / count**0.5, name
    assert runs.n.var() == pytest.approx(1e7 * g * (g - 1) * 5, rel=4 * (2 / count) ** 0.5)
    assert (runs.few == 0).mean() == pytest.approx(np.exp(-few), abs=0.005)
    assert runs.net.to_numpy() == pytest.approx(runs.n.to_numpy() - 1e7, abs=1e-3)


def test_a_huge_population_follows_the_equations(write):
    model = tbua.load_model(write("model.yaml", SEASONAL))
    random = tbua.evaluate(model, pd.DataFrame(index=range(16)), duration=100, stochastic=True)
    solved = tbua.evaluate(model, duration=100)
    for name, tolerance in {"cases": 1e-5, "ill": 1e-5, "top": 3e-4}.items():
        assert random[name].mean() == pytest.approx(solved[name][0], rel=tolerance), name


def test_a_peak_includes_the_noise_inside_the_leaps(write):
    # From 4,000, with as many arrivals as deaths, the master equation gives the chance of staying under a level.
    model, count, level = tbua.load_model(write("model.yaml", LEVEL)), 10_000, 4130
    runs = tbua.evaluate(model, pd.DataFrame(index=range(count)), duration=8, stochastic=True)
    sizes = np.arange(3600.0, level)
    moves = np.diag(np.full(len(sizes) - 1, 4000.0), 1) + np.diag(sizes[1:], -1) - np.diag(4000 + sizes)
    exact = linalg.expm(8 * moves)[400].sum()
    assert (runs.top < level).mean() == pytest.approx(exact, abs=4 * (0.25 / count) ** 0.5)
    assert (runs.top == runs.top.round()).all()
    assert (runs.most_dead == runs.dead).all()
