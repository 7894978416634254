"""The system whose equilibria are searched for: its equations, the totals that it conserves, and its Jacobian."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np
import sympy as sp

from tbua.compute.jacobian import Jacobian
from tbua.equilibria.matrices import eigenvalues
from tbua.equilibria.r0.conditions import AT_REST, growing_populations
from tbua.equilibria.r0.reproduction import reproduction
from tbua.equilibria.roots import Balance, Support, filled, most_supports, supports
from tbua.expressions.functions import TIME, symbol
from tbua.expressions.numeric import Values, evaluate_all
from tbua.model.cycle import cycle_of
from tbua.model.model import Event, Model
from tbua.symbolic.algebra.signs import ROUNDING, magnitude
from tbua.symbolic.algebra.terms import terms_in
from tbua.symbolic.sizing import at_population
from tbua.symbolic.structure import MOST_COMPARTMENTS, counters, is_small
from tbua.symbolic.tables import with_tables_held
from tbua.symbolic.time_in_algebra import active_events, held_in_words

_MOST_STRATIFIED = 64  # compartments
# Stands in for an empty infected compartment, so that max(0, I) has the slope of its upper side.
TRACE = 1e-100
LEFT_BY_TRACE = 1e-40  # in a slope or an eigenvalue that is 0


class SteadySystem:
    """A model without its counters, and with its time tables held at the start.

    Each total that the equations conserve at `values` is that of the initial state, with `start` laid over it.
    """

    def __init__(self, model: Model, values: Mapping[str, float], start: Mapping[str, sp.Expr] | None = None) -> None:
        self.model, self._values, self._start = at_population(model), values, start or {}
        counted = set(counters(model))
        self.names = tuple(name for name in model.compartments if name not in counted)

    @cached_property
    def held(self) -> Model:
        """The model with numbers for its tables. Only a system without an `obstacle` has one."""
        held = with_tables_held(self.model)
        assert held is not None
        return held

    @cached_property
    def equations(self) -> dict[str, sp.Expr]:
        return {name: self.held.equations[name] for name in self.names}

    @cached_property
    def obstacle(self) -> str:
        """Why equilibria are neither searched for nor judged, as a sentence; empty if they are."""
        most = _MOST_STRATIFIED if self.model.sets else MOST_COMPARTMENTS
        if len(self.names) > most:
            kind = "stratified model" if self.model.sets else "model"
            return f"Equilibria are not judged in a {kind} of over {most} compartments."
        if not is_small(self.model):
            return "The equations are too long for their equilibria to be judged."
        if with_tables_held(self.model) is None:
            return "The tables have no fixed, finite values at the start, so equilibria are not judged."
        if self.names and cycle_of(self.model, events=False, reaching=tuple(self.names)):
            return "The equations follow a cycle, so they have no equilibria to judge."
        if not self.names:
            return "No compartment feeds back, so there is no equilibrium to judge."
        if self.model.population:
            return "R0 is that of the study's `population`, a size that equilibria need not have, so none is judged."
        r0 = reproduction(self.model)
        if r0 and r0.renewing and growing_populations(self.model, self._values):
            return "The population changes in size without the disease, so equilibria are not judged."
        return self._events_in_the_way()

    @property
    def conditions(self) -> str:
        """What the equilibria hold fixed or leave out, in sentences."""
        model, sentences = self.model, []
        if held := held_in_words(model, self.names):
            sentences.append(f"This holds {held}.")
        if any(model.events[x].assignments.keys() & self.names for x in active_events(model, self._values)):
            sentences.append("It applies once the last event is past.")
        return " ".join(sentences)

    def _events_in_the_way(self) -> str:
        for name in active_events(self.model, self._values):
            event = self.model.events[name]
            if event.assignments.keys().isdisjoint(self.names):
                continue
            if event.every is not None and event.until is None:
                return f"The event `{name}` repeats without end, so the model does not come to rest."
            if not self._keeps_totals(event):
                return f"The event `{name}` changes a total that the equations conserve, and so moves the equilibria."
        return ""

    def _keeps_totals(self, event: Event) -> bool:
        """Return whether an event keeps the conserved totals, at a state picked at random."""
        model = self.model
        state = dict(zip(model.compartments, np.random.default_rng(0).uniform(1, 2, len(model.rates)), strict=True))
        point = {**self._values, **model.table_values(self._values), **state, TIME.name: model.start}
        after = dict(zip(event.assignments, model.evaluate(event.assignments.values(), point), strict=True))
        changes = np.array([after.get(name, state[name]) - state[name] for name in self.names])
        return bool((np.abs(self.laws @ changes) < AT_REST).all())

    @cached_property
    def _rates(self) -> Jacobian:
        return Jacobian.of(self.equations.values(), self.names)

    @cached_property
    def laws(self) -> np.ndarray:
        """The conservation laws: rows of weights w with w·f = 0 in every state."""
        terms = [terms_in(equation, frozenset(self.names)) for equation in self.equations.values()]
        columns = {x: i for i, x in enumerate(dict.fromkeys(product for row in terms for product in row))}
        matrix = np.zeros((len(terms), max(len(columns), len(terms))))
        for row, each in zip(matrix, terms, strict=True):
            row[[columns[product] for product in each]] = np.nan_to_num(evaluate_all(each.values(), self._values))
        matrix /= np.abs(matrix).max(axis=0, initial=np.finfo(float).tiny)
        left, singular, _ = np.linalg.svd(matrix, full_matrices=False)
        return _echelon(left[:, np.count_nonzero(singular > ROUNDING) :].T)[0]

    def equations_on(self, support: Support) -> dict[str, sp.Expr] | None:
        """Return the occupied compartments' equations, with one replaced by each conserved total.

        None if those compartments cannot hold a total.
        """
        order = [*support, *(name for name in self.names if name not in support)]
        laws, pivots = _echelon(self.laws[:, [self.names.index(name) for name in order]])
        start = {**self.held.initial, **self._start}
        equations = {name: self.equations[name] for name in support}
        for law, pivot in zip(laws, pivots, strict=True):
            weights = {name: _exact(weight) for name, weight in zip(order, law, strict=True) if weight}
            total = sp.Add(*(weight * start[name] for name, weight in weights.items()))
            if order[pivot] in support:
                equations[order[pivot]] = total - sp.Add(*(w * symbol(x) for x, w in weights.items() if x in support))
            elif evaluate_all([total], self._values)[0]:
                return None
        return equations

    @cached_property
    def _supports(self) -> list[Support]:
        model, r0 = self.model, reproduction(self.model)
        carriers = [name for name in model.infected or self.names if name in self.names]
        state = r0.disease_free(self._values) if r0 else {}
        healthy = [name for name in self.names if r0 and name not in carriers and state[name] != 0]
        companies = [healthy, [], *([name] for name in self._self_sustaining(carriers))]
        return supports(self.equations, self._values, [[*others, x] for others in companies for x in carriers])

    def _self_sustaining(self, carriers: Sequence[str]) -> list[str]:
        """Return the compartments that the infected do not fill, but that can grow beside them, as a predator can."""
        fed = {name for support in filled(self.equations, self._values, [set(carriers)]) for name in support}

        def gains(name: str) -> bool:
            coefficients = terms_in(self.equations[name], frozenset(self.names)).values()
            return any(x > 0 for x in evaluate_all(coefficients, self._values))

        unconserved = (name for name, weights in zip(self.names, self.laws.T, strict=True) if not weights.any())
        return [name for name in unconserved if name not in fed and gains(name)]

    @property
    def is_searched_in_part(self) -> bool:
        return len(self._supports) >= most_supports(len(self.names))

    def faces(self, along: str = "") -> Iterator[Balance]:
        """A search for each set of compartments that can hold the disease, or can be occupied if there is none."""
        for support in self._supports:
            if (equations := self.equations_on(support)) is not None:
                yield Balance(list(equations.values()), self.names, support, along)

    def state(self, support: Support, logs: np.ndarray) -> dict[str, np.ndarray]:
        """Return every compartment but the counters, from logs[..., compartment] of the occupied ones."""
        return dict.fromkeys(self.names, np.zeros(logs.shape[:-1])) | dict(zip(support, np.exp(logs).T, strict=True))

    def is_at_rest(self, point: Values) -> bool:
        rates = evaluate_all(self.equations.values(), point)
        scales = evaluate_all(map(magnitude, self.equations.values()), point)
        return not any(abs(rate) > AT_REST * scale for rate, scale in zip(rates, scales, strict=True))

    def jacobians(self, point: Values) -> np.ndarray:
        """Return the Jacobian [point, equation, compartment]."""
        traces = {name: np.maximum(point[name], TRACE) for name in self.model.infected if name in self.names}
        return self._rates({**point, **traces})[1].reshape(-1, len(self.names), len(self.names))

    def eigenvalues(self, point: Values) -> np.ndarray:
        """Return the Jacobian's eigenvalues [point, eigenvalue], for disturbances that keep the conserved totals."""
        laws, pivots = _echelon(self.laws)
        free = [i for i in range(len(self.names)) if i not in pivots]
        rows = self.jacobians(point)[:, free]
        found = eigenvalues(rows[:, :, free] - rows[:, :, pivots] @ laws[:, free])
        return np.where(abs(found) < LEFT_BY_TRACE, 0.0, found)


