"""The product of a matrix that all runs share with each lane's own vector, in blocks of rows."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from tbua.compute.graph import Node
from tbua.compute.llvm.instructions import LANES, REAL, Code, template
from tbua.compute.program import Routines

BLOCK_PAIRS = range(1, 7)  # of rows. Their sums, an operand and the cells fit in 16 registers.


@dataclass(frozen=True)
class RowBlock:
    pairs: int
    cells: int  # their byte offset; they are packed column by column
    results: int  # the first slot


class SharedMatrix:
    """Rows with the same operands, and where the cells, the operands and the results lie."""

    def __init__(self, rows: Sequence[Node], memory: Routines, pack: Callable[[tuple[Node, ...]], int]) -> None:
        self.operands = operands_of(rows[0])
        paired = [*rows, *rows[: len(rows) % 2]]
        self.first_operand, first_result = memory.take(len(self.operands)), memory.take(len(paired))
        self.results = {row: first_result + i for i, row in enumerate(rows)}
        # Blocks of like size: a small one would wait for its own additions.
        pairs = len(paired) // 2
        count = -(-pairs // max(BLOCK_PAIRS))
        self.blocks = []
        for i in range(count):
            first, end = 2 * (pairs * i // count), 2 * (pairs * (i + 1) // count)
            columns = zip(*(row.args[: len(self.operands)] for row in paired[first:end]), strict=True)
            cells = pack(tuple(cell for column in columns for cell in column))
            self.blocks.append(RowBlock((end - first) // 2, cells, first_result + first))


def operands_of(row: Node) -> tuple[Node, ...]:
    return row.args[len(row.args) // 2 :]


def row_groups(nodes: Iterable[Node]) -> list[list[Node]]:
    groups = defaultdict(list)
    for node in nodes:
        if node.op == "row":
            groups[operands_of(node)].append(node)
    return list(groups.values())


def block_call(pairs: int, cells: str, operands: str, results: str, columns: int | str) -> str:
    return f"call void @block{pairs}(ptr {cells}, ptr {operands}, ptr {results}, i64 {columns})"


def block_function(pairs: int) -> str:
    """Return the function that multiplies so many pairs of rows by each lane's vector.

    Loads limit its loop, so one load brings the cells of two rows, in turn along the lanes.
    They multiply the operand, and the operand with its neighbouring lanes swapped. The sums are sorted out at the end.
    """
    code, lanes = Code(), range(LANES)

    def shuffled(first: str, second: str, order: Iterable[int], of: str = REAL) -> str:
        indices = ", ".join(f"i32 {i}" for i in order)
        return code.add(f"{{r}} = shufflevector {of} {first}, {of} {second}, <{LANES} x i32> <{indices}>")

    sums = [(f"%plain{pair}", f"%swapped{pair}") for pair in range(pairs)]
    code.lines += ["start:", "br label %column", "column:", "%j = phi i64 [0, %start], [%next, %column]"]
    code.lines += [f"{s}.old = phi {REAL} [zeroinitializer, %start], [{s}, %column]" for both in sums for s in both]
    operand = code.read(code.address("%j", "%operands"))
    factors = operand, shuffled(operand, "poison", (lane ^ 1 for lane in lanes))
    for pair, both in enumerate(sums):
        place = code.add(f"{{r}} = getelementptr [{pairs} x <2 x double>], ptr %cells, i64 %j, i64 {pair}")
        two = code.add(f"{{r}} = load <2 x double>, ptr {place}, align 8")
        cells = shuffled(two, "poison", (lane % 2 for lane in lanes), of="<2 x double>")
        for total, factor in zip(both, factors, strict=True):
            product = code.add(template("mul", 2), cells, factor)
            code.lines.append(template("add", 2).format(f"{total}.old", product, r=total))
    code.lines += ["%next = add i64 %j, 1", "%more = icmp ult i64 %next, %columns"]
    code.lines += ["br i1 %more, label %column, label %done", "done:"]
    for pair, both in enumerate(sums):
        for row in 0, 1:
            order = (lane if lane % 2 == row else LANES + (lane ^ 1) for lane in lanes)
            code.write(code.address(2 * pair + row, "%results"), shuffled(*both, order))
    head = f"define internal void @block{pairs}(ptr %cells, ptr %operands, ptr %results, i64 %columns) nounwind {{"
    return "\n".join([head, *code.lines, "ret void", "}"])
