"""Whether a compartment can go negative: by its start, by an event, or by falling where it is empty."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np
import sympy as sp

from tbua.expressions.functions import TIME, symbol
from tbua.expressions.numeric import Values, evaluate, evaluate_all
from tbua.model.model import Model
from tbua.results.typeset import split_element
from tbua.symbolic.algebra.graphs import connected_groups
from tbua.symbolic.algebra.signs import ValueRange, any_negative, bounds
from tbua.symbolic.algebra.terms import sum_of, terms_in
from tbua.symbolic.flows import destinations
from tbua.symbolic.ranges import Reach, parameter_ranges, ranges_of
from tbua.symbolic.structure import is_plain, reads_graph

_TRIALS, _TRIAL_VALUES = 2_000, 2_000_000
_TRIED_IN_AN_ARRAY, _TRIED_IN_ALL = 3, 40  # where the model is not written out
_SHORT_DEFINITION, _DEEPEST = 12, 4


@dataclass(frozen=True)
class Positivity:
    """Which compartments can go below zero. Each is proved safe, or is found to go below, or is `unproved`."""

    culprits: dict[str, sp.Expr]  # a term that lowers the compartment when it is empty
    unproved: tuple[str, ...]
    negative_starts: tuple[str, ...] = ()
    events: tuple[tuple[str, str], ...] = ()  # an event, and a compartment that it can make negative

    @property
    def fails(self) -> bool:
        return bool(self.culprits or self.negative_starts or self.events)


def positivity(model: Model, reach: Reach | None = None) -> Positivity:
    reach = reach or Reach(model.start)
    ranges, compartments = ranges_of(model, reach), frozenset(model.compartments)
    rates, undefined, doubtful = dict(model.rates), list[str](), list[str]()
    for name in rates:
        if is_plain(model):
            rates[name] = rate = model.equations[name].xreplace({symbol(name): sp.S.Zero})
            if rate.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
                undefined.append(name)
            elif _may_be_negative(rate, ranges, compartments):
                doubtful.append(name)
        elif bounds(rates[name], _WhereEmpty(model, name, ranges))[0] < 0:
            doubtful.append(name)
    starts = {name: x for name, x in model.initial.items() if bounds(x, ranges)[0] < 0}
    jumps = {
        (key, name): x
        for key, event in model.events.items()
        for name, x in event.assignments.items()
        if _may_be_negative(x, ranges, compartments)
    }
    trials = _trials(model, reach) if doubtful or starts or jumps else {}
    tried = doubtful if is_plain(model) else _some_of_each_array(doubtful)
    culprits = {name: term for name in tried if (term := _culprit(model, name, rates[name], trials)) is not None}
    negative_starts = [name for name, x in starts.items() if _negative(model, x, trials).any()]
    events = [key for key, x in jumps.items() if _negative(model, x, trials).any()]
    unproved = {*doubtful, *undefined, *(name for key, name in jumps if (key, name) not in events)} - culprits.keys()
    return Positivity(culprits, tuple(x for x in rates if x in unproved), tuple(negative_starts), tuple(events))


def _may_be_negative(rate: sp.Expr, ranges: Mapping[str, ValueRange], compartments: frozenset[str]) -> bool:
    return bounds(rate, ranges)[0] < 0 and bounds(sum_of(terms_in(rate, compartments)), ranges)[0] < 0


class _WhereEmpty(Mapping[str, ValueRange]):
    """The ranges where one compartment is 0. Short definitions, such as flows, are bounded anew."""

    def __init__(self, model: Model, empty: str, ranges: Mapping[str, ValueRange], depth: int = 0) -> None:
        self._model, self._empty, self._ranges, self._depth = model, empty, ranges, depth

    def __getitem__(self, name: str) -> ValueRange:
        model = self._model
        if name == self._empty:
            return 0.0, 0.0
        if name in model.definitions and _leads_to(
            reads_graph(model), model, name, self._empty, _DEEPEST - self._depth
        ):
            return bounds(model.definitions[name], _WhereEmpty(model, self._empty, self._ranges, self._depth + 1))
        return self._ranges[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._ranges)

    def __len__(self) -> int:
        return len(self._ranges)


def _leads_to(graph: Mapping[str, Iterable[str]], model: Model, definition: str, name: str, steps: int) -> bool:
    reads = list(islice(graph[definition], _SHORT_DEFINITION + 1))
    if not steps or len(reads) > _SHORT_DEFINITION:
        return False
    return name in reads or any(x in model.definitions and _leads_to(graph, model, x, name, steps - 1) for x in reads)


def _some_of_each_array(names: Iterable[str]) -> list[str]:
    counts: Counter[str] = Counter()
    chosen = []
    for name in names:
        counts[split_element(name)[0]] += 1
        chosen += [name] if counts[split_element(name)[0]] <= _TRIED_IN_AN_ARRAY else []
    return chosen[:_TRIED_IN_ALL]


def _trials(model: Model, reach: Reach) -> Values:
    """Return trial points: parameters over their ranges, and states that hold no more than each population's start."""
    random = np.random.default_rng(0)
    count = min(_TRIALS, 1 + _TRIAL_VALUES // (len(model.rates) + len(model.definitions)))
    times = reach.first + 10 ** random.uniform(-2, 4, count)
    if math.isfinite(reach.last):
        times = np.interp(np.log10(times - reach.first), [-1.5, 3.5], [reach.first, reach.last])
    trials = {TIME.name: times}
    for name, (low, high) in parameter_ranges(model, reach).items():
        share = np.clip(random.uniform(-0.2, 1.2, count), 0, 1)
        trials[name] = low + share * (high - low) if math.isfinite(high - low) else np.array(model.nominal[name])
    trials |= model.table_values(trials)
    initial = dict(zip(model.initial, evaluate_all(model.initial.values(), trials), strict=True))
    for population in connected_groups(destinations(model)):
        total = sum(np.abs(initial[name]) for name in population) * random.random(count) ** 2
        shares = random.random((len(population), count)) ** 12
        trials |= dict(zip(population, total * shares / shares.sum(axis=0), strict=True))
    return trials


def _negative(model: Model, expression: sp.Expr, trials: Values) -> np.ndarray:
    names = model.definitions.needed_by([expression])
    point = {**trials, **dict(zip(names, model.evaluate(map(symbol, names), trials), strict=True))}
    return any_negative([expression], [evaluate(expression, point)], point)


def _culprit(model: Model, name: str, rate: sp.Expr, trials: Values) -> sp.Expr | None:
    """Return a term that makes the rate negative, and is negative in a small population too, unlike logistic births."""
    trials = {**trials, name: 0.0}
    falls = _negative(model, rate, trials)
    if not falls.any():
        return None
    few = trials | {other: trials[other] * 1e-9 for other in model.compartments}
    return next((term for term in sp.Add.make_args(rate) if (falls & _negative(model, term, few)).any()), None)
