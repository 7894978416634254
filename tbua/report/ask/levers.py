"""The chance of control, or of meeting a goal, with one lever at any value of its curve."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tbua.report.answer import Statement
from tbua.report.ask.charts import Chart, LineChart, Trace, outcome_title
from tbua.report.ask.controls import Control, Display, Setting, inquiry
from tbua.report.rows import harmed_outcomes, records
from tbua.report.text.numbers import number, percent, with_range
from tbua.report.text.symbols import listed, sentence
from tbua.report.topic import Finding
from tbua.report.topics.control.aims import AimView, ThresholdRow, goal_title, stated_goals
from tbua.report.view import ModelView
from tbua.results.reasons import control as reasons
from tbua.results.typeset import capitalized

_MOST_GOALS, _MOST_LEVERS = 4, 12


class LeverPoint(NamedTuple):
    lever: str
    value: float
    probability: float
    scale: str
    outcome: str
    q025: float
    median: float
    q975: float
    n: float
    note: str


def lever_inquiry(view: ModelView) -> list[Setting]:
    aims = [*(AimView(view, goal) for goal in stated_goals(view)[:_MOST_GOALS]), AimView(view)]
    settings = [
        Setting(aim.goal or "(control)", goal_title(view, aim.goal) if aim.goal else capitalized(aim.phrase), levers)
        for aim in aims
        if (levers := _of_levers(aim)).settings
    ]
    return inquiry("lever", "Move a lever", Control("aim", "Aim", settings))


def _of_levers(aim: AimView) -> Control:
    curves: dict[str, list[LeverPoint]] = {}
    for point in records(aim.curves, LeverPoint):
        curves.setdefault(point.lever, []).append(point)
    # Levers that move something come first.
    names = sorted(
        curves, key=lambda name: not (_varies(curves[name], "probability") or _varies(curves[name], "median"))
    )
    settings = [Setting(x, aim.view.parameter_label(x), _of_values(aim, curves[x])) for x in names[:_MOST_LEVERS]]
    return Control("lever", "Lever", settings)


def _varies(curve: Sequence[LeverPoint], column: str) -> bool:
    return len({value for point in curve if not math.isnan(value := getattr(point, column))}) > 1


def _of_values(aim: AimView, curve: list[LeverPoint]) -> Control:
    view, first = aim.view, curve[0]
    label, values = view.parameter_label(first.lever, unit=True), [point.value for point in curve]
    chances, is_log = Trace("", "lever", [point.probability for point in curve]), first.scale == "log"
    # A curve may rest on fewer draws than the answer, and so differ from it at the nominal value.
    title = f"Chance of {aim.phrase}" + (f", in {first.n:,.0f} draws" if first.n > 1 else "")
    charts: list[Chart] = [LineChart(title, label, values, [chances], is_log, is_share=True)]
    if first.outcome:
        sizes = Trace("", 0, [x.median for x in curve], [x.q025 for x in curve], [x.q975 for x in curve])
        charts.append(LineChart(outcome_title(view, first.outcome), label, values, [sizes], is_log))
    words, settings = _LeverWords(aim, first.lever), []
    for point, text in zip(curve, _distinct_texts(values), strict=True):
        display = Display(list(words.statements(point, text)), [(chart, point.value) for chart in charts])
        settings.append(Setting(point.value, text, display))
    return Control(f"at.{first.lever}", "Its value", settings, view.parameters[first.lever].value, "nearest")


def _distinct_texts(values: Sequence[float]) -> list[str]:
    """Format values with the fewest digits, from 3 to 6, that tell them apart."""
    digits = next((n for n in range(3, 6) if len({f"{value:.{n}g}" for value in values}) == len(values)), 6)
    return [number(value, digits, trim=True) for value in values]


class _LeverWords:
    """The sentences on one lever at a point of its curve."""

    def __init__(self, aim: AimView, lever: str) -> None:
        self._view, self._parameter, self._aim, self._timing = (
            aim.view,
            aim.view.parameters[lever],
            aim.phrase,
            aim.timing,
        )
        self._name = aim.view.parameter_phrase(lever)
        self._thresholds = [row for row in records(aim.thresholds, ThresholdRow) if row.lever == lever]
        self._evidence = f"thresholds_{aim.goal}" if aim.goal else "thresholds"

    def statements(self, point: LeverPoint, value: str) -> Iterator[Statement]:
        yield Statement("control", "Lever", Finding(self._effect(point, value), self._evidence))
        if caution := self._caution(point.value):
            yield Statement("control", "Caution", Finding(caution, self._evidence))

    def _effect(self, point: LeverPoint, value: str) -> str:
        view, parameter = self._view, self._parameter
        remark = ", its nominal value" if point.value == parameter.value else self._timing
        remark += ", outside its stated range" if point.value < parameter.low or point.value > parameter.high else ""
        setting = f"With {self._name} {'held ' * (point.lever in view.varying)}at {value}{remark}"
        if math.isnan(point.probability):
            return sentence(f"{setting}, there is no result: {view.typeset_note(point.note)}")
        text = f"{setting}, the chance of {self._aim} is {percent(point.probability)}."
        if math.isnan(point.median):
            return text
        size = with_range(point.median, point.q025, point.q975, view.outcome_unit(point.outcome))
        subject = f"{'median' if point.q975 > point.q025 else 'value'} of {view.outcome_phrase(point.outcome)}"
        return f"{text} The {subject} is then {view.as_outcome(point.outcome, size)}."

    def _caution(self, value: float) -> str:
        """Return what the search for thresholds found against moving the lever to this side."""
        for row in (x for x in self._thresholds if (x.value - x.nominal) * (value - x.nominal) > 0):
            if row.verdict == reasons.WRONG_WAY_VERDICT:
                return "This move is against the lever's direction, so policy cannot make it."
            if row.verdict == reasons.HARMFUL_VERDICT:
                harms = listed(map(self._view.outcome_phrase, harmed_outcomes(row.harms)), 3)
                return f"Moving it this way, to {number(row.value)}, would worsen {harms}."
        return ""
