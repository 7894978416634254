"""The emulator's chosen terms, as a function that can be evaluated anywhere in the unit cube."""

from collections.abc import Iterator, Sequence

import numpy as np

from tbua.stats.regression.basis import Factors
from tbua.stats.regression.forms import Form, run_groups
from tbua.stats.regression.scale import Scale
from tbua.stats.regression.selection import Selection
from tbua.stats.regression.terms import RIDGE, TermPool


class ChosenTerms(Form):
    """A sum of terms selected from the `pool`, whose `factors` are among `features[input, run, degree]`."""

    def __init__(self, features: np.ndarray, pool: TermPool, factors: Sequence[Factors], scale: Scale) -> None:
        self.scale, output, every = scale, scale.values, np.asarray(pool.reads.any(axis=0))
        selection = Selection(pool, output, every, pool.seen.sum())
        selection.add(every, selection.room)
        terms = [(), *(factors[term] for term in selection.chosen)]
        self._reads = np.vstack([np.zeros_like(every), pool.reads[selection.chosen]])
        self.degrees = max(degree for term in terms for _, degree in term)
        # Each term's factors, as rows of `_table`. The first of those is 1.
        self._rows = np.zeros((len(terms), max(map(len, terms))), dtype=int)
        for rows, term in zip(self._rows, terms, strict=True):
            rows[: len(term)] = [i * self.degrees + degree for i, degree in term]
        values = self._table(features)[self._rows].prod(axis=1)
        products, with_output = values @ values.T + RIDGE * len(output) * np.eye(len(values)), values @ output
        parts = [(values[:, group], output[group]) for group in run_groups(len(output))]
        without = [np.linalg.solve(products - x @ x.T, with_output - x @ y) for x, y in parts]
        self._coefficients = np.array([np.linalg.solve(products, with_output), *without]).T
        left_out = self._coefficients[:, 0] @ values
        for group, coefficients in zip(run_groups(len(output)), without, strict=True):
            left_out[group] = coefficients @ values[:, group]
        self.missed = self._measure(left_out, pool.seen)

    def _mixed(self, a: np.ndarray, b: np.ndarray, runs: np.ndarray, replicates: slice) -> Iterator[np.ndarray]:
        of_a, of_b, coefficients = self._table(a), self._table(b), self._coefficients[:, replicates]
        values = of_a[self._rows].prod(axis=1)
        at_a = values.T @ coefficients
        for moved in runs:
            terms = self._reads[:, moved.any(axis=1)].any(axis=1)
            rows = self._rows[terms]
            changed = np.where(moved[(rows - 1) // self.degrees], of_b[rows], of_a[rows]).prod(axis=1)
            yield at_a + (changed - values[terms]).T @ coefficients[terms]

    def _table(self, features: np.ndarray) -> np.ndarray:
        points = features.shape[1]
        return np.vstack([np.ones(points), features[:, :, : self.degrees].transpose(0, 2, 1).reshape(-1, points)])
