"""What the model's structure, the dependence between its parameters and the other methods say about an index."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from tbua.analyses.ensemble import Ensemble, parameter_groups
from tbua.analyses.hypercube_part import HypercubePart
from tbua.analyses.sensitivity.elasticity import Elasticities
from tbua.expressions.names import listed
from tbua.results import notes
from tbua.results.chance import CHANCE
from tbua.results.reasons import chance, dependence
from tbua.stats.association import dependent_inputs
from tbua.stats.disagreement import flag_non_monotonic, local_warnings
from tbua.stats.indices import Indices
from tbua.stats.methods import KINDS
from tbua.stats.prcc import withhold

_NAMES_SHOWN = 6
_MOST_DRAWS = 20_000


class Interpreter:
    """Overrules and annotates an experiment's indices with what is known apart from the sample."""

    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble = ensemble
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

    @cached_property
    def _lacks_prcc(self) -> np.ndarray:
        """Marks the parameters, shares aside, that their partners tie closely enough for PRCC to mislead."""
        if not (candidates := self._is_dependent & ~self._is_share).any():
            return candidates
        part = HypercubePart(self._ensemble, _MOST_DRAWS)
        return candidates & dependent_inputs(np.array(list(part.draws.values())), part.effective, level=0.5)

    @property
    def needs_own_effects(self) -> bool:
        """Whether PRCC was asked for, and cannot give some parameter's own effect."""
        return "prcc" in self._methods and bool(self._lacks_prcc.any())

    def subjects(self, method: str) -> Mapping[str, Sequence[str]]:
        """Return what each of a method's indices is about: its name in the table, and the parameters behind it."""
        return self._subjects[KINDS[method].subjects]

    def irrelevant(self, reaching: Collection[str]) -> np.ndarray:
        """Mark the varying parameters that neither affect an outcome nor depend on one that does."""
        informative = self._inputs.with_partners(reaching)
        return np.array([name not in informative for name in self._inputs.names], dtype=bool)

    def declined(self) -> list[Indices]:
        """Return empty indices, with the reason, for each of the study's methods that needs independent parameters."""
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

        if KINDS[indices.method].method == "prcc" and self._is_share.any():
            indices.overrule(self._is_share, np.nan, dependence.FIXED_BY_SHARES)
        if indices.method == "sobol_total":
            indices.overrule(self._is_share & indices.available, 0.0, dependence.NO_SHARE_OF_ITS_OWN)
        if indices.method in ("delta", "pawn"):
            indices.note(self._is_dependent & indices.available, dependence.WITH_PARTNERS)
        direct = among(reaching)
        if self._is_dependent.any() and KINDS[indices.method].if_dependent == "with partners":
            informative = among(self._inputs.with_partners(reaching))
            indices.note(informative & ~direct & indices.available, dependence.THROUGH_PARTNERS)
            indices.mark_absent(~informative)
        else:
            indices.mark_absent(~direct)
        if indices.method == "prcc":
            withhold(indices, self._lacks_prcc & direct, instead="`own_effect` gives that, from the model")
        if self._model.is_stochastic:
            self._apply_chance(indices, among([CHANCE]), is_random=CHANCE in reaching)

    def _apply_chance(self, indices: Indices, is_chance: np.ndarray, is_random: bool) -> None:
        """Withhold the indices that mean nothing for chance, or that cannot follow it."""
        if KINDS[indices.method].design != "sobol":
            indices.overrule(is_chance, np.nan, chance.ONLY_VARIANCE)
        elif is_random and (regressed := self._inputs.inseparable):
            members = self.subjects(indices.method).values()
            lacking = np.array([not regressed.isdisjoint(names) for names in members], dtype=bool)
            indices.overrule(lacking | (KINDS[indices.method].method == "shapley"), np.nan, chance.NOT_REGRESSED)
        if indices.method == "elasticity" and is_random:
            indices.note(indices.available, chance.DETERMINISTIC)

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
            for method in ("prcc", "own_effect", "delta", "pawn", "efast_first", "efast_total"):
                if (indices := methods.get(method)) is not None:
                    is_own = ~self._is_dependent | (KINDS[method].if_dependent == "own")
                    indices.dismiss(inert & is_own & indices.available, notes.NO_EFFECT)
        if (own := methods.get("own_effect")) is not None:
            self._note_borrowed(methods, self._is_dependent & own.says(notes.NO_EFFECT))
        flag_non_monotonic(methods, ~self._is_dependent)
        varies = np.isin(list(model.parameters), names)
        values = np.array([model.parameters[name].value or np.nan for name in names])
        # A dependent parameter's total index leaves out what its partners also carry, so no slope predicts it.
        linear = np.where(self._is_dependent, np.nan, forward.estimate[varies] * local.nominal / values * spreads)
        by_name = dict(zip(names, local_warnings(methods, linear, spread), strict=True))
        if not forward.says(chance.DETERMINISTIC).any():  # else the two are of different models
            forward.note_each(by_name.get(name, "") for name in model.parameters)
        # Every method then ranks the same parameters, so that their ranks can be read side by side.
        forward.unrank(~varies & forward.ranked[varies].any(), notes.FIXED)

    @staticmethod
    def _note_borrowed(methods: Mapping[str, Indices], idle: np.ndarray) -> None:
        """Note the indices that `idle` parameters owe to their partners, unless a total index shows a rare effect."""
        if (total := methods.get("sobol_total")) is not None:
            idle = idle & ~total.ranked
        for method, indices in methods.items():
            if KINDS[method].subjects == "varying" and KINDS[method].if_dependent == "with partners":
                indices.note(idle & indices.ranked, dependence.THROUGH_PARTNERS)
