"""Expressions of a run's outcomes, as goals, objectives and planned studies write them."""

import re

import sympy as sp

from tbua.expressions.functions import TIME, exact, symbol
from tbua.expressions.names import canonical, spellings
from tbua.expressions.parser import names_in, parse_expression
from tbua.model.decisions import Economics, Quantity, change_of, outcomes_in
from tbua.model.model import Model
from tbua.problems import quoted, refusal

NET_BENEFIT = "net_benefit"
_LABELS = re.compile(r"\[[^\[\]]*\]")
_CHANGE = re.compile(r"\bchange\s*\(([^()]*)\)")


class QuantityReader:
    """Reads expressions of outcomes, `change(OUTCOME)` and `net_benefit`. `subject` opens its errors: "A goal"."""

    def __init__(self, model: Model, economics: Economics | None, subject: str, *, parameters: bool = False) -> None:
        self._model, self._economics, self._subject = model, economics, subject
        finals = model.final_names
        # A goal or an objective is about control, so it reads R0 as the levers leave it.
        if model.final_time is None:
            self._judged = {symbol(final): symbol(first) for final, first in finals.items()}
        else:
            self._judged = {} if parameters else {symbol(first): symbol(final) for final, first in finals.items()}
        self._outcomes = [*finals.values(), *finals, *model.outcomes]
        self._parameters = [name for name in model.parameters if parameters and name not in self._outcomes]
        self._known = spellings([*self._outcomes, *self._parameters]).keys()

    def quantity(self, text: str) -> Quantity:
        expression = self.expression(text)
        if not expression.free_symbols:
            raise refusal(f"{quoted(text)} is a constant.", "Name an outcome of the model.")
        return Quantity(text, expression, tuple(x for x in outcomes_in([expression]) if x in self._outcomes))

    def expression(self, text: str) -> sp.Expr:
        meanings: dict[sp.Expr, sp.Expr] = {}

        def stand_in(call: re.Match[str]) -> str:
            name = f"change_{len(meanings)}_"
            while name in text:
                name += "_"
            meanings[symbol(name)] = self._change(call[1])
            return f" {name} "

        plain = _CHANGE.sub(stand_in, text)
        if re.search(r"\bchange\s*\(", plain):
            raise refusal("`change` takes one outcome.", "Write `change(a) - change(b)`, for example.")
        if NET_BENEFIT in names_in(plain) and NET_BENEFIT not in self._known:
            meanings[symbol(NET_BENEFIT)] = self._net_benefit()
        return self._parsed(plain, [*self._parameters, *map(str, meanings)]).xreplace(meanings)

    def _parsed(self, text: str, further: list[str]) -> sp.Expr:
        names = [*self._outcomes, *further]
        others = spellings([*self._model.parameters, *self._model.compartments]).keys() - spellings(names).keys()
        if stray := next((name for name in names_in(_LABELS.sub("", text)) if canonical(name) in others), None):
            kind = "a compartment" if self._parameters and further else "a parameter or a compartment"
            fix = "Give the model an outcome for it, under `outcomes`, and name that."
            raise refusal(f"{self._subject} reads outcomes, and {quoted(stray)} is {kind}.", fix)
        expression = parse_expression(text.strip(), names).xreplace(self._judged)
        if expression.has(TIME) and TIME.name not in names:
            raise refusal(f"{self._subject} cannot read `t`.", "Give the model an outcome with `at`, and name that.")
        return expression

    def _change(self, text: str) -> sp.Expr:
        if not text.strip() or not (outcome := self._parsed(text, [])).is_Symbol:
            raise refusal("`change` takes one outcome.", "Write `change(a) - change(b)`, for example.")
        return symbol(change_of(str(outcome)))

    def _net_benefit(self) -> sp.Expr:
        if (economics := self._economics) is None:
            raise refusal("`net_benefit` needs `economics`.", "Add its `cost`, `health` and `willingness_to_pay`.")
        measure = self._model.outcomes.get(economics.health)
        worth = exact(economics.willingness_to_pay) * (1 if measure and measure.higher_is_better else -1)
        return worth * symbol(change_of(economics.health)) - symbol(change_of(economics.cost))
