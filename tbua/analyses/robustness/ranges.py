"""Sets of ranges around the study's own, and draws from them."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import qmc

from tbua.analyses.budget import is_dear
from tbua.analyses.ensemble import Ensemble
from tbua.model.function import FunctionModel
from tbua.model.model import Model
from tbua.sampling.designs import SobolDesign, random_stream
from tbua.sampling.designs.base import MARGIN
from tbua.sampling.spreads import Spread

_FEWEST_ROWS, _MOST_ROWS = 512, 4_096
_PLAIN_ROWS, MOST_SETS = 256, 4_096
_MOST_RUNS, _MOST_PARAMETERS = 2**17, 64
_LATTICE = 147  # its generator, good at each power of two up to 256 points
MANY_FAILED = 0.1  # wider ranges may reach where a model does not hold


def spreads_of(model: Model) -> dict[str, Spread]:
    return {name: Spread(distribution, model.parameters[name].valid) for name, distribution in model.varying.items()}


class RangeSets:
    """Quasi-random sets of factors on independent parameters' spreads, and points of the unit cube to try them at."""

    def __init__(self, ensemble: Ensemble) -> None:
        experiment, k = ensemble.experiment, ensemble.inputs.dimensions
        sampling = experiment.sampling
        self.names, self._seed = ensemble.inputs.names, sampling.seed
        self._spreads = spreads_of(experiment.model)
        affordable = min(_MOST_ROWS, sampling.sobol // 4, 1 << (_MOST_RUNS // (k + 1)).bit_length() - 1)
        self.rows = _FEWEST_ROWS if is_dear(experiment) else max(_FEWEST_ROWS, affordable)
        is_small_study = isinstance(experiment.model, FunctionModel) and affordable < _FEWEST_ROWS
        self.may_run = not (sampling.runs or is_small_study or k > _MOST_PARAMETERS)
        self.a, self.b = SobolDesign(sampling.seed, k, _PLAIN_ROWS).points(0, _PLAIN_ROWS)  # [parameter, point]
        net = qmc.Sobol(k, rng=random_stream(sampling.seed, "resampling", 6)).random(MOST_SETS)
        self.log_factors = (2 * net.T - 1) * np.log(experiment.range_factor)  # [parameter, set]

    def pairs(self, sets: np.ndarray, start: int, stop: int) -> np.ndarray:
        """Return two draws for each of these sets' rows `start` to `stop`, as [draw, parameter, set, row].

        In each set a parameter's pairs are a shifted lattice in the square, in a random order, so that even a few rows
        give the variance of its own effect closely. A Sobol net's first points mirror each other, and miss a U shape.
        """
        k = len(self.names)
        lattice = np.outer([1, _LATTICE], qmc.Sobol(1, scramble=False).random(stop)[start:])
        shifts = random_stream(self._seed, "resampling", 7).random((sets[-1] + 1, 2, k))[sets]
        orders = np.tile(np.arange(stop - start), (k, len(sets), 1))
        orders = random_stream(self._seed, "resampling", 8 + start * MOST_SETS + int(sets[0])).permuted(orders, axis=2)
        unit = ((lattice[:, orders] + shifts.transpose(1, 2, 0)[..., None]) % 1).clip(MARGIN, 1 - MARGIN)
        return self.values(unit.swapaxes(0, 1), self.log_factors[:, sets, None]).swapaxes(0, 1)

    def values(self, unit: np.ndarray, log_factors: ArrayLike) -> np.ndarray:
        """Return the draws at `unit[parameter, ...]` with the spreads multiplied, as [parameter, ...]."""
        rows = zip(self._spreads.values(), unit, np.exp(log_factors), strict=True)
        return np.array([spread.quantile(u, factor) for spread, u, factor in rows])

    def draws(self, values: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(self.names, values.reshape(len(self.names), -1), strict=True))
