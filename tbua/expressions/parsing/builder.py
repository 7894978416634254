"""A syntax tree as a SymPy expression, for one element at a time. A name means only what the caller says."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from itertools import product

import sympy as sp

from tbua import limits
from tbua.errors import Problem, TbuaError
from tbua.expressions.arithmetic import Arithmetic
from tbua.expressions.calls import COMPARISONS, apply
from tbua.expressions.functions import TIME, TableValue, symbol
from tbua.expressions.names import canonical, listed, suggestion
from tbua.expressions.numeric import evaluate
from tbua.expressions.parsing import hints, other_calculus
from tbua.expressions.parsing.index_values import IndexValues
from tbua.expressions.parsing.parts import CheckedPart, Labels, Variables, free_in, remembered, wildcards_in
from tbua.expressions.parsing.syntax import Name, Numeral, Operation, Sum, SyntaxNode, children, walk
from tbua.expressions.parsing.vocabulary import Vocabulary
from tbua.expressions.strata import Binding, Index, element_name
from tbua.problems import quoted, refusal

EACH = "each"  # bound by a flow to the name of a compartment


class Builder:
    """Checks a text once, and then builds it for each element."""

    def __init__(self, vocabulary: Vocabulary, meaning: Callable[[str], sp.Expr], arithmetic: Arithmetic) -> None:
        self._vocabulary = vocabulary
        self._strata = vocabulary.strata
        self._index_values = IndexValues(vocabulary)
        self._meaning = meaning
        self._arithmetic = arithmetic
        self._parts: dict[tuple[object, ...], CheckedPart] = {}

    def forget(self) -> None:
        """Drop the checked texts, as is needed when a name changes its meaning."""
        self._parts.clear()

    def check(self, source: str | SyntaxNode, at: Binding) -> CheckedPart:
        part = self._checked(source, {name: position.set for name, position in at.items()})
        if unbound := [index for name, index in part.free.items() if name not in at]:
            raise self._unbound(unbound[0], source)
        return part

    def build(self, source: str | SyntaxNode, at: Binding) -> sp.Expr:
        expression = self.check(source, at).build({name: position.label for name, position in at.items()})
        self._arithmetic.shape(expression)
        return expression

    def free_sets(self, source: str | SyntaxNode, variables: Variables) -> list[str]:
        """Return the sets that the text names as indices, in the order in which they first appear."""
        return [name for name in self._checked(source, variables).free if name in self._strata.sets]

    def _checked(self, source: str | SyntaxNode, variables: Variables) -> CheckedPart:
        key = (source, *variables.items())
        if key not in self._parts:
            try:
                tree = self._vocabulary.tree(source) if isinstance(source, str) else source
                self._check_names(tree, variables)
            except TbuaError:
                other_calculus.check_expression(source if isinstance(source, str) else "", self._vocabulary)
                raise
            self._parts[key] = self._part(tree, variables)
        return self._parts[key]

    def _check_names(self, tree: SyntaxNode, variables: Variables) -> None:
        nodes = list(walk(tree))
        indices = {*variables, *self._strata.sets, *(i for x in nodes if isinstance(x, Sum) for i, _ in x.loops)}
        compared = {side for x in nodes if isinstance(x, Operation) and x.sign in COMPARISONS for side in x.operands}
        names = [x for x in nodes if isinstance(x, Name) and not (x in compared and self._is_label(x))]
        names = [x for x in names if not self._lone_element(x)]
        unknown = [x.text for x in names if x.text not in self._vocabulary and canonical(x.text) not in indices]
        if unknown:
            raise TbuaError(*map(self._unknown, list(dict.fromkeys(unknown))[:5]))

    def _lone_element(self, name: Name) -> str | None:
        """Return the name that it spells, brackets and all, if one is known without an array: `R0[TB]`."""
        return self._vocabulary.names.get(element_name(canonical(name.text), name.indices)) if name.indices else None

    def _is_label(self, name: Name) -> bool:
        return any(self._strata.label(set_name, canonical(name.text)) for set_name in self._strata.sets)

    def _unknown(self, name: str) -> Problem:
        return Problem(f"Unknown name {quoted(name)}.", hints.name_advice(canonical(name), self._vocabulary.known))

    def _unbound(self, index: Index, source: str | SyntaxNode) -> TbuaError:
        text = f", in {quoted(source)}" if isinstance(source, str) else ""
        if index.is_wildcard:
            name = index.array
            return refusal(
                f"{quoted(name)} stands for several elements outside a sum{text}.",
                f"Name its indices, as in {quoted(self._strata.in_full(name))}; or write `sum({name})` for the total.",
            )
        return refusal(
            f"The index {quoted(index.variable)} is on the right, and not on the left{text}.",
            f"Put `[{index.variable}]` on the left too; or add up its elements with `*`, inside `sum( )`.",
        )

    def _part(self, node: SyntaxNode, variables: Variables) -> CheckedPart:
        match node:
            case Numeral(value):
                return CheckedPart(lambda labels: value)
            case Name():
                return self._name(node, variables)
            case Sum():
                return remembered(self._sum(node, variables))
        if node.sign in COMPARISONS and (places := self._index_values.places(node.operands, variables)):
            operands = places
        else:
            operands = [self._part(operand, variables) for operand in node.operands]
        shared = [operand.in_every_term for operand in operands]
        in_every_term = shared[0].intersection(*shared) if node.sign == "+" else shared[0].union(*shared)
        return remembered(CheckedPart(self._operation(node.sign, operands), free_in(operands), in_every_term))

    def _operation(self, sign: str, operands: Sequence[CheckedPart]) -> Callable[[Labels], sp.Expr]:
        arithmetic, builds = self._arithmetic, [operand.build for operand in operands]

        def choose(labels: Labels) -> sp.Expr:
            # The branch that an element does not take may divide by zero.
            if not arithmetic.shape(condition := builds[0](labels)).names:
                return builds[1 if evaluate(condition, {}) else 2](labels)
            return apply(sign, [condition, builds[1](labels), builds[2](labels)], arithmetic)

        match sign:
            case "+":
                return lambda labels: arithmetic.add([build(labels) for build in builds])
            case "*":
                return lambda labels: arithmetic.multiply([build(labels) for build in builds])
            case "^":
                return lambda labels: arithmetic.power(builds[0](labels), builds[1](labels))
            case "-":
                return lambda labels: -builds[0](labels)
            case "ifelse":
                return choose
        return lambda labels: apply(sign, [build(labels) for build in builds], arithmetic)

    def _name(self, node: Name, variables: Variables) -> CheckedPart:
        name = canonical(node.text)
        element: Callable[[Labels], str | None]
        if lone := self._lone_element(node):
            return CheckedPart(lambda labels: self._meaning(lone))
        if array := self._strata.array_named(name):
            indices = self._strata.indices(array, node.indices, variables)
            element, free = self._strata.picker(array, indices), {x.variable: x for x in indices if x.variable}
        elif node.indices is not None:
            if known := [x for x in self._vocabulary.names if x.startswith(f"{name}[")]:
                raise refusal(f"Unknown name {quoted(element_name(name, node.indices))}.", f"Use {listed(known)}.")
            raise _not_an_array(node, name in self._vocabulary.tables)
        elif name in self._vocabulary.names:
            element, free = (lambda labels: self._vocabulary.names[name]), {}
        elif name == EACH and name in variables:
            element, free = (lambda labels: labels[EACH]), {EACH: Index(EACH, variables[EACH], ())}
        elif number := self._index_values.number(node, variables):
            return number
        else:
            raise TbuaError(self._unknown(node.text))
        if name not in self._vocabulary.tables:
            return CheckedPart(lambda x: self._meaning(n) if (n := element(x)) else sp.S.Zero, free, frozenset(free))
        if node.argument is None and self._vocabulary.tables[name] != "t":
            raise refusal(f"The table {quoted(node.text)} needs its argument.", f"Write `{node.text}(...)`.")
        argument = CheckedPart(lambda labels: TIME) if node.argument is None else self._part(node.argument, variables)
        return CheckedPart(
            lambda x: TableValue(symbol(n), argument.build(x)) if (n := element(x)) else sp.S.Zero,
            {**free, **argument.free},
            argument.in_every_term.union(free),
        )

    def _sum(self, node: Sum, variables: Variables) -> CheckedPart:
        if not node.loops and isinstance(node.body, Operation) and node.body.sign == "+":
            # In sum(S + I), S counts once, whatever other indices I has.
            terms = [self._part(term, variables) for term in node.body.operands]
            if all(wildcards_in(term) for term in terms):
                return self._part(Operation("+", tuple(Sum(term, ()) for term in node.body.operands)), variables)
        loops = {name: self._loop(name, set_name) for name, set_name in node.loops}
        body = self._part(node.body, {**variables, **dict(node.loops)})
        self._check_sum(node, body)
        loops |= wildcards_in(body)
        if math.prod(len(index.labels) for index in loops.values()) > limits.ELEMENTS:
            raise refusal(f"A sum is over the limit of {limits.ELEMENTS:,} terms.", "Split it, with `where`.")
        rows = [dict(zip(loops, row, strict=True)) for row in product(*(index.labels for index in loops.values()))]
        free = {name: index for name, index in body.free.items() if name not in loops}
        return CheckedPart(
            lambda x: self._arithmetic.add([body.build({**x, **row}) for row in rows]), free, frozenset(free)
        )

    def _loop(self, name: str, set_name: str) -> Index:
        if set_name not in self._strata.sets:
            raise refusal(f"Unknown set {quoted(set_name)}.", suggestion(set_name, self._strata.sets))
        if name in self._strata.sets and name != set_name:
            raise refusal(f"The index {quoted(name)} has the name of another set.", "Rename the index.")
        return Index(name, set_name, self._strata.sets[set_name])

    def _check_sum(self, node: Sum, body: CheckedPart) -> None:
        """Refuse a sum that would count something twice, or not add what it seems to."""
        wildcards = wildcards_in(body)
        if not wildcards and not node.loops and (named := [x for x in body.free.values() if x.labels]):
            raise refusal(
                f"The sum has nothing to run through: {quoted(named[0].variable)} stands for one element at a time.",
                "Write `*` for each index to add up, as in `sum(I[age, *])`; or remove `sum`.",
            )
        if missed := [index.set for name, index in wildcards.items() if name not in body.in_every_term]:
            raise refusal(
                f"Some terms of a sum run through {listed([quoted(x) for x in missed])}, and others would be repeated.",
                f"Give each its own sum. To repeat them, name the index: `sum(... for i in {missed[0]})`.",
            )
        clashes = [x.set for x in wildcards.values() if x.set in dict(node.loops).values()]
        if sum(map(self._has_wildcard, _outside_sums(node.body))) > 1:
            clashes += [x.set for name, x in wildcards.items() if name.endswith("'")]
        if clashes:
            raise refusal(
                f"A sum runs through {quoted(clashes[0])} twice, and it is not clear which index goes where.",
                f"Name each index: `sum(C[a, b]*x[b] for a in {clashes[0]} for b in {clashes[0]})`.",
            )

    def _has_wildcard(self, node: SyntaxNode) -> bool:
        if not isinstance(node, Name) or not self._strata.array_named(node.text):
            return False
        return node.indices is None or any(word == "*" or ".." in word for word in node.indices)


def _outside_sums(node: SyntaxNode) -> Iterable[SyntaxNode]:
    if not isinstance(node, Sum):
        yield node
        for child in children(node):
            yield from _outside_sums(child)


def _not_an_array(node: Name, is_table: bool) -> TbuaError:
    written = element_name(node.text, node.indices or ())
    if is_table:
        return refusal(f"The time table {quoted(node.text)} is written {quoted(written)}.", f"Write `{node.text}(t)`.")
    if re.fullmatch(r"t ?[-+].*", (node.indices or ("",))[0]):
        return hints.delay(written, node.text)
    return refusal(
        f"{quoted(node.text)} has no indices, and is written {quoted(written)}.",
        "Remove them, or declare it with them. If a product is meant, write its `*`.",
    )
