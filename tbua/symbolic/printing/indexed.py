"""A model's equations with the indices of its file. A declared flow appears in them by its name."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

import sympy as sp

from tbua.expressions.functions import Call, Total, symbol
from tbua.model.model import Line, Model
from tbua.results.typeset import split_element
from tbua.symbolic.algebra.terms import names_in

_SHIFTED = re.compile(r"(.+?)\s*([+-]\s*\d+)?")
_EACH = "each"


def indexed_equations(model: Model) -> list[tuple[str, sp.Expr]]:
    """Each left side, such as `S[age]`, with its rate of change."""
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
            equations.append((left, sp.Add(*terms, *(x.expression * _only_for(model, x.left) for x in own))))
        else:
            equations += [(line.left, line.expression) for line in own] or [(left, sp.S.Zero)]
    return equations


def rate_from(model: Model, line: Line, box: str) -> sp.Expr:
    """A flow's rate. If the flow is of `each` compartment, that of this array."""
    end = next((x for x in (line.source, line.target) if is_of_each(model, x)), None)
    if end is None:
        return line.expression
    return line.expression.xreplace({symbol(_EACH): symbol(_element(box, _indices(model, end, box)))})


def is_of_each(model: Model, end: str) -> bool:
    return split_element(end)[0] == _EACH and _EACH not in {*model.arrays, *model.rates}


@lru_cache(maxsize=16)
def _ends(model: Model) -> frozenset[tuple[str, str, int]]:
    """Each flow's line, with an array that it leaves (-1) or enters (1)."""
    ends = ((x.line, name, sign) for x in model.flows for name, sign in ((x.source, -1), (x.target, 1)))
    return frozenset((line, split_element(name)[0], sign) for line, name, sign in ends)


def _flow_terms(model: Model, box: str) -> Iterator[sp.Expr]:
    for line in (line for line in model.lines if line.section == "flows"):
        for end, sign in ((line.target, 1), (line.source, -1)):
            if (line.name, box, sign) in _ends(model):
                yield sign * _term(model, line, end, box)


def _term(model: Model, line: Line, end: str, box: str) -> sp.Expr:
    """What the flow brings to, or takes from, the general element of an array."""
    renamed, factor = _matched_indices(model, _indices(model, end, box), box)
    name, indices = split_element(line.left)
    summed = [x for x in indices if x not in renamed]
    if not is_of_each(model, end):
        rate = symbol(_element(name, [renamed.get(x, "*") for x in indices]))
        return factor * (Total(rate) if summed else rate)
    if end == line.source:
        factor *= _where_it_arrives(model, _indices(model, line.target, box), box) if line.target else 1
    rate = _with_indices(rate_from(model, line, box), renamed | {x: f"{x}′" for x in summed})
    return factor * (Total(rate, *(symbol(f"{x}′ in {x}") for x in summed)) if summed else rate)


def _matched_indices(model: Model, words: Sequence[str], box: str) -> tuple[dict[str, str], sp.Expr]:
    """The flow's indices in terms of the array's own, and a factor that is 1 for the elements that it reaches."""
    renamed, factor = {}, sp.S.One
    for own, word in zip(_sets_of(model, box), words, strict=True):
        index, shift = _split_shift(model, word)
        if index in model.sets:
            renamed[index] = _shifted(own, -shift)
        else:
            factor *= Call(symbol("=="), symbol(own), symbol(word))
    return renamed, factor


def _only_for(model: Model, left: str) -> sp.Expr:
    box, words = split_element(left)
    return _matched_indices(model, words, box)[1]


def _where_it_arrives(model: Model, words: Sequence[str], box: str) -> sp.Expr:
    """Nobody leaves for an element past the end of a set."""
    factor = sp.S.One
    for own, word in zip(_sets_of(model, box), words, strict=True):
        if shift := _split_shift(model, word)[1]:
            labels = model.sets[own]
            edge = labels[max(len(labels) - shift, 0)] if shift > 0 else labels[min(-shift, len(labels)) - 1]
            factor *= Call(symbol("<" if shift > 0 else ">"), symbol(own), symbol(edge))
    return factor


def _indices(model: Model, end: str, box: str) -> list[str]:
    """The indices of a flow's end, for one array. Those that `each` does not name stay as they are."""
    words = split_element(end)[1]
    if not is_of_each(model, end):
        return list(words) if split_element(end)[0] == box else list(_sets_of(model, box))
    return [
        next((x for x in words if _split_shift(model, x)[0] == own or x in model.sets[own]), own)
        for own in _sets_of(model, box)
    ]


def _with_indices(expression: sp.Expr, renamed: Mapping[str, str]) -> sp.Expr:
    def index(word: str) -> str:
        base, shift = _parts(word)
        new, more = _parts(renamed.get(base, base))
        return _shifted(new, shift + more)

    elements = {name: split_element(name) for name in names_in(expression)}
    return expression.xreplace({symbol(x): symbol(_element(a, list(map(index, b)))) for x, (a, b) in elements.items()})


def _parts(word: str) -> tuple[str, int]:
    match = _SHIFTED.fullmatch(word)
    return (match[1], int((match[2] or "0").replace(" ", ""))) if match else (word, 0)


def _split_shift(model: Model, word: str) -> tuple[str, int]:
    """`age+1` gives ("age", 1). A label such as `15-49` stays whole."""
    index, shift = _parts(word)
    return (index, shift) if index in model.sets else (word, 0)


def _shifted(index: str, shift: int) -> str:
    return f"{index}{shift:+}" if shift else index


def _sets_of(model: Model, box: str) -> tuple[str, ...]:
    return model.arrays[box].sets if box in model.arrays else ()


def _element(name: str, indices: Sequence[str]) -> str:
    return f"{name}[{','.join(indices)}]" if indices else name
