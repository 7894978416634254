import numpy as np
import pytest
from scipy import stats

from benchmarks.information import CASES, SHARP_CASES, gain, trial
from tbua.sampling.inputs import Resampling
from tbua.stats.economics.information import PartialInformation

pytestmark = pytest.mark.slow


def test_the_closed_form_has_the_published_values():
    assert [gain(1, 5**0.5), gain(1, 1), gain(1, 2)] == pytest.approx([0.4798107, 0.0833155, 0.3955931], abs=1e-7)


@pytest.mark.parametrize("case", CASES)
def test_evppi_is_near_its_exact_value_and_its_interval_covers_it(case):
    trials = [trial(CASES[case], seed, 2_000) for seed in range(10)]
    for names, exact in CASES[case].exact.items():
        estimate, low, high = np.array([found[names] for found in trials]).T
        assert estimate.mean() == pytest.approx(exact, abs=0.015, rel=0.05), names
        assert np.count_nonzero((low <= exact) & (exact <= high)) >= 8, names
        assert exact or not estimate.any(), names


@pytest.mark.parametrize("case", SHARP_CASES)
def test_a_sharp_effect_and_a_pure_interaction_have_their_value(case):
    for names, (_, low, high) in trial(SHARP_CASES[case], 0, 4_000).items():
        assert low < SHARP_CASES[case].exact[names] < high < low + 0.1, names


def partial(benefits, draws):
    n = len(benefits[0])
    return PartialInformation(np.array(benefits), draws, dict.fromkeys(draws, ()), Resampling(np.arange(n) % 20, n))


def test_a_parameter_that_moves_only_an_option_that_never_wins_is_worth_nothing():
    a, b = np.random.default_rng(1).normal(size=(2, 5_000))
    found = partial([0 * a, a, -100 + 5 * b], {"a": a, "b": b})
    assert found.of(["b"])[0].value == 0
    assert found.of(["a"])[0].value == pytest.approx(gain(0, 1), abs=0.02)


def test_a_heavy_tail_and_a_jump_do_not_upset_the_regression():
    rng = np.random.default_rng(2)
    a = stats.halfcauchy.rvs(size=10_000, random_state=rng)
    benefit = np.where(a > 2, 1.0, -1.0) + rng.normal(size=len(a))
    assert partial([0 * a, benefit], {"a": a}).of(["a"])[0].value == pytest.approx(stats.halfcauchy.sf(2), abs=0.02)


def test_a_parameter_with_two_values():
    rng = np.random.default_rng(3)
    a = (rng.random(5_000) < 0.25).astype(float)
    value = partial([0 * a, 4 * a - 2 + rng.normal(size=len(a))], {"a": a}).of(["a"])[0]
    assert value.low < 0.5 < value.high < value.low + 0.07
