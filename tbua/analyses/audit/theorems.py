"""Claims of global stability. Only a proof reproduces one, and only a counterexample makes it differ."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from tbua.analyses.audit.findings import ClaimCheck
from tbua.analyses.audit.points import random_points
from tbua.analyses.audit.readings import ClaimPoint, Recomputer, initial_point
from tbua.analyses.dynamics.counterexamples import Counterexample, against_disease_free, at_values
from tbua.analyses.dynamics.global_stability import GlobalStability
from tbua.analyses.dynamics.stability_words import region_of, scope, shown
from tbua.equilibria.bifurcation import by_influence, has_diagram, threshold
from tbua.equilibria.centre_manifold import CentreManifold
from tbua.equilibria.crossings import Crossing, strain_numbers
from tbua.equilibria.lyapunov.disease_free import prove_disease_free
from tbua.equilibria.lyapunov.endemic import prove_endemic
from tbua.equilibria.lyapunov.proof import Proof
from tbua.equilibria.states import equilibria
from tbua.expressions.numeric import evaluate_all
from tbua.model.claims import Check, Subject

_NO_POINT = "no point was found at which the claim applies and can be computed"


def judge_theorem(recomputer: Recomputer, check: Check, subject: Subject, values: ClaimPoint) -> ClaimCheck:
    theorem = _Theorem(recomputer, check, values)
    holds, recomputed, note = theorem.of_endemic() if subject.kind == "endemic" else theorem.of_disease_free()
    condition = "" if not check.when else ", always" if check.when == "always" else f" if {check.when}"
    return ClaimCheck(holds, f"globally stable{condition}", recomputed, note[:1].lower() + note[1:].removesuffix("."))


Verdict = tuple[bool | None, str, str]  # whether it holds, what was recomputed, and a note


class _Theorem:
    def __init__(self, recomputer: Recomputer, check: Check, values: ClaimPoint) -> None:
        self._check, self._values = check, values
        self._model = at_values(recomputer.model, values)
        self._subject = GlobalStability(self._model, recomputer.ensemble)
        self._free = [name for name in values if name not in check.values] if check.when else []

    def _applies(self, values: ClaimPoint) -> bool:
        return all(excess > 0 for excess in evaluate_all(self._check.conditions, initial_point(self._model, values)))

    def _points(self) -> list[ClaimPoint]:
        elsewhere = random_points(self._model, self._check) if self._check.when else []
        return [*([self._values] if self._applies(self._values) else []), *elsewhere]

    def of_disease_free(self) -> Verdict:
        subject = self._subject
        if obstacle := subject.threshold_obstacle:
            return None, "", obstacle
        numbers = [(point, r0) for point in self._points() if (r0 := float(subject.r0.values(point))) >= 0]
        if not numbers:
            return None, "", _NO_POINT
        if above := [r0 for _, r0 in numbers if r0 > 1]:
            return (
                False,
                "unstable",
                f"the claim covers R0 = {above[0]:.4g}, where the state is not even locally stable",
            )
        proof = prove_disease_free(subject.system, subject.r0, self._values, [self._free])
        points = [point for point, _ in numbers]
        found = None if self._is_enough(proof) else next(self._endemic_states(points), None)
        return self._verdict(proof, found, f"the search found no endemic state at {_count(len(points))}")

    def _endemic_states(self, points: Sequence[ClaimPoint]) -> Iterator[Counterexample]:
        """Yield endemic states at the points, and just under R0 = 1 from those whose bifurcation is backward."""
        subject = self._subject
        for point in points:
            if found := against_disease_free(subject.system, point, equilibria(self._model, point)):
                yield found
        if not has_diagram(self._model):
            return
        draws = {x: np.array([point[x] for point in points]) for x in self._values}
        for crossing in self._crossings():
            name = crossing.parameter
            values, a = CentreManifold(subject.system, crossing).in_draws(draws, len(points))
            for i in np.flatnonzero(a > 0).tolist():
                found = subject.below_one_near({**points[i], name: float(values[i])}, name)
                if found and self._applies(found.values):
                    yield found

    def _crossings(self) -> Iterator[Crossing]:
        """Yield where R0, and each strain's, is 1 along a parameter that the claim leaves free."""
        r0 = self._subject.r0
        for number in (r0, *strain_numbers(r0).values()):
            found = ((name, threshold(number, name)) for name in by_influence(number) if name in self._free)
            yield from islice((Crossing(number, name, value) for name, value in found if value is not None), 1)

    def of_endemic(self) -> Verdict:
        subject, proof, searched = self._subject, None, 0
        if subject.obstacle:
            return None, "", subject.obstacle
        for point in self._points():
            if len(states := equilibria(self._model, point)) < 2:
                continue
            if proof is None:
                proof = prove_endemic(subject.system, subject.r0, point, states[1].state, [self._free])
                if self._is_enough(proof):
                    break
            evidence = subject.endemic_at(point, states, [])
            if evidence.counterexample:
                return self._verdict(proof, evidence.counterexample, "")
            searched += bool(evidence.search and evidence.search.arrived == evidence.search.starts > 0)
        if proof is None:
            return (None, "", _NO_POINT) if self._check.when else (False, "absent", "there is no endemic state")
        return self._verdict(proof, None, f"every run from scattered states came to it at {_count(searched)}")

    def _is_enough(self, proof: Proof | str) -> bool:
        """Return whether a proof covers all valid values that the claim leaves free, so that no search is needed."""
        if isinstance(proof, str) or not proof.is_whole or not proof.fixed.keys().isdisjoint(self._free):
            return False
        return all(len(share) == 1 and self._model.parameters[share[0]].valid[1] <= 1 for share in proof.below_one)

    def _verdict(self, proof: Proof | str, counterexample: Counterexample | None, searched: str) -> Verdict:
        if counterexample:
            return False, "a counterexample", shown(self._subject, counterexample, in_full=True)
        if isinstance(proof, Proof) and proof.is_whole and proof.fixed.keys().isdisjoint(self._free):
            values = scope(self._model, proof) if self._free else "at these values"
            return True, "proved", f"by a Lyapunov function, {values}{region_of(self._model, proof)}"
        if isinstance(proof, Proof):
            proof = (
                f"it holds {scope(self._model, proof)}" if proof.is_whole else "only the infection is shown to die out"
            )
        return None, "no counterexample", f"{searched}, which is no proof; no general one was found: {proof}"


def _count(points: int) -> str:
    return f"{points} {'set' if points == 1 else 'sets'} of values"
