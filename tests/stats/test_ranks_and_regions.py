import re

import numpy as np
import pytest

from tbua.results.ranks import shared_ranks
from tbua.stats.failures import failure_region


def test_ranks_are_by_absolute_size_and_shared_where_intervals_overlap():
    low, high = np.array([[0.1, 0.2], [-0.9, -0.8], [0.75, 0.85], [0.7, 0.76], [0.3, 0.4]]).T
    assert shared_ranks(low, high).tolist() == [5, 1, 1, 1, 4]


@pytest.mark.parametrize("seed", range(20))
def test_one_rank_is_better_than_another_only_where_the_intervals_are_apart(seed):
    rng = np.random.default_rng(seed)
    low = rng.random(8)
    high = low + 0.2 * rng.random(8) ** 2
    ranks = shared_ranks(low, high)
    better = ranks[:, None] < ranks
    assert (low[:, None] > high)[better].all()
    assert (ranks == 1 + better.sum(axis=0)).all()


@pytest.mark.parametrize(
    ("fails", "conditions"),
    [
        (lambda a, b, c: a < 0.1, {("a", "<", 0.1)}),
        (lambda a, b, c: (b > 0.7) & (c < 0.4), {("b", ">", 0.7), ("c", "<", 0.4)}),
        (lambda a, b, c: (a > 0.4) & (a < 0.6), {("a", ">", 0.4), ("a", "<", 0.6)}),
        (lambda a, b, c: (a < 0.1) | (c > 0.8), {("a", "<", 0.1), ("c", ">", 0.8)}),
        (lambda a, b, c: np.arange(len(a)) % 20 == 0, set()),
    ],
)
def test_the_region_of_the_failed_runs(fails, conditions):
    draws = dict(zip("abc", np.random.default_rng(0).random((3, 5000)), strict=True))
    found = re.findall(r"(\w) ([<>]) ([\d.]+)", failure_region(draws, fails(**draws)))
    assert {(name, side, round(float(limit), 2)) for name, side, limit in found} == conditions
