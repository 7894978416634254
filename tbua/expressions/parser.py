"""Expressions and numbers from text. A name means only what the caller says, and nothing is run."""

import re
from collections.abc import Collection
from dataclasses import replace

import sympy as sp

from tbua.errors import Location, TbuaError
from tbua.expressions.arithmetic import Arithmetic
from tbua.expressions.calls import ARGUMENTS
from tbua.expressions.functions import symbol
from tbua.expressions.names import NAME, canonical, spellings
from tbua.expressions.numeric import evaluate
from tbua.expressions.parsing.builder import Builder
from tbua.expressions.parsing.vocabulary import Vocabulary
from tbua.expressions.tokens import NUMBER, plain_signs
from tbua.problems import problems_of, quoted, refusal

_RANGE_OR_DATE = re.compile(r"[(\[]?[^()]*[0-9.%⁰¹²³⁴⁵⁶⁷⁸⁹]\s*-\s*[-0-9.][^()]*[)\]]?")
_PLAIN_DECIMAL = re.compile(r"-?(?:0|[1-9][0-9]{0,19})(?:\.[0-9]{1,25})?(?:[eE][-+]?[0-9]{1,2})?")
_COMPLEMENT = re.compile(r"1 *- *0?\.[0-9]+")


def parse_expression(text: str, names: Collection[str], location: Location | None = None) -> sp.Expr:
    """Return the expression, in symbols for `names` and `t`."""
    try:
        return Builder(Vocabulary(spellings(["t", *names])), symbol, Arithmetic()).build(str(text), {})
    except TbuaError as error:
        raise TbuaError(*(replace(problem, location=location) for problem in problems_of(error))) from None


def names_in(text: str) -> list[str]:
    """Return the canonical names that the text mentions, in order."""
    # Numbers are matched too, so that the e of 1e-5 is not taken for a name.
    words = dict.fromkeys(re.findall(f"{NUMBER}|({NAME})", plain_signs(text)))
    return list(dict.fromkeys(canonical(word) for word in words if word))


def parse_number(text: str) -> float:
    """Return the value of `0.5`, `5e-5`, `1/70`, `3×10^-5`, `25%` or any other expression without names."""
    if _PLAIN_DECIMAL.fullmatch(str(text)):
        return float(str(text)) + 0.0  # as a table has thousands of them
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
    # A comparison has a value too, but `0.1 < 0.5` in a cell does not mean 1.
    if not body or set(names_in(body)) - ARGUMENTS.keys() or body in ARGUMENTS or re.search("[<>]|[=!]=", body):
        raise refusal(f"{quoted(text)} is not a number.", "Write a number such as 0.5, 5e-5 or 1/70, with no unit.")
    value = Builder(Vocabulary({}), symbol, Arithmetic()).build(body, {})
    value = value if body == plain else value / 100
    return float(value.p / value.q if value.is_Rational else evaluate(value, {}))
