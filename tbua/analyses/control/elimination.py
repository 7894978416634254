"""Elimination: R0 < 1, and no endemic state. That asks more under a backward bifurcation, or with imported cases."""

import math
from bisect import bisect
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tbua.analyses.control.aims import AimWords, ControlAim, SearchSize
from tbua.analyses.control.response import KEPT_SCORES
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.expressions.functions import symbol
from tbua.model.study import BASELINE, Scenario
from tbua.results import notes
from tbua.results.reasons import control as reasons
from tbua.sampling.inputs import Draws
from tbua.simulators.base import EndemicSearch
from tbua.stats.paired import share_interval

_MOST_LEVER_DRAWS, _GRID_DRAWS = 4_000, 200


def elimination_row(ensemble: Ensemble, part: HypercubePart, scenario: Scenario, r0: np.ndarray) -> dict[str, Any]:
    """Return `p_elimination` with its interval and a note, from the R0 of each of the part's draws."""
    search, below = ensemble.time_simulator.endemic_search(scenario), np.flatnonzero(r0 < 1)
    if len(below) and search.obstacle:
        return {"note": _method_note(search)}
    judged, count = below[: search.affordable_draws] if len(below) else below, 0
    if len(judged):
        draws = {name: values[judged] for name, values in part.draws.items()}
        count = int(np.count_nonzero(search.scores(draws, r0[judged]) >= 1))
    n = np.count_nonzero(~np.isnan(r0))
    share = len(below) * (1 - count / max(len(judged), 1)) / n
    worth = n * part.effective / part.n * (len(judged) / len(below) if count else 1)
    low, high = share_interval(share, worth) if part.draws else (share, share)
    found = reasons.ENDEMIC_DRAWS(lasting=count, judged=len(judged)) if count else ""
    sampled = reasons.SOUGHT_IN_PART(judged=len(judged), below=len(below)) if len(judged) < len(below) else ""
    note = (
        reasons.IMPORTED
        if search.is_imported
        else notes.join(found, sampled, _method_note(search) if len(below) else "")
    )
    return {"p_elimination": share, "elimination_low": low, "elimination_high": high, "note": note}


def _method_note(search: EndemicSearch) -> str:
    if search.obstacle:
        return reasons.NOT_SOUGHT(why=search.obstacle)
    return reasons.AVERAGED if search.is_averaged else ""


class EliminationAim(ControlAim):
    """A draw's score is its peak reproduction number over all levels of infection; from R0 = 1 up, simply R0.

    That costs a thousand times what a formula for R0 does. So along one lever, a draw that is on one side of 1 at the
    nearest values tried above and below is taken to stay there, and only the others are judged anew.
    """

    words = AimWords("R0", "under 1, and no state is endemic,", "elimination", "raises R0", "R0 both rises and falls")

    def __init__(self, ensemble: Ensemble) -> None:
        super().__init__(ensemble)
        self.search, self.is_costly = ensemble.time_simulator.endemic_search(BASELINE), True
        infected = sum(map(symbol, ensemble.experiment.model.infected))
        self.reads = self.depends_on | ensemble.time_simulator.parameters_reaching(infected)
        self._tried: dict[tuple[str, int], dict[float, tuple[np.ndarray, np.ndarray]]] = {}  # R0 and the scores

    @property
    def size(self) -> SearchSize:
        of_r0 = super().size
        draws = min(of_r0.lever_draws, self.search.affordable_draws, _MOST_LEVER_DRAWS)
        return SearchSize(draws, _GRID_DRAWS, of_r0.grid_side)

    def note(self, is_stricter: bool) -> str:
        """Return a note for a lever's rows, given whether elimination asks more of it than R0 < 1 does."""
        if self.search.is_imported:
            return reasons.IMPORTED
        return notes.join(reasons.ENDEMIC_STATES if is_stricter else "", _method_note(self.search))

    def unless_unknown(self, below_one: float) -> float:
        """Return the probability of elimination where no endemic state was found: NaN if none could be sought."""
        return np.nan if self.search.obstacle and below_one else below_one

    def is_stricter(self, draws: Draws, levers: Mapping[str, np.ndarray], r0: np.ndarray) -> bool:
        """Return whether an endemic state is found at some settings of the levers, where r0[setting, draw] < 1.

        Each draw is judged where its R0 is nearest to 1, and half of them at a random setting too.
        """
        if self.search.obstacle or self.reads.isdisjoint(levers):
            return False
        r0 = r0[:, : min(KEPT_SCORES, self.search.affordable_draws)]
        rows, below = np.flatnonzero((r0 < 1).any(axis=0)), r0 < 1
        nearest = np.where(below, r0, -1).argmax(axis=0)[rows]
        anywhere = (below * np.random.default_rng(0).uniform(1, 2, r0.shape)).argmax(axis=0)[rows[::2]]
        settings, rows = np.concatenate([nearest, anywhere]), np.concatenate([rows, rows[::2]])
        values = {name: x[rows] for name, x in draws.items()} | {name: x[settings] for name, x in levers.items()}
        return bool(len(rows) and (self.search.scores(values, r0[settings, rows]) >= 1).any())

    def scores(self, draws: Draws, n: int, levers: Mapping[str, ArrayLike]) -> np.ndarray:
        r0 = super().scores(draws, n, levers)
        scores, is_open = r0.copy(), r0 < 1
        if len(levers) == 1 and r0.ndim == 1:
            ((name, value),) = levers.items()
            tried, at = self._tried.setdefault((name, n), {}), float(np.asarray(value))
            inferred = _between(tried, at)
            is_known = is_open & ~np.isnan(inferred)
            scores[is_known], is_open = np.fmax(inferred, r0)[is_known], is_open & ~is_known
            tried[at] = r0, scores
        if is_open.any():
            values = {name: np.broadcast_to(x, r0.shape)[is_open] for name, x in {**draws, **levers}.items()}
            scores[is_open] = self.search.scores(values, r0[is_open])
        return scores

    def grid_scores(self, draws: Draws, n: int, levers: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return [point, draw] for two levers' values on a square grid, in which the second changes fastest."""
        (first, xs), (second, ys) = levers.items()
        side, along = math.isqrt(len(xs)), EliminationAim(self._ensemble)
        lines = {name: np.tile(x, side) for name, x in draws.items()} | {first: np.repeat(xs[::side], n)}
        scores = np.empty((side, side, n))
        # The ends first and then the middles, so that most points lie between two that agree.
        for i in sorted(range(side), key=lambda i: (0 < i < side - 1, -(i & -i))):
            scores[:, i] = along.scores(lines, side * n, {second: ys[i]}).reshape(side, n)
        return scores.reshape(-1, n)


def _between(tried: Mapping[float, tuple[np.ndarray, np.ndarray]], value: float) -> np.ndarray:
    """Return the scores by interpolation; NaN for a draw whose neighbours disagree, or tell nothing of R0 < 1."""
    if value in tried:
        return tried[value][1]
    known = sorted(tried)
    if not 0 < (place := bisect(known, value)) < len(known):
        return np.array(np.nan)
    low, high = known[place - 1 : place + 1]
    (r0_low, at_low), (r0_high, at_high) = tried[low], tried[high]
    agree = ((at_low < 1) == (at_high < 1)) & ((r0_low < 1) | (r0_high < 1))
    share = (value - low) / (high - low)
    inside = np.clip((1 - share) * at_low + share * at_high, np.minimum(at_low, at_high), np.maximum(at_low, at_high))
    return np.where(agree, inside, np.nan)
