"""A scenario's new values, for any kind of model."""

import math
from typing import Any

import numpy as np

from tbua.expressions.numeric import Values, evaluate
from tbua.model.model import Model
from tbua.model.study import Scenario


def changed_values(model: Model, scenario: Scenario, baseline: Values, count: int) -> tuple[dict[str, Any], np.ndarray]:
    """The values once every change is complete, and the runs in which some phase leaves a parameter's valid range.

    A change that follows a time table is read at the model's start, as R0 reads the table itself.
    """
    changed, invalid = dict(baseline), np.zeros(count, dtype=bool)
    for name, change in scenario.phases:
        changed[name] = value = evaluate(change.to, {"t": model.start, **baseline})
        low, high = model.parameters[name].valid if name in model.parameters else (-math.inf, math.inf)
        invalid |= ~((value >= low) & (value <= high) & np.isfinite(value))
    return changed, invalid
