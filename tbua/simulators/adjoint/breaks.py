"""The times at which the adjoint equations, or their solution, jump."""

import numpy as np
import sympy as sp

from tbua.expressions.functions import TIME, TableValue
from tbua.model.functional import all_parts, switches
from tbua.simulators.timeline.conditions import Conditions
from tbua.simulators.timeline.rounds import find_rounds

_CELLS, _HALVINGS = 4096, 42


def event_times(conditions: Conditions, name: str) -> np.ndarray:
    """Return the times of an event during the run, which the reader has found to be the same in all draws."""
    agenda = conditions.agenda
    event = agenda.model.events[name]
    stretches = list(agenda.stretches(event, agenda.end))
    rounds = find_rounds(
        event.times, event.every, event.until, conditions.baseline, stretches, agenda.start, agenda.slack
    )
    return rounds.of_run(0)


def jump_times(conditions: Conditions, expressions: list[sp.Expr], start: float) -> np.ndarray:
    """Return the times from `start` on at which a comparison flips, or a table passes to its next piece, in one run."""
    model = conditions.agenda.model
    flips = [x for x in switches(model, expressions) if TIME.name in model.reads([x])]
    lookups = list(dict.fromkeys(x for x in all_parts(model, expressions) if type(x) is TableValue))
    watched = [(x, None) for x in flips] + [(x.args[1], model.time_tables[x.args[0].name].times) for x in lookups]
    watched = [pair for pair in watched if model.reads(pair[:1]).isdisjoint(model.rates)]
    if not watched:
        return np.zeros(0)

    def pieces(times: np.ndarray) -> np.ndarray:
        values = model.evaluate((x for x, _ in watched), {**conditions.inputs, TIME.name: times})
        found = (
            x if knots is None else np.searchsorted(knots, x, "right")
            for x, (_, knots) in zip(values, watched, strict=True)
        )
        return np.array(np.broadcast_arrays(times, *found)[1:])

    grid = np.linspace(start, conditions.agenda.end, _CELLS + 1)
    rows, cells = np.nonzero(np.diff(at_grid := pieces(grid)))
    low, high, before = grid[cells], grid[cells + 1], at_grid[rows, cells]
    for _ in range(_HALVINGS if len(cells) else 0):
        middle = (low + high) / 2
        is_same = pieces(middle)[rows, np.arange(len(rows))] == before
        low, high = np.where(is_same, middle, low), np.where(is_same, high, middle)
    return np.unique(high)
