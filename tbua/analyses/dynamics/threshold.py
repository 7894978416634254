"""The bifurcation at R0 = 1 by the centre-manifold theorem: its coefficients, and the draws in which it is backward."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from tbua.analyses.dynamics.derivations import Definitions, Derivation
from tbua.analyses.dynamics.global_stability import GlobalStability
from tbua.analyses.dynamics.stability_words import listed_values
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.equilibria.centre_formulas import centre_formulas
from tbua.equilibria.centre_manifold import CentreManifold
from tbua.equilibria.crossings import Crossing
from tbua.model.reproduction_number import R0
from tbua.stats.paired import share_interval
from tbua.symbolic.algebra.budget import attempt

Row = dict[str, object]

_MOST_DRAWS, _FEWEST_DRAWS, _ENTRIES = 1_000, 200, 150_000  # of the Jacobians
_MEANINGS = {"positive": "is backward", "negative": "is forward", "zero": "depends on higher terms"}
_NO_THEOREM = (
    "The centre-manifold theorem does not apply at R0 = 1: the eigenvalue 0 is not simple, or the equations have no "
    "second derivative there."
)


class Threshold:
    """The bifurcation at one crossing of R0 = 1. `strain` is the one whose R0 that is, in a model with several."""

    def __init__(
        self, ensemble: Ensemble, subject: GlobalStability, crossing: Crossing, infectious: Sequence[str], strain: str
    ) -> None:
        self._ensemble, self._system, self._r0 = ensemble, subject.system, subject.r0
        self.crossing, self._parameter = crossing, crossing.parameter
        self._number = f"{R0}[{strain}]" if strain else R0
        self._manifold = CentreManifold(subject.system, crossing)
        self._found = self._manifold.at_nominal(infectious)

    @property
    def is_backward(self) -> bool:
        return self._found is not None and self._found.a > 0

    def rows(self) -> Iterator[Row]:
        if (found := self._found) is None:
            for name in ("bifurcation_a", "bifurcation_b"):
                yield {"property": name, "result": "not applicable", "note": _NO_THEOREM}
            return
        at = f"At {self._parameter} = {self.crossing.value:.6g}, where {self._number} = 1,"
        held = f" {listed_values(self.crossing.held)} keeps the other strains under 1." if self.crossing.held else ""
        meaning = _MEANINGS[_sign(found.a)]
        scale = f"The null vectors are scaled so that v·w = 1, and w is 1 for {found.lead}."
        note = f"{at} Castillo-Chavez and Song’s a is {found.a:.6g}, so the bifurcation {meaning}. {scale}{held}"
        yield {"property": "bifurcation_a", "result": _sign(found.a), "value": found.a, "note": note}
        way = "rises" if found.b > 0 else "falls"
        side = f": the disease-free state loses its stability as {self._parameter} {way}" if found.b else ""
        note = f"{at} b is {found.b:.6g}{side}."
        yield {"property": "bifurcation_b", "result": _sign(found.b), "value": found.b, "note": note}
        yield from self._share()

    @cached_property
    def _draws(self) -> tuple[HypercubePart, np.ndarray, np.ndarray] | None:
        """Some draws, with the parameter's value at R0 = 1 and a in each."""
        if self._found is None or not self._system.model.varying.keys() - {self._parameter, *self.crossing.held}:
            return None
        most = min(_MOST_DRAWS, max(_FEWEST_DRAWS, _ENTRIES // len(self._system.names) ** 2))
        part = HypercubePart(self._ensemble, most)
        draws = {**part.draws, **self.crossing.held}
        thresholds, a = self._manifold.in_draws(draws, part.n)
        # Where another strain is above 1, the disease-free state has no stability to lose.
        is_threshold = self._r0.values({**self.crossing.values, **draws, self._parameter: thresholds}) < 1 + 1e-6
        return part, thresholds, np.where(is_threshold, a, np.nan)

    @property
    def most_backward(self) -> dict[str, float] | None:
        """The values of the draw with the largest positive a, at R0 = 1."""
        if self._draws is None or not (self._draws[2] > 0).any():
            return None
        part, thresholds, a = self._draws
        row = np.nanargmax(a)
        drawn = {name: float(x[row]) for name, x in {**part.draws, self._parameter: thresholds}.items()}
        return {name: drawn.get(name, x) for name, x in self._system.model.nominal.items()} | dict(self.crossing.held)

    def _share(self) -> Iterator[Row]:
        if self._draws is None or not (judged := np.count_nonzero(~np.isnan(self._draws[2]))):
            return
        part, _, a = self._draws
        backward = np.count_nonzero(a > 0)
        low, high = share_interval(backward / judged, judged * part.effective / part.n)
        number = R0 if self.crossing.r0 is self._r0 else self._number  # the largest strain may differ by draw
        note = (
            f"With {self._parameter} moved to where {number} = 1, the bifurcation is backward (a > 0) in {backward:,} "
            f"of {judged:,} draws: {backward / judged:.1%}, with a 95% interval of {low:.1%} to {high:.1%}."
        )
        if judged < part.n:
            note += f" In {part.n - judged:,} more, no such value was found, or the theorem does not apply."
        result = "none" if not backward else "all" if backward == judged else "some"
        yield {"property": "backward_draws", "result": result, "value": backward / judged, "note": note}

    def derivation(self, define: Definitions) -> Iterator[Derivation]:
        found = self._found
        if not found or not (formulas := attempt(partial(centre_formulas, self._system, self.crossing, found))):
            return
        words = f"With {self._parameter} such that {self._number} = 1, Castillo-Chavez and Song’s coefficients are"
        yield words, define.write.definition(*formulas.a)
        yield words, define.write.definition(*formulas.b)
        words = f"in the entries of the Jacobian’s right and left null vectors, w and v, where w is 1 for {found.lead}:"
        yield from define(words, formulas.vectors)


def _sign(number: float) -> str:
    return "positive" if number > 0 else "negative" if number < 0 else "zero"
