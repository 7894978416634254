"""Whether an outcome measures ill health, judged from the equations and never from a name.

It is taken to, unless they show that it counts something else: cures, people in treatment, doses or their price.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from tbua.expressions.functions import TIME
from tbua.expressions.numeric import Values
from tbua.model.model import Model
from tbua.symbolic.algebra.terms import multiplied_out, names_in, terms_in
from tbua.symbolic.flows import Transfer, is_multiple, transfers
from tbua.symbolic.structure import changing_names, counters, is_plain


@lru_cache(maxsize=128)
def health_outcomes(model: Model) -> tuple[str, ...]:
    """Return the outcomes that measure health: as the file says with `health` or `main`, or else by the equations."""
    reader, found = _OutcomeReader(model), list[str]()
    for name, outcome in model.outcomes.items():
        if outcome.health is not None:
            counts = outcome.health
        elif outcome.kind == "peak_time":
            counts = False
        elif outcome.main or not model.infected:
            counts = True
        elif not outcome.reads_the_run:
            counts = not names_in(outcome.written).isdisjoint(found)
        elif outcome.higher_is_better:
            counts = reader.counts_all_the_healthy(outcome.written)
        elif outcome.kind in ("final", "value"):
            # An epidemic that is only put off has more cases at some later moment, which is no harm.
            counts = reader.counts_the_dead(outcome.written)
        else:
            counts = reader.is_burden(outcome.written)
        found += [name] if counts else []
    return tuple(found)


class _OutcomeReader:
    """Reads an expression as a sum of terms, and each term as a flow or as a number of people."""

    def __init__(self, model: Model) -> None:
        self._model, self._counters = model, frozenset(counters(model))
        self._healthy = model.rates.keys() - {*model.infected, *self._counters}

    def counts_all_the_healthy(self, expression: sp.Expr) -> bool:
        """Return whether it reads every living, uninfected compartment, as survivors and life-years do."""
        return self._healthy <= self._model.reads(sp.fraction(product)[0] for product, _ in self._terms(expression))

    def counts_the_dead(self, expression: sp.Expr) -> bool:
        """Return whether it reads a flow of deaths, or a running total of deaths or cases."""
        terms = list(self._terms(expression))
        if any(found and self._is_death(found[1]) for found in (self._flow_in(*term) for term in terms)):
            return True
        totals = self._model.reads(sp.fraction(product)[0] for product, _ in terms) & self._counters
        return any(self.is_burden(self._model.rates[name]) for name in totals)

    def is_burden(self, expression: sp.Expr) -> bool:
        counted = defaultdict[sp.Expr, set[str]](set)  # the compartments that each weight multiplies
        for product, weight in self._terms(expression):
            if found := self._flow_in(product, weight):
                own, flow = found
                if self._is_bad(flow) or self._is_share(weight / own):
                    return True
            else:
                counted[weight] |= self._model.reads([sp.fraction(product)[0]]) & self._model.rates.keys()
        return any(self._are_ill(people, weight) for weight, people in counted.items() if people)

    def _flow_in(self, product: sp.Expr, weight: sp.Expr) -> tuple[sp.Expr, Transfer] | None:
        """Return the flow that a term counts, perhaps for each person, with that part of its coefficient."""
        top = sp.fraction(product)[0]
        flows = [(own, flow) for own, flow in self._flows[product] or self._flows[top] if is_multiple(weight, own)]
        # A flow without a parameter of its own tells nothing, unless the term names the flow itself.
        flows = [(own, flow) for own, flow in flows if names_in(own) or str(top) in self._model.definitions]
        return max(flows, key=lambda x: (len(names_in(x[0])), self._is_bad(x[1])), default=None)

    def _are_ill(self, people: set[str], weight: sp.Expr) -> bool:
        """Return whether a weighted sum of compartments counts the infectious, the dead, or a risk to anybody."""
        if any(self.is_burden(self._model.rates[name]) for name in people & self._counters):
            return True
        is_everybody = self._healthy and self._healthy <= people
        if not is_everybody and not people.isdisjoint(self._first_infectious):
            return True
        return bool(people - self._counters) and self._is_share(weight)

    def _is_bad(self, flow: Transfer) -> bool:
        """Return whether the flow is a death, an infection or an onset."""
        stages = (self._model.infected, self._infectious)
        return self._is_death(flow) or any(flow.target in x and flow.source not in x for x in stages)

    def _is_death(self, flow: Transfer) -> bool:
        return bool(flow.source) and (not flow.target or flow.target in self._counters)

    def _is_share(self, weight: sp.Expr) -> bool:
        """Return whether a weight takes a part, as a risk of death does. A count or a price takes all or more."""
        # A lever in it is the rate at which something is done to people, so any other factor says more.
        rates = (x.as_base_exp() for x in sp.Mul.make_args(weight))
        rest = weight / sp.Mul(*(x**power for x, power in rates if str(x) in self._model.levers and power.is_positive))
        return bool(
            self._model.evaluate([weight if rest == 1 and not weight.is_Symbol else rest], self._nominal)[0] < 1
        )

    def _terms(self, expression: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        """Yield the terms that are added, as a product of what changes and a product of parameters."""
        model = self._model
        expression = model.expand(expression) if is_plain(model) else expression
        for product, coefficient in terms_in(expression, changing_names(model)).items():
            top, bottom = sp.fraction(product)
            inner = {x: model.definitions[x.name] for x in top.free_symbols if x.name in model.definitions}
            if inner and not (self._flows[product] or self._flows[top]):
                yield from self._terms(coefficient * top.xreplace(inner) / bottom)
            else:
                yield from ((product, n * piece) for piece, n in multiplied_out(coefficient).items() if n > 0)

    @cached_property
    def _flows(self) -> dict[sp.Expr, list[tuple[sp.Expr, Transfer]]]:
        """For each product of what changes, the flows that have it, once for each term of their coefficient."""
        found = defaultdict[sp.Expr, list[tuple[sp.Expr, Transfer]]](list)
        for flow in transfers(self._model):
            pieces = multiplied_out(flow.coefficient).items()
            if flow.source or flow.target not in self._counters:
                found[flow.product] += [(n * piece, flow) for piece, n in pieces if n > 0]
        return found

    @cached_property
    def _nominal(self) -> Values:
        model = self._model
        return {**model.nominal, **model.table_values(model.nominal), TIME.name: model.start}

    @cached_property
    def _first_infectious(self) -> frozenset[str]:
        """Those in which people become infectious. A later one may be of people in treatment."""
        return self._infectious & {x.target for x in transfers(self._model) if x.source not in self._infectious}

    @cached_property
    def _infectious(self) -> frozenset[str]:
        """The infected compartments that cause new infections."""
        model = self._model
        state = dict.fromkeys(model.rates, 1.0) | dict(zip(model.infected, np.eye(len(model.infected)), strict=True))
        with np.errstate(all="ignore"):
            new = sum(model.evaluate(model.infection_rates.values(), {**self._nominal, **state}))
        causes = np.broadcast_to(new, len(model.infected))
        return frozenset(name for name, x in zip(model.infected, causes, strict=True) if x != 0)
