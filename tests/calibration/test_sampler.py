import contextlib
import itertools
import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import integrate, special, stats

from tbua.calibration.convergence import r_hat_and_ess
from tbua.calibration.scores import Scores
from tbua.calibration.smc import sampler
from tbua.calibration.smc.evidence import pooled
from tbua.calibration.smc.moves import Move
from tbua.calibration.smc.pooling import pooled_rows
from tbua.calibration.smc.population import Phase
from tbua.calibration.smc.sampler import sample

pytestmark = pytest.mark.slow


def scoring(log_likelihood=lambda u: np.zeros(len(u)), miss=lambda u: np.zeros(len(u)), allowed=lambda u: u[:, 0] < 2):
    def score(unit, with_residuals=False):
        values, possible = log_likelihood(unit), allowed(unit)
        failed = np.isnan(values)
        values = np.where(failed | ~possible, -np.inf, values)
        return Scores(values, possible, failed.astype(np.uint8), miss(unit)[:, None], np.empty((len(unit), 0)))

    return score


def fitted(score, dimensions, draws=4000, seed=1, is_costly=False):
    found = sample(score, dimensions, draws=draws, seed=seed, is_costly=is_costly)
    assert found.phase == Phase.DONE
    return found.unit.reshape(-1, dimensions), pooled(found.log_evidences)[0], found


def narrow_normal(unit):
    return stats.norm.logpdf(special.ndtri(unit), 1.0, 0.1).sum(axis=1)


def test_a_conjugate_normal_posterior_and_its_evidence():
    unit, evidence, found = fitted(scoring(narrow_normal), 6)
    values, sd = special.ndtri(unit), math.sqrt(1 / 101)
    assert values.mean(axis=0) == pytest.approx(100 / 101, abs=0.06 * sd)
    assert values.std(axis=0) == pytest.approx(sd, rel=0.04)
    assert evidence == pytest.approx(6 * stats.norm.logpdf(1, 0, math.sqrt(1.01)), abs=0.05)
    r_hat, ess = r_hat_and_ess(found.unit[:, :, 0])
    assert r_hat < 1.01
    assert ess > 3000


def test_two_modes_keep_their_unequal_weights():
    def two_modes(unit):
        first, second = stats.norm.logpdf(unit, 0.25, 0.01).sum(axis=1), stats.norm.logpdf(unit, 0.7, 0.03).sum(axis=1)
        return np.logaddexp(math.log(0.7) + first, math.log(0.3) + second)

    unit, evidence, _ = fitted(scoring(two_modes), 3)
    in_first = unit[:, 0] < 0.45
    assert in_first.mean() == pytest.approx(0.7, abs=0.03)
    assert unit[in_first].std(axis=0) == pytest.approx(0.01, rel=0.06)
    assert evidence == pytest.approx(0, abs=0.1)


def needle_and_hill(unit, share=0.8):
    """The needle is a hundred-thousandth of the prior, on the far slope of the hill."""
    hill, needle = -(((unit - 0.3) / 0.05) ** 2).sum(axis=1) / 2, -(((unit - 0.9) / 0.0008) ** 2).sum(axis=1) / 2
    return np.logaddexp(hill + math.log((1 - share) / 0.05**2), needle + math.log(share / 0.0008**2))


@pytest.mark.parametrize("share", [0.05, 0.8, 1 - 1e-15])
def test_a_narrow_mode_that_tempering_misses_gets_its_weight(share):
    unit, evidence, found = fitted(scoring(partial(needle_and_hill, share=share)), 2, draws=2000)
    in_needle = unit[:, 0] > 0.8
    assert in_needle.mean() == pytest.approx(share, abs=4 * math.sqrt(share * (1 - share) / 2000))
    assert unit[in_needle].std(axis=0) == pytest.approx(0.0008, rel=0.2)
    assert evidence == pytest.approx(math.log(2 * math.pi), abs=0.1)
    assert found.populations_agree
    assert found.modes_are_weighed


def test_a_second_mode_prolongs_the_search():
    def two_hills(unit):
        return np.logaddexp(*(stats.norm.logpdf(unit[:, 0], centre, 0.05) for centre in (0.25, 0.75)))

    search = fitted(scoring(two_hills), 1, draws=100)[2].search
    assert (len(search.peaks), search.rounds) == (2, 4)


def test_one_mode_needs_no_extra_round_and_a_small_search():
    _, _, found = fitted(scoring(narrow_normal), 2, draws=2000)
    assert (found.extra_rounds, len(found.search.peaks)) == (0, 1)
    assert found.search_runs < found.runs


