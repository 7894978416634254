import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tbua

FUTURE = """
tables:
  k(t): {0: a, 1: b, 2: c}
equations: {dX/dt: k(t)}
initial: {X: 0}
parameters: {a: {range: [0, 100]}, b: {range: [0, 100]}, c: {range: [0, 100]}}
outcomes:
  early: {value: X, at: 1}
"""


def test_a_linear_outcome_has_its_standardised_slopes(normals, pick):
    result = tbua.analyze(normals, correlations=[["x2", "x3", 6 / np.pi * np.arcsin(0.25)]], methods=["prcc"])
    own, prcc = pick(result, "y", "own_effect"), pick(result, "y", "prcc")
    assert own.estimate.tolist() == pytest.approx(np.array([1, 1, 2]) / np.sqrt(8), abs=0.015)
    assert own["rank"].tolist() == [2, 2, 1]
    assert prcc.codes.tolist() == ["others_withheld", "not_its_own", "not_its_own"]
    assert prcc.estimate.isna().tolist() == [False, True, True]
    assert pick(result, "second", "own_effect").estimate.tolist() == pytest.approx([0, 1, 0])
    assert result.convergence.empty


def test_on_a_ridge_each_sign_is_the_models(load, pick):
    model = load("parameters: {beta: 2, k: 0.05, r: 0.6}\noutcomes: {y: {value: beta*k/(k + 0.015)/(r + 0.165)}}")
    z = np.random.default_rng(1).normal(size=(3, 2_000))
    draws = pd.DataFrame({"k": 0.05 * np.exp(0.7 * z[0]), "r": 0.6 * np.exp(0.5 * z[1])})
    # The outcome falls as k rises along the ridge, and hardly moves with r.
    draws["beta"] = (draws.r + 0.165) * (draws.k + 0.015) / draws.k * np.exp(-0.2 * z[0] + 0.01 * z[2])
    result = tbua.analyze(model, draws=draws)
    own = pick(result, "y", "own_effect")
    assert (own.ci_low.beta > 0, own.ci_low.k > 0, own.ci_high.r < 0) == (True, True, True)
    assert pick(result, "y", "prcc").estimate.isna().all()


@pytest.mark.slow
def test_a_parameter_that_acts_later_has_no_effect_on_an_earlier_outcome(load, pick):
    z = np.random.default_rng(2).normal(size=(3, 2_000))
    draws = pd.DataFrame({"a": np.exp(0.8 * z[0]), "b": np.exp(0.8 * (-0.8 * z[0] + 0.6 * z[1]))})
    draws["c"] = (draws.a + draws.b) * np.exp(0.1 * z[2])
    result = tbua.analyze(load(FUTURE), duration=2, draws=draws, over_time=["X"])
    own = pick(result, "early", "own_effect")
    assert own.loc["c", ["estimate", "ci_low", "ci_high", "codes"]].tolist() == [0, 0, 0, "no_effect"]
    spans = draws.assign(y=draws.a + draws.b).quantile([0.025, 0.975]).diff().iloc[1]
    assert own.estimate[["a", "b"]].tolist() == pytest.approx([spans.a / spans.y, spans.b / spans.y], rel=0.02)
    assert np.isnan(pick(result, "early", "prcc").estimate.c)
    assert "through_partners" in pick(result, "early", "shapley").codes.c
    of_c = result.indices_over_time.query("parameter == 'c' and method == 'own_effect' and time > 0")
    assert ((of_c.estimate > 0) == (of_c.time > 1)).all()


def test_a_jump_and_a_parameter_of_two_values_count_in_full(load, pick):
    model = load("parameters: {a: 0, b: 0}\noutcomes: {y: {value: 2*step(a - 0.3) - b}}")
    z = np.random.default_rng(3).normal(size=(2, 1_000))
    draws = pd.DataFrame({"a": z[0], "b": (z[0] + z[1] > 0).astype(float)})
    own = pick(tbua.analyze(model, draws=draws, methods=["prcc"]), "y", "own_effect")
    assert own.estimate.tolist() == pytest.approx([2 / 3, -1 / 3])


def test_a_table_of_independent_columns_keeps_its_prcc(normals, pick):
    draws = pd.DataFrame(stats.qmc.Sobol(3, seed=1).random(1024), columns=["x1", "x2", "x3"])
    result = tbua.analyze(normals, draws=draws, methods=["prcc"])
    assert pick(result, "y", "prcc")["rank"].notna().all()
    assert "own_effect" not in set(result.indices.method)


def test_a_model_that_fails_off_its_constraint_gives_the_reason(load, pick):
    model = load("""
parameters: {a: {range: [0, 1]}, b: {range: [0, 1]}, c: {range: [0, 1]}}
constraints: [b < a]
outcomes: {y: {value: sqrt(a - b) + c}}
""")
    own = pick(tbua.analyze(model, methods=["prcc"], lhs=1_000), "y", "own_effect")
    assert own.estimate.isna().tolist() == [True, True, False]
    assert "moved without its partners" in own.note.a
