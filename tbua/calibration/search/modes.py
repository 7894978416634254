"""The search for modes that the sampler missed: rounds of scanning the prior, and climbing from its best points."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from tbua.calibration.mixture import squared_length
from tbua.calibration.scores import Score
from tbua.calibration.search.climbing import Objective, Summits, climb
from tbua.calibration.search.peaks import PosteriorPeaks, log_posterior, measured_peak

_BATCH = 4_096
_COMPARED = 256  # points, among which the starts are spread out
_FROM_PARTICLES = 6
_NEIGHBOURS, _STOPS, _VALLEY = 4, np.linspace(0, 1, 14)[1:-1], 1.0  # of the paths that tell two hills apart
_DEEPEST = 40.0  # how far below the highest peak another is worth measuring, in log density
_MAJOR, _MINOR = np.log(1e-2), np.log(1e-4)  # a peak's evidence, against the largest
_FEW_DIMENSIONS = 5  # with more, draws are too sparse to hit a narrow peak, and the climbs do the finding


class Effort(NamedTuple):
    draws: int  # in each round
    starts: int  # of each of its four kinds
    iterations: int
    peaks: int  # new ones in a round, at most
    rounds: int  # at most
    rounds_among_hills: int  # at least, if there are several: the next may be harder to find than these


_USUAL, _FOR_COSTLY_RUNS = Effort(32_768, 16, 40, 12, 16, 4), Effort(8_192, 4, 25, 6, 2, 1)


@dataclass
class ModeSearch:
    """The peaks found so far. The search ends once each has been found repeatedly, as a like rival would have been."""

    seed: int
    is_costly: bool
    peaks: PosteriorPeaks  # from the largest evidence down
    finds: np.ndarray  # for each peak, the climbs from the prior that ended on it
    residents: np.ndarray  # and those from the sampler's particles
    hills: np.ndarray  # a label that peaks share if no valley parts them, as where climbs stop along a constraint
    rounds: int = 0

    @classmethod
    def empty(cls, seed: int, dimensions: int, is_costly: bool) -> "ModeSearch":
        return cls(seed, is_costly, PosteriorPeaks.none(dimensions), *np.empty((3, 0), dtype=int))

    @property
    def is_thorough(self) -> bool:
        """Whether each major peak has been found more than once."""
        return self._has_found(_MAJOR, times=2)

    @property
    def is_over(self) -> bool:
        # Minor peaks that keep turning up show a rugged posterior, in which a major one can hide.
        is_exhausted = self._has_found(_MAJOR, times=4) and self._has_found(_MINOR, times=2)
        if is_exhausted and np.ptp(self.hills[self._within(_MINOR)]):
            return self.rounds >= self._effort.rounds_among_hills
        return is_exhausted or self.rounds >= self._effort.rounds

    @property
    def has_rivals(self) -> bool:
        """Whether the posterior has more than one peak, or another than the particles are on."""
        return len(self.peaks) > 0 and bool(self._within(_MINOR).sum() > 1 or self.residents[0] < _FROM_PARTICLES)

    def advance(self, score: Score, particles: np.ndarray, log_likelihood: np.ndarray) -> None:
        """Search for one more round. The first also climbs from the sampler's particles."""
        random = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(0x5EA, self.rounds)))
        starts = self._scan(score, random)
        scanned = len(starts)
        if not self.rounds:
            # A few typical particles show where the sampler is. The best of them may be alone in a narrow mode.
            typical = particles[random.choice(len(particles), _FROM_PARTICLES, replace=False)]
            best = particles[_spread_out(particles, log_likelihood, self._effort.starts // 2)]
            starts = np.concatenate([starts, typical, best])
        self.rounds += 1
        if not len(starts):
            return
        best_known = self.peaks.heights.max(initial=-np.inf)
        objective, iterations = Objective(score, has_prior=True), self._effort.iterations
        ends = self._place(
            score, climb(objective, starts, iterations=iterations, tolerance=0.002, best_known=best_known)
        )
        order = np.argsort(-self.peaks.log_evidences, kind="stable")

        def tally(earlier: np.ndarray, found: np.ndarray) -> np.ndarray:
            counts = np.bincount(found[found >= 0], minlength=len(order))
            return (counts + np.pad(earlier, (0, len(order) - len(earlier))))[order]

        self.finds = tally(self.finds, ends[:scanned])
        self.residents = tally(self.residents, ends[scanned:][:_FROM_PARTICLES])
        self.peaks, self.hills = self.peaks[order], self.hills[order]

    def notable_peaks(self) -> PosteriorPeaks:
        """Return the peaks whose evidence could matter."""
        return self.peaks[np.flatnonzero(self._within(2 * _MINOR))[: 2 * self._effort.peaks]]

    @property
    def _effort(self) -> Effort:
        return _FOR_COSTLY_RUNS if self.is_costly else _USUAL

    def _within(self, log_ratio: float) -> np.ndarray:
        return self.peaks.log_evidences >= self.peaks.log_evidences[0] + log_ratio

    def _has_found(self, log_ratio: float, times: int) -> bool:
        if not len(self.peaks):
            return False
        return bool(np.bincount(self.hills, self.finds)[self.hills[self._within(log_ratio)]].min() >= times)

    def _scan(self, score: Score, random: np.random.Generator) -> np.ndarray:
        """Return starts from a Sobol sample of a widened prior, since the sampler has seen the least of its tails."""
        dimensions, effort = self.peaks.summits.shape[1], self._effort
        count = effort.draws if dimensions <= _FEW_DIMENSIONS else effort.draws // 2
        unit = qmc.Sobol(dimensions, rng=random).random(count) + 2.0**-31  # never 0
        positions = min(1.5, 1 + 1.5 / dimensions) * ndtri(unit)
        batches = (score(ndtr(positions[first : first + _BATCH])) for first in range(0, count, _BATCH))
        log_likelihood, miss = np.hstack([(scores.log_likelihood, scores.miss) for scores in batches])
        # Only the order counts: a point that misses a `within` target ranks below all that do not.
        order = np.lexsort([squared_length(positions) / 2 - log_likelihood, miss])
        merit = np.where(np.isfinite(log_likelihood), -np.argsort(order), -np.inf)
        # The best of many points find a narrow peak, and the best of few a wide one whose slopes are low.
        chosen = [order[np.isfinite(merit[order])][: effort.starts]]
        chosen += [_spread_out(positions[:n], merit[:n], effort.starts) for n in (count, count // 16, 128)]
        return positions[np.unique(np.concatenate(chosen))]

    def _place(self, score: Score, summits: Summits) -> np.ndarray:
        """Add the new peaks among `summits`, from the highest down. Return the peak of each summit, or -1."""
        positions, scores = summits.positions, score(ndtr(summits.positions))
        heights = log_posterior(positions, scores)
        is_high = heights > max(heights.max(), self.peaks.heights.max(initial=-np.inf)) - _DEEPEST
        for _ in range(self._effort.peaks):
            if not (is_new := is_high & (self.peaks.holding(positions, heights) < 0)).any():
                break
            top = np.where(is_new, heights, -np.inf).argmax()
            self.hills = np.append(self.hills, self._hill_of(score, positions[top], heights[top]))
            self.peaks += measured_peak(score, positions[top], scores.log_likelihood[top], summits.curvatures[top])
        return np.where(is_high, self.peaks.holding(positions, heights), -1)

    def _hill_of(self, score: Score, summit: np.ndarray, height: float) -> int:
        """Return the hill of a near peak to which a straight path from `summit` never dips, or a new label."""
        if not len(self.peaks):
            return 0
        near = np.argsort(squared_length(self.peaks.summits - summit), kind="stable")[:_NEIGHBOURS]
        paths = summit + _STOPS[:, None] * (self.peaks.summits[near, None] - summit)
        points = paths.reshape(-1, len(summit))
        scores = score(ndtr(points))
        # A path between two points on a curved constraint may cross it, which is no valley.
        heights = np.where(np.isfinite(scores.log_likelihood), log_posterior(points, scores), np.inf)
        lowest = heights.reshape(len(near), -1).min(axis=1)
        joined = near[lowest > np.minimum(self.peaks.heights[near], height) - _VALLEY]
        return int(self.hills[joined[0]]) if len(joined) else len(self.peaks)


def _spread_out(positions: np.ndarray, merit: np.ndarray, count: int) -> np.ndarray:
    """Return the rows of good points that are furthest from any better one, and so likely on different peaks."""
    best = np.argsort(-merit, kind="stable")[:_COMPARED]
    best = best[np.isfinite(merit[best])]
    distances = np.where(np.tri(len(best), k=-1, dtype=bool), cdist(positions[best], positions[best]), np.inf)
    return best[np.argsort(-distances.min(axis=1, initial=np.inf), kind="stable")[:count]]
