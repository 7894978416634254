"""The values of a graph's nodes in many draws. They are played from tapes, so nothing is compiled for a graph."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tbua.compute.graph import Node, ancestors, where
from tbua.compute.program import Program, Routines
from tbua.compute.simplifying import SimplifyingGraph
from tbua.compute.slots import FIRST_FREE
from tbua.expressions.numeric import Values


@dataclass(frozen=True)
class Loop:
    """An iteration that goes on in a draw while `going` is positive there. The outputs are those of its last pass."""

    variables: Mapping[Node, tuple[Node, Node]]  # for each input that changes, its first value and its next
    going: Node
    most_passes: int


class GraphEvaluator:
    """Computes the `outputs` from the graph's named inputs. No draw's result depends on the other draws."""

    def __init__(self, graph: SimplifyingGraph, outputs: Sequence[Node], loop: Loop | None = None) -> None:
        # LLVM is slow to import, and checking a small model seldom needs it.
        from tbua.compute.llvm.batches import BatchPlayer

        memory = Routines(graph, FIRST_FREE + len(graph.inputs))
        places = range(memory.take(len(outputs) + 1), memory.slot_count)  # the last is for `going`
        once, repeated = Program(dict(zip(places, outputs, strict=False))), Program({})
        if loop:
            once, repeated = _split(Program(once.stores | {places[-1]: loop.going}), loop, memory)
        names = graph.inputs_of([*once.roots(), *repeated.roots()])
        self._names = [x for x in sorted(names) if not (loop and graph.inputs[x] in loop.variables)]
        inputs = [int(graph.inputs[name].literal) for name in self._names]
        self._player = BatchPlayer(once, repeated, loop.most_passes if loop else 0, inputs, places[:-1], memory)

    def __call__(self, values: Values, draws: int) -> np.ndarray:
        """Return [output, draw]. Each input has one value, or one for each draw."""
        return self._player([values[name] for name in self._names], draws)


def _split(body: Program, loop: Loop, memory: Routines) -> tuple[Program, Program]:
    """Return what a loop computes once, before its first pass, and what it repeats."""
    goes_on = loop.going > 0
    body.stores |= {int(x.literal): where(goes_on, following, x) for x, (_, following) in loop.variables.items()}
    changing, read = set(loop.variables), body.roots()
    for node in ancestors(read):
        if not changing.isdisjoint(node.args):
            changing.add(node)
            read += node.args
    body.ready = {node: memory.take(1) for node in dict.fromkeys(read) if node.args and node not in changing}
    firsts = {int(x.literal): first for x, (first, _) in loop.variables.items()}
    return Program({slot: node for node, slot in body.ready.items()} | firsts), body
