"""The emulator of independent inputs' runs, which predicts outcomes anywhere in the unit cube.

It tries forms and scales, and keeps the one that misses least in runs left out.
"""

from collections.abc import Sequence

import numpy as np

from tbua.sampling.designs import SobolDesign
from tbua.stats.association import relative_ranks
from tbua.stats.regression.basis import Polynomials, standardized, terms_of
from tbua.stats.regression.chosen_terms import ChosenTerms
from tbua.stats.regression.forms import Form
from tbua.stats.regression.kriging import MOST_RUNS, Kriging
from tbua.stats.regression.scale import Scale
from tbua.stats.regression.terms import seen_rows

_MOST_KEPT = 2**23  # values
_SHIFTS = (0.5, 0.05)  # of a logarithm, beside none
_EXACT, _CLOSE = 1e-12, 0.02  # shares of the variance missed, under which no process is tried, and no further one


class Predictor:
    """Fits outputs to the runs at `unit[input, run]`. The `outputs` to come decide which inputs get products."""

    def __init__(self, polynomials: Polynomials, unit: np.ndarray, outputs: Sequence[np.ndarray]) -> None:
        self._polynomials, self.runs = polynomials, unit.shape[1]
        self._kept: dict[tuple[SobolDesign, int], list[np.ndarray]] = {}
        self._features, self._seen = polynomials.at(unit), seen_rows(np.arange(self.runs))
        functions = [own.T[own.any(axis=0)] for own in self._features]
        ranks = np.array([standardized(relative_ranks(output)) for output in outputs])
        self._terms = terms_of(functions, ranks, self._seen)

    def features_of(self, design: SobolDesign, start: int, stop: int, degrees: int) -> list[np.ndarray]:
        """Return at least so many polynomials at A and at B of some base rows. The first rows serve every output."""
        found = self._kept.get((design, start))
        if found is None or found[0].shape[2] < degrees:
            found = [self._polynomials.at(unit, degrees) for unit in design.points(start, stop)]
            if 2 * stop * design.dimensions * degrees <= _MOST_KEPT:
                self._kept[design, start] = found
        return found

    def fit(self, output: np.ndarray, *, thorough: bool) -> Form:
        """Return the best fit. Only a `thorough` search tries a Gaussian process, which takes seconds."""
        own = Scale.of(output)
        scales = [own, *(own.to(0.0, shift) for shift in (own.shift, *_SHIFTS))]
        forms: list[Form] = [ChosenTerms(self._features, *self._terms, scale) for scale in scales]
        if thorough and self.runs <= MOST_RUNS and min(form.missed for form in forms) > _EXACT:
            forms.append(Kriging(self._features, self._seen, own, is_fixed=False))
            # Ties and jumps mislead the likelihood of a scale.
            if forms[-1].missed > _CLOSE:
                simple = min(forms[:-1], key=lambda form: form.missed).scale
                fixed = [own] if simple is own else [own, simple]
                forms += [Kriging(self._features, self._seen, scale, is_fixed=True) for scale in fixed]
        return min(forms, key=lambda form: form.missed)
