"""A strain's invasion number: the spectral radius of its F·V⁻¹ where the other strains are at their endemic state."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from tbua.equilibria.held_system import MOST_COMPARTMENTS
from tbua.equilibria.r0.absent import NoReproduction
from tbua.equilibria.r0.base import Faults, Reproduction
from tbua.equilibria.r0.invaded import invaded, meets_others
from tbua.equilibria.r0.numerical.elasticities import differenced_elasticities
from tbua.equilibria.r0.numerical.radius import Radius
from tbua.equilibria.r0.numerical.reproduction import matrices_of
from tbua.equilibria.r0.residents import ResidentState, growth
from tbua.expressions.functions import symbol
from tbua.expressions.numeric import Values
from tbua.model.model import Model
from tbua.symbolic.sizing import at_population

_BURNS_OUT = "nothing replaces the susceptibles, so the other strains have no endemic state to invade"
_SIZED = "R0 is that of the study's `population`, a size that the other strains' endemic state need not have"
_TOO_LARGE = f"the other strains' endemic state is not sought in a model of over {MOST_COMPARTMENTS} compartments"
_UNSETTLED = "the other strains last, and do not settle to a steady state"
_ENTRIES_AT_ONCE = 2**20


class Invasion(Reproduction):
    """In a draw in which the other strains die out, it is taken at the disease-free state.

    In a population that grows, a strain invades if its share does, so the growth counts as one more loss.
    """

    def __init__(self, model: Model, strain: str, own: Reproduction) -> None:
        super().__init__(model)
        self._own, self._invaded = own, invaded(model, strain)
        self.residents = ResidentState(model, strain, own)

    @cached_property
    def _radius(self) -> Radius:
        rates = dict(self._invaded.rates)
        for i, members in enumerate(self.residents.populations):
            rates |= {name: rates[name] - symbol(growth(i)) * symbol(name) for name in members}
        return Radius(matrices_of(replace(self._invaded, rates=rates)))

    @cached_property
    def depends_on(self) -> frozenset[str]:
        reads = self._own.depends_on | self._radius.reads | self.residents.reads
        return frozenset(self.model.reads(self.model.disease_free.values()) | reads).intersection(self.model.parameters)

    @property
    def draws_at_once(self) -> int:
        return min(self._own.draws_at_once, 1 + _ENTRIES_AT_ONCE // len(self.residents.names) ** 2)

    @np.errstate(all="ignore")
    def evaluate(self, values: Values, draws: int) -> tuple[list[np.ndarray], Faults]:
        state = self.residents(values, draws)
        radii, faults = self._radius({**values, **state}, draws)
        unsettled = np.isnan(state[self.residents.names[0]])
        return radii, {**self._own.evaluate(values, draws)[1], _UNSETTLED: unsettled} | {
            f"at the other strains' endemic state, {reason}": holds for reason, holds in faults.items()
        }

    def elasticities(self, values: Mapping[str, float]) -> dict[str, float]:
        return differenced_elasticities(self, values)

    def disease_free(self, values: Values) -> dict[str, np.ndarray]:
        return self._own.disease_free(values)

    def at_state(self, values: Mapping[str, float], state: Mapping[str, float]) -> float:
        return self._own.at_state(values, state)


@lru_cache(maxsize=128)
def invasion(model: Model, strain: str, own: Reproduction) -> Reproduction:
    """Return a strain's invasion number, given its own R0."""
    if not own.applies or not meets_others(model, strain):
        return own
    model = at_population(model)
    if model.population or len(model.compartments) > MOST_COMPARTMENTS:
        return _without_value(model, _SIZED if model.population else _TOO_LARGE)
    with np.errstate(all="ignore"):
        found = Invasion(model, strain, own)
    return _without_value(model, _BURNS_OUT) if found.residents.burns_out else found


def _without_value(model: Model, reason: str) -> Reproduction:
    absent = NoReproduction(model, reason)
    absent.note = reason
    return absent
