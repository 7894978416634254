"""A model at one moment of a run, and whether its R0 is then that of a cycle."""

from dataclasses import replace
from functools import lru_cache

from tbua.model.cycle import Cycle, cycle_of
from tbua.model.model import Model
from tbua.symbolic.time_in_algebra import holds_time


@lru_cache(maxsize=256)
def model_at(model: Model, time: float) -> Model:
    """Return the model whose R0 and equilibria hold t and the tables at this time."""
    return replace(model, start=time) if time != model.start and holds_time(model) else model


def infection_cycle(model: Model, end: float | None = None) -> Cycle | None:
    """Return the cycle of what reaches the infected, at the start or at the `end` of a run; None if there is none."""
    return cycle_of(model, events=True, reaching=model.infected, end=end) if model.infected else None


@lru_cache(maxsize=256)
def is_periodic(model: Model) -> bool:
    """Return whether a wave, or an event that is switched on at the nominal values, keeps reaching the infected."""
    cycle = infection_cycle(model)
    return cycle is not None and bool(cycle.clocks or cycle.length(model.nominal) != 0)
