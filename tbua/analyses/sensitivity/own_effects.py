"""Own effects, which take the place of PRCC where parameters depend on each other."""

from collections.abc import Iterator, Sequence

import numpy as np

from tbua.analyses.budget import affords, own_effect_runs
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.analyses.responses import Response, by_scenario
from tbua.model.study import Scenario
from tbua.results.reasons.sensitivity import OVER_BUDGET
from tbua.simulators.runs import Runs
from tbua.stats.indices import Indices
from tbua.stats.own_effects import FEW_PER_SLICE, PER_SLICE, Moves

_MOST_DRAWS = 20_000
_DRAWS_PER_MOVE = 800  # so that a larger study has narrower intervals


def moves_of(ensemble: Ensemble) -> tuple[Moves, HypercubePart]:
    """Return the runs that give own effects, and the draws that they start from."""
    part = HypercubePart(ensemble, _MOST_DRAWS)
    moves = Moves(part.draws, part.resampling, max(PER_SLICE, part.total // _DRAWS_PER_MOVE))
    return Moves(part.draws, part.resampling, FEW_PER_SLICE) if ensemble.must_spare(moves.size) else moves, part


def own_effects(ensemble: Ensemble, responses: Sequence[Response]) -> Iterator[tuple[Response, Indices]]:
    """Yield each response with every varying parameter's own effect on it."""
    if not affords(ensemble.experiment, needed := own_effect_runs(ensemble.experiment)):
        count = ensemble.inputs.dimensions
        yield from ((x, Indices.refused("own_effect", count, 0, OVER_BUDGET(needed=needed))) for x in responses)
        return
    moves, part = moves_of(ensemble)

    def run(scenario: Scenario) -> Runs:
        parts = [ensemble.simulator.run(draws, scenario) for draws in moves.batches()]
        return Runs(parts[0].names, np.hstack([x.values for x in parts]), np.hstack([x.flags for x in parts]))

    for moved, drawn in zip(by_scenario(responses, run), by_scenario(responses, part.runs), strict=True):
        yield from ((response, moves.effects(outputs, drawn[response])) for response, outputs in moved.items())
