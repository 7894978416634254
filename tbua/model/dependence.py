"""How a model's parameters depend on each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import sympy as sp

from tbua.errors import Location
from tbua.identity import NOT_IN_RUNS, ORIGIN
from tbua.sampling.joint.draw_table import DrawTable


@dataclass(frozen=True)
class Inequality:
    """One comparison in a constraint. Its sides read parameters, table cells, constant definitions and R0."""

    lesser: sp.Expr
    greater: sp.Expr
    is_strict: bool


@dataclass(frozen=True)
class Constraint:
    text: str = field(metadata=NOT_IN_RUNS)
    inequalities: tuple[Inequality, ...]  # all must hold, as in `1 < R0 < 3`
    location: Location | None = field(default=None, metadata=ORIGIN)

    @property
    def sides(self) -> list[sp.Expr]:
        return [side for inequality in self.inequalities for side in (inequality.lesser, inequality.greater)]


@dataclass(frozen=True)
class Dependence:
    """How the parameters depend on each other. Each is in at most one of the correlations, the shares and the table."""

    correlations: Mapping[tuple[str, str], float] = field(default_factory=dict)  # Spearman's; pairs left out have 0
    shares: tuple[Mapping[str, float], ...] = ()  # each Dirichlet distribution's counts
    constraints: tuple[Constraint, ...] = ()
    table: DrawTable | None = None

    def __bool__(self) -> bool:
        return bool(self.correlations or self.shares or self.constraints or self.table is not None)

    def rank_correlations(self, names: list[str]) -> np.ndarray:
        pairs = {frozenset(pair): value for pair, value in self.correlations.items()}
        return np.array([[1.0 if a == b else pairs.get(frozenset((a, b)), 0.0) for a in names] for b in names])
