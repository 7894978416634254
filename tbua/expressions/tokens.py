"""An expression's text as tokens, with the signs that a paste from a paper brings made plain."""

import re
from typing import Literal, NamedTuple

from tbua import limits
from tbua.expressions.names import FUNCTION_NAMES, NAME, SUPERSCRIPT_DIGITS, canonical
from tbua.problems import quoted, refusal

_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("·×⋅∙•∗✕⨯", "*")
    | dict.fromkeys("−–‐‑‒﹣－", "-")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\u2061\ufeff", "")
    | {"\u2062": "*", "ˆ": "^", "≤": "<=", "≥": ">=", "≠": "!=", "→": "->"}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # the full-width forms of East Asian keyboards
)
_RAISED = str.maketrans(f"⁺⁻{SUPERSCRIPT_DIGITS}", "+-0123456789")
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
NUMBER = rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?[0-9]+)?"
BRACKETS = {"(": ")", "[": "]", "{": "}"}
_TOKEN = re.compile(
    rf"(?P<space>\s+)|(?P<number>{NUMBER})|(?P<name>{NAME})|(?P<raised>[⁺⁻]?[{SUPERSCRIPT_DIGITS}]+)"
    r"|(?P<other>//|%%|%/%|<-(?=\s)|<>|=[<>])|(?P<sign>\*\*|[<>=!]=|[-+*/^,()\[\]{}<>])|(?P<stray>.)"
)
_INDICES = re.compile(r"\[[^\[\]()]*\]")
_LOOP = re.compile(rf"for\s+{NAME}\s+in\s+{NAME}")
_ADVICE = {
    "%": "For the remainder of a division, write `mod(a, b)`. Write a share as a number: `1.2*x` for 20% more than x.",
    "%%": "For the remainder of a division, write `mod(a, b)`.",
    "//": "For a whole-number division, write `floor(a/b)`. A comment starts with `#`.",
    "%/%": "For a whole-number division, write `floor(a/b)`.",
    "=": "Write only the right-hand side here. A test of equality is `==`.",
    "<-": "Write only the right-hand side here. To compare with a negative number, write `a < -b`.",
    "<>": "Write `!=`.",
    "=<": "Write `<=`.",
    "=>": "Write `>=`.",
    "±": "Write an uncertain parameter as `{value: 10, range: 25%}`.",
    "√": "Write `sqrt(x)`.",
    "|": "For a magnitude, write `abs(x)`. For either of two conditions, write `max(a < b, c < d)`.",
    "&": "Multiply conditions: `(a < b)*(c < d)` is 1 where both hold.",
    "!": "`1 - (a < b)` is 1 where the condition fails. There is no factorial.",
    "?": "Write `ifelse(condition, then, otherwise)`.",
    "∑": "Write `sum(x)`, or `sum(x[a] for a in age)`.",
}


class Token(NamedTuple):
    kind: Literal["number", "name", "sign", "index", "loop", "end"]
    text: str
    start: int


def plain_signs(text: str) -> str:
    return text.translate(_PLAIN_SIGNS).strip()


def tokenize(text: str) -> list[Token]:
    """Return the tokens of a text whose signs are plain, and one for its end."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise refusal(
            f"The expression is over the limit of {limits.EXPRESSION_LENGTH:,} characters.",
            "Move parts of it under `where`.",
        )
    tokens: list[Token] = []
    start = 0
    while start < len(text):
        # Indices are kept whole, since an element may be called `0-4` or `75+`. But exp[x] is a call.
        follows_name = tokens and tokens[-1].kind == "name" and canonical(tokens[-1].text) not in FUNCTION_NAMES
        if follows_name and (match := _INDICES.match(text, start)):
            tokens.append(Token("index", match[0], start))
        elif match := _LOOP.match(text, start):
            tokens.append(Token("loop", match[0], start))
        elif match := _TOKEN.match(text, start):
            tokens += _tokens_of(match, text)
        start = match.end() if match else len(text)
    return [*tokens, Token("end", "", len(text))]


def _tokens_of(match: re.Match[str], text: str) -> list[Token]:
    word, start = match[0], match.start()
    match match.lastgroup:
        case "space":
            return []
        case "number":
            return [Token("number", word, start)]
        case "name":
            return [Token("name", word, start)]
        case "sign":
            return [Token("sign", "^" if word == "**" else word, start)]
        case "raised":
            return [Token("sign", "^", start), Token("number", word.translate(_RAISED), start)]
    general = "Use numbers, names, + - * / ^, comparisons, brackets and functions."
    raise refusal(f"{quoted(word)} has no meaning in {quoted(text)}.", _ADVICE.get(word, general))
