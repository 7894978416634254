"""Fractional derivatives and noise terms, as papers and other tools write them. tbua has neither, and says so."""

import re
from collections.abc import Container

from tbua import limits
from tbua.errors import Location, TbuaError
from tbua.expressions.names import NAME, canonical
from tbua.problems import quoted, refusal

_OPERATORS = r"(?i:caputo|riemann|liouville|atangana|fabrizio|gr[uü]nwald|fractional|frac_?d|conformable)"
_ORDER = r"(?:alpha|α|q|nu|ν|0\.\d+)"
# D^α S, ^C_0D_t^α S, d^αS/dt^α, DᵅS, D_alpha S, D(S, alpha) and S^(α); but d^2S/dt^2 is no fraction.
_DERIVATIVE = re.compile(
    rf"{_OPERATORS}|[dD∂](?:_\{{?\w\+?\}}?)?\s*(?:(?:\^|\*\*)\s*(?![({{]?\d+(?![.\d/]))|[ᵅᵃᵝᵞᵠᵛᶿ⁰])"
    rf"|D_?{_ORDER}|D\w*\s*[(\[].*{_ORDER}\s*[,)\]]|\^\s*[({{]+\\?{_ORDER}"
)
_INCREMENT = re.compile(r"d[WB](?:_?(?:\d+|t|[A-Za-z]))?(?:_t)?|W_?dot\d*|(?i:(?:white_?)?noise\d*|wiener|brownian)")
_RANDOM_CALL = re.compile(r"(?i:randn?|rnorm|runif|random(?:_?normal)?|normal|normrnd|gauss(?:ian)?)|(?:xi|ξ|W|B)_?\d*")
_FRACTIONAL_KEYS = re.compile(rf"{_OPERATORS}.*|(?:derivative_)?order|derivative")
_NOISE_KEYS = ("noise", "diffusion", "drift", "sde", "wiener", "brownian")


def check_equation_key(key: str, place: Location | None) -> None:
    """Refuse a key under `equations` that reads as a fractional derivative. It is known to be no ordinary one."""
    if _DERIVATIVE.search(key[: limits.NAME_LENGTH]):
        raise _fractional(key, place)


def check_section(key: str, place: Location | None) -> None:
    """Refuse an unknown key of a model file that asks for either."""
    if _FRACTIONAL_KEYS.fullmatch(key):
        raise _fractional(key, place)
    if key in _NOISE_KEYS:
        raise _noise(key, place=place)


def check_expression(text: str, known: Container[str]) -> None:
    """Refuse by name an expression, already found faulty, in which an unknown name stands for either."""
    for name, bracket in re.findall(rf"(?<!\w)({NAME})\s*(\(?)", text[: limits.EXPRESSION_LENGTH]):
        if name not in known:
            if bracket and re.match(_OPERATORS, name):
                raise _fractional(name)
            if _INCREMENT.fullmatch(canonical(name)) or (bracket and _RANDOM_CALL.fullmatch(canonical(name))):
                raise _noise(f"{name}(...)" if bracket else name, "a time table" if bracket else "a parameter")


def _fractional(written: str, place: Location | None = None) -> TbuaError:
    return refusal(
        f"{quoted(written)} reads as a fractional derivative, and those are not supported.",
        "Write `dS/dt` for the model of order 1. That is another model: its runs, and their indices, differ.",
        place,
    )


def _noise(written: str, instead: str = "", place: Location | None = None) -> TbuaError:
    return refusal(
        f"{quoted(written)} reads as a noise term, and stochastic differential equations are not supported.",
        "Remove it. For chance in a small population, set `stochastic: true` in the study; for an uncertain rate, give "
        f"it a range.{f' If it is {instead}, define it.' if instead else ''}",
        place,
    )
