"""Responses with the same value in every draw share their indices, as where a scenario leaves an outcome alone."""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from hashlib import sha256

from tbua.analyses.hypercube_part import HypercubePart
from tbua.analyses.responses import Response, by_scenario
from tbua.stats.indices import Indices
from tbua.stats.outputs import Outputs

Batch = dict[Response, Outputs]


def estimated_once(
    responses: Sequence[Response], part: HypercubePart, estimate: Callable[[Batch], list[list[Indices]]]
) -> Iterator[tuple[Batch, dict[Response, list[Indices]]]]:
    """Yield each scenario's values and indices. `estimate` gets only the values that no earlier scenario has had."""
    known: dict[tuple[str, bytes], list[Indices]] = {}
    for batch in by_scenario(responses, part.runs):
        keys = {x: (x.label, sha256(outputs.values.tobytes()).digest()) for x, outputs in batch.items()}
        new = {x: outputs for x, outputs in batch.items() if keys[x] not in known}
        known |= zip(map(keys.__getitem__, new), estimate(new), strict=True)
        yield batch, {x: deepcopy(known[key]) for x, key in keys.items()}
