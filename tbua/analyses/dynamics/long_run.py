"""The rows on the long run: the coefficients at R0 = 1, folds and Hopf points, and global stability."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from tbua.analyses.dynamics import stability_words as words
from tbua.analyses.dynamics.global_stability import Evidence, GlobalStability
from tbua.analyses.dynamics.stability_words import Derivation
from tbua.analyses.dynamics.threshold import Row, Threshold
from tbua.analyses.ensemble import Ensemble
from tbua.equilibria.bifurcation import Branch, Diagram
from tbua.equilibria.r0.conditions import drift_without_disease
from tbua.equilibria.states import Equilibrium
from tbua.model.model import Model


@dataclass
class LongRunRows:
    """Rows of the tables of these names."""

    properties: list[Row] = field(default_factory=list)
    derivations: list[Row] = field(default_factory=list)
    counterexamples: list[Row] = field(default_factory=list)

    def derive(self, name: str, derivation: Iterable[Derivation]) -> None:
        self.derivations += [
            {"property": name, "note": note, "formula": x.text, "latex": x.latex, "mathml": x.mathml}
            for note, x in derivation
        ]

    def judge(self, name: str, evidence: Evidence, result: str, note: str) -> None:
        self.properties.append({"property": name, "result": result, "note": note})
        if found := evidence.counterexample:
            parts = {"parameters": found.values, "initial": found.start}
            self.counterexamples += [
                {"property": name, "part": part, "name": x, "value": value}
                for part, values in parts.items()
                for x, value in values.items()
            ]


def long_run_rows(
    ensemble: Ensemble, states: Sequence[Equilibrium], diagrams: Sequence[Diagram], infectious: Sequence[str]
) -> LongRunRows:
    model, rows = ensemble.experiment.model, LongRunRows()
    if not model.infected:
        return LongRunRows(list(_special_points(model, diagrams)))
    subject, backward = GlobalStability(model, ensemble), None
    crossing = next(((x.parameter, x.threshold) for x in diagrams if x.threshold is not None), None)
    if crossing and not any(drift_without_disease(model, model.nominal).values()):
        threshold = Threshold(ensemble, subject.system, subject.r0, crossing, infectious)
        held = subject.system.conditions
        rows.properties += [row | {"note": f"{row['note']} {held}".strip()} for row in threshold.rows()]
        rows.derive("bifurcation_a", threshold.derivation())
        backward = threshold.most_backward
    rows.properties += _special_points(model, diagrams)

    name, found = "global_stability_disease_free", subject.of_disease_free(diagrams, backward)
    rows.judge(name, found, *words.disease_free_words(subject, found, crossing is not None))
    if found.proof and not found.counterexample:
        rows.derive(name, words.disease_free_derivation(model, found.proof))

    name, found = "global_stability_endemic", subject.of_endemic(states, diagrams)
    rows.judge(name, found, *words.endemic_words(subject, found))
    if found.proof and found.values and not found.counterexample:
        rows.derive(name, words.endemic_derivation(subject, found.proof, found.values))
    return rows


def _special_points(model: Model, diagrams: Sequence[Diagram]) -> Iterator[Row]:
    seen: list[tuple[str, str, float]] = []
    for diagram in diagrams:
        points = [(branch, i) for branch in diagram.branches for i in branch.special]
        for branch, i in sorted(points, key=lambda x: x[0].values[x[1]]):
            kind, name, value = branch.special[i].kind, diagram.parameter, float(branch.values[i])
            # Two diagrams may follow one parameter, over different spans.
            if not any(x[:2] == (kind, name) and np.isclose(x[2], value, rtol=1e-6, atol=0) for x in seen):
                seen.append((kind, name, value))
                yield {
                    "property": kind,
                    "result": name,
                    "value": value,
                    "note": _point_in_words(model, name, branch, i),
                }


def _point_in_words(model: Model, name: str, branch: Branch, i: int) -> str:
    r0 = f" (R0 = {branch.r0[i]:.4g})" if np.isfinite(branch.r0[i]) else ""
    at = f"At {name} = {branch.values[i]:.6g}{r0}, with the other parameters nominal,"
    state = "endemic state" if model.infected else "steady state"
    if branch.special[i].kind == "fold":
        side = "above" if branch.values[i - 1] > branch.values[i] else "below"
        return f"{at} two {state}s meet and vanish. They exist {side} this value."
    stable = [j for j in (i - 1, i + 1) if branch.stable[j]]
    change = "The state is unstable on both sides."
    if stable:
        change = f"The state is stable just {'above' if branch.values[stable[0]] > branch.values[i] else 'below'} it."
    period = f"{branch.special[i].period:.4g}"
    return f"{at} a complex pair of eigenvalues crosses the imaginary axis, with a period of {period}. {change}"
