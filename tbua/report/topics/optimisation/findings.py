"""Sentences on the best mix: what it is, what it gains and costs, and where none can do what is asked."""

import math
from collections.abc import Iterator
from dataclasses import replace

from tbua.report.question import Question
from tbua.report.study_view import StudyView
from tbua.report.text.numbers import number, percent
from tbua.report.text.symbols import listed, sentence
from tbua.report.topic import Finding
from tbua.report.topics.comparisons.amounts import amount
from tbua.report.topics.optimisation.mixes import LeverRow, Mixes, OptimumRow, problem_names
from tbua.report.view import ModelView
from tbua.results.reasons import optimisation as reasons

_MOST_LEVERS = 4
_NOTICEABLE = 0.002  # as a share of the budget


def findings(view: ModelView) -> Iterator[Finding]:
    for name in problem_names(view):
        mixes = Mixes(view, name)
        yield from _optima(mixes) if mixes.found else ()
        if missing := [row for row in mixes.with_all_levers if math.isnan(row.objective)]:
            budget = f" for {listed(map(mixes.budget, missing), conjunction='or')}" if mixes.has_budget else ""
            text = sentence(f"“{name}” has no optimum{budget}: {view.typeset_note(missing[-1].note)}")
            yield Finding(text, f"optima_{name}") if mixes.found else mixes.finding(text, f"optima_{name}")


def _optima(mixes: Mixes) -> Iterator[Finding]:
    """Yield the mix for the largest budget, and the least one's gain. Beside a choice on cost, neither leads."""
    least, most = mixes.found[0], mixes.found[-1]
    finding = optimum(mixes, most)
    if mixes.view.question == Question.OPTIMUM or not mixes.has_budget or not mixes.effect(most):
        yield finding
        ends = [least] if least is not most else []
    else:
        yield replace(finding, point=None)
        ends = [least, most] if least is not most else [most]
    if gains := [f"{mixes.budget(row)} {mixes.effect(row)}" for row in ends if mixes.effect(row)]:
        said = mixes.finding(f"Spent optimally, a budget of {', and one of '.join(gains)}.", finding.evidence)
        yield said if mixes.view.question == Question.OPTIMUM else replace(said, point=None)


def optimum(mixes: Mixes, row: OptimumRow) -> Finding:
    return mixes.finding(_optimum(mixes, row), f"mix_{mixes.name}", row)


def _optimum(mixes: Mixes, row: OptimumRow) -> str:
    view, is_averaged = mixes.view, row.n > 1
    asked = [f"for a budget of {mixes.budget(row)}"] if mixes.has_budget else []
    asked += [f"and meets {listed(f'“{goal}”' for goal in row.goal.split('+'))}"] if row.goal else []
    values = listed((_value(view, lever) for lever in mixes.values(row).values()), _MOST_LEVERS)
    text = " ".join([f"The mix that {mixes.aim}", *asked, f"is “{row.scenario}”: {values}."])
    effects = list(filter(None, [mixes.effect(row)]))
    if row.cost_outcome not in ("", row.objective_of):
        effects.append(
            f"{'saves' if row.extra_cost < 0 else 'costs an extra'} {amount(abs(row.extra_cost), mixes.money)}"
        )
    if effects:
        setting = "At the nominal values it" if reasons.NOMINAL.is_in(row.codes) else "It"
        text += f" {'On average it' if is_averaged else setting} {listed(effects)}."
    if reasons.OVER_BUDGET.is_in(row.codes) and row.extra_cost > _NOTICEABLE * abs(row.limit) + row.limit:
        text += " That is over the budget, which it met on the search's own draws: more draws would close the gap."
    if is_averaged and not math.isnan(row.p_within):
        holds = listed([*["keeps within the budget"] * mixes.has_budget, *["meets the goal"] * bool(row.goal)])
        text += f" It {holds} in {percent(row.p_within)} of the draws."
    return text


def _value(view: ModelView, row: LeverRow) -> str:
    bound = {row.low: " (its lower bound)", row.high: " (its upper bound)"}.get(row.value, "") if row.value else ""
    return f"{view.symbol(row.lever)} at {number(row.value, trim=True)}{bound}"


def methods(study: StudyView) -> Iterator[str]:
    if chosen := study.having(problem_names):
        yield (
            "Optimal mixes were sought from several starts by sequential quadratic programming, or by COBYQA where "
            "the objective was not smooth; an optimum over the draws was reported on draws that the search did not "
            f"see{study.scope(chosen)}."
        )
