"""What figures of quantities over time share."""

import pandas as pd

from tbua.report.plotting.sheet import Panel, Sheet, width_for
from tbua.report.plotting.style import INK, Style
from tbua.report.rows import distinct
from tbua.report.text.symbols import counted, sentence
from tbua.report.view import ModelView
from tbua.results import notes
from tbua.results.typeset import capitalized

MOST_PANELS = 12
NOMINAL: Style = {"color": INK, "linewidth": 0.9, "linestyle": (0, (3, 1.5))}


def sheet_for(title: str, count: int) -> Sheet:
    shown = min(count, MOST_PANELS)
    sheet = Sheet(title, shown, height=2.2 if shown == 1 else 1.35, width=width_for(shown))
    if count > shown:
        sheet.notes.append(f"The tables have {count - shown} more than these {shown}.")
    return sheet


def time_axis(view: ModelView, panel: Panel, times: pd.Series, quantity: str) -> None:
    panel.axes.set_xlim(times.min(), times.max())
    panel.x_label, panel.x_is_clock = view.time_label, True
    panel.y_label = ", ".join(filter(None, [quantity, "log scale" if panel.axes.get_yscale() == "log" else ""]))


def say_why_empty(panel: Panel, rows: pd.DataFrame, label: str) -> None:
    reasons = distinct(rows["note"]) if "note" in rows else []
    panel.say(sentence(f"No curve for {label}: {reasons[0] if reasons else 'the runs failed'}"))


def band_notes(view: ModelView, table: pd.DataFrame) -> list[str]:
    if not view.varying:
        return ["No parameter varies, so the ranges have no width."]
    draws = f"Ranges are taken at each time, over {counted(int(table['n'].fillna(0).max()), 'draw')}."
    # The count already says that the ranges use part of the draws.
    only_counted = [
        codes for codes in distinct(table["codes"]) if " " not in codes and notes.PART_OF_DRAWS.is_in(codes)
    ]
    others = distinct(table.loc[~table["codes"].isin(only_counted), "note"])
    return [draws, *(sentence(capitalized(note)) for note in others[-1:])]
