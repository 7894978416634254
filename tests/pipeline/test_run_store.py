import numpy as np
import pytest

from tbua.pipeline.planning.plan import Segment
from tbua.pipeline.planning.shards import split
from tbua.pipeline.store import run_store
from tbua.pipeline.store.run_store import RunStore
from tbua.simulators.runs import Runs


class Counter:
    """A model whose outcomes are the number of the run and its square."""

    def __init__(self):
        self.simulated = []

    def __call__(self, start, stop):
        self.simulated += range(start, stop)
        rows = np.arange(start, stop, dtype=float)
        return Runs(("n", "τ"), np.array([rows, rows**2]), np.array([rows % 2, rows % 3], dtype=np.uint8))


def assert_right(runs, start, stop):
    expected = Counter()(start, stop)
    assert runs.names == expected.names
    np.testing.assert_array_equal(runs.values, expected.values)
    np.testing.assert_array_equal(runs.flags, expected.flags)


@pytest.fixture(autouse=True)
def small_files(monkeypatch):
    monkeypatch.setattr(run_store, "PIECE", 16)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_any_sequence_of_ranges_simulates_each_run_once(tmp_path, seed):
    rng, simulate, asked = np.random.default_rng(seed), Counter(), set()
    for _ in range(12):
        start = int(rng.integers(200))
        stop = start + int(rng.integers(50))
        asked.update(range(start, stop))
        if rng.random() < 0.5:
            RunStore(tmp_path).fill(start, stop, simulate)
        assert_right(RunStore(tmp_path).read(start, stop, simulate), start, stop)
    assert sorted(simulate.simulated) == sorted(asked)
    assert {row for gap in RunStore(tmp_path).gaps(0, 300) for row in range(*gap)} == set(range(300)) - asked


def test_files_that_overlap_are_read_right(tmp_path):
    writers = [RunStore(tmp_path) for _ in range(3)]
    for store, (start, stop) in zip(writers, [(0, 40), (5, 30), (6, 8)], strict=True):
        store.fill(start, stop, Counter())
    simulate = Counter()
    for start in range(40):
        assert_right(RunStore(tmp_path).read(start, 40, simulate), start, 40)
    assert simulate.simulated == []


def flip_a_value(content):
    at = content.index(b"flags.npy") - 40  # within the compressed values
    return content[:at] + b"\1" + content[at + 1 :]


@pytest.mark.parametrize("damage", [lambda content: b"", lambda content: content[:-40], flip_a_value])
def test_a_damaged_file_is_simulated_again_and_mended(tmp_path, damage):
    RunStore(tmp_path).fill(0, 48, Counter())
    middle = sorted(tmp_path.iterdir())[1]
    middle.write_bytes(damage(middle.read_bytes()))
    simulate = Counter()
    for _ in range(2):
        assert_right(RunStore(tmp_path).read(0, 48, simulate), 0, 48)
    assert simulate.simulated == list(range(16, 32))


@pytest.mark.parametrize("shard_size", [1, 7, 50, 99, 100, 1000])
def test_shards_hold_every_run_once_and_are_as_even_as_can_be(shard_size):
    segments = [Segment("baseline", "lhs", 0, 10), Segment("baseline", "sobol", 30, 90), Segment("more", "lhs", 0, 30)]
    shards = split(segments, shard_size)

    def runs(parts):
        return [(part.scenario, part.design, row) for part in parts for row in range(part.start, part.stop)]

    assert [run for shard in shards for run in runs(shard)] == runs(segments)
    sizes = [len(runs(shard)) for shard in shards]
    assert len(shards) == -(-100 // shard_size)
    assert max(sizes) <= shard_size
    assert max(sizes) - min(sizes) <= 1
