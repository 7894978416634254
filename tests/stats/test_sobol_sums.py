import numpy as np
import pytest
from SALib.analyze import sobol as salib

from tbua.analyses.sensitivity.sobol_stream import blocks
from tbua.results import notes
from tbua.sampling.designs import SobolDesign, salib_problem
from tbua.stats.outputs import Outputs
from tbua.stats.sobol import SobolSums

# Ishigami's function, from its variances in closed form.
V1, V2, V13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
FIRST, TOTAL, SECOND = np.array([[V1, V2, 0], [V1 + V13, V2, V13], [0, V13, 0]]) / (V1 + V2 + V13)


def ishigami(design):
    x = np.pi * (2 * design.rows(0, design.size).T - 1)
    return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2


def analyse(design, y):
    sums = SobolSums(design)
    for start, stop in blocks(design):
        sums.add(Outputs(y[start * design.stride : stop * design.stride]))
    return sums.indices()


def test_first_order_indices_are_salibs():
    design = SobolDesign(0, 3, 1024)
    y = np.exp(ishigami(design) / 4)
    expected = salib.analyze(salib_problem(3), y, calc_second_order=False, num_resamples=2, seed=1)
    np.testing.assert_allclose(analyse(design, y)[0].estimate, expected["S1"], rtol=0, atol=1e-10)


def test_total_indices_are_salibs_over_the_variance_of_their_own_columns():
    design = SobolDesign(0, 3, 1024)
    y = np.exp(ishigami(design) / 4)
    jansen = salib.analyze(salib_problem(3), y, calc_second_order=False, num_resamples=2, seed=1)["ST"]
    runs = y.reshape(-1, 5)
    expected = [jansen[i] * runs[:, [0, -1]].var() / runs[:, [0, 1 + i]].var() for i in range(3)]
    np.testing.assert_allclose(analyse(design, y)[1].estimate, expected, rtol=0, atol=1e-10)


def test_pairs_and_groups_have_their_known_indices():
    design = SobolDesign(1, 3, 16_384, True, ((0, 2), (1,)))
    grouped = [1 - FIRST[1], FIRST[1]]
    for indices, known in zip(analyse(design, ishigami(design)), [FIRST, TOTAL, SECOND, grouped, grouped], strict=True):
        assert indices.estimate == pytest.approx(known, abs=0.006)


@pytest.mark.slow
def test_intervals_cover_at_about_the_stated_rate():
    covered = []
    for seed in range(80):
        design = SobolDesign(seed, 3, 512)
        found = zip(analyse(design, ishigami(design)), (FIRST, TOTAL), strict=True)
        covered.append([(indices.low <= known) & (known <= indices.high) for indices, known in found])
    assert np.mean(covered, axis=(0, 2)) == pytest.approx([0.945, 0.945], abs=0.045)


@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1, 1e9), (1e-200, 0), (-1e200, 0)])
def test_neither_scale_nor_offset_matters(scale, offset):
    design = SobolDesign(2, 3, 256, True)
    y = ishigami(design)
    for moved, plain in zip(analyse(design, offset + scale * y), analyse(design, y), strict=True):
        np.testing.assert_allclose([moved.estimate, moved.high], [plain.estimate, plain.high], rtol=0, atol=1e-7)


def test_a_constant_with_rounding_noise_has_no_indices():
    design = SobolDesign(2, 3, 256)
    for indices in analyse(design, 1 + 1e-13 * np.random.default_rng(0).normal(size=design.size)):
        assert indices.says(notes.CONSTANT).all()
        assert not indices.available.any()


def test_a_failed_run_drops_its_whole_base_row():
    design = SobolDesign(3, 3, 1024)
    runs = ishigami(design).reshape(-1, 5)
    runs[[0, 500, 777], [0, 2, 4]] = np.nan
    first, _ = analyse(design, runs.ravel())
    kept = np.delete(runs, [0, 500, 777], axis=0).ravel()
    expected = salib.analyze(salib_problem(3), kept, calc_second_order=False, num_resamples=2, seed=1)
    np.testing.assert_allclose(first.estimate, expected["S1"], rtol=0, atol=1e-10)
    assert first.n == 1021
    assert all(f"{notes.DROPPED} (3 of 1,024)" in row["note"] for row in first.rows("abc"))


@pytest.mark.parametrize(("failed", "available"), [(10, True), (11, False)])
def test_the_limit_is_one_percent_of_the_base_rows(failed, available):
    design = SobolDesign(3, 3, 1024)
    runs = ishigami(design).reshape(-1, 5)
    runs[:failed, 1] = np.nan
    assert all((indices.available == available).all() for indices in analyse(design, runs.ravel()))


def test_estimates_outside_zero_and_one_are_explained_and_kept():
    designs = [SobolDesign(seed, 3, 16) for seed in range(20)]
    found = [indices for design in designs for indices in analyse(design, ishigami(design))]
    for outside, phrase in ((lambda x: x < 0, notes.BELOW_ZERO), (lambda x: x > 1, notes.ABOVE_ONE)):
        assert any(outside(indices.estimate).any() for indices in found)
        assert all((indices.says(phrase) == outside(indices.estimate)).all() for indices in found)


def test_one_base_row_is_too_few():
    design = SobolDesign(1, 3, 1)
    assert all(indices.says(notes.TOO_FEW_ROWS).all() for indices in analyse(design, ishigami(design)))


def test_only_a_heavy_tail_gets_its_warning():
    design = SobolDesign(1, 3, 1024)
    heavy = 1 / (0.02 + design.rows(0, design.size).sum(axis=1)) ** 2
    assert analyse(design, heavy)[1].says(notes.HEAVY_TAIL).all()
    assert analyse(design, heavy)[1].says(notes.USE_LOGARITHM).all()
    assert all("use more samples, since" in row["note"] for row in analyse(design, heavy.max() - heavy)[1].rows("abc"))
    assert not analyse(design, np.log(heavy))[1].says(notes.HEAVY_TAIL).any()