def stability(eigenvalues: np.ndarray) -> bool | None:
    """Return whether a state is stable; None where the leading eigenvalue is 0 to rounding, and so does not decide."""
    if not eigenvalues.size:
        return None
    growth, noise = eigenvalues.real.max(), 1e-13 * np.abs(eigenvalues).max()
    return bool(growth < 0) if abs(growth) > noise else None


def _exact(weight: float) -> sp.Expr:
    simple = Fraction(weight).limit_denominator(1_000)
    return sp.Rational(*(simple if abs(simple - weight) < 1e-10 * abs(weight) else Fraction(weight)).as_integer_ratio())


def _echelon(rows: np.ndarray) -> tuple[np.ndarray, Sequence[int]]:
    """Return the reduced row-echelon form of independent rows, and its pivot columns."""
    rows, pivots = rows.copy(), list[int]()
    for column in range(rows.shape[1]):
        done = len(pivots)
        if done < len(rows) and np.abs(rows[done:, column]).max() > 1e-9:
            best = done + int(np.argmax(np.abs(rows[done:, column])))
            pivot = rows[best] / rows[best, column]
            rows[best] = rows[done]
            rows -= np.outer(rows[:, column], pivot)
            rows[done] = pivot
            pivots.append(column)
    return np.where(np.abs(rows) > 1e-11, rows, 0.0), pivots
