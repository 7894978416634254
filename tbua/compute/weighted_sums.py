"""A model's sums with the cells of its tables taken out as numbers.

The rows of a contact matrix then share their parts, and what walks over them need not visit a product for each cell.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from tbua.model.model import Model


class WeightedSum(NamedTuple):
    weights: Sequence[float]
    parts: Sequence[sp.Expr]


class WeightedSums(dict[sp.Expr, WeightedSum]):
    """The weights and parts of each sum, found when it is first asked for."""

    def __init__(self, cells: Mapping[str, float]) -> None:
        self._cells = cells
        self._products: dict[tuple[sp.Expr, ...], sp.Expr] = {}

    def __missing__(self, total: sp.Expr) -> WeightedSum:
        self[total] = found = WeightedSum(*zip(*map(self._split, total.args), strict=True))
        return found

    def _split(self, term: sp.Expr) -> tuple[float, sp.Expr]:
        factors = term.args if term.is_Mul else ()
        for place, factor in enumerate(factors):
            if factor.is_Symbol and factor.name in self._cells:
                if (rest := factors[:place] + factors[place + 1 :]) not in self._products:
                    self._products[rest] = sp.Mul(*rest, evaluate=False)
                return self._cells[factor.name], self._products[rest]
        return 1.0, term


@lru_cache(maxsize=32)
def weighted_sums(model: Model) -> WeightedSums:
    return WeightedSums(model.constants)
