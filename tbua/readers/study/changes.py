"""New values for a model's parameters: a study's scenarios, and the curves of its figures."""

import math
from collections.abc import Mapping

import sympy as sp

from tbua import limits
from tbua.expressions.names import canonical, check_file_name, resolve, spellings
from tbua.expressions.numeric import evaluate
from tbua.model.model import Model
from tbua.model.scope import Scope
from tbua.model.study import BASELINE, Case, Change, Scenario
from tbua.problems import Problems, quoted, refusal
from tbua.readers.study.entries import ChangeEntry, FigureEntry
from tbua.readers.yaml.document import Document

_TIMING = "A scenario's timing goes inside its change: `beta: {to: ..., start: 2, ramp: 5, end: 20}`."


class ChangeReader:
    def __init__(self, model: Model, scope: Scope, problems: Problems) -> None:
        self._model = model
        self._scope = scope
        self._problems = problems
        self._parameters = spellings(model.parameters)
        self._nominal = model.nominal
        self._state = {"t", *model.compartments}

    def scenarios(
        self, entries: Mapping[str, Mapping[str, ChangeEntry] | None], section: Document, duration: float
    ) -> tuple[Scenario, ...]:
        scenarios: dict[str, Scenario] = {}
        for name, written in entries.items():
            with self._problems.gathered(section.locate(name)):
                if name.casefold() == BASELINE.name:
                    raise refusal(f"{quoted(name)} is reserved for the runs without a change.", "Rename the scenario.")
                check_file_name(name, "scenario", scenarios)
            changes = {}
            for key, entry in (written or {}).items():
                with self._problems.gathered(section.locate(name, key)):
                    if key in ChangeEntry.model_fields and canonical(key) not in self._parameters:
                        raise refusal(f"{quoted(key)} stands beside the parameters of a scenario.", _TIMING)
                    parameter, to, _ = self.new_value(key, entry.to, f"Scenario {quoted(name)}")
                    changes[parameter] = self._timed(to, entry)
                if entry.start >= duration > 0:
                    cause = f"The change to {quoted(key)} starts at {entry.start:g}, when the run is over."
                    self._problems.warn(cause, "Start it earlier, or lengthen `duration`.", section.locate(name, key))
            scenarios[name] = Scenario(name, changes, section.locate(name))
        return tuple(scenarios.values())

    def cases(self, figure: FigureEntry, section: Document) -> tuple[Case, ...]:
        lengths = {len(values) for values in figure.vary.values()}
        if figure.vary and figure.cases:
            raise refusal("A figure has both `vary` and `cases`.", "Keep one of them.")
        if len(lengths) > 1 or 0 in lengths:
            raise refusal("The lists under `vary` differ in length, or are empty.", "Give each a value for each curve.")
        if max([len(figure.cases), *lengths]) > limits.CURVES:
            raise refusal(f"The figure is over the limit of {limits.CURVES} curves.", "Use fewer.")
        if figure.cases:
            named = figure.cases.items()
            return tuple(Case(name, self._values(new or {}, section.child("cases").child(name))) for name, new in named)
        rows = (dict(zip(figure.vary, row, strict=True)) for row in zip(*figure.vary.values(), strict=True))
        cases = {_label(values): values for values in (self._values(row, section.child("vary")) for row in rows)}
        return tuple(Case(label, values) for label, values in cases.items()) or (Case("nominal"),)

    def _values(self, texts: Mapping[str, str], section: Document) -> dict[str, float]:
        values = {}
        for key, text in texts.items():
            with self._problems.gathered(section.locate(key)):
                name, _, value = self.new_value(key, text, "The figure")
                values[name] = value
        return values

    def new_value(self, key: str, text: str, owner: str) -> tuple[str, sp.Expr, float]:
        """The parameter, its new value as an expression of the baseline's, and that at the nominal values."""
        name = resolve(key, self._parameters, "parameter")
        if text.startswith("+"):
            added = text[1:].strip()
            fix = f"Write {quoted(f'{name} + {added}')} to add, or {quoted(added)} to set it."
            raise refusal(f"{quoted(text)} could be a rise in {quoted(name)}, or its new value.", fix)
        to = self._scope.expanded(text)
        self._scope.forbid(
            to, self._state, f"The new value of {quoted(name)}", f"Use numbers and parameters. {_TIMING}"
        )
        value = float(evaluate(to, self._nominal))
        least, most = self._model.parameters[name].valid
        if not math.isfinite(value):
            raise refusal(f"{owner} gives {quoted(name)} no finite value, at the nominal values.", "Correct it.")
        if not least <= value <= most:
            raise refusal(
                f"{owner} takes {quoted(name)} to {value:g} at the nominal values, outside what is `valid` for it: "
                f"[{least:g}, {most:g}].",
                "Keep it within those bounds, with `min` or `max` if need be; or widen the parameter's `valid`.",
            )
        return name, to, value

    def _timed(self, to: sp.Expr, entry: ChangeEntry) -> Change:
        end = math.inf if entry.end is None else entry.end
        if end <= entry.start:
            raise refusal(f"The change ends at {end:g}, not after its start at {entry.start:g}.", "Correct the times.")
        if not self._model.equations and (entry.start or entry.ramp or entry.end):
            raise refusal("A model without equations has no time.", "Remove `start`, `ramp` and `end`.")
        return Change(to, entry.start, entry.ramp, end)


def _label(values: Mapping[str, float]) -> str:
    if len(set(values.values())) == 1:
        return " = ".join([*values, f"{next(iter(values.values())):.12g}"])
    return ", ".join(f"{name} = {value:.12g}" for name, value in values.items())
