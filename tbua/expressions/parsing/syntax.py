"""An expression's text as a tree, before its names are given any meaning."""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass
from itertools import pairwise

import sympy as sp

from tbua import limits
from tbua.errors import TbuaError
from tbua.expressions.arithmetic import literal
from tbua.expressions.calls import ARGUMENTS, COMPARISONS, check_arguments
from tbua.expressions.names import FUNCTION_NAMES, canonical
from tbua.expressions.parsing import hints
from tbua.expressions.strata import index_words
from tbua.expressions.tokens import BRACKETS, Token, plain_signs, tokenize
from tbua.problems import quoted, refusal


@dataclass(frozen=True)
class Numeral:
    value: sp.Expr


@dataclass(frozen=True)
class Name:
    text: str
    indices: tuple[str, ...] | None = None
    argument: "SyntaxNode | None" = None  # of a time table


@dataclass(frozen=True)
class Operation:
    sign: str  # +, *, ^, a comparison, - for a negation, or a function's name
    operands: tuple["SyntaxNode", ...]


@dataclass(frozen=True)
class Sum:
    body: "SyntaxNode"
    loops: tuple[tuple[str, str], ...]  # each `for index in set`


SyntaxNode = Numeral | Name | Operation | Sum


def walk(node: SyntaxNode) -> Iterator[SyntaxNode]:
    yield node
    for child in children(node):
        yield from walk(child)


def children(node: SyntaxNode) -> tuple[SyntaxNode, ...]:
    if isinstance(node, Operation):
        return node.operands
    child = node.body if isinstance(node, Sum) else node.argument if isinstance(node, Name) else None
    return () if child is None else (child,)


def syntax_tree(text: str, known: hints.Known) -> SyntaxNode:
    return _Grammar(plain_signs(text), known).whole()


def names_mentioned(text: str) -> list[str]:
    """Return the canonical names that the text reads, in order; an empty list if it cannot be split into tokens."""
    tokens = _tokens_or_none(text)
    return [canonical(x.text) for x, after in pairwise(tokens) if x.kind == "name" and after.text != "("]


def sets_named(text: str, known: Container[str]) -> list[str]:
    """Return those of `known` that the text uses as indices, in the order in which they first appear."""
    tokens, words = _tokens_or_none(text), []
    for token in tokens:
        if token.kind == "index":
            words += [re.sub(r"^.*= *| *[-+] *[0-9]+$", "", word) for word in index_words(token.text[1:-1])]
        elif token.kind == "name":
            words.append(canonical(token.text))
    looped = {canonical(token.text.split()[1]) for token in tokens if token.kind == "loop"}
    return [word for word in dict.fromkeys(words) if word in known and word not in looped]


def _tokens_or_none(text: str) -> list[Token]:
    try:
        return tokenize(plain_signs(text))
    except TbuaError:
        return []


