"""Sentences on what one lever needs for control."""

import math
from collections.abc import Iterator

from tbua.report.rows import records
from tbua.report.study_view import StudyView
from tbua.report.text.numbers import number, percent
from tbua.report.text.symbols import R0, counted, listed, symbol
from tbua.report.topic import Finding
from tbua.report.topics.control.contents import ThresholdRow
from tbua.report.view import ModelView

_MOST_OPTIONS = 4


def findings(view: ModelView) -> Iterator[Finding]:
    return (Finding(text, "thresholds") for text in _thresholds(view))


def _thresholds(view: ModelView) -> Iterator[str]:
    table, control = view.tables["thresholds"], view.control()
    rows = records(table[table["probability"] == table["probability"].max()], ThresholdRow)
    if not view.has_r0 or not rows or (control and control.p_control >= rows[0].probability):
        return
    goal = f"a {percent(rows[0].probability)} chance of {R0} < 1" if view.varying else f"{R0} < 1"
    if fixed := [row for row in rows if row.p_nominal >= row.probability]:
        yield f"Holding {listed((symbol(row.lever) for row in fixed), 3, 'or')} at its nominal value gives {goal}."
    needed = [row for row in rows if not math.isnan(row.value) and row not in fixed]
    needed.sort(key=lambda row: (_is_outside_range(view, row), _log_distance(row)))
    if needed:
        yield f"With one lever, {goal} needs {_options(view, needed)}."
    elif not fixed and not any(math.isnan(row.p_nominal) for row in rows):
        yield f"No single lever gives {goal}."


def _options(view: ModelView, needed: list[ThresholdRow]) -> str:
    shown = needed[:_MOST_OPTIONS]
    options = [
        f"{view.parameter_phrase(row.lever)} {'≥' if row.direction == 'at least' else '≤'} {number(row.value)}"
        for row in shown
    ]
    text = listed(options, conjunction="or")
    outside = [symbol(row.lever) for row in shown if _is_outside_range(view, row)]
    if len(outside) == len(shown):
        text += f"; {'each' if len(shown) > 1 else 'it'} is then outside the stated range"
    elif outside:
        text += f"; {listed(outside)} {'are' if len(outside) > 1 else 'is'} then outside the stated range"
    if len(needed) > len(shown):
        text += f"; {counted(len(needed) - len(shown), 'other lever')} could do it too"
    return text


def _is_outside_range(view: ModelView, row: ThresholdRow) -> bool:
    parameter = view.parameters[row.lever]
    return row.value < parameter.low or row.value > parameter.high  # a side without a bound is NaN


def _log_distance(row: ThresholdRow) -> float:
    """How many times larger or smaller than its nominal value a lever must be, on the log scale."""
    return abs(math.log(row.value / row.nominal)) if row.value * row.nominal > 0 else math.inf


def methods(study: StudyView) -> Iterator[str]:
    if chosen := study.having(lambda view: view.has_r0 and view.has("thresholds")):
        yield (
            f"The probability of control is the share of draws with {R0} < 1; a lever's thresholds were found by root "
            f"finding on that share, while the other parameters kept their uncertainty{study.scope(chosen)}."
        )
