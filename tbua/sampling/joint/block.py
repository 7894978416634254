"""Parameters that are tied to each other and independent of the rest. Constraints are met by rejection."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from tbua.sampling.joint.draw_table import DrawTable
from tbua.sampling.joint.parts import JointPart

DrawFilter = Callable[[Mapping[str, np.ndarray]], np.ndarray]
# Takes positions among the runs, and an attempt's number for each. Gives points of the cube, as [parameter, run].
Candidates = Callable[[np.ndarray, np.ndarray], np.ndarray]

# Under this share of draws allowed, conditional draws by rejection cost too much.
_LEAST_FOR_CONDITIONALS = 0.05
# A run gives up after this many times the attempts that it should need.
_PATIENCE = 200
_CANDIDATES_AT_ONCE = 2**17


@dataclass(frozen=True, eq=False)
class TiedBlock:
    parts: tuple[JointPart, ...]
    dimensions: tuple[int, ...]  # of the unit cube, one for each of `names`
    conditions: tuple[DrawFilter, ...] = ()
    allowed_share: float = 1.0

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for part in self.parts for name in part.names)

    @property
    def table(self) -> DrawTable | None:
        return next((part for part in self.parts if isinstance(part, DrawTable)), None)

    @property
    def inseparable(self) -> tuple[str, ...]:
        """The parameters that cannot be redrawn given the others, so that their indices come from a regression."""
        if self.allowed_share < _LEAST_FOR_CONDITIONALS:
            return self.names
        return () if self.table is None else self.table.names

    def _by_part(self) -> Iterator[tuple[JointPart, slice]]:
        start = 0
        for part in self.parts:
            yield part, slice(start, start := start + len(part.names))

    def state(self, unit: np.ndarray) -> np.ndarray:
        return np.concatenate([part.state(unit[rows]) for part, rows in self._by_part()])

    def values(self, state: np.ndarray) -> np.ndarray:
        return np.concatenate([part.values(state[rows]) for part, rows in self._by_part()])

    def allows(self, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        allowed = np.ones(len(draws[self.names[0]]), dtype=bool)
        for condition in self.conditions:
            rows = np.flatnonzero(allowed)
            if len(rows):
                allowed[rows] = condition({name: draws[name][rows] for name in self.names})
        return allowed

    def draw(self, first: np.ndarray, candidates: Candidates) -> np.ndarray:
        """Return the state of each run's first allowed candidate. `first` is the state of its first."""
        state, unmet = self._first_allowed(first, lambda runs, attempts: self.state(candidates(runs, attempts)))
        if len(unmet):
            raise RuntimeError(f"no draw of {', '.join(self.names)} meets the constraints")
        return state

    def redraw(self, kept: np.ndarray, first: np.ndarray, free: np.ndarray, candidates: Candidates) -> np.ndarray:
        """Return allowed states with only the `free` entries drawn. A run with next to no room stays as `kept`."""

        def conditional(runs: np.ndarray | slice, fresh: np.ndarray) -> np.ndarray:
            given, which = kept[:, runs], free[:, runs]
            return np.concatenate(
                [part.redraw(given[rows], fresh[rows], which[rows]) for part, rows in self._by_part()]
            )

        state, unmet = self._first_allowed(
            conditional(slice(None), first), lambda runs, tries: conditional(runs, self.state(candidates(runs, tries)))
        )
        state[:, unmet] = kept[:, unmet]
        return state

    def _first_allowed(self, first: np.ndarray, propose: Candidates) -> tuple[np.ndarray, np.ndarray]:
        """Return the states, and the runs for which none was found. The size of a round changes no run's result."""
        if not self.conditions:
            return first, np.empty(0, dtype=int)
        state, waiting = first.copy(), np.flatnonzero(~self._allows_state(first))
        attempt, last = 1, int(_PATIENCE / self.allowed_share)
        while len(waiting) and attempt < last:
            count = min(max(1, attempt // 2, 256 // len(waiting)), last - attempt, _CANDIDATES_AT_ONCE // len(waiting))
            count = max(count, 1)
            proposed = propose(np.repeat(waiting, count), np.tile(np.arange(attempt, attempt + count), len(waiting)))
            allowed = self._allows_state(proposed).reshape(-1, count)
            found = np.flatnonzero(allowed.any(axis=1))
            state[:, waiting[found]] = proposed[:, found * count + allowed[found].argmax(axis=1)]
            waiting, attempt = np.delete(waiting, found), attempt + count
        return state, waiting

    def _allows_state(self, state: np.ndarray) -> np.ndarray:
        return self.allows(dict(zip(self.names, self.values(state), strict=True)))


def hashed_uniform(*keys: int | np.ndarray) -> np.ndarray:
    """Return uniform numbers that depend on the whole numbers `keys` alone, which broadcast, by SplitMix64.

    NumPy's generators take one key at a time, and a rejected run needs a stream of its own.
    """
    bits = np.zeros(1, dtype=np.uint64)
    for key in keys:
        bits = (bits ^ np.asarray(key).astype(np.uint64)) + np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
    return ((bits >> np.uint64(12)) + 0.5) * 2.0**-52
