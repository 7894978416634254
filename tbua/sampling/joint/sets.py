"""Which parameters are tied together, and which of them make a set of correlations impossible."""

from collections.abc import Iterable

import numpy as np

from tbua.sampling.joint.parts import normal_correlation

_LEAST_EIGENVALUE = 1e-9


def merged(sets: Iterable[Iterable[str]]) -> list[set[str]]:
    """Return the unions of the sets that overlap, directly or through others."""
    unions: list[set[str]] = []
    for names in map(set, sets):
        touching = [union for union in unions if union & names]
        unions = [*(union for union in unions if not union & names), names.union(*touching)]
    return unions


def impossible_subset(spearman: np.ndarray) -> list[int]:
    """Return a smallest set of rows whose rank correlations no Gaussian copula has; empty if one has them all."""
    correlation = normal_correlation(spearman)

    def is_possible(rows: list[int]) -> bool:
        return bool(np.linalg.eigvalsh(correlation[np.ix_(rows, rows)])[0] > _LEAST_EIGENVALUE)

    rows = list(range(len(spearman)))
    if is_possible(rows):
        return []
    for row in reversed(range(len(spearman))):
        if not is_possible(others := [other for other in rows if other != row]):
            rows = others
    return rows
