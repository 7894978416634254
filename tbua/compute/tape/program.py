"""A tape run on many draws: its arithmetic by the player, and functions such as exp by NumPy, in stages."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tbua.compute.tape.instructions import Instructions, Loop, is_playable
from tbua.compute.tape.player import LANES
from tbua.compute.tape.tape import Node, Operation, Tape

_MOST_VALUES = 2**18  # in and out of the player at once


class Program:
    """The values of some nodes. No draw's result depends on the other draws."""

    def __init__(self, tape: Tape, outputs: Sequence[Node], loop: Loop | None = None) -> None:
        if loop:
            variables = {x: (tape.positive(a), tape.positive(b)) for x, (a, b) in loop.variables.items()}
            loop = Loop(variables, tape.positive(loop.going), loop.most_passes)
        self._inputs: dict[Node, str] = {}
        calls: dict[int, dict[Operation, list[Node]]] = defaultdict(lambda: defaultdict(list))  # by stage
        depths: dict[Node, int] = {}  # of the nodes that wait for a function
        known: set[Node] = set()
        for node in tape.needed_for([*outputs, *(loop.nodes if loop else ())]):
            operation, *operands = tape.steps[node]
            if type(operation) is str and not (loop and node in loop.variables):
                self._inputs[node] = operation
            elif operands:
                depth = max([depths.get(x, 0) for x in operands]) if depths else 0
                if not is_playable(operation):
                    calls[depth][operation].append(node)
                    known.add(node)
                    depth += 1
                if depth:
                    depths[node] = depth
        known.update(self._inputs)
        self._stages = [_Stage(tape, calls[depth], known) for depth in sorted(calls)]
        places = {node: place for place, node in enumerate(dict.fromkeys(map(abs, outputs)))}
        self._last = Instructions(tape, list(places), known, loop)
        self._outputs = np.array([places[abs(node)] for node in outputs], dtype=np.intp)
        self._negated = np.flatnonzero([node < 0 for node in outputs])
        self._draws = LANES * (1 + _MOST_VALUES // (LANES * (len(known) + len(places) + 1)))

    def __call__(self, values: Mapping[str, Any], draws: int) -> np.ndarray:
        """[output, draw]. Each input has one value, or one for each draw."""
        found = np.empty((len(self._outputs), draws))
        inputs = {node: values[name] for node, name in self._inputs.items()}
        for first in range(0, draws, self._draws):
            part, count = slice(first, first + self._draws), min(self._draws, draws - first)
            known = {node: x[part] if count < draws == np.size(x) else x for node, x in inputs.items()}
            for stage in self._stages:
                stage.add_to(known, count)
            found[:, part] = _played(self._last, known, count)[self._outputs]
        found[self._negated] *= -1
        return found


class _Stage:
    """Functions that do not wait for each other. Those of one kind share a NumPy call."""

    def __init__(self, tape: Tape, calls: Mapping[Operation, Sequence[Node]], known: set[Node]) -> None:
        places: dict[Node, int] = {}
        self._calls = []
        for operation, nodes in calls.items():
            rows = [[places.setdefault(x, len(places)) for x in tape.steps[node][1:]] for node in nodes]
            self._calls.append((operation, nodes, np.array(rows).T))
        self._arguments = Instructions(tape, list(places), known)

    def add_to(self, known: dict[Node, Any], draws: int) -> None:
        arguments = _played(self._arguments, known, draws)
        with np.errstate(all="ignore"):
            for operation, nodes, columns in self._calls:
                known.update(zip(nodes, operation(*(arguments[rows] for rows in columns)), strict=True))


def _played(instructions: Instructions, known: Mapping[Node, Any], draws: int) -> np.ndarray:
    given = np.empty((len(instructions.reads), -(-draws // LANES) * LANES))
    for row, node in zip(given[:, :draws], instructions.reads, strict=True):
        row[:] = known[node]
    # Spare lanes repeat a draw, so that they prolong no loop.
    given[:, draws:] = given[:, :1]
    return instructions(given)[:, :draws]
