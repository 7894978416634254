"""A distribution given by its arguments, as in `Gamma(2, 3)` or in columns of arguments, as a parameter's keys."""

import math
import re
from typing import Any

from tbua.expressions.names import closest, listed
from tbua.problems import quoted, refusal

# The first of a family's forms is the one that arguments without names are read in.
_FORMS = {
    "fixed": ["value"],
    "uniform": ["min max"],
    "loguniform": ["min max"],
    "triangular": ["min mode max", "min max"],
    "pert": ["min mode max"],
    "normal": ["mean sd", "mean variance"],
    "lognormal": ["meanlog sdlog", "mean sd"],
    "beta": ["shape1 shape2", "mean sd"],
    "gamma": ["shape rate", "shape scale", "mean sd"],
    "weibull": ["shape scale", "mean sd"],
    "gumbel": ["location scale", "mean sd"],
    "exponential": ["rate", "mean", "scale"],
    "halfcauchy": ["scale"],
}
_SHORT_NAMES = {
    "fixed": "constant const",
    "uniform": "u unif",
    "loguniform": "lu logu logunif",
    "triangular": "tri triang triangle",
    "pert": "betapert",
    "normal": "n norm gaussian",
    "lognormal": "ln logn lnorm lognorm",
    "exponential": "exp",
}
_FAMILIES = {name: family for family in _FORMS for name in (family, *_SHORT_NAMES.get(family, "").split())}
_ARGUMENT_NAMES = {"low": "min", "lower": "min", "high": "max", "upper": "max", "se": "sd", "var": "variance"}
_ARGUMENT_NAMES |= {"loc": "location", "alpha": "shape1", "beta": "shape2"}
_CALL = re.compile(r"~?\s*([A-Za-z][A-Za-z _-]{0,30}?)\s*[(\[]([^()\[\]]*[0-9][^()\[\]]*)[)\]]")

Argument = tuple[str, float]  # its name, which may be empty, and its value


def family_of(name: str) -> str | None:
    return _FAMILIES.get(re.sub(r"[\s_.-]", "", name.casefold()))


def split_call(cell: str) -> tuple[str, list[tuple[str, str]]] | None:
    """Return the name in `Gamma(2, scale = 3)`, and each argument's name and text. None for other text."""
    if not (call := _CALL.fullmatch(cell)):
        return None
    separator = next(sign for sign in (";", r",\s", ",") if re.search(sign, call[2]) or sign == ",")
    parts = [part.rpartition("=") for part in re.split(separator, call[2])]
    return call[1], [(name.strip().casefold(), text.strip()) for name, _, text in parts]


def distribution_keys(name: str, arguments: list[Argument]) -> tuple[dict[str, Any], str]:
    """Return the keys; and how the numbers were read, where authors differ in what they mean by them."""
    if (family := family_of(name)) is None:
        raise refusal(f"Unknown distribution {quoted(name)}.", _advice(name))
    named = _named(family, arguments)
    try:
        keys = {"distribution": family} | _keys(family, named)
    except (ArithmeticError, ValueError):
        cause = f"No {family} distribution has {_shown(named)}."
        raise refusal(cause, "Check the numbers, or give `mean` and `sd`.") from None
    is_guess = len(_FORMS[family]) > 1 and family != "triangular" and not any(name for name, _ in arguments)
    return keys, f"{family} with {_shown(named)}" if is_guess else ""


def _advice(name: str) -> str:
    if name[:1] == "d" and (family := family_of(name[1:])):
        forms = " or ".join(f"`{family}({form.replace(' ', '=…, ')}=…)`" for form in _FORMS[family])
        return f"R, JAGS and BUGS mean different things by its arguments. Name them: {forms}."
    meant = closest(name, _FORMS, cutoff=0.85)
    return f"Did you mean `{meant}`?" if meant else f"Use one of: {listed(_FORMS)}."


def _named(family: str, arguments: list[Argument]) -> dict[str, float]:
    given = [(_ARGUMENT_NAMES.get(name, name), value) for name, value in arguments]
    for form in map(str.split, _FORMS[family]):
        stated = {name: value for name, value in given if name}
        unnamed = [value for name, value in given if not name]
        if len(form) == len(given) == len(stated) + len(unnamed) and stated.keys() <= set(form):
            # Some programs put the mode last. Either way, it lies between the bounds.
            unnamed = sorted(unnamed) if len(unnamed) == 3 else unnamed
            return {name: stated[name] if name in stated else unnamed.pop(0) for name in form}
    forms = listed([f"({form.replace(' ', ', ')})" for form in _FORMS[family]])
    raise refusal(f"These are not the arguments of a {family} distribution.", f"Give one of: {forms}.")


def _keys(family: str, given: dict[str, float]) -> dict[str, Any]:
    if any(given[name] <= 0 for name in given.keys() & {"shape", "shape1", "shape2", "rate", "scale", "sdlog"}):
        raise ValueError
    if "min" in given:
        if given["min"] > given["max"]:
            raise ValueError
        return {"range": (given["min"], given["max"])} | ({"value": given["mode"]} if "mode" in given else {})
    if family == "exponential":
        return {"mean": 1 / given["rate"] if "rate" in given else next(iter(given.values()))}
    if family in ("fixed", "halfcauchy") or "sd" in given:
        return given
    first, second = given.values()
    mean, variance = _moments(family, first, second, by_rate="rate" in given)
    return {"mean": mean, "sd": math.sqrt(variance)}


def _moments(family: str, a: float, b: float, by_rate: bool) -> tuple[float, float]:
    match family:
        case "lognormal":
            return math.exp(a + b * b / 2), math.exp(2 * a + b * b) * math.expm1(b * b)
        case "beta":
            return a / (a + b), a * b / (a + b) ** 2 / (a + b + 1)
        case "gamma":
            return (a / b, a / b**2) if by_rate else (a * b, a * b**2)
        case "weibull":
            return b * math.gamma(1 + 1 / a), b**2 * (math.gamma(1 + 2 / a) - math.gamma(1 + 1 / a) ** 2)
        case "gumbel":
            return a + 0.5772156649015329 * b, (math.pi * b) ** 2 / 6
    return a, b


def _shown(named: dict[str, float]) -> str:
    return " and ".join(f"{name} {value:g}" for name, value in named.items())
