"""Sobol indices of independent inputs from few runs: those of an emulator, with intervals that allow for its error."""

import numpy as np

from tbua.results import notes
from tbua.results.reasons import sensitivity
from tbua.sampling.designs import SobolDesign
from tbua.stats.indices import Indices, jackknife_interval
from tbua.stats.outputs import Outputs, centre_and_scale
from tbua.stats.regression.forms import Form
from tbua.stats.regression.kriging import Kriging
from tbua.stats.regression.predictor import Predictor
from tbua.stats.regression.shares import note_missed
from tbua.stats.sobol import SobolSums, judge_shares

_BLOCK = 2_048  # base rows
_VALUES_AT_ONCE, _TERM_ROWS = 2**17, 512
_MOST_WORK = 2**27  # base rows times inputs times runs: a few seconds
_ALWAYS_ALLOWED = 8_192  # base rows
_DISTRUST, _MOST_DOUBT = 5, 1.5
_NOTHING = 1e-6
_SETTLED = 0.001  # a half-width that is not worth narrowing


def emulated_indices(design: SobolDesign, predictor: Predictor, output: np.ndarray, *, thorough: bool) -> list[Indices]:
    """Return the indices that `design` gives on an emulator of the runs. A `thorough` one takes seconds.

    The design doubles from one block until its own error is small beside the emulator's, whatever its stated size.
    """
    emulator = predictor.fit(output / centre_and_scale(output)[1], thorough=thorough)
    work = design.dimensions * predictor.runs
    step = max(1, _VALUES_AT_ONCE // work) if isinstance(emulator, Kriging) else _TERM_ROWS

    def predictions(start: int) -> np.ndarray:
        a, b = predictor.features_of(design, start, start + _BLOCK, emulator.degrees)
        from_b, parts = design.from_b(start, start + _BLOCK), (slice(row, row + step) for row in range(0, _BLOCK, step))
        found = [emulator.mixed(a[:, x], b[:, x], from_b[:, x], replicated=not start) for x in parts]
        return np.hstack(found).reshape(-1, from_b[0].size)

    # The first block shows how far leaving out a group of runs moves each index.
    first, reached = predictions(0), (0, emulator.scale.heights.max())
    sums, *replicates = (_summed(design, values) for values in first)
    within = _summed(design, first[0].clip(*reached))
    found, left_out = sums.indices(), zip(*(replicate.indices() for replicate in replicates), strict=True)
    errors = [jackknife_interval(np.zeros(1), np.array([x.estimate for x in method]))[1] for method in left_out]
    tolerances = [np.maximum((error + emulator.missed / 2) / (1 + thorough), _SETTLED) for error in errors]
    most_rows = max(2 * _ALWAYS_ALLOWED, _MOST_WORK // work) if thorough else _ALWAYS_ALLOWED
    while 2 * sums.rows <= most_rows and any(
        (indices.high - indices.estimate > tolerance).any()
        for indices, tolerance in zip(found, tolerances, strict=True)
    ):
        for start in range(sums.rows, 2 * sums.rows, _BLOCK):
            values = predictions(start)[0]
            sums.add(Outputs(values))
            within.add(Outputs(values.clip(*reached)))
        found = sums.indices()
    # No run checks the predictions beyond the runs' range. The more variance lies there, the less they are trusted.
    doubt = min(_DISTRUST * (1 - (within.spread / sums.spread) ** 2), _MOST_DOUBT)
    return [
        _widened(indices, np.hypot(error, doubt * (indices.estimate - clipped.estimate)), emulator, len(output))
        for indices, clipped, error in zip(found, within.indices(), errors, strict=True)
    ]


def _summed(design: SobolDesign, values: np.ndarray) -> SobolSums:
    sums = SobolSums(design)
    sums.add(Outputs(values))
    return sums


def _widened(own: Indices, error: np.ndarray, emulator: Form, runs: int) -> Indices:
    """Widen the emulator's own indices' intervals by their `error`, and by the variance that it misses."""
    half, least = np.hypot(own.high - own.estimate, error), own.estimate * (1 - emulator.missed)
    # The emulator's error alone can give an idle input an index of that size.
    low = np.where(own.estimate < emulator.missed + _NOTHING, np.minimum(least - half, 0), least - half)
    indices = Indices(own.method, own.estimate, low, least + half + emulator.missed, runs)
    judge_shares(indices)
    indices.note(own.says(notes.HEAVY_TAIL), notes.HEAVY_TAIL(advice=notes.USE_LOGARITHM))
    indices.note(indices.available, sensitivity.EMULATED(scale=emulator.scale.name))
    note_missed(indices, np.full(len(half), emulator.missed))
    return indices
