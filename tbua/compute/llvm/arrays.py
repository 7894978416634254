"""A program that has arrays and calls, as code with loops. Its length does not depend on the arrays'."""

import math
from collections.abc import Collection, Sequence

from tbua.compute.graph import Node, ancestors
from tbua.compute.llvm.instructions import REAL, Code, constant, define, template
from tbua.compute.program import Program, Routines, Stores

_REDUCTIONS = {"largest": -math.inf, "smallest": math.inf, "summed": 0.0}  # and what each starts from


class ArrayFunction(Code):
    """Writes a program with arrays as loops. An array that is not in memory is computed in each loop that reads it."""

    def __init__(self, name: str, program: Program, routines: Routines, taped: Collection[str]) -> None:
        super().__init__()
        self.name, self.program, self.routines, self.taped = name, program, routines, taped
        self.names: dict[Node, str] = {}
        self.in_memory: dict[Node, int] = {}
        self.arguments: dict[int, Node] = {}  # what the routines' argument slots hold
        self.nodes = ancestors(program.roots(), stop=program.ready.__contains__)
        self.calls = {node for node in self.nodes if node.op == "call"}
        self.read_by_arrays = {arg for node in self.nodes if node.length for arg in node.args}

    def text(self) -> str:
        program = self.program
        early = [node for node in self.nodes if node.op == "load" and node.literal in program.stores]
        arrays = {slot: node for slot, node in program.stores.items() if node.length}
        # The arrays are stored last, since the rare parts read them as they were. That loop reduces them too.
        last = [node for node in self.nodes if node.op in _REDUCTIONS and node.args[0] in arrays.values()]
        masks = [mask for mask in program.masks() if not program.then or mask is not program.then[0]]
        singles = {slot: node for slot, node in program.stores.items() if not node.length}
        last = [node for node in last if node not in self._pending([*singles.values(), *masks])]
        self._compute([*program.stores.values(), *masks, *early])
        self._store(singles)
        for mask, stores in program.rare:
            self._only_if(mask, stores)
        self._store(arrays, last)
        if program.then:
            self._compute([program.then[0]])
            self.call_if(self._value(program.then[0]), program.then[1])
        if program.until:
            self.repeat_until(self._value(program.until))
        return define(f"void @{self.name}", self.lines)

    def _only_if(self, mask: Node, stores: Stores) -> None:
        label = f"rare{len(self.lines)}"
        self.lines += [f"br i1 {self.in_any_lane(self._value(mask))}, label %{label}, label %{label}.done", f"{label}:"]
        names, in_memory = dict(self.names), dict(self.in_memory)
        self._compute(list(stores.values()))
        self._store(stores)
        self.names, self.in_memory, self.arguments = names, in_memory, {}
        self.lines += [f"br label %{label}.done", f"{label}.done:"]

    def _pending(self, roots: Sequence[Node]) -> list[Node]:
        return ancestors(roots, lambda node: node in self.names or node in self.in_memory or node in self.program.ready)

    def _compute(self, roots: Sequence[Node]) -> None:
        pending = self._pending(roots)
        for node in pending:
            if node in self.names or node.op == "const":
                continue
            if node.op == "call":
                self._call(node)
            elif node.op in _REDUCTIONS:
                self._reduce([other for other in pending if other is node or self._can_join(other, node)])
            elif node.op in ("load", "result") and node.length:
                self.in_memory[node] = int(node.literal)
            elif node.op in ("load", "result"):
                self.names[node] = self.read(self.address(int(node.literal)))
            elif not node.length:
                self.names[node] = self.add(template(node.op, len(node.args)), *map(self._value, node.args))

    def _can_join(self, other: Node, reduction: Node) -> bool:
        if other.op not in _REDUCTIONS or other in self.names or other.args[0].length != reduction.args[0].length:
            return False
        return not any(node.op == "call" or node.op in _REDUCTIONS for node in self._pending(other.args))

    def _value(self, node: Node) -> str:
        if node.op == "const":
            return constant(node.literal)
        return self.names[node] if node in self.names else self.read(self.address(self.program.ready[node]))

    def _call(self, call: Node) -> None:
        name, places = self.routines.calls[call]
        arguments = dict(zip(places, call.args, strict=True))
        kept = {
            node: self.routines.take(node.length) if self._is_overwritten(slot, call) else slot
            for slot, node in arguments.items()
            if node.length and len(node.args) > 1 and node in self.read_by_arrays and node not in self.in_memory
        }
        # A tape reads its arguments from their places, so they are copied there.
        elsewhere = {} if name in self.taped else self.in_memory | kept
        stores = {slot: x for slot, x in arguments.items() if x not in elsewhere and self.arguments.get(slot) != x}
        self.arguments |= stores
        self._store(stores | {slot: node for node, slot in kept.items()})
        self.in_memory |= kept
        for slot, node in arguments.items():
            if node.length and name not in self.taped:
                self.write(self.address(self.routines.pointers[slot]), self.address(elsewhere.get(node, slot)), "ptr")
        self.lines.append(f"call void @{name}(ptr %slots, ptr {self.address(int(call.literal))})")
        self.names[call] = ""

    def _is_overwritten(self, place: int, call: Node) -> bool:
        """Return whether a call that may come later puts another array in the place of an argument of this one."""
        own = call.args[self.routines.calls[call][1].index(place)]
        for other in self.calls.difference(ancestors([call])):
            name, places = self.routines.calls[other]
            node = dict(zip(places, other.args, strict=True)).get(place, own)
            if node is not own and (name in self.taped or node.op not in ("load", "result")):
                return True
        return False

    def _store(self, stores: Stores, reductions: Sequence[Node] = ()) -> None:
        for length in dict.fromkeys(node.length for node in stores.values()):
            alike = {slot: node for slot, node in stores.items() if node.length == length}
            if length:
                joining = [node for node in reductions if node.args[0] in alike.values()]
                self._loop(length, alike, joining)
            for slot, node in () if length else alike.items():
                self.write(self.address(slot), self._value(node))

    def _reduce(self, reductions: Sequence[Node]) -> None:
        self._compute([node.args[0] for node in reductions])
        self._loop(reductions[0].args[0].length, {}, reductions)

    def _loop(self, length: int, stores: Stores, reductions: Sequence[Node]) -> None:
        loop = f"loop{len(self.lines)}"
        self.lines += [f"br label %{loop}.start", f"{loop}.start:", f"br label %{loop}", f"{loop}:"]
        self.lines.append(f"%{loop}.i = phi i64 [0, %{loop}.start], [%{loop}.next, %{loop}]")
        for i, node in enumerate(reductions):
            first = constant(_REDUCTIONS[node.op])
            self.lines.append(f"%{loop}.old{i} = phi {REAL} [{first}, %{loop}.start], [%{loop}.new{i}, %{loop}]")
        base, elements = self.address(f"%{loop}.i"), dict[Node, str]()

        def element(node: Node) -> str:
            if node not in elements:
                is_stored = node in self.in_memory
                elements[node] = self.read(self.address(self.in_memory[node], base)) if is_stored else self._value(node)
            return elements[node]

        roots = [*stores.values(), *(node.args[0] for node in reductions)]
        for node in ancestors(roots, stop=lambda node: not node.length or node in self.in_memory):
            elements[node] = self.add(template(node.op, len(node.args)), *map(element, node.args))
        for slot, value in [(slot, element(node)) for slot, node in stores.items()]:
            self.write(self.address(slot, base), value)
        for i, node in enumerate(reductions):
            old, new, value = f"%{loop}.old{i}", f"%{loop}.new{i}", element(node.args[0])
            if node.op == "summed":
                self.lines.append(template("add", 2).format(old, value, r=new))
            else:
                is_beyond = self.add(template("lt", 2), *((old, value) if node.op == "largest" else (value, old)))
                self.lines.append(template("select", 3).format(is_beyond, value, old, r=new))
            self.names[node] = new
        self.lines += [
            f"%{loop}.next = add i64 %{loop}.i, 1",
            f"%{loop}.more = icmp ult i64 %{loop}.next, {length}",
            f"br i1 %{loop}.more, label %{loop}, label %{loop}.done",
            f"{loop}.done:",
        ]
