"""Terms to graph nodes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

from tbua.compute import elementary
from tbua.compute.graph import SHARED, Node, balanced, by_id, where
from tbua.simulators.ode.codegen.analysis.terms import CONSTANT, KINKS, LINEAR, NONLINEAR, Term, Walk, deciding

LinearPiece = tuple[Node, Node]  # slope, intercept

_SHORTEST_ROW = 6  # of a matrix
_MOST_FACTORS = 16


@dataclass(frozen=True)
class TableLayout:
    """Where a time table lies in the batch's data."""

    first_knot: Node
    knot_count: Node
    first_coefficient: Node  # of this run

    def piece(self, x: Node) -> Node:
        return x.graph.apply("locate", self.first_knot, self.knot_count, x)

    def knot(self, piece: Node, shift: int) -> Node:
        """Return the piece's end for a shift of 0, and its start for -1."""
        return piece.graph.apply("fetch", self.first_knot + piece + shift)

    def coefficients(self, piece: Node) -> list[Node]:
        return [piece.graph.apply("fetch", self.first_coefficient + 4 * piece + power) for power in range(4)]


@dataclass(frozen=True)
class Surroundings:
    """What terms read, besides the time and the states."""

    inputs: Mapping[str, Node]
    tables: Mapping[str, TableLayout]
    origin: Node  # the kernel's clock counts from here
    gathers_sums: bool


class Lowering(Walk[Node]):
    """Makes the node of each term at one point.

    `between` is at a time between the last stop and the next; by default, at this one.
    A step that ends on a jump must see this side of it, at its ends too, so `between` picks those branches.
    """

    def __init__(self, around: Surroundings, t: Node, states: Sequence[Node], between: "Lowering | None") -> None:
        super().__init__()
        self.around, self.t, self.graph, self._states, self._between = around, t, t.graph, states, between
        self.lines, self._of_states = LinearPieces(self), set[Node]()
        self._bare_states = frozenset(states)

    def _along_line(self, term: Term, less: Node | float = 0) -> Node:
        """Return the term less a steady value, along its line in time.

        Adding the origin first would round the time, and make t - 2025 a staircase.
        """
        if self._between and term.degree == LINEAR:
            slope, intercept = self._between.lines(term)
            return slope * self.t + (intercept - less)
        return self(term) - less

    def decider(self, term: Term) -> Node:
        """Return the value that picks the branch of a kink, a jump or a table."""
        is_marked = self._between is not None and deciding(term).degree != NONLINEAR
        return (self._between if is_marked and self._between else self)(deciding(term))

    def levels(self, term: Term, x: Node) -> list[Node]:
        """Return the values of its deciding term, near x, at which a term changes branch."""
        if term.kind == "floor":
            return [elementary.floor(x) + shift for shift in (-1, 0, 1, 2)]
        if term.kind == "table":
            table = self.around.tables[str(term.value)]
            return [table.knot(table.piece(x), shift) for shift in (-2, -1, 0, 1)]
        return [self.graph.node(0)]

    def visit(self, term: Term) -> Node:
        kind, args = term.kind, term.args
        if kind == "state":
            return self._states[int(term.value)]
        if term.degree == CONSTANT and self._between:
            return self._between(term)
        if kind == "number":
            return self.graph.node(float(term.value))
        if kind == "input":
            return self.around.inputs[str(term.value)]
        if kind == "time":
            return self.t + self.around.origin
        if kind == "add" and term.degree == LINEAR and self._between:
            return self._along_line(term)
        if self.around.gathers_sums and kind in ("add", "mul", "neg") and term.degree != CONSTANT:
            return self._gathered(args) if kind == "add" else reduce(Node.__mul__, self._split(self._factors(term)))
        if kind == "add":
            return _sum([self(arg) for arg in args])
        return self._product([self(arg) for arg in args]) if kind == "mul" else self._function(term)

    def _function(self, term: Term) -> Node:
        kind, args = term.kind, term.args
        if kind == "neg":
            return -self(args[0])
        if kind == "step" or kind in KINKS:
            return self._branch(term)
        if kind == "select":
            return elementary.ifelse(*map(self, args))
        if kind == "table":
            table = self.around.tables[str(term.value)]
            piece = table.piece(self.decider(term))
            offset, (a, b, c, d) = self._along_line(args[0], less=table.knot(piece, -1)), table.coefficients(piece)
            return a + offset * (b + offset * (c + offset * d))
        if kind == "pow":
            return elementary.power(self(args[0]), self(args[1]))
        return elementary.FUNCTIONS[kind](self(args[0]))

    def _branch(self, term: Term) -> Node:
        sign = self.decider(term)
        if term.kind == "step":
            above, below = self.graph.node(1), self.graph.node(0)
        elif term.kind == "abs":
            above, below = self(term.args[0]), -self(term.args[0])
        else:
            above, below = map(self, term.args[:2] if term.kind == "max" else term.args[1::-1])
        return elementary.by_sign(sign, above, below)

    def _product(self, factors: Sequence[Node]) -> Node:
        """Multiply the factors, steady ones first, so that their product is taken once for all steps."""
        if len(factors) == 1:
            return factors[0]
        ordered = sorted(factors, key=lambda node: (not node.steady, node.id))
        return reduce(Node.__mul__, ordered) if ordered else self.graph.node(1)

    def _factors(self, term: Term) -> list[Node]:
        """Return a term's factors, with those of any definition that is a product too."""
        factors, pending, is_negative = list[Node](), [term], False
        while pending:
            part = pending.pop()
            if part.kind == "neg":
                is_negative = not is_negative
                pending += part.args
            elif part.kind == "mul" and (part is term or len(factors) + len(pending) < _MOST_FACTORS):
                pending += part.args
            else:
                factors.append(self(part))
                if part.reads_states:
                    self._of_states.add(factors[-1])
        return [*factors, self.graph.node(-1)] if is_negative else factors

    def _split(self, factors: Sequence[Node]) -> tuple[Node, Node]:
        """Return a rate, which many strata share, and what it multiplies: one state, or all factors that read any."""
        own = [f for f in factors if f in self._bare_states]
        own = own if len(own) == 1 else [f for f in factors if f in self._of_states]
        weight = self._product([f for f in factors if f not in own and not f.equals(-1)])
        is_negative = sum(factor.equals(-1) for factor in factors) % 2
        return -weight if is_negative else weight, self._product(own)

    def _gathered(self, terms: Sequence[Term]) -> Node:
        """Return a sum as weights times values of the states, each value once."""
        products = [self._factors(term) for term in terms]
        if len(products) >= _SHORTEST_ROW and (row := self._matrix_row(products)):
            return row
        weights: dict[Node, list[Node]] = {}
        for weight, value in map(self._split, products):
            weights.setdefault(value, []).append(weight)
        return self.graph.dot([(self._total(alike), value) for value, alike in weights.items()])

    def _total(self, weights: Sequence[Node]) -> Node:
        steady, varying = ([weight for weight in weights if weight.steady == kind] for kind in (True, False))
        # Strata differ in their steady rates more than in the others, so the sum of those is often shared.
        parts = [self.graph.total(part) for part in (steady, sorted(varying, key=by_id)) if part]
        return self.graph.total(parts)

    def _matrix_row(self, products: Sequence[Sequence[Node]]) -> Node | None:
        """Return the sum as a row of a matrix product, if most of its terms have a cell that all runs share."""
        cells = [self._product([factor for factor in factors if factor.pace == SHARED]) for factors in products]
        if 4 * sum(cell.op == "const" for cell in cells) > len(cells) or 2 * len(set(cells)) < len(cells):
            return None
        # The flows of one compartment have cells too, but read few values, and are cheaper gathered by those.
        if 4 * len({frozenset(self._of_states.intersection(x)) for x in products}) < 3 * len(products):
            return None
        rests, common = [[factor for factor in factors if factor.pace != SHARED] for factors in products], []
        for factor in list(rests[0]):
            if all(factor in rest for rest in rests):
                common.append(factor)
                for rest in rests:
                    rest.remove(factor)
        operands = list(map(self._product, rests))
        if any(operand.steady for operand in operands):
            return None
        row = self.graph.matrix_row(list(zip(cells, operands, strict=True)))
        return self._product(common) * row


