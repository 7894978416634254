"""A model's expressions as terms in SBML's ids."""

import re
import unicodedata
from collections.abc import Iterable

import sympy as sp

from tbua.expressions.functions import Absolute, Floor, Maximum, Minimum, Select, Smooth, Step, TableValue
from tbua.expressions.names import canonical
from tbua.model.model import Model
from tbua.model.reproduction_number import R0
from tbua.model.time_table import TimeTable
from tbua.sbml.terms import ONE, TIME, ZERO, Term, call, named, negation, number, product, reciprocal, total

PIECEWISE = "piecewise"  # a kind of term: value, condition, value, condition, ..., and the value otherwise
_ID = re.compile("[A-Za-z_][A-Za-z0-9_]*")
_FUNCTIONS = {sp.exp: "exp", sp.log: "log", sp.sin: "sin", sp.cos: "cos", Absolute: "abs", Floor: "floor"}


class Ids:
    """An id for each name. A name that SBML allows is its own id: `I[adult,ds]` is I_adult_ds, and β is beta."""

    def __init__(self, names: Iterable[str], kept: Iterable[str] = ()) -> None:
        """The `kept` names stand only in the annotation, where any spelling will do."""
        names = list(names)
        self._ids = {name: name for name in names if _ID.fullmatch(name)} | {name: name for name in kept}
        self._taken = {*self._ids, "t", R0}
        for name in names:
            if name not in self._ids:
                self._ids[name] = self.new(name)

    def __getitem__(self, name: str) -> str:
        return self._ids[name]

    def new(self, wish: str) -> str:
        stem = re.sub("[^A-Za-z0-9_]+", "_", "".join(map(_spelled, canonical(wish).rstrip("]"))))
        stem = stem if _ID.fullmatch(stem) else f"x{stem}"
        id_, count = stem, 1
        while id_ in self._taken:
            count += 1
            id_ = f"{stem}_{count}"
        self._taken.add(id_)
        return id_


def _spelled(letter: str) -> str:
    words = unicodedata.name(letter, "").split()
    if words[:1] != ["GREEK"]:
        return unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    word = words[-1].replace("LAMDA", "LAMBDA")
    return word.capitalize() if letter.isupper() else word.lower()


class Formulas:
    def __init__(self, model: Model, start: float) -> None:
        names = [*model.rates, *model.parameters, *model.constants, *model.definitions, *model.time_tables]
        self.ids = Ids([*names, *model.outcome_names, R0], model.reproduction_numbers)
        self.table_rules: dict[str, Term] = {}  # by id: each time table, at each argument that it is read at
        self._model, self._clock = model, TIME + start
        self._table_ids: dict[sp.Expr, str] = {}

    def term(self, node: sp.Expr) -> Term:
        if node.is_Symbol:
            return self._clock if node.name == "t" else named(self.ids[node.name])
        if node.is_Rational or node.is_Float:
            return _number(node)
        if node is sp.E:
            return call("exp", ONE)
        if isinstance(node, TableValue):
            return self._table(node)
        if node.is_Add:
            return self._sum(node)
        if node.is_Mul:
            return self._product(node)
        if node.is_Pow:
            return self._power(*node.args)
        if isinstance(node, Step):
            # As a comparison of two sides, whose crossing a simulator can find.
            sides = sp.Add.make_args(node.args[0])
            falling = [part for part in sides if part.could_extract_minus_sign()]
            rising = [part for part in sides if not part.could_extract_minus_sign()]
            return call(">=", self.term(sp.Add(*rising)), self.term(-sp.Add(*falling)))
        return self._function(node, [self.term(argument) for argument in node.args])

    def _function(self, node: sp.Expr, parts: list[Term]) -> Term:
        if isinstance(node, Maximum | Minimum):
            return call("max" if isinstance(node, Maximum) else "min", *dict.fromkeys(parts))
        if isinstance(node, Select):
            return call("ifelse", *parts)
        return call(node.name if isinstance(node, Smooth) else _FUNCTIONS[type(node)], *parts)

    def _sum(self, node: sp.Expr) -> Term:
        parts = sorted(map(self.term, node.args), key=lambda part: part.kind == "-" or part.value < 0)
        if len(parts) == 2 and parts[0] == ONE and (-parts[1]).kind == ">=":
            return negation(-parts[1])
        return total(*parts)

    def _product(self, node: sp.Expr) -> Term:
        if node.args[0].is_Number and node.args[0] < 0:
            return -product(_number(-node.args[0]), *map(self.term, node.args[1:]))
        factors = product(*map(self.term, node.args))
        return product(*sorted(factors.parts, key=lambda part: part.kind == "/")) if factors.kind == "*" else factors

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Term:
        if exponent.is_Number and exponent < 0:
            return reciprocal(self._power(base, -exponent))
        return call("sqrt", self.term(base)) if exponent == sp.S.Half else self.term(base) ** self.term(exponent)

    def _table(self, node: sp.Expr) -> Term:
        if node not in self._table_ids:
            name, argument = node.args[0].name, self.term(node.args[1])
            id_ = self.ids[name] if argument == self._clock else self.ids.new(f"{name}_at")
            self._table_ids[node] = id_
            self.table_rules[id_] = self._piecewise(self._model.time_tables[name], argument)
        return named(self._table_ids[node])

    def _piecewise(self, table: TimeTable, x: Term) -> Term:
        parts = [self.term(table.values[0]), call("<", x, number(table.times[0]))]
        for piece, (time, end) in enumerate(zip(table.times, table.times[1:], strict=False)):
            value = ZERO
            for coefficient in reversed(table.coefficients(piece)):
                value = self.term(coefficient) + value * (x - time)
            parts += [value, call("<", x, number(end))]
        return Term(PIECEWISE, (*parts, self.term(table.values[-1])))


def _number(node: sp.Expr) -> Term:
    """libSBML writes 15 digits, so a fraction such as 1/3 stays a fraction."""
    value = float(node)
    is_short = float(f"{value:.15g}") == value or not node.is_Rational or max(abs(node.p), node.q) > 10**6
    return number(value) if is_short else number(node.p) / node.q
