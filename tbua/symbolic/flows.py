"""The flows between compartments, found by matching what one equation loses with what another gains."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from tbua.expressions.functions import TIME, symbol
from tbua.expressions.numeric import Values, evaluate
from tbua.model.model import Model
from tbua.results.description import Flow
from tbua.symbolic.algebra.budget import NoClosedForm, size
from tbua.symbolic.algebra.forms import combine, is_negated, powers
from tbua.symbolic.algebra.graphs import strong_components
from tbua.symbolic.algebra.terms import multiplied_out, names_in, names_in_all, sum_of, terms_in
from tbua.symbolic.printing.notation import Notation


@dataclass(frozen=True)
class Transfer:
    """A flow at the rate `coefficient`·`product`. An empty end lies outside the model."""

    source: str
    target: str
    coefficient: sp.Expr  # of parameters and t
    product: sp.Expr  # of compartments

    @property
    def rate(self) -> sp.Expr:
        return self.coefficient * self.product


def total_rate(transfers: Iterable[Transfer]) -> sp.Expr:
    """Factored where that is shorter."""
    terms = defaultdict(list)
    for transfer in transfers:
        terms[transfer.product].append(transfer.coefficient)
    try:
        rates = [min(combine(each), sp.Add(*each), key=size) * product for product, each in terms.items()]
        return min(sp.Add(*rates), combine(rates), key=size)
    except NoClosedForm:
        return sum_of({product: sp.Add(*each) for product, each in terms.items()})


def is_multiple(product: sp.Expr, of: sp.Expr) -> bool:
    """Whether `product` has every factor of the other, as p*gamma has of gamma."""
    exponents = powers(product)[1]
    return all(exponents[base] / exponent >= 1 for base, exponent in powers(of)[1].items())


def whole_flows(coefficient: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The coefficient's terms, each with its shares: mu and delta apart, but gamma - p*gamma together under gamma."""
    pieces = multiplied_out(coefficient)
    parts = defaultdict(list)
    for piece, number in pieces.items():
        whole = min((x for x in pieces if is_multiple(piece, x)), key=lambda x: len(names_in(x)))
        parts[whole].append(number * piece)
    return {whole: sp.Add(*terms) for whole, terms in parts.items()}


def _negative_flows(coefficient: sp.Expr) -> set[sp.Expr]:
    pieces = multiplied_out(coefficient)
    return {whole for whole in whole_flows(coefficient) if is_negated(pieces[whole])}


def _gains_and_loss(coefficient: sp.Expr, values: Values) -> tuple[list[sp.Expr], sp.Expr]:
    """Each gain, and the sum of the losses, all positive."""
    # A difference of rates inside a product, as in (b - d)/K, is one flow, whose sign only the values can tell.
    mixed = [x for x in sp.Add.make_args(coefficient) if 0 < len(_negative_flows(x)) < len(whole_flows(x))]
    rest = coefficient - sp.Add(*mixed)
    negative = _negative_flows(rest)
    flows = [(flow, whole in negative) for whole, flow in whole_flows(rest).items()]
    flows += [(flow, bool(evaluate(flow, values) < 0)) for flow in mixed]
    return [flow for flow, is_loss in flows if not is_loss], sp.Add(*(-flow for flow, is_loss in flows if is_loss))


def _is_drawn_from(gain: sp.Expr, loss: sp.Expr) -> bool:
    """Whether the loss covers the gain. Shedding, births and a second count of the same flow are not covered."""
    if not any(is_multiple(piece, whole) for piece in multiplied_out(gain) for whole in multiplied_out(loss)):
        return False
    return _negative_flows(loss - gain) <= _negative_flows(loss)


