"""Whether the disease can last where R0 < 1, in the model as it stands when control is judged."""

from functools import cached_property, lru_cache

import numpy as np

from tbua.equilibria.endemic_branch import persistence
from tbua.equilibria.held_system import MOST_COMPARTMENTS, HeldSystem
from tbua.expressions.numeric import Values
from tbua.model.model import Model
from tbua.simulators.reproduction.number import DerivedNumber

_PHASES = 16  # at which the equations of a cycle are averaged
_FEWEST_DRAWS, _MOST_DRAWS, _MATRIX_ENTRIES = 200, 10_000, 1_000_000


class HeldEndemicSearch:
    """The `EndemicSearch` of a model's equations. Those of a cycle are averaged over it, without its events."""

    def __init__(self, model: Model, number: DerivedNumber) -> None:
        self._model, self._number, self.is_averaged = model, number, number.is_periodic

    @cached_property
    def obstacle(self) -> str:
        if len(self._system.names) > MOST_COMPARTMENTS:
            return f"the model has over {MOST_COMPARTMENTS} compartments"
        if not np.isfinite(self._system.state_in(self._nominal, 1)).all():
            return "some compartments have no disease-free value"
        return ""

    @cached_property
    def affordable_draws(self) -> int:
        entries = max(1, len(self._system.strains)) * len(self._system.names) ** 2
        return min(max(_MATRIX_ENTRIES // entries, _FEWEST_DRAWS), _MOST_DRAWS)

    @cached_property
    def is_imported(self) -> bool:
        system = self._system
        return not self.obstacle and bool(system.is_fed_from_outside(self._nominal, system.state_in(self._nominal, 1)))

    def scores(self, draws: Values, r0: np.ndarray) -> np.ndarray:
        parameters = {**self._model.nominal, **draws}
        values = self._number.parameters({**parameters, **self._model.table_values(parameters)})
        return persistence(self._system, self._with_state(values, len(r0)), r0)

    def _with_state(self, values: Values, count: int) -> Values:
        """Return the parameters with their disease-free state. That of a cycle is a first guess at the average one."""
        number = self._number
        values = {name: values[name] for name in number.held.parameters}
        unread = dict.fromkeys(number.held.rates, 0.0)
        return {**values, **unread, **number.disease_free(values, count)}

    @cached_property
    def _nominal(self) -> Values:
        return self._with_state(self._number.nominal, 1)

    @cached_property
    def _system(self) -> HeldSystem:
        number, moments = self._number, [self._number.number.time]
        if number.periodic and number.periodic.cycle.clocks:
            length = float(number.periodic.cycle.length(number.nominal)) * (-1 if number.number.is_final else 1)
            moments = (moments[0] + length * (np.arange(_PHASES) + 0.5) / _PHASES).tolist()
        return HeldSystem(number.held, np.array(moments), self._nominal)


endemic_search = lru_cache(maxsize=64)(HeldEndemicSearch)
