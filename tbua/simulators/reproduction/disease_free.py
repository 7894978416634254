"""The disease-free cycle: the state of the uninfected to which a cycle without the disease returns."""

from collections.abc import Callable, Sequence

import numpy as np

from tbua.simulators.reproduction.cycle_map import CycleMap

_MOST_STEPS = 80
_NUDGE = 1e-4  # of a compartment, for the slopes of the map
_LEAST_SIZE = 1e-3  # of a group's largest compartment: errors in smaller ones are judged against this
_AT_REST, _EMPTY = 1e-13, 1e-10
_NEUTRAL = 1e-6  # a multiplier this near 1 neither attracts nor repels
_LONGEST_STEP = 1e7  # in cycles

NextStates = Callable[
    [np.ndarray, np.ndarray], np.ndarray
]  # (draws, their states [draw, run, compartment]) -> the next


def keeping_totals(advance: CycleMap, start: np.ndarray, populations: Sequence[list[int]]) -> NextStates:
    """Return the map in which a population keeps its size, in the draws in which only its shares are determined.

    That is so where twice the people would stay twice as many, as when births are in proportion to them.
    """
    if not populations:
        return advance
    once, twice = advance(np.arange(len(start)), np.stack([start, 2 * start], axis=1)).transpose(1, 0, 2)
    totals = []
    for members in populations:
        scales = np.abs(twice - 2 * once)[:, members].sum(axis=1) <= 10 * advance.tolerance * twice[:, members].sum(1)
        totals.append(np.where(scales, start[:, members].sum(axis=1), 0.0))

    def step(draws: np.ndarray, states: np.ndarray) -> np.ndarray:
        ends = advance(draws, states)
        for members, total in zip(populations, totals, strict=True):
            wanted = total[draws, None, None]
            ends[..., members] *= np.where(wanted > 0, wanted / ends[..., members].sum(axis=2, keepdims=True), 1.0)
        return ends

    return step


def settled(
    step: NextStates, start: np.ndarray, free: list[int], kin: Sequence[list[int]], tolerance: float
) -> np.ndarray:
    """Return the attracting fixed point [draw, compartment] that `start` tends to; NaN where there is none.

    Each step is an implicit Euler step of x' = step(x) - x. Where the map contracts it is so long that it is Newton's,
    so a population that takes thousands of cycles to settle costs no more than a quick one.
    `kin` has the groups of compartments that flows join, and which therefore share a unit.
    """
    states, found = start.copy(), np.full_like(start, np.nan)
    draws, unit = np.arange(len(start)), np.eye(len(free))
    for _ in range(_MOST_STEPS):
        here = states[draws]
        there = step(draws, here[:, None])[:, 0]
        size = np.maximum(np.abs(here), np.abs(there))
        for members in kin:
            largest = np.maximum(size[:, members], start[draws][:, members]).max(axis=1, keepdims=True)
            size[:, members] = np.maximum(size[:, members], _LEAST_SIZE * largest)
        size = size[:, free]
        size[size == 0] = 1
        change = (there - here)[:, free] / size
        at_rest = np.abs(change).max(axis=1) <= _AT_REST
        found[draws[at_rest]] = here[at_rest]
        moves = ~at_rest & np.isfinite(change).all(axis=1)
        draws, here, there, size, change = (x[moves] for x in (draws, here, there, size, change))
        if not len(draws):
            break
        nudged = np.repeat(here[:, None], len(free), axis=1)
        # What stays empty is left so: filling it would cost many steps, and could only bring in another species.
        is_filled = ((here != 0) | (there != 0))[:, free]
        nudged[:, :, free] += _NUDGE * (size * is_filled)[:, None] * unit
        slopes = ((step(draws, nudged) - there[:, None])[:, :, free] / (_NUDGE * size[:, None])).transpose(0, 2, 1)
        change[~np.isfinite(slopes).all(axis=(1, 2))] = np.nan
        slopes = np.nan_to_num(slopes, nan=0, posinf=0, neginf=0)
        excess = np.linalg.eigvals(slopes).real.max(axis=1) - 1
        damping = np.where(excess > _NEUTRAL, 2 * excess, 1 / _LONGEST_STEP + 2 * excess.clip(min=0))
        moved = np.linalg.solve((1 + damping[:, None, None]) * unit - slopes, change[..., None])[..., 0]
        new = here[:, free] + moved * size
        # An overshoot must not empty a compartment, which might then stay empty.
        states[np.ix_(draws, free)] = np.where(new < -_NUDGE * size, 0.1 * there[:, free], new * (new > _EMPTY * size))
        is_done = (np.abs(moved).max(axis=1) <= 1e3 * tolerance) & (excess <= _NEUTRAL)
        found[draws[is_done]] = states[draws[is_done]]
        draws = draws[~is_done]
        if not len(draws):
            break
    return found
