"""A model's named sub-expressions, and expressions with those names written out."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

import sympy as sp

from tbua.errors import TbuaError
from tbua.expressions.arithmetic import Arithmetic
from tbua.expressions.functions import symbol
from tbua.problems import problems_of


class TooLargeError(TbuaError):
    """The written-out form is past a limit. The named form can still be used."""


def parts_in(expressions: Iterable[sp.Expr]) -> list[sp.Expr]:
    """Return the expressions and all their parts. Unlike SymPy's walks, it enters a shared part once."""
    parts, entered = list(expressions), set[int]()
    for part in parts:  # the list grows
        if not part.is_Symbol and id(part) not in entered:
            entered.add(id(part))
            parts += part.args
    return parts


def names_read(expressions: Iterable[sp.Expr]) -> set[str]:
    return {part.name for part in parts_in(expressions) if part.is_Symbol}


class Definitions(Mapping[str, sp.Expr]):
    """Each `where` element and flow rate, after those that it reads."""

    def __init__(self, named: Mapping[str, sp.Expr] | None = None) -> None:
        self._named = dict(named or {})
        self._written_out: dict[sp.Expr, sp.Expr] = {}
        self._done: dict[str, sp.Expr] = {}

    def __getitem__(self, name: str) -> sp.Expr:
        return self._named[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._named)

    def __len__(self) -> int:
        return len(self._named)

    @cached_property
    def reads(self) -> Mapping[str, set[str]]:
        """The names that each definition reads directly."""
        return {name: names_read([expression]) for name, expression in self._named.items()}

    def remember(self, named: sp.Expr, written_out: sp.Expr) -> None:
        """Keep the written-out form that came from the text, with its brackets and so its rounding."""
        self._written_out.setdefault(named, written_out)

    def needed_by(self, expressions: Iterable[sp.Expr]) -> list[str]:
        """Return the definitions that the expressions read, directly or not, each after those that it reads."""
        return self._upstream(expressions, {})

    def copied(
        self, expressions: Iterable[sp.Expr], replacements: Mapping[sp.Expr, sp.Expr], suffix: str
    ) -> tuple[dict[str, sp.Expr], dict[sp.Expr, sp.Expr]]:
        """Copy the definitions through which the expressions read a replaced symbol, with the replacements made.

        Return the copies, whose names end in `suffix`, and the replacements that make the expressions read them.
        """
        copies, extended = {}, dict(replacements)
        for name in self.needed_by(expressions):
            if any(symbol(read) in extended for read in self.reads[name]):
                copies[name + suffix] = self._named[name].xreplace(extended)
                extended[symbol(name)] = symbol(name + suffix)
        return copies, extended

    def expand(self, expression: sp.Expr) -> sp.Expr:
        """Return the expression with each defined name written out. Raises TooLargeError past a limit."""
        if expression in self._written_out or not self._named:
            return self._written_out.get(expression, expression)
        try:
            # In order, so that a long chain of names needs no deep recursion.
            for name in self._upstream([expression], self._done):
                named = self._named[name]
                self._done[name] = self._written_out[named] if named in self._written_out else self._rebuilt(named)
            result = self._rebuilt(expression)
            self._arithmetic.shape(result)
        except TbuaError as error:
            raise TooLargeError(*problems_of(error)) from None
        return result

    @cached_property
    def _arithmetic(self) -> Arithmetic:
        return Arithmetic()

    @cached_property
    def _reads_defined(self) -> dict[str, set[str]]:
        return {name: self._named.keys() & reads for name, reads in self.reads.items()}

    @cached_property
    def _position(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self._named)}

    def _upstream(self, expressions: Iterable[sp.Expr], known: Mapping[str, sp.Expr]) -> list[str]:
        found: set[str] = set()
        names = names_read(expressions)
        while new := {x for x in self._named.keys() & names if x not in found and x not in known}:
            found |= new
            names = set().union(*(self._reads_defined[name] for name in new))
        return sorted(found, key=self._position.__getitem__)

    def _rebuilt(self, node: sp.Expr) -> sp.Expr:
        if node.is_Symbol:
            return self._done.get(node.name, node)
        if node not in self._written_out:
            arguments = tuple(map(self._rebuilt, node.args))
            self._written_out[node] = node if arguments == node.args else self._arithmetic.rebuilt(node, arguments)
        return self._written_out[node]


class WrittenOut(Mapping[str, sp.Expr]):
    """Expressions that are written out when they are read, so that the keys alone cost nothing."""

    def __init__(self, named: Mapping[str, sp.Expr], definitions: Definitions) -> None:
        self._named = named
        self._definitions = definitions

    def __getitem__(self, name: str) -> sp.Expr:
        return self._definitions.expand(self._named[name])

    def __contains__(self, name: object) -> bool:
        return name in self._named

    def __iter__(self) -> Iterator[str]:
        return iter(self._named)

    def __len__(self) -> int:
        return len(self._named)
