"""One reproduction number of a model under a scenario: by the next-generation matrix, or over a cycle."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from tbua.equilibria.r0.absent import OPEN_STATE, NoReproduction
from tbua.equilibria.r0.base import NO_CHAIN, OpenStateError, Reproduction
from tbua.equilibria.r0.invaded import invaded, meets_others
from tbua.equilibria.r0.invasion import Invasion, invasion
from tbua.equilibria.r0.moments import infection_cycle, is_periodic, model_at
from tbua.equilibria.r0.reproduction import reproduction
from tbua.expressions.numeric import Values, evaluate_all
from tbua.model.model import Model
from tbua.model.study import BASELINE, Change, Scenario
from tbua.simulators.base import Cost
from tbua.simulators.reproduction.in_force import in_force
from tbua.simulators.reproduction.plain import plain_r0
from tbua.simulators.runs import Flag
from tbua.simulators.timeline.conditions import of_runs
from tbua.symbolic.sizing import at_population, sized_for_r0

if TYPE_CHECKING:
    from tbua.simulators.reproduction.periodic import PeriodicR0

_STEP = 2.0**-12
_NO_RESIDENT_CYCLE = "the other strains have no one endemic cycle, in a population of steady size, to invade"
_NO_VALUE = "the disease-free cycle is negative or does not attract, or some of the infected never leave"


def number_of(model: Model, name: str, scenario: Scenario = BASELINE) -> "DerivedNumber":
    """Return one of `model.reproduction_numbers`, ready to be computed."""
    return _number_of(model, name, tuple(scenario.changes.items()))


class DerivedNumber:
    """`held` is the model as it stands at the number's time, and `parameters` gives its values in each draw."""

    def __init__(self, model: Model, name: str, changes: tuple[tuple[str, Change], ...]) -> None:
        self._model, self.number = model, model.reproduction_numbers[name]
        changed, self._changes = in_force(model, dict(changes), self.number)
        self.periodic = _periodic(changed, self.number.time if self.number.is_final else None, *self.number.subject)
        self.held = _held(changed, self.number.time)

    def parameters(self, baseline: Values) -> Values:
        """Return the parameters in force, from the baseline's parameters and tables."""
        if not (self._changes or self._model.time_tables or self._model.constants):
            return baseline
        changed = dict(zip(self._changes, evaluate_all(self._changes.values(), baseline), strict=True))
        return {name: changed[name] if name in changed else baseline[name] for name in self.held.parameters}

    @cached_property
    def nominal(self) -> dict[str, float]:
        model = self._model
        return {
            name: float(x) for name, x in self.parameters(model.nominal | model.table_values(model.nominal)).items()
        }

    @cached_property
    def autonomous(self) -> Reproduction:
        """The next-generation R0, for the draws in which nothing repeats."""
        try:
            whole = reproduction(self.held) or NoReproduction(self.held, NO_CHAIN)
        except OpenStateError:
            if self.held is self._model:
                raise
            return NoReproduction(self.held, OPEN_STATE)  # only later, or only under the scenario
        if not (strain := self.number.strain):
            return whole
        own = _within(whole, self.held.strains[strain].compartments)
        return invasion(self.held, strain, own) if self.number.is_invasion else own

    @cached_property
    def is_periodic(self) -> bool:
        """Whether it is that of a cycle, at the nominal values."""
        return bool(self._cycles(self.nominal))

    @property
    def cost(self) -> Cost:
        """What a draw can take. A lever may switch on an event that is off at the nominal values."""
        if self.periodic or isinstance(self.autonomous, Invasion):
            return Cost.SOLVER
        return Cost.EIGENVALUES if self.autonomous.applies and self.autonomous.formula is None else Cost.FORMULA

    @cached_property
    def note(self) -> str:
        """Why it has no value in any draw, or ""."""
        return "" if self._is_zero else self._own_note

    @cached_property
    def depends_on(self) -> frozenset[str]:
        """The parameters of the baseline that can change it."""
        read = set(self.periodic.depends_on if self.periodic else ())
        if not (self.periodic and self.periodic.cycle.clocks):
            read |= self.autonomous.depends_on
        followed = self._model.reads(x for name, x in self._changes.items() if name in read)
        return frozenset((read - self._changes.keys() | followed) & self._model.parameters.keys())

    def elasticities(self, baseline: Mapping[str, float]) -> Mapping[str, float]:
        """Return (x/R0)·∂R0/∂x for every parameter x, in the baseline. Over a cycle, by extrapolated differences."""
        if not self._cycles(baseline):
            return self.autonomous.elasticities(baseline)
        factors = 1 + np.kron(np.eye(len(baseline)), _STEP * np.array([1, -1, 2, -2]))
        moved = {name: x * factor for (name, x), factor in zip(baseline.items(), factors, strict=True)}
        found = self.values(moved | self._model.table_values(moved), factors.shape[1], precise=True)[0]
        with np.errstate(all="ignore"):
            slopes = np.reshape(found, (-1, 4)) @ [8, -8, -1, 1] / (12 * _STEP * self.value_at(baseline))
        return dict(zip(baseline, (slopes.round(6) + 0.0).tolist(), strict=True))

    def values(self, baseline: Values, count: int, precise: bool = False) -> tuple[Any, Any]:
        """Return its value and its flag in each draw. Either may be one number for all."""
        values = self.parameters(baseline)
        if self.periodic is None or not (cycles := np.broadcast_to(self._cycles(values), count)).any():
            return self._autonomous_values(values)
        found, flags = np.full(count, np.nan), np.full(count, Flag.NOT_APPLICABLE, dtype=np.uint8)
        if not cycles.all():
            found[~cycles], flags[~cycles] = self._autonomous_values(of_runs(values, ~cycles))
        if not (self.periodic.obstacle or self._lacks_resident_cycle):
            found[cycles] = self.periodic.values(of_runs(values, cycles), int(cycles.sum()), precise)
            flags[cycles] = np.isnan(found[cycles]) * np.uint8(Flag.NO_R0)
        elif self._is_zero:
            found[cycles], flags[cycles] = 0.0, Flag.OK
        return found, flags

    def value_at(self, parameters: Mapping[str, float]) -> float:
        """Return its value at one point, as precisely as it can be had."""
        baseline = {**parameters, **self._model.table_values(parameters)}
        with np.errstate(all="ignore"):
            return float(np.ravel(self.values(baseline, 1, precise=True)[0])[0])

    def why_undefined(self, parameters: Mapping[str, float]) -> str:
        """Return why it has no value at one point of the baseline, or ""."""
        if self.note or np.isfinite(self.value_at(parameters)):
            return self.note
        return _NO_VALUE if self._cycles(parameters) else self.autonomous.why_undefined(parameters)

    def disease_free(self, values: Values, count: int) -> dict[str, np.ndarray]:
        """Return the disease-free state at these `parameters`. Of a cycle: what R0 reads, as the cycle begins."""
        if self.periodic and self.is_periodic:
            return self.periodic.disease_free(values, count) | dict.fromkeys(self.held.infected, np.zeros(count))
        return self.autonomous.disease_free(values)

    def _autonomous_values(self, values: Values) -> tuple[Any, Any]:
        if (plain := plain_r0(self.autonomous)) and (found := plain.values(values)) is not None:
            return found, 0
        if not self.autonomous.applies and self._is_zero:
            return 0.0, 0
        found = self.autonomous.values(values)
        return found, np.isnan(found) * np.uint8(Flag.NO_R0 if self.autonomous.applies else Flag.NOT_APPLICABLE)

    def _cycles(self, values: Values) -> np.ndarray:
        """Mark the draws in which something repeats: a wave, or an event that is switched on."""
        cycle = self.periodic.cycle if self.periodic else None
        return np.asarray(bool(cycle) if cycle is None or cycle.clocks else cycle.length(values) != 0)

    @cached_property
    def _lacks_resident_cycle(self) -> bool:
        if not (self.periodic and self.number.is_invasion):
            return False
        return self.periodic.obstacle == OPEN_STATE or not (self.periodic.obstacle or self.periodic.keeps_its_size)

    @cached_property
    def _own_note(self) -> str:
        if self.periodic and self.is_periodic:
            if self._lacks_resident_cycle:
                return _NO_RESIDENT_CYCLE
            return NoReproduction(self.held, self.periodic.obstacle).note
        return self.autonomous.note

    @cached_property
    def _is_zero(self) -> bool:
        """Whether transmission is only switched off, at this moment or by this scenario."""
        numbers = self._model.reproduction_numbers.values()
        others = (number_of(self._model, x.name) for x in numbers if x.subject == self.number.subject)
        return self._own_note.startswith(NO_CHAIN) and any(not other._own_note for other in others)


_number_of = lru_cache(maxsize=512)(DerivedNumber)


@lru_cache(maxsize=128)
def _within(whole: Reproduction, names: tuple[str, ...]) -> Reproduction:
    return whole.within(names)


@lru_cache(maxsize=128)
def _periodic(model: Model, end: float | None, strain: str, is_invasion: bool) -> "PeriodicR0 | None":
    if not (cycle := infection_cycle(sized_for_r0(model), end)):
        return None
    if is_invasion and meets_others(model, strain):
        return _periodic(invaded(at_population(model), strain), end, "", False)
    from tbua.simulators.reproduction.periodic import PeriodicR0  # which loads the whole engine

    return PeriodicR0(
        model, cycle, set(model.infected).difference(model.strains[strain].compartments) if strain else ()
    )


@lru_cache(maxsize=128)
def _held(model: Model, time: float) -> Model:
    held = model_at(model, time)
    return replace(held, events={}) if held.events and is_periodic(held) else held
