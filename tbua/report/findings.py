"""What the tables say, in plain sentences."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from tbua.report.cautions import cautions
from tbua.report.text.numbers import number, percent, with_range
from tbua.report.text.symbols import R0, as_plain, counted, listed, sentence, symbol
from tbua.report.topics.comparisons.choices import interventions
from tbua.report.topics.sensitivity.drivers import drivers
from tbua.report.view import BASELINE, ModelView, records
from tbua.results.model_results import ModelResults

_MOST_OPTIONS = 4


def findings(view: ModelView) -> dict[str, list[str]]:
    """Sentences of marked text by topic, without the topics on which there is nothing to say."""
    topics = {
        "Control" if view.has_r0 else "Outcome": [*_level(view), *_thresholds(view)],
        "Drivers": drivers(view),
        "Interventions": list(interventions(view)),
        "Audit": list(_audit(view)),
        "Distrust": cautions(view),
    }
    return {topic: sentences for topic, sentences in topics.items() if sentences}


def headlines(results: ModelResults) -> list[str]:
    """The few findings that a closing summary has room for."""
    view = ModelView(results)
    chosen = [
        *_level(view),
        *drivers(view)[:1],
        *list(interventions(view))[:1],
    ]
    return [as_plain(text) for text in chosen]


def _level(view: ModelView) -> Iterator[str]:
    """How large the main outcome is and, for R0, how likely control is."""
    if not view.featured:
        return
    outcome = view.featured[0]
    row, label = view.row("outcomes", scenario=BASELINE, outcome=outcome), view.outcome_phrase(outcome)
    if pd.isna(row.median):
        yield sentence(f"There is no median of {label}: {row.note or 'no run gave a value'}")
        return
    size = with_range(row.median, row.q025, row.q975, view.outcome_unit(outcome))
    text = f"The {'median' if row.q975 > row.q025 else 'value'} of {label} is {size}"
    control = view.row("control", scenario=BASELINE)
    if outcome == "R0" and view.varying and control and pd.notna(control.p_control):
        share = {0: "none", 1: "all"}.get(control.p_control, percent(control.p_control))
        text += f"; it is below 1 in {share} of the {int(control.n):,} draws"
    yield f"{text}."
    if outcome == "R0" and view.bifurcation:
        lowest = view.persists_below_threshold()["R0"].min()
        extent = f": a stable endemic state exists down to {R0} = {number(lowest, 4, trim=True)}" * bool(
            pd.notna(lowest)
        )
        cause = "a backward bifurcation" if view.bifurcation == "backward" else "endemic states below the threshold"
        yield f"The model has {cause}, so {R0} < 1 is not enough to end the disease{extent}."


def _thresholds(view: ModelView) -> Iterator[str]:
    table = view.tables["thresholds"]
    rows = records(table[table["probability"] == table["probability"].max()])
    control = view.row("control", scenario=BASELINE)
    if not view.has_r0 or not rows or (control and control.p_control >= rows[0].probability):
        return
    goal = f"a {percent(rows[0].probability)} chance of {R0} < 1" if view.varying else f"{R0} < 1"
    if fixed := [row for row in rows if row.p_nominal >= row.probability]:
        yield f"Holding {listed((symbol(row.lever) for row in fixed), 3, 'or')} at its nominal value gives {goal}."
    needed = [row for row in rows if pd.notna(row.value) and row not in fixed]
    needed.sort(key=lambda row: (_outside(view, row), _distance(row)))
    if needed:
        shown = needed[:_MOST_OPTIONS]
        options = [
            f"{view.parameter_phrase(r.lever)} {'≥' if r.direction == 'at least' else '≤'} {number(r.value)}"
            for r in shown
        ]
        outside = [symbol(row.lever) for row in shown if _outside(view, row)]
        which = listed(outside) if len(outside) < len(shown) else "each" if len(shown) > 1 else "it"
        remark = f"; {which} {'are' if ' and ' in which else 'is'} then outside the stated range" * bool(outside)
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


def _audit(view: ModelView) -> Iterator[str]:
    verdicts = view.tables["audit"]["verdict"]
    if len(verdicts):
        words = {"reproduces": ("reproduces", "reproduce"), "differs": ("differs", "differ")}
        words["not checkable"] = ("is not checkable", "are not checkable")
        counts = {verdict: int((verdicts == verdict).sum()) for verdict in words}
        tally = listed(f"{count} {words[verdict][count > 1]}" for verdict, count in counts.items() if count)
        yield f"Of {counted(len(verdicts), 'printed claim')}, {tally}."
