"""A study's `goals`: conditions on a model's outcomes."""

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field, model_validator

from tbua import limits
from tbua.expressions.names import check_file_name
from tbua.model.decisions import Combination, Comparison, Condition, Economics, Goal
from tbua.model.model import Model
from tbua.problems import Problems, quoted, refusal
from tbua.readers.fields import Entry, Number, Text, Time, reader
from tbua.readers.study.quantities import QuantityReader
from tbua.readers.yaml.document import Document

_EXAMPLE = "Compare outcomes with <, <=, > or >=, as in `cases_2035 <= 0.1*cases_2015`; join with `and` and `or`."
_SIGNS = {"<=": "<=", "≤": "<=", ">=": ">=", "≥": ">=", "<": "<", ">": ">"}
_LONGEST = 2_000


class GoalEntry(Entry):
    condition: Text = Field(description="Comparisons of outcomes, joined by `and` and `or`.")
    label: Text = Field("", description="The goal in words, for the report.")
    start: Number | None = Field(None, description="When a lever starts to move. Default: with the first scenario.")
    ramp: Time = Field(0.0, description="How long a lever takes to reach its new value.")

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, data: Any) -> Any:
        return {"condition": data} if isinstance(data, str) else data


Goals = dict[str, Annotated[GoalEntry, reader(lambda value: value, GoalEntry | str)]]


def read_goals(
    entries: Mapping[str, GoalEntry],
    model: Model,
    duration: float,
    economics: Economics | None,
    section: Document,
    problems: Problems,
) -> tuple[Goal, ...]:
    if len(entries) > limits.STUDY_ENTRIES:
        raise refusal(f"`goals` is over the limit of {limits.STUDY_ENTRIES:,} entries.", "Use fewer.", section.locate())
    goals: dict[str, Goal] = {}
    sides = QuantityReader(model, economics, "A goal")
    for name, entry in entries.items():
        with problems.gathered(section.locate(name)):
            check_file_name(name, "goal", goals)
            check_timing("goal", entry.start, entry.ramp, model, duration)
            if len(entry.condition) > _LONGEST:
                raise refusal(f"The goal is over the limit of {_LONGEST:,} characters.", "Name its parts as outcomes.")
            condition = _condition(entry.condition, sides, depth=0)
            goals[name] = Goal(name, entry.condition, condition, entry.label, entry.start, entry.ramp)
    return tuple(goals.values())


def check_timing(owner: str, start: float | None, ramp: float, model: Model, duration: float) -> None:
    """Refuse a time at which a goal's or a problem's levers cannot start to move."""
    if not model.compartments and (start is not None or ramp):
        raise refusal("A model without equations has no time.", "Remove `start` and `ramp`.")
    first, last = model.start, model.start + duration
    if start is not None and duration and not first <= start < last:
        cause = f"The {owner}'s `start`, {start:g}, is outside the run, which goes from {first:g} to {last:g}."
        raise refusal(cause, "Give the time at which a lever would start to move.")


def _condition(text: str, sides: QuantityReader, depth: int) -> Condition:
    if depth > 20:
        raise refusal("The goal's brackets are nested too deeply.", "Simplify it.")
    for word in ("or", "and"):
        parts = _split(text, rf"\b{word}\b")[::2]
        if len(parts) > 1:
            combined = tuple(_condition(part, sides, depth + 1) for part in parts)
            return Combination("any" if word == "or" else "all", combined)
    pieces = _split(text, "|".join(_SIGNS) + "|[=!]?=")
    if len(pieces) > 1:
        chain = tuple(_comparisons(pieces, sides))
        return chain[0] if len(chain) == 1 else Combination("all", chain)
    text = text.strip()
    if text.startswith("(") and text.endswith(")") and 0 not in _depths(text)[:-1]:
        return _condition(text[1:-1], sides, depth + 1)
    raise refusal(f"{quoted(text)} is not a condition." if text else "A condition is missing.", _EXAMPLE)


def _depths(text: str) -> list[int]:
    """Return the number of open brackets after each character."""
    depths = [0]
    for character in text:
        depths.append(depths[-1] + (character in "([") - (character in ")]"))
    return depths[1:]


def _split(text: str, separator: str) -> list[str]:
    """Return the pieces with the separators between them, leaving alone what is inside brackets."""
    depths, pieces, position = _depths(text), [], 0
    for found in re.finditer(separator, text):
        if depths[found.start()] == 0:
            pieces += [text[position : found.start()], found[0]]
            position = found.end()
    return [*pieces, text[position:]]


def _comparisons(pieces: list[str], quantities: QuantityReader) -> Iterator[Comparison]:
    if not all(piece.strip() for piece in pieces[::2]):
        raise refusal("A comparison lacks one of its sides.", _EXAMPLE)
    sides = list(map(quantities.expression, pieces[::2]))
    for (left, right), written in zip(pairwise(sides), pieces[1::2], strict=True):
        if written not in _SIGNS:
            raise refusal(f"A goal cannot use {quoted(written)}: a computed outcome is seldom exact.", _EXAMPLE)
        if not left.free_symbols | right.free_symbols:
            raise refusal("The comparison reads no outcome.", _EXAMPLE)
        sign = _SIGNS[written]
        lower, upper = (left, right) if "<" in sign else (right, left)
        bound = right if left.free_symbols else left
        yield Comparison(lower, upper, strict="=" not in sign, is_minimum=bound is lower)
