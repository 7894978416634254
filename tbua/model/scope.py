"""The names of one model, and expressions and keys read against them."""

from collections.abc import Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from types import MappingProxyType

import sympy as sp

from tbua import limits
from tbua.errors import Problem
from tbua.expressions.arithmetic import Arithmetic
from tbua.expressions.calls import COMPARISONS
from tbua.expressions.functions import symbol
from tbua.expressions.names import canonical, listed, spellings, suggestion
from tbua.expressions.parsing.builder import Builder
from tbua.expressions.parsing.indexed_form import indexed_form
from tbua.expressions.parsing.syntax import Operation
from tbua.expressions.parsing.vocabulary import Vocabulary
from tbua.expressions.strata import (
    Array,
    Binding,
    Position,
    Strata,
    bare_name,
    element_name,
    most_specific,
    split_indices,
)
from tbua.model.definitions import Definitions
from tbua.model.model import Model
from tbua.problems import ExhaustedError, quoted, refusal

UNBOUND: Binding = MappingProxyType({})


class Scope:
    """Parses texts in a model's names. A name stands for its own symbol, unless it is given an expression.

    `at` says where the indices of a text stand. It comes from `elements`, `assign`, `each` or `bind`.
    """

    def __init__(self, names: Iterable[str], strata: Strata | None = None, tables: Mapping[str, str] | None = None):
        """Know `names`, which have no indices, and the time `tables` with the letter of each one's argument."""
        self.strata = strata or Strata({}, {})
        self.definitions = Definitions()
        self.arithmetic = Arithmetic()
        letters = {canonical(name): letter for name, letter in (tables or {}).items()}
        self._vocabulary = Vocabulary(spellings(["t", *names]), self.strata, letters)
        self._meanings: dict[str, sp.Expr] = {}
        self._named = Builder(self._vocabulary, symbol, self.arithmetic)
        self._written_out = Builder(self._vocabulary, self._meaning, self.arithmetic)
        self._nodes = 0

    @classmethod
    def of(cls, model: Model, *, outcomes: bool = False) -> "Scope":
        """Return a model's scope.

        With `outcomes`, they and R0 can be read too, and hide any other use of their names.
        """
        names = [*model.parameters, *model.compartments, *model.definitions, *model.constants, *model.time_tables]
        tables = {split_indices(name)[0]: table.argument for name, table in model.time_tables.items()}
        scope = cls([x for x in names if "[" not in x and ":" not in x], Strata(model.sets, model.arrays), tables)
        scope.definitions = model.definitions
        if outcomes:
            for name in [x for x in model.outcome_names if "[" not in x or x in model.reproduction_numbers]:
                scope.define(name, symbol(name))
            for name, array in model.outcome_arrays.items():
                scope.define_array(name, array)
        return scope

    def define(self, name: str, meaning: sp.Expr) -> None:
        self.strata.put(name, None)
        self._vocabulary.names[canonical(name)] = name
        self._changed(name, {name: meaning})

    def define_array(self, name: str, array: Array) -> None:
        """Add an array whose elements stand for their own symbols."""
        self.strata.put(name, array)
        self._vocabulary.names.pop(canonical(name), None)
        self._changed(name, {element: symbol(element) for element in array.elements})

    def as_written(self, text: str, at: Binding = UNBOUND) -> sp.Expr:
        """Return the text's expression in the named form."""
        return self._named.build(text, at)

    def expanded(self, text: str, at: Binding = UNBOUND) -> sp.Expr:
        """Return the expression with each defined name replaced by what it stands for."""
        expression = self._written_out.build(text, at)
        self._nodes += self.arithmetic.shape(expression).nodes
        if self._nodes > limits.MODEL_NODES:
            cause = f"With its `where` names written out, the model is over the limit of {limits.MODEL_NODES:,} parts."
            raise ExhaustedError(Problem(cause, "Simplify it."))
        return expression

    def check(self, text: str, at: Binding = UNBOUND) -> None:
        """Raise the errors that the text has for every element."""
        self._named.check(text, at)

    def indexed(self, text: str) -> sp.Expr:
        """Return the text's expression with its indices as written, for printing."""
        return indexed_form(self._vocabulary.tree(text), self._vocabulary, self.arithmetic)

    def comparison(self, text: str, at: Binding = UNBOUND) -> tuple[sp.Expr, str, sp.Expr] | None:
        """Return the two sides, written out, and the sign between them. None unless the text is one comparison."""
        tree = self._vocabulary.tree(text)
        if not isinstance(tree, Operation) or tree.sign not in COMPARISONS:
            return None
        left, right = (self._written_out.build(side, at) for side in tree.operands)
        return left, tree.sign, right

    def forbid(self, expression: sp.Expr, names: Collection[str], what: str, fix: str) -> None:
        """Refuse an expression that reads any of `names`, directly or through a defined name."""
        read = self.arithmetic.shape(expression).names
        through = self.definitions.needed_by(symbol(name) for name in read if name not in self._meanings)
        read = read.union(*(self.arithmetic.shape(self.definitions[name]).names for name in through))
        if found := sorted(name for name in read if name in names):
            raise refusal(f"{what} cannot depend on {listed([quoted(name) for name in found], 5)}.", fix)

    def spelling(self, name: str) -> str:
        """Return the name as it was declared."""
        return self._vocabulary.names.get(canonical(name), name)

    def elements(self, key: str, among: Collection[str], what: str) -> dict[str, Binding]:
        """Return what `sigma`, `sigma[child]` or `sigma[age]` stands for, each of which must be one of `among`."""
        name, words = split_indices(key)
        covered = self.strata.covered(key) if self.strata.array_named(name) else {self.spelling(name): UNBOUND}
        if next(iter(covered)) not in among:
            choices = dict.fromkeys(bare_name(element) for element in among)
            raise refusal(f"Unknown {what} {quoted(name)}.", suggestion(name, choices))
        if words is not None and not self.strata.array_named(name):
            raise refusal(f"{quoted(name)} has no indices, and is written {quoted(key)}.", "Remove them.")
        return covered

    def assign(self, keys: Iterable[str], among: Collection[str], what: str) -> dict[str, tuple[str, Binding]]:
        """Return, for each element that the keys cover, the most specific key and where its indices stand."""
        covers = {key: self.elements(key, among, what) for key in keys}
        winners = most_specific(covers)
        return {x: (winners[x], covers[winners[x]][x]) for covered in covers.values() for x in covered}

    def free_sets(self, text: str, variables: Mapping[str, str] | None = None) -> list[str]:
        """Return the sets that the text names as indices, in the order in which they first appear."""
        return self._named.free_sets(text, variables or {})

    def each(self, name: str, text: str) -> dict[str, Binding]:
        """Return the elements of a quantity called `name` or `name[age]`: one for each combination of its sets."""
        bare, written = split_indices(name)
        if name == text and self.strata.array_named(bare):
            return self.strata.covered(name)
        words, variables = self.strata.second_indices(written or ())
        if not all(word in variables or word in self.strata.sets for word in words):
            bare, words = name, []
        variables = {x: variables.get(x, x) for x in [*words, *self.free_sets(text, variables)]}
        self.strata.check_size(bare, variables.values(), limits.OUTCOMES)
        return {element_name(bare, [x.label for x in at.values()]): at for at in self.strata.combinations(variables)}

    def bind(self, words: Mapping[str, str]) -> Binding:
        """Return each set's index at the element that its word spells."""
        binding = {}
        for name, word in words.items():
            if name not in self.strata.sets:
                raise refusal(f"Unknown set {quoted(name)}.", suggestion(name, self.strata.sets))
            if not (label := self.strata.label(name, word)):
                fix = suggestion(word, self.strata.sets[name])
                raise refusal(f"{quoted(word)} is not an element of {quoted(name)}.", fix)
            binding[name] = Position(name, label)
        return binding

    def _meaning(self, name: str) -> sp.Expr:
        if name in self._meanings:
            return self._meanings[name]
        return self.definitions.expand(symbol(name)) if name in self.definitions else symbol(name)

    def _changed(self, name: str, meanings: Mapping[str, sp.Expr]) -> None:
        self._vocabulary.tables.pop(canonical(name), None)
        self._meanings |= meanings
        self._named.forget()
        self._written_out.forget()


class CircularError(Exception):
    def __init__(self, cycle: list[str]) -> None:
        super().__init__(" → ".join(map(quoted, cycle[:20])))
        self.first = cycle[0]


def dependency_order(reads: Mapping[str, Collection[str]]) -> list[str]:
    """Return the keys in their own order, except that each comes after the keys that it reads."""
    try:
        TopologicalSorter(reads).prepare()
    except CycleError as error:
        raise CircularError(error.args[1][::-1]) from None
    done: dict[str, None] = {}
    stack = list(reads)[::-1]
    while stack:
        waiting = [name for name in reads[stack[-1]] if name not in done]
        if waiting:
            stack += waiting[::-1]
        else:
            done[stack.pop()] = None
    return list(done)
