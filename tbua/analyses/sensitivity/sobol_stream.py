"""One pass over a Sobol design, in blocks whose edges depend on neither shards nor threads."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.responses import Response
from tbua.model.study import BASELINE, Sampling, Scenario
from tbua.results import notes
from tbua.sampling.designs import SCRAMBLES, SobolDesign
from tbua.simulators.runs import Runs
from tbua.stats.failures import failure_region, refusal_note
from tbua.stats.indices import Indices
from tbua.stats.methods import KINDS
from tbua.stats.outputs import Outputs
from tbua.stats.sobol import SobolSums
from tbua.stats.sobol_blocks import ROWS_TO_LOCATE_FAILURES, SummedBlock, summed

_FIRST_BLOCK = 128
_LARGEST_BLOCK = ROWS_TO_LOCATE_FAILURES
_MOST_VALUES = 2**23  # of parameters, in one block


def blocks(design: SobolDesign, start: int = 0, largest: int = _LARGEST_BLOCK) -> Iterator[tuple[int, int]]:
    """Split the base rows into ranges. Each power of two is an edge, where the rows so far make a whole design."""
    while largest > SCRAMBLES and largest * design.stride * design.dimensions > _MOST_VALUES:
        largest //= 2
    while start < design.base_rows:
        end = min(start + min(max(start, _FIRST_BLOCK), largest), design.base_rows)
        yield start, end
        start = end


class Tally:
    """One outcome's sums, and enough about its failed runs to say where they are."""

    def __init__(self, ensemble: Ensemble, design: SobolDesign) -> None:
        self.sums = SobolSums(design, ensemble.inputs.inflation)
        self._ensemble, self._design = ensemble, design
        self._failed: list[np.ndarray] = []

    def add(self, outputs: Outputs) -> None:
        self.add_block(summed(self._design, outputs, self.sums.rows, self.sums.first))

    def add_block(self, block: SummedBlock) -> None:
        self._failed.append(block.failed_runs)
        self.sums.add_block(block)

    def indices(self) -> list[Indices]:
        if not self.sums.spoilt:
            return self.sums.indices()
        failed = np.zeros(2 * min(self.sums.rows, ROWS_TO_LOCATE_FAILURES), dtype=bool)
        failed[np.concatenate(self._failed)] = True
        design = replace(self._design, base_rows=len(failed) // 2)
        parts = [self._independent_draws(design, start, stop) for start, stop in blocks(design)]
        region = failure_region({name: np.concatenate([part[name] for part in parts]) for name in parts[0]}, failed)
        return self.sums.indices(refusal_note(self.sums.failed, self.sums.rows, region, "base rows"))

    def _independent_draws(self, design: SobolDesign, start: int, stop: int) -> dict[str, np.ndarray]:
        draws = self._ensemble.draws(design, start * design.stride, stop * design.stride)
        return {name: self._independent(values) for name, values in draws.items()}

    def _independent(self, runs: np.ndarray) -> np.ndarray:
        """Return the runs at A and B, whose values the others repeat."""
        return runs.reshape(-1, self._design.stride)[:, [0, -1]].ravel()


class BlockReader:
    """Reads the sums of any block, which the ensemble may have kept. `design` has the size that the study asked for."""

    def __init__(self, ensemble: Ensemble, design: SobolDesign) -> None:
        self._ensemble, self._first_rows = ensemble, next(blocks(design))[1]
        self._first: dict[Response, SummedBlock] = {}

    def read(
        self, design: SobolDesign, responses: Sequence[Response], start: int, stop: int
    ) -> Iterator[tuple[Response, SummedBlock]]:
        """Yield a block's sums a scenario at a time, so that memory does not grow with their number."""
        if start and not all(response in self._first for response in responses):
            self._first |= dict(self.read(design, responses, 0, self._first_rows))
        span = start * design.stride, stop * design.stride
        baseline = cache(partial(self._ensemble.runs, design, BASELINE, *span))
        for scenario in {response.scenario.name: response.scenario for response in responses}.values():
            own = [response for response in responses if response.scenario is scenario]
            names = tuple(map(self._name, own))
            compute = partial(self._compute, design, scenario, dict(zip(names, own, strict=True)), span, baseline)
            packed = self._ensemble.kept(design, scenario, *span, names, compute)
            for name, response in zip(names, own, strict=True):
                block = SummedBlock.unpacked(packed[name])
                if not start:
                    self._first[response] = block
                yield response, block

    def _name(self, response: Response) -> str:
        """Return the name of a response's sums, with what they depend on besides the runs' key."""
        model = self._ensemble.experiment.model
        ending = f" until {model.final_time}" if response.outcome in model.reproduction_numbers else ""
        return f"{response.label} after {self._first_rows}{ending}"  # they are relative to the first block

    def _compute(
        self,
        design: SobolDesign,
        scenario: Scenario,
        responses: Mapping[str, Response],
        span: tuple[int, int],
        baseline: Callable[[], Runs],
        names: Sequence[str] = (),
    ) -> dict[str, np.ndarray]:
        """Return the packed sums of the responses that have these names; by default, of all."""
        ensemble, outcomes = self._ensemble, {responses[name].outcome: None for name in names}
        if scenario is BASELINE:
            runs = baseline()
        elif 0 < len(names) < len(responses) and outcomes.keys() <= {*ensemble.experiment.model.reproduction_numbers}:
            runs = ensemble.simulator.run(ensemble.draws(design, *span), scenario, outcomes=list(outcomes))
        else:
            runs = ensemble.runs(design, scenario, *span)
        start, packed = span[0] // design.stride, {}
        for name in names or responses:
            response = responses[name]
            first = self._first[response] if start else None
            packed[name] = summed(design, response.outputs(runs, baseline()), start, first).packed()
        return packed


@dataclass
class SobolResult:
    indices: list[Indices] = field(default_factory=list)
    nested: list[Indices] = field(default_factory=list)  # for the baseline: from each shorter power of two of rows
    spread: float = np.nan
    kurtosis: float = np.nan


# From a design and its results, the design to go on with and the responses that need it; none at the end.
Growth = Callable[[SobolDesign, Mapping[Response, list[Indices]]], tuple[SobolDesign, list[Response]]]


def sobol_results(
    ensemble: Ensemble,
    design: SobolDesign,
    responses: Sequence[Response],
    largest_block: int = _LARGEST_BLOCK,
    grow: Growth | None = None,
) -> dict[Response, SobolResult]:
    """Estimate each response's Sobol indices. The design grows as `grow` says; by default, to the study's tolerance."""
    grow = grow or partial(doubled, ensemble.experiment.sampling)
    tallies = {response: Tally(ensemble, design) for response in responses}
    results = {response: SobolResult() for response in responses}
    reader, done, at_first = BlockReader(ensemble, design), 0, design.total_runs > 0
    while responses:
        stopped = at_first & (design.total_runs == 0)
        for start, stop in blocks(design, done, largest_block):
            for response, block in reader.read(design, responses, start, stop):
                if response.scenario is BASELINE and start.bit_count() == 1:
                    results[response].nested += _without(design, stopped, tallies[response].sums.indices())
                tallies[response].add_block(block)
        for response in responses:
            result, tally = results[response], tallies[response]
            result.indices = _without(design, stopped, tally.indices(), result.indices)
            result.spread, result.kurtosis = tally.sums.spread, tally.sums.kurtosis
        done = design.base_rows
        design, responses = grow(design, {response: results[response].indices for response in responses})
    return results


def _without(
    design: SobolDesign, stopped: np.ndarray, found: list[Indices], earlier: Sequence[Indices] = ()
) -> list[Indices]:
    """Empty the indices of the subjects whose runs have stopped, or give them their `earlier` values."""
    for position, indices in enumerate(found) if stopped.any() else ():
        own = (
            stopped[design.dimensions :] if KINDS[indices.method].subjects == "groups" else stopped[: design.dimensions]
        )
        if indices.available.any():
            indices.overrule(own, np.nan, notes.NOT_ESTIMABLE)
            if earlier:
                indices.adopt(own & earlier[position].available, earlier[position])
    return found


def doubled(
    sampling: Sampling, design: SobolDesign, found: Mapping[Response, list[Indices]]
) -> tuple[SobolDesign, list[Response]]:
    """Double the design for each scenario that misses the tolerance. At the cap, wide intervals get a note instead."""
    if sampling.tolerance is None:
        return design, []
    scenarios, longer = set(), replace(design, base_rows=2 * design.base_rows)
    for response, methods in found.items():
        for indices in methods:
            wide = indices.high - indices.low > sampling.tolerance
            if longer.base_rows > sampling.max_sobol:
                indices.note(wide, notes.CAP_REACHED(tolerance=sampling.tolerance, rows=design.base_rows))
            elif wide.any():
                scenarios.add(response.scenario.name)
    return longer, [response for response in found if response.scenario.name in scenarios]
