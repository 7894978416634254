"""What the tables say, in plain sentences. A tie is called a tie, and a difference within the noise is no finding."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from tbua.report.cautions import cautions
from tbua.report.numbers import index, number, percent, spread
from tbua.report.symbols import R0, as_plain, counted, listed, sentence, symbol
from tbua.report.view import BASELINE, METHOD_NAMES, ModelView, records
from tbua.storage.results import ModelResults

_MOST_LEADERS = 4  # a first rank that more share says nothing
_Z = 1.96


def findings(view: ModelView) -> dict[str, list[str]]:
    """Sentences of marked text by topic, without the topics on which there is nothing to say."""
    topics = {
        "Control" if view.has_r0 else "Outcome": [*_level(view), *_thresholds(view)],
        "Drivers": [*(driver(view, outcome) for outcome in view.featured), *_other_drivers(view)],
        "Interventions": list(_interventions(view)),
        "Audit": list(_audit(view)),
        "Distrust": cautions(view),
    }
    return {topic: sentences for topic, sentences in topics.items() if sentences}


def headlines(results: ModelResults) -> list[str]:
    """The few findings that a closing summary has room for."""
    view = ModelView(results)
    chosen = [*_level(view), *(driver(view, outcome) for outcome in view.featured[:1]), *list(_interventions(view))[:1]]
    return [as_plain(text) for text in chosen]


def _with_range(median: float, low: float, high: float, unit: str = "") -> str:
    middle, limits = spread(median, low, high)
    return middle + f" {unit}" * bool(unit) + f" (95% range {limits})" * bool(high - low > 1e-9 * abs(median))


def _level(view: ModelView) -> Iterator[str]:
    """How large the main outcome is and, for R0, how likely control is."""
    if not view.featured:
        return
    outcome = view.featured[0]
    row, label = view.row("outcomes", scenario=BASELINE, outcome=outcome), view.outcome_label(outcome)
    if pd.isna(row.median):
        yield sentence(f"{label} has no median: {row.note or 'no run gave a value'}")
        return
    size = _with_range(row.median, row.q025, row.q975, view.outcome_unit(outcome))
    text = f"{label} has a median of {size}" if row.q975 > row.q025 else f"{label} is {size}"
    control = view.row("control", scenario=BASELINE)
    if outcome == "R0" and view.varying and control and pd.notna(control.p_control):
        share = {0: "none", 1: "all"}.get(control.p_control, percent(control.p_control))
        text += f", and is below 1 in {share} of the {int(control.n):,} draws"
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
    return row.lever in view.varying and not parameter.low <= row.value <= parameter.high


def _distance(row: Any) -> float:
    """How many times larger or smaller than its nominal value a lever must be, on the log scale."""
    return abs(math.log(row.value / row.nominal)) if row.value * row.nominal > 0 else math.inf


def _named(view: ModelView, rows: Sequence[Any]) -> str:
    """Levers apart from the rest: "the levers a and b, and the uncertain c"."""
    groups = []
    for role, one, several in (
        ("lever", "lever", "levers"),
        ("uncertainty", "uncertain", "uncertain"),
        ("fixed", "fixed", "fixed"),
    ):
        if names := [symbol(row.parameter) for row in rows if view.role(row.parameter) == role]:
            groups.append(f"the {several if len(names) > 1 else one} {listed(names)}")
    return " and ".join(groups)


def _size(rows: Sequence[Any], method: str) -> str:
    signed = method in ("prcc", "elasticity")
    values = [number(row.estimate, 2) for row in rows]
    if len(rows) == 1:
        return f"{METHOD_NAMES[method]} {index(rows[0].estimate)[0] if method == 'elasticity' else values[0]}"
    if len(set(values)) == 1:
        return f"{METHOD_NAMES[method]} {values[0]} each"
    if signed:
        return f"{METHOD_NAMES[method]} {listed(values)}"
    estimates = [row.estimate for row in rows]
    return f"{METHOD_NAMES[method]} {number(min(estimates), 2)} to {number(max(estimates), 2)}"


def driver(view: ModelView, outcome: str) -> str:
    label, method = view.outcome_label(outcome), view.ranking_method(outcome)
    if method is None:
        if view.parameters_in(outcome, view.methods):
            return f"No parameter's effect on {label} can be told from 0 with this sample."
        return sentence(f"{label} has no indices: {view.why_no_indices(outcome, (view.methods or ['prcc'])[-1])}")
    leaders = view.leaders(outcome, method)
    place = "At the nominal values, " if method == "elasticity" else ""
    if len(leaders) > _MOST_LEADERS:
        return (
            f"{place}{'no' if place else 'No'} parameter stands out for {label}: {len(leaders)} share the first rank."
        )
    leaders.sort(key=lambda row: ("lever", "uncertainty", "fixed").index(view.role(row.parameter)))
    tie = ", which tie" * (len(leaders) > 1)
    text = f"{place}{label} depends most on {_named(view, leaders)}{tie} ({_size(leaders, method)})"
    levers = [row for row in view.ranked(outcome, method) if view.is_lever(row.parameter)]
    if levers and levers[0].rank > leaders[0].rank:
        first = [row for row in levers if row.rank == levers[0].rank]
        if len(first) <= _MOST_LEADERS:
            text += f"; among the levers, on {listed(symbol(row.parameter) for row in first)} ({_size(first, method)})"
    return f"{text}."


def _other_drivers(view: ModelView) -> Iterator[str]:
    """The remaining outcomes, gathered by the parameters that rank first for them."""
    gathered: dict[str, list[str]] = {}
    for outcome in view.outcomes:
        method = view.ranking_method(outcome)
        if outcome not in view.featured and method and (method != "elasticity" or not view.varying):
            leaders = view.leaders(outcome, method)
            names = listed(symbol(row.parameter) for row in leaders) + " (tied)" * (len(leaders) > 1)
            gathered.setdefault(names if len(leaders) <= _MOST_LEADERS else "no clear leader", []).append(outcome)
    if gathered:
        clauses = [
            f"{names} for {listed(map(view.outcome_label, outcomes), 5)}" for names, outcomes in gathered.items()
        ]
        yield f"First for the other outcomes: {'; '.join(clauses)}."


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


def chance_of_benefit(view: ModelView, row: Any) -> tuple[float, float]:
    """The shares of the draws in which a scenario is better, and worse, than the baseline."""
    return (row.p_higher, row.p_lower) if view.higher_is_better(row.outcome) else (row.p_lower, row.p_higher)


def helps(view: ModelView, row: Any) -> bool:
    better, worse = chance_of_benefit(view, row)
    return better - worse > _Z * math.sqrt(max(better + worse - (better - worse) ** 2, 0) / row.n)


def _effect(view: ModelView, row: Any) -> str:
    unit = view.outcome_unit(row.outcome)
    if row.median < 0:
        verb, size = "lowers it by", _with_range(-row.median, -row.q975, -row.q025, unit)
    else:
        verb, size = "raises it by", _with_range(row.median, row.q025, row.q975, unit)
    relative = f", or {number(abs(row.percent_median), 2)}%" * bool(pd.notna(row.percent_median) and row.median)
    return f"{verb} {'a median of ' * (row.q975 > row.q025)}{size}{relative}"


def _interventions(view: ModelView) -> Iterator[str]:
    for outcome in reversed(view.featured):
        rows = records(view.rows("comparisons", outcome=outcome))
        if rows:
            yield _best(view, outcome, rows)
        if outcome == view.featured[-1] and len(rows) > 1:
            harmful = [row.scenario for row in rows if chance_of_benefit(view, row)[1] >= 0.95]
            if harmful:
                yield f"Worse than the baseline for {view.outcome_label(outcome)}, in 95% of the draws or more: {listed(harmful)}."


def _best(view: ModelView, outcome: str, rows: Sequence[Any]) -> str:
    label, best = view.outcome_label(outcome), best_scenarios(view, outcome)
    if not best:
        return sentence(
            f"The scenarios cannot be compared on {label}: {next((r.note for r in rows if r.note), 'runs failed')}"
        )
    first = best[0]
    if len(rows) == 1:
        if not any(chance_of_benefit(view, first)):
            return f"{first.scenario} does not change {label}."
        return f"For {label}, {first.scenario} {_effect(view, first)}{_control(view, first)}."
    if not any(helps(view, row) for row in rows):
        return f"No scenario clearly improves on the baseline for {label}."
    if len(best) > 1:
        names = listed(row.scenario for row in best)
        return f"For {label}, {names} tie as the best scenarios; {first.scenario} {_effect(view, first)}."
    share = f" in {percent(first.p_best)} of the draws" * bool(view.varying)
    return (
        f"For {label}, {first.scenario} is the best scenario{share}: it {_effect(view, first)}{_control(view, first)}."
    )


def _control(view: ModelView, row: Any) -> str:
    control = view.row("control", scenario=row.scenario)
    if row.outcome != "R0" or not view.varying or control is None or pd.isna(control.p_control):
        return ""
    return f", and the chance of {R0} < 1 is then {percent(control.p_control)}"


def _audit(view: ModelView) -> Iterator[str]:
    verdicts = view.tables["audit"]["verdict"]
    if len(verdicts):
        words = {"reproduces": ("reproduces", "reproduce"), "differs": ("differs", "differ")}
        words["not checkable"] = ("is not checkable", "are not checkable")
        counts = {verdict: int((verdicts == verdict).sum()) for verdict in words}
        tally = listed(f"{count} {words[verdict][count > 1]}" for verdict, count in counts.items() if count)
        yield f"Of {counted(len(verdicts), 'printed claim')}, {tally}."
