"""The folds and Hopf points of a curve of equilibria."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import brentq

from tbua.equilibria.continuation import EquilibriumCurve

Spectrum = Callable[[np.ndarray], np.ndarray]  # points of the curve -> the eigenvalues [point, eigenvalue]

_NEUTRAL = 1e-9  # a real part under this share of an eigenvalue's size is rounding
_STILL = 1e-10  # a smaller step of the scaled parameter has no direction


def folds(points: np.ndarray) -> list[int]:
    """Return the positions at which the parameter turns back. The continuation has put a point on each."""
    steps = np.diff(points[:, -1])
    moving = np.flatnonzero(np.abs(steps) > _STILL)
    return [int(i) for i in moving[1:][steps[moving[1:]] * steps[moving[:-1]] < 0]]


def hopf_points(
    curve: EquilibriumCurve, points: np.ndarray, eigenvalues: np.ndarray, spectrum: Spectrum
) -> dict[int, np.ndarray]:
    """Return each point at which a complex pair crosses the imaginary axis, by the position of the point after it."""
    growing = np.count_nonzero(eigenvalues.real > _NEUTRAL * np.abs(eigenvalues), axis=1)
    found = {}
    for i in np.flatnonzero(np.abs(np.diff(growing)) >= 2):
        # SciPy refuses a step in which the curve is lost, or the real part keeps its sign.
        with suppress(ValueError):
            point, eigenvalue = _crossing(curve, points[i : i + 2], spectrum, int(growing[i : i + 2].min()))
            if abs(eigenvalue.real) < 1e-6 * abs(eigenvalue.imag):
                found[int(i) + 1] = point
    return found


def frequency(eigenvalues: np.ndarray) -> float:
    """Return the angular frequency of the complex pair that is nearest the imaginary axis."""
    pairs = eigenvalues[eigenvalues.imag > 0]
    return float(pairs[np.argmin(np.abs(pairs.real) / pairs.imag)].imag)


def _crossing(curve: EquilibriumCurve, ends: np.ndarray, spectrum: Spectrum, rank: int) -> tuple[np.ndarray, complex]:
    """Return the point between two at which the eigenvalue of this rank has no real part, with that eigenvalue."""

    def at(share: float) -> tuple[np.ndarray, complex]:
        point = curve.part_way(ends[0], ends[1], share)
        return point, complex(np.sort_complex(spectrum(point[None])[0])[-1 - rank])

    return at(brentq(lambda share: at(share)[1].real, 0, 1, xtol=1e-11))
