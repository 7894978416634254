"""A kernel's programs as one LLVM module, each in the form that suits it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tbua.compute import slots
from tbua.compute.graph import MASK_OPERATIONS, SHARED, Node, ancestors
from tbua.compute.llvm.arrays import ArrayFunction
from tbua.compute.llvm.dense_lu import dense_functions
from tbua.compute.llvm.instructions import DECLARATIONS, LANES, TABLE_FUNCTIONS, Code, define
from tbua.compute.llvm.matrices import SharedMatrix, block_function, row_groups
from tbua.compute.llvm.straight import StraightFunction
from tbua.compute.llvm.tapes import Tapes
from tbua.compute.program import Program, Routines

_LONGEST_COMPILED = 6000  # operands; a longer program becomes a tape
# Of a matrix in a compiled routine; fewer are written out. AVX-512 spreads a cell over the lanes within a product.
_FEWEST_LOOPED_ROWS = 24 if LANES == 8 else 12


@dataclass(frozen=True)
class Module:
    """A kernel's LLVM text, and what its workspace must hold.

    Each function is `void name(double *slots, double *results)`: it loads from one and stores to the other.
    `setup` must run once in each workspace, after the shared inputs, the numbers and the addresses are in place.
    """

    text: str
    slot_count: int
    numbers: dict[int, float]  # by slot
    tapes: dict[int, np.ndarray]  # by the slot that holds the address


def emit(programs: Mapping[str, Program], memory: Routines) -> Module:
    needed = {name: ancestors(program.roots(), stop=program.ready.__contains__) for name, program in programs.items()}
    looped = [name for name, nodes in needed.items() if any(node.length or node.op == "call" for node in nodes)]
    straight = [name for name in programs if name not in looped and _is_short(programs[name], needed[name])]
    taped, tapes = [name for name in programs if name not in (*looped, *straight)], Tapes(memory)
    reads_tables = any(node.op in ("fetch", "locate") for nodes in needed.values() for node in nodes)

    texts = [DECLARATIONS, TABLE_FUNCTIONS if reads_tables else ""]
    texts += [ArrayFunction(name, programs[name], memory, taped).text() for name in looped]
    texts += dense_functions(memory.dense) if memory.dense else []
    recorded = {name: tapes.record(programs[name]) for name in taped}
    packed = {name: _packed(needed[name] if programs[name].is_routine else (), tapes) for name in straight}
    blocks = {block.pairs for _, matrices in packed.values() for matrix in matrices for block in matrix.blocks}
    texts += map(block_function, sorted(blocks))
    if tapes.cells:
        recorded["setup"] = tapes.record_setup()
    else:
        texts.append(define("void @setup", []))
    places = {name: memory.take(1) for name in recorded}
    texts += [_playing(name, slot) for name, slot in places.items()]
    functions = [StraightFunction(name, programs[name], memory, *packed[name]) for name in straight]
    return Module(
        "\n".join([*texts, *(function.text() for function in functions)]),
        memory.slot_count + max((len(function.passed) for function in functions), default=0),
        {slot: node.literal for node, slot in tapes.numbers.items()},
        {places[name]: tape for name, tape in recorded.items()},
    )


def _looped_rows(nodes: Sequence[Node]) -> list[list[Node]]:
    return [rows for rows in row_groups(nodes) if len(rows) >= _FEWEST_LOOPED_ROWS]


def _is_short(program: Program, nodes: Sequence[Node]) -> bool:
    in_loops = sum(len(row.args) for rows in _looped_rows(nodes) for row in rows) if program.is_routine else 0
    is_repeated = program.is_hot or bool(program.until)
    return is_repeated or sum(len(node.args) for node in nodes) - in_loops <= _LONGEST_COMPILED


def _packed(nodes: Sequence[Node], tapes: Tapes) -> tuple[dict[Node, int], list[SharedMatrix]]:
    """Pack the shared numbers that the nodes read. Held in every lane, they would crowd the fastest cache."""
    matrices = [SharedMatrix(rows, tapes.memory, tapes.packed) for rows in _looped_rows(nodes)]
    in_loops = {row for matrix in matrices for row in matrix.results}
    operands = (arg for node in nodes if node.pace != SHARED and node not in in_loops for arg in node.args)
    shared = tuple(x for x in dict.fromkeys(operands) if x.pace == SHARED and x.op not in ("const", *MASK_OPERATIONS))
    first = tapes.packed(shared)
    return {node: first + 8 * i for i, node in enumerate(shared)}, matrices


def _playing(name: str, tape_slot: int) -> str:
    code = Code()
    player, tape = (code.read(code.address(slot), "ptr") for slot in (slots.PLAYER, tape_slot))
    return define(f"void @{name}", [*code.lines, f"call void {player}(ptr %slots, ptr %results, ptr {tape})"])
