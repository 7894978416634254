"""The times at which a trigger turns true, for a trigger that compares time with constants."""

from typing import NamedTuple

from tbua.problems import refusal
from tbua.sbml.importing.document import CANNOT_REPRESENT
from tbua.sbml.terms import COMPARISONS, ONE, TIME, ZERO, Term, call, negation, product, total, truth

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
# What `t SIGN c` is just before and just after t = x, as a comparison of x with c.
_BEFORE = {"<": "<=", "<=": "<=", ">": ">", ">=": ">"}
_AFTER = {"<": "<", "<=": "<", ">": ">=", ">=": ">="}


class Firing(NamedTuple):
    time: Term
    condition: Term  # on which the event happens then
    is_late: bool = False  # the trigger is true only just after that time, as `time > 5` is


def firings(trigger: Term, was_true: bool) -> list[Firing]:
    """Return the times at which a trigger may turn true. `was_true` is the trigger before time 0."""
    trigger = truth(trigger).replaced(_solved)
    clocks = list(dict.fromkeys(term for term in trigger.walk() if _is_clock(term)))
    factors = trigger.factors
    if len(clocks) == 1 and clocks[0].kind in (">", ">=") and clocks[0] in factors:
        rest = [factor for factor in factors if factor != clocks[0]]
        if not any(_is_clock(term) for factor in rest for term in factor.walk()):
            time, is_late = clocks[0].parts[1], clocks[0].kind == ">"
            if was_true:
                return [Firing(time, product(call(">=" if is_late else ">", time, ZERO), *rest), is_late)]
            is_past = is_late and time.is_number and time.value < 0
            return [Firing(call("max", time, ZERO), product(*rest), is_late and not is_past)]
    found = _turning_true(trigger, ZERO, ONE if was_true else ZERO, ONE)
    times = list(dict.fromkeys(clock.parts[1] for clock in clocks))
    for index, time in enumerate(times):
        is_new = product(call(">", time, ZERO), *(call("!=", time, other) for other in times[:index]))
        found += _turning_true(trigger, time, _beside(trigger, time, _BEFORE), is_new)
    return found


def _turning_true(trigger: Term, time: Term, before: Term, condition: Term) -> list[Firing]:
    now = trigger.replaced(lambda term: call(term.kind, time, term.parts[1]) if _is_clock(term) else None)
    return [
        Firing(time, product(condition, negation(before), now)),
        Firing(time, product(condition, negation(now), _beside(trigger, time, _AFTER)), is_late=True),
    ]


def _beside(trigger: Term, time: Term, signs: dict[str, str]) -> Term:
    def replacement(term: Term) -> Term | None:
        if not _is_clock(term):
            return None
        return call(signs[term.kind], time, term.parts[1]) if term.kind in signs else ONE if term.kind == "!=" else ZERO

    return trigger.replaced(replacement)


def _is_clock(term: Term) -> bool:
    return term.kind in COMPARISONS and term.parts[0] == TIME


def _has_time(term: Term) -> bool:
    return TIME in term.walk()


def _has_bare_time(term: Term) -> bool:
    """Whether it reads time outside a comparison."""
    return term == TIME or (term.kind not in COMPARISONS and any(map(_has_bare_time, term.parts)))


def _solved(term: Term) -> Term | None:
    """A comparison that reads time, as `t SIGN constant`."""
    if term.kind not in COMPARISONS or not _has_bare_time(call("+", *term.parts)):
        return None
    sign, (left, right) = term.kind, term.parts
    if not _has_time(left):
        sign, left, right = _MIRRORED[sign], right, left
    flipped = ZERO
    while left != TIME:
        timed = [part for part in left.parts if _has_time(part)]
        others = [part for part in left.parts if not _has_time(part)]
        if len(timed) != 1 or left.kind not in ("+", "-", "*") or _has_time(right):
            break
        if left.kind == "+":
            right = total(right, *(-other for other in others))
        else:
            factor = product(*others) if left.kind == "*" else -ONE
            right, flipped = right / factor, call("!=", flipped, call("<", factor, ZERO))
        left = timed[0]
    if left != TIME or _has_time(right):
        raise refusal("Its trigger is not a comparison of time with a constant.", CANNOT_REPRESENT)
    return call("ifelse", flipped, call(_MIRRORED[sign], TIME, right), call(sign, TIME, right))
