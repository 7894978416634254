"""The values of expressions of outcomes in a scenario's runs, with each change from the baseline."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from tbua.expressions.numeric import evaluate
from tbua.model.decisions import Quantity, change_of
from tbua.simulators.base import Simulator
from tbua.simulators.runs import Runs
from tbua.stats.paired import direction


def with_changes(runs: Runs, baseline: Runs, outcomes: Iterable[str], simulator: Simulator) -> Runs:
    """Return the runs with a row `change(OUTCOME)` for each of these. A change within the solver's error is 0."""
    names = list(dict.fromkeys(outcomes))
    changes = [(runs[x] - baseline[x]) * abs(direction(baseline[x], runs[x], simulator.accuracy(x))) for x in names]
    flags = [np.maximum(*(each.flags[each.names.index(name)] for each in (runs, baseline))) for name in names]
    values = np.vstack([runs.values, *changes]) + 0.0  # no negative zero
    return Runs((*runs.names, *map(change_of, names)), values, np.vstack([runs.flags, *flags]), runs.errors)


def by_name(runs: Runs) -> dict[str, np.ndarray]:
    return dict(zip(runs.names, runs.values, strict=True))


def values_of(quantity: Quantity, runs: Runs, parameters: Mapping[str, Any] | None = None) -> np.ndarray:
    """Return the quantity in each run, or NaN where it has no finite value."""
    with np.errstate(all="ignore"):
        values = evaluate(quantity.expression, {**(parameters or {}), **by_name(runs)})
    return np.broadcast_to(np.where(np.isfinite(values), values, np.nan), len(runs))
