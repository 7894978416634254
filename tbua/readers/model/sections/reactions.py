"""A flow that moves several at once, written as a reaction: `2 P -> P2`, or `S + I -> 2 I`."""

import re
from collections import Counter
from collections.abc import Sequence

from tbua.expressions.names import NAME
from tbua.model.model import Flow
from tbua.problems import quoted, refusal
from tbua.readers.model.reading import Reading

_TERM = re.compile(rf"\s*(?:([1-9]\d{{0,8}})\s*\*?\s*)?({NAME})\s*")


def is_reaction(side: str) -> bool:
    """Return whether one side of a flow has a sum of compartments, or a number before one."""
    bare = re.sub(r"\[[^\[\]]*\]", "", side).strip()
    return "+" in bare or (bare[:1].isdigit() and not bare.isdigit())


def read_reaction(name: str, sides: Sequence[str], reading: Reading) -> Flow:
    """Return the reaction as a flow from the first compartment that it lowers to the first that it raises."""
    net: Counter[str] = Counter()
    for side, sign in zip(sides, (-1, 1), strict=True):
        for term in side.split("+") if side not in ("", "0", "∅") else ():
            found = _TERM.fullmatch(term)
            elements = reading.scope.elements(found[2], reading.compartments, "compartment") if found else ()
            if not found or any("[" in element for element in elements):
                raise refusal(
                    f"In the flow {quoted(name)}, {quoted(term.strip())} is not a count of a plain compartment.",
                    "Write it as in `2 P -> P2`. With sets, add the flow to an equation: `P[age]': -pairing[age]`.",
                )
            net[next(iter(elements))] += sign * int(found[1] or 1)
    source, target = (next((x for x, step in net.items() if sign * step > 0), "") for sign in (-1, 1))
    if not (source or target):
        raise refusal(f"The flow {quoted(name)} moves nobody: its two sides are the same.", "Correct one of them.")
    also = {x: step + (x == source) - (x == target) for x, step in net.items()}
    return Flow(name, source, target, name, also=tuple((x, step) for x, step in also.items() if step))
