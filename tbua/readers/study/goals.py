"""A study's `goals`: conditions on a model's outcomes."""

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field, model_validator

from tbua import limits
from tbua.expressions.functions import symbol
from tbua.expressions.names import canonical, check_file_name, spellings
from tbua.expressions.parser import names_in, parse_expression
from tbua.model.decisions import Combination, Comparison, Condition, Goal
from tbua.model.model import Model
from tbua.problems import Problems, quoted, refusal
from tbua.readers.fields import Entry, Number, Text, Time, reader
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
    entries: Mapping[str, GoalEntry], model: Model, duration: float, section: Document, problems: Problems
) -> tuple[Goal, ...]:
    if len(entries) > limits.STUDY_ENTRIES:
        raise refusal(f"`goals` is over the limit of {limits.STUDY_ENTRIES:,} entries.", "Use fewer.", section.locate())
    goals: dict[str, Goal] = {}
    for name, entry in entries.items():
        with problems.gathered(section.locate(name)):
            check_file_name(name, "goal", goals)
            _check_timing(entry, model, duration)
            if len(entry.condition) > _LONGEST:
                raise refusal(f"The goal is over the limit of {_LONGEST:,} characters.", "Name its parts as outcomes.")
            condition = _condition(entry.condition, model, depth=0)
            goals[name] = Goal(name, entry.condition, condition, entry.label, entry.start, entry.ramp)
    return tuple(goals.values())


def _check_timing(entry: GoalEntry, model: Model, duration: float) -> None:
    if not model.compartments and (entry.start is not None or entry.ramp):
        raise refusal("A model without equations has no time.", "Remove `start` and `ramp`.")
    first, last = model.start, model.start + duration
    if entry.start is not None and duration and not first <= entry.start < last:
        cause = f"The goal's `start`, {entry.start:g}, is outside the run, which goes from {first:g} to {last:g}."
        raise refusal(cause, "Give the time at which a lever would start to move.")


def _condition(text: str, model: Model, depth: int) -> Condition:
    if depth > 20:
        raise refusal("The goal's brackets are nested too deeply.", "Simplify it.")
    for word in ("or", "and"):
        parts = _split(text, rf"\b{word}\b")[::2]
        if len(parts) > 1:
            combined = tuple(_condition(part, model, depth + 1) for part in parts)
            return Combination("any" if word == "or" else "all", combined)
    pieces = _split(text, "|".join(_SIGNS) + "|[=!]?=")
    if len(pieces) > 1:
        chain = tuple(_comparisons(pieces, model))
        return chain[0] if len(chain) == 1 else Combination("all", chain)
    text = text.strip()
    if text.startswith("(") and text.endswith(")") and 0 not in _depths(text)[:-1]:
        return _condition(text[1:-1], model, depth + 1)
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


def _comparisons(pieces: list[str], model: Model) -> Iterator[Comparison]:
    # A goal is about control, so it reads R0 as the levers leave it.
    numbers = [*model.reproduction_numbers, model.final_r0_name] if model.infected else []
    outcomes, judged = [*numbers, *model.outcomes], dict.fromkeys(map(symbol, numbers), symbol(model.control_number))
    others = spellings([*model.parameters, *model.compartments]).keys() - spellings(outcomes).keys()
    for piece in pieces[::2]:
        if not piece.strip():
            raise refusal("A comparison lacks one of its sides.", _EXAMPLE)
        if stray := next((name for name in names_in(piece) if canonical(name) in others), None):
            fix = "Give the model an outcome for it, under `outcomes`, and name that."
            raise refusal(f"A goal reads outcomes, and {quoted(stray)} is a parameter or a compartment.", fix)
    sides = [parse_expression(piece.strip(), outcomes).xreplace(judged) for piece in pieces[::2]]
    for (left, right), written in zip(pairwise(sides), pieces[1::2], strict=True):
        if written not in _SIGNS:
            raise refusal(f"A goal cannot use {quoted(written)}: a computed outcome is seldom exact.", _EXAMPLE)
        if {str(name) for name in left.free_symbols | right.free_symbols} - {*outcomes}:
            raise refusal("A goal cannot read `t`.", "Give the model an outcome with `at`, and name that.")
        if not left.free_symbols | right.free_symbols:
            raise refusal("The comparison reads no outcome.", _EXAMPLE)
        sign = _SIGNS[written]
        lower, upper = (left, right) if "<" in sign else (right, left)
        bound = right if left.free_symbols else left
        yield Comparison(lower, upper, strict="=" not in sign, is_minimum=bound is lower)
