"""Linear algebra on many small matrices at once, one for each draw. No draw's result depends on another's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tbua.symbolic.signs import ROUNDING

Sparse = Mapping[str, Mapping[str, Any]]  # row -> column -> a number, or an array over the draws

_SQUARINGS = 7
_TIGHT = 1e-13


def eliminate(matrix: Sparse) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """Gaussian elimination down the diagonal: the pivots, and what is left of the rows. Other columns ride along.

    A matrix with nothing positive off its diagonal is a regular M-matrix exactly if every pivot is positive.
    """
    rows = {name: dict(row) for name, row in matrix.items()}
    pivots = {}
    names = list(rows)
    for index, name in enumerate(names):
        pivots[name] = np.asarray(rows[name].pop(name, 0.0))
        for later in (rows[other] for other in names[index + 1 :] if name in rows[other]):
            factor = later.pop(name) / pivots[name]
            for column, entry in rows[name].items():
                later[column] = later.get(column, 0.0) - factor * entry
    return pivots, rows


def grows(losses: Sparse) -> np.ndarray:
    """Where x' = -losses·x grows, for a matrix with nothing positive off its diagonal."""
    found = np.asarray(False)
    for name, pivot in eliminate(losses)[0].items():
        found = found | (pivot < -ROUNDING * losses[name].get(name, 0.0))
    return found


def solve_sparse(matrix: Sparse, right: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The x with matrix·x = right, for an M-matrix, which needs no pivoting."""
    pivots, rows = eliminate({name: {**row, "": right[name]} for name, row in matrix.items()})
    solution: dict[str, np.ndarray] = {}
    for name in reversed(rows):
        total = rows[name].pop("")
        for column, entry in rows[name].items():
            total = total - entry * solution[column]
        solution[name] = total / pivots[name]
    return solution


def solve_each(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The x with matrices[i]·x[i] = right[i]; NaN where the matrix is singular."""
    identity = np.eye(matrices.shape[-1])
    usable = np.isfinite(matrices).all(axis=(1, 2))
    matrices = np.where(usable[:, None, None], matrices, identity)
    try:
        solution = np.linalg.solve(matrices, right[..., None])
    except np.linalg.LinAlgError:
        usable &= np.linalg.slogdet(matrices).sign != 0
        solution = np.linalg.solve(np.where(usable[:, None, None], matrices, identity), right[..., None])
    return np.where(usable[:, None], solution[..., 0], np.nan)


def eigenvalues(matrices: np.ndarray) -> np.ndarray:
    """[draw, eigenvalue]; NaN for a matrix that is not finite."""
    usable = np.isfinite(matrices).all(axis=(1, 2))
    result = np.full(matrices.shape[:2], np.nan, dtype=complex)
    result[usable] = np.linalg.eigvals(matrices[usable])
    return result


def spectral_radius(matrices: np.ndarray) -> np.ndarray:
    """Of non-negative matrices [draw, row, column].

    A high power gives the Perron vector x in a fraction of LAPACK's time, and the radius lies between the least and
    the greatest (K·x)/x (Collatz-Wielandt). LAPACK takes the draws where those two do not meet.
    """
    power = matrices
    for _ in range(_SQUARINGS):
        power = power / power.max(axis=(1, 2), keepdims=True)
        power = power @ power
    vector = power.sum(axis=2)
    ratios = (matrices @ vector[..., None])[..., 0] / vector
    radius = ratios.max(axis=1)
    unsettled = ~(np.isfinite(radius) & (radius - ratios.min(axis=1) <= _TIGHT * radius))
    radius[unsettled] = np.abs(eigenvalues(matrices[unsettled])).max(axis=1)
    return radius
