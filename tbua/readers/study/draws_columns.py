"""Which parameter each column of a table of draws holds, as Stan, R, JAGS, PyMC and ArviZ name them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from tbua.expressions.names import canonical, spellings
from tbua.model.model import Model
from tbua.problems import quoted, refusal

# ArviZ's frame of several groups has tuples for names: ('posterior', 'sigma[0]', 0).
_ARVIZ_TUPLE = re.compile(r"\('posterior',\s*'([^']*)'.*\)")
_ELEMENT = re.compile(r"(?P<bare>.+?)(?:\[(?P<bracketed>.+)\]|\.(?P<dotted>.+?)\.?|__(?P<underscored>[0-9_]+))")


@dataclass
class Matches:
    parameters: dict[str, int] = field(default_factory=dict)  # each parameter's column
    by_position: list[str] = field(default_factory=list)  # for each array that is read so, an example in words


def match_columns(model: Model, columns: Sequence[str]) -> Matches:
    scalars = spellings(name for name in model.parameters if "[" not in name)
    arrays = spellings(name for name, array in model.arrays.items() if array.kind == "parameter")
    found: list[tuple[str, int]] = []
    indexed: dict[str, dict[int, list[str]]] = {}
    counted_by_stan: set[str] = set()
    for column, written in enumerate(columns):
        name = canonical(inner[1] if (inner := _ARVIZ_TUPLE.fullmatch(written)) else written)
        element = _ELEMENT.fullmatch(name)
        if name in scalars:
            found.append((scalars[name], column))
        elif name in arrays:
            fix = f"Give a column for each element, such as {quoted(model.arrays[arrays[name]].elements[0])}."
            raise refusal(f"The column {quoted(written)} names a parameter that has indices.", fix)
        elif element and element["bare"] in arrays:
            bare, separator = (
                arrays[element["bare"]],
                "," if element["bracketed"] else "." if element["dotted"] else "_",
            )
            words = (element["bracketed"] or element["dotted"] or element["underscored"]).split(separator)
            indexed.setdefault(bare, {})[column] = [word.strip(" '\"") for word in words if word]
            counted_by_stan |= set() if element["bracketed"] else {bare}
    matches = Matches()
    for bare, words in indexed.items():
        elements = _elements(model, bare, words, columns, prefers_positions=bare in counted_by_stan)
        found += [(name, column) for column, name in elements.items()]
        if renamed := [c for c, name in elements.items() if name != f"{bare}[{','.join(words[c])}]"]:
            matches.by_position.append(f"{quoted(columns[renamed[0]])} as {quoted(elements[renamed[0]])}")
    for name, column in found:
        if name in matches.parameters:
            both = " and ".join(quoted(columns[c]) for c in (matches.parameters[name], column))
            raise refusal(f"The columns {both} both hold {quoted(name)}.", "Remove one of them.")
        matches.parameters[name] = column
    return matches


def _elements(
    model: Model, bare: str, words: dict[int, list[str]], columns: Sequence[str], *, prefers_positions: bool
) -> dict[int, str]:
    """Each index is an element's name, or else its position: from 0 if any column has a 0 there, or else from 1."""
    sets = model.arrays[bare].sets
    for column, own in words.items():
        if len(own) != len(sets):
            cause = f"The column {quoted(columns[column])} has {len(own)} indices, and {quoted(bare)} has {len(sets)}."
            raise refusal(cause, f"Name it as in {quoted(model.arrays[bare].elements[0])}.")
    labels: list[list[str]] = []
    for axis, set_name in enumerate(sets):
        used, elements = [own[axis] for own in words.values()], model.sets[set_name]
        by_name = spellings(elements)
        by_position = {str(place): x for place, x in enumerate(elements, start=0 if "0" in used else 1)}
        readings = (by_position, by_name) if prefers_positions else (by_name, by_position)
        reading = next((x for x in readings if all(word in x for word in used)), None)
        if reading is None:
            odd = next((c for c, own in words.items() if own[axis] not in by_name | by_position), next(iter(words)))
            cause = f"The column {quoted(columns[odd])} names no element of {quoted(set_name)} as the others do."
            raise refusal(cause, f"Use its elements' names throughout, or their positions from 1 to {len(elements)}.")
        labels.append([reading[word] for word in used])
    return {column: f"{bare}[{','.join(own)}]" for column, *own in zip(words, *labels, strict=True)}
