"""Messages for expressions pasted from a paper or another language. No fix that they give changes the meaning."""

from collections.abc import Collection, Container, Sequence
from itertools import pairwise
from typing import NamedTuple

from tbua import limits
from tbua.errors import TbuaError
from tbua.expressions.calls import ARGUMENTS
from tbua.expressions.names import FUNCTION_NAMES, canonical, closest, listed
from tbua.expressions.tokens import BRACKETS, Token
from tbua.problems import quoted, refusal

_NAMES = {
    "t": "This entry cannot depend on time.",
    "R0": "Only a `value` outcome without `at` can read R0, in a model that has `infected` and `new_infections`.",
    "pi": "A name means only what the file says: add `pi: 3.141592653589793` under `where`.",
    "π": "A name means only what the file says: add `π: 3.141592653589793` under `where`.",
    "e": "Write `exp(x)` for e^x, or define `e` under `parameters`.",
    "each": "`each` stands for a compartment only in a flow that starts or ends at `each`.",
}
_EQUIVALENTS = {
    "ln": "Write `log(x)`, which is the natural logarithm.",
    "log lg": "Write `log(x)` for the natural logarithm, or `log10(x)` for base 10, as a spreadsheet's LOG is.",
    "log1p": "Write `log(1 + x)`.",
    "expm1": "Write `(exp(x) - 1)`.",
    "pow power": "Write `(a)^(b)`.",
    "ceiling": "Write `ceil(x)`.",
    "fabs": "Write `abs(x)`.",
    "pmin fmin minimum": "Write `min(a, b)`.",
    "pmax fmax maximum": "Write `max(a, b)`.",
    "arcsin": "Write `asin(x)`.",
    "arccos": "Write `acos(x)`.",
    "arctan": "Write `atan(x)`.",
    "asinh arcsinh": "Write `log(x + sqrt(x^2 + 1))`.",
    "acosh arccosh": "Write `log(x + sqrt(x^2 - 1))`.",
    "atanh arctanh": "Write `(log((1 + x)/(1 - x))/2)`.",
    "if iif where if_else if_then_else": "Write `ifelse(condition, then, otherwise)`.",
    "heaviside unitstep": "Write `step(x)`, which is 1 from 0 on, else 0.",
    "step": "`step(x)` is 1 from x = 0 on, else 0. For a rise at some time, write `height*step(t - time)`.",
    "sign sgn": "Write `((x > 0) - (x < 0))`.",
    "round": "`floor(x + 0.5)` is the nearest whole number; it rounds a half up.",
    "trunc fix": "Write `ifelse(x < 0, ceil(x), floor(x))`.",
    "fmod rem": "Write `(a - b*ifelse(a/b < 0, ceil(a/b), floor(a/b)))`; or `mod(a, b)`, if neither is negative.",
    "plogis expit logistic sigmoid": "For the standard logistic function, write `(1/(1 + exp(-(x))))`.",
    "qlogis logit": "Write `log(p/(1 - p))`.",
    "approx approxfun interp interp1d lookup interpolate": "Give the points as a time table, under `tables`.",
}
_WORDS = {
    "and": "Multiply conditions: `(a < b)*(c < d)` is 1 where both hold.",
    "or": "`max(a < b, c < d)` is 1 where either holds.",
    "not": "`1 - (a < b)` is 1 where the condition fails.",
    "if": "Write `ifelse(condition, then, otherwise)`. In a sum, multiply by the condition, in brackets.",
    "else": "Write `ifelse(condition, then, otherwise)`.",
    "for": "Write `sum(x[a] for a in age)`, where `age` is under `sets`.",
    "mod": "Write `mod(a, b)`.",
}
_DELAYS = ("delay", "lag", "lagvalue", "delay_fixed", "past")


class Known(NamedTuple):
    """The canonical names of a model. Only `tables`, which may be called, changes how a text is read."""

    names: Container[str]
    tables: Container[str]
    arrays: Container[str]