class LinearPieces(Walk[LinearPiece]):
    """Finds the line that each piecewise linear term follows at some time. Its roots do not depend on which time."""

    def __init__(self, at: Lowering) -> None:
        super().__init__()
        self.at = at

    def visit(self, term: Term) -> LinearPiece:
        at, kind = self.at, term.kind
        if term.degree != LINEAR:
            return at.graph.node(0), at(term)
        if kind == "time":
            return at.graph.node(1), at.around.origin
        lines = list(map(self, term.args))
        if kind == "add":
            return reduce(Node.__add__, (line[0] for line in lines)), reduce(Node.__add__, (line[1] for line in lines))
        if kind == "mul":
            factor = reduce(Node.__mul__, (at(arg) for arg in term.args if arg.degree == CONSTANT))
            slope, intercept = next(self(arg) for arg in term.args if arg.degree == LINEAR)
            return factor * slope, factor * intercept
        negated = -lines[0][0], -lines[0][1]
        if kind == "neg":
            return negated
        if kind == "select":
            test, first, second = at(term.args[0]).same_as(0), lines[2], lines[1]
        else:
            test = at(deciding(term)) < 0 if kind == "min" else at(deciding(term)) >= 0
            first, second = lines[0], negated if kind == "abs" else lines[1]
        return where(test, first[0], second[0]), where(test, first[1], second[1])


def _sum(terms: list[Node]) -> Node:
    """Add the terms, steady ones first, so that their sum is taken once for all steps."""
    steady = [term for term in terms if term.steady]
    varying = [term for term in terms if not term.steady]
    # Short chains: each link fuses with its term's multiplication, and the chains run side by side.
    chains = [reduce(Node.__add__, varying[i : i + 4]) for i in range(0, len(varying), 4)]
    return reduce(Node.__add__, steady + ([balanced(Node.__add__, chains)] if len(chains) > 1 else varying))
