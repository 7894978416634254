"""The flows between compartments: those declared, and those found by matching the equations' losses and gains."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from tbua.expressions.functions import TIME, symbol
from tbua.expressions.numeric import Values, evaluate
from tbua.model.model import Model
from tbua.symbolic.algebra.budget import NoClosedForm, size
from tbua.symbolic.algebra.forms import combine, is_negated, powers
from tbua.symbolic.algebra.terms import multiplied_out, names_in, sum_of, terms_in
from tbua.symbolic.structure import changing_names, counters, is_plain


@dataclass(frozen=True)
class Transfer:
    """A flow at the rate `coefficient`·`product`. An empty end lies outside the model."""

    source: str
    target: str
    coefficient: sp.Expr  # of parameters and t
    product: sp.Expr  # of compartments
    is_declared: bool = False

    @property
    def rate(self) -> sp.Expr:
        return self.coefficient * self.product


def total_rate(transfers: Iterable[Transfer]) -> sp.Expr:
    """Return the sum of the flows' rates, factored where that is shorter."""
    terms = defaultdict(list)
    for transfer in transfers:
        terms[transfer.product].append(transfer.coefficient)
    try:
        rates = [min(combine(each), sp.Add(*each), key=size) * product for product, each in terms.items()]
        return min(sp.Add(*rates), combine(rates), key=size)
    except NoClosedForm:
        return sum_of({product: sp.Add(*each) for product, each in terms.items()})


def is_multiple(product: sp.Expr, of: sp.Expr) -> bool:
    """Return whether `product` has every factor of the other, as p*gamma has of gamma."""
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
    """Return each gain, and the sum of the losses, all positive."""
    # A difference of rates inside a product, as in (b - d)/K, is one flow, whose sign only the values can tell.
    mixed = [x for x in sp.Add.make_args(coefficient) if 0 < len(_negative_flows(x)) < len(whole_flows(x))]
    rest = coefficient - sp.Add(*mixed)
    negative = _negative_flows(rest)
    flows = [(flow, whole in negative) for whole, flow in whole_flows(rest).items()]
    flows += [(flow, bool(evaluate(flow, values) < 0)) for flow in mixed]
    return [flow for flow, is_loss in flows if not is_loss], sp.Add(*(-flow for flow, is_loss in flows if is_loss))


def _is_drawn_from(gain: sp.Expr, loss: sp.Expr) -> bool:
    """Return whether the loss covers the gain. Shedding, births and a second count of the same flow are not covered."""
    if not any(is_multiple(piece, whole) for piece in multiplied_out(gain) for whole in multiplied_out(loss)):
        return False
    return _negative_flows(loss - gain) <= _negative_flows(loss)


def matched(model: Model, equations: Mapping[str, sp.Expr], variables: frozenset[str]) -> list[Transfer]:
    """Return the flows that some equations amount to.

    The `variables` are the compartments, and any names that read them.
    """
    values = {**model.nominal, **model.table_values(model.nominal), TIME.name: model.start}
    fixed = [name for name in model.definitions if name not in changing_names(model)]
    values |= dict(zip(fixed, model.evaluate(map(symbol, fixed), values), strict=True))
    sides: dict[sp.Expr, dict[str, tuple[list[sp.Expr], sp.Expr]]] = defaultdict(dict)
    for name, equation in equations.items():
        for product, coefficient in terms_in(equation, variables).items():
            sides[product][name] = _gains_and_loss(coefficient, values)
    found, counted, infected = [], set(counters(model)), set(model.infected)
    for product, by_name in sides.items():
        # Infection draws on the uninfected, and a real compartment is served before a counter.
        losses = {name: by_name[name][1] for name in sorted(by_name, key=lambda name: name in infected)}
        gains = [
            (name, gain) for name in sorted(by_name, key=lambda name: name in counted) for gain in by_name[name][0]
        ]
        for target, gain in gains:
            source = next((x for x, loss in losses.items() if x != target and _is_drawn_from(gain, loss)), "")
            if (
                source
                and target in counted
                and evaluate(losses[source] - gain, values) < -1e-9 * evaluate(gain, values)
            ):
                source = ""  # a second count of a flow that has already arrived
            if source:
                losses[source] = sum_of(multiplied_out(losses[source] - gain))
            found.append(Transfer(source, target, gain, product))
        found += [Transfer(name, "", loss, product) for name, loss in losses.items() if loss is not sp.S.Zero]
    return found


@lru_cache(maxsize=128)
def undeclared_rates(model: Model) -> dict[str, sp.Expr]:
    """Return what each compartment's rate has besides the declared flows, where it has anything."""
    declared = defaultdict(list)
    for flow in model.flows:
        declared[flow.source].append(-symbol(flow.name))
        declared[flow.target].append(symbol(flow.name))
    rest = {}
    for name, rate in model.rates.items():
        if set(sp.Add.make_args(rate)) != set(declared[name]):
            rest[name] = rate - sp.Add(*declared[name])
    return {name: x for name, x in rest.items() if x is not sp.S.Zero}


@lru_cache(maxsize=128)
def transfers(model: Model) -> tuple[Transfer, ...]:
    """Return a model's flows: with the `where` names written out if it is plain, and with its own names otherwise."""
    if is_plain(model):
        return written_out_transfers(model)
    rest = undeclared_rates(model)
    declared = [Transfer(x.source, x.target, sp.S.One, symbol(x.name), True) for x in model.flows]
    return (*declared, *(matched(model, rest, changing_names(model)) if rest else ()))


@lru_cache(maxsize=128)
def written_out_transfers(model: Model) -> tuple[Transfer, ...]:
    """Return a small model's flows, with the `where` names written out."""
    rest, variables = undeclared_rates(model), frozenset(model.compartments)
    declared = [
        Transfer(flow.source, flow.target, coefficient, product, True)
        for flow in model.flows
        for product, coefficient in terms_in(model.where[flow.name], variables).items()
    ]
    return (*declared, *matched(model, {name: model.expand(x) for name, x in rest.items()}, variables))


def guessed_transfers(model: Model) -> list[Transfer]:
    """Return the flows that are read from the equations, since the file does not declare them."""
    return [x for x in transfers(model) if not x.is_declared]


@lru_cache(maxsize=128)
def destinations(model: Model) -> dict[str, list[str]]:
    """Return, for each compartment, those that it flows into."""
    found: dict[str, list[str]] = {name: [] for name in model.compartments}
    for flow in transfers(model):
        if flow.source and flow.target:
            found[flow.source].append(flow.target)
    return found
