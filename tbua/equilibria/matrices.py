"""Linear algebra on many small matrices at once, one for each draw. No draw's result depends on another's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tbua.symbolic.algebra.signs import ROUNDING

Sparse = Mapping[str, Mapping[str, Any]]  # row -> column -> a number, or an array over the draws

_SQUARINGS = (3, 2, 2)  # before each look at the bounds
_PRODUCTS = 6  # of that power with a vector
UNDERFLOW = 1e-250
TIGHT = 1e-13


def pivots(matrix: Sparse) -> dict[str, Any]:
    """Return the pivots of Gaussian elimination down the diagonal.

    A matrix with nothing positive off its diagonal is a regular M-matrix exactly if all are positive. `SparseLU` gives
    them too, but through LLVM, whose loading would make `tbua check` of a small model slower by 0.05 s.
    """
    rows = {name: dict(row) for name, row in matrix.items()}
    found = {}
    names = list(rows)
    for index, name in enumerate(names):
        found[name] = np.asarray(rows[name].pop(name, 0.0))
        for later in (rows[other] for other in names[index + 1 :] if name in rows[other]):
            factor = -later.pop(name) / found[name]
            for column, entry in rows[name].items():
                later[column] = later[column] + factor * entry if column in later else factor * entry
    return found


def grows(losses: Sparse) -> np.ndarray:
    """Return where x' = -losses·x grows, for a matrix with nothing positive off its diagonal."""
    found = np.asarray(False)
    for name, pivot in pivots(losses).items():
        found = found | (pivot < -ROUNDING * losses[name].get(name, 0.0))
    return found


def solve_each(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return the x with matrices[i]·x[i] = right[i], a vector or a matrix; NaN where the matrix is singular."""
    if right.ndim < matrices.ndim:
        return solve_each(matrices, right[..., None])[..., 0]
    identity = np.eye(matrices.shape[-1])
    usable = np.isfinite(matrices).all(axis=(1, 2))
    matrices = np.where(usable[:, None, None], matrices, identity)
    try:
        solution = np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        usable &= np.linalg.slogdet(matrices).sign != 0
        solution = np.linalg.solve(np.where(usable[:, None, None], matrices, identity), right)
    return np.where(usable[:, None, None], solution, np.nan)


def eigenvalues(matrices: np.ndarray) -> np.ndarray:
    """Return the eigenvalues [draw, eigenvalue]; NaN for a matrix that is not finite."""
    usable = np.isfinite(matrices).all(axis=(1, 2))
    result = np.full(matrices.shape[:2], np.nan, dtype=complex)
    result[usable] = np.linalg.eigvals(matrices[usable])
    return result


def spectral_radius(matrices: np.ndarray) -> np.ndarray:
    """Return the spectral radii of non-negative matrices [draw, row, column].

    A high power gives the Perron vector x in a fraction of LAPACK's time, and the radius lies between the least and
    the greatest (K·x)/x (Collatz-Wielandt). LAPACK takes the draws where those two do not meet.
    """
    radius = np.full(len(matrices), np.nan)
    rows, power = np.arange(len(matrices)), matrices
    for squarings in _SQUARINGS:
        power = power * (1 / power.reshape(len(rows), matrices.shape[1] ** 2).max(axis=1))[:, None, None]
        for _ in range(squarings):
            power = power @ power
        vector = np.ones((matrices.shape[1], 1))
        for _ in range(_PRODUCTS):
            vector = power @ vector
        # With the draws last, since NumPy is slow to reduce short rows.
        image, vector = (matrices @ vector)[..., 0].T.copy(), vector[..., 0].T.copy()
        ratios = image / vector
        radius[rows] = highest = ratios.max(axis=0)
        unsettled = ~((vector.min(axis=0) > UNDERFLOW) & (highest - ratios.min(axis=0) <= TIGHT * highest))
        if not unsettled.any():
            return radius
        rows, power, matrices = rows[unsettled], power[unsettled], matrices[unsettled]
    radius[rows] = np.abs(eigenvalues(matrices)).max(axis=1)
    return radius