def _match(model: Model, equations: Mapping[str, sp.Expr], variables: frozenset[str]) -> list[Transfer]:
    values = {**model.nominal, TIME.name: 0.0}
    values |= {name: float(evaluate(x, values)) for name, x in model.where.items() if names_in(x) <= values.keys()}
    sides: dict[sp.Expr, dict[str, tuple[list[sp.Expr], sp.Expr]]] = defaultdict(dict)
    for name, equation in equations.items():
        for product, coefficient in terms_in(equation, variables).items():
            sides[product][name] = _gains_and_loss(coefficient, values)
    found, counted = [], counters(model)
    for product, by_name in sides.items():
        # Infection draws on the uninfected, and a real compartment is served before a tally.
        losses = {name: by_name[name][1] for name in sorted(by_name, key=lambda name: name in model.infected)}
        gains = [
            (name, gain) for name in sorted(by_name, key=lambda name: name in counted) for gain in by_name[name][0]
        ]
        for target, gain in gains:
            source = next((x for x, loss in losses.items() if x != target and _is_drawn_from(gain, loss)), "")
            if source:
                losses[source] = sum_of(multiplied_out(losses[source] - gain))
            found.append(Transfer(source, target, gain, product))
        found += [Transfer(name, "", loss, product) for name, loss in losses.items() if loss is not sp.S.Zero]
    return found


def counters(model: Model) -> tuple[str, ...]:
    """The compartments that feed nothing back, not even to themselves: a count of deaths, or R in a closed SIR."""
    left = dict(model.equations)
    while unread := left.keys() - names_in_all(left.values()):
        left = {name: equation for name, equation in left.items() if name not in unread}
    return tuple(name for name in model.equations if name not in left)


@lru_cache(maxsize=128)
def transfers(model: Model) -> tuple[Transfer, ...]:
    """With the `where` names written out."""
    return tuple(_match(model, model.equations, frozenset(model.compartments)))


def destinations(model: Model) -> dict[str, list[str]]:
    """For each compartment, those that it flows into."""
    return {name: [x.target for x in transfers(model) if x.source == name and x.target] for name in model.compartments}


def diagram(model: Model) -> tuple[Flow, ...]:
    """An arrow for each pair of ends, with rates that keep names such as `force` and `N`."""
    arrows = defaultdict(list)
    for transfer in _match(model, *_as_drawn(model)):
        arrows[transfer.source, transfer.target, _is_new_infection(model, transfer)].append(transfer)
    places = {name: place for place, name in enumerate(("", *model.compartments))}
    write = Notation(model)
    return tuple(
        Flow(source=source, target=target, rate=write(total_rate(arrows[source, target, new])), new_infection=new)
        for source, target, new in sorted(arrows, key=lambda key: (places[key[0]], places[key[1]], key[2]))
    )


def _written_out(model: Model, expression: sp.Expr) -> sp.Expr:
    return expression.xreplace({symbol(name): model.where[name] for name in names_in(expression) & model.where.keys()})


def _as_drawn(model: Model) -> tuple[dict[str, sp.Expr], frozenset[str]]:
    """The equations with only those `where` names written out that hide several flows, and their variables."""
    equations = {name: model.as_written.get(("equations", name), x) for name, x in model.equations.items()}
    written = {name: model.as_written.get(("where", name), x) for name, x in model.where.items()}
    changing = [name for name, x in model.where.items() if not names_in(x).isdisjoint(model.equations)]
    variables = frozenset([*model.compartments, *changing])
    for (name,) in reversed(strong_components({name: names_in(x) for name, x in written.items()})):
        stands_alone = any(symbol(name) in terms_in(x, variables) for x in equations.values())
        is_total = names_in(model.where[name]) <= model.equations.keys()
        if (stands_alone and not is_total) or (name not in changing and size(written[name]) <= 12):
            equations = {key: x.xreplace({symbol(name): written[name]}) for key, x in equations.items()}
    return equations, variables


def _is_new_infection(model: Model, transfer: Transfer) -> bool:
    compartments = frozenset(model.compartments)
    new = terms_in(model.new_infections.get(transfer.target, sp.S.Zero), compartments)
    return any(
        product in new and multiplied_out(coefficient).keys() & multiplied_out(new[product]).keys()
        for product, coefficient in terms_in(_written_out(model, transfer.rate), compartments).items()
    )