def test_a_mode_on_a_constraint_is_one_mode_to_the_search():
    def pressed(unit):
        return stats.norm.logpdf(unit, 0.7, 0.05).sum(axis=1)

    _, _, found = fitted(scoring(pressed, allowed=lambda u: u.sum(axis=1) < 2.4), 4, draws=2000)
    assert found.search.is_thorough
    assert found.search.rounds <= 2


def test_populations_that_still_disagree_are_pooled_by_their_evidence():
    _, _, found = fitted(scoring(), 1, draws=2000)
    rows, worth = pooled_rows(replace(found, populations_agree=False, log_evidences=np.log([1, 3, 1e-9, 4])), 2000, 1)
    assert np.bincount(rows // 500).tolist() == pytest.approx([250, 750, 0, 1000], abs=1)
    assert worth == pytest.approx(2000**2 / (250 + 250 + 4 * 250 + 4 * 500), rel=0.01)


def test_a_window_that_narrowing_misses_is_found():
    """The miss falls gently towards a floor above 0, and reaches 0 only in a window far from there."""

    def miss(unit):
        return np.minimum(1 + abs(unit[:, 0] - 0.2), 2e4 * abs(unit[:, 0] - 0.9) - 0.5)

    unit, evidence, _ = fitted(scoring(miss=miss), 1, draws=2000)
    assert stats.kstest(unit[:, 0], stats.uniform(0.9 - 2.5e-5, 5e-5).cdf).pvalue > 0.001
    assert evidence == pytest.approx(math.log(5e-5), abs=0.1)


def test_a_curved_ridge_with_a_heavy_tail():
    """The data fix log(a b), and a has a half-Cauchy prior: so a's posterior is one integral."""

    def parameters(unit):
        return np.tan(np.pi / 2 * unit[:, 0]), np.exp(3 * special.ndtri(unit[:, 1]))

    def ridge(unit):
        return stats.norm.logpdf(np.log(np.multiply(*parameters(unit))), 2.0, 0.05)

    def mass_below(a):
        def density(x):
            return stats.norm.pdf(2 - x, 0, math.hypot(3, 0.05)) / (math.pi * math.cosh(x))

        return integrate.quad(density, -30, math.log(a))[0]

    unit, evidence, _ = fitted(scoring(ridge), 2, draws=8000)
    a, total = parameters(unit)[0], mass_below(1e13)
    for level in (0.025, 0.5, 0.975, 0.995):
        error = math.sqrt(level * (1 - level) / len(a))
        assert mass_below(np.quantile(a, level)) / total == pytest.approx(level, abs=4 * error)
    assert evidence == pytest.approx(math.log(total), abs=0.05)


def test_an_emulator_moves_furthest_and_its_error_does_not_reach_the_posterior():
    """The data fix y + x²/2 + sin(4x)/10, whose last term no quadratic can follow."""

    def bend(x):
        return x**2 / 2 + np.sin(4 * x) / 10

    def score(unit, with_residuals=False):
        x, y = special.ndtri(unit[:, :2].clip(1e-15, 1 - 1e-15)).T
        residuals = (y + bend(x) - 1) / 0.1
        return replace(scoring(lambda _: -(residuals**2) / 2)(unit), residuals=residuals[:, None])

    unit, evidence, emulated = fitted(score, 8, is_costly=True)
    grid = np.linspace(-6, 6, 10_001)
    density = (
        stats.norm.pdf(grid) * stats.norm.pdf(1 - bend(grid), 0, math.hypot(1, 0.1)) * 0.1 * math.sqrt(2 * math.pi)
    )
    x, y = special.ndtri(unit[:, :2]).T
    assert stats.kstest(x, lambda at: np.interp(at, grid, density.cumsum() / density.sum())).pvalue > 0.001
    # Given x, y is normal.
    assert stats.kstest((y - (1 - bend(x)) / 1.01) * math.sqrt(101), "norm").pvalue > 0.001
    assert evidence == pytest.approx(math.log(np.trapezoid(density, grid)), abs=0.1)
    assert all(population.tuning.gains.argmax() == Move.EMULATED for population in emulated.populations)


def test_intervals_that_one_draw_in_a_billion_meets():
    unit, evidence, _ = fitted(scoring(miss=lambda u: np.maximum(abs(u - 0.3) - 5e-4, 0).max(axis=1)), 3)
    assert stats.kstest(unit[:, 1], stats.uniform(0.3 - 5e-4, 1e-3).cdf).pvalue > 0.001
    assert abs(unit - 0.3).max() <= 5e-4
    assert evidence == pytest.approx(math.log(1e-9), abs=0.1)


def test_intervals_that_no_draw_meets():
    assert sample(scoring(miss=lambda u: 1 + u.sum(axis=1)), 3, draws=100, seed=1).phase == Phase.NONE_WITHIN


def test_failed_runs_are_counted_and_lower_the_evidence_but_constraints_do_not():
    score = scoring(lambda u: np.where(u[:, 0] < 0.25, np.nan, 0.0), allowed=lambda u: u[:, 1] < 0.1)
    unit, evidence, found = fitted(score, 2)
    assert unit[:, 0].min() >= 0.25
    assert unit[:, 1].max() < 0.1
    assert unit.mean(axis=0) == pytest.approx([0.625, 0.05], rel=0.03)
    assert evidence == pytest.approx(math.log(0.75), abs=0.05)
    assert found.failures[1] > 1000


def test_a_prior_in_which_every_run_fails():
    assert sample(scoring(lambda u: np.full(len(u), np.nan)), 2, draws=100, seed=1).phase == Phase.NO_START


def test_a_likelihood_that_spans_hundreds_of_orders_of_magnitude():
    unit, _, _ = fitted(scoring(lambda u: -np.exp(600 * abs(u[:, 0] - 0.5))), 1)
    assert abs(unit - 0.5).max() < 0.005


def test_r_hat_shows_populations_that_disagree():
    values = np.random.default_rng(1).standard_normal((4, 1000))
    values[0] += 1
    r_hat, ess = r_hat_and_ess(values)
    assert r_hat > 1.05
    assert ess < 100


@pytest.mark.parametrize("is_costly", [False, True])
def test_a_killed_fit_resumes_to_the_same_digits(tmp_path, monkeypatch, is_costly):
    sample = partial(sampler.sample, is_costly=is_costly)
    monkeypatch.setattr(sampler, "SECONDS_BETWEEN_REPORTS", 0)
    score, checkpoint, said = scoring(narrow_normal), tmp_path / "fit.npz", []
    whole = sample(score, 2, draws=100, seed=3)

    def interrupt(text):
        said.append(text)
        if len(said) == 7:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sample(score, 2, draws=100, seed=3, checkpoint=checkpoint, progress=interrupt)
    monkeypatch.undo()
    resumed = sample(score, 2, draws=100, seed=3, checkpoint=checkpoint, progress=said.append)
    assert said[7] == "resuming after 14,000 runs"
    assert np.array_equal(resumed.unit, whole.unit)
    assert resumed.runs == whole.runs
    if is_costly:
        return
    assert not np.array_equal(sample(score, 2, draws=100, seed=4, checkpoint=checkpoint).unit, whole.unit)
    checkpoint.write_bytes(checkpoint.read_bytes()[:1000])
    assert np.array_equal(sample(score, 2, draws=100, seed=3, checkpoint=checkpoint).unit, whole.unit)


def test_a_fit_that_is_killed_in_its_search_and_extra_rounds_resumes_to_the_same_digits(tmp_path, monkeypatch):
    run, score, said = partial(sample, dimensions=2, draws=100, seed=1), scoring(needle_and_hill), []
    whole, batches = run(score), itertools.count()

    def slow_at_times(unit, with_residuals=False):
        if with_residuals or next(batches) % 25 == 24:
            monkeypatch.setattr(sampler, "SECONDS_BETWEEN_REPORTS", 0)
        return score(unit)

    def interrupt(text):
        if not text.startswith("resuming"):
            said.append(text)
            monkeypatch.undo()
            raise KeyboardInterrupt

    resumed = None
    while resumed is None:
        with contextlib.suppress(KeyboardInterrupt):
            resumed = run(slow_at_times, checkpoint=tmp_path / "fit.npz", progress=interrupt)
    assert {"searching", "extra"} <= {text.split()[0] for text in said}
    assert np.array_equal(resumed.unit, whole.unit)
    assert np.array_equal(resumed.log_evidences, whole.log_evidences)
    assert (resumed.runs, resumed.search_runs) == (whole.runs, whole.search_runs)


def test_emcee_agrees_on_a_skewed_posterior():
    emcee = pytest.importorskip("emcee")

    def skewed(unit):
        return -(((unit[:, 0] * unit[:, 1] - 0.1) / 0.03) ** 2) / 2 - 3 * unit[:, 0]

    unit, _, _ = fitted(scoring(skewed), 2)
    chains = emcee.EnsembleSampler(
        100, 2, lambda u: np.where((abs(u - 0.5) < 0.5).all(axis=1), skewed(u), -np.inf), vectorize=True
    )
    start = emcee.State(np.random.default_rng(1).random((100, 2)), random_state=np.random.RandomState(1).get_state())
    chains.run_mcmc(start, 1200)
    theirs = chains.get_chain(discard=300, flat=True)
    assert unit.mean(axis=0) == pytest.approx(theirs.mean(axis=0), abs=0.02)
    assert unit.std(axis=0) == pytest.approx(theirs.std(axis=0), rel=0.07)
