"""The arrows of the flow diagram, which has a box for each compartment or array of them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import sympy as sp

from tbua.expressions.functions import symbol
from tbua.model.model import Model
from tbua.results.description import FlowInfo
from tbua.results.typeset import split_element
from tbua.symbolic.algebra.budget import size
from tbua.symbolic.algebra.terms import multiplied_out, names_in, terms_in
from tbua.symbolic.flows import Transfer, guessed_transfers, matched, total_rate, undeclared_rates
from tbua.symbolic.printing.indexed import is_of_each, rate_from
from tbua.symbolic.printing.notation import Notation
from tbua.symbolic.structure import changing_names, is_plain

_SHORT_DEFINITION, _LONGEST_RATE = 12, 60


def diagram(model: Model) -> tuple[FlowInfo, ...]:
    """Return the arrows of the flow diagram. Rates keep names such as `force` and `N`, and the file's indices."""
    write = Notation(model)
    found = _of_plain_equations(model, write) if is_plain(model) else _of_named_equations(model, write)
    places = {name: place for place, name in enumerate(dict.fromkeys(map(_box, ("", *model.compartments))))}
    arrows = [*_declared(model, write), *found]
    return tuple(sorted(arrows, key=lambda x: (places[x.source], places[x.target], x.new_infection)))


def _box(name: str) -> str:
    return split_element(name)[0]


def _declared(model: Model, write: Notation) -> Iterator[FlowInfo]:
    lines = {line.name: line for line in model.lines if line.section == "flows"}
    arrows = dict.fromkeys((x.line, _box(x.source), _box(x.target), x.is_new_infection) for x in model.flows)
    for name, source, target, is_new in arrows:
        line = lines[name]
        rate = rate_from(model, line, source if is_of_each(model, line.source) else target)
        yield FlowInfo(source=source, target=target, rate=write(rate), new_infection=is_new, name=name)


def _of_plain_equations(model: Model, write: Notation) -> Iterator[FlowInfo]:
    arrows = defaultdict(list)
    for transfer in matched(model, *_as_drawn(model)):
        arrows[transfer.source, transfer.target, _is_new_infection(model, transfer)].append(transfer)
    for (source, target, is_new), each in arrows.items():
        yield FlowInfo(source=source, target=target, rate=write(total_rate(each)), new_infection=is_new)


def _as_drawn(model: Model) -> tuple[dict[str, sp.Expr], frozenset[str]]:
    """Return the equations with only those `where` names written out that hide several flows, and their variables."""
    equations, variables = undeclared_rates(model), changing_names(model)
    for name, written in reversed(list(model.definitions.items())):
        stands_alone = any(symbol(name) in terms_in(x, variables) for x in equations.values())
        is_total = names_in(model.where[name]) <= model.rates.keys()
        if (stands_alone and not is_total) or (name not in variables and size(written) <= _SHORT_DEFINITION):
            equations = {key: x.xreplace({symbol(name): written}) for key, x in equations.items()}
    return equations, variables


def _is_new_infection(model: Model, transfer: Transfer) -> bool:
    new = model.new_infections.get(transfer.target, sp.S.Zero)
    return _share_a_term(new, model.expand(transfer.rate), frozenset(model.compartments))


def _share_a_term(new: sp.Expr, rate: sp.Expr, variables: frozenset[str]) -> bool:
    terms = terms_in(new, variables)
    return any(
        product in terms and multiplied_out(coefficient).keys() & multiplied_out(terms[product]).keys()
        for product, coefficient in terms_in(rate, variables).items()
    )


def _of_named_equations(model: Model, write: Notation) -> Iterator[FlowInfo]:
    """Yield the arrows between arrays, each with its first elements' rate, and the sets' names for their labels."""
    arrows: dict[tuple[str, str, bool], dict[tuple[str, str], list[Transfer]]] = defaultdict(dict)
    for flow in guessed_transfers(model):
        new = model.infection_rates.get(flow.target)
        is_new = new is not None and _share_a_term(new, flow.rate, changing_names(model))
        arrows[_box(flow.source), _box(flow.target), is_new].setdefault((flow.source, flow.target), []).append(flow)
    for (source, target, is_new), by_ends in arrows.items():
        rates = [_indexed(model, ends, each) for ends, each in list(by_ends.items())[:: max(len(by_ends) // 3, 1)]]
        is_general = len(set(rates)) == 1 and size(rates[0]) <= _LONGEST_RATE
        yield FlowInfo(source=source, target=target, rate=write(rates[0]) if is_general else "…", new_infection=is_new)


def _indexed(model: Model, ends: Sequence[str], flows: Sequence[Transfer]) -> sp.Expr:
    own = {pair for name in reversed(ends) for pair in _labels(model, name)}
    rate = total_rate(flows)
    renamed: Mapping[sp.Expr, sp.Expr] = {
        symbol(name): symbol(f"{_box(name)}[{','.join(s if (s, x) in own else x for s, x in _labels(model, name))}]")
        for name in names_in(rate)
        if _labels(model, name)
    }
    return rate.xreplace(renamed)


def _labels(model: Model, name: str) -> list[tuple[str, str]]:
    """Return each set of an element, with its label."""
    bare, labels = split_element(name)
    return list(zip(model.arrays[bare].sets, labels, strict=True)) if labels and bare in model.arrays else []
