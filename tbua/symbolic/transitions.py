"""A model's flows as the transitions of a Markov jump process, and the sums that count them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from tbua.expressions.functions import Select, symbol
from tbua.expressions.names import listed
from tbua.model.model import Model
from tbua.problems import quoted, refusal
from tbua.symbolic.algebra.terms import names_in, terms_in
from tbua.symbolic.flows import Transfer, matched, undeclared_rates, whole_flows
from tbua.symbolic.printing.notation import Notation
from tbua.symbolic.structure import changing_names, counters, is_plain

_MOST_JOINED = 3  # transitions that one term can count


@dataclass(frozen=True)
class Transition:
    rate: sp.Expr  # in the named form
    changes: dict[str, int]  # what one firing adds to each compartment


class Tally(NamedTuple):
    """An expression as a weighted sum of the transitions' rates, by their index, and the rest."""

    weights: dict[int, sp.Expr]
    rest: sp.Expr


@lru_cache(maxsize=128)
def transitions(model: Model) -> tuple[Transition, ...]:
    """Return the declared flows, then those that the equations amount to. Raises TbuaError where these are in doubt."""
    found = [_moving(x.source, x.target, model.definitions[x.name]) for x in model.flows]
    by_name, others = _FlowSums(model), {}
    for name, rate in undeclared_rates(model).items():
        weights, others[name] = by_name(rate)
        for index, weight in weights.items():
            if not weight.is_Integer:
                cause = (
                    f"The equation of {quoted(name)} takes a fraction of the flow {quoted(model.flows[index].name)}."
                )
                fix = "A stochastic run moves whole people: split the flow in two, or use a `cumulative` outcome."
                raise refusal(cause, fix, model.locate("equations", name))
            found[index].changes[name] += int(weight)
    guessed = matched(model, {name: _written(model, x) for name, x in others.items()}, _variables(model))
    counts = [x for x in guessed if not x.source and x.target in counters(model) and x.product != 1]
    moves = [x for x in guessed if x not in counts]
    for x in moves:
        parts = [x.coefficient] if x.source and x.target else whole_flows(x.coefficient).values()
        found += [_moving(x.source, x.target, part * x.product) for part in parts]
    for x in counts:
        weights, rest = _by_rate(model, x.rate, found)
        if rest == 0 and all(weight.is_Integer for weight in weights.values()):
            for index, weight in weights.items():
                found[index].changes[x.target] += int(weight)
        else:
            moves.append(x)
            found.append(_moving("", x.target, x.rate))
    _refuse_doubts(model, moves)
    return tuple(Transition(x.rate, {name: n for name, n in x.changes.items() if n}) for x in found)


def check_countable(model: Model) -> None:
    """Refuse a model that cannot run as a jump process: one without transitions, or whose compartments hold shares."""
    if model.continuous:
        cause = f"A stochastic run counts whole events, and {listed(model.continuous)} cannot be counted."
        fix = (
            "In SBML, use reactions with whole numbers as stoichiometries, and no rate rules. Give each species "
            "`hasOnlySubstanceUnits`, or the unit `item`."
        )
        raise refusal(cause, fix, model.locate("continuous"))
    if not model.compartments or not any(x.changes for x in transitions(model)):
        raise refusal("A stochastic run needs a model with flows or equations.", "Remove `stochastic`.", model.locate())
    if not model.population:
        sizes = model.evaluate(model.initial.values(), {**model.nominal, **model.table_values(model.nominal)})
        if abs(sum(sizes) - 1) < 0.1 and any(0 < x < 1 for x in sizes):
            cause = "The compartments start as shares of 1, and a stochastic run counts whole people."
            fix = "Write the model in people. If its rates read only shares, such as I/N, a `population` is enough."
            raise refusal(cause, fix, model.locate("initial"))


@lru_cache(maxsize=1024)
def tally(model: Model, expression: sp.Expr) -> Tally:
    """Return the transitions that a cumulative outcome counts: the flows that it names, or whose rate it spells."""
    named, rest = _FlowSums(model)(expression)
    spelled, rest = _by_rate(model, rest, transitions(model))
    return Tally({i: named.get(i, sp.S.Zero) + spelled.get(i, sp.S.Zero) for i in sorted({*named, *spelled})}, rest)


def _moving(source: str, target: str, rate: sp.Expr) -> Transition:
    return Transition(rate, Counter({name: step for name, step in ((source, -1), (target, 1)) if name}))


def _variables(model: Model) -> frozenset[str]:
    return frozenset(model.compartments) if is_plain(model) else changing_names(model)


