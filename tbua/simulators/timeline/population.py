"""The scaling of the compartments to a study's `population`, between the run-in and the start."""

from collections.abc import Sequence

import numpy as np

from tbua.expressions.functions import TIME
from tbua.expressions.numeric import Values
from tbua.model.model import Model
from tbua.symbolic.people import total_of, unscaled


def scaled(model: Model, baseline: Values, states: Sequence[np.ndarray]) -> tuple[list[np.ndarray], np.ndarray]:
    """Return the states at the population's size, and the runs in which that size, or their own, is not positive."""
    assert model.population, "only a study that gives a population scales it"
    point = {**baseline, TIME.name: model.start} | dict(zip(model.compartments, states, strict=True))
    wanted, found = model.evaluate([model.population.size, total_of(model)], point)
    factor, kept = np.where((wanted > 0) & (found > 0), wanted / found, np.nan), unscaled(model)
    return [point[name] if name in kept else point[name] * factor for name in model.compartments], np.isnan(factor)
