"""First-order indices within parts of one sample, which is cheap enough to repeat for hundreds of parts."""

import numpy as np

from tbua.stats.regression.basis import polynomials_of
from tbua.stats.regression.terms import RIDGE

_DEGREE = 5
_Z = 1.959964


class MainEffects:
    """Fits outputs to a polynomial of each of `inputs[input, row]` alone."""

    def __init__(self, inputs: np.ndarray) -> None:
        self._terms = np.zeros((len(inputs), _DEGREE, inputs.shape[1]))
        for terms, values in zip(self._terms, inputs, strict=True):
            own = polynomials_of(values, _DEGREE)
            terms[: len(own)] = own

    def shares(self, outputs: np.ndarray, rows: np.ndarray, effective: float) -> np.ndarray:
        """Return the share of each output's variance in these `rows` that each input explains, with its 95% interval.

        The result is [estimate or low or high, input, output], and NaN where an output is constant. The rows are worth
        so many `effective` independent draws.
        """
        terms, outputs = self._terms[:, :, rows], outputs[:, rows]
        terms -= terms.mean(axis=2, keepdims=True)
        with np.errstate(invalid="ignore"):
            outputs = outputs - outputs[:, :1]
            outputs /= abs(outputs).max(axis=1, keepdims=True)
            outputs = (outputs - outputs.mean(axis=1, keepdims=True)) / outputs.std(axis=1, keepdims=True)
        transposed = terms.transpose(0, 2, 1)
        inverse = np.linalg.inv(terms @ transposed + RIDGE * len(rows) * np.eye(_DEGREE))
        squares = (outputs - outputs @ transposed @ inverse @ terms) ** 2
        left = squares.mean(axis=2)
        # By the delta method, and with the spread that the fitted terms give an input without effect.
        variance = (squares - left[:, :, None] * outputs**2).var(axis=2) / effective + 2 * _DEGREE / effective**2
        estimate = 1 - left * (effective - 1) / (effective - 1 - _DEGREE)
        return np.clip([estimate, estimate - _Z * np.sqrt(variance), estimate + _Z * np.sqrt(variance)], 0, 1)
