"""A system's expressions as one graph of terms, with each definition in the place of its name.

Equal terms are one object, and each knows how it moves, so no question about it walks an expression again.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Generic, TypeVar

import sympy as sp

from tbua.expressions import functions
from tbua.expressions.numeric import as_float

# A term's degree: how it follows time between two stops of the solver.
CONSTANT, LINEAR, NONLINEAR = range(3)

KINKS = frozenset({"abs", "max", "min"})
JUMPS = frozenset({"step", "floor"})
WAVES = frozenset({"sin", "cos"})
_KINDS = functions.NAMES | {sp.Add: "add", sp.Mul: "mul", sp.Pow: "pow", functions.Select: "select"}
_UNCURVED = KINKS | JUMPS | {"add", "neg", "mul", "select", "table"}
_DEEPEST_RECURSION = 60


class Term:
    """A part of an expression, with how it moves.

    `value` is a number, a state's index, or an input's or table's name.
    """

    __slots__ = (
        "args", "degree", "depth", "id", "is_curved", "is_kinked", "kind", "reads_states", "reads_time", "source",
        "value",
    )  # fmt: skip

    def __init__(self, number: int, kind: str, args: tuple["Term", ...], value: float | str) -> None:
        self.id, self.kind, self.args, self.value = number, kind, args, value
        self.source: sp.Expr | None = None  # as the system writes it
        self.reads_states, self.reads_time = kind == "state", kind == "time"
        self.depth, self.is_curved, self.is_kinked = 0, False, False
        for arg in args:
            self.reads_states |= arg.reads_states
            self.reads_time |= arg.reads_time
            self.is_curved |= arg.is_curved
            self.is_kinked |= arg.is_kinked
            self.depth = max(self.depth, arg.depth + 1)
        self.degree: int = self._degree()
        moves = self.degree != CONSTANT
        # Curved: it holds a moving function that is more than a sum, product or ratio.
        self.is_curved = moves and (self.is_curved or bool(args and kind not in _UNCURVED and not self.is_reciprocal))
        self.is_kinked = moves and (self.is_kinked or kind in KINKS)

    @property
    def is_reciprocal(self) -> bool:
        return self.kind == "pow" and self.args[1].value == -1 and self.args[1].kind == "number"

    def _degree(self) -> int:
        if self.reads_states:
            return NONLINEAR
        degrees = [arg.degree for arg in self.args] or [LINEAR if self.reads_time else CONSTANT]
        if self.kind == "mul":
            return min(sum(degrees), NONLINEAR)
        if self.kind in JUMPS:
            return NONLINEAR if degrees[0] == NONLINEAR else CONSTANT
        if self.kind in KINKS or self.kind in ("time", "add", "neg", "select"):
            return max(degrees)
        return NONLINEAR if any(degrees) else CONSTANT


class TermReader:
    """Makes the term of an expression."""

    def __init__(self, states: Sequence[sp.Symbol], definitions: Mapping[sp.Symbol, sp.Expr]) -> None:
        self._made: dict[tuple[object, ...], Term] = {}
        self._known = {state: self._make("state", (), i) for i, state in enumerate(states)}
        self._known[functions.TIME] = self._make("time", ())
        for state, term in self._known.items():
            term.source = state
        for name, expression in definitions.items():
            self._known[name] = self(expression)

    def __call__(self, expression: sp.Expr) -> Term:
        term = self._known.get(expression)
        if term is None:
            term = self._known[expression] = self._read(expression)
            if term.source is None:
                term.source = expression
        return term

    def _read(self, expression: sp.Expr) -> Term:
        if expression.is_Symbol:
            return self._make("input", (), expression.name)
        if isinstance(expression, functions.TableValue):
            return self._make("table", (self(expression.args[1]),), expression.args[0].name)
        if not expression.args:
            return self._make("number", (), as_float(expression))
        args = tuple(map(self, expression.args))
        if all(arg.kind == "number" for arg in args) and expression.is_number:
            return self._make("number", (), as_float(expression))
        kind = _KINDS[type(expression)]
        if kind == "mul" and args[0].kind == "number" and float(args[0].value) < 0:
            # A flow then is one term in the equation that it leaves and the one that it enters.
            size = -float(args[0].value)
            rest = args[1:] if size == 1 else (self._make("number", (), size), *args[1:])
            return self._make("neg", (self._make("mul", rest) if len(rest) > 1 else rest[0],))
        if kind in ("max", "min"):
            args = (*args, self._make("add", (args[0], self._make("neg", args[1:]))))
        return self._make(kind, args)

    def _make(self, kind: str, args: tuple[Term, ...], value: float | str = 0) -> Term:
        key = (kind, args, value)
        if key not in self._made:
            self._made[key] = Term(len(self._made), kind, args, value)
        return self._made[key]


def deciding(term: Term) -> Term:
    """Return the term that picks the branch of a kink, a jump or a table; for `max` and `min`, a third argument."""
    return term.args[-1]


def parts_of(roots: Iterable[Term]) -> list[Term]:
    """Return the terms and all that they read, arguments first."""
    found: set[Term] = set()
    pending = list(roots)
    while pending:
        term = pending.pop()
        if term not in found:
            found.add(term)
            pending += term.args
    return sorted(found, key=lambda term: term.id)


Found = TypeVar("Found")


class Walk(Generic[Found]):
    """Computes something once for each term, however long a chain of definitions is."""

    def __init__(self) -> None:
        self._known: dict[Term, Found] = {}

    def __call__(self, term: Term) -> Found:
        if term not in self._known:
            pending = [term]
            while pending:
                deep = [arg for arg in pending[-1].args if arg.depth > _DEEPEST_RECURSION and arg not in self._known]
                if deep:
                    pending += deep
                elif (last := pending.pop()) not in self._known:
                    self._known[last] = self.visit(last)
        return self._known[term]

    def visit(self, term: Term) -> Found:
        raise NotImplementedError
