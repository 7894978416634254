"""Whether an endemic state exists although R0 < 1, in many draws at once.

Hold one strain's infection at some level, and ask by what number its new infections must be divided to keep the
model at rest there. That is the strain's reproduction number at that level. It is R0 at level 0, and
1 exactly at an endemic state. So its peak along the levels is under 1 where R0 < 1 and there is no such state.
"""

from dataclasses import dataclass

import numpy as np

from tbua.equilibria.held_system import HeldSystem, Strain
from tbua.equilibria.matrices import solve_each
from tbua.equilibria.roots import select
from tbua.expressions.numeric import Values

_FIRST_LEVEL = 1e-9  # of the population
_STRIDE = 0.7  # the relative change of the state that one step aims at
_SHORTEST, _LONGEST, _MOST_STEPS = 0.02, 9.0, 40  # in the logarithm of the level
_LONG, _SURPRISE = 1.5, 0.02  # a step this long is retaken if the number misses its forecast by this share
_ITERATIONS, _SETTLED = 10, 1e-4  # Newton's last step squares this error
_FALLEN, _FULL = 0.3, 1.5  # a branch is left at this share of its peak, or with this share of a population infected
_DECIDED, _REFINEMENTS = 1.5, 3  # a peak is located exactly if it is within this factor of 1
_ENTRIES_AT_ONCE = 2**20


@np.errstate(all="ignore")
def persistence(system: HeldSystem, values: Values, r0: np.ndarray) -> np.ndarray:
    """Return each draw's peak reproduction number over all levels of infection; inf if infection keeps arriving.

    `values` has the parameters and the disease-free state. The peak is `r0` where no higher level does better.
    """
    found, step = r0.copy(), 1 + _ENTRIES_AT_ONCE // (len(system.names) ** 2 * len(system.moments))
    for first in range(0, len(r0), step):
        rows = slice(first, first + step)
        own = select(values, rows)
        state = system.state_in(own, len(r0[rows]))
        if system.strains:
            ends = [_Branch(system, strain, own, state).peak() for strain in system.strains]
            at_zero, peak = np.fmax.reduce(ends)
            # Where holding the system moves its R0, the peak is moved back alike. Growth in proportion is real.
            shift = at_zero / r0[rows]
            found[rows] = np.fmax(r0[rows], peak / (np.maximum(shift, 1) if system.is_exact else shift))
        found[rows][system.is_fed_from_outside(own, state)] = np.inf
    return found


@dataclass
class _BranchPoints:
    """A point of each draw's branch. The unknowns are the state, each held population's growth, and the number."""

    level: np.ndarray  # its logarithm
    unknowns: np.ndarray  # [draw, unknown]; NaN where none was found
    tangent: np.ndarray  # their derivatives by `level`

    def __getitem__(self, rows: np.ndarray) -> "_BranchPoints":
        return _BranchPoints(self.level[rows], self.unknowns[rows], self.tangent[rows])

    def __setitem__(self, rows: np.ndarray, other: "_BranchPoints") -> None:
        self.level[rows], self.unknowns[rows], self.tangent[rows] = other.level, other.unknowns, other.tangent

    @property
    def number(self) -> np.ndarray:
        return self.unknowns[:, -1]

    @property
    def slope(self) -> np.ndarray:
        return self.tangent[:, -1]


def _may_hide_a_hump(start: _BranchPoints, end: _BranchPoints) -> np.ndarray:
    """Return whether a step is long and ends off its tangent, or moves against the slopes at both of its ends."""
    step, rise = end.level - start.level, end.number - start.number
    surprise = (start.number + start.slope * np.expm1(step)) / end.number - 1
    is_contrary = (rise * start.slope < 0) & (rise * end.slope < 0) & (np.abs(rise) > _SETTLED * start.number)
    return ((step > _LONG) & (np.abs(surprise) > _SURPRISE)) | (is_contrary & (step > 3 * _SHORTEST))


