"""The smooth terms that every regression may choose from: functions of one input, and products of those."""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice, product
from math import prod

import numpy as np
from scipy.special import eval_legendre, ndtri

from tbua.stats.association import relative_ranks
from tbua.stats.regression.terms import TermPool

GRID = (np.arange(4_096) + 0.5) / 4_096  # the probabilities at which an input's quantiles are wanted
_DEGREES = 32
_MOST_PRODUCTS = 1_200
_PRODUCTS_PER_INPUT = 150
_FUNCTIONS = 14
_FUNCTIONS_OF_MANY_INPUTS = 7
_MANY_INPUTS = 30
_MOST_FACTORS = 4
_LARGEST_COMPLEXITY = 64
# Beyond these, powers of the values would rest on a few rows, and normal scores take their place.
_SKEWNESS, _KURTOSIS = 1.0, 5.0
_ROUNDING = 1e-7

Factors = tuple[tuple[int, int], ...]  # the input and the degree of each factor


class Polynomials:
    """Each input's orthonormal polynomials, as functions of its probability. `quantiles` has its values at GRID."""

    def __init__(self, quantiles: Sequence[np.ndarray]) -> None:
        self._tables = np.zeros((len(quantiles), len(GRID), _DEGREES))
        for table, values in zip(self._tables, quantiles, strict=True):
            found = polynomials_of(values, _DEGREES)
            table[:, : len(found)] = found.T

    def at(self, unit: np.ndarray, degrees: int = _DEGREES) -> np.ndarray:
        """Return their values at `unit[input, point]`, as [input, point, degree]."""
        places = unit * len(GRID) - 0.5
        below, inputs = places.astype(int).clip(0, len(GRID) - 2), np.arange(len(unit))[:, None]
        low, high = self._tables[inputs, below, :degrees], self._tables[inputs, below + 1, :degrees]
        return low + (places - below)[..., None] * (high - low)


def smooth_terms(inputs: np.ndarray, outputs: np.ndarray, seen: np.ndarray) -> TermPool:
    """Return the terms that all outputs share. The first are each input's linear one, in the inputs' order.

    No input is constant. Where not all products fit, the `seen` rows of `outputs` decide which inputs get them.
    """
    most = _most_functions(len(inputs))
    return terms_of([_orthonormal(_functions_of(x), most) for x in inputs], outputs, seen)[0]


def terms_of(functions: list[np.ndarray], outputs: np.ndarray, seen: np.ndarray) -> tuple[TermPool, list[Factors]]:
    """Return the terms that each input's `functions[degree, row]` make, with the factors of each."""
    k, n, most = len(functions), len(seen), _most_functions(len(functions))
    terms: list[Factors] = [((i, d),) for d in range(1, most + 1) for i in range(k) if d <= len(functions[i])]
    products = _products(_by_importance(functions, outputs * seen), [min(len(f), most) for f in functions])
    terms += islice(products, min(_MOST_PRODUCTS, _PRODUCTS_PER_INPUT * k))
    values, reads = np.empty((len(terms), n)), np.zeros((len(terms), k), dtype=bool)
    for row, term in enumerate(terms):
        values[row] = standardized(np.prod([functions[i][degree - 1] for i, degree in term], axis=0))
        reads[row, [i for i, _ in term]] = True
    return TermPool.of(values, reads, seen), terms


def _most_functions(inputs: int) -> int:
    return _FUNCTIONS if inputs <= _MANY_INPUTS else _FUNCTIONS_OF_MANY_INPUTS


def most_terms(inputs: int) -> int:
    """Return an upper bound on the number of smooth terms for so many inputs."""
    return _FUNCTIONS * inputs + min(_MOST_PRODUCTS, _PRODUCTS_PER_INPUT * inputs)


def standardized(values: np.ndarray) -> np.ndarray:
    """Shift and scale values to mean 0 and variance 1; a constant becomes 0."""
    centred = values - values.mean()
    centred = centred / (abs(centred).max() or 1.0)
    return centred / (np.sqrt(np.mean(centred**2)) or 1.0)


def polynomials_of(x: np.ndarray, count: int) -> np.ndarray:
    """Return up to `count` orthonormal polynomials of the values; of their normal scores, if they have a long tail."""
    values = standardized(x)
    values = ndtri(relative_ranks(x)) if _has_long_tail(values) else values
    within_one = 2 * (values - values.min()) / (np.ptp(values) or 1.0) - 1
    return _orthonormal((eval_legendre(degree + 1, within_one) for degree in range(count)), count).reshape(-1, len(x))


def _has_long_tail(standardized_values: np.ndarray) -> bool:
    return bool(abs(np.mean(standardized_values**3)) > _SKEWNESS or np.mean(standardized_values**4) > _KURTOSIS)


def _functions_of(x: np.ndarray) -> Iterator[np.ndarray]:
    """Yield functions of one input, the smoothest first: powers of the values or normal scores, then of the ranks."""
    ranks = relative_ranks(x)
    values, scores = standardized(x), ndtri(ranks)
    if _has_long_tail(values):
        yield from (scores, values, scores**2, scores**3, scores**4)
    else:
        yield from (values, values**2, values**3, values**4, eval_legendre(5, 2 * ranks - 1), scores)
    for degree in (6, 3, 4, 7, 5, 8, 2, 1, 9, 10):
        yield eval_legendre(degree, 2 * ranks - 1)


def _orthonormal(functions: Iterator[np.ndarray], most: int) -> np.ndarray:
    kept: list[np.ndarray] = []
    for function in functions:
        rest = standardized(function)
        for earlier in kept * 2:
            rest = rest - earlier * (earlier @ rest / len(rest))
        if np.sqrt(np.mean(rest**2)) > _ROUNDING:
            kept.append(standardized(rest))
        if len(kept) == most:
            break
    return np.array(kept)


def _by_importance(functions: list[np.ndarray], outputs: np.ndarray) -> list[int]:
    """Order the inputs by the most that each explains of an output: alone, or in a linear fit of all."""
    n = outputs.shape[1]
    alone = np.array([((f[:4] @ outputs.T / n) ** 2).sum(axis=0) for f in functions])
    linear = np.array([f[0] for f in functions])
    slopes = np.linalg.solve(linear @ linear.T / n + 1e-3 * np.eye(len(linear)), linear @ outputs.T / n)
    return np.argsort(-(alone + slopes**2).max(axis=1), kind="stable").tolist()


def _products(inputs: list[int], most_degrees: list[int]) -> Iterator[Factors]:
    """Yield products by rising complexity, the product of (degree + 1); among equals, the first inputs' first."""
    for complexity in range(4, _LARGEST_COMPLEXITY + 1):
        divisors = [degree for degree in range(1, _FUNCTIONS + 1) if complexity % (degree + 1) == 0]
        patterns = [
            degrees
            for factors in range(2, _MOST_FACTORS + 1)
            for degrees in product(divisors, repeat=factors)
            if prod(degree + 1 for degree in degrees) == complexity
        ]
        for place, last in enumerate(inputs):
            for degrees in patterns:
                for others in combinations(inputs[:place], len(degrees) - 1):
                    term = tuple(zip((*others, last), degrees, strict=True))
                    if all(degree <= most_degrees[i] for i, degree in term):
                        yield term
