"""Normalized forward indices, (p / y) dy/dp at the nominal values, for every parameter and response."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tbua.analyses.responses import Response, by_scenario, run_at
from tbua.model.model import Model
from tbua.model.study import BASELINE, Experiment
from tbua.results import notes
from tbua.simulators.ode.simulate import is_simulated
from tbua.stats.derivatives import STEPS, Slope, significant_digits, slope
from tbua.stats.indices import Indices
from tbua.stats.outputs import Outputs
from tbua.symbolic.r0.reproduction import reproduction

# The relative errors of a precise run, and of a formula.
_SOLVER_NOISE = 2e-11
_ROUNDING_NOISE = 1e-15


@dataclass(frozen=True)
class Elasticities:
    """`indices` has an entry for each of the model's parameters. Its bounds are numerical error, not an interval."""

    indices: Indices
    nominal: float


def elasticities(experiment: Experiment, responses: Sequence[Response]) -> dict[Response, Elasticities]:
    model = experiment.model
    draws, valid = _ladder(model)
    return {
        response: _of_response(model, response, outputs, valid)
        for batch in by_scenario(responses, lambda scenario: run_at(experiment, draws, scenario, precise=True))
        for response, outputs in batch.items()
    }


def _ladder(model: Model) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The nominal run, then each parameter up and down by each step; and, as [parameter, side, step], which count."""
    factors = 1 + np.array([STEPS, -STEPS])
    valid = np.empty((len(model.parameters), *factors.shape), dtype=bool)
    draws = {}
    for i, (name, parameter) in enumerate(model.parameters.items()):
        moved = parameter.value * factors
        valid[i] = (parameter.valid[0] <= moved) & (moved <= parameter.valid[1])
        values = np.full(valid.shape, float(parameter.value))
        values[i][valid[i]] = moved[valid[i]]
        draws[name] = np.append(parameter.value, values)
    return draws, valid


def _of_response(model: Model, response: Response, outputs: Outputs, valid: np.ndarray) -> Elasticities:
    nominal = float(outputs.values[0])
    precision = _SOLVER_NOISE if is_simulated(model, response.outcome) else _ROUNDING_NOISE
    noise = precision * float(outputs.noise[0]) / outputs.accuracy
    if np.isnan(nominal) or abs(nominal) <= 10 * noise:
        reason = notes.NO_NOMINAL if np.isnan(nominal) else notes.ZERO_OUTCOME
        return Elasticities(Indices.refused("elasticity", len(valid), np.nan, reason), nominal)
    ladders = np.where(valid, outputs.values[1:].reshape(valid.shape), np.nan) / nominal
    slopes = [slope(1.0, above, below, noise / abs(nominal)) for above, below in ladders]
    slopes = [s._replace(value=significant_digits(s.value, s.error)) for s in slopes]
    if response.outcome == "R0" and response.scenario is BASELINE:
        slopes = _derived_from_r0(model, slopes)
    values, errors = np.array([s.value for s in slopes]), np.array([s.error for s in slopes])
    # Rounding to the last sure place moves a value by up to ten times its error.
    indices = Indices("elasticity", values, values - 10 * errors, values + 10 * errors, np.nan)
    indices.note_each(found.note for found in slopes)
    indices.ranked = indices.available
    indices.overrule(abs(values) <= errors, 0.0, f"{notes.NO_EFFECT}, at the nominal values")
    indices.overrule([value == 0 for value in model.nominal.values()], 0.0, notes.ZERO_PARAMETER)
    return Elasticities(indices, nominal)


def _derived_from_r0(model: Model, slopes: list[Slope]) -> list[Slope]:
    """R0's indices from its algebra, except at a kink, where that would give one side's or their mean."""
    r0 = reproduction(model)
    exact = r0.elasticities(model.nominal) if r0 is not None else {}
    return [
        Slope(exact[name], _ROUNDING_NOISE, found.note if found.note == notes.ONE_SIDED else "")
        if found.note != notes.KINK and np.isfinite(exact.get(name, np.nan))
        else found
        for name, found in zip(model.parameters, slopes, strict=True)
    ]
