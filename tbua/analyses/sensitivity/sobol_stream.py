"""One pass over a Sobol design, in blocks whose edges depend on neither shards nor threads."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.responses import Response, read_responses
from tbua.model.study import BASELINE, Sampling
from tbua.results import notes
from tbua.sampling.designs import SCRAMBLES, SobolDesign
from tbua.stats.failures import failure_region, refusal_note
from tbua.stats.indices import Indices
from tbua.stats.outputs import Outputs
from tbua.stats.sobol import SobolSums

_FIRST_BLOCK = 128
_LARGEST_BLOCK = 4096
_MOST_VALUES = 2**23  # of parameters, in one block


def blocks(design: SobolDesign, start: int = 0) -> Iterator[tuple[int, int]]:
    """Ranges of base rows. Each power of two is an edge, where the rows so far make a design of their own."""
    largest = _LARGEST_BLOCK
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
        if self.sums.rows < _LARGEST_BLOCK:
            self._failed.append(np.isnan(self._independent(outputs.values)))
        self.sums.add(outputs)

    def indices(self) -> list[Indices]:
        if not self.sums.spoilt:
            return self.sums.indices()
        failed = np.concatenate(self._failed)
        design = replace(self._design, base_rows=len(failed) // 2)
        parts = [self._independent_draws(design, start, stop) for start, stop in blocks(design)]
        region = failure_region({name: np.concatenate([part[name] for part in parts]) for name in parts[0]}, failed)
        return self.sums.indices(refusal_note(self.sums.failed, self.sums.rows, region, "base rows"))

    def _independent_draws(self, design: SobolDesign, start: int, stop: int) -> dict[str, np.ndarray]:
        draws = self._ensemble.draws(design, start * design.stride, stop * design.stride)
        return {name: self._independent(values) for name, values in draws.items()}

    def _independent(self, runs: np.ndarray) -> np.ndarray:
        """The runs at A and B. The others repeat their values."""
        return runs.reshape(-1, self._design.stride)[:, [0, -1]].ravel()


@dataclass
class SobolResult:
    indices: list[Indices] = field(default_factory=list)
    nested: list[Indices] = field(default_factory=list)  # for the baseline: from each shorter power of two of rows
    spread: float = np.nan


def sobol_results(
    ensemble: Ensemble, design: SobolDesign, responses: Sequence[Response]
) -> dict[Response, SobolResult]:
    """With a tolerance, each scenario's design doubles until its own intervals meet it, whatever the others need."""
    sampling = ensemble.experiment.sampling
    tallies = {response: Tally(ensemble, design) for response in responses}
    results = {response: SobolResult() for response in responses}
    done = 0
    while responses:
        for start, stop in blocks(design, done):
            for batch in read_responses(ensemble, responses, design, start * design.stride, stop * design.stride):
                for response, outputs in batch.items():
                    if response.scenario is BASELINE and start.bit_count() == 1:
                        results[response].nested += tallies[response].sums.indices()
                    tallies[response].add(outputs)
        for response in responses:
            results[response].indices = tallies[response].indices()
            results[response].spread = tallies[response].sums.spread
        done = design.base_rows
        design = replace(design, base_rows=2 * done)
        responses = _unfinished(sampling, design, {response: results[response].indices for response in responses})
    return results


def _unfinished(sampling: Sampling, longer: SobolDesign, found: Mapping[Response, list[Indices]]) -> list[Response]:
    """The responses to go on with. At the cap there are none, and the intervals that are still wide get a note."""
    if sampling.tolerance is None:
        return []
    scenarios = set()
    for response, methods in found.items():
        for indices in methods:
            wide = indices.high - indices.low > sampling.tolerance
            if longer.base_rows > sampling.max_sobol:
                indices.note(wide, notes.CAP_REACHED(tolerance=sampling.tolerance, rows=longer.base_rows // 2))
            elif wide.any():
                scenarios.add(response.scenario.name)
    return [response for response in found if response.scenario.name in scenarios]
