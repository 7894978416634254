"""The kinds of value that files hold, as pydantic types that read them from text."""

import math
import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from tbua.errors import TbuaError
from tbua.expressions.parser import parse_number
from tbua.expressions.tokens import NUMBER, plain_signs
from tbua.problems import problems_of, quoted, refusal

FORMAT = 1
_INFINITY = re.compile(r"([-+]?)(\.?inf(inity)?|∞)", re.IGNORECASE)


class Entry(BaseModel):
    """A mapping with fixed keys. One that is left empty counts as left out."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _without_empty_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {key: value for key, value in data.items() if value is not None or key not in cls.model_fields}


def reader(read: Callable[[Any], Any], accepts: Any) -> BeforeValidator:
    """Return a validator from a function that raises TbuaError. `accepts` is what the JSON Schema allows."""

    def validate(value: Any) -> Any:
        try:
            return read(value)
        except TbuaError as error:
            problem = problems_of(error)[0]
            raise PydanticCustomError("refused", "{cause}", {"cause": problem.cause, "fix": problem.fix}) from None

    return BeforeValidator(validate, json_schema_input_type=accepts)


def read_number(value: Any) -> float:
    if value is None or isinstance(value, list | dict):
        raise refusal("One number is needed here.", "Write a number such as 0.5, 5e-5 or 1/70.")
    return parse_number(value)


def read_whole(value: Any, least: float = -math.inf, most: float = math.inf) -> int:
    # A float would round a long seed.
    number = int(value) if re.fullmatch("[0-9]{1,40}", str(value)) else read_number(value)
    if number != int(number):
        raise refusal(f"{quoted(value)} is not a whole number.", "Write one, with no thousands separator.")
    if not least <= number <= most:
        raise refusal(f"{quoted(value)} is outside the limits.", f"Give a whole number from {least:,} to {most:,}.")
    return int(number)


def read_bound(value: Any) -> float:
    if infinity := _INFINITY.fullmatch(plain_signs(str(value))):
        return -math.inf if infinity[1] == "-" else math.inf
    return read_number(value)


def split_interval(text: str) -> list[str] | None:
    """Return the two ends in `0.1–0.5`, `0.1 to 0.5`, `0.1..0.5`, `(0, 1)` or `[0; 1]`; None for other text."""
    text = plain_signs(text.replace("—", "-").replace("…", ".."))
    if len(text) > 200:
        return None
    is_bracketed = bool(re.fullmatch(r"[(\[\]].*[)\[\]]", text))
    inside = text[1:-1].strip() if is_bracketed else text
    # A dash parts the ends only after a finished number: not in 1e-5 or 10^-5.
    separators = [";", r"\bto\b|\.\.\.?|~", r",\s", r"(?<=[0-9%)⁰¹²³⁴⁵⁶⁷⁸⁹])\s*-"]
    # Without brackets, 0,5 is one number.
    for separator in [*separators, ","] if is_bracketed else separators:
        ends = [end.strip() for end in re.split(separator, inside)]
        if len(ends) == 2 and all(end and end.count("(") == end.count(")") for end in ends):
            return ends
    return None


def read_interval(value: Any) -> tuple[float, float]:
    ends = split_interval(value) if isinstance(value, str) else value
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise refusal(f"{quoted(value)} is not two bounds.", "Write `[low, high]`, with decimal points in the numbers.")
    if any(re.fullmatch(rf"[-+]\s*{NUMBER}\s*%", plain_signs(str(end))) for end in ends):
        raise refusal(
            "Bounds in signed percent are ambiguous.", "Write `25%` for value ± 25%, or the bounds themselves."
        )
    low, high = map(read_bound, ends)
    if low > high:
        raise refusal(f"The bounds are reversed: {low:g} is above {high:g}.", f"Write `[{high:g}, {low:g}]`.")
    return low, high


def whole_number(least: int, most: int) -> BeforeValidator:
    return reader(lambda value: read_whole(value, least, most), Annotated[int, Field(ge=least, le=most)] | str)


def _read_time(value: Any) -> float:
    if (number := read_number(value)) < 0:
        raise refusal(f"{quoted(value)} is negative.", "Give 0 or more.")
    return number


def read_positive(value: Any) -> float:
    if (number := read_number(value)) <= 0:
        raise refusal(f"{quoted(value)} is not above 0.", "Give a positive number.")
    return number


def _read_format(value: Any) -> int:
    if read_whole(value) != FORMAT:
        raise refusal(f"This tbua reads format {FORMAT}, not {quoted(value)}.", "Upgrade tbua, or write `format: 1`.")
    return FORMAT


def one_line(text: str) -> str:
    """Return a label without line breaks, colour codes or control characters, which break workbooks and LaTeX."""
    return " ".join(re.sub(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "", text).split())


def as_list(value: Any) -> Any:
    """Return the list that a text such as `I` or `E, I[adult, ds]` stands for; anything else as it is."""
    if not isinstance(value, str):
        return value
    parts: list[list[str]] = []
    depth = 0
    for piece in value.split(","):
        if depth <= 0:
            parts.append([])
        parts[-1].append(piece)
        depth += sum(map(piece.count, "([")) - sum(map(piece.count, ")]"))
    return [",".join(pieces).strip() for pieces in parts]


Number = Annotated[float, reader(read_number, float | str)]
Positive = Annotated[float, reader(read_positive, float | str)]
Time = Annotated[float, reader(_read_time, float | str)]
Whole = Annotated[int, reader(read_whole, int | str)]
Interval = Annotated[tuple[float, float], reader(read_interval, tuple[float | str, float | str] | str)]
Format = Annotated[int, reader(_read_format, int)]
Expression = Annotated[str, reader(lambda value: value, str | float)]
Text = Annotated[Expression, AfterValidator(one_line)]
Names = Annotated[list[str], reader(as_list, list[str] | str)]
