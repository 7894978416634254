import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from tbua.stats.regression.shares import variance_shares


def test_ishigami_from_plain_rows():
    x = np.random.default_rng(1).uniform(-np.pi, np.pi, (3, 10_000))
    found = variance_shares(x, [np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2])[0]
    truth = [[0.3139, 0.4424, 0], [0.5576, 0.4424, 0.2437], [0.4357, 0.4424, 0.1218]]
    assert np.array([indices.estimate for indices in found]) == pytest.approx(np.array(truth), abs=0.02)


def test_the_difference_of_two_close_partners():
    z = np.random.default_rng(2).standard_normal((2, 4_000))
    first, total, shapley = variance_shares(np.array([z[0], z[0] + 0.01 * z[1]]), [z[1]])[0]
    assert [*first.estimate, *total.estimate, *shapley.estimate] == pytest.approx([0, 0, 1, 1, 0.5, 0.5], abs=0.01)


@pytest.mark.slow
def test_many_equally_correlated_inputs_and_any_number_of_threads():
    """Only the first is read. Known alone, each other explains 1/4; m of them explain m/(2(m + 1))."""
    k, rng = 12, np.random.default_rng(3)
    x = rng.standard_normal((k, 4_000)) + rng.standard_normal(4_000)
    own = 1 - np.mean([m / (2 * (m + 1)) for m in range(k)])
    with threadpool_limits(2):
        shapley = variance_shares(x, [x[0]])[0][2]
    assert shapley.estimate == pytest.approx([own, *[(1 - own) / (k - 1)] * (k - 1)], abs=0.015)
    with threadpool_limits(1):
        assert np.array_equal(variance_shares(x, [x[0]])[0][2].estimate, shapley.estimate)


def test_exactly_collinear_inputs_have_no_total_index():
    rng = np.random.default_rng(4)
    x = np.vstack([rng.dirichlet([8, 3, 1], 4_000).T, rng.standard_normal(4_000) * np.sqrt(2 / 9 / 13)])
    first, total, _ = variance_shares(x, [x[0] + x[3]])[0]
    assert first.estimate == pytest.approx([0.5, 1 / 3, 1 / 11, 0.5], abs=0.03)
    assert total.estimate[:3] == pytest.approx([0, 0, 0], abs=0.002)


@pytest.mark.slow
def test_outputs_shared_among_workers_keep_their_order_and_values():
    x = np.random.default_rng(4).standard_normal((6, 2_000))
    outputs = [x[0], np.ones(2_000), x[1] * x[2], x[3] + 2 * x[4], x[5] ** 2]
    alone, shared = (variance_shares(x, outputs, workers=workers) for workers in (1, 2))
    assert shared[3][0].estimate == pytest.approx([0, 0, 0, 0.2, 0.8, 0], abs=0.04)
    for one, other in zip(alone, shared, strict=True):
        np.testing.assert_array_equal([indices.estimate for indices in one], [indices.estimate for indices in other])


SHARP = {
    "spike": (lambda x: 20 * (abs(x[0] - 0.5) < 0.01) + 12 * x[1], 7.84 / 19.84),
    "wave": (lambda x: np.sin(40 * x[0]) + 2 * x[1], 0.6),
    "jump": (lambda x: (x[0] > 0.37) + x[1], 0.2331 / (0.2331 + 1 / 12)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SHARP)
def test_a_sharp_effect_is_found(name):
    (function, exact), x = SHARP[name], np.random.default_rng(5).random((3, 4_000))
    for indices in variance_shares(x, [function(x)])[0]:
        assert indices.low[0] < exact < indices.high[0] < indices.low[0] + 0.2
        assert indices.low[2] < 0 < indices.high[2]


@pytest.mark.slow
def test_an_interaction_of_inputs_without_effects_of_their_own_is_found():
    x = np.random.default_rng(6).random((16, 4_000))
    total = variance_shares(x, [256 * np.prod(x[12:] - 0.5, axis=0) + x[0]], shapley=False)[0][1]
    exact = np.array([27, *[0] * 11, *[1024] * 4]) / 1051
    assert ((total.low < exact) & (exact < total.high) & (total.high - total.low < 0.06)).all()


def test_an_effect_too_fine_to_fit_widens_the_interval_of_its_own_input():
    x = np.random.default_rng(7).random((3, 4_000))
    first = variance_shares(x, [np.sin(1500 * x[0]) + 4 * x[1]])[0][0]
    assert first.estimate[0] < 0.1 < 3 / 11 < first.high[0] + 0.01
    assert first.high[2] < 0.05


def test_partners_that_fix_an_input_along_a_fold_leave_it_no_sure_total_index():
    x = np.random.default_rng(8).random((3, 4_000))
    x[2] = np.sin(12 * x[0] * x[1]) * np.sign(x[0] - x[1])
    assert variance_shares(x, [x[0] + x[2]])[0][1].low[2] < 0.01


def test_the_order_of_the_rows_does_not_matter():
    x = np.random.default_rng(9).random((3, 1_000)).round(3)
    y, order = np.sin(30 * x[0]) * x[1] + (x[1] > x[2]), np.argsort(x[0])
    for one, other in zip(variance_shares(x, [y])[0], variance_shares(x[:, order], [y[order]])[0], strict=True):
        np.testing.assert_allclose([one.low, one.high], [other.low, other.high], atol=1e-7)
