"""An index outside brackets: as a number, such as `age` of 0..15, or in a comparison, such as `age == child`."""

import re
from collections.abc import Iterable, Sequence

import sympy as sp

from tbua.expressions.names import canonical, suggestion
from tbua.expressions.parsing.parts import CheckedPart, Variables
from tbua.expressions.parsing.syntax import Name, Numeral, SyntaxNode
from tbua.expressions.parsing.vocabulary import Vocabulary
from tbua.expressions.strata import Index
from tbua.problems import quoted, refusal


class IndexValues:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._strata = vocabulary.strata

    def number(self, node: Name, variables: Variables) -> CheckedPart | None:
        """Return an index as the number at which it stands; None where the name is no index."""
        if (index := self._index(node, variables)) is None:
            return None
        if not _are_numbers(index.labels):
            raise refusal(
                f"{quoted(node.text)} is an index, and the elements of its set are not numbers.",
                f"Use it in brackets, as in `x[{node.text}]`, or compare it: `({node.text} == {index.labels[0]})`.",
            )
        name = index.variable
        return CheckedPart(lambda labels: sp.Integer(labels[name]), {name: index}, frozenset([name]))

    def places(self, sides: Sequence[SyntaxNode], variables: Variables) -> list[CheckedPart] | None:
        """Return the sides of `age == child` or `b < age`, as places in their set."""
        indices = [self._index(side, variables) for side in sides]
        sets = [index.set for index in indices if index and not _are_numbers(index.labels)]
        if not sets:
            return None
        whole = max(sets, key=lambda name: len(self._strata.sets[name]))
        return [self._place(side, index, whole) for side, index in zip(sides, indices, strict=True)]

    def _place(self, side: SyntaxNode, index: Index | None, whole: str) -> CheckedPart:
        if index and self._strata.holds(whole, index.set):
            name = index.variable
            return CheckedPart(
                lambda x: sp.Integer(self._strata.place(whole, x[name])), {name: index}, frozenset([name])
            )
        word = canonical(side.text) if isinstance(side, Name) else str(side.value) if isinstance(side, Numeral) else ""
        if not (label := self._strata.label(whole, word)):
            cause = f"An index of {quoted(whole)} is compared with what is not one of its elements."
            raise refusal(cause, suggestion(word, self._strata.sets[whole]))
        return CheckedPart(lambda labels: sp.Integer(self._strata.place(whole, label)))

    def _index(self, node: SyntaxNode, variables: Variables) -> Index | None:
        if not isinstance(node, Name) or node.indices is not None or node.text in self._vocabulary:
            return None
        name = canonical(node.text)
        set_name = variables.get(name, name)
        return Index(name, set_name, self._strata.sets[set_name]) if set_name in self._strata.sets else None


def _are_numbers(labels: Iterable[str]) -> bool:
    return all(re.fullmatch("-?[0-9]+", label) for label in labels)
