"""The parser of the expression language. A name means only what the caller says, and nothing is run."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import sympy as sp

from tbua import limits
from tbua.errors import Location, TbuaError
from tbua.expressions.arithmetic import Arithmetic, literal
from tbua.expressions.functions import TIME, symbol
from tbua.expressions.names import FUNCTION_NAMES, NAME, canonical, closest, listed, spellings
from tbua.expressions.numeric import evaluate
from tbua.expressions.tokens import NUMBER, Token, plain_signs, tokenize
from tbua.problems import problems_of, quoted, refusal

_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_RANGE_OR_DATE = re.compile(r"[(\[]?[^()]*[0-9.%⁰¹²³⁴⁵⁶⁷⁸⁹]\s*-\s*[-0-9.][^()]*[)\]]?")
_COMPLEMENT = re.compile(r"1 *- *0?\.[0-9]+")
_ADVICE = {
    "t": "This entry cannot depend on time.",
    "R0": "Only a `value` outcome can read R0, in a model that has `infected` and `new_infections`.",
    "pi": "A name means only what the file says: add `pi: 3.141592653589793` under `where`.",
    "π": "A name means only what the file says: add `π: 3.141592653589793` under `where`.",
    "e": "Write `exp(x)` for e^x, or define `e` under `parameters`.",
}


def parse_expression(text: str, names: Collection[str], location: Location | None = None) -> sp.Expr:
    """The expression, in symbols for `names` and `t`."""
    scope = {key: symbol(name) for key, name in spellings(names).items()}
    try:
        return parse(str(text), {"t": TIME} | scope, Arithmetic())
    except TbuaError as error:
        raise TbuaError(*(replace(problem, location=location) for problem in problems_of(error))) from None


def parse(text: str, scope: Mapping[str, sp.Expr], arithmetic: Arithmetic) -> sp.Expr:
    """The expression, with each name replaced by what `scope` holds under its canonical form."""
    return _Parser(plain_signs(text), scope, arithmetic).whole()


def names_in(text: str) -> list[str]:
    """The canonical names that the text mentions, in order."""
    # Numbers are matched too, so that the e of 1e-5 is not taken for a name.
    words = dict.fromkeys(re.findall(f"{NUMBER}|({NAME})", plain_signs(text)))
    return list(dict.fromkeys(canonical(word) for word in words if word))


def parse_number(text: str) -> float:
    """The value of `0.5`, `5e-5`, `1/70`, `3×10^-5`, `25%` or any other expression without names."""
    plain = re.sub(r"(?<=[0-9]) ?[xX] ?(?=10)", "*", plain_signs(str(text)))
    body = plain.removesuffix("%")
    if re.fullmatch(r"[-+]?[0-9]+(,[0-9]+)+(\.[0-9]*)?", body):
        raise refusal(
            f"The comma in {quoted(text)} is ambiguous.", "Write a decimal point, and no thousands separator."
        )
    if _RANGE_OR_DATE.fullmatch(body[:200]) and not _COMPLEMENT.fullmatch(body):
        raise refusal(
            f"{quoted(text)} could be a range, a date or a subtraction, where one number is needed.",
            "Write one number. A range goes under `range`.",
        )
    if not body or set(names_in(body)) - set(FUNCTION_NAMES):
        raise refusal(f"{quoted(text)} is not a number.", "Write a number such as 0.5, 5e-5 or 1/70, with no unit.")
    value = parse(body, {}, Arithmetic())
    value = value if body == plain else value / 100
    return float(value.p / value.q if value.is_Rational else evaluate(value, {}))


class _Parser:
    """Recursive descent: a sum of products of signed powers of atoms."""

    def __init__(self, text: str, scope: Mapping[str, sp.Expr], arithmetic: Arithmetic) -> None:
        self._text = text
        self._scope = scope
        self._arithmetic = arithmetic
        self._tokens = tokenize(text)
        self._position = 0
        self._depth = 0

    def whole(self) -> sp.Expr:
        if not self._text:
            raise refusal("The expression is empty.", "Write one, or 0.")
        self._check_signs()
        self._check_names()
        expression = self._sum()
        if self._next.kind != "end":
            raise self._unexpected()
        self._arithmetic.shape(expression)
        return expression

    @property
    def _next(self) -> Token:
        return self._tokens[self._position]

    def _take(self, *signs: str) -> str | None:
        if self._next.text not in signs:
            return None
        self._position += 1
        return self._tokens[self._position - 1].text

    def _sum(self) -> sp.Expr:
        # A leading minus applies to the whole product, so that -(a + b)*x keeps its form.
        terms = [-self._product() if self._take("-") else self._product()]
        while sign := self._take("+", "-"):
            terms.append(self._product() if sign == "+" else -self._product())
        return self._arithmetic.add(terms)

    def _product(self) -> sp.Expr:
        factors = [self._signed_power()]
        while sign := self._take("*", "/"):
            factor = self._signed_power()
            factors.append(factor if sign == "*" else self._arithmetic.power(factor, sp.S.NegativeOne))
        return self._arithmetic.multiply(factors)

    def _signed_power(self) -> sp.Expr:
        self._depth += 1
        if self._depth > limits.BRACKET_DEPTH:
            raise refusal(f"The expression is nested past the limit of {limits.BRACKET_DEPTH} levels.", "Simplify it.")
        if sign := self._take("+", "-"):
            value = self._signed_power() if sign == "+" else -self._signed_power()
        else:
            value = self._atom()
            if self._take("^"):
                value = self._arithmetic.power(value, self._signed_power())
        self._depth -= 1
        return value

    def _atom(self) -> sp.Expr:
        token = self._next
        if token.text in _BRACKETS:
            return self._bracketed(commas=False)[0]
        if token.kind not in ("number", "name"):
            raise self._unexpected()
        self._position += 1
        if token.kind == "number":
            return literal(token.text)
        name = canonical(token.text)
        return self._call(name) if name in FUNCTION_NAMES else self._scope[name]

    def _bracketed(self, commas: bool) -> list[sp.Expr]:
        opening = self._take(*_BRACKETS) or ""
        parts = [self._sum()]
        while commas and self._take(","):
            parts.append(self._sum())
        if self._take(_BRACKETS[opening]):
            return parts
        if self._next.text == ",":
            raise self._unexpected()
        raise refusal(f"A `{opening}` in {quoted(self._text)} is not closed.", f"Add the `{_BRACKETS[opening]}`.")

    def _call(self, name: str) -> sp.Expr:
        if self._next.text not in _BRACKETS:
            raise refusal(f"`{name}` is a function, and has no argument here.", f"Write `{name}(...)`.")
        arguments = self._bracketed(commas=True)
        if name in ("min", "max") and len(arguments) < 2:
            raise refusal(f"`{name}` needs two arguments or more.", f"Write `{name}(a, b)`.")
        if name not in ("min", "max") and len(arguments) > 1:
            raise refusal(f"`{name}` takes one argument.", f"Write `{name}(x)`. A decimal number takes a point.")
        return self._arithmetic.call(name, arguments)

    def _unexpected(self) -> TbuaError:
        token, text = self._next, quoted(self._text)
        if token.kind == "end":
            return refusal(f"{text} ends too early.", "Complete it, or remove its last sign.")
        if token.text == ",":
            return refusal(f"{text} has a stray comma.", "Write a decimal point, and no thousands separator.")
        return refusal(
            f"Unexpected {quoted(token.text)} at character {token.start + 1} of {text}.",
            "Check that the brackets match, and that each sign has something on both sides.",
        )

    def _check_signs(self) -> None:
        """Refuses a product without its `*`, and shows the text with each one in place."""
        pieces, start = [], 0
        for index, (left, right) in enumerate(zip(self._tokens, self._tokens[1:], strict=False)):
            ends_value = left.kind in ("number", "name") or left.text in _BRACKETS.values()
            starts_value = right.kind in ("number", "name") or right.text in _BRACKETS
            if not (ends_value and starts_value) or canonical(left.text) in FUNCTION_NAMES:
                continue
            if left.kind == "name" and right.text in _BRACKETS:
                self._check_call(left.text, [token.text for token in self._tokens[index + 1 : index + 4]])
            if left.kind == right.kind == "number":
                raise refusal(f"{quoted(self._text)} has two numbers in a row.", "Join them, or put a sign between.")
            pieces.append(self._text[start : right.start].rstrip())
            start = right.start
        if pieces:
            corrected = "*".join([*pieces, self._text[start:]])
            raise refusal(f"A `*` is missing in {quoted(self._text)}.", f"Write {quoted(corrected, 400)}.")

    def _check_call(self, name: str, following: list[str]) -> None:
        if canonical(name) not in self._scope:
            meant = "log" if name == "ln" else closest(name, FUNCTION_NAMES)
            choices = f"The functions are {listed(FUNCTION_NAMES)}. A product needs its `*`."
            raise refusal(
                f"Unknown function {quoted(name)}.", f"Did you mean `{meant}`? {choices}" if meant else choices
            )
        if following == ["(", "t", ")"]:
            raise refusal(
                f"`{name}(t)` reads as a function call.", f"Write `{name}` alone, or `{name}*t` for a product."
            )

    def _check_names(self) -> None:
        mentioned = dict.fromkeys(token.text for token in self._tokens if token.kind == "name")
        unknown = [name for name in mentioned if canonical(name) not in self._scope and name not in FUNCTION_NAMES]
        errors = [refusal(f"Unknown name {quoted(name)}.", self._advice(canonical(name))) for name in unknown[:5]]
        if errors:
            raise TbuaError(*(problem for error in errors for problem in problems_of(error)))

    def _advice(self, name: str) -> str:
        if name in _ADVICE:
            return _ADVICE[name]
        guesses = [closest(name, list(self._scope)), "*".join(_split(name[: limits.NAME_LENGTH], self._scope))]
        if any(guesses):
            # The guess may be another parameter altogether, and taking it would give a valid but wrong model.
            meant = " or ".join(quoted(guess) for guess in guesses if guess)
            return f"Did you mean {meant}? If not, define it under `parameters` or `where`."
        return f"Define it under `parameters` or `where`, or use one of: {listed(self._scope)}."


def _split(name: str, known: Collection[str]) -> list[str]:
    """Known names that spell `name` when run together, as βSI does; none if there are none."""
    splits: dict[int, list[str]] = {0: []}
    for end in range(1, len(name) + 1):
        start = next((start for start in splits if name[start:end] in known), None)
        if start is not None:
            splits[end] = [*splits[start], name[start:end]]
    return splits.get(len(name), [])
