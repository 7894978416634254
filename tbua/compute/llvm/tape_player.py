"""The compiled loops that run any tape. They are the same for every model.

A tape is 32-bit integers. It is a series of groups, and ends with the code 0. A group is an operation's code,
a count, and 1 if its results go to the caller's slots; then, that many times, the byte offsets of a result and
of its operands. A mask is held as the number 1 or 0.

A block of a matrix product has the number of columns as its count. Then come the offsets of its first cell,
its first operand and its first result.
"""

from tbua.compute.graph import LONGEST_SUM, MASK_OPERATIONS
from tbua.compute.llvm.instructions import (
    DECLARATIONS,
    MASK,
    REAL,
    TABLE_FUNCTIONS,
    Code,
    constant,
    template,
)
from tbua.compute.llvm.matrices import BLOCK_PAIRS, block_call, block_function

_BY_ARITY = {
    1: "copy pack neg abs sqrt floor isnan fetch two_to_low_bits mantissa exponent_in_low_bits",
    2: "add sub mul div lt le eq and or fmin fmax",
    3: "select locate",
}
_OPERATIONS = [
    *((op, arity) for arity, ops in _BY_ARITY.items() for op in ops.split()),
    *((op, factors * terms) for op, factors in (("sum", 1), ("dot", 2)) for terms in range(2, LONGEST_SUM + 1)),
    *(("block", pairs) for pairs in BLOCK_PAIRS),
]
CODES = {operation: code for code, operation in enumerate(_OPERATIONS, 1)}


def player_code() -> str:
    """Return a module with `void play(double *slots, double *results, int *tape)`."""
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
    blocks = map(block_function, BLOCK_PAIRS)
    return "\n".join([DECLARATIONS, TABLE_FUNCTIONS, *blocks, head, *code.lines, "finish:", "ret void", "}"])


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

    def block(self, label: int, pairs: int, columns: str) -> None:
        cells, operands, results = (self.place("%first", i) for i in range(3))
        self.lines.append(block_call(pairs, cells, operands, results, columns))
        self.lines += [f"%end{label} = getelementptr i32, ptr %first, i64 3", f"br label %done{label}", f"done{label}:"]
