"""Runs from many initial states, to see whether all of them come to a stable endemic state. This proves nothing."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from tbua.analyses.ensemble import Ensemble
from tbua.equilibria.states import Equilibrium
from tbua.equilibria.steady import SteadySystem
from tbua.expressions.functions import symbol
from tbua.model.model import Model, Parameter
from tbua.model.study import Timeline
from tbua.symbolic.algebra.graphs import connected_groups
from tbua.symbolic.flows import destinations

_MOST_STARTS, _FEWEST_STARTS, _STARTING_VALUES = 64, 8, 1_500
_DECADES = 5  # that a start's compartments may differ by
_DECAYS = (30, 300)  # the lengths of the runs, in the state's slowest time of decay
_MOST_TURNS = 3_000  # of its slowest oscillation, in a run
_ARRIVED = 1e-3  # relative
_LASTING = 0.9  # of its distance in the third quarter, that a run keeps in the fourth
_SAMPLES = 256  # in each of these


@dataclass(frozen=True)
class Search:
    starts: int
    arrived: int
    straying: Mapping[str, float] | None = None  # a start from which the run stays away
    length: float = 0.0  # of that run


def search(
    ensemble: Ensemble, system: SteadySystem, values: Mapping[str, float], free: Equilibrium, endemic: Equilibrium
) -> Search:
    """Run the equations at `values` from states that have the conserved totals of `endemic`, which is stable."""
    names = system.names
    target = np.array([endemic.state[name] for name in names])
    sizes = _population_sizes(system, np.fmax(target, 0), np.nan_to_num([free.state[name] for name in names]))
    starts = _starts(system, target, sizes)
    simulator = ensemble.time_simulator_of(_with_free_start(system.model), Timeline())

    def courses(rows: np.ndarray, times: np.ndarray, precise: bool = False) -> np.ndarray:
        draws = {**values, **{_start_of(name): column for name, column in zip(names, starts[rows].T, strict=True)}}
        found = simulator.trajectories(draws, list(map(symbol, names)), system.model.start + times, precise=precise)
        return found.T  # [run, time, compartment]

    def distances(states: np.ndarray) -> np.ndarray:
        return np.asarray(np.abs(states - target) / np.where(target > 0, target, sizes)).max(axis=-1)

    slowest = endemic.eigenvalues[0]
    longest = 2 * np.pi * _MOST_TURNS / abs(slowest.imag) if slowest.imag else np.inf
    left, length = np.arange(len(starts)), 0.0
    for decays in _DECAYS:
        if len(left) and length < longest:
            length = min(decays / -slowest.real, longest)
            left = left[~(distances(courses(left, np.array([length]))[:, 0]) < _ARRIVED)]
    found = Search(len(starts), len(starts) - len(left))
    if not len(left) or length < _DECAYS[0] / -slowest.real:
        return found
    # Uneven times, which a period cannot fall in step with.
    late = courses(left[:_FEWEST_STARTS], np.geomspace(length / 2, length, 2 * _SAMPLES), precise=True)
    third, fourth = np.log1p(distances(late)).reshape(len(late), 2, _SAMPLES).mean(axis=2).T
    # A run that rounding has rid of its infection says nothing about the equations.
    is_infected = (late[:, _SAMPLES:].max(axis=1) >= 1e-6 * target)[:, target > 0].all(axis=1)
    stays = is_infected & (late.min(axis=(1, 2)) >= -1e-9 * sizes.max()) & (fourth > np.fmax(_LASTING * third, 0.01))
    if not stays.any():
        return found
    start = dict(zip(names, map(float, starts[left[np.argmax(stays)]]), strict=True))
    return replace(found, straying=start, length=length)


def _start_of(compartment: str) -> str:
    return f"initial {compartment}"  # no name in a file has a space


@lru_cache(maxsize=32)
def _with_free_start(model: Model) -> Model:
    """Return the model without its events, and with a parameter for each initial value. It needs no new kernel."""
    return replace(
        model,
        parameters={**model.parameters, **{_start_of(name): Parameter(0.0) for name in model.compartments}},
        initial={name: symbol(_start_of(name)) for name in model.compartments},
        events={},
    )


def _population_sizes(system: SteadySystem, *states: np.ndarray) -> np.ndarray:
    """Return, for each compartment, the largest total that its population has in these states."""
    sizes = np.zeros(len(system.names))
    for group in connected_groups(destinations(system.model)):
        members = np.isin(system.names, group)
        sizes[members] = max(state[members].sum() for state in states)
    return np.where(sizes > 0, sizes, sizes.max())


def _starts(system: SteadySystem, target: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return positive states [start, compartment], from nearly free of infection to nearly all infected."""
    random = np.random.default_rng(0)
    count = min(_MOST_STARTS, max(_FEWEST_STARTS, _STARTING_VALUES // len(target)))
    starts = 10 ** (-random.uniform(0, _DECADES, (count, 1)) * random.random((count, len(target))))
    for group in connected_groups(destinations(system.model)):
        members = np.isin(system.names, group)
        starts[:, members] *= sizes[members] * random.uniform(0.1, 1, (count, 1)) / starts[:, members].sum(1)[:, None]
    if not len(laws := system.laws):
        return starts
    for law in laws[(laws >= 0).all(axis=1)]:
        starts[:, law > 0] *= (law @ target) / (starts @ law)[:, None]
    # Totals that overlap, or have weights of both signs, are met by going only part of the way from the state.
    steps = starts - target
    steps -= steps @ np.linalg.pinv(laws) @ laws
    with np.errstate(all="ignore"):
        room = np.where(target + steps <= 0, 0.999 * target / -steps, 1.0).min(axis=1)
    starts = target + room[:, None] * steps
    return starts[(starts > 0).all(axis=1)]
