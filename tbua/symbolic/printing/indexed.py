"""A model's equations with the indices of its file. A declared flow appears in them by its name."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import lru_cache

import sympy as sp

from tbua.expressions.functions import Call, Total, symbol
from tbua.model.model import Line, Model
from tbua.results.typeset import split_element

_SHIFTED = re.compile(r"(.+?)\s*([+-]\s*\d+)?")
_EACH = "each"


def indexed_equations(model: Model) -> list[tuple[str, sp.Expr]]:
    """Return each left side, such as `S[age]`, with its rate of change."""
    written = [line for line in model.lines if line.section == "equations"]
    if not model.flows:
        return [(line.left, line.expression) for line in written]
    equations = []
    for box in dict.fromkeys(split_element(name)[0] for name in model.compartments):
        left = _element(box, _sets_of(model, box))
        own = [line for line in written if line.name == box]
        if len(own) == 1 and own[0].left == left:
            equations.append((left, sp.Add(own[0].expression, *_flow_terms(model, box))))
        elif terms := list(_flow_terms(model, box)):
            # The more specific line wins.
            shares = [_only_for(model, line.left) for line in own]
            shares = [1 - sp.Add(*(y for y in shares if y != 1)) if x == 1 else x for x in shares]
            terms += [share * line.expression for share, line in zip(shares, own, strict=True)]
            equations.append((left, sp.Add(*terms)))
        else:
            equations += [(line.left, line.expression) for line in own] or [(left, sp.S.Zero)]
    return equations


def rate_from(model: Model, line: Line, box: str) -> sp.Expr:
    """Return a flow's rate; for a flow of `each` compartment, that of this array."""
    end = next((x for x in (line.source, line.target) if is_of_each(model, x)), None)
    if end is None:
        return line.expression
    return line.expression.xreplace({symbol(_EACH): symbol(_element(box, _indices(model, line, end, box)))})


def is_of_each(model: Model, end: str) -> bool:
    return split_element(end)[0] == _EACH and _EACH not in {*model.arrays, *model.rates}


@lru_cache(maxsize=16)
def _ends(model: Model) -> frozenset[tuple[str, str, int]]:
    """Return each flow's line, with an array that it leaves (-1) or enters (1)."""
    ends = ((x.line, name, sign) for x in model.flows for name, sign in ((x.source, -1), (x.target, 1)))
    return frozenset((line, split_element(name)[0], sign) for line, name, sign in ends)


def _flow_terms(model: Model, box: str) -> Iterator[sp.Expr]:
    for line in (line for line in model.lines if line.section == "flows"):
        if flow := next((x for x in model.flows if x.name == line.left and x.also), None):
            yield from [flow.changes[box] * line.expression] if box in flow.changes else ()
            continue
        for end, sign in ((line.target, 1), (line.source, -1)):
            if (line.name, box, sign) in _ends(model):
                yield sign * _term(model, line, end, box)


def _term(model: Model, line: Line, end: str, box: str) -> sp.Expr:
    """Return what the flow brings to, or takes from, the general element of an array.

    A flow of `each` compartment is written as a function of the one that it leaves: `ageing(S[age-1])`.
    """
    name, indices = split_element(line.left)
    renamed, factor = _matched_indices(model, _indices(model, line, end, box), box, indices)
    if is_of_each(model, end):
        leaving = _indices(model, line, line.source, box) if is_of_each(model, line.source) else _sets_of(model, box)
        words = [_renamed(x, renamed, indices) for x in leaving]
        # Where that does not say which flow it is, as in migration, the flow keeps its own indices.
        own = [] if set(indices) <= {_parts(x)[0] for x in leaving} else [renamed.get(x, "*") for x in indices]
        rate = Call(symbol(_element(name, own)), symbol(_element(box, words)))
    else:
        words = [renamed.get(x, "*") for x in indices]
        rate = symbol(_element(name, words))
    return factor * (Total(rate) if any(x not in renamed for x in indices) else rate)


def _matched_indices(
    model: Model, words: Sequence[str], box: str, indices: Collection[str]
) -> tuple[dict[str, str], sp.Expr]:
    """A line's `indices` in terms of the array's own, and a factor that is 1 for the elements that it reaches."""
    renamed, factor = {}, sp.S.One
    for own, word in zip(_sets_of(model, box), words, strict=True):
        index, shift = _parts(word)
        if index in indices or index in model.sets:
            renamed[index] = _shifted(own, -shift)
        elif ".." in word:
            first, last = (symbol(label) for label in word.split("..", 1))
            factor *= Call(symbol(">="), symbol(own), first) * Call(symbol("<="), symbol(own), last)
        else:
            factor *= Call(symbol("=="), symbol(own), symbol(word))
    return renamed, factor


def _only_for(model: Model, left: str) -> sp.Expr:
    box, words = split_element(left)
    return _matched_indices(model, words or _sets_of(model, box), box, ())[1]


def _indices(model: Model, line: Line, end: str, box: str) -> list[str]:
    """Return the indices of a flow's end, for one array. Those that `each` does not name stay as they are."""
    words, sets = split_element(end)[1], _sets_of(model, box)
    if not is_of_each(model, end):
        return list(words or sets)
    set_of = dict(zip(split_element(line.left)[1], _sets_of(model, line.name), strict=False))
    named = {}
    for word in words:
        before, _, label = (part.strip() for part in word.rpartition("="))
        holders = (name for name in sets if label in model.sets[name])
        named[before or set_of.get(_parts(word)[0]) or next(holders, "")] = label
    return [named.get(name, name) for name in sets]


def _renamed(word: str, renamed: Mapping[str, str], indices: Collection[str]) -> str:
    index, shift = _parts(word)
    if index not in renamed:
        return "*" if index in indices else word
    new, more = _parts(renamed[index])
    return _shifted(new, shift + more)


def _parts(word: str) -> tuple[str, int]:
    match = _SHIFTED.fullmatch(word)
    return (match[1], int((match[2] or "0").replace(" ", ""))) if match else (word, 0)


def _shifted(index: str, shift: int) -> str:
    return f"{index}{shift:+}" if shift else index


def _sets_of(model: Model, box: str) -> tuple[str, ...]:
    return model.arrays[box].sets if box in model.arrays else ()


def _element(name: str, indices: Sequence[str]) -> str:
    return f"{name}[{','.join(indices)}]" if indices else name
