"""Whether every solution comes to an equilibrium: a proof, a counterexample, or neither."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import starmap

import numpy as np

from tbua.analyses.dynamics.counterexamples import (
    Counterexample,
    among_equilibria,
    at_values,
    doubtful_values,
    endemic_below_one,
)
from tbua.analyses.dynamics.many_starts import Search, search
from tbua.analyses.ensemble import Ensemble
from tbua.equilibria.bifurcation import Diagram, diagram
from tbua.equilibria.lyapunov.disease_free import prove_disease_free
from tbua.equilibria.lyapunov.endemic import prove_endemic
from tbua.equilibria.lyapunov.proof import Proof
from tbua.equilibria.r0.conditions import drift_without_disease
from tbua.equilibria.r0.reproduction import reproduction
from tbua.equilibria.states import Equilibrium, equilibria
from tbua.equilibria.steady import SteadySystem
from tbua.model.model import Model
from tbua.symbolic.time_in_algebra import held_in_words

TYPICAL_R0 = 2.0  # at which the endemic state is examined, if the nominal values have none


@dataclass(frozen=True)
class Evidence:
    """What is known of one equilibrium's global stability. A proof and a counterexample are for different values."""

    obstacle: str = ""  # why the question does not arise, as a sentence
    proof: Proof | None = None
    no_proof: str = ""  # why there is none, as a clause
    counterexample: Counterexample | None = None
    values: Mapping[str, float] | None = None  # at which the endemic state was examined
    search: Search | None = None


def _evidence_of(found: Proof | str) -> Evidence:
    return Evidence(proof=found) if isinstance(found, Proof) else Evidence(no_proof=found)


class GlobalStability:
    """Examines a model that has infected compartments."""

    def __init__(self, model: Model, ensemble: Ensemble) -> None:
        r0 = reproduction(model)
        assert r0 is not None
        self.model, self.r0, self.system, self._ensemble = model, r0, SteadySystem(model, model.nominal), ensemble

    @property
    def obstacle(self) -> str:
        """Why neither equilibrium is examined, as a sentence; empty if they are."""
        if not self.system.obstacle and held_in_words(self.model, self.system.names):
            return (
                "The equations change over time, so a solution need not come to any equilibrium of those at the start."
            )
        return self.system.obstacle

    @property
    def threshold_obstacle(self) -> str:
        """Why R0 < 1 is no condition for the disease-free state, as a sentence; empty if it is one."""
        if self.obstacle or not self.r0.applies:
            return self.obstacle or self.r0.remark
        if any(drift_without_disease(self.model, self.model.nominal).values()):
            return "The disease-free state is not an equilibrium."
        return ""

    def of_disease_free(
        self, diagrams: Sequence[Diagram], backward: Iterable[tuple[Mapping[str, float], str]]
    ) -> Evidence:
        """Examine the state where R0 < 1. `backward` has draws with a backward bifurcation, and its parameter."""
        if obstacle := self.threshold_obstacle:
            return Evidence(obstacle)
        nominal = self.model.nominal
        along = [x.parameter for x in diagrams if x.threshold is not None][:1]
        if counterexample := endemic_below_one(self.model, diagrams):
            return Evidence(counterexample=counterexample)
        freed = [list(nominal), *([x] for x in along if nominal[x] > 0), *([[]] if self.r0.values(nominal) < 1 else [])]
        counterexample = next(filter(None, starmap(self.below_one_near, backward)), None)
        found = _evidence_of(prove_disease_free(self.system, self.r0, nominal, freed))
        return replace(found, counterexample=counterexample)

    def below_one_near(self, values: Mapping[str, float], parameter: str) -> Counterexample | None:
        """Return an endemic state with R0 < 1 at these values, but for one parameter's."""
        return endemic_below_one(self.model, self.diagrams_at(values, parameter))

    def diagrams_at(self, values: Mapping[str, float], parameter: str) -> list[Diagram]:
        """Return a parameter's diagram, if it has one, with these values in place of the nominal ones."""
        found = diagram(at_values(self.model, {**self.model.nominal, **values}), parameter)
        return [replace(found, held=values)] if found else []

    def of_endemic(self, states: Sequence[Equilibrium], diagrams: Sequence[Diagram]) -> Evidence:
        """Examine the state at the nominal values, whose equilibria are `states`; or, if R0 is under 1, at others."""
        if self.obstacle:
            return Evidence(self.obstacle)
        values = self.model.nominal
        if not (len(states) > 1 and self.r0.values(values) > 1) and (moved := self._above_one(diagrams)):
            values, states = moved, equilibria(self.model, moved)
        if len(states) < 2:
            return Evidence("No isolated endemic state was found to examine.")
        freed = [list(values), *([x.parameter] for x in diagrams[:1]), []]
        found = self.endemic_at(values, states, freed)
        if found.counterexample:
            return found
        others = (self._among_equilibria(x, equilibria(self.model, x)) for x in doubtful_values(self.model, diagrams))
        counterexample = next(filter(None, others), None)
        return replace(found, counterexample=counterexample, obstacle="") if counterexample else found

    def endemic_at(
        self, values: Mapping[str, float], states: Sequence[Equilibrium], freed: Sequence[Sequence[str]]
    ) -> Evidence:
        """Examine the first endemic state of `states`. A proof is tried with each set in `freed` free."""
        if counterexample := self._among_equilibria(values, states):
            return Evidence(counterexample=counterexample, values=values)
        proof = prove_endemic(self.system, self.r0, values, states[1].state, freed) if freed else ""
        found = replace(_evidence_of(proof), values=values)
        if found.proof:
            return found
        if not states[1].stable:
            return Evidence("The Jacobian does not decide whether the endemic state is even locally stable.")
        runs = search(self._ensemble, SteadySystem(self.model, values), values, states[0], states[1])
        if runs.straying:
            course = f"keeps away from the endemic state, though that is stable, through a run of {runs.length:.3g}"
            return replace(found, counterexample=Counterexample(values, runs.straying, course))
        return replace(found, search=runs)

    def _among_equilibria(self, values: Mapping[str, float], states: Sequence[Equilibrium]) -> Counterexample | None:
        return among_equilibria(values, self.system.names, states[0], states[1:]) if len(states) > 1 else None

    def _above_one(self, diagrams: Iterable[Diagram]) -> dict[str, float] | None:
        points = [
            (abs(np.log(r0 / TYPICAL_R0)), x.parameter, float(f"{value:.4g}"))
            for x in diagrams
            for branch in x.endemic
            for r0, value in zip(branch.r0, branch.values, strict=True)
            if r0 > 1.01
        ]
        if not points:
            return None
        _, name, value = min(points)
        return {**self.model.nominal, name: value}
