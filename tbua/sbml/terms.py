"""Expressions as plain trees that keep their author's order, and their text in the language of model files."""

import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from tbua.problems import refusal

COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_MOST_NODES = 20_000
_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)


@dataclass(frozen=True)
class Term:
    """`kind` is "number", "name", "+", "-" (a negation), "*", "/" (a reciprocal), "^", a comparison or a function."""

    kind: str
    parts: tuple["Term", ...] = ()
    name: str = ""
    value: float = 0.0
    size: int = field(init=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", 1 + sum(part.size for part in self.parts))
        if self.size > _MOST_NODES:
            cause = f"With its functions written out, the formula is over the limit of {_MOST_NODES:,} parts."
            raise refusal(cause, "Give parts of it assignment rules of their own.")

    def __add__(self, other: "Term | float") -> "Term":
        return total(self, _term(other))

    def __sub__(self, other: "Term | float") -> "Term":
        return total(self, -_term(other))

    def __mul__(self, other: "Term | float") -> "Term":
        return product(self, _term(other))

    def __truediv__(self, other: "Term | float") -> "Term":
        return product(self, reciprocal(_term(other)))

    def __pow__(self, other: "Term | float") -> "Term":
        return self if _term(other) == ONE else Term("^", (self, _term(other)))

    def __neg__(self) -> "Term":
        if self.is_number:
            return number(-self.value)
        return self.parts[0] if self.kind == "-" else Term("-", (self,))

    def __str__(self) -> str:
        return _text(self)[0]

    @property
    def is_number(self) -> bool:
        return self.kind == "number"

    @property
    def factors(self) -> tuple["Term", ...]:
        return self.parts if self.kind == "*" else (self,)

    @property
    def is_boolean(self) -> bool:
        """Whether it can only be 0 or 1."""
        if self.kind in ("*", "max"):
            return all(part.is_boolean for part in self.parts)
        return self.kind in COMPARISONS or self in (ZERO, ONE)

    def walk(self) -> Iterator["Term"]:
        yield self
        for part in self.parts:
            yield from part.walk()

    def names(self) -> list[str]:
        return list(dict.fromkeys(term.name for term in self.walk() if term.kind == "name"))

    def replaced(self, replacement: Callable[["Term"], "Term | None"]) -> "Term":
        """The term with each part replaced for which `replacement` gives one, from the top down."""
        if (new := replacement(self)) is not None:
            return new
        parts = [part.replaced(replacement) for part in self.parts]
        return self if all(map(operator.is_, parts, self.parts)) else call(self.kind, *parts)


def number(value: float) -> Term:
    if not math.isfinite(value):
        raise refusal(f"It uses the value {value}, and tbua's numbers are finite.", "Give a finite number.")
    return Term("number", value=float(value) + 0.0)


def named(name: str) -> Term:
    return Term("name", name=name)


ZERO, ONE, TIME = number(0), number(1), named("t")


def _term(value: Term | float) -> Term:
    return value if isinstance(value, Term) else number(value)


def _flattened(kind: str, terms: tuple[Term, ...], neutral: Term) -> list[Term]:
    return [part for term in terms for part in (term.parts if term.kind == kind else (term,)) if part != neutral]


def total(*terms: Term) -> Term:
    parts = _flattened("+", terms, ZERO)
    if all(part.is_number and part.value.is_integer() for part in parts):
        return number(sum(part.value for part in parts))
    return Term("+", tuple(parts)) if len(parts) > 1 else parts[0]


def product(*terms: Term) -> Term:
    parts = _flattened("*", terms, ONE)
    if ZERO in parts:
        return ZERO
    return Term("*", tuple(parts)) if len(parts) > 1 else parts[0] if parts else ONE


def reciprocal(term: Term) -> Term:
    return ONE if term == ONE else Term("/", (term,))


def call(kind: str, *parts: Term) -> Term:
    """Any operation. What a number or an identity settles is worked out, so that dead branches are not written."""
    if kind in COMPARISONS and (parts[0] == parts[1] or all(part.is_number for part in parts)):
        return number(COMPARISONS[kind](parts[0].value, parts[1].value))
    if kind == "ifelse" and (parts[0].is_number or parts[1] == parts[2]):
        return parts[2] if parts[0] == ZERO else parts[1]
    if kind in ("min", "max") and (len(parts) == 1 or all(part.is_number for part in parts)):
        return (min if kind == "min" else max)(parts, key=lambda part: part.value)
    if kind in ("+", "*"):
        return (total if kind == "+" else product)(*parts)
    return -parts[0] if kind == "-" else reciprocal(parts[0]) if kind == "/" else Term(kind, parts)


def truth(term: Term) -> Term:
    return term if term.is_boolean else call("!=", term, ZERO)


def negation(term: Term) -> Term:
    opposite = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
    return call(opposite[term.kind], *term.parts) if term.kind in opposite else call("==", term, ZERO)


def either(*conditions: Term) -> Term:
    open_ones = [condition for condition in dict.fromkeys(conditions) if condition != ZERO]
    return ONE if ONE in open_ones else call("max", *open_ones) if open_ones else ZERO


def number_text(value: float) -> str:
    return str(int(value)) if float(value).is_integer() and abs(value) < 1e15 else repr(float(value))


def _text(term: Term) -> tuple[str, int]:
    """The text, and how tightly it binds."""
    match term.kind:
        case "number":
            return number_text(term.value), _SUM if term.value < 0 else _ATOM
        case "name":
            return term.name, _ATOM
        case "+":
            return _sum_text(term.parts), _SUM
        case "-":
            return f"-{_within(term.parts[0], _PRODUCT)}", _SUM
        case "*" | "/":
            return _product_text(term.parts if term.kind == "*" else (term,)), _PRODUCT
        case "^":
            return "^".join(_within(part, _ATOM) for part in term.parts), _POWER
        case sign if sign in COMPARISONS:
            return f" {sign} ".join(_within(part, _SUM) for part in term.parts), _COMPARISON
    return f"{term.kind}({', '.join(map(str, term.parts))})", _ATOM


def _within(term: Term, least: int) -> str:
    text, binding = _text(term)
    return text if binding >= least else f"({text})"


def _sum_text(parts: tuple[Term, ...]) -> str:
    text = _within(parts[0], _SUM)
    for part in parts[1:]:
        is_negative = part.kind == "-" or part.value < 0
        text += f" - {_within(-part, _PRODUCT)}" if is_negative else f" + {_within(part, _PRODUCT)}"
    return text


def _product_text(parts: tuple[Term, ...]) -> str:
    texts = (f"/{_within(p.parts[0], _POWER)}" if p.kind == "/" else f"*{_within(p, _POWER)}" for p in parts)
    text = "".join(texts)
    return text[1:] if text[0] == "*" else f"1{text}"
