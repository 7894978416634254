"""Sets of ranges around the study's own, and draws from them."""

import numpy as np
from numpy.typing import ArrayLike

from tbua.analyses.ensemble import Ensemble
from tbua.model.function import FunctionModel
from tbua.model.model import Model
from tbua.sampling.designs import SobolDesign
from tbua.sampling.spreads import Spread

_FEWEST_ROWS, _MOST_ROWS = 512, 4_096
_MOST_RUNS, _MOST_PARAMETERS = 2**17, 64
MANY_FAILED = 0.1  # wider ranges may reach where a model does not hold


def spreads_of(model: Model) -> dict[str, Spread]:
    return {name: Spread(distribution, model.parameters[name].valid) for name, distribution in model.varying.items()}


class RangeSets:
    """Quasi-random sets of factors on independent parameters' spreads, each with two points of the unit cube."""

    def __init__(self, ensemble: Ensemble, times: int = 1) -> None:
        """`times` multiplies the number of rows."""
        experiment, k = ensemble.experiment, ensemble.inputs.dimensions
        sampling = experiment.sampling
        self.names = ensemble.inputs.names
        self._spreads = spreads_of(experiment.model)
        affordable = min(_MOST_ROWS, sampling.sobol // 4, 1 << (_MOST_RUNS // (k + 1)).bit_length() - 1)
        self.rows = times * max(_FEWEST_ROWS, affordable)
        is_small_study = isinstance(experiment.model, FunctionModel) and affordable < _FEWEST_ROWS
        self.may_run = not (sampling.runs or is_small_study or k > _MOST_PARAMETERS)
        a, b = SobolDesign(sampling.seed, 2 * k, times * _MOST_ROWS).points(0, times * _MOST_ROWS)
        # Each is [parameter, set].
        self.a, self.b, self.log_factors = a[:k], b[:k], (2 * a[k:] - 1) * np.log(experiment.range_factor)

    def values(self, unit: np.ndarray, log_factors: ArrayLike) -> np.ndarray:
        """Return the draws at `unit[parameter, ...]` with the spreads multiplied, as [parameter, ...]."""
        rows = zip(self._spreads.values(), unit, np.exp(log_factors), strict=True)
        return np.array([spread.quantile(u, factor) for spread, u, factor in rows])

    def draws(self, values: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(self.names, values.reshape(len(self.names), -1), strict=True))
