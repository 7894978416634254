"""A study's `optimise`: what to make best, with which levers or controls, and under which budget or goal."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Annotated, Any, Literal

from pydantic import AliasChoices, Field

from tbua import limits
from tbua.expressions.names import check_file_name, resolve, spellings
from tbua.model.decisions import Economics, Goal
from tbua.model.model import Model
from tbua.model.optimisation import Budget, OptimisationProblem
from tbua.model.scope import Scope
from tbua.model.study import BASELINE, Scenario, first_change
from tbua.problems import Problems, located, quoted, refusal
from tbua.readers.fields import Entry, Expression, Interval, Number, Time, read_number, reader
from tbua.readers.study.controls import check_controls
from tbua.readers.study.economics import Numbers
from tbua.readers.study.goals import check_timing
from tbua.readers.study.quantities import QuantityReader
from tbua.readers.yaml.document import Document


def _read_probability(value: Any) -> float:
    if not 0 < (number := read_number(value)) < 1:
        raise refusal(f"The probability {quoted(value)} is not between 0 and 1.", "Give one such as 0.8 or 80%.")
    return number


Probability = Annotated[float, reader(_read_probability, float | str)]


class BudgetEntry(Entry):
    cost: Expression | None = Field(None, description="The outcome that is the cost. By default, that of `economics`.")
    limits: Numbers = Field(description="The most extra cost over the baseline. Each gives an optimum.")
    probability: Probability | None = Field(
        None, description="The share of draws that must keep within a limit. By default, it is on the mean."
    )


class ProblemEntry(Entry):
    minimise: Expression | None = Field(
        None,
        validation_alias=AliasChoices("minimise", "minimize"),
        description="An expression of outcomes, whose mean over the draws is made least.",
    )
    maximise: Expression | None = Field(
        None, validation_alias=AliasChoices("maximise", "maximize"), description="The same, made greatest."
    )
    levers: dict[str, Interval] = Field({}, description="The parameters to choose, each with its `[low, high]`.")
    controls: dict[str, Interval] = Field({}, description="The same, free to vary over time.")
    start: Number | None = Field(None, description="When they start to move. Default: with the goal or first scenario.")
    ramp: Time | None = Field(None, description="How long a lever takes to reach its new value.")
    budget: BudgetEntry | None = Field(None, description="Limits on the extra cost.")
    goal: dict[str, Probability] = Field({}, description="Goals of the study, each with the probability to reach.")
    nominal: bool = Field(False, description="Optimise at the nominal values, and not over the draws.")
    strategies: Literal["all"] | None = Field(None, description="`all` also optimises each subset of them.")


class ProblemReader:
    def __init__(
        self,
        model: Model,
        duration: float,
        scenarios: Sequence[Scenario],
        goals: Sequence[Goal],
        economics: Economics | None,
    ) -> None:
        self._model, self._duration, self._scenarios, self._economics = model, duration, scenarios, economics
        self._goals = {goal.name: goal for goal in goals}

    def read(
        self, entries: Mapping[str, ProblemEntry], section: Document, problems: Problems
    ) -> tuple[OptimisationProblem, ...]:
        found, taken = [], [BASELINE.name, *(scenario.name for scenario in self._scenarios)]
        for name, entry in entries.items():
            with problems.gathered(section.locate(name)):
                check_file_name(name, "problem", ())
                found.append(problem := self._problem(name, entry, section.child(name)))
                if problem.has_controls:
                    check_controls(self._model, problem, self._duration)
                if len(taken) + len(problem.strategies) * len(problem.limits) > limits.STUDY_ENTRIES:
                    cause = f"The optima and the scenarios are over the limit of {limits.STUDY_ENTRIES:,}."
                    raise refusal(cause, "Use fewer limits, or drop `strategies`.")
                for scenario in problem.scenario_names:
                    if scenario in taken:
                        cause = f"An optimum becomes the scenario {quoted(scenario)}, and that name is taken."
                        raise refusal(cause, "Rename the problem.")
                    check_file_name(scenario, "scenario", taken)
                    taken.append(scenario)
        return tuple(found)

    def _problem(self, name: str, entry: ProblemEntry, section: Document) -> OptimisationProblem:
        if (entry.minimise is None) == (entry.maximise is None):
            raise refusal("A problem has one objective.", "Give either `minimise` or `maximise`, with an outcome.")
        if bool(entry.levers) == bool(entry.controls):
            fix = "Give one of them, as in `levers: {screening: [0, 0.5]}`."
            raise refusal("A problem has either `levers` or `controls`.", fix)
        key = "minimise" if entry.maximise is None else "maximise"
        with located(section.locate(key)):
            objective = QuantityReader(self._model, self._economics, "An objective").quantity(getattr(entry, key))
        key = "levers" if entry.levers else "controls"
        bounds = self._bounds(getattr(entry, key), section.child(key))
        if entry.strategies and len(bounds) > limits.STRATEGY_LEVERS:
            cause = f"`strategies: all` is over the limit of {limits.STRATEGY_LEVERS} {key}."
            raise refusal(cause, "Use fewer, or drop it.", section.locate("strategies"))
        sizes = range(1, len(bounds) + 1) if entry.strategies else [len(bounds)]
        with located(section.locate("goal")):
            goals = [(self._goals[resolve(x, spellings(self._goals), "goal")], p) for x, p in entry.goal.items()]
        check_timing("problem", entry.start, entry.ramp or 0.0, self._model, self._duration)
        starts = (entry.start, *(goal.start for goal, _ in goals), first_change(self._model, self._scenarios))
        ramps = (entry.ramp, *(goal.ramp for goal, _ in goals), 0.0)
        with located(section.locate("budget")):
            budget = self._budget(entry.budget) if entry.budget else None
        return OptimisationProblem(
            name=name,
            objective=objective,
            maximise=entry.maximise is not None,
            bounds=bounds,
            has_controls=bool(entry.controls),
            start=next(start for start in starts if start is not None),
            ramp=next(ramp for ramp in ramps if ramp is not None),
            nominal=entry.nominal,
            strategies=tuple(free for size in sizes for free in combinations(bounds, size)),
            budget=budget,
            goals=tuple(goals),
        )

    def _bounds(self, written: Mapping[str, tuple[float, float]], section: Document) -> dict[str, tuple[float, float]]:
        """Return the bounds of each lever. Each element of an array is a lever of its own."""
        model, bounds = self._model, {}
        with located(section.locate()):
            keys = Scope.of(model).assign(written, model.parameters, "parameter")
        for name, (key, _) in keys.items():
            (low, high), (least, most) = written[key], model.parameters[name].valid
            if low == high or not math.isfinite(high - low):
                cause = f"The bounds of {quoted(name)} must be finite, and differ."
                raise refusal(cause, "Give the lowest and the highest value to try.", section.locate(key))
            if low < least or high > most:
                cause = f"The bounds of {quoted(name)} go outside what is `valid` for it: [{least:g}, {most:g}]."
                raise refusal(cause, "Narrow them, or widen the parameter's `valid`.", section.locate(key))
            bounds[name] = low, high
        if len(bounds) > limits.LEVERS:
            raise refusal(f"The problem is over the limit of {limits.LEVERS} levers.", "Use fewer.", section.locate())
        return bounds

    def _budget(self, entry: BudgetEntry) -> Budget:
        if not (text := entry.cost or (self._economics.cost if self._economics else "")):
            raise refusal("The budget has no `cost`.", "Name the outcome that is the cost.")
        cost = QuantityReader(self._model, self._economics, "A budget").quantity(text)
        if cost.reads_changes:
            raise refusal("A budget limits the change in its cost already.", "Name the cost's outcome alone.")
        if not entry.limits or len(set(entry.limits)) < len(entry.limits):
            raise refusal("`limits` is empty, or has a number twice.", "List each budget once.")
        return Budget(cost, tuple(sorted(entry.limits)), entry.probability)
