"""Claims about values: a number, a formula, a bound, or the stability and eigenvalues of an equilibrium."""

import math
from collections.abc import Sequence

import numpy as np
import sympy as sp
from scipy.optimize import linear_sum_assignment

from tbua.analyses.audit.findings import DIGITS, ClaimCheck, shown
from tbua.analyses.audit.points import random_points
from tbua.analyses.audit.readings import ClaimPoint, Recomputer, SubjectReading, initial_point, size_of
from tbua.expressions.numeric import evaluate, evaluate_all
from tbua.model.claims import Bound, Check, ClaimFormula, Eigenvalues, Printed, State, Subject
from tbua.results import notes

Pointwise = Printed | ClaimFormula | Bound | State | Eigenvalues

# Relative errors. Recomputed values are good to the first. The second leaves room for a formula that cancels.
_NOISE, _SAME = 1e-9, 1e-7
# A repeated eigenvalue is known only to a root of the rounding error, and may come out as a complex pair.
_SAME_EIGENVALUE = 1e-4


def judge_statement(
    recomputer: Recomputer, check: Check, subject: Subject, said: Pointwise, values: ClaimPoint
) -> ClaimCheck:
    if obstacle := recomputer.obstacle(subject):
        return ClaimCheck(None, _printed(said, None), "", obstacle)
    readings = recomputer.readings(subject, values)
    # Of several endemic states, the paper may mean any.
    reading = max(readings, key=lambda each: bool(_holds(said, each)), default=None)
    printed, recomputed = _printed(said, reading), _recomputed(said, reading)
    here = _holds_for_any(said, readings)
    note = notes.join(
        "there is no endemic state at these values" if not readings and not isinstance(said, State) else "",
        f"this is one of {len(readings)} endemic states" if len(readings) > 1 else "",
        recomputer.why_undecided(subject, values) if readings and here is None else "",
    )
    if not (check.when or isinstance(said, ClaimFormula) or (isinstance(said, Eigenvalues) and said.expressions)):
        holds = False if here is None and not readings else here
        return ClaimCheck(holds, printed, recomputed, notes.join(note, _precision_note(said, reading, holds)))
    applies = all(excess > 0 for excess in evaluate_all(check.conditions, initial_point(recomputer.model, values)))
    points = random_points(recomputer.model, check)
    elsewhere = [_holds_for_any(said, recomputer.readings(subject, point)) for point in points]
    finding = _general(here if applies else None, [holds for holds in elsewhere if holds is not None])
    if isinstance(said, State | Bound) or (isinstance(said, Eigenvalues) and not said.expressions):
        printed += ", always" if check.when == "always" else f" if {check.when}"
        recomputed = finding.recomputed
    elif isinstance(said, ClaimFormula) and reading is not None:
        note = notes.join(note, "the paper gives a formula")
    return ClaimCheck(finding.holds, printed, recomputed, notes.join(note, finding.note))


def _general(here: bool | None, elsewhere: Sequence[bool]) -> ClaimCheck:
    tested = [*elsewhere] if here is None else [here, *elsewhere]
    if not tested:
        return ClaimCheck(None, "", "", "no point was found at which the claim applies and can be computed")
    holds = all(tested)
    verb = "holds" if holds else "does not hold"
    random = f"at {elsewhere.count(holds)} of {len(elsewhere)} random points"
    if here is None:
        note = f"it {verb} {random}"
    elif here == holds:
        note = f"it {verb} at the nominal values, {'and' if holds else 'nor'} {random}"
    else:
        note = f"it holds at the nominal values, but not {random}"
    return ClaimCheck(holds, "", f"holds at {sum(tested)} of {len(tested)} points", note)


def _holds_for_any(said: Pointwise, readings: Sequence[SubjectReading]) -> bool | None:
    if isinstance(said, State) and said.condition in ("present", "absent"):
        return bool(readings) == (said.condition == "present")
    answers = [_holds(said, reading) for reading in readings]
    if any(answers):
        return True
    return None if not answers or None in answers else False


