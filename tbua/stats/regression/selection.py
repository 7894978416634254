"""Forward selection of the terms that are needed to predict an output from each of some subsets of the inputs."""

from collections.abc import Sequence

import numpy as np

from tbua.stats.regression.basis import Basis

RIDGE = 1e-10  # keeps exactly collinear terms, such as those of shares, from breaking a factorization
_COLLINEAR = 1e-8
_LEAST_GAIN = 1e-4  # of the output's variance
_MOST_ADDED = 220
_ROWS_PER_TERM = 10


def select_terms(basis: Basis, output: np.ndarray, subsets: Sequence[np.ndarray], effective: float) -> list[int]:
    """`subsets` are masks over the inputs. The first is all that count, and may take half of the terms.

    Every linear term is in: of two close partners, neither alone may explain what their difference does.
    """
    terms = np.flatnonzero(subsets[0]).tolist()
    most = len(terms) + min(_MOST_ADDED, int(effective / _ROWS_PER_TERM))
    with_output = basis.values @ output / len(output)
    for done, subset in enumerate(subsets):
        room = most - len(terms)
        allowance = min(room, 2 + 3 * room // (len(subsets) - done)) if done else room // 2
        usable = np.logical_not(basis.reads[:, ~subset].any(axis=1))
        chosen = [term for term in terms if usable[term]]
        terms += _added(basis, with_output, np.flatnonzero(usable), chosen, allowance, effective)
    return terms


def _added(
    basis: Basis, with_output: np.ndarray, usable: np.ndarray, chosen: list[int], most: int, effective: float
) -> list[int]:
    """Adds the term that explains the most, for as long as that is more than the best of so many would by chance."""
    if not chosen or not most:
        return []
    with_chosen = basis.correlations[chosen]
    factor = np.linalg.cholesky(with_chosen.take(chosen, axis=1) + RIDGE * np.eye(len(chosen)))
    # Each usable term's coordinates, and the output's, along the chosen terms made orthonormal.
    inverse = np.linalg.inv(factor)
    along = np.empty((len(chosen) + most, len(usable)))
    known = np.matmul(inverse, with_chosen.take(usable, axis=1), out=along[: len(chosen)])
    fitted = inverse @ with_output[chosen]
    variances = 1 - np.einsum("ct,ct->t", known, known)
    covariances, unexplained = with_output[usable] - fitted @ known, 1 - fitted @ fitted
    chance = (2 * np.log(len(usable)) + 6) / effective
    added: list[int] = []
    for row in range(len(chosen), len(along)):
        gains = np.where(variances > _COLLINEAR, covariances**2 / np.maximum(variances, _COLLINEAR), 0.0)
        best = int(np.argmax(gains))
        if gains[best] < max(_LEAST_GAIN, chance * unexplained):
            break
        added.append(int(usable[best]))
        size = np.sqrt(variances[best])
        along[row] = (basis.correlations[usable[best], usable] - along[:row, best] @ along[:row]) / size
        covariances = covariances - along[row] * covariances[best] / size
        variances, unexplained = variances - along[row] ** 2, unexplained - gains[best]
    return added
