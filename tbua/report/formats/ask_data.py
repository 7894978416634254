"""An entry's inquiries as the data that the page looks up: JSON, compressed, and unpacked only when a reader asks."""

import base64
import gzip
import json
import math
from collections.abc import Iterable
from typing import Any

from tbua.report.answer import Statement
from tbua.report.ask.charts import Chart, LineChart
from tbua.report.ask.controls import Control, Display, Setting
from tbua.report.ask.inquiries import inquiries
from tbua.report.formats.chapters import Chapter
from tbua.report.formats.markup import as_html
from tbua.report.text.symbols import as_plain

_PLACES = 400  # along the track of a row


def ask_data(chapter: Chapter) -> str:
    """Return the data in Base64. Text under the key `html` is escaped, and the page sets all other text as text."""
    packer = _Packer(chapter)
    data = {
        "inquiries": [packer.setting(setting) for setting in inquiries(chapter.view)],
        "alerts": [packer.statement(alert) for alert in chapter.answer.alerts],
        "statements": packer.statements,
        "charts": packer.charts,
    }
    text = json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


class _Packer:
    """Lists each statement and chart once, so that displays can give their positions."""

    def __init__(self, chapter: Chapter) -> None:
        self._chapter, self._positions = chapter, dict[Statement | Chart, int]()
        self.statements: list[dict[str, str]] = []
        self.charts: list[dict[str, Any]] = []

    def setting(self, setting: Setting) -> dict[str, Any]:
        then = self._control(setting.then) if isinstance(setting.then, Control) else self._display(setting.then)
        return {"value": setting.value, "label": as_plain(setting.label), "then": then}

    def _control(self, control: Control) -> dict[str, Any]:
        own = {"key": control.key, "label": as_plain(control.label), "kind": control.kind, "default": control.default}
        return own | {"settings": [self.setting(setting) for setting in control.settings]}

    def _display(self, display: Display) -> dict[str, Any]:
        charts = [(self._chart(chart), mark) for chart, mark in display.charts]
        return {"statements": [self.statement(statement) for statement in display.statements], "charts": charts}

    def statement(self, statement: Statement) -> int:
        if statement not in self._positions:
            self._positions[statement] = len(self.statements)
            anchor, word = self._chapter.evidence(statement) if statement.finding.evidence else ("", "")
            html = as_html(statement.finding.text)
            self.statements.append({"label": statement.label, "html": html, "anchor": anchor, "word": word})
        return self._positions[statement]

    def _chart(self, chart: Chart) -> int:
        if chart not in self._positions:
            self._positions[chart] = len(self.charts)
            self.charts.append({"html": as_html(chart.title), **_content(chart)})
        return self._positions[chart]


def _content(chart: Chart) -> dict[str, Any]:
    if isinstance(chart, LineChart):
        traces = [
            {"html": as_html(x.label), "colour": x.colour, "ys": [_short(ys) for ys in x[2:] if ys]}
            for x in chart.traces
        ]
        axes = {"axis": {"html": as_html(chart.x_label)}, "isLog": chart.is_log, "isShare": chart.is_share}
        return {**axes, "x": chart.x, "traces": traces}
    zero = 0.0 if chart.has_bars else math.nan
    ends = [x for x in (zero, chart.top, *(x for row in chart.rows for x in row[3:])) if math.isfinite(x)] or [0.0]
    least, span = min(ends), max(ends) - min(ends)

    def place(value: float) -> int | None:
        return round(_PLACES * ((value - least) / span if span else 0.0)) if math.isfinite(value) else None

    rows = [
        {"html": as_html(x.label), "colour": x.colour, "text": x.text, "at": [*map(place, x[3:])]} for x in chart.rows
    ]
    return {"rows": rows, "zero": place(zero), "isBounded": not math.isnan(chart.top)}


def _short(values: Iterable[float]) -> list[float | None]:
    """Round the points of a curve to six digits; JSON has no number that is not finite."""
    return [float(f"{value:.6g}") if math.isfinite(value) else None for value in values]