def _holds(said: Pointwise, reading: SubjectReading) -> bool | None:
    match said:
        case State(condition):
            return None if reading.stable is None else reading.stable == (condition == "stable")
        case Eigenvalues():
            return _eigenvalues_agree(said, reading)
        case _ if not math.isfinite(reading.value):
            return None
        case Printed(_, number, within):
            allowed = max(_last_place(said) / 2, (within or 0) * abs(float(number)))
            return abs(reading.value - float(number)) <= allowed + _NOISE * abs(reading.value)
        case ClaimFormula(_, expression, within):
            allowed = _SAME * max(reading.size, size_of(expression, reading.point))
            distance = abs(reading.value - _value(expression, reading))
            return math.isfinite(distance) and distance <= allowed + (within or 0) * abs(reading.value)
        case Bound(_, expression, above):
            excess = reading.value - _value(expression, reading)
            return (excess if above else -excess) > _NOISE * abs(reading.value)


def _value(expression: sp.Expr, reading: SubjectReading) -> float:
    return float(evaluate(expression, reading.point))


def _last_place(said: Printed) -> float:
    return float(f"1e{said.number.as_tuple().exponent}")


def _eigenvalues_agree(said: Eigenvalues, reading: SubjectReading) -> bool | None:
    found = reading.eigenvalues
    if not len(found) or not np.isfinite(found).all():
        return None
    allowed = _SAME_EIGENVALUE * np.abs(found) + 1e-12 * np.abs(found).max()
    if not said.expressions:
        return bool((np.abs(found.imag) <= allowed).all())
    claimed = np.array([_value(expression, reading) for expression in said.expressions])
    # Each formula needs an eigenvalue of its own.
    misses = ~(np.abs(claimed[:, None] - found) <= allowed)
    return not misses[linear_sum_assignment(misses)].any()


def _precision_note(said: Pointwise, reading: SubjectReading | None, holds: bool | None) -> str:
    if not isinstance(said, Printed) or reading is None or holds is None:
        return ""
    if said.within:
        return f"judged within {100 * said.within:g}%"
    number = float(said.number)
    is_cut = not holds and number * reading.value >= 0 and 0 < abs(reading.value) - abs(number) < _last_place(said)
    return "the digits agree if they were cut off and not rounded" if is_cut else ""


def _printed(said: Pointwise, reading: SubjectReading | None) -> str:
    match said:
        case Printed(text):
            return text
        case ClaimFormula(text, expression):
            return (shown(_value(expression, reading)) if reading else "") or text
        case Bound(text, _, above):
            return f"{'above' if above else 'below'} {text}"
        case State(condition):
            return condition
        case Eigenvalues(texts, expressions) if expressions:
            return _spectrum([_value(e, reading) for e in expressions]) if reading else ", ".join(texts)
    return "all real"


def _recomputed(said: Pointwise, reading: SubjectReading | None) -> str:
    if reading is None:
        return "absent" if isinstance(said, State) else ""
    match said:
        case State("present" | "absent"):
            return "present"
        case State():
            return {True: "stable", False: "unstable", None: ""}[reading.stable]
        case Eigenvalues():
            return _spectrum(reading.eigenvalues.tolist())
        case Printed(text, number):
            digits = max(DIGITS, len(number.as_tuple().digits) + 1)
            is_percent = text.endswith("%") and math.isfinite(reading.value)
            return f"{shown(100 * reading.value, digits)}%" if is_percent else shown(reading.value, digits)
    return shown(reading.value)


def _spectrum(eigenvalues: Sequence[complex]) -> str:
    texts = []
    for value in sorted(eigenvalues, key=lambda value: -value.real):
        if abs(value.imag) <= _SAME_EIGENVALUE * abs(value):
            texts.append(shown(value.real, 4))
        elif value.imag > 0:
            texts.append(f"{shown(value.real, 4)} ± {shown(value.imag, 4)}i")
    return ", ".join(texts)
