"""An entry's `bifurcation`: the parameters to follow the equilibria along, each with its span and what to show."""

import math
from typing import Annotated, Any

from pydantic import Field

from tbua.model.model import Model
from tbua.model.scope import Scope
from tbua.model.study import Continuation
from tbua.problems import Problems, quoted, refusal
from tbua.readers.fields import Entry, Interval, Text, as_list, reader
from tbua.readers.yaml.document import Document


class DiagramEntry(Entry):
    range: Interval | None = Field(None, description="The span of the parameter. By default it holds R0 = 1.")
    show: Text | None = Field(None, description="An expression to draw. The default is the sum of the infectious.")


def _read_diagrams(value: Any) -> Any:
    """Return the diagrams by parameter. A list of names gives each the defaults."""
    names = as_list(value)
    if not isinstance(names, list):
        return names
    seen = set()
    for name in names:
        if not isinstance(name, str):
            raise refusal("A list under `bifurcation` holds names alone.", "Write `{beta: {range: [6, 10], show: I}}`.")
        if name in seen:
            raise refusal(f"{quoted(name)} is listed twice.", "Remove or replace one.")
        seen.add(name)
    return dict.fromkeys(names)


Diagrams = Annotated[
    dict[str, DiagramEntry | None], reader(_read_diagrams, dict[str, DiagramEntry | None] | list[str] | str)
]


def read_continuations(
    entries: dict[str, DiagramEntry | None], model: Model, section: Document, problems: Problems
) -> tuple[Continuation, ...]:
    scope, found = Scope.of(model), dict[str, Continuation]()
    for index, (key, entry) in enumerate(entries.items()):
        place = section.child(key if isinstance(section.data, dict) else index)
        span, show, quantity = entry.range if entry else None, entry.show if entry else None, None
        if show:
            with problems.gathered(place.locate("show")):
                quantity = scope.as_written(show)
        with problems.gathered(place.locate()):
            for name in scope.elements(key, model.parameters, "parameter"):
                if name in found:
                    raise refusal(f"{quoted(name)} is listed twice.", "Remove or replace one.")
                with problems.gathered(place.locate("range")):
                    _check_span(name, span, model)
                found[name] = Continuation(name, span, show or "", quantity)
    return tuple(found.values())


def _check_span(name: str, span: tuple[float, float] | None, model: Model) -> None:
    if span is None:
        return
    if not 0 < span[1] - span[0] < math.inf:
        raise refusal(f"The range of {quoted(name)} is no finite span.", "Give two different numbers, as in `[6, 10]`.")
    low, high = model.parameters[name].valid
    if span[0] < low or span[1] > high:
        raise refusal(f"The range of {quoted(name)} leaves its valid values.", f"Keep it from {low:g} to {high:g}.")
