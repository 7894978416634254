"""Short names for the sums that formulas repeat, as in a paper's k₁ = μ + σ."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import count

import sympy as sp

from tbua.expressions.functions import symbol
from tbua.model.model import Model
from tbua.results.typeset import split_name
from tbua.symbolic.algebra.budget import size
from tbua.symbolic.algebra.forms import is_negated
from tbua.symbolic.algebra.terms import names_in

_LONGEST_FORMULA, _LONG_SUM = 24, 8  # names and numbers


def with_parts_named(
    formulas: Sequence[sp.Expr], fixed: Collection[str], names: Iterator[str]
) -> tuple[list[sp.Expr], dict[str, sp.Expr]]:
    """Return the formulas with a name for each repeated or long sum of `fixed` names, and what those stand for."""
    formulas, parts = list(formulas), dict[str, sp.Expr]()
    while (part := _next_part([*formulas, *parts.values()], formulas, {*fixed, *parts})) is not None:
        name = next(names)
        formulas = [replaced(x, {part: symbol(name)}) for x in formulas]
        parts = {other: replaced(x, {part: symbol(name)}) for other, x in parts.items()} | {name: part}
    return formulas, parts


def part_names(model: Model, letters: str) -> Iterator[str]:
    """Yield k1, k2…, with the first of the letters that the model does not use."""
    taken = {split_name(name)[0] for name in (*model.parameters, *model.definitions, *model.rates, *model.constants)}
    letter = next((x for x in letters if x not in taken), f"part {letters[0]}")
    return (f"{letter}{number}" for number in count(1))


def _next_part(everything: Sequence[sp.Expr], formulas: Sequence[sp.Expr], fixed: set[str]) -> sp.Expr | None:
    """Return the first repeated sum that holds no other; else the longest sum in a formula that is too long."""
    repeated = [x for x, uses in _sums(everything, fixed).items() if uses > 1]
    if innermost := [x for x in repeated if not any(other is not x and x.has(other) for other in repeated)]:
        return innermost[0]
    long = _sums([x for x in formulas if size(x) > _LONGEST_FORMULA], fixed)
    return max((x for x in long if size(x) >= _LONG_SUM and x not in formulas), key=size, default=None)


def _sums(expressions: Sequence[sp.Expr], fixed: set[str]) -> Mapping[sp.Expr, int]:
    """Count the sums of `fixed` names, in the order in which they appear. One such as 1 - p is left as it is."""
    uses, waiting = Counter[sp.Expr](), list(expressions)[::-1]
    while waiting:
        node = waiting.pop()
        if node.is_Add and len(names_in(node)) > 1 and names_in(node) <= fixed and not all(map(is_negated, node.args)):
            uses[node] += 1
        if uses[node] < 2:
            waiting += node.args[::-1]
    return uses


def replaced(node: sp.Expr, names: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """Replace parts, and leave the rest as it stands: SymPy would multiply a half into its bracket."""
    if node in names:
        return names[node]
    arguments = tuple(replaced(x, names) for x in node.args)
    if arguments == node.args:
        return node
    return node.func(*arguments, evaluate=False) if node.is_Mul or node.is_Pow else node.func(*arguments)
