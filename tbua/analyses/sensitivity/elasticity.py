"""Normalized forward indices, (p / y) dy/dp at the nominal values, for every parameter and response."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tbua.analyses.budget import affords, forward_runs, is_dear
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.responses import Response, by_scenario
from tbua.model.model import Model
from tbua.model.study import BASELINE
from tbua.results import notes
from tbua.results.reasons.sensitivity import NOISY, OVER_BUDGET
from tbua.simulators.base import Simulator
from tbua.stats.derivatives import FEW_STEPS, STEPS, Slope, significant_digits, slope
from tbua.stats.indices import Indices
from tbua.stats.outputs import PRECISE_ROUNDING, Outputs


@dataclass(frozen=True)
class Elasticities:
    """One response's nominal value and every parameter's forward index, whose bounds are its numerical error."""

    indices: Indices
    nominal: float


def elasticities(ensemble: Ensemble, responses: Sequence[Response]) -> dict[Response, Elasticities]:
    model, simulator = ensemble.experiment.model, ensemble.simulator
    count = len(model.parameters)
    if not affords(ensemble.experiment, needed := forward_runs(ensemble.experiment)):
        reason = OVER_BUDGET(needed=needed)
        return {x: Elasticities(Indices.refused("elasticity", count, np.nan, reason), np.nan) for x in responses}
    steps = FEW_STEPS if is_dear(ensemble.experiment) or ensemble.must_spare(2 * count * len(STEPS)) else STEPS
    draws, valid = _ladder(model, steps)
    found = {
        x: Elasticities(Indices.refused("elasticity", count, np.nan, NOISY), np.nan) for x in responses if x.is_noisy
    }
    if steady := [response for response in responses if not response.is_noisy]:
        for batch in by_scenario(steady, lambda scenario: simulator.run(draws, scenario, precise=True)):
            found |= {x: _of_response(model, simulator, x, outputs, steps, valid) for x, outputs in batch.items()}
    return found


def _ladder(model: Model, steps: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return draws for the nominal run and each parameter up and down by each step, and which of those are valid.

    The second is [parameter, side, step].
    """
    factors = 1 + np.array([steps, -steps])
    valid = np.empty((len(model.parameters), *factors.shape), dtype=bool)
    draws = {}
    for i, (name, parameter) in enumerate(model.parameters.items()):
        moved = parameter.value * factors
        valid[i] = (parameter.valid[0] <= moved) & (moved <= parameter.valid[1])
        values = np.full(valid.shape, float(parameter.value))
        values[i][valid[i]] = moved[valid[i]]
        draws[name] = np.append(parameter.value, values)
    return draws, valid


def _of_response(
    model: Model, simulator: Simulator, response: Response, outputs: Outputs, steps: np.ndarray, valid: np.ndarray
) -> Elasticities:
    nominal = float(outputs.values[0])
    precision = simulator.accuracy(response.outcome, precise=True)
    noise = precision * float(outputs.noise[0]) / outputs.accuracy
    if np.isnan(nominal) or abs(nominal) <= 10 * noise:
        reason = notes.NO_NOMINAL if np.isnan(nominal) else notes.ZERO_OUTCOME
        return Elasticities(Indices.refused("elasticity", len(valid), np.nan, reason), nominal)
    ladders = np.where(valid, outputs.values[1:].reshape(valid.shape), np.nan) / nominal
    slopes = [slope(1.0, above, below, noise / abs(nominal), steps) for above, below in ladders]
    slopes = [s._replace(value=significant_digits(s.value, s.error)) for s in slopes]
    if response.scenario is BASELINE:
        slopes = _with_exact(model, slopes, simulator.exact_elasticities(response.outcome))
    values, errors = np.array([s.value for s in slopes]), np.array([s.error for s in slopes])
    # Rounding to the last sure place moves a value by up to ten times its error.
    indices = Indices("elasticity", values, values - 10 * errors, values + 10 * errors, np.nan)
    indices.note_each(found.note for found in slopes)
    indices.ranked = indices.available
    indices.overrule(abs(values) <= errors, 0.0, notes.NO_EFFECT(where="at the nominal values"))
    indices.overrule([value == 0 for value in model.nominal.values()], 0.0, notes.ZERO_PARAMETER)
    is_flipped = [value * nominal < 0 for value in model.nominal.values()]
    indices.note(is_flipped & (abs(indices.estimate) > 0), notes.FLIPPED)
    return Elasticities(indices, nominal)


def _with_exact(model: Model, slopes: list[Slope], exact: Mapping[str, float]) -> list[Slope]:
    """Use the indices that algebra gives, except at a kink, where it would give one side's or their mean."""
    return [
        Slope(exact[name], PRECISE_ROUNDING, found.note if found.note == notes.ONE_SIDED else "")
        if found.note != notes.KINK and np.isfinite(exact.get(name, np.nan))
        else found
        for name, found in zip(model.parameters, slopes, strict=True)
    ]
