"""Whether a study has R0 at the end of its run as an outcome: it does where R0 can change over time."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from tbua.expressions.functions import TIME
from tbua.model.cycle import endless_events, has_trend, part_reaching
from tbua.model.model import Model
from tbua.model.study import Change, Scenario

_PHASES = np.arange(1, 24) * 0.6180339887498949 % 1  # uneven, so that no wave falls in step with them


def with_final_r0(model: Model, duration: float, scenarios: Iterable[Scenario] = (), is_timed: bool = False) -> Model:
    """Return the model with its `final_time` where it needs one. `is_timed` says that a goal moves levers late."""
    end = model.start + duration
    phases = [pair for scenario in scenarios for pair in scenario.phases]
    is_timed = is_timed or model.final_time is not None or any(_is_timed(model, change) for _, change in phases)
    if model.infected and (is_timed or _changes_by_itself(model, end, {name for name, _ in phases})):
        return replace(model, final_time=end)
    return model


def _is_timed(model: Model, change: Change) -> bool:
    return change.start > model.start or change.ramp > 0 or change.end < math.inf or change.to.has(TIME)


def _changes_by_itself(model: Model, end: float, changed: set[str]) -> bool:
    if not (model.events or TIME.name in model.reads(model.rates.values())):
        return False
    part = part_reaching(replace(model, events=endless_events(model)), model.infected)
    # Away from the nominal values, at which a trend may be 0.
    values = model.nominal | {name: float(x.quantile(0.99)) for name, x in model.varying.items()}
    values |= model.table_values(values)
    for event in part.events.values():
        every, *times = model.evaluate([event.every, *event.times], values)
        if max(times) > model.start + every or changed & model.reads(event.times):
            return True
    if not (has_trend(part, model.start) or has_trend(part, end)):
        return False
    if model.period is None:
        return True
    (period,) = model.evaluate([model.period], values)
    point = values | dict(zip(part.rates, np.random.default_rng(0).uniform(1, 2, len(part.rates)), strict=True))
    first, last = (
        np.broadcast_arrays(*part.evaluate(part.rates.values(), point | {TIME.name: model.start + period * x}), x)[:-1]
        for x in (_PHASES, _PHASES + max(np.floor((end - model.start) / period + 1e-9) - 1, 0))
    )
    return not np.allclose(first, last, rtol=1e-6, atol=0, equal_nan=True)
