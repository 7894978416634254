"""Why a run stopped short, from where it stands."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from tbua.simulators.ode import slots
from tbua.simulators.ode.codegen.analysis.features import vanishing_divisors
from tbua.simulators.ode.codegen.analysis.terms import JUMPS, deciding
from tbua.simulators.ode.runtime.batch import Batch, Task


def diagnose(batch: Batch, task: Task) -> None:
    """Mark the runs that blow up or chatter, as no other solver would finish them."""
    status = batch[slots.STATUS]
    if len(stuck := np.flatnonzero((status == slots.STEP_TOO_SMALL) | (status == slots.NO_NUMBER))):
        status[stuck[_blow_up(batch, task, stuck)]] = slots.BLOWN_UP
    if len(slow := np.flatnonzero(status == slots.STEP_LIMIT)):
        status[slow[_stand_on_a_jump(batch, task, slow)]] = slots.CHATTERS


def drop_ratios_of_noise(batch: Batch, task: Task, noise: np.ndarray) -> None:
    """Give up a peak or an integral that ends as a ratio, or a logarithm, of states that have sunk into the noise."""
    layout, features = batch.system.layout, batch.system.features
    sizes = np.abs(batch[layout.states])
    runs = np.flatnonzero(((sizes > 0) & (sizes < noise)).any(axis=0))
    places = zip([*layout.peaks, *layout.integrals], [*features.watched, *features.integrands], strict=True)
    for slot, term in places if len(runs) else ():
        if divisors := [divisor.source for divisor in vanishing_divisors(term) if divisor.reads_states]:
            value, *others = np.abs(_values_at(batch, task, runs, [term.source, *divisors]))
            is_noise = ((np.array(others) > 0) & (np.array(others) < noise[runs])).any(axis=0)
            batch[slot][runs[is_noise & (value > 1e6 * noise[runs])]] = np.nan


def _values_at(batch: Batch, task: Task, runs: np.ndarray, expressions: Sequence[sp.Expr]) -> np.ndarray:
    """Evaluate the expressions where the runs stand, as [expression, run]."""
    system = batch.system
    point = {state.name: y for state, y in zip(system.states, batch[system.layout.states][:, runs], strict=True)}
    point |= {"t": batch[slots.TIME][runs] + batch.origin, **task.only(runs).inputs}
    return np.array([np.broadcast_to(value, runs.shape) for value in system.evaluate(expressions, point)])


@np.errstate(all="ignore")
def _blow_up(batch: Batch, task: Task, runs: np.ndarray) -> np.ndarray:
    states, slopes = batch[batch.system.layout.states][:, runs], _values_at(batch, task, runs, batch.system.slopes)
    largest = np.abs(states).argmax(axis=0), np.arange(len(runs))
    growth = slopes[largest] / states[largest] * (batch[slots.TIME][runs] + batch.origin - batch.start)
    return (growth > 1e9) | (np.abs(states[largest]) > 1e100)


def _stand_on_a_jump(batch: Batch, task: Task, runs: np.ndarray) -> np.ndarray:
    """Mark the runs that stand on a jump in the states: the terms of its argument cancel."""
    found = np.zeros(len(runs), dtype=bool)
    for jump in batch.system.features.parts:
        if jump.kind in JUMPS and jump.reads_states:
            argument = deciding(jump)
            parts = argument.args if argument.kind == "add" else [argument]
            values = _values_at(batch, task, runs, [part.source for part in parts])
            total = values.sum(axis=0)
            found |= np.abs(total - total.round() if jump.kind == "floor" else total) < 1e-5 * np.abs(values).sum(
                axis=0
            )
    return found
