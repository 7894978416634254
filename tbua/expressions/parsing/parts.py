"""A checked part of an expression, ready to be built wherever its indices stand."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import sympy as sp

from tbua.expressions.strata import Index

Labels = Mapping[str, str]  # the element at which each index stands
Variables = Mapping[str, str]  # the set of each index


class CheckedPart(NamedTuple):
    build: Callable[[Labels], sp.Expr]
    free: Mapping[str, Index] = {}  # the indices that it reads
    in_every_term: frozenset[str] = frozenset()  # those that each term would read, if it were multiplied out


def wildcards_in(part: CheckedPart) -> dict[str, Index]:
    return {name: index for name, index in part.free.items() if index.is_wildcard}


def free_in(parts: Iterable[CheckedPart]) -> dict[str, Index]:
    return {name: index for part in parts for name, index in part.free.items()}


def remembered(part: CheckedPart) -> CheckedPart:
    """Return the part, built only once for each combination of the indices that it reads."""
    built: dict[tuple[str, ...], sp.Expr] = {}
    names = tuple(part.free)

    def build(labels: Labels) -> sp.Expr:
        key = tuple([labels[name] for name in names])
        if key not in built:
            built[key] = part.build(labels)
        return built[key]

    return part._replace(build=build)
