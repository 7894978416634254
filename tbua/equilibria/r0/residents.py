"""The steady state of the other strains, which one strain invades, in many draws at once."""

from functools import cached_property

import numpy as np

from tbua.compute.jacobian import Jacobian
from tbua.compute.recording import Recorder
from tbua.compute.simplifying import SimplifyingGraph
from tbua.compute.slopes import Slopes
from tbua.equilibria.held_system import HeldSystem
from tbua.equilibria.r0.attractors import Field, probe_draws, repels, with_total_held
from tbua.equilibria.r0.base import Reproduction
from tbua.equilibria.r0.invaded import invaded, residents
from tbua.equilibria.roots import select
from tbua.expressions.numeric import Values
from tbua.model.model import Model
from tbua.model.strains import filled

_PROBES = 8
_PREVALENCES = (0.5, 0.05, 0.9, 1e-3)  # from which the known states are sought
_EXTINCT, _TRACE = 1e-12, 1e-30  # of the population


def growth(population: int) -> str:
    """Return the name of a held population's rate of growth. No name in a file has a space."""
    return f"growth of population {population}"


class ResidentState:
    """Finds the stable endemic state of the strains other than one. Where they have none, it is the disease-free state.

    An endemic state is preferred where both are stable. A closed or growing population is held at its disease-free
    size, so its state is one of steady shares.
    """

    def __init__(self, model: Model, strain: str, whole: Reproduction) -> None:
        self._model, self._whole = model, whole
        carriers, others = invaded(model, strain).infected, residents(model, strain)
        nominal = {name: np.nan_to_num(x) for name, x in whole.disease_free(model.nominal).items()}
        system = HeldSystem(model, np.array([model.start]), {**model.nominal, **nominal})
        given = {name for name, x in nominal.items() if x}
        occupied = filled(model, given.union(others), carriers)
        self.names = [name for name in system.names if name in occupied]
        self.empty = [name for name in model.compartments if name not in occupied]
        kept = np.isin(system.names, self.names)
        self.populations = [np.array(system.names)[members > 0].tolist() for members in system.held]  # those held
        self._held, self._is_ill = system.held[:, kept], np.isin(self.names, others)
        # Where nothing replaces the susceptibles, an epidemic ends.
        self.burns_out = bool(system.closed[:, kept][:, self._is_ill].any(axis=0).all())
        graph = SimplifyingGraph()
        record = Recorder(graph, model, vanishing=self.empty, hold_time=True)
        rates = [model.rates[name] for name in self.names]
        nodes = list(map(record, rates))
        self._jacobian = Jacobian(graph, nodes, Slopes(record, self.names).gradients(rates), self.names)
        self._field = Field(self.names, self._rates)
        sizes = model.reads([*model.initial.values(), *model.disease_free.values()]) if len(self._held) else ()
        self.reads = graph.inputs_of(nodes).union(sizes)

    def __call__(self, values: Values, draws: int) -> dict[str, np.ndarray]:
        """Return every compartment, and each held population's `growth`; NaN where the strains never settle."""
        point, healthy = self._healthy(values, draws)
        state, sizes = np.full_like(healthy, np.nan), _sizes(healthy)
        rows = np.flatnonzero(np.isfinite(healthy).all(axis=1))
        for start in self._starts:
            if rows.size:
                state[rows] = self._endemic(self._field.newton(start * sizes[rows], select(point, rows)), sizes[rows])
                rows = rows[np.isnan(state[rows, 0])]
        if rows.size:
            slopes = self._field.at(healthy[rows] + _TRACE * sizes[rows] * self._is_ill, select(point, rows))[1]
            state[rows], rows = healthy[rows], rows[repels(np.nan_to_num(slopes))]
        if rows.size:
            state[rows] = self._field.reached(self._seeded(healthy[rows], _PREVALENCES[1]), select(point, rows))
        found = {name: point[name] for name in self._model.compartments}
        found |= dict(zip(self.names, state.T, strict=True))
        rates = self._jacobian({**point, **found})[0] if self.populations else state
        return found | {growth(i): (rates * x).sum(1) / (state * x).sum(1) for i, x in enumerate(self._held)}

    @cached_property
    def keeps_its_size(self) -> bool:
        """Whether no population grows or shrinks at that state, anywhere in the ranges."""
        with np.errstate(all="ignore"):
            state = self(probe_draws(self._model, _PROBES), _PROBES) if self.populations else {}
        return not any((abs(state[growth(i)]) > _EXTINCT).any() for i in range(len(self.populations)))

    def _healthy(self, values: Values, draws: int) -> tuple[Values, np.ndarray]:
        """Return the values with the disease-free state and the held totals, and that state as [draw, name]."""
        state = self._whole.disease_free(values) | dict.fromkeys(self.empty, np.zeros(()))
        # A compartment without a disease-free value, such as a count of the recovered, starts empty.
        columns = [np.nan_to_num(state[name]) if name in self._open else state[name] for name in self.names]
        healthy = np.column_stack([np.broadcast_to(x, draws) for x in columns])
        totals = {
            f"total {i}": (healthy * members).sum(axis=1) for i, members in enumerate(self._held)
        }  # no name has a space
        return {**values, **state, **totals}, healthy

    @cached_property
    def _open(self) -> set[str]:
        return {name for name, x in self._whole.disease_free(self._model.nominal).items() if np.isnan(x)}

    def _rates(self, values: Values) -> tuple[np.ndarray, np.ndarray]:
        rates, slopes = self._jacobian(values)
        state = np.stack([values[name] for name in self.names], axis=1)
        for i, members in enumerate(self._held):
            rates, slopes = with_total_held(rates, slopes, state, members, values[f"total {i}"])
        return rates, slopes

    def _endemic(self, state: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return np.where(state[:, self._is_ill].sum(axis=1, keepdims=True) > _EXTINCT * sizes, state, np.nan)

    def _seeded(self, healthy: np.ndarray, prevalence: float) -> np.ndarray:
        return (1 - prevalence) * healthy + prevalence * _sizes(healthy) * self._is_ill / self._is_ill.sum()

    @cached_property
    def _starts(self) -> list[np.ndarray]:
        """Where Newton's method starts, as shares of the population: the nominal endemic state, then heavier ones.

        From a state with much more infection than the endemic one it finds that, and not the disease-free state.
        """
        model, count = self._model, _PROBES + 1
        probes = probe_draws(model, _PROBES)
        point, healthy = self._healthy({name: np.append(x, probes[name]) for name, x in model.nominal.items()}, count)
        found, sizes = np.full_like(healthy, np.nan), _sizes(healthy)
        searches = [(self._field.newton, x) for x in _PREVALENCES] + [(self._field.reached, _PREVALENCES[0])]
        for search, prevalence in searches:
            if (rows := np.flatnonzero(np.isnan(found[:, 0]) & np.isfinite(healthy).all(axis=1))).size:
                state = search(self._seeded(healthy[rows], prevalence), select(point, rows))
                found[rows] = self._endemic(state, sizes[rows])
        known = (found / sizes)[np.isfinite(found[:, 0])]
        heaviest = known[:, self._is_ill].sum(axis=1).argsort()[-1:].tolist()
        chosen = [known[i] for i in dict.fromkeys([0, *heaviest]) if len(known)]
        return [*chosen, (self._seeded(healthy, _PREVALENCES[0]) / sizes)[0]]


def _sizes(healthy: np.ndarray) -> np.ndarray:
    """Return each draw's disease-free total as a column, or 1 in a model that has only infected compartments."""
    totals = healthy.sum(axis=1, keepdims=True)
    return np.where(totals == 0, 1.0, totals)
