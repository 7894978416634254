"""The checks before any method that reads a plain sample of inputs and outcomes: PRCC, delta and PAWN."""

from collections.abc import Mapping, Sequence

import numpy as np

from tbua.results import notes
from tbua.sampling.designs import SLICES, random_stream
from tbua.stats import moment_independent
from tbua.stats.failures import dropped_note, failure_region, refusal_note, too_many_failed
from tbua.stats.indices import Indices
from tbua.stats.outputs import Outputs
from tbua.stats.prcc import prcc

METHODS = ("prcc", "delta", "pawn")


def sampled_indices(
    method: str,
    draws: Mapping[str, np.ndarray],
    outcomes: Sequence[Outputs],
    seed: int,
    *,
    sliced: bool,
    absent: Sequence[np.ndarray] | None = None,
) -> list[Indices]:
    """The indices of each outcome. `absent` marks, for each, the inputs that are known to have no effect.

    `sliced` says that the draws are a LatinHypercube's first rows. Others may be sorted or periodic, and are
    grouped at random.
    """
    inputs = np.array(list(draws.values()))
    k, rows = inputs.shape
    incomplete = ~np.isfinite(inputs).all(axis=0)
    groups = (np.arange(rows) if sliced else random_stream(seed, "resampling").permutation(rows)) % SLICES
    results: dict[int, Indices] = {}
    same_rows: dict[bytes, list[int]] = {}
    for i, outputs in enumerate(outcomes):
        failed = outputs.failed | incomplete
        if reason := _reason_to_refuse(draws, outputs, failed):
            results[i] = Indices.refused(method, k, rows - int(failed.sum()), reason)
        else:
            same_rows.setdefault(failed.tobytes(), []).append(i)
    for pattern, members in same_rows.items():
        usable = ~np.frombuffer(pattern, dtype=bool)
        x, y = inputs[:, usable], np.array([outcomes[i].values[usable] for i in members])
        if method == "prcc":
            found = prcc(x, y, groups[usable])
        else:
            estimator = moment_independent.delta if method == "delta" else moment_independent.pawn
            skips = [absent[i] if absent else np.zeros(k, dtype=bool) for i in members]
            found = [estimator(x, output, seed, skip) for output, skip in zip(y, skips, strict=True)]
        for i, indices in zip(members, found, strict=True):
            indices.note(indices.available, dropped_note(rows - x.shape[1], rows))
            results[i] = indices
    return [results[i] for i in range(len(outcomes))]


def _reason_to_refuse(draws: Mapping[str, np.ndarray], outputs: Outputs, failed: np.ndarray) -> str:
    count = int(failed.sum())
    if too_many_failed(count, len(failed)):
        gaps = [name for name, values in draws.items() if not np.isfinite(values).all()]
        region = f"values of {', '.join(gaps)} are missing" if gaps else failure_region(draws, failed)
        return refusal_note(count, len(failed), region)
    # A single row is too few, which the method says, and not a constant.
    return notes.CONSTANT if len(failed) > 1 and outputs[~failed].is_constant() else ""
