"""Flows that leave one compartment and arrive at another rate, or not at all.

Deaths, births and shedding are unmatched too, and the equations alone do not tell them from slips. So each rule asks
for further evidence, from the model's shape or from what the file calls its parameters.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import sympy as sp

from tbua.errors import Problem
from tbua.lint.declared_flows import caught_by_each, never_filled
from tbua.model.model import Model
from tbua.results.typeset import split_element
from tbua.symbolic.algebra.forms import powers
from tbua.symbolic.algebra.graphs import connected_groups, upstream
from tbua.symbolic.algebra.identity import depends_on
from tbua.symbolic.algebra.terms import multiplied_out, names_in, names_in_all, terms_in
from tbua.symbolic.flows import Transfer, is_multiple, total_rate, whole_flows, written_out_transfers
from tbua.symbolic.printing.notation import with_names
from tbua.symbolic.structure import counters, is_small

_MOST_STRATIFIED = 100  # compartments

_EXIT = re.compile(
    r"death|dead|\bdie|dying|mort|fatal|life|kill|cull|harvest|slaughter|migra|exit|leav|remov|decay|clear|lost|follow"
    r"|\bage?ing|discharg|retire|surviv",
    re.IGNORECASE,
)
_DEATH_SYMBOL = re.compile(r"(mu|μ|delta|δ).{0,3}|d([^a-z].*|.)?")
_PASSAGE = re.compile(
    r"recover|cure|progress|waning|immunity|relapse|activation|vaccinat|treat|therap|prophyl", re.IGNORECASE
)
_PRODUCTION = re.compile(r"birth|born|fecund|fertil|egg|ovipos|recruit|shed|excret|produc|releas", re.IGNORECASE)
_COUNTER = re.compile(r"cost|cum|case|count|report|total|incid|notif|daly|^C$", re.IGNORECASE)


def are_flows_checked(model: Model) -> bool:
    """Return whether the flows are declared, or the equations are few enough to be matched term by term."""
    return bool(model.flows) or (is_small(model) and (not model.sets or len(model.compartments) <= _MOST_STRATIFIED))


def flow_slips(model: Model) -> list[Problem]:
    if model.flows or not are_flows_checked(model):
        return [*never_filled(model), *caught_by_each(model)]
    return list(_FlowCheck(model).slips())


class _FlowCheck:
    def __init__(self, model: Model) -> None:
        self._model, self._write = model, partial(with_names, model)
        self._counters = counters(model)
        self._all = written_out_transfers(model)
        self._moves = [x for x in self._all if x.source and x.target]
        self._arrivals = [x for x in self._all if not x.source]
        self._leads_to = {name: [x.target for x in self._moves if x.source == name] for name in model.compartments}
        infected = set(model.infected)
        self._follows_recovery = any(x.source in infected and x.target not in infected for x in self._moves)
        self._moving = names_in_all(x.coefficient for x in self._moves)
        # Each per-head exit by itself: mu and delta apart, but (1 - p)*gamma whole.
        self._exits: dict[str, dict[sp.Expr, Transfer]] = defaultdict(dict)
        for x in self._all:
            if not x.target and x.product.is_Symbol and x.product.name == x.source:
                self._exits[x.source] = {
                    key: replace(x, coefficient=c) for key, c in whole_flows(x.coefficient).items()
                }
        by_array = ((split_element(name)[0], piece) for name, exits in self._exits.items() for piece in exits)
        counts = Counter(piece for _, piece in dict.fromkeys(by_array))
        self._shared = [piece for piece, count in counts.items() if count > 1]

    def slips(self) -> Iterator[Problem]:
        yield from self._infections()
        unexplained = [x for x in self._arrivals if self._should_have_left(x) and not self._balances(x)]
        for arrival in unexplained:
            source = arrival.product.name
            yield self._mismatch(source, arrival.target, self._doubtful(source), [arrival])
        orphans = [name for name in self._model.compartments if self._is_orphan(name)]
        yield from map(self._orphan, orphans)
        if not orphans:
            for name in self._model.compartments:
                if all(x.product.name != name for x in unexplained) and (lost := self._never_arrive(name)):
                    yield self._mismatch(name, "", lost, [])

    def _balances(self, flow: Transfer) -> bool:
        """Return whether the flow's two ends are only spelled differently: then its rate is absent from the total."""
        total = sp.Add(*(x for name, x in self._model.equations.items() if name not in self._counters))
        return any(not depends_on(total, [name]) for name in names_in(flow.coefficient) & names_in(total))

    def _infections(self) -> Iterator[Problem]:
        """Warn of infections that leave without arriving, or the reverse. Unlike other flows, they cannot be deaths."""
        model = self._model
        compartments, healthy = frozenset(model.compartments), set(model.compartments) - set(model.infected)
        new = [pair for x in model.new_infections.values() for pair in terms_in(x, compartments).items()]
        contacts = {product: c for product, c in new if _factors(product) & healthy}
        rates = {piece for c in contacts.values() for piece in multiplied_out(c) if names_in(piece)}
        carried = {x.product for x in self._moves}

        def is_infection(x: Transfer) -> bool:
            meets = not x.product.is_Symbol and not names_in(x.product).isdisjoint(model.infected)
            similar = any(is_multiple(piece, rate) for piece in multiplied_out(x.coefficient) for rate in rates)
            return meets and (similar if rates else x.product in contacts)

        for name in model.compartments:
            gained = [
                x
                for x in self._arrivals
                if x.target in model.infected and name in _factors(x.product) & healthy and is_infection(x)
            ]
            lost = [
                x
                for x in self._all
                if (x.source, x.target) == (name, "") and name in _factors(x.product)
                if is_infection(x) or any(x.product == y.product for y in gained)
                # exp(-mu*delay) is survival, and a virus is used up as it infects a cell.
                if not x.coefficient.has(sp.exp) and (name in healthy or x.product not in carried)
            ]
            if not all(map(self._balances, [*lost, *gained])):
                yield self._mismatch(name, gained[0].target if gained else "", lost, gained)

    def _should_have_left(self, arrival: Transfer) -> bool:
        """Whether a gain in proportion to another compartment is a move from there, not a birth, shedding or count."""
        source, target = getattr(arrival.product, "name", ""), arrival.target
        if source in ("", target) or self._says(arrival, _PRODUCTION) or self._is_birth(arrival):
            return False
        if arrival.product in terms_in(self._model.new_infections.get(target, sp.S.Zero), frozenset(self._leads_to)):
            return False
        if target in self._counters:
            is_new_rate = not any(names_in(arrival.coefficient) & names_in(x.rate) for x in self._all if x.source)
            is_closed = not self._shared and not _COUNTER.search(target) and not self._says(arrival, _COUNTER)
            return is_new_rate and is_closed and bool(self._doubtful(source))
        is_dead_end = bool(self._doubtful(source) and self._leads_to[target] and not self._leads_to[source])
        return is_dead_end or self._are_one_population(source, target)

    def _is_birth(self, arrival: Transfer) -> bool:
        names, source, target = names_in(arrival.coefficient), arrival.product.name, arrival.target
        if any(x.product != arrival.product and names & names_in(x.coefficient) - self._moving for x in self._arrivals):
            return True
        # Adults that bear the young from which they grow, where nothing else renews them.
        is_renewed = any(
            x.product is sp.S.One and target in upstream(self._leads_to, [x.target]) for x in self._arrivals
        )
        is_life_cycle = source in upstream(self._leads_to, [target]) and self._exits[source] and self._exits[target]
        return bool(is_life_cycle) and not is_renewed and not {source, target} & set(self._model.infected)

    def _are_one_population(self, first: str, second: str) -> bool:
        totals = [names_in(x) for x in self._model.where.values() if x.is_Add and all(y.is_Symbol for y in x.args)]
        together = any(first in group and second in group for group in [*connected_groups(self._leads_to), *totals])
        return together or bool(self._exits[first].keys() & self._exits[second].keys())

    def _private(self, name: str) -> list[Transfer]:
        """The exits but a death rate that compartments share, and the f that (1 - f)*gamma sets aside on purpose."""
        moving = [piece for x in self._moves if x.source == name for piece in whole_flows(x.coefficient)]
        unlabelled = {key for key, parameter in self._model.parameters.items() if not parameter.label}

        def is_set_aside(piece: sp.Expr) -> bool:
            is_share = any(names_in(y) and y != piece and is_multiple(piece, y) for y in moving)
            return is_share and bool(names_in(piece) & unlabelled)

        exits = self._exits[name].items()
        return [
            x for piece, x in exits if not is_set_aside(piece) and not any(is_multiple(piece, y) for y in self._shared)
        ]

    def _doubtful(self, name: str) -> list[Transfer]:
        return [x for x in self._private(name) if not self._is_known_exit(x)]

    def _is_known_exit(self, flow: Transfer) -> bool:
        names, parameters = names_in(flow.coefficient), self._model.parameters
        unlabelled = (name for name in names & parameters.keys() if not parameters[name].label)
        counted = (x.expression for key, x in self._model.outcomes.items() if _EXIT.search(f"{key} {x.label}"))
        return (
            self._says(flow, _EXIT)
            or any(map(_DEATH_SYMBOL.fullmatch, unlabelled))
            or any(names_in(flow.rate) <= names_in(expression) for expression in counted)
        )

    def _says(self, flow: Transfer, words: re.Pattern[str]) -> bool:
        parameters = self._model.parameters
        return any(words.search(f"{x} {parameters[x].label}") for x in names_in(flow.coefficient) & parameters.keys())

    def _never_arrive(self, name: str) -> list[Transfer]:
        """Return the exits named as passages, or beyond one natural death and, for the infected, one by disease."""
        if not self._follows_recovery:
            return []
        private = self._private(name)
        expected = (name in self._model.infected) + (len(private) == len(self._exits[name]))
        doubtful = [x for x in self._doubtful(name) if not self._balances(x)]
        passages = [x for x in doubtful if self._says(x, _PASSAGE)]
        return passages or self._remainders(name) or (doubtful if len(private) > expected else [])

    def _remainders(self, name: str) -> list[Transfer]:
        """Return what is left where a bare number scales a flow on arrival, as in 0.9*gamma."""
        moving = {piece for x in self._moves if x.source == name for piece in whole_flows(x.coefficient)}
        exits = self._exits[name].items()
        return [x for piece, x in exits if names_in(piece) and piece in moving and x in self._doubtful(name)]

    def _is_orphan(self, name: str) -> bool:
        if any(x.target == name for x in self._all) or any(name in x.assignments for x in self._model.events.values()):
            return False
        if self._model.initial.get(name) is sp.S.Zero:
            return True
        is_source = name not in self._model.infected and (self._leads_to[name] or not self._exits[name])
        return not is_source and any(self._doubtful(other) for other in self._model.compartments if other != name)

    def _orphan(self, name: str) -> Problem:
        lost = [x for other in self._model.compartments if other != name for x in self._doubtful(other)]
        candidates = ", ".join(f"`{self._write(x.rate)}`" for x in lost[:6])
        cause = f"Nothing flows into {name}" + (f", and these flows arrive nowhere: {candidates}." if lost else ".")
        return Problem(cause, f"Add the missing inflow to d{name}/dt.", self._model.locate("equations", name))

    def _mismatch(self, source: str, target: str, lost: Sequence[Transfer], gained: Sequence[Transfer]) -> Problem:
        leaves, arrives = (self._write(total_rate(flows)) for flows in (lost, gained))
        if lost and gained:
            cause = f"`{arrives}` arrives in {target}, but what leaves {source} unmatched is `{leaves}`."
            fix = f"Write the flow with the same rate in d{source}/dt and d{target}/dt."
        elif gained:
            cause = f"`{arrives}` arrives in {target}, but does not leave {source}."
            fix = f"Subtract it in d{source}/dt. If it is a birth or shedding, say so in the parameter's label."
        else:
            cause = f"`{leaves}` leaves {source} and arrives in no compartment."
            fix = "Add it where it arrives. If it is a death or another exit, say so in the parameter's label."
        return Problem(cause, fix, self._model.locate("equations", target or source))


def _factors(product: sp.Expr) -> set[str]:
    return {base.name for base, exponent in powers(product)[1].items() if base.is_Symbol and exponent > 0}