def check_signs(text: str, tokens: Sequence[Token], known: Known) -> None:
    """Refuse a call of what is no function, and a product without its `*`."""
    gaps = []
    for place, (left, right) in enumerate(pairwise(tokens)):
        ends_value = left.kind in ("number", "name", "index") or left.text in BRACKETS.values()
        if not ends_value or not (right.kind in ("number", "name") or right.text in BRACKETS):
            continue
        owner = tokens[place - 1] if left.kind == "index" else left
        name, is_call = canonical(owner.text), right.text == "("
        if name in FUNCTION_NAMES or (is_call and (name in known.tables or (name in ARGUMENTS and owner is left))):
            continue
        if owner.kind == "name" and right.text in BRACKETS:
            written = text[owner.start : right.start].strip()
            _check_call(written, name, known, [token.text for token in tokens[place + 1 : place + 4]])
        if left.kind == right.kind == "number":
            raise refusal(f"{quoted(text)} has two numbers in a row.", "Join them, or put a sign between.")
        if words := [word for word in (left.text, right.text) if word in _WORDS and word not in known.names]:
            raise refusal(f"{quoted(words[0])} has no meaning here, in {quoted(text)}.", _WORDS[words[0]])
        gaps.append(right.start)
    if gaps:
        pieces = [text[start:end].rstrip() for start, end in zip([0, *gaps], [*gaps, None], strict=True)]
        fix = f"Write {quoted('*'.join(pieces), 400)}."
        if any(sign in piece for piece in pieces[:-1] for sign in "/^"):
            fix = f"{fix} A product that is a denominator or a power needs brackets too: `a/b*c` is `(a/b)*c`."
        raise refusal(f"A `*` is missing in {quoted(text)}.", fix)


def _check_call(name: str, bare: str, known: Known, following: list[str]) -> None:
    opening, *words = following
    if bare not in known.names:
        if name.lower() in _DELAYS:
            raise delay(f"{name}(...)", "X")
        raise refusal(f"Unknown function {quoted(name)}.", _function_advice(name.lower()))
    if words in (["t", "-"], ["t", "+"]):
        raise delay(f"{name}(t {words[1]} ...)", name)
    if bare in known.arrays and (opening == "[" or words[1:] == [","] or "[" not in name):
        fix = f"Write its indices in one pair of square brackets: `{bare}[a, b]`. If a product is meant, write its `*`."
        raise refusal(f"{quoted(name)} is followed by `{opening}`.", fix)
    if words[1:] and words[1] in BRACKETS.values() and words[0][0].isalnum():
        raise refusal(
            f"`{name}({words[0]})` reads as a function call, but only a time table takes an argument.",
            f"Write `{name}` alone for its present value, or `{name}*{words[0]}` if a product is meant.",
        )


def delay(written: str, name: str) -> TbuaError:
    return refusal(
        f"{quoted(written)} reads as a value at another time, and delays are not supported.",
        f"A chain of n stages delays by w on average, and more sharply as n grows. For n = 3: "
        f"`dD1/dt: 3*({name} - D1)/w`, `dD2/dt: 3*(D1 - D2)/w`, `dD3/dt: 3*(D2 - D3)/w`; then read `D3`. "
        "If a product is meant, write its `*`.",
    )


def _function_advice(name: str) -> str:
    for spellings, advice in _EQUIVALENTS.items():
        if name in spellings.split():
            return advice
    if name in ARGUMENTS:
        return f"Write `{name}({ARGUMENTS[name]})`, in lower case and with round brackets."
    return f"The functions are {listed(ARGUMENTS, 30)}. A time table goes under `tables`, and a product needs its `*`."


def name_advice(name: str, known: Collection[str]) -> str:
    """Return the fix for an unknown name."""
    if name in _NAMES:
        return _NAMES[name]
    if name in ARGUMENTS:
        return f"For the function, write `{name}({ARGUMENTS[name]})`. Or define it under `parameters` or `where`."
    guesses = [closest(name, list(known)), "*".join(_split(name[: limits.NAME_LENGTH], known))]
    if any(guesses):
        # The guess may be another parameter altogether, and taking it would give a valid but wrong model.
        meant = " or ".join(quoted(guess) for guess in guesses if guess)
        return f"Did you mean {meant}? If not, define it under `parameters` or `where`."
    return f"Define it under `parameters` or `where`, or use one of: {listed(known)}."


def _split(name: str, known: Collection[str]) -> list[str]:
    """Return the known names that spell `name` when run together, as βSI does; an empty list if none do."""
    splits: dict[int, list[str]] = {0: []}
    for end in range(1, len(name) + 1):
        start = next((start for start in splits if name[start:end] in known), None)
        if start is not None:
            splits[end] = [*splits[start], name[start:end]]
    return splits.get(len(name), [])
