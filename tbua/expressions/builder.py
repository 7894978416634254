"""A syntax tree as a SymPy expression, for one element at a time. A name means only what the caller says."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import NamedTuple

import sympy as sp

from tbua import limits
from tbua.errors import Problem, TbuaError
from tbua.expressions import hints
from tbua.expressions.arithmetic import Arithmetic
from tbua.expressions.calls import COMPARISONS, apply
from tbua.expressions.functions import TIME, TableValue, symbol
from tbua.expressions.names import canonical, listed, suggestion
from tbua.expressions.numeric import evaluate
from tbua.expressions.strata import Binding, Index, Strata, element_name
from tbua.expressions.syntax import Name, Node, Number, Operation, Sum, children, syntax_tree, walk
from tbua.problems import quoted, refusal

Labels = Mapping[str, str]  # the element at which each index stands
Variables = Mapping[str, str]  # the set of each index
EACH = "each"  # bound by a flow to the name of a compartment


@dataclass
class Vocabulary:
    """The names that an expression may read."""

    names: dict[str, str]  # those without indices: each spelling, by its canonical form
    strata: Strata = field(default_factory=lambda: Strata({}, {}))
    tables: dict[str, str] = field(default_factory=dict)  # the letter of each time table's argument, by canonical name

    def __contains__(self, name: object) -> bool:
        return canonical(str(name)) in self.names or self.strata.array_named(str(name)) is not None

    @property
    def known(self) -> list[str]:
        return [*self.names, *map(canonical, self.strata.arrays)]

    def tree(self, text: str) -> Node:
        return syntax_tree(text, self, self.tables)


class _Part(NamedTuple):
    build: Callable[[Labels], sp.Expr]
    free: Mapping[str, Index] = {}  # the indices that it reads
    in_every_term: frozenset[str] = frozenset()  # those that each term would read, if it were multiplied out


class Builder:
    """Checks a text once, and then builds it for each element."""

    def __init__(self, vocabulary: Vocabulary, meaning: Callable[[str], sp.Expr], arithmetic: Arithmetic) -> None:
        self._vocabulary = vocabulary
        self._strata = vocabulary.strata
        self._meaning = meaning
        self._arithmetic = arithmetic
        self._parts: dict[tuple[object, ...], _Part] = {}

    def forget(self) -> None:
        """To be called when a name changes its meaning."""
        self._parts.clear()

    def check(self, source: str | Node, at: Binding) -> _Part:
        part = self._checked(source, {name: position.set for name, position in at.items()})
        if unbound := [index for name, index in part.free.items() if name not in at]:
            raise self._unbound(unbound[0], source)
        return part

    def build(self, source: str | Node, at: Binding) -> sp.Expr:
        expression = self.check(source, at).build({name: position.label for name, position in at.items()})
        self._arithmetic.shape(expression)
        return expression

    def free_sets(self, source: str | Node, variables: Variables) -> list[str]:
        """The sets that the text names as indices, in the order in which they first appear."""
        return [name for name in self._checked(source, variables).free if name in self._strata.sets]

    def _checked(self, source: str | Node, variables: Variables) -> _Part:
        key = (source, *variables.items())
        if key not in self._parts:
            tree = self._vocabulary.tree(source) if isinstance(source, str) else source
            self._check_names(tree, variables)
            self._parts[key] = self._part(tree, variables)
        return self._parts[key]

    def _check_names(self, tree: Node, variables: Variables) -> None:
        nodes = list(walk(tree))
        indices = {*variables, *self._strata.sets, *(i for x in nodes if isinstance(x, Sum) for i, _ in x.loops)}
        compared = {side for x in nodes if isinstance(x, Operation) and x.sign in COMPARISONS for side in x.operands}
        names = [x for x in nodes if isinstance(x, Name) and not (x in compared and self._is_label(x))]
        unknown = [x.text for x in names if x.text not in self._vocabulary and canonical(x.text) not in indices]
        if unknown:
            raise TbuaError(*map(self._unknown, list(dict.fromkeys(unknown))[:5]))

    def _is_label(self, name: Name) -> bool:
        return any(self._strata.label(set_name, canonical(name.text)) for set_name in self._strata.sets)

    def _unknown(self, name: str) -> Problem:
        return Problem(f"Unknown name {quoted(name)}.", hints.name_advice(canonical(name), self._vocabulary.known))

    def _unbound(self, index: Index, source: str | Node) -> TbuaError:
        text = f", in {quoted(source)}" if isinstance(source, str) else ""
        if index.is_wildcard:
            return refusal(
                f"An array is read without one of its indices, {quoted(index.set)}, outside a sum{text}.",
                f"Name the index, as in `x[{index.set}]`; or write `sum(x)` for the total.",
            )
        return refusal(
            f"The index {quoted(index.variable)} is on the right, and not on the left{text}.",
            f"Put it on the left too, as in `x[{index.variable}]`; or add it up with `*`, as in `sum(x[*])`.",
        )

    def _part(self, node: Node, variables: Variables) -> _Part:
        match node:
            case Number(value):
                return _Part(lambda labels: value)
            case Name():
                return self._name(node, variables)
            case Sum():
                return _remembered(self._sum(node, variables))
        if node.sign in COMPARISONS and (places := self._places(node.operands, variables)):
            operands = places
        else:
            operands = [self._part(operand, variables) for operand in node.operands]
        shared = [operand.in_every_term for operand in operands]
        in_every_term = shared[0].intersection(*shared) if node.sign == "+" else shared[0].union(*shared)
        return _remembered(_Part(self._operation(node.sign, operands), _free(operands), in_every_term))

    def _operation(self, sign: str, operands: Sequence[_Part]) -> Callable[[Labels], sp.Expr]:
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

    def _name(self, node: Name, variables: Variables) -> _Part:
        name = canonical(node.text)
        if array := self._strata.array_named(name):
            indices = self._strata.indices(array, node.indices, variables)
            element, free = (
                partial(self._strata.element, array, indices),
                {x.variable: x for x in indices if x.variable},
            )
        elif node.indices is not None:
            raise _not_an_array(node)
        elif name in self._vocabulary.names:
            element, free = (lambda labels: self._vocabulary.names[name]), {}
        elif name == EACH and name in variables:
            element, free = (lambda labels: labels[EACH]), {EACH: Index(EACH, variables[EACH], ())}
        else:
            return self._number_of_index(node, variables)
        if name not in self._vocabulary.tables:
            return _Part(lambda x: self._meaning(n) if (n := element(x)) else sp.S.Zero, free, frozenset(free))
        if node.argument is None and self._vocabulary.tables[name] != "t":
            raise refusal(f"The table {quoted(node.text)} needs its argument.", f"Write `{node.text}(...)`.")
        argument = _Part(lambda labels: TIME) if node.argument is None else self._part(node.argument, variables)
        return _Part(
            lambda x: TableValue(symbol(n), argument.build(x)) if (n := element(x)) else sp.S.Zero,
            {**free, **argument.free},
            argument.in_every_term.union(free),
        )

    def _index(self, node: Node, variables: Variables) -> Index | None:
        if not isinstance(node, Name) or node.indices is not None or node.text in self._vocabulary:
            return None
        name = canonical(node.text)
        set_name = variables.get(name, name)
        return Index(name, set_name, self._strata.sets[set_name]) if set_name in self._strata.sets else None

    def _number_of_index(self, node: Name, variables: Variables) -> _Part:
        if (index := self._index(node, variables)) is None:
            raise TbuaError(self._unknown(node.text))
        if not _are_numbers(index.labels):
            raise refusal(
                f"{quoted(node.text)} is an index, and the elements of its set are not numbers.",
                f"Use it in brackets, as in `x[{node.text}]`, or compare it: `({node.text} == {index.labels[0]})`.",
            )
        name = index.variable
        return _Part(lambda labels: sp.Integer(labels[name]), {name: index}, frozenset([name]))

    def _places(self, sides: Sequence[Node], variables: Variables) -> list[_Part] | None:
        """The sides of `age == child` or `b < age`, as places in their set."""
        indices = [self._index(side, variables) for side in sides]
        sets = [index.set for index in indices if index and not _are_numbers(index.labels)]
        if not sets:
            return None
        whole = max(sets, key=lambda name: len(self._strata.sets[name]))
        return [self._place(side, index, whole) for side, index in zip(sides, indices, strict=True)]

    def _place(self, side: Node, index: Index | None, whole: str) -> _Part:
        if index and self._strata.holds(whole, index.set):
            name = index.variable
            return _Part(lambda x: sp.Integer(self._strata.place(whole, x[name])), {name: index}, frozenset([name]))
        word = canonical(side.text) if isinstance(side, Name) else ""
        if not (label := self._strata.label(whole, word)):
            cause = f"An index of {quoted(whole)} is compared with what is not one of its elements."
            raise refusal(cause, suggestion(word, self._strata.sets[whole]))
        return _Part(lambda labels: sp.Integer(self._strata.place(whole, label)))

    def _sum(self, node: Sum, variables: Variables) -> _Part:
        if not node.loops and isinstance(node.body, Operation) and node.body.sign == "+":
            # In sum(S + I), S counts once, whatever other indices I has.
            terms = [self._part(term, variables) for term in node.body.operands]
            if all(_wildcards(term) for term in terms):
                return self._part(Operation("+", tuple(Sum(term, ()) for term in node.body.operands)), variables)
        loops = {name: self._loop(name, set_name) for name, set_name in node.loops}
        body = self._part(node.body, {**variables, **dict(node.loops)})
        self._check_sum(node, body)
        loops |= _wildcards(body)
        if math.prod(len(index.labels) for index in loops.values()) > limits.ELEMENTS:
            raise refusal(f"A sum is over the limit of {limits.ELEMENTS:,} terms.", "Split it, with `where`.")
        rows = [dict(zip(loops, row, strict=True)) for row in product(*(index.labels for index in loops.values()))]
        free = {name: index for name, index in body.free.items() if name not in loops}
        return _Part(lambda x: self._arithmetic.add([body.build({**x, **row}) for row in rows]), free, frozenset(free))

    def _loop(self, name: str, set_name: str) -> Index:
        if set_name not in self._strata.sets:
            raise refusal(f"Unknown set {quoted(set_name)}.", suggestion(set_name, self._strata.sets))
        if name in self._strata.sets and name != set_name:
            raise refusal(f"The index {quoted(name)} has the name of another set.", "Rename the index.")
        return Index(name, set_name, self._strata.sets[set_name])

    def _check_sum(self, node: Sum, body: _Part) -> None:
        """Refuses a sum that would count something twice, or not add what it seems to."""
        wildcards = _wildcards(body)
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

    def _has_wildcard(self, node: Node) -> bool:
        if not isinstance(node, Name) or not self._strata.array_named(node.text):
            return False
        return node.indices is None or any(word == "*" or ".." in word for word in node.indices)


def _outside_sums(node: Node) -> Iterable[Node]:
    if not isinstance(node, Sum):
        yield node
        for child in children(node):
            yield from _outside_sums(child)


def _wildcards(part: _Part) -> dict[str, Index]:
    return {name: index for name, index in part.free.items() if index.is_wildcard}


def _free(parts: Iterable[_Part]) -> dict[str, Index]:
    return {name: index for part in parts for name, index in part.free.items()}


def _remembered(part: _Part) -> _Part:
    """Built once for each combination of the indices that it reads, however many others its line has."""
    built: dict[tuple[str, ...], sp.Expr] = {}
    names = tuple(part.free)

    def build(labels: Labels) -> sp.Expr:
        key = tuple([labels[name] for name in names])
        if key not in built:
            built[key] = part.build(labels)
        return built[key]

    return part._replace(build=build)


def _are_numbers(labels: Iterable[str]) -> bool:
    return all(re.fullmatch("-?[0-9]+", label) for label in labels)


def _not_an_array(node: Name) -> TbuaError:
    written = element_name(node.text, node.indices or ())
    if re.fullmatch(r"t ?[-+].*", (node.indices or ("",))[0]):
        return hints.delay(written, node.text)
    return refusal(
        f"{quoted(node.text)} has no indices, and is written {quoted(written)}.",
        "Remove them, or declare it with them. If a product is meant, write its `*`.",
    )
