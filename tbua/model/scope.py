"""The names of one model, and its expressions read against them."""

from collections.abc import Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

import sympy as sp

from tbua import limits
from tbua.errors import Problem
from tbua.expressions.arithmetic import Arithmetic
from tbua.expressions.functions import symbol
from tbua.expressions.names import canonical, listed
from tbua.expressions.parser import parse
from tbua.model.model import Model
from tbua.problems import ExhaustedError, quoted, refusal


class Scope:
    """A name stands for its own symbol until `define` gives it an expression."""

    def __init__(self, names: Iterable[str]) -> None:
        self._symbols = {canonical(name): symbol(name) for name in ("t", *names)}
        self._meanings = dict(self._symbols)
        self._arithmetic = Arithmetic()
        self._nodes = 0

    @classmethod
    def of(cls, model: Model) -> "Scope":
        scope = cls([*model.parameters, *model.compartments, *model.where])
        for name, expression in model.where.items():
            scope.define(name, expression)
        return scope

    def define(self, name: str, meaning: sp.Expr) -> None:
        self._symbols[canonical(name)] = symbol(name)
        self._meanings[canonical(name)] = meaning

    def as_written(self, text: str) -> sp.Expr:
        return parse(text, self._symbols, self._arithmetic)

    def expanded(self, text: str) -> sp.Expr:
        """The expression with each defined name replaced by what it stands for."""
        expression = parse(text, self._meanings, self._arithmetic)
        self._nodes += self._arithmetic.shape(expression).nodes
        if self._nodes > limits.MODEL_NODES:
            cause = f"With its `where` names written out, the model is over the limit of {limits.MODEL_NODES:,} parts."
            raise ExhaustedError(Problem(cause, "Simplify it."))
        return expression

    def forbid(self, expression: sp.Expr, names: Collection[str], what: str, fix: str) -> None:
        """Refuses an expression that reads any of `names`, directly or through a defined name."""
        found = sorted(name for name in self._arithmetic.shape(expression).names if name in names)
        if found:
            raise refusal(f"{what} cannot depend on {listed([quoted(name) for name in found])}.", fix)


class CircularError(Exception):
    def __init__(self, cycle: list[str]) -> None:
        super().__init__(" → ".join(map(quoted, cycle[:20])))
        self.first = cycle[0]


def dependency_order(reads: Mapping[str, Collection[str]]) -> list[str]:
    """The keys in their own order, except that each comes after the keys that it reads."""
    try:
        TopologicalSorter(reads).prepare()
    except CycleError as error:
        raise CircularError(error.args[1][::-1]) from None
    done: dict[str, None] = {}
    stack = list(reads)[::-1]
    while stack:
        waiting = [name for name in reads[stack[-1]] if name not in done]
        if waiting:
            stack += waiting[::-1]
        else:
            done[stack.pop()] = None
    return list(done)
