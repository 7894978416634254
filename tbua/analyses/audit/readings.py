"""What the model gives for the subject of a claim, at one set of parameter values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from tbua.analyses.ensemble import Ensemble
from tbua.equilibria.states import Equilibrium, equilibria
from tbua.equilibria.steady import SteadySystem
from tbua.expressions.functions import TIME
from tbua.expressions.numeric import Values, evaluate, evaluate_all
from tbua.model.claims import SIMULATED, Subject
from tbua.model.model import Model, Outcome, OutcomeKind
from tbua.model.reproduction_number import R0
from tbua.model.study import Timeline
from tbua.simulators.base import run_count
from tbua.simulators.reproduction.number import number_of
from tbua.symbolic.algebra.terms import names_in
from tbua.symbolic.series import series_coefficients

ClaimPoint = Mapping[str, float]

# An index is a ratio near 1 in size, so that rounding leaves one of 0 no smaller than this.
_INDEX_SIZE = 1e-2


@dataclass(frozen=True)
class SubjectReading:
    value: float
    point: Values  # what the paper's formula reads: parameters, R0 and a state
    size: float = 0.0  # what an error in the value is relative to
    eigenvalues: np.ndarray = field(default_factory=lambda: np.zeros(0))
    stable: bool | None = None


def initial_point(model: Model, values: Values) -> dict[str, Any]:
    """Return the parameters, with R0, the tables, the starting time and the initial state."""
    baseline = {**values, **model.table_values(values)}
    point: dict[str, Any] = {**baseline, TIME.name: model.start}
    point.update(zip(model.initial, evaluate_all(model.initial.values(), point), strict=True))
    if model.infected:
        count = run_count(values)
        with np.errstate(all="ignore"):
            found = number_of(model, R0).values(baseline, count, precise=count == 1)[0]
        point[R0] = found if count > 1 else np.ravel(found)[0]
    return point


def size_of(expression: sp.Expr, point: Values) -> float:
    """Return the size of an expression's terms, relative to which a sum that should cancel is 0."""
    return float(np.abs(evaluate_all(sp.Add.make_args(expression), point)).sum())


class Recomputer:
    """Recomputes the subjects of claims. Equilibria and initial states are cached, since claims share their points."""

    def __init__(self, model: Model, ensemble: Ensemble) -> None:
        self.model, self.ensemble = model, ensemble
        self._points: dict[tuple[float, ...], dict[str, Any]] = {}
        self._equilibria: dict[tuple[object, ...], list[Equilibrium]] = {}
        self._measuring: dict[tuple[str, sp.Expr], Model] = {}

    def readings(self, subject: Subject, values: ClaimPoint) -> list[SubjectReading]:
        """Return the subject's values: one, or for an endemic state as many as there are."""
        key = tuple(values[name] for name in self.model.parameters)
        if key not in self._points:
            self._points[key] = initial_point(self.model, values)
        point = self._points[key]
        if subject.kind in ("disease_free", "endemic"):
            return [
                replace(_reading(subject.expression, {**point, **e.state}), eigenvalues=e.eigenvalues, stable=e.stable)
                for e in self._equilibria_of(subject, values)
            ]
        if subject.kind == "value":
            return [_reading(subject.expression, {**point, **self._outcomes(subject, values)})]
        value = self._number(subject, values)
        return [SubjectReading(value, point, max(abs(value), _INDEX_SIZE if subject.kind == "index" else 0.0))]

    def curve(self, subject: Subject, values: ClaimPoint, times: ArrayLike, precise: bool = False) -> np.ndarray:
        """Return the subject's expression at these times since the start."""
        simulator, clock = self.ensemble.time_simulator_of(self.model, Timeline()), np.add(self.model.start, times)
        return simulator.trajectories(values, [subject.expression], clock, precise=precise)[0, :, 0]

    def obstacle(self, subject: Subject) -> str:
        """Return why no endemic state is looked for, which is not the same as finding none."""
        model = self.model
        return _clause(SteadySystem(model, model.nominal).obstacle) if subject.kind == "endemic" else ""

    def why_undecided(self, subject: Subject, values: ClaimPoint) -> str:
        needs_r0 = subject.kind == "index" or R0 in names_in(subject.expression)
        if self.model.infected and needs_r0 and (reason := number_of(self.model, R0).why_undefined(values)):
            return reason
        if subject.kind in SIMULATED:
            return "the run fails at these values"
        if subject.text:
            return f"{subject.described} is not defined at these values"
        return _clause(next((e.note for e in self._equilibria_of(subject, values) if e.stable is None), ""))

    def _equilibria_of(self, subject: Subject, values: ClaimPoint) -> list[Equilibrium]:
        key = (subject.kind, *(values[name] for name in self.model.parameters))
        if key not in self._equilibria:
            found = equilibria(self.model, values, endemic=subject.kind == "endemic")
            self._equilibria[key] = [e for e in found if e.name.startswith(subject.kind)]
        return self._equilibria[key]

    def _outcomes(self, subject: Subject, values: ClaimPoint) -> dict[str, float]:
        if names_in(subject.expression).isdisjoint(self.model.outcomes):
            return {}
        runs = self.ensemble.simulator_of(self.model, Timeline(subject.duration)).run(values, precise=True)
        return {name: runs[name][0] for name in self.model.outcomes}

    def _number(self, subject: Subject, values: ClaimPoint) -> float:
        model = self.model
        match subject.kind:
            case "index":
                return number_of(model, R0).elasticities(values)[subject.text] if model.infected else math.nan
            case "series":
                return series_coefficients(model, subject.order, values)[subject.text][-1]
            case "final":
                return self.curve(subject, values, [subject.duration], precise=True).item()
        measuring = self._model_measuring(subject)
        name = next(name for name, outcome in measuring.outcomes.items() if _measures(outcome, subject))
        return self.ensemble.simulator_of(measuring, Timeline(subject.duration)).run(values, precise=True)[name][0]

    def _model_measuring(self, subject: Subject) -> Model:
        """Return a model that has this outcome: the model itself if it does, since any other needs a new kernel."""
        if any(_measures(outcome, subject) for outcome in self.model.outcomes.values()):
            return self.model
        key = (subject.kind, subject.expression)
        if key not in self._measuring:
            outcome = Outcome(cast(OutcomeKind, subject.kind), subject.expression)
            self._measuring[key] = replace(self.model, outcomes={"the claim's": outcome}, infected=())
        return self._measuring[key]


def _clause(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:].removesuffix(".")


def _measures(outcome: Outcome, subject: Subject) -> bool:
    is_whole_run = outcome.start is None and outcome.end is None and not outcome.discount
    return outcome.kind == subject.kind and is_whole_run and outcome.expression == subject.expression


def _reading(expression: sp.Expr, point: Values) -> SubjectReading:
    return SubjectReading(float(evaluate(expression, point)), point, size_of(expression, point))
