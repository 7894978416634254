"""The rows on the long run: the coefficients at R0 = 1, folds and Hopf points, and global stability."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from tbua.analyses.dynamics import stability_words as words
from tbua.analyses.dynamics.derivations import Definitions, Derivation, disease_free_derivation, endemic_derivation
from tbua.analyses.dynamics.global_stability import Evidence, GlobalStability
from tbua.analyses.dynamics.threshold import Row, Threshold
from tbua.analyses.ensemble import Ensemble
from tbua.equilibria.bifurcation import Branch, Diagram
from tbua.equilibria.crossings import Crossing, strain_crossing, strain_numbers, strains_at_one
from tbua.equilibria.r0.conditions import drift_without_disease
from tbua.equilibria.states import Equilibrium
from tbua.model.model import Model

_MOST_STRAINS = 8


@dataclass
class LongRunRows:
    """Rows of the tables of these names, and a diagram of each further strain whose bifurcation is backward."""

    properties: list[Row] = field(default_factory=list)
    derivations: list[Row] = field(default_factory=list)
    counterexamples: list[Row] = field(default_factory=list)
    strain_diagrams: list[Diagram] = field(default_factory=list)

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
    subject, define = GlobalStability(model, ensemble), Definitions(model)
    thresholds = _thresholds(ensemble, subject, diagrams, infectious)
    for mark, threshold in thresholds.items():
        for row in threshold.rows():
            note = f"{row['note']} {subject.system.conditions}".strip()
            rows.properties.append(row | {"property": f"{row['property']}{mark}", "note": note})
        rows.derive(f"bifurcation_a{mark}", threshold.derivation(define))
        if mark and threshold.is_backward:
            rows.strain_diagrams += subject.diagrams_at(threshold.crossing.held, threshold.crossing.parameter)
    rows.properties += _special_points(model, [*diagrams, *rows.strain_diagrams])

    backward = [(values, x.crossing.parameter) for x in thresholds.values() if (values := x.most_backward)]
    name, found = "global_stability_disease_free", subject.of_disease_free([*diagrams, *rows.strain_diagrams], backward)
    rows.judge(name, found, *words.disease_free_words(subject, found, any(x.threshold is not None for x in diagrams)))
    if found.proof and not found.counterexample:
        rows.derive(name, disease_free_derivation(model, found.proof, define))

    name, found = "global_stability_endemic", subject.of_endemic(states, diagrams)
    rows.judge(name, found, *words.endemic_words(subject, found))
    if found.proof and found.values and not found.counterexample:
        rows.derive(name, endemic_derivation(subject, found.proof, found.values, define))
    return rows


def _thresholds(
    ensemble: Ensemble, subject: GlobalStability, diagrams: Sequence[Diagram], infectious: Sequence[str]
) -> dict[str, Threshold]:
    """Return the first diagram's threshold, then each other strain's, by what ends the names of their rows."""
    model, r0 = subject.model, subject.r0
    if not (diagrams and r0.applies) or any(drift_without_disease(model, model.nominal).values()):
        return {}
    numbers, found, covered = strain_numbers(r0), {}, []
    if first := next((Crossing(r0, x.parameter, x.threshold) for x in diagrams if x.threshold is not None), None):
        covered = strains_at_one(numbers, first)
        found[""] = Threshold(ensemble, subject, first, infectious, covered[0] if len(covered) == 1 else "")
    for strain in list(numbers)[:_MOST_STRAINS]:
        if covered != [strain] and (crossing := strain_crossing(numbers, strain, [x.parameter for x in diagrams])):
            found[f"[{strain}]"] = Threshold(ensemble, subject, crossing, infectious, strain)
    return found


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
                    "note": _point_in_words(model, diagram, branch, i),
                }


def _point_in_words(model: Model, diagram: Diagram, branch: Branch, i: int) -> str:
    r0 = f" (R0 = {branch.r0[i]:.4g})" if np.isfinite(branch.r0[i]) else ""
    at = f"At {diagram.parameter} = {branch.values[i]:.6g}{r0}, with {words.others_in_words(diagram)},"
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
