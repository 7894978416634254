"""An expression's text as tokens, with the signs that a paste from a paper brings made plain."""

import re
from typing import Literal, NamedTuple

from tbua import limits
from tbua.expressions.names import NAME, SUPERSCRIPT_DIGITS
from tbua.problems import quoted, refusal

_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("·×⋅∙•∗✕⨯", "*")
    | dict.fromkeys("−–‐‑‒﹣－", "-")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\u2061\ufeff", "")
    | {"\u2062": "*", "ˆ": "^"}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # the full-width forms of East Asian keyboards
)
_RAISED = str.maketrans(f"⁺⁻{SUPERSCRIPT_DIGITS}", "+-0123456789")
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
NUMBER = rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(
    rf"(?P<space>\s+)|(?P<number>{NUMBER})|(?P<name>{NAME})|(?P<raised>[⁺⁻]?[{SUPERSCRIPT_DIGITS}]+)"
    r"|(?P<sign>\*\*|[-+*/^,()\[\]{}])|(?P<other>.)"
)
_ADVICE = {
    "%": "Write a share as a number: `1.2*x` for 20% more than x.",
    "=": "Write only the right-hand side here.",
    "±": "Write an uncertain parameter as `{value: 10, range: 25%}`.",
    "√": "Write `sqrt(x)`.",
    "|": "Write `abs(x)`.",
    "<": "Write a condition with `step`: `step(5 - t)` is 1 until t = 5.",
    ">": "Write a condition with `step`: `step(t - 5)` is 1 from t = 5 on.",
}


class Token(NamedTuple):
    kind: Literal["number", "name", "sign", "end"]
    text: str
    start: int


def plain_signs(text: str) -> str:
    return text.translate(_PLAIN_SIGNS).strip()


def tokenize(text: str) -> list[Token]:
    """The tokens of a text whose signs are plain, and one for its end."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise refusal(
            f"The expression is over the limit of {limits.EXPRESSION_LENGTH:,} characters.",
            "Move parts of it under `where`.",
        )
    tokens = []
    for match in _TOKEN.finditer(text):
        word, start = match[0], match.start()
        match match.lastgroup:
            case "number":
                tokens.append(Token("number", word, start))
            case "name":
                tokens.append(Token("name", word, start))
            case "sign":
                tokens.append(Token("sign", "^" if word == "**" else word, start))
            case "raised":
                tokens += [Token("sign", "^", start), Token("number", word.translate(_RAISED), start)]
            case "other":
                general = "Use numbers, names, + - * / ^, brackets and functions."
                raise refusal(f"{quoted(word)} has no meaning in {quoted(text)}.", _ADVICE.get(word, general))
    return [*tokens, Token("end", "", len(text))]
