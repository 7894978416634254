"""The normalized forward indices of a reproduction number that has no formula."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from tbua.equilibria.r0.base import Reproduction
from tbua.stats.derivatives import STEPS, significant_digits, slope

_NOISE = 2e-13  # relative, of a spectral radius
_FIRST_STEPS, _DECIMALS = np.array([2.0**-12, 2.0**-11]), 8  # for a smooth R0; a whole ladder of steps for the rest
_PARAMETERS_AT_ONCE = 64


def differenced_elasticities(number: Reproduction, values: Mapping[str, float]) -> dict[str, float]:
    """Return the elasticities by extrapolated differences, rounded to the digits that those settle."""
    r0 = float(number.values(values))
    if not r0 > 0:
        return dict.fromkeys(number.model.parameters, np.nan)
    indices = dict.fromkeys(number.model.parameters, 0.0)
    names = [name for name in indices if name in number.depends_on and values[name]]
    doubtful = []
    for name, (above, below) in _moved(number, values, names, _FIRST_STEPS):
        central, bends = (above - below) / (2 * r0 * _FIRST_STEPS), (above + below - 2 * r0) / (r0 * _FIRST_STEPS)
        # Where R0 is smooth, the bend grows with the step. At a kink it stays.
        if abs(central[0] - central[1]) < 1e-5 and abs(2 * bends[0] - bends[1]) < 1e-7:
            indices[name] = round(float(4 * central[0] - central[1]) / 3, _DECIMALS) + 0.0
        else:
            doubtful.append(name)
    for name, (above, below) in _moved(number, values, doubtful, STEPS):
        found = slope(1.0, above / r0, below / r0, _NOISE)
        indices[name] = significant_digits(found.value, found.error) if found.error > 0 else found.value
    return indices


def _moved(
    number: Reproduction, values: Mapping[str, float], names: Sequence[str], steps: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each parameter, with the number where it is raised and where it is lowered by these shares."""
    for first in range(0, len(names), _PARAMETERS_AT_ONCE):
        part = names[first : first + _PARAMETERS_AT_ONCE]
        factors = 1 + np.eye(len(part))[:, :, None, None] * [steps, -steps]
        moved = {name: values[name] * x for name, x in zip(part, factors, strict=True)}
        yield from zip(part, number.values({**values, **moved}), strict=True)
