"""What the model's structure, the dependence between its parameters and the other methods say about an index."""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations

import numpy as np

from tbua.analyses.ensemble import Ensemble, parameter_groups
from tbua.analyses.sensitivity.elasticity import Elasticities
from tbua.expressions.names import listed
from tbua.results import notes
from tbua.results.reasons import dependence
from tbua.stats.disagreement import flag_non_monotonic, local_warnings
from tbua.stats.indices import Indices
from tbua.stats.methods import KINDS

_NAMES_SHOWN = 6


class Interpreter:
    def __init__(self, ensemble: Ensemble) -> None:
        self._model, self._inputs = model, inputs = ensemble.experiment.model, ensemble.inputs
        self._methods = ensemble.experiment.sampling.methods
        pairs = combinations(inputs.names, 2) if "sobol_second" in self._methods else ()
        self._subjects: dict[str, Mapping[str, Sequence[str]]] = {
            "varying": {name: (name,) for name in inputs.names},
            "all": {name: (name,) for name in model.parameters},
            "pairs": {":".join(pair): pair for pair in pairs},
            "groups": parameter_groups(ensemble.experiment),
        }
        self._is_dependent = np.array([bool(inputs.partners(name)) for name in inputs.names], dtype=bool)
        self._is_share = np.isin(inputs.names, [name for counts in model.dependence.shares for name in counts])

    def subjects(self, method: str) -> Mapping[str, Sequence[str]]:
        """What each of a method's indices is about: its name in the table, and the parameters behind it."""
        return self._subjects[KINDS[method].subjects]

    def irrelevant(self, reaching: Collection[str]) -> np.ndarray:
        """The varying parameters that neither affect an outcome nor depend on one that does."""
        informative = self._inputs.with_partners(reaching)
        return np.array([name not in informative for name in self._inputs.names], dtype=bool)

    def declined(self) -> list[Indices]:
        """Empty indices, with the reason, for each method that was asked for and needs independent parameters."""
        if self._inputs.are_independent:
            return []
        names = listed([name for block in self._inputs.blocks for name in block.names], _NAMES_SHOWN)
        return [
            Indices.refused(method, len(self.subjects(method)), 0, dependence.NEEDS_INDEPENDENCE(names=names))
            for method, kind in KINDS.items()
            if kind.if_dependent == "declines" and kind.method in self._methods
        ]

    def apply_structure(self, indices: Indices, reaching: Collection[str]) -> None:
        """Set the indices of parameters that cannot affect the outcome to zero, and say what a dependent one's mean."""
        reached = all if indices.method == "sobol_second" else any

        def among(names: Collection[str]) -> np.ndarray:
            subjects = self.subjects(indices.method).values()
            return np.array([reached(name in names for name in members) for members in subjects], dtype=bool)

        if indices.method == "prcc" and self._is_share.any():
            indices.overrule(self._is_share, np.nan, dependence.FIXED_BY_SHARES)
        if indices.method == "sobol_total":
            indices.overrule(self._is_share & indices.available, 0.0, dependence.NO_SHARE_OF_ITS_OWN)
        if self._is_dependent.any() and KINDS[indices.method].design == "lhs":
            meaning = dependence.OWN_EFFECT if indices.method == "prcc" else dependence.WITH_PARTNERS
            indices.note(self._is_dependent & indices.available, meaning)
        direct = among(reaching)
        if self._is_dependent.any() and KINDS[indices.method].if_dependent == "with partners":
            informative = among(self._inputs.with_partners(reaching))
            indices.note(informative & ~direct & indices.available, dependence.THROUGH_PARTNERS)
            indices.mark_absent(~informative)
        else:
            indices.mark_absent(~direct)

    def compare(self, methods: Mapping[str, Indices], local: Elasticities, spreads: np.ndarray, spread: float) -> None:
        """Note where the methods disagree. The standard deviations are the parameters' and the outcome's."""
        model, forward, names = self._model, local.indices, self._inputs.names
        if not methods:
            return
        if all(indices.says(notes.CONSTANT).all() for indices in methods.values()) and not forward.ranked.any():
            forward.overrule(True, np.nan, notes.CONSTANT)
        if (total := methods.get("sobol_total")) is not None:
            # Sobol's paired runs show that a parameter does nothing, where others would rank their sampling error.
            inert = total.says(notes.NO_EFFECT)
            for method in ("prcc", "delta", "pawn", "efast_first", "efast_total"):
                if (indices := methods.get(method)) is not None:
                    is_own = ~self._is_dependent | (KINDS[method].if_dependent == "own")
                    indices.dismiss(inert & is_own & indices.available, notes.NO_EFFECT)
        flag_non_monotonic(methods, ~self._is_dependent)
        varies = np.isin(list(model.parameters), names)
        values = np.array([model.parameters[name].value or np.nan for name in names])
        # A dependent parameter's total index leaves out what its partners also carry, so no slope predicts it.
        linear = np.where(self._is_dependent, np.nan, forward.estimate[varies] * local.nominal / values * spreads)
        by_name = dict(zip(names, local_warnings(methods, linear, spread), strict=True))
        forward.note_each(by_name.get(name, "") for name in model.parameters)
        # Every method then ranks the same parameters, so that their ranks can be read side by side.
        forward.unrank(~varies & forward.ranked[varies].any(), notes.FIXED)
