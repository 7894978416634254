"""A parameter's own effect where parameters are dependent: accumulated local effects (Apley and Zhu 2020).

Its 95% range is cut into slices. Draws in each slice are run with the parameter at both ends of that slice, and the
others as drawn, so no run strays far from the draws. The slices' mean changes add up to the change across the range.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tbua.results import notes
from tbua.sampling.inputs import Draws, Resampling
from tbua.stats.failures import dropped_note, failure_region, refusal_note, too_many_failed
from tbua.stats.indices import Indices, t_interval
from tbua.stats.outputs import Outputs

_NEVER_TOO_WIDE = 0.2
_ENDS = (0.025, 0.975)
SLICES = 10
PER_SLICE, FEW_PER_SLICE = 12, 4  # draws; the second for a simulator whose runs are dear
_FEWEST_ROWS = 100
_PARAMETERS_AT_ONCE = 32


class Moves:
    """The runs that move each parameter in turn, from up to `per_slice` of the first `draws` in each of its slices."""

    def __init__(self, draws: Draws, resampling: Resampling, per_slice: int) -> None:
        self._draws, self._resampling = draws, resampling
        self._inputs = inputs = np.array(list(draws.values()))
        k, n = inputs.shape
        places = (np.linspace(*_ENDS, SLICES + 1) * n).astype(int)
        orders = np.argsort(inputs, axis=1, kind="stable")
        self._edges = np.take_along_axis(inputs, orders[:, places], axis=1)  # [parameter, edge]
        count = min(per_slice, np.diff(places).min()) if n >= _FEWEST_ROWS else 0
        slices = np.split(orders, places, axis=1)[1:-1]
        self._rows = np.stack([np.sort(rows, axis=1)[:, :count] for rows in slices], axis=1)  # [parameter, slice, row]
        self._ends_without = self._ends_without_each_group(inputs) if count else np.empty((0, 2, k))

    @property
    def size(self) -> int:
        """The number of runs."""
        return 2 * self._rows.size

    def batches(self) -> Iterator[dict[str, np.ndarray]]:
        """Yield the draws to run, a few parameters' at a time, in the order [parameter, slice, row, end]."""
        for start in range(0, len(self._inputs), _PARAMETERS_AT_ONCE):
            rows = self._rows[start : start + _PARAMETERS_AT_ONCE]
            values = self._inputs[:, rows, None].repeat(2, axis=-1)
            for place, edges in enumerate(self._edges[start : start + _PARAMETERS_AT_ONCE]):
                values[start + place, place] = np.stack([edges[:-1], edges[1:]], axis=1)[:, None]
            yield dict(zip(self._draws, values.reshape(len(values), -1), strict=True))

    def effects(self, moved: Outputs, drawn: Outputs) -> Indices:
        """Return each parameter's own effect, as a share of the outcome's 95% range.

        `moved` is the outcome in the runs of `batches`, and `drawn` is that in the draws themselves.
        """
        k, count, rows = len(self._inputs), self._rows[0].size, len(drawn.values)
        refused = partial(Indices.refused, "own_effect", k, count)
        if not count:
            return refused(notes.TOO_FEW_ROWS(needed=f"own effects need at least {_FEWEST_ROWS} draws"))
        if too_many_failed(failed := int(drawn.failed.sum()), rows):
            return refused(refusal_note(failed, rows, failure_region(self._draws, drawn.failed)))
        if drawn.is_constant():
            return refused(notes.CONSTANT)
        changes = np.diff(moved.values.reshape(*self._rows.shape, 2))[..., 0]
        noise = moved.noise.reshape(*self._rows.shape, 2).sum(axis=-1) + moved.floor
        failures = np.isnan(changes).sum(axis=(1, 2))
        indices = Indices("own_effect", *self._estimates(np.ma.masked_invalid(changes), drawn.values), count - failures)
        indices.judge_intervals(np.fmax.reduce(abs(indices.estimate) / 2, initial=_NEVER_TOO_WIDE))
        idle = ~(abs(changes) > noise).any(axis=(1, 2))
        indices.overrule(idle, 0.0, notes.NO_EFFECT(where=f"in the {count} draws in which it was moved"))
        for i in np.flatnonzero(failures):
            if too_many_failed(failures[i], count):
                reason = refusal_note(failures[i], count, "runs fail where it is moved without its partners", "draws")
                indices.overrule(np.arange(k) == i, np.nan, reason)
            else:
                indices.note(np.arange(k) == i, dropped_note(failures[i], count))
        return indices

    def _estimates(self, changes: np.ma.MaskedArray, drawn: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the effects with their intervals, which also allow for the sampling error of the two 95% ranges."""
        means = changes.mean(axis=2).filled(np.nan)
        variances = (changes.var(axis=2, ddof=1) / changes.count(axis=2)).filled(np.nan)
        widths = np.diff(self._edges)[:, [0, -1]].T
        slopes = np.divide(means[:, [0, -1]].T, widths, out=np.zeros(widths.shape), where=widths > 0)
        shifts = (self._ends_without - self._edges[:, [0, -1]].T) * slopes
        spread, spreads = np.ptp(_ends(drawn)), np.diff(self._ends_without_each_group(drawn[None]), axis=1)[:, 0]
        with np.errstate(all="ignore"):
            left_out = (means.sum(axis=1) + shifts[:, 1] - shifts[:, 0]) / spreads
            of_ranges = (len(left_out) - 1) * left_out.var(axis=0) * self._resampling.inflation**2
            estimate, error = means.sum(axis=1) / spread, np.sqrt(of_ranges + variances.sum(axis=1) / spread**2)
            return estimate, *t_interval(estimate, error, len(left_out))

    def _ends_without_each_group(self, columns: np.ndarray) -> np.ndarray:
        """Return the ends of each column's 95% range without each group of rows, as [group, end, column]."""
        groups = self._resampling.groups
        return np.array([[_ends(x[groups != group]) for x in columns] for group in np.unique(groups)]).swapaxes(1, 2)


def _ends(values: np.ndarray) -> np.ndarray:
    """Return the ends of the 95% range of the values that are not NaN. Both are values that occur."""
    known = values[~np.isnan(values)]
    places = (np.array(_ENDS) * len(known)).astype(int)
    return np.partition(known, places)[places]
