"""The terms that a regression may choose from: smooth functions of one input, and products of those."""

from collections.abc import Iterator
from itertools import combinations, islice, product
from math import prod

import numpy as np
from scipy.special import eval_legendre, ndtri

from tbua.stats.association import relative_ranks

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

Term = tuple[tuple[int, int], ...]  # the input and the degree of each factor


class Basis:
    """Every term has mean 0 and variance 1 over the rows. The first terms are each input's linear one."""

    def __init__(self, inputs: np.ndarray, outputs: np.ndarray) -> None:
        """No input is constant. Where not all products fit, `outputs` decide which inputs get them."""
        k = len(inputs)
        most = _FUNCTIONS if k <= _MANY_INPUTS else _FUNCTIONS_OF_MANY_INPUTS
        functions = [_orthonormal(_functions_of(x), most) for x in inputs]
        terms: list[Term] = [((i, d),) for d in range(1, most + 1) for i in range(k) if d <= len(functions[i])]
        products = _products(_by_importance(functions, outputs), [len(f) for f in functions])
        terms += islice(products, min(_MOST_PRODUCTS, _PRODUCTS_PER_INPUT * k))
        self.values = np.empty((len(terms), inputs.shape[1]))  # [term, row]
        self.reads = np.zeros((len(terms), k), dtype=bool)  # [term, input]
        for row, term in enumerate(terms):
            self.values[row] = standardized(np.prod([functions[i][degree - 1] for i, degree in term], axis=0))
            self.reads[row, [i for i, _ in term]] = True
        self.correlations = self.values @ self.values.T / inputs.shape[1]


def standardized(values: np.ndarray) -> np.ndarray:
    centred = values - values.mean()
    centred = centred / (abs(centred).max() or 1.0)
    return centred / (np.sqrt(np.mean(centred**2)) or 1.0)


def _functions_of(x: np.ndarray) -> Iterator[np.ndarray]:
    """The smoothest first: powers of the values or of their normal scores, then polynomials of the ranks."""
    ranks = relative_ranks(x)
    values, scores = standardized(x), ndtri(ranks)
    if abs(np.mean(values**3)) > _SKEWNESS or np.mean(values**4) > _KURTOSIS:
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
    """The inputs, by the most that each explains of an output: alone, or in a linear fit of all."""
    n = outputs.shape[1]
    alone = np.array([((f[:4] @ outputs.T / n) ** 2).sum(axis=0) for f in functions])
    linear = np.array([f[0] for f in functions])
    slopes = np.linalg.solve(linear @ linear.T / n + 1e-3 * np.eye(len(linear)), linear @ outputs.T / n)
    return np.argsort(-(alone + slopes**2).max(axis=1), kind="stable").tolist()


def _products(inputs: list[int], most_degrees: list[int]) -> Iterator[Term]:
    """By rising complexity, the product of (degree + 1); within one complexity, those of the first inputs first."""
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
