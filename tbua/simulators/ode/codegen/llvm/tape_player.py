"""The compiled loops that run any tape. They are the same for every model.

A tape is 32-bit integers. It is a series of groups, and ends with the code 0. A group is an operation's code,
a count, and 1 if its results go to the caller's slots; then, that many times, the byte offsets of a result and
of its operands. A mask is held as the number 1 or 0.

A block of a matrix product has the number of columns as its count. Then come the offsets of its cells, which
are packed column by column, of its results and of its operands.
"""

from tbua.simulators.ode.codegen.arithmetic.graph import LONGEST_SUM, MASK_OPERATIONS
from tbua.simulators.ode.codegen.llvm.instructions import (
    DECLARATIONS,
    MASK,
    REAL,
    TABLE_FUNCTIONS,
    Code,
    constant,
    template,
)

BLOCK_ROWS = (12, 8, 4, 2, 1)
_BY_ARITY = {
    1: "copy pack neg abs sqrt floor isnan fetch two_to_low_bits mantissa exponent_in_low_bits",
    2: "add sub mul div lt le eq and or",
    3: "select locate",
}
_OPERATIONS = [
    *((op, arity) for arity, ops in _BY_ARITY.items() for op in ops.split()),
    *((op, factors * terms) for op, factors in (("sum", 1), ("dot", 2)) for terms in range(2, LONGEST_SUM + 1)),
    *(("block", rows) for rows in BLOCK_ROWS),
]
CODES = {operation: code for code, operation in enumerate(_OPERATIONS, 1)}


def player_code() -> str:
    """A module with `void play(double *slots, double *results, int *tape)`."""
    code = _Player()
    cases = " ".join(f"i64 {number}, label %op{number}" for number in CODES.values())
    ends = ", ".join(f"[%end{number}, %done{number}]" for number in CODES.values())
    code.lines += ["start:", "br label %group", "group:", f"%at = phi ptr [%tape, %start], {ends}"]
    number, count, is_outward = (code.word("%at", i) for i in range(3))
    outward = code.add(f"{{r}} = icmp ne i64 {is_outward}, 0")
    code.lines += [
        f"%base = select i1 {outward}, ptr %results, ptr %slots",
        "%first = getelementptr i32, ptr %at, i64 3",
        f"switch i64 {number}, label %finish [{cases}]",
    ]
    for (op, arity), label in CODES.items():
        code.lines.append(f"op{label}:")
        if op == "block":
            code.block(label, arity, count)
        else:
            code.group(label, op, arity, count)
        code.lines.append("br label %group")
    head = "define void @play(ptr %slots, ptr %results, ptr %tape) nounwind {"
    return "\n".join([DECLARATIONS, TABLE_FUNCTIONS, head, *code.lines, "finish:", "ret void", "}"])


class _Player(Code):
    def word(self, at: str, i: int) -> str:
        word = self.read(self.add(f"{{r}} = getelementptr i32, ptr {at}, i64 {i}"), "i32")
        return self.add(f"{{r}} = zext i32 {word} to i64")

    def place(self, at: str, i: int, base: str = "%slots") -> str:
        return self.add(f"{{r}} = getelementptr i8, ptr {base}, i64 {self.word(at, i)}")

    def open_loop(self, label: int, first: str, words: int, count: str) -> str:
        """Start a loop over `count` entries of so many words. Returns the pointer to the entry."""
        size = self.add(f"{{r}} = mul i64 {count}, {words}")
        self.lines += [
            f"%end{label} = getelementptr i32, ptr {first}, i64 {size}",
            f"br label %loop{label}",
            f"loop{label}:",
            f"%entry{label} = phi ptr [{first}, %op{label}], [%next{label}, %loop{label}]",
        ]
        return f"%entry{label}"

    def close_loop(self, label: int, words: int) -> None:
        self.lines += [
            f"%next{label} = getelementptr i32, ptr %entry{label}, i64 {words}",
            f"%more{label} = icmp ne ptr %next{label}, %end{label}",
            f"br i1 %more{label}, label %loop{label}, label %done{label}",
            f"done{label}:",
        ]

    def group(self, label: int, op: str, arity: int, count: str) -> None:
        entry = self.open_loop(label, "%first", 1 + arity, count)
        operands = [self.read(self.place(entry, 1 + i)) for i in range(arity)]
        for i in range({"and": 2, "or": 2, "select": 1}.get(op, 0)):
            operands[i] = self.add(f"{{r}} = fcmp one {REAL} {operands[i]}, zeroinitializer")
        if op == "pack":
            value = self.add(f"{{r}} = extractelement {REAL} {operands[0]}, i32 0")
        else:
            value = operands[0] if op == "copy" else self.add(template(op, arity), *operands)
        if op in MASK_OPERATIONS:
            value = self.add(f"{{r}} = select {MASK} {value}, {REAL} {constant(1)}, {REAL} zeroinitializer")
        self.write(self.place(entry, 0, "%base"), value, "double" if op == "pack" else REAL)
        self.close_loop(label, 1 + arity)

    def block(self, label: int, rows: int, columns: str) -> None:
        """Each row's sum stays in a register, and each operand is loaded once for all the rows."""
        cells = self.place("%first", 0)
        entry = self.open_loop(label, self.add(f"{{r}} = getelementptr i32, ptr %first, i64 {1 + rows}"), 1, columns)
        self.lines.append(f"%cells{label} = phi ptr [{cells}, %op{label}], [%later{label}, %loop{label}]")
        sums = [f"%sum{label}.{row}" for row in range(rows)]
        self.lines += [f"{s}.old = phi {REAL} [zeroinitializer, %op{label}], [{s}, %loop{label}]" for s in sums]
        operand = self.read(self.place(entry, 0))
        for row, total in enumerate(sums):
            cell = self.read_spread(self.add(f"{{r}} = getelementptr double, ptr %cells{label}, i64 {row}"))
            product = self.add(template("mul", 2), cell, operand)
            self.lines.append(template("add", 2).format(f"{total}.old", product, r=total))
        self.lines.append(f"%later{label} = getelementptr double, ptr %cells{label}, i64 {rows}")
        self.close_loop(label, 1)
        for row, total in enumerate(sums):
            self.write(self.place("%first", 1 + row), total)