def _written(model: Model, expression: sp.Expr) -> sp.Expr:
    return model.expand(expression) if is_plain(model) else expression


class _FlowSums:
    """Splits expressions by the declared flows that they name, through any definitions."""

    def __init__(self, model: Model) -> None:
        self._named = {symbol(x.name): Tally({i: sp.S.One}, sp.S.Zero) for i, x in enumerate(model.flows)}
        for name, definition in model.definitions.items():
            if symbol(name) not in self._named and (split := self(definition)).weights:
                self._named[symbol(name)] = split

    def __call__(self, expression: sp.Expr) -> Tally:
        whole = Tally({}, expression)
        if not (expression.is_Add or expression.is_Mul or isinstance(expression, Select)):
            return self._named.get(expression, whole)
        parts = [self(x) for x in expression.args]
        counting = [place for place, part in enumerate(parts) if part.weights]
        if not counting or (expression.is_Mul and counting[1:]) or (isinstance(expression, Select) and not counting[0]):
            return whole
        # The places in which the expression is linear.
        linear = counting if expression.is_Mul else range(isinstance(expression, Select), len(parts))

        def rebuilt(values: Sequence[sp.Expr]) -> sp.Expr:
            return expression.func(*(values[i] if i in linear else x for i, x in enumerate(expression.args)))

        flows = dict.fromkeys(index for part in parts for index in part.weights)
        weights = {index: rebuilt([part.weights.get(index, sp.S.Zero) for part in parts]) for index in flows}
        return Tally(weights, rebuilt([part.rest for part in parts]))


def _by_rate(model: Model, expression: sp.Expr, known: Sequence[Transition]) -> Tally:
    """Split off the terms that are a transition's rate, or a multiple of it."""
    variables, alike = _variables(model), defaultdict[sp.Expr, dict[int, sp.Expr]](dict)
    for index, transition in enumerate(known):
        if len(terms := terms_in(_written(model, transition.rate), variables)) == 1:
            ((product, coefficient),) = terms.items()
            alike[product][index] = coefficient
    weights: dict[int, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    rest = []
    for product, coefficient in terms_in(_written(model, expression), variables).items():
        is_whole = next(_multiples(coefficient, product, alike[product]), None)
        for part in [coefficient] if is_whole or not alike[product] else whole_flows(coefficient).values():
            group, weight = next(_multiples(part, product, alike[product]), ((), None))
            for index in group:
                weights[index] += weight
            rest += [] if group else [part * product]
    return Tally(dict(weights), sp.Add(*rest)) if weights else Tally({}, expression)


def _multiples(
    coefficient: sp.Expr, product: sp.Expr, rates: dict[int, sp.Expr]
) -> Iterator[tuple[tuple[int, ...], sp.Expr]]:
    """Yield the groups of rates whose sum the coefficient is a multiple of, each with that multiple."""
    near = [index for index, rate in rates.items() if rate.is_number or names_in(rate) & names_in(coefficient)]
    for group in (x for size in range(1, _MOST_JOINED + 1) for x in combinations(near, size)):
        total = sp.Add(*(rates[index] for index in group))
        ratio = sp.cancel(coefficient / total)
        # `cumulative: I` is person-time, even if I leaves at the rate 1.
        is_spelled = ratio == 1 and not (total == 1 and (product.is_Symbol or product == 1))
        if is_spelled or (names_in(total) and names_in(ratio).isdisjoint(names_in(total))):
            yield group, ratio


def _refuse_doubts(model: Model, moves: Sequence[Transfer]) -> None:
    """Refuse equations in which terms that were not paired may be one event, as in A + B -> C."""
    alike = defaultdict(list)
    for move in moves:
        alike[move.product].append(move)
    for product, group in alike.items():
        for first, second in combinations(group, 2) if product != 1 else ():
            is_meeting = not product.is_Symbol
            is_related = bool(names_in(first.coefficient) & names_in(second.coefficient))
            are_apart = first.source != second.source and (first.target or first.source) != (
                second.target or second.source
            )
            if are_apart and (is_meeting or is_related):
                write = Notation(model)
                lines = "".join(
                    f"\n  flow_{i}: {f'{x.source} -> {x.target}'.strip()}; {write(x.rate)}"
                    for i, x in enumerate(moves, 1)
                )
                raise refusal(
                    f"The equations leave open whether {quoted(write(first.rate))} and {quoted(write(second.rate))} "
                    "are one event or two, which a stochastic run must know.",
                    f"Write the model as flows. Join any that are one event, as in `A + B -> 2 C`:\nflows:{lines}",
                    model.locate("equations", first.source or first.target),
                )
