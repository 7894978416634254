"""New values for a model's parameters and tables: those of a study's scenarios, figures and claims."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import sympy as sp

from tbua import limits
from tbua.expressions.functions import symbol
from tbua.expressions.names import canonical
from tbua.expressions.numeric import evaluate
from tbua.expressions.strata import Binding, split_indices
from tbua.model.model import Model
from tbua.model.scope import UNBOUND, Scope
from tbua.model.study import Case
from tbua.problems import Problems, quoted, refusal
from tbua.readers.study.entries import FigureEntry
from tbua.readers.yaml.document import Document

TIMING = "A scenario's timing goes inside its change: `beta: {to: ..., start: 2, ramp: 5, end: 20}`."


class ChangeReader:
    def __init__(self, model: Model, scope: Scope, problems: Problems) -> None:
        self._model = model
        self._scope = scope
        self._problems = problems
        self._changeable = dict.fromkeys([*model.parameters, *model.constants, *model.time_tables])
        self._nominal = {**model.nominal, **model.table_values(model.nominal), "t": model.start}

    def can_change(self, name: str) -> bool:
        return any(canonical(name) == canonical(split_indices(other)[0]) for other in self._changeable)

    def shared_out(
        self, keys: Iterable[str], section: Document, among: Collection[str] = ()
    ) -> dict[str, dict[str, Binding]]:
        """Return the elements that each key sets, with where its indices stand for each. The more specific key wins."""
        among, known = among or self._changeable, {}
        for key in keys:
            with self._problems.gathered(section.locate(key)):
                self._scope.elements(key.removesuffix("(t)"), among, "parameter")
                known[key.removesuffix("(t)")] = key
        shares: dict[str, dict[str, Binding]] = {}
        with self._problems.gathered(section.locate()):
            for element, (key, at) in self._scope.assign(known, among, "parameter").items():
                shares.setdefault(known[key], {})[element] = at
        return shares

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
            return tuple(
                replace(self._case(x or {}, section.child("cases").child(name)), label=name) for name, x in named
            )
        rows = (dict(zip(figure.vary, row, strict=True)) for row in zip(*figure.vary.values(), strict=True))
        cases = {case.label: case for case in (self._case(row, section.child("vary")) for row in rows)}
        return tuple(cases.values()) or (Case("nominal"),)

    def _case(self, texts: Mapping[str, str], section: Document) -> Case:
        model, new = self._model, dict[str, float]()
        for key, elements in self.shared_out(
            texts, section, among=dict.fromkeys([*model.parameters, *model.rates])
        ).items():
            with self._problems.gathered(section.locate(key)):
                new |= {x: self.change(x, texts[key], "The figure", at)[1] for x, at in elements.items()}
                if negative := [x for x in elements if x in model.rates and new[x] < 0]:
                    raise refusal(f"The figure starts {quoted(negative[0])} below 0.", "Give 0 or more.")
        label = _label({f"{x}({model.start:g})" if x in model.rates else x: value for x, value in new.items()})
        state = {name: x for name, x in new.items() if name in model.rates}
        return Case(label, {name: x for name, x in new.items() if name not in state}, state)

    def new_value(self, key: str, text: str, owner: str) -> tuple[str, sp.Expr, float]:
        """Return one parameter's name, and what `change` gives for it."""
        (name, at), *others = self._scope.elements(key, self._model.parameters, "parameter").items()
        if others:
            raise refusal(f"{quoted(key)} stands for several parameters.", f"Name one, such as {quoted(name)}.")
        return name, *self.change(name, text, owner, at)

    def change(
        self, name: str, text: str, owner: str, at: Binding = UNBOUND, start: float | None = None
    ) -> tuple[sp.Expr, float]:
        """Return the new value as an expression of the baseline's, and that at the nominal values.

        A scenario's change has a `start`, and may follow a table from then on.
        """
        model, scope, nominal = self._model, self._scope, self._nominal
        if text.startswith("+"):
            added = text[1:].strip()
            fix = f"Write {quoted(f'{name} + {added}')} to add, or {quoted(added)} to set it."
            raise refusal(f"{quoted(text)} could be a rise in {quoted(name)}, or its new value.", fix)
        letter = model.time_tables[name].argument if name in model.time_tables else "t"
        if letter != "t" and not scope.strata.array_named(letter):
            # In a table's new value, the letter of its key stands for its argument.
            scope, nominal = Scope.of(model), {letter: model.time_tables[name].times[-1], **nominal}
            scope.define(letter, symbol(letter))
        to = scope.expanded(text, at)
        # Only a change that follows a table may read t. Any other timing has keys of its own.
        follows_table = start is not None and any(x.name in model.time_tables for x in to.free_symbols)
        forbidden = (model.rates.keys() - {letter}) | (set() if follows_table else {"t"})
        scope.forbid(to, forbidden, f"The new value of {quoted(name)}", f"Use numbers and parameters. {TIMING}")
        value = float(evaluate(to, nominal if start is None else nominal | {"t": start}))
        least, most = model.parameters[name].valid if name in model.parameters else (-math.inf, math.inf)
        if not math.isfinite(value):
            raise refusal(f"{owner} gives {quoted(name)} no finite value, at the nominal values.", "Correct it.")
        if not least <= value <= most:
            raise refusal(
                f"{owner} takes {quoted(name)} to {value:g} at the nominal values, outside what is `valid` for it: "
                f"[{least:g}, {most:g}].",
                "Keep it within those bounds, with `min` or `max` if need be; or widen the parameter's `valid`.",
            )
        return to, value


def _label(values: Mapping[str, float]) -> str:
    if len(set(values.values())) == 1:
        return " = ".join([*values, f"{next(iter(values.values())):.12g}"])
    return ", ".join(f"{name} = {value:.12g}" for name, value in values.items())