class _Branch:
    def __init__(self, system: HeldSystem, strain: Strain, values: Values, healthy: np.ndarray) -> None:
        self._system, self._strain, self._values, self._healthy = system, strain, values, healthy
        self._count, self._size = len(system.names), system.size(healthy)
        self._totals = healthy @ system.held.T
        self._weights, self._seed, self._r0 = system.leading_mode(strain, values, healthy)

    def peak(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the reproduction number at level 0, and the highest one at any level at which the model can rest."""
        every = np.arange(len(self._healthy))
        state = self._healthy + _FIRST_LEVEL * self._size[:, None] * self._seed
        guess = np.column_stack([state, np.zeros(self._totals.shape), self._r0])
        here = self._corrected(every, np.log((self._weights * state).sum(axis=1)), guess, 4 * _ITERATIONS)
        at_zero, best, hump = here.number.copy(), here.number.copy(), np.zeros(len(every))
        before, after, caution = here[every], here[every], np.ones(len(every))
        rows = every[np.isfinite(best)]
        for _ in range(_MOST_STEPS):
            if not len(rows):
                break
            step = self._step(rows, here[rows]) * caution[rows]
            new = self._moved(rows, here[rows], step)
            found = np.isfinite(new.number) & ~_may_hide_a_hump(here[rows], new)
            caution[rows] = np.where(found, np.minimum(2 * caution[rows], 1), caution[rows] / 3)
            height = np.fmax(here[rows].number, new.number)
            turns = found & (here[rows].slope > 0) & (new.slope <= 0) & (height > hump[rows])
            before[rows[turns]], after[rows[turns]], hump[rows[turns]] = here[rows[turns]], new[turns], height[turns]
            here[rows[found]] = new[found]
            best[rows] = np.fmax(best[rows], new.number)
            is_over = (new.number < _FALLEN * best[rows]) | (best[rows] > _DECIDED * np.maximum(at_zero[rows], 1))
            is_full = self._system.prevalence(new.unknowns[:, : self._count], self._healthy[rows]) > _FULL
            rows = rows[np.where(found, ~(is_over | is_full), step > _SHORTEST)]
        rows = every[(hump > 1 / _DECIDED) & (best < _DECIDED * np.maximum(at_zero, 1))]
        best[rows] = np.fmax(best[rows], self._top(rows, before[rows], after[rows]))
        return at_zero, best

    def _step(self, rows: np.ndarray, points: _BranchPoints) -> np.ndarray:
        """Return a step over which the number and the uninfected, which start in line with the level, change little."""
        uninfected = np.flatnonzero(~self._system.is_infected)
        sizes = points.unknowns[:, uninfected] + 0.1 * self._size[rows, None]
        changes = np.column_stack([points.tangent[:, uninfected] / sizes, points.slope / points.number])
        return np.clip(np.log1p(_STRIDE / np.abs(changes).max(axis=1)), _SHORTEST, _LONGEST)

    def _top(self, rows: np.ndarray, before: _BranchPoints, after: _BranchPoints) -> np.ndarray:
        """Return the highest number between a point where it rises and one where it falls."""
        best = np.zeros(len(rows))
        for _ in range(_REFINEMENTS if len(rows) else 0):
            # The top of the cubic, in the level itself, that has both points' values and slopes.
            ratio = np.exp(after.level - before.level)
            first, last = before.slope * (ratio - 1), after.slope * (1 - 1 / ratio)
            bend = 3 * (after.number - before.number) - 2 * first - last
            twist = last - first - 2 * bend
            share = np.nan_to_num(first / (np.sqrt(bend**2 - twist * first) - bend), nan=0.5).clip(1e-6, 1 - 1e-6)
            new = self._moved(rows, before, np.log1p(share * (ratio - 1)))
            best = np.fmax(best, new.number)
            before[new.slope > 0], after[new.slope <= 0] = new[new.slope > 0], new[new.slope <= 0]
        return best

    def _moved(self, rows: np.ndarray, points: _BranchPoints, step: np.ndarray) -> _BranchPoints:
        guess = self._kept_positive(points.unknowns, points.tangent * np.expm1(step)[:, None])
        return self._corrected(rows, points.level + step, guess)

    def _kept_positive(self, unknowns: np.ndarray, change: np.ndarray) -> np.ndarray:
        """Return the sum, in which no compartment falls by over nine tenths, and nor does the number."""
        floor = 0.1 * unknowns
        floor[:, self._count : -1] = -np.inf
        return np.maximum(unknowns + change, floor)

    def _corrected(
        self, rows: np.ndarray, level: np.ndarray, guess: np.ndarray, most: int = _ITERATIONS
    ) -> _BranchPoints:
        """Return the points of the branch at these levels, by Newton's method."""
        found = _BranchPoints(level, np.full(guess.shape, np.nan), np.full(guess.shape, np.nan))
        count, is_infected, left = self._count, self._system.is_infected, np.arange(len(rows))
        for _ in range(most):
            steps, is_steady = self._newton_steps(rows[left], np.exp(level[left]), guess)
            state = guess[:, :count]
            noise = 1e-7 * np.where(is_infected, (state @ is_infected)[:, None], self._size[rows[left], None])
            errors = np.column_stack([steps[:, :count, 0] / (state + noise), steps[:, -1, 0] / guess[:, -1]])
            error, guess = np.abs(errors).max(axis=1), self._kept_positive(guess, steps[..., 0])
            done = (error < _SETTLED) & is_steady
            found[left[done]] = _BranchPoints(level[left[done]], guess[done], steps[done, :, 1])
            left, guess = left[error >= _SETTLED], guess[error >= _SETTLED]
            if not len(left):
                break
        return found

    def _newton_steps(self, rows: np.ndarray, level: np.ndarray, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return Newton's step and the tangent, as [draw, unknown, 2], and whether no closed population drains."""
        system, count, moved = self._system, self._count, self._strain.moved
        state, growth, number = unknowns[:, :count], unknowns[:, count:-1] @ system.held, unknowns[:, -1:]
        rates, slopes, new, new_slopes = system.evaluate(self._strain.jacobian, select(self._values, rows), state)
        matrix, right = np.zeros((*unknowns.shape, unknowns.shape[1])), np.zeros((*unknowns.shape, 2))
        matrix[:, :count, :count] = slopes
        matrix[:, moved, :count] += (1 / number - 1)[..., None] * new_slopes
        matrix[:, np.arange(count), np.arange(count)] -= growth
        matrix[:, :count, count:-1] = -state[..., None] * system.held.T
        matrix[:, count:-1, :count] = system.held
        matrix[:, moved, -1], matrix[:, -1, :count] = -new / number**2, self._weights[rows]
        right[:, :count, 0] = growth * state - rates
        right[:, moved, 0] -= (1 / number - 1) * new
        right[:, count:-1, 0] = self._totals[rows] - state @ system.held.T
        right[:, -1, 0], right[:, -1, 1] = level - (self._weights[rows] * state).sum(axis=1), level
        drains = np.abs(rates @ system.closed.T) > 1e-5 * new.max(axis=1, keepdims=True)
        return solve_each(matrix, right), ~drains.any(axis=1)
