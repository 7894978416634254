"""The bifurcation at R0 = 1 by the centre-manifold theorem: its coefficients, and the draws in which it is backward."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from tbua.analyses.dynamics.stability_words import Derivation
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.equilibria.centre_formulas import centre_formulas
from tbua.equilibria.centre_manifold import CentreManifold
from tbua.equilibria.r0.reproduction import Reproduction
from tbua.equilibria.steady import SteadySystem
from tbua.stats.paired import share_interval
from tbua.symbolic.algebra.budget import attempt
from tbua.symbolic.printing.typeset import Typesetter

Row = dict[str, object]

_MOST_DRAWS, _FEWEST_DRAWS, _ENTRIES = 1_000, 200, 150_000  # of the Jacobians
_NO_THEOREM = (
    "The centre-manifold theorem does not apply at R0 = 1: the eigenvalue 0 is not simple, or the equations have no "
    "second derivative there."
)


class Threshold:
    """The bifurcation where `parameter` has the `value` that gives R0 = 1."""

    def __init__(
        self,
        ensemble: Ensemble,
        system: SteadySystem,
        r0: Reproduction,
        crossing: tuple[str, float],
        infectious: Sequence[str],
    ) -> None:
        self._ensemble, self._system, self._r0, self._parameter = ensemble, system, r0, crossing[0]
        self._manifold = CentreManifold(system, r0, *crossing)
        self._found = self._manifold.at_nominal(infectious)

    def rows(self) -> Iterator[Row]:
        if (found := self._found) is None:
            for name in ("bifurcation_a", "bifurcation_b"):
                yield {"property": name, "result": "not applicable", "note": _NO_THEOREM}
            return
        at = f"At {found.parameter} = {found.threshold:.6g}, where R0 = 1,"
        meaning = {"positive": "is backward", "negative": "is forward", "zero": "depends on higher terms"}[
            _sign(found.a)
        ]
        scale = f"The null vectors are scaled so that v·w = 1, and w is 1 for {found.lead}."
        note = f"{at} Castillo-Chavez and Song’s a is {found.a:.6g}, so the bifurcation {meaning}. {scale}"
        yield {"property": "bifurcation_a", "result": _sign(found.a), "value": found.a, "note": note}
        side = (
            f": the disease-free state loses its stability as {found.parameter} {'rises' if found.b > 0 else 'falls'}"
        )
        note = f"{at} b is {found.b:.6g}{side if found.b else ''}."
        yield {"property": "bifurcation_b", "result": _sign(found.b), "value": found.b, "note": note}
        yield from self._share()

    @cached_property
    def _draws(self) -> tuple[HypercubePart, np.ndarray, np.ndarray] | None:
        """Some draws, with the parameter's value at R0 = 1 and a in each."""
        if self._found is None or not self._system.model.varying.keys() - {self._parameter}:
            return None
        most = min(_MOST_DRAWS, max(_FEWEST_DRAWS, _ENTRIES // len(self._system.names) ** 2))
        part = HypercubePart(self._ensemble, most)
        return part, *self._manifold.in_draws(part.draws, part.n)

    @property
    def most_backward(self) -> dict[str, float] | None:
        """The values of the draw with the largest positive a, at R0 = 1."""
        if self._draws is None or not (self._draws[2] > 0).any():
            return None
        part, thresholds, a = self._draws
        row = np.nanargmax(a)
        drawn = {name: float(x[row]) for name, x in {**part.draws, self._parameter: thresholds}.items()}
        return {name: drawn.get(name, x) for name, x in self._system.model.nominal.items()}

    def _share(self) -> Iterator[Row]:
        if self._draws is None or not (judged := np.count_nonzero(~np.isnan(self._draws[2]))):
            return
        part, _, a = self._draws
        backward = np.count_nonzero(a > 0)
        low, high = share_interval(backward / judged, judged * part.effective / part.n)
        note = (
            f"With {self._parameter} moved to where R0 = 1, the bifurcation is backward (a > 0) in {backward:,} of "
            f"{judged:,} draws: {backward / judged:.1%}, with a 95% interval of {low:.1%} to {high:.1%}."
        )
        if judged < part.n:
            note += f" In {part.n - judged:,} more, no such value was found, or the theorem does not apply."
        result = "none" if not backward else "all" if backward == judged else "some"
        yield {"property": "backward_draws", "result": result, "value": backward / judged, "note": note}

    def derivation(self) -> Iterator[Derivation]:
        found = self._found
        if not found or not (formulas := attempt(partial(centre_formulas, self._system, self._r0, found))):
            return
        write = Typesetter(self._system.model)
        words = f"With {found.parameter} at the value that gives R0 = 1, Castillo-Chavez and Song’s coefficients are"
        yield words, write.definition(*formulas.a)
        yield words, write.definition(*formulas.b)
        words = f"in the entries of the Jacobian’s right and left null vectors, w and v, where w is 1 for {found.lead}:"
        for name, formula in formulas.vectors.items():
            yield words, write.definition(name, formula)


def _sign(number: float) -> str:
    return "positive" if number > 0 else "negative" if number < 0 else "zero"
