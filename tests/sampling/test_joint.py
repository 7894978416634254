from itertools import pairwise

import numpy as np
import pytest
from scipy import signal, stats

from tbua.sampling.designs import LatinHypercube, SobolDesign
from tbua.sampling.distributions import Distribution
from tbua.sampling.inputs import Inputs
from tbua.sampling.joint.block import TiedBlock, hashed_uniform
from tbua.sampling.joint.draw_table import DrawTable
from tbua.sampling.joint.parts import Copula, Dirichlet, Marginal
from tbua.sampling.joint.sets import impossible_subset

UNIFORM = Distribution("uniform", 0.0, 1.0)
SPEARMAN = np.array([[1, -0.6, 0.3], [-0.6, 1, 0.1], [0.3, 0.1, 1]])


def mixed_inputs(*, with_table):
    marginals = dict.fromkeys("abcdefghij"[: 10 if with_table else 8], UNIFORM)
    marginals["b"] = Distribution("gamma", 0.0, np.inf, (2.0, 1.0))
    copula = Copula({name: marginals[name] for name in "abc"}, SPEARMAN)
    blocks = [
        TiedBlock((copula, Marginal("d", UNIFORM)), (0, 1, 2, 3), (lambda x: x["d"] < x["a"] ** 2,), 1 / 3),
        TiedBlock((Dirichlet({"e": 5, "f": 1, "g": 0.02}),), (4, 5, 6)),
    ]
    if with_table:
        blocks.append(TiedBlock((DrawTable(("i", "j"), np.random.default_rng(0).random((2, 50))),), (8, 9)))
    return Inputs(marginals, tuple(blocks))


def test_a_copula_has_its_rank_correlations_and_its_marginals():
    draws = mixed_inputs(with_table=False).unconstrained(LatinHypercube(1, 8, 20_000).rows(0, 20_000).T)
    assert stats.spearmanr([draws[name] for name in "abc"], axis=1).statistic == pytest.approx(SPEARMAN, abs=0.015)
    assert stats.kstest(draws["b"], stats.gamma(2).cdf).statistic < 0.01


@pytest.mark.parametrize("with_table", [False, True])
def test_shards_change_no_digit(with_table):
    inputs = mixed_inputs(with_table=with_table)
    for design in (LatinHypercube(3, inputs.dimensions, 300), inputs.sobol_design(3, 32, ((0, 4),), shapley=True)):
        whole = inputs.draws(design, 0, design.size)
        edges = [0, 1, 2, 47, 48, 211, design.size]
        parts = [inputs.draws(design, start, stop) for start, stop in pairwise(edges)]
        for name, values in whole.items():
            assert np.array_equal(values, np.concatenate([part[name] for part in parts]))
        assert inputs.allows(whole).all()
        assert whole["e"] + whole["f"] + whole["g"] == pytest.approx(1)


def test_every_run_of_a_sobol_design_has_the_joint_distribution():
    inputs = mixed_inputs(with_table=False)
    design = inputs.sobol_design(1, 2048, shapley=True)
    draws = inputs.draws(design, 0, design.size)
    plain = inputs.unconstrained(np.random.default_rng(0).random((8, 60_000)))
    for name in "abcdef":
        reference = plain[name][inputs.allows(plain)]
        means = draws[name].reshape(-1, design.stride).mean(axis=0)
        assert abs(means - reference.mean()).max() < 0.1 * reference.std()


def test_only_dependent_parameters_pay_and_shapley_effects_cost_under_five_designs():
    marginals = {f"x{i}": UNIFORM for i in range(30)}

    def stride(tied, shapley):
        copula = Copula(dict(list(marginals.items())[:tied]), np.where(np.eye(tied), 1, 0.3))
        return (
            Inputs(marginals, (TiedBlock((copula,), tuple(range(tied))),)).sobol_design(1, 16, shapley=shapley).stride
        )

    assert stride(2, shapley=False) == SobolDesign(1, 30, 16).stride + 2
    assert stride(30, shapley=True) < 4 * SobolDesign(1, 30, 16).stride


def test_hashed_numbers_are_uniform_and_unrelated():
    u = hashed_uniform(2**63 - 1, np.arange(20_000), np.arange(3)[:, None])
    assert stats.kstest(u.ravel(), "uniform").pvalue > 0.01
    assert abs(np.corrcoef([*u[:, 1:], u[0, :-1]]) - np.eye(4)).max() < 0.03


def test_effective_size_of_chains_weights_and_copies():
    rng = np.random.default_rng(1)
    x = rng.standard_normal((2, 20_000))

    def effective(columns, weights=None):
        return DrawTable(("a", "b"), columns, weights).effective

    assert effective(x) == pytest.approx(20_000)
    assert effective(x.round(1)) == pytest.approx(20_000)
    assert effective(signal.lfilter([1], [1, -0.8], x)) == pytest.approx(20_000 / 9, rel=0.2)
    assert effective(x, rng.exponential(size=20_000)) == pytest.approx(10_000, rel=0.05)
    assert effective(rng.permutation(np.repeat(x[:, :500], 8, axis=1), axis=1)) == pytest.approx(500)
    assert effective(x + np.repeat([0, 3], 10_000)) < 10  # two chains that disagree
    assert effective(np.repeat(x[:, :500], 8, axis=1)) == pytest.approx(500)
    by_chain = np.hstack([half[:, np.argsort(half[1])] for half in np.split(x, 2, axis=1)])
    assert effective(by_chain) == pytest.approx(20_000)
    assert [effective(rng.random((2, 100))) for _ in range(200)] == pytest.approx([100] * 200)


@pytest.mark.parametrize("weighted", [False, True])
def test_the_first_rows_of_a_hypercube_represent_a_table(weighted):
    x = np.random.default_rng(2).random((2, 20_001))
    table = DrawTable(("a", "b"), x, x[0] if weighted else None)
    inputs = Inputs({"a": UNIFORM, "b": UNIFORM}, (TiedBlock((table,), (0, 1)),))
    for rows in (200, 2_000):
        draws = inputs.draws(LatinHypercube(1, 2, 20_001), 0, rows)
        # A random sample's distance is about 0.87/sqrt(rows).
        assert stats.kstest(draws["a"] ** (1 + weighted), "uniform").statistic < 0.8 / np.sqrt(rows)
        assert stats.kstest(draws["b"], "uniform").statistic < 0.8 / np.sqrt(rows)


def test_a_stated_effective_size_inflates_the_errors():
    table = DrawTable(("a",), np.random.default_rng(0).random((1, 4_000)), None, 1_000)
    inputs, design = Inputs({"a": UNIFORM}, (TiedBlock((table,), (0,)),)), LatinHypercube(1, 1, 4_000)
    assert np.array_equal(inputs.draws(design, 0, 4_000)["a"][inputs.given_order(design)], table.columns[0])
    resampling = inputs.resampling(design, np.arange(4_000))
    assert (resampling.effective, resampling.inflation) == pytest.approx((1_000, 2))


def test_only_the_parameters_at_fault_are_named():
    spearman = np.eye(5)
    for i, j, value in [(0, 1, 0.1), (1, 2, 0.9), (2, 4, 0.9), (3, 4, 0.1)]:
        spearman[i, j] = spearman[j, i] = value
    assert impossible_subset(spearman) == [1, 2, 4]
    assert impossible_subset(SPEARMAN) == []
