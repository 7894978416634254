"""A model's equilibria at one set of parameter values, with their stability."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial

import numpy as np
import sympy as sp

from tbua.equilibria.endemic_formulas import endemic_formulas
from tbua.equilibria.r0.algebraic.disease_free import population_scale
from tbua.equilibria.r0.conditions import drift_without_disease, growing_populations
from tbua.equilibria.r0.reproduction import reproduction
from tbua.equilibria.steady import SteadySystem, stability
from tbua.model.model import Model
from tbua.symbolic.algebra.budget import attempt

_UNDECIDED = "An eigenvalue is 0 or undefined, so the Jacobian does not decide stability."
_CONSERVED = "The equations conserve a total, which is taken from the initial state."


@dataclass(frozen=True, eq=False)
class Equilibrium:
    name: str  # disease_free, endemic, endemic_2…; steady, steady_2… in a model without `infected`
    state: Mapping[str, float]  # NaN for a compartment with no steady value
    eigenvalues: np.ndarray  # the largest real part first
    stable: bool | None
    formulas: Mapping[str, sp.Expr] = field(default_factory=dict)
    note: str = ""


def equilibria(
    model: Model, values: Mapping[str, float] | None = None, *, endemic: bool = True, formulas: bool = False
) -> list[Equilibrium]:
    """Return the disease-free state, then the endemic ones: stable first, and from the most infected down.

    `values` replace nominal ones. With `formulas`, the endemic states get their closed forms where those are short.
    """
    return list(_equilibria(model, tuple((name, float(x)) for name, x in (values or {}).items()), endemic, formulas))


@lru_cache(maxsize=16)
def _equilibria(
    model: Model, changed: tuple[tuple[str, float], ...], endemic: bool, formulas: bool
) -> list[Equilibrium]:
    values = model.nominal | dict(changed)
    system = SteadySystem(model, values)
    found = _disease_free(system, values)
    if endemic and not system.obstacle:
        found += _endemic(system, values, formulas)
    return found


def numbered(name: str, index: int) -> str:
    return f"{name}_{index + 1}" if index else name


def _judged(system: SteadySystem, point: Mapping[str, float]) -> tuple[np.ndarray, bool | None]:
    eigenvalues = system.eigenvalues(point)[0]
    eigenvalues = eigenvalues[np.isfinite(eigenvalues)]
    return eigenvalues[np.lexsort((-eigenvalues.imag, -eigenvalues.real))], stability(eigenvalues)


def _note(system: SteadySystem, stable: bool | None, is_conserved: bool) -> str:
    sentences = [_CONSERVED if is_conserved else "", _UNDECIDED if stable is None else "", system.conditions]
    return " ".join(filter(None, sentences))


def _disease_free(system: SteadySystem, values: Mapping[str, float]) -> list[Equilibrium]:
    r0 = reproduction(system.model)
    if r0 is None:
        return []
    state = {name: float(x) for name, x in r0.disease_free(values).items()}
    doubt = system.obstacle
    if not doubt and any(drift_without_disease(system.model, values).values()):
        is_growing = growing_populations(system.model, values)
        cause = "the population changes in size" if is_growing else "the equations move away from it"
        doubt = f"This state is not an equilibrium: {cause}."
    elif any(x < 0 for x in state.values()):
        doubt = "This state is negative, so no population reaches it."
    if doubt:
        return [Equilibrium("disease_free", state, np.zeros(0, complex), None, r0.state_formulas, doubt)]
    eigenvalues, stable = _judged(system, {**values, **state})
    return [Equilibrium("disease_free", state, eigenvalues, stable, r0.state_formulas, _note(system, stable, False))]


def _endemic(system: SteadySystem, values: Mapping[str, float], with_formulas: bool) -> list[Equilibrium]:
    model = system.model
    states = []
    for face in system.faces():
        for root in face.distinct(face.polish(face.starts(population_scale(model)), values), values):
            state = {name: float(x) for name, x in system.state(face.support, root).items()}
            if system.is_at_rest({**values, **state}):
                states.append(state)
    states.sort(key=lambda state: -sum(state.get(name, 0.0) for name in model.infected or state))
    judged = sorted(((state, *_judged(system, {**values, **state})) for state in states), key=lambda x: not x[2])
    found = []
    for index, (state, eigenvalues, stable) in enumerate(judged):
        formulas = attempt(partial(endemic_formulas, system, values, state)) if with_formulas else None
        note = _note(system, stable, bool(system.laws.size))
        name = numbered("endemic" if model.infected else "steady", index)
        found.append(
            Equilibrium(
                name, dict.fromkeys(model.compartments, np.nan) | state, eigenvalues, stable, formulas or {}, note
            )
        )
    return found