class _Grammar:
    """Recursive descent: a comparison of sums of products of signed powers of atoms."""

    def __init__(self, text: str, known: hints.Known) -> None:
        self._text = text
        self._known = known
        self._tokens = tokenize(text)
        self._position = 0
        self._depth = 0

    def whole(self) -> SyntaxNode:
        if not self._text:
            raise refusal("The expression is empty.", "Write one, or 0.")
        hints.check_signs(self._text, self._tokens, self._known)
        node = self._comparison()
        if self._next.kind != "end":
            raise self._unexpected()
        return node

    @property
    def _next(self) -> Token:
        return self._tokens[self._position]

    def _take(self, *signs: str) -> str | None:
        if self._next.text not in signs or self._next.kind == "index":
            return None
        self._position += 1
        return self._tokens[self._position - 1].text

    def _comparison(self) -> SyntaxNode:
        """Read a comparison or a chain of them: `a < x <= b` means both, as in mathematics."""
        sides, signs = [self._sum()], []
        while sign := self._take(*COMPARISONS):
            signs.append(sign)
            sides.append(self._sum())
        if len(signs) > 1 and {sign[0] for sign in signs} not in ({"<"}, {">"}):
            raise refusal(
                f"{quoted(self._text)} has a chain of comparisons that does not run one way.",
                "Put each comparison in brackets: `(a < b)*(c > d)` is 1 where both hold.",
            )
        tests: list[SyntaxNode] = [Operation(sign, (sides[i], sides[i + 1])) for i, sign in enumerate(signs)]
        return _joined("*", tests or sides)

    def _sum(self) -> SyntaxNode:
        # A leading minus applies to the whole product, so that -(a + b)*x keeps its form.
        terms = [_negated(self._product()) if self._take("-") else self._product()]
        while sign := self._take("+", "-"):
            terms.append(self._product() if sign == "+" else _negated(self._product()))
        return _joined("+", terms)

    def _product(self) -> SyntaxNode:
        factors = [self._signed_power()]
        while sign := self._take("*", "/"):
            factor = self._signed_power()
            factors.append(factor if sign == "*" else Operation("^", (factor, Numeral(sp.S.NegativeOne))))
        return _joined("*", factors)

    def _signed_power(self) -> SyntaxNode:
        self._depth += 1
        if self._depth > limits.BRACKET_DEPTH:
            raise refusal(f"The expression is nested past the limit of {limits.BRACKET_DEPTH} levels.", "Simplify it.")
        if sign := self._take("+", "-"):
            node = self._signed_power() if sign == "+" else _negated(self._signed_power())
        else:
            node = self._atom()
            if self._take("^"):
                node = Operation("^", (node, self._signed_power()))
        self._depth -= 1
        return node

    def _atom(self) -> SyntaxNode:
        token = self._next
        if token.kind == "sign" and token.text in BRACKETS:
            return self._bracketed(commas=False)[0]
        if token.kind not in ("number", "name"):
            raise self._unexpected()
        self._position += 1
        if token.kind == "number":
            return Numeral(literal(token.text))
        name = canonical(token.text)
        if name == "sum" and self._take("("):
            return self._total()
        if name in FUNCTION_NAMES or (name in ARGUMENTS and self._next.text == "(" and name not in self._known.tables):
            return self._call(name)
        indices = None
        if self._next.kind == "index":
            indices = index_words(self._next.text[1:-1])
            self._position += 1
        if self._next.text != "(":
            return Name(token.text, indices)
        argument, *others = self._bracketed(commas=True)
        if others:
            raise refusal(f"The table {quoted(token.text)} takes one argument.", f"Write `{token.text}(t)`.")
        return Name(token.text, indices, argument)

    def _bracketed(self, commas: bool) -> list[SyntaxNode]:
        opening = self._take(*BRACKETS) or ""
        parts = [self._comparison()]
        while commas and self._take(","):
            parts.append(self._comparison())
        self._close(opening)
        return parts

    def _close(self, opening: str) -> None:
        if self._take(BRACKETS[opening]):
            return
        if self._next.text == "," or self._next.kind == "loop":
            raise self._unexpected()
        raise refusal(f"A `{opening}` in {quoted(self._text)} is not closed.", f"Add the `{BRACKETS[opening]}`.")

    def _call(self, name: str) -> SyntaxNode:
        if self._next.text not in BRACKETS:
            raise refusal(f"`{name}` is a function, and has no argument here.", f"Write `{name}(...)`.")
        arguments = self._bracketed(commas=True)
        check_arguments(name, len(arguments))
        return Operation(name, tuple(arguments))

    def _total(self) -> SyntaxNode:
        body, loops = self._comparison(), []
        while self._next.kind == "loop":
            _, index, _, set_name = self._next.text.split()
            loops.append((canonical(index), canonical(set_name)))
            self._position += 1
        if self._next.text == ",":
            raise refusal("`sum` takes one argument.", "Write `sum(A) + sum(B)`, or `sum(x[a] for a in age)`.")
        self._close("(")
        return Sum(body, tuple(loops))

    def _unexpected(self) -> TbuaError:
        token, text = self._next, quoted(self._text)
        if token.kind == "end":
            return refusal(f"{text} ends too early.", "Complete it, or remove its last sign.")
        if token.kind == "loop":
            return refusal(f"{quoted(token.text)} is outside a sum, in {text}.", f"Write `sum(... {token.text})`.")
        if token.text == ",":
            return refusal(f"{text} has a stray comma.", "Write a decimal point, and no thousands separator.")
        return refusal(
            f"Unexpected {quoted(token.text)} at character {token.start + 1} of {text}.",
            "Check that the brackets match, and that each sign has something on both sides.",
        )


def _joined(sign: str, operands: list[SyntaxNode]) -> SyntaxNode:
    return Operation(sign, tuple(operands)) if len(operands) > 1 else operands[0]


def _negated(node: SyntaxNode) -> SyntaxNode:
    return Operation("-", (node,))
