"""The terms of a system that the solver must stop at, or watch."""

from collections.abc import Iterable, Sequence

from tbua.simulators.ode.codegen.analysis.terms import (
    CONSTANT,
    JUMPS,
    KINKS,
    LINEAR,
    NONLINEAR,
    WAVES,
    Term,
    Walk,
    deciding,
    parts_of,
)

BRANCHING = KINKS | JUMPS | {"table"}
_SATURATING = frozenset({"exp", "tanh", "atan"})
_ARITHMETIC = frozenset({"add", "neg", "mul", "select"})
# Beyond these, a step is written as loops over arrays, and the equations once for all its stages.
_MOST_INLINED_OPERATIONS, _MOST_INLINED_STATES = 300, 40
_FUNCTION_OPERATIONS = 30


class Features:
    def __init__(self, slopes: Sequence[Term], integrands: Sequence[Term], watched: Sequence[Term]) -> None:
        self.slopes, self.integrands, self.watched = slopes, integrands, watched
        self.parts = parts_of([*slopes, *integrands, *watched])
        functions = [term for term in self.parts if term.args and term.kind not in _ARITHMETIC]

        # Kinks and jumps that no stop marks: each step must look for them.
        self.switches = _distinct(t for t in functions if t.kind in BRANCHING and deciding(t).degree == NONLINEAR)
        self.stops = _stops(self.parts)
        self.steady_waves = [term for term in functions if term.kind in WAVES and term.args[0].degree == LINEAR]
        self.other_waves = [term for term in functions if term.kind in WAVES and term.args[0].degree == NONLINEAR]
        self.pulses = list(filter(_may_be_a_pulse, functions))
        self.poles = [vanishing_divisors(term) for term in watched]

        # Steps that suit the states might not resolve these watched terms.
        is_forced, is_linear = any(slope.reads_time for slope in slopes), _IsLinear()
        self.tracked = tuple(i for i, term in enumerate(watched) if is_forced or not is_linear(term))
        self.watched_sums = list(dict.fromkeys(filter(is_linear, watched)))
        self.may_turn_sharply = any(_may_turn_sharply(term) and not _is_exponential(term) for term in functions)
        operations = sum(map(_operations, self.parts))
        self.is_large = operations > _MOST_INLINED_OPERATIONS or len(slopes) > _MOST_INLINED_STATES

    def self_sustaining_states(self) -> list[int]:
        """Return the states that stay at 0 once they are 0, as an infection does."""
        return [i for i, slope in enumerate(self.slopes) if _VanishesWith(i)(slope)]


def _distinct(switches: Iterable[Term]) -> list[Term]:
    """Keep one of the switches that change branch at the same values of one term."""
    return list({(deciding(term), term.kind == "floor", term.value): term for term in switches}.values())


def _stops(parts: Sequence[Term]) -> list[list[tuple[Term, Term]]]:
    """Return each function with an argument that is linear in time between stops, and that argument, inner ones first.

    Besides kinks and jumps, these are the centres of pulses and switches, such as 20 in exp(-(t - 20)^2).
    """
    rounds: list[list[tuple[Term, Term]]] = []
    nesting: dict[Term, int] = {}
    for term in (term for term in parts if term.reads_time and not term.reads_states):
        inner = nesting[term] = max((nesting.get(arg, 0) for arg in term.args), default=0)
        if term.args and term.kind not in _ARITHMETIC | WAVES:
            arguments = [deciding(term)] if term.kind in BRANCHING else term.args
            if found := [(term, argument) for argument in arguments if argument.degree == LINEAR]:
                rounds += [[] for _ in range(inner + 1 - len(rounds))]
                rounds[inner] += found
                nesting[term] += 1
    return rounds


def _may_be_a_pulse(term: Term) -> bool:
    """Return whether the term can rise or fall within a step while it is level at both ends."""
    if term.kind == "pow":
        base, exponent = term.args
        is_mild = exponent.kind == "number" and 0 < float(exponent.value) <= 2
        is_shaped = base.is_curved or base.is_kinked or (base.degree == NONLINEAR and not base.reads_states)
        return exponent.degree == NONLINEAR or (is_shaped and not is_mild)
    return term.kind in _SATURATING and term.args[0].degree == NONLINEAR


def _may_turn_sharply(term: Term) -> bool:
    """Return whether a term can turn sharply within a step. Products and ratios of states, waves and tables cannot."""
    if term.is_reciprocal:
        return term.is_curved or term.args[0].degree == LINEAR
    return term.degree != CONSTANT and (term.kind == "pow" or term.kind in _SATURATING)


def _is_exponential(term: Term) -> bool:
    """Return whether a term is a plain growth, decline or discount."""
    *base, exponent = term.args
    is_plain = exponent.degree == LINEAR and not exponent.is_kinked
    return term.kind in ("exp", "pow") and is_plain and not any(arg.degree for arg in base)


def vanishing_divisors(watched: Term) -> list[Term]:
    """Return the terms whose change of sign can be a pole."""
    pending, found = [], dict[Term, None]()
    for term in parts_of([watched]):
        divides = term.kind == "pow" and not (term.args[1].kind == "number" and float(term.args[1].value) > 0)
        if divides or term.kind.startswith("log"):
            pending.append(term.args[0])
    seen = set()
    while pending:
        term = pending.pop()
        if term.degree == CONSTANT or term in seen:
            continue
        seen.add(term)
        if term.kind in ("mul", "neg", "abs", "pow"):
            pending += term.args if term.kind == "mul" else term.args[:1]
        else:
            found[term] = None
    return list(found)


def _operations(term: Term) -> int:
    if term.degree == CONSTANT or not term.args:
        return 0
    if term.kind in ("add", "mul", "neg"):
        moving = sum(arg.degree != CONSTANT for arg in term.args)
        return min(moving, len(term.args) - 1)
    is_cheap = term.kind in BRANCHING or term.kind == "select" or term.args[-1].kind == "number"
    return 3 if is_cheap else _FUNCTION_OPERATIONS


class _IsLinear(Walk[bool]):
    """Finds whether a term is a sum of states with weights that never change."""

    def visit(self, term: Term) -> bool:
        if term.kind == "mul":
            moving = [arg for arg in term.args if arg.reads_states or arg.reads_time]
            return len(moving) == 1 and self(moving[0])
        return term.kind == "state" or (term.kind in ("add", "neg") and all(map(self, term.args)))


class _VanishesWith(Walk[bool]):
    def __init__(self, state: int) -> None:
        super().__init__()
        self._state = state

    def visit(self, term: Term) -> bool:
        if term.kind in ("add", "neg", "mul"):
            return (any if term.kind == "mul" else all)(map(self, term.args))
        return term.kind == "state" and term.value == self._state
