"""PRCC as papers draw it: a bar for each parameter, with its p-value."""

import math

from matplotlib.figure import Figure

from tbua.report.plotting.marks import side_column
from tbua.report.plotting.sheet import NARROW, Sheet, notice
from tbua.report.plotting.style import INK
from tbua.report.text.numbers import fixed
from tbua.report.text.symbols import counted, sentence
from tbua.report.topics.sensitivity.nesting import RankingLine
from tbua.report.topics.sensitivity.rankings import bar_panel, p_values, role_legend, row_name
from tbua.report.view import ModelView

_MOST_ROWS, _ROW_HEIGHT = 30, 0.19


def prcc_bars(view: ModelView, outcome: str) -> Figure:
    title, rows = f"PRCC of {view.outcome_phrase(outcome)}", view.indices(outcome, "prcc")
    names = sorted((x for x, row in rows.items() if not math.isnan(row.estimate)), key=lambda x: -abs(rows[x].estimate))
    if not names:
        return notice(title, sentence(f"No indices: {view.why_no_indices(outcome, 'prcc')}"))
    shown = names[:_MOST_ROWS]
    sheet = Sheet(title, height=max(0.6, _ROW_HEIGHT * len(shown)), width=NARROW)
    panel = sheet.panels[0]
    bar_panel(view, panel, outcome, "prcc", list(map(RankingLine, shown)), len(shown), ranks=False)
    panel.title, panel.x_label = "", f"Partial rank correlation with {view.outcome_phrase(outcome)}"
    panel.y_names = [row_name(view, name) for name in shown]
    pairs = zip(shown, p_values(view, outcome, shown), strict=True)
    cells = (f"{fixed(rows[name].estimate, 2)}{f' ({p})' if p else ''}" for name, p in pairs)
    side_column(panel, "PRCC (p)", list(cells), colour=INK)
    sheet.legend = role_legend([view.role(name) for name in shown])
    draws = counted(int(max(rows[name].n for name in shown)), "draw")
    sheet.notes.append(f"Whiskers are 95% intervals, from {draws}. p is that of a two-sided t test, unadjusted.")
    if len(names) > len(shown):
        sheet.notes.append(f"The tables have {counted(len(names) - len(shown), 'lesser parameter')} more.")
    return sheet.finish()
