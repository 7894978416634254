"""The `where` of a model file, put in order together with the flows' rates, which it may read and be read by."""

from collections.abc import Mapping

import sympy as sp

from tbua.expressions.functions import symbol
from tbua.expressions.names import canonical
from tbua.expressions.parser import names_in
from tbua.model.definitions import Definitions
from tbua.model.scope import CircularError, dependency_order
from tbua.readers.model.reading import Reading


def read_definitions(
    texts: Mapping[str, str], elements: list[str], flow_rates: Mapping[str, sp.Expr], reading: Reading
) -> None:
    """Give the reading's scope its definitions."""
    scope, places = reading.scope, reading.document.places("where")
    assigned = reading.assign("where", places, dict.fromkeys(elements), "name")
    if scope.strata.sets:
        reading.require("where", places, assigned, elements, "Give every element its expression.")
    found = reading.read("where", assigned, texts, places, scope.as_written)
    named = {name: found[name] for name in elements if name in found} | dict(flow_rates)
    rank = {name: place for place, name in enumerate(named)}
    reads = {
        name: sorted(filter(rank.__contains__, scope.arithmetic.shape(x).names), key=rank.__getitem__)
        for name, x in named.items()
    }
    if reading.writes_out:
        reads = {name: _as_mentioned(own, texts.get(name, "")) for name, own in reads.items()}
    try:
        order = dependency_order(reads)
    except CircularError as error:
        locations = reading.names.locations
        place = locations.get(("where", error.first)) or locations.get(("flows", error.first))
        reading.problems.add(f"These are defined by each other: {error}.", "Break the circle.", place)
        order = []
    scope.definitions = Definitions({name: named[name] for name in order})
    if reading.writes_out:
        _write_out(order, reads, texts, reading)


def _as_mentioned(names: list[str], text: str) -> list[str]:
    mentioned = {name: place for place, name in enumerate(names_in(text))}
    return sorted(names, key=lambda name: mentioned.get(canonical(name), 0))


def _write_out(order: list[str], reads: Mapping[str, list[str]], texts: Mapping[str, str], reading: Reading) -> None:
    scope = reading.scope
    done: set[str] = set()
    for name in order:
        scope.define(name, symbol(name))
    for name in order:
        # What reads a failed definition is not written out only to pass the same limit again.
        if done.issuperset(reads[name]):
            with reading.problems.gathered(reading.names.locations["where", name]):
                written_out = scope.expanded(texts[name])
                scope.define(name, written_out)
                scope.definitions.remember(scope.definitions[name], written_out)
                done.add(name)
