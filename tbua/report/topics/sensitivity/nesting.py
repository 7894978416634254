"""The order of a ranking: whole arrays among the plain parameters, each with its elements below."""

from collections.abc import Sequence
from typing import NamedTuple

from tbua.report.rows import IndexRow
from tbua.report.view import ModelView
from tbua.report.view.indices import whole
from tbua.results.typeset import split_element


class RankingLine(NamedTuple):
    name: str  # a parameter, an array or an element
    is_nested: bool = False  # an element under its array


def ranking(view: ModelView, outcome: str, methods: Sequence[str]) -> list[RankingLine]:
    """Return the parameters with an effect, the most important first, with elements under their ranked array."""
    flat = view.parameters_in(outcome, methods)
    leading = view.parameters_in(outcome, [whole(view.ranking_method(outcome, among=methods) or "")])
    below: dict[str, list[str]] = {name: [] for name in leading}
    for name in flat:
        array = split_element(name)[0]
        if array != name and array in below:
            below[array].append(name)
        else:
            below.setdefault(name, [])
    return [
        line
        for top, elements in below.items()
        for line in (RankingLine(top), *(RankingLine(name, True) for name in elements))
    ]


def abridged(lines: Sequence[RankingLine], most: int, most_elements: int = 3) -> list[RankingLine]:
    """Shorten a ranking to `most` lines. Two thirds go to arrays and plain parameters first, the rest to elements."""
    if len(lines) <= most:
        return list(lines)
    tops = sum(not line.is_nested for line in lines)
    room = most - min(tops, 2 * most // 3)
    kept, siblings = [], 0
    for line in lines:
        siblings = siblings + 1 if line.is_nested else 0
        if not line.is_nested:
            kept.append(line)
        elif room and siblings <= most_elements:
            kept.append(line)
            room -= 1
    return kept[:most]


def index_of(view: ModelView, outcome: str, method: str, line: RankingLine) -> IndexRow | None:
    """Return a line's index. Where a method ranks whole arrays, their elements have no rank of their own."""
    with_arrays = view.indices(outcome, whole(method))
    if line.name in with_arrays:
        return with_arrays[line.name]
    row = view.indices(outcome, method).get(line.name)
    return row._replace(rank=float("nan")) if row else None
