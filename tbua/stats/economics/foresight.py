"""What the parameters foretell of each option's cost and health, where chance has a part in them too.

Research can learn parameters, and not how chance will fall. So a choice with perfect information goes by a regression
on all the parameters. Each draw is left out of its own fit, and the choice is then valued by what came of that draw.
"""

from typing import NamedTuple

import numpy as np

from tbua.sampling.inputs import Resampling
from tbua.stats.economics.information import Estimate, mean_with_interval
from tbua.stats.regression.basis import most_terms
from tbua.stats.regression.emulator import Emulator

FEWEST_DRAWS = 100
_MOST_VALUES, _ENOUGH_DRAWS = 40_000_000, 5_000
_Z = 1.959964


class Foresight(NamedTuple):
    """Each is [option, draw]."""

    extra_costs: np.ndarray
    health_gained: np.ndarray
    leverage: np.ndarray  # the variance of a prediction, over that of chance


def most_draws(parameters: int) -> int:
    """Return how many draws one regression can hold, as it keeps each term's value in each."""
    return max(_ENOUGH_DRAWS, _MOST_VALUES // most_terms(parameters))


def foresee(
    extra_costs: np.ndarray, health_gained: np.ndarray, inputs: np.ndarray, resampling: Resampling
) -> Foresight:
    """Predict both from `inputs[parameter, draw]`. With too few draws the prediction is the mean, and in full doubt."""
    outputs, count = np.vstack([extra_costs, health_gained]), extra_costs.shape[1]
    predicted, leverage = np.repeat(outputs.mean(axis=1, keepdims=True), count, axis=1), np.zeros(outputs.shape)
    for rows in np.array_split(np.arange(count), -(-count // most_draws(len(inputs)))) if len(inputs) else ():
        own, moving = inputs[:, rows], np.flatnonzero(np.ptp(outputs[:, rows], axis=1))
        if len(rows) < FEWEST_DRAWS:
            leverage[:] = 1.0
        elif len(moving) and len(own := own[np.ptp(own, axis=1) > 0]):
            emulator, every = Emulator(own, outputs[moving][:, rows], resampling[rows]), np.ones(len(own), dtype=bool)
            for index in moving:
                output = outputs[index, rows]
                fit = emulator.fit(output, every)
                weight = np.minimum(fit.leverage() * len(rows) / resampling[rows].effective, 0.9)
                residuals = output - output.mean() - fit.fitted(every) * output.std()
                predicted[index, rows], leverage[index, rows] = output - residuals / (1 - weight), weight
    costs, health = np.split(predicted, 2)
    return Foresight(costs, health, np.maximum(*np.split(leverage, 2)))


def evpi_with_chance(
    benefits: np.ndarray, foreseen: np.ndarray, leverage: np.ndarray, resampling: Resampling, weights: np.ndarray | None
) -> Estimate:
    """Estimate the mean gain from choosing by the `foreseen` benefits. All three arrays are [option, draw]."""
    chosen = np.average(benefits, axis=1, weights=weights).argmax()
    gains, expected = benefits - benefits[chosen], foreseen - foreseen[chosen]
    won = np.take_along_axis(gains, expected.argmax(axis=0)[None], axis=0)[0]
    found = mean_with_interval(won, resampling, weights)
    if found.low > 0:
        return found
    # A gain that the sample cannot show is at most that with each prediction at the top of its interval.
    errors = (gains - expected).std(axis=1, keepdims=True) * np.sqrt(np.maximum(leverage, leverage[chosen]))
    hopeful = float(np.average((expected + _Z * errors).max(axis=0), weights=weights))
    return Estimate(max(found.value, 0.0), 0.0, max(found.high, hopeful))
