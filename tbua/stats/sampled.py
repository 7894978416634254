"""The methods that read a plain sample of inputs and outcomes, and the checks that come before each of them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from tbua.results import notes
from tbua.results.reasons.dependence import fewer_effective
from tbua.sampling.designs import SobolDesign
from tbua.sampling.inputs import Resampling
from tbua.stats import moment_independent
from tbua.stats.failures import dropped_note, failure_region, refusal_note, too_many_failed
from tbua.stats.indices import Indices
from tbua.stats.methods import methods_on
from tbua.stats.outputs import Outputs
from tbua.stats.prcc import prcc
from tbua.stats.regression.basis import Polynomials
from tbua.stats.regression.few_runs import emulated_indices
from tbua.stats.regression.predictor import Predictor
from tbua.stats.regression.shares import MOST_ROWS, method_counts, variance_shares
from tbua.stats.sobol import SobolSums

METHODS = methods_on("lhs")
_FEWEST_RUNS, _RUNS_PER_INPUT = 40, 3


class Cube(NamedTuple):
    """Where independent draws lie in the unit cube."""

    points: np.ndarray  # [input, run]
    quantiles: Sequence[np.ndarray]  # each input's values at the probabilities of `basis.GRID`


def sampled_indices(
    method: str,
    draws: Mapping[str, np.ndarray],
    outcomes: Sequence[Outputs],
    seed: int,
    *,
    resampling: Resampling,
    absent: Sequence[np.ndarray] | None = None,
) -> list[Indices]:
    """Estimate one method's indices of each outcome. `absent` marks, for each, the inputs known to be irrelevant."""
    inputs = np.array(list(draws.values()))
    k = len(inputs)
    results: dict[int, Indices] = {}
    for members, usable, reason in _by_usable_rows(draws, outcomes):
        x, y = inputs[:, usable], np.array([outcomes[i].rounded[usable] for i in members])
        if reason:
            found = [Indices.refused(method, k, x.shape[1], reason)]
        elif method == "prcc":
            found = prcc(x, y, resampling[usable])
        else:
            estimator = moment_independent.delta if method == "delta" else moment_independent.pawn
            skips = [absent[i] if absent else np.zeros(k, dtype=bool) for i in members]
            # Their intervals and noise floors are for independent rows.
            thinned = evenly_spaced(x.shape[1], round(resampling[usable].effective))
            found = [
                estimator(x[:, thinned], output[thinned], seed, skip) for output, skip in zip(y, skips, strict=True)
            ]
        _note_rows(found, usable, resampling)
        results |= zip(members, found, strict=True)
    return [results[i] for i in range(len(outcomes))]


def regression_indices(
    draws: Mapping[str, np.ndarray],
    outcomes: Sequence[Outputs],
    resampling: Resampling,
    *,
    absent: Sequence[np.ndarray],
    groups: Sequence[Sequence[int]] = (),
    shapley: bool,
    workers: int | None,
) -> list[list[Indices]]:
    """Estimate each outcome's shares of the variance, by regression on the draws."""
    inputs, counts = np.array(list(draws.values())), method_counts(len(draws), len(groups), shapley)
    results: dict[int, list[Indices]] = {}
    for members, usable, reason in _by_usable_rows(draws, outcomes):
        x, y = inputs[:, usable], [outcomes[i].values[usable] for i in members]
        if reason:
            found = [[Indices.refused(method, count, x.shape[1], reason) for method, count in counts.items()]]
        else:
            irrelevant = [absent[i] for i in members]
            found = variance_shares(
                x, y, resampling[usable], groups=groups, irrelevant=irrelevant, shapley=shapley, workers=workers
            )
        _note_rows([indices for of_outcome in found for indices in of_outcome], usable, resampling)
        results |= zip(members, found, strict=True)
    return [results[i] for i in range(len(outcomes))]


def few_run_indices(
    draws: Mapping[str, np.ndarray], outcomes: Sequence[Outputs], design: SobolDesign, cube: Cube, *, thorough: bool
) -> list[list[Indices]]:
    """Estimate each outcome's Sobol indices by running `design` on an emulator. The draws are the `cube`'s points."""
    polynomials, fewest = Polynomials(cube.quantiles), max(_FEWEST_RUNS, _RUNS_PER_INPUT * len(draws))
    results: dict[int, list[Indices]] = {}
    for members, usable, reason in _by_usable_rows(draws, outcomes):
        rows = np.flatnonzero(usable)[:MOST_ROWS]
        if not reason and len(rows) < fewest:
            reason = notes.TOO_FEW_ROWS(needed=f"an emulator needs {fewest} runs")
        outputs = {i: outcomes[i].values[rows] for i in members if not reason and np.ptp(outcomes[i].values[rows])}
        results |= {i: SobolSums(design).refused(reason or notes.NOT_ESTIMABLE, len(rows)) for i in members}
        if not outputs:
            continue
        # With more threads, BLAS may sum in another order.
        with threadpool_limits(1, "blas"):
            predictor = Predictor(polynomials, cube.points[:, rows], list(outputs.values()))
            results |= {i: emulated_indices(design, predictor, y, thorough=thorough) for i, y in outputs.items()}
        for indices in (indices for i in outputs for indices in results[i]):
            indices.note(indices.available, dropped_note(int((~usable).sum()), len(usable)))
            indices.note(indices.available, notes.part_of_draws(len(rows), int(usable.sum())))
    return [results[i] for i in range(len(outcomes))]


def evenly_spaced(rows: int, count: int) -> np.ndarray:
    return (2 * np.arange(count) + 1) * rows // (2 * max(count, 1))


def _by_usable_rows(
    draws: Mapping[str, np.ndarray], outcomes: Sequence[Outputs]
) -> Iterator[tuple[list[int], np.ndarray, str]]:
    """Yield the outcomes that can use the same rows, with those rows; one without indices alone, with the reason."""
    incomplete = ~np.all([np.isfinite(values) for values in draws.values()], axis=0)
    same_rows: dict[bytes, list[int]] = {}
    for i, outputs in enumerate(outcomes):
        failed = outputs.failed | incomplete
        if reason := _reason_to_refuse(draws, outputs, failed):
            yield [i], ~failed, reason
        else:
            same_rows.setdefault(failed.tobytes(), []).append(i)
    for pattern, members in same_rows.items():
        yield members, ~np.frombuffer(pattern, dtype=bool), ""


def _note_rows(found: list[Indices], usable: np.ndarray, resampling: Resampling) -> None:
    rows = len(usable)
    for indices in found:
        indices.note(indices.available, dropped_note(rows - int(usable.sum()), rows))
        indices.note(indices.available, fewer_effective(rows, resampling.effective))


def _reason_to_refuse(draws: Mapping[str, np.ndarray], outputs: Outputs, failed: np.ndarray) -> str:
    count = int(failed.sum())
    if too_many_failed(count, len(failed)):
        gaps = [name for name, values in draws.items() if not np.isfinite(values).all()]
        region = f"values of {', '.join(gaps)} are missing" if gaps else failure_region(draws, failed)
        return refusal_note(count, len(failed), region)
    # A single row is too few, which the method says, and not a constant.
    return notes.CONSTANT if len(failed) > 1 and outputs[~failed].is_constant() else ""
