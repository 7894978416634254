"""The times at which a trigger turns true, for a trigger that compares time with constants."""

from tbua.problems import refusal
from tbua.sbml.importing.document import CANNOT_REPRESENT
from tbua.sbml.terms import COMPARISONS, ONE, TIME, ZERO, Term, call, either, negation, product, total, truth

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
# What `t SIGN c` is just before and just after t = x, as a comparison of x with c.
_BEFORE = {"<": "<=", "<=": "<=", ">": ">", ">=": ">"}
_AFTER = {"<": "<", "<=": "<", ">": ">=", ">=": ">="}


def firings(trigger: Term, was_true: bool) -> list[tuple[Term, Term]]:
    """Each time, with the condition on which the event happens then. `was_true` is the trigger before time 0."""
    trigger = truth(trigger).replaced(_solved)
    clocks = list(dict.fromkeys(term for term in trigger.walk() if _is_clock(term)))
    factors = trigger.factors
    if len(clocks) == 1 and clocks[0].kind in (">", ">=") and clocks[0] in factors:
        rest = [factor for factor in factors if factor != clocks[0]]
        if not any(_is_clock(term) for factor in rest for term in factor.walk()):
            time = clocks[0].parts[1]
            if not was_true:
                return [(call("max", time, ZERO), product(*rest))]
            return [(time, product(call(">=" if clocks[0].kind == ">" else ">", time, ZERO), *rest))]
    found = [(ZERO, _turns_true(trigger, ZERO, ONE if was_true else ZERO))]
    times = list(dict.fromkeys(clock.parts[1] for clock in clocks))
    for index, time in enumerate(times):
        is_new = [call(">", time, ZERO), *(call("!=", time, other) for other in times[:index])]
        found.append((time, product(*is_new, _turns_true(trigger, time, _beside(trigger, time, _BEFORE)))))
    return found


def _turns_true(trigger: Term, time: Term, before: Term) -> Term:
    now = trigger.replaced(lambda term: call(term.kind, time, term.parts[1]) if _is_clock(term) else None)
    return either(negation(before) * now, negation(now) * _beside(trigger, time, _AFTER))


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
