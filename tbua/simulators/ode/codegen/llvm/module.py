"""A kernel's programs as one LLVM module, each in the form that suits it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tbua.simulators.ode import slots
from tbua.simulators.ode.codegen.arithmetic.graph import MASK_OPERATIONS, SHARED, Node, ancestors
from tbua.simulators.ode.codegen.arithmetic.program import Program, Routines
from tbua.simulators.ode.codegen.llvm.arrays import ArrayFunction
from tbua.simulators.ode.codegen.llvm.dense_lu import dense_functions
from tbua.simulators.ode.codegen.llvm.instructions import DECLARATIONS, TABLE_FUNCTIONS, Code, define
from tbua.simulators.ode.codegen.llvm.straight import StraightFunction
from tbua.simulators.ode.codegen.llvm.tapes import Tapes

_LONGEST_COMPILED = 6000  # operands; a longer program becomes a tape


@dataclass(frozen=True)
class Module:
    """Each function is `void name(double *slots, double *results)`: it loads from one and stores to the other.

    `setup` must run once in each workspace, after the shared inputs, the numbers and the addresses are in place.
    """

    text: str
    slot_count: int
    numbers: dict[int, float]  # by slot
    tapes: dict[int, np.ndarray]  # by the slot that holds the address


def emit(programs: Mapping[str, Program], memory: Routines) -> Module:
    needed = {name: ancestors(program.roots(), stop=program.ready.__contains__) for name, program in programs.items()}
    reads_tables = any(node.op in ("fetch", "locate") for nodes in needed.values() for node in nodes)
    looped = [name for name, nodes in needed.items() if any(node.length or node.op == "call" for node in nodes)]
    straight = [
        name
        for name, nodes in needed.items()
        if name not in looped and (programs[name].until or sum(len(node.args) for node in nodes) <= _LONGEST_COMPILED)
    ]
    taped, tapes = [name for name in programs if name not in (*looped, *straight)], Tapes(memory)
    texts = [ArrayFunction(name, programs[name], memory, taped).text() for name in looped]
    texts += dense_functions(memory.dense) if memory.dense else []
    recorded = {name: tapes.record(programs[name]) for name in taped}
    cells = _cells([node for name in straight if programs[name].is_routine for node in needed[name]], tapes)
    if tapes.cells:
        recorded["setup"] = tapes.record_setup()
    else:
        texts.append(define("void @setup", []))
    places = {name: memory.take(1) for name in recorded}
    texts += [_playing(name, slot) for name, slot in places.items()]
    functions = [
        StraightFunction(name, programs[name], memory, cells if programs[name].is_routine else {}) for name in straight
    ]
    return Module(
        "\n".join([DECLARATIONS, TABLE_FUNCTIONS if reads_tables else "", *texts, *(f.text() for f in functions)]),
        memory.slot_count + max((len(function.passed) for function in functions), default=0),
        {slot: node.literal for node, slot in tapes.numbers.items()},
        {places[name]: tape for name, tape in recorded.items()},
    )


def _cells(nodes: Sequence[Node], tapes: Tapes) -> dict[Node, int]:
    """Packs the shared numbers that the nodes read. In every lane, a matrix alone would fill the fastest cache."""
    operands = dict.fromkeys(arg for node in nodes if node.pace != SHARED for arg in node.args if arg.pace == SHARED)
    shared = tuple(node for node in operands if node.op not in ("const", *MASK_OPERATIONS))
    first = tapes.packed(shared)
    return {node: first + 8 * i for i, node in enumerate(shared)}


def _playing(name: str, tape_slot: int) -> str:
    code = Code()
    player, tape = (code.read(code.address(slot), "ptr") for slot in (slots.PLAYER, tape_slot))
    return define(f"void @{name}", [*code.lines, f"call void {player}(ptr %slots, ptr %results, ptr {tape})"])
