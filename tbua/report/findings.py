"""What the tables say, in plain sentences. A tie is called a tie, and a difference within the noise is no finding."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from tbua.report.cautions import cautions
from tbua.report.numbers import number, percent, spread
from tbua.report.symbols import LEVER_SIGN, R0, as_plain, counted, listed, sentence, symbol
from tbua.report.view import BASELINE, METHOD_NAMES, ModelView, records
from tbua.storage.results import ModelResults

_MOST_LEADERS = 4  # a first rank that more share says nothing
_Z = 1.96


def findings(view: ModelView) -> dict[str, list[str]]:
    """Sentences of marked text by topic, without the topics on which there is nothing to say."""
    topics = {
        "Control" if view.has_r0 else "Outcome": [*_level(view), *_thresholds(view)],
        "Drivers": [*(_driver(view, outcome) for outcome in view.featured), *_other_drivers(view)],
        "Interventions": list(_interventions(view)),
        "Audit": list(_audit(view)),
        "Distrust": cautions(view),
    }
    return {topic: sentences for topic, sentences in topics.items() if sentences}


def headlines(results: ModelResults) -> list[str]:
    """The few findings that a closing summary has room for."""
    view = ModelView(results)
    chosen = [
        *_level(view),
        *(_driver(view, outcome) for outcome in view.featured[:1]),
        *list(_interventions(view))[:1],
    ]
    return [as_plain(text) for text in chosen]


def _with_range(median: float, low: float, high: float, unit: str = "") -> str:
    middle, limits = spread(median, low, high)
    return middle + f" {unit}" * bool(unit) + f" (95% range {limits})" * bool(high - low > 1e-9 * abs(median))


def _level(view: ModelView) -> Iterator[str]:
    """How large the main outcome is and, for R0, how likely control is."""
    if not view.featured:
        return
    outcome = view.featured[0]
    row, label = view.row("outcomes", scenario=BASELINE, outcome=outcome), view.outcome_phrase(outcome)
    if pd.isna(row.median):
        yield sentence(f"There is no median of {label}: {row.note or 'no run gave a value'}")
        return
    size = _with_range(row.median, row.q025, row.q975, view.outcome_unit(outcome))
    text = f"The {'median' if row.q975 > row.q025 else 'value'} of {label} is {size}"
    control = view.row("control", scenario=BASELINE)
    if outcome == "R0" and view.varying and control and pd.notna(control.p_control):
        share = {0: "none", 1: "all"}.get(control.p_control, percent(control.p_control))
        text += f"; it is below 1 in {share} of the {int(control.n):,} draws"
    yield f"{text}."
    if outcome == "R0" and view.bifurcation:
        lowest = view.persists_below_threshold()["R0"].min()
        extent = f": a stable endemic state exists down to {R0} = {number(lowest, 2)}" * bool(pd.notna(lowest))
        cause = "a backward bifurcation" if view.bifurcation == "backward" else "endemic states below the threshold"
        yield f"The model has {cause}, so {R0} < 1 is not enough to end the disease{extent}."


def _thresholds(view: ModelView) -> Iterator[str]:
    table = view.tables["thresholds"]
    rows = records(table[table["probability"] == table["probability"].max()])
    control = view.row("control", scenario=BASELINE)
    if not rows or (control and control.p_control >= rows[0].probability):
        return
    goal = f"a {percent(rows[0].probability)} chance of {R0} < 1" if view.varying else f"{R0} < 1"
    if fixed := [row for row in rows if row.p_nominal >= row.probability]:
        yield f"Holding {listed((symbol(row.lever) for row in fixed), 3, 'or')} at its nominal value gives {goal}."
    needed = [row for row in rows if pd.notna(row.value) and row not in fixed]
    needed.sort(key=lambda row: (_outside(view, row), _distance(row)))
    if needed:
        shown = needed[:_MOST_LEADERS]
        options = [f"{symbol(r.lever)} {'≥' if r.direction == 'at least' else '≤'} {number(r.value)}" for r in shown]
        outside = [symbol(row.lever) for row in shown if _outside(view, row)]
        which = listed(outside) if len(outside) < len(shown) else "each" if len(shown) > 1 else "it"
        remark = f" ({which} {'are' if ' and ' in which else 'is'} then outside the stated range)" * bool(outside)
        others = f"; {counted(len(needed) - len(shown), 'other lever')} could do it too" * (len(needed) > len(shown))
        yield f"With one lever, {goal} needs {listed(options, conjunction='or')}{remark}{others}."
    elif not fixed and all(pd.notna(row.p_nominal) for row in rows):
        yield f"No single lever gives {goal}."


def _outside(view: ModelView, row: Any) -> bool:
    parameter = view.parameters[row.lever]
    return bool(row.value < parameter.low or row.value > parameter.high)  # a side without a bound is NaN


def _distance(row: Any) -> float:
    """How many times larger or smaller than its nominal value a lever must be, on the log scale."""
    return abs(math.log(row.value / row.nominal)) if row.value * row.nominal > 0 else math.inf


def _named(view: ModelView, rows: Sequence[Any]) -> str:
    labels = {row.parameter: view.parameters[row.parameter].label for row in rows}
    return listed(symbol(name) + f" ({label})" * bool(label) for name, label in labels.items())


def _size(rows: Sequence[Any], method: str) -> str:
    values = [number(row.estimate, 2) for row in rows]
    if len(set(values)) == 1:
        return values[0] + " each" * (len(rows) > 1)
    if method in ("prcc", "elasticity"):  # their signs differ
        return listed(values)
    return f"{number(min(row.estimate for row in rows), 2)} to {number(max(row.estimate for row in rows), 2)}"


def _driver(view: ModelView, outcome: str) -> str:
    label, method = view.outcome_phrase(outcome), view.ranking_method(outcome)
    if method is None:
        if view.parameters_in(outcome, view.methods):
            return f"No parameter's effect on {label} can be told from 0 with this sample."
        return sentence(
            f"There are no indices for {label}: {view.why_no_indices(outcome, ['prcc', *view.methods][-1])}"
        )
    leaders, place = view.leaders(outcome, method), " at the nominal values" * (method == "elasticity")
    if len(leaders) > _MOST_LEADERS:
        return f"No parameter stands out for {label}{place}: {len(leaders)} share the first rank."
    subject = f"drivers of {label}{place} are" if len(leaders) > 1 else f"driver of {label}{place} is"
    tie = ", which tie" * (len(leaders) > 1)
    size = f"{METHOD_NAMES[method]} {_size(leaders, method)}"
    return f"The main {subject} {_named(view, leaders)}{tie}: {size}.{_levers_among(view, outcome, method)}"


def _levers_among(view: ModelView, outcome: str, method: str) -> str:
    """What matters most need not be what policy can move."""
    leaders = view.leaders(outcome, method)
    levers = [row for row in view.ranked(outcome, method) if view.is_lever(row.parameter)]
    first = [row for row in levers if row.rank == levers[0].rank]
    if not levers:
        return " No lever has a clear effect." * any(map(view.is_lever, view.varying))
    if first[0].rank > leaders[0].rank:
        if len(first) > _MOST_LEADERS:
            return " No lever stands out."
        subject = "levers are" if len(first) > 1 else "lever is"
        return f" The leading {subject} {_named(view, first)}, at {_size(first, method)}."
    if len(first) == len(leaders):
        return {1: " It is a lever.", 2: " Both are levers."}.get(len(first), " All are levers.")
    names = listed(symbol(row.parameter) for row in first)
    return f" Of these, {names} {'are levers' if len(first) > 1 else 'is a lever'}."


def _other_drivers(view: ModelView) -> Iterator[str]:
    """The remaining outcomes, gathered by the parameters that rank first for them."""
    gathered: dict[str, list[str]] = {}
    for outcome in view.outcomes:
        method = view.ranking_method(outcome)
        if outcome not in view.featured and method and (method != "elasticity" or not view.varying):
            gathered.setdefault(leading_symbols(view, outcome, method), []).append(view.outcome_phrase(outcome))
    if gathered:
        clauses = "; ".join(f"{names} for {listed(labels, 5)}" for names, labels in gathered.items())
        yield f"First for the other outcomes{f' ({LEVER_SIGN} marks a lever)' * (LEVER_SIGN in clauses)}: {clauses}."


def leading_symbols(view: ModelView, outcome: str, method: str) -> str:
    names = [view.signed_symbol(row.parameter) for row in view.leaders(outcome, method)]
    return listed(names) + " (tied)" * (len(names) > 1) if len(names) <= _MOST_LEADERS else "no clear leader"


def best_scenarios(view: ModelView, outcome: str) -> list[Any]:
    """The scenario that is most often the best, and those whose share cannot be told from its share."""
    table = view.rows("comparisons", outcome=outcome).dropna(subset="median")
    rows = records(table.sort_values("p_best", ascending=False, kind="stable"))
    if len(rows) > 1 and pd.isna(rows[0].p_best):
        return []

    def ties(row: Any) -> bool:
        lead = rows[0].p_best - row.p_best
        variance = (rows[0].p_best + row.p_best - lead**2) / row.n  # of the difference of two multinomial shares
        return lead <= _Z * math.sqrt(max(variance, 0))

    return rows[:1] + [row for row in rows[1:] if ties(row)]


def helps(view: ModelView, row: Any) -> bool:
    better, worse = view.benefit_and_harm(row)
    return better - worse > _Z * math.sqrt(max(better + worse - (better - worse) ** 2, 0) / row.n)


def _effect(view: ModelView, row: Any) -> str:
    unit = view.outcome_unit(row.outcome)
    if row.median < 0:
        noun, size = "fall", _with_range(-row.median, -row.q975, -row.q025, unit)
    else:
        noun, size = "rise" if row.median else "change", _with_range(row.median, row.q025, row.q975, unit)
    relative = f", or {number(abs(row.percent_median), 2)}%" * bool(pd.notna(row.percent_median) and row.median)
    return f"a {'median ' * (row.q975 > row.q025)}{noun} of {size}{relative}"


def _quoted(rows: Sequence[Any]) -> str:
    return listed(f"“{row.scenario}”" for row in rows)


def _interventions(view: ModelView) -> Iterator[str]:
    for outcome in reversed(view.featured):
        if rows := records(view.rows("comparisons", outcome=outcome)):
            yield _best(view, outcome, rows) + _harm(view, rows)


def _harm(view: ModelView, rows: Sequence[Any]) -> str:
    harmful = [row for row in rows if view.benefit_and_harm(row)[1] > 0.5]
    if not harmful:
        return ""
    draws = f" in {percent(view.benefit_and_harm(harmful[0])[1]) if len(harmful) == 1 else 'most'} of the draws"
    return f" {_quoted(harmful)} {'are' if len(harmful) > 1 else 'is'} worse than the baseline{draws * bool(view.varying)}."


def _best(view: ModelView, outcome: str, rows: Sequence[Any]) -> str:
    label, best = view.outcome_phrase(outcome), best_scenarios(view, outcome)
    if not best:
        reason = next((row.note for row in rows if row.note), "the runs failed")
        return sentence(f"The scenarios cannot be compared on {label}: {reason}")
    if not any(share > 0 for row in rows for share in view.benefit_and_harm(row)):
        return f"No scenario changes {label}."
    first = best[0]
    if len(rows) == 1:
        return f"For {label}, {_quoted(best)} gives {_effect(view, first)}{_control(view, first)}."
    if not any(helps(view, row) for row in rows):
        return f"No scenario clearly improves on the baseline for {label}."
    if len(best) > 1:
        return f"For {label}, {_quoted(best)} tie as the best scenarios; the first gives {_effect(view, first)}."
    share = f" (in {percent(first.p_best)} of the draws)" * bool(view.varying)
    return (
        f"For {label}, the best scenario is {_quoted(best)}{share}, with {_effect(view, first)}{_control(view, first)}."
    )


def _control(view: ModelView, row: Any) -> str:
    control = view.row("control", scenario=row.scenario)
    if row.outcome != "R0" or not view.varying or control is None or pd.isna(control.p_control):
        return ""
    return f"; the chance of {R0} < 1 is then {percent(control.p_control)}"


def _audit(view: ModelView) -> Iterator[str]:
    verdicts = view.tables["audit"]["verdict"]
    if len(verdicts):
        words = {"reproduces": ("reproduces", "reproduce"), "differs": ("differs", "differ")}
        words["not checkable"] = ("is not checkable", "are not checkable")
        counts = {verdict: int((verdicts == verdict).sum()) for verdict in words}
        tally = listed(f"{count} {words[verdict][count > 1]}" for verdict, count in counts.items() if count)
        yield f"Of {counted(len(verdicts), 'printed claim')}, {tally}."
