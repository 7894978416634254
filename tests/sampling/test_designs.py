from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import qmc

from tbua.sampling.designs import (
    SCRAMBLES,
    SLICES,
    EfastDesign,
    LatinHypercube,
    MorrisDesign,
    SobolDesign,
    random_stream,
)
from tbua.sampling.designs import hypercube as module

DESIGNS = {
    "lhs": lambda seed: LatinHypercube(seed, 3, 137),
    "sobol": lambda seed: SobolDesign(seed, 3, 64),
    "sobol with pairs and groups": lambda seed: SobolDesign(seed, 3, 64, True, ((0, 2),)),
    "morris": lambda seed: MorrisDesign(seed, 3, 11),
    "efast": lambda seed: EfastDesign(seed, 3, 130),
}


@pytest.mark.parametrize("kind", DESIGNS)
def test_any_shards_make_up_the_whole_design(kind):
    design = DESIGNS[kind](0)
    whole = design.rows(0, design.size)
    assert whole.shape == (design.size, 3)
    assert 0 < whole.min() < whole.max() < 1
    edges = [0, *sorted(np.random.default_rng(1).integers(design.size, size=9)), design.size]
    assert np.array_equal(np.vstack([DESIGNS[kind](0).rows(*edge) for edge in pairwise(edges)]), whole)


@pytest.mark.parametrize("kind", DESIGNS)
def test_the_seed_changes_the_rows_and_the_key(kind):
    one, other = DESIGNS[kind](0), DESIGNS[kind](1)
    assert one.key != other.key
    assert not np.array_equal(one.rows(0, 40), other.rows(0, 40))


@pytest.mark.parametrize("runs", [1, 5, 137, 1000])
def test_a_hypercube_has_one_run_in_each_stratum(runs):
    strata = np.sort((LatinHypercube(2, 4, runs).rows(0, runs) * runs).astype(int), axis=0)
    assert (strata == np.arange(runs)[:, None]).all()


def test_each_slice_is_a_hypercube():
    rows = LatinHypercube(2, 4, 50 * SLICES).rows(0, 50 * SLICES)
    for first in range(SLICES):
        assert (np.sort((rows[first::SLICES] * 50).astype(int), axis=0) == np.arange(50)[:, None]).all()


def test_a_long_design_stacks_independent_hypercubes(monkeypatch):
    monkeypatch.setattr(module, "LARGEST_HYPERCUBE", 100)
    design = LatinHypercube(3, 2, 240)
    rows = design.rows(0, 240)
    assert np.array_equal(design.rows(90, 210), rows[90:210])
    assert not np.array_equal(rows[:100], rows[100:200])
    assert sorted((rows[200:, 0] * 40).astype(int)) == list(range(40))


def test_sobol_points_are_scipys_even_far_into_the_design():
    design = SobolDesign(5, 2, 2**20)
    first = 99_999
    rows = design.rows(first * SCRAMBLES * 4, (first + 50) * SCRAMBLES * 4).reshape(50, SCRAMBLES, 4, 2)
    for scramble in range(SCRAMBLES):
        points = qmc.Sobol(4, rng=random_stream(5, "sobol", scramble)).fast_forward(first).random(50)
        np.testing.assert_allclose(rows[:, scramble, 0], points[:, 0::2], atol=1e-9, rtol=0)
        np.testing.assert_allclose(rows[:, scramble, -1], points[:, 1::2], atol=1e-9, rtol=0)


def test_a_longer_sobol_design_extends_a_shorter():
    short, long = SobolDesign(1, 3, 64), SobolDesign(1, 3, 2**16)
    assert short.key == long.key != SobolDesign(1, 3, 64, True).key
    assert np.array_equal(short.rows(0, short.size), long.rows(0, long.size)[: short.size])


def test_efast_gives_each_dimension_its_own_frequency():
    design = EfastDesign(1, 12, 65)
    correlations = np.corrcoef(design.rows(0, design.points).T) - np.eye(12)
    assert abs(correlations).max() < 0.2
