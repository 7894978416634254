"""Parameter values and initial states from which a model does not come to the equilibrium in question."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tbua.equilibria.bifurcation import Branch, Diagram
from tbua.equilibria.states import Equilibrium
from tbua.equilibria.steady import SteadySystem
from tbua.model.model import Model

_NEAR, _VERY_NEAR = 1e-2, 1e-6  # of the way from one equilibrium to another
_STAYS = {
    True: "stays there: it is a stable endemic state",
    False: "stays there: it is an endemic state, though not a stable one",
}


@dataclass(frozen=True)
class Counterexample:
    values: Mapping[str, float]  # of every parameter
    start: Mapping[str, float]
    course: str  # what the run does, as a clause


def at_values(model: Model, values: Mapping[str, float]) -> Model:
    """Return the model with these as its nominal values."""
    if values == model.nominal:
        return model
    return replace(model, parameters={name: replace(x, value=values[name]) for name, x in model.parameters.items()})


def endemic_below_one(model: Model, diagrams: Sequence[Diagram]) -> Counterexample | None:
    """Return an endemic state with R0 < 1: a stable one if there is any, and well inside the values that have one."""

    def preference(found: tuple[Diagram, Branch, int]) -> tuple[bool, float]:
        diagram, branch, i = found
        assert diagram.lowest
        return not branch.stable[i], abs(branch.r0[i] - (1 + diagram.lowest[0]) / 2)

    points = [(x, branch, i) for x in diagrams for branch in x.endemic for i in branch.held_below_one()]
    if not points:
        return None
    diagram, branch, i = min(points, key=preference)
    values = {**model.nominal, **diagram.held, diagram.parameter: float(branch.values[i])}
    return Counterexample(
        values, {name: float(x[i]) for name, x in branch.state.items()}, _STAYS[bool(branch.stable[i])]
    )


def against_disease_free(
    system: SteadySystem, values: Mapping[str, float], states: Sequence[Equilibrium]
) -> Counterexample | None:
    """Return the first endemic state among `states` that has the conserved totals of the disease-free one."""
    free, *endemic = (np.array([x.state[name] for name in system.names]) for x in states)
    for state, found in zip(endemic, states[1:], strict=True):
        if np.allclose(system.laws @ state, system.laws @ free, atol=0):
            return Counterexample(
                values, {name: found.state[name] for name in system.names}, _STAYS[bool(found.stable)]
            )
    return None


def doubtful_values(model: Model, diagrams: Sequence[Diagram]) -> Iterator[dict[str, float]]:
    """Yield values with R0 > 1 in the midst of each branch's unstable points, where it has a fold or a Hopf point."""
    for diagram in diagrams:
        for branch in diagram.endemic:
            unstable = [i for i, stable in enumerate(branch.stable) if stable is False and branch.r0[i] > 1 + 1e-3]
            if branch.special and unstable:
                yield {**model.nominal, diagram.parameter: float(branch.values[unstable[len(unstable) // 2]])}


def among_equilibria(
    values: Mapping[str, float], names: Sequence[str], free: Equilibrium, endemic: Sequence[Equilibrium]
) -> Counterexample | None:
    """Return what the equilibria alone show against the first endemic one: that it is unstable, or has a rival."""
    first, *others = endemic

    def beside(state: Equilibrium, other: Equilibrium, share: float) -> dict[str, float]:
        return {x: state.state[x] + share * (other.state[x] - state.state[x]) for x in names}

    if first.stable is False:
        # With a trace of each strain that the state lacks, since one of those may be what upsets it.
        start = beside(first, free, _NEAR)
        start |= {name: _VERY_NEAR * sum(start.values()) for name in names if not start[name] > 0}
        rest = ", as is every other that was found" if others else ""
        return Counterexample(values, start, f"leaves the endemic state, which is unstable{rest}")
    for other in others:
        if other.stable:
            return Counterexample(values, beside(other, first, _VERY_NEAR), "goes to a second stable endemic state")
    if free.stable:
        return Counterexample(values, beside(free, first, _VERY_NEAR), "goes to the disease-free state")
    for other in others:
        if all(other.state[name] > 0 for name in names):
            return Counterexample(values, beside(other, other, 0), "stays there: it is a second endemic state")
    return None
