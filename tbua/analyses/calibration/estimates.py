"""The two points that stand for a fit: its most central draw, and the maximum of its likelihood."""

import math

import numpy as np

from tbua.analyses.calibration.scoring import Scorer
from tbua.calibration.search.maximum import maximum_likelihood
from tbua.calibration.smc.sampler import counted
from tbua.calibration.smc.state import SamplerState
from tbua.model.reproduction_number import R0
from tbua.sampling.inputs import Draws
from tbua.sampling.joint.draw_table import DrawTable

_MOST_CANDIDATES, _MOST_TARGETS = 4_000, 12
_POOR_FITS = 0.2


def central_draw(scorer: Scorer, draws: Draws, log_likelihood: np.ndarray) -> dict[str, float]:
    """Return the draw that is most central in its parameters, its R0 and what it predicts for each target."""
    draws = {name: values[:_MOST_CANDIDATES] for name, values in draws.items()}
    derived = [x.predicted.mean(axis=0) for x in scorer.errors(draws)[0] if len(x.data)][:_MOST_TARGETS]
    simulator = scorer.predictor.simulator
    if R0 in simulator.outcomes and not simulator.why_undefined(R0):
        derived.append(simulator.run(draws, outcomes=[R0])[R0])
    # The middle of a posterior with two modes is a poor fit, so the poorest fits count as far from the centre.
    derived.append(np.minimum(log_likelihood[:_MOST_CANDIDATES], np.quantile(log_likelihood, _POOR_FITS)))
    row = DrawTable((*draws, *map(str, range(len(derived)))), np.array([*draws.values(), *derived])).central_row()
    return {name: row[name] for name in draws}


def best_fit(scorer: Scorer, state: SamplerState) -> tuple[dict[str, float], float]:
    """Return the parameters that maximise the likelihood, and its log there; nothing and NaN if it is flat."""
    if all(target.error == "within" for target in scorer.predictor.targets if len(target.data)):
        return {}, math.nan
    peaks, score = state.search.peaks, counted(scorer.score, state)
    unit, found = maximum_likelihood(score, state.particles, (peaks.summits, peaks.log_likelihood))
    return {name: float(values[0]) for name, values in scorer.draws(unit[None]).items()}, found
