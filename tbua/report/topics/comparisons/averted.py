"""What each scenario averts."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tbua.report.plotting import text
from tbua.report.plotting.marks import reference_line, rows_of, side_column, whiskers
from tbua.report.plotting.sheet import Panel, Sheet, notice, width_for
from tbua.report.plotting.style import BLUE, INK, RED, SMALL
from tbua.report.rows import distinct
from tbua.report.text.numbers import percent
from tbua.report.text.symbols import counted, listed, sentence
from tbua.report.topics.comparisons.rows import adds_nothing
from tbua.report.view import ModelView
from tbua.report.view.labels import with_unit
from tbua.results.reasons.chance import BY_MEAN
from tbua.results.reasons.control import HARMFUL_VERDICT

_MOST_PANELS, _MOST_ROWS = 8, 32  # the second down a column, which keeps the figure on a page
_TITLE = "What each scenario averts"


def averted(view: ModelView) -> Figure:
    table = view.tables["comparisons"]
    scenarios = distinct(table["scenario"])
    # An earlier or later peak is neither averted nor gained.
    outcomes = [name for name in view.outcomes if view.kind(name) != "peak_time" and not adds_nothing(view, name)]
    moved = (table["p_lower"] > 0) | (table["p_higher"] > 0)
    changed = [name for name in outcomes if name in set(table.loc[moved, "outcome"])]
    changed.sort(key=lambda name: (name != view.main_outcome, name not in view.featured, bool(view.strain_of(name))))
    notes = _unchanged(view, [name for name in outcomes if name not in changed])
    if not changed:
        return notice(_TITLE, " ".join(notes) or "The model has no outcome that could be averted.")
    shown = changed[: min(_MOST_PANELS, 2 * max(1, _MOST_ROWS // len(scenarios)))]
    sheet = Sheet(
        _TITLE,
        len(shown),
        columns=2,
        height=max(0.45, 0.2 * len(scenarios)),
        width=width_for(len(changed)),
    )
    for panel, outcome in zip(sheet.panels, shown, strict=True):
        _benefits(view, panel, outcome, table[table["outcome"] == outcome].set_index("scenario").reindex(scenarios))
    for row in sheet.rows:
        row[0].y_names = [text.shortened(name, 1.7, SMALL) for name in scenarios]
    centres = "Means where chance acts, else medians," if view.is_stochastic else "Medians"
    sheet.notes.append(
        f"{centres} and 95% ranges of the paired changes. Right of the line is better than the baseline."
    )
    if len(scenarios) > 1:
        sheet.notes.append(
            "“Best” is the share of the draws in which a scenario beats the other scenarios; ties are shared."
        )
        if (table["verdict"] == HARMFUL_VERDICT).any():
            sheet.notes.append("† Harmful: the scenario worsens a measure of health.")
    if changed != shown:
        sheet.notes.append(f"The tables have {counted(len(changed) - len(shown), 'more outcome')}.")
    sheet.notes += notes
    return sheet.finish()


def _unchanged(view: ModelView, outcomes: list[str]) -> list[str]:
    failed = [name for name in outcomes if view.rows("comparisons", outcome=name)["median"].isna().all()]
    same = [view.outcome_phrase(name) for name in outcomes if name not in failed]
    notes = [f"No scenario changes {listed(same, 4, 'or')}."] if same else []
    for name in failed[:2]:
        reason = "; ".join(distinct(view.rows("comparisons", outcome=name)["note"])[:1]) or "the runs failed"
        notes.append(sentence(f"No comparison for {view.outcome_phrase(name)}: {reason}"))
    return notes


def _benefits(view: ModelView, panel: Panel, outcome: str, rows: pd.DataFrame) -> None:
    sign = 1 if view.higher_is_better(outcome) else -1
    by_mean = any(map(BY_MEAN.is_in, rows["codes"].fillna("")))
    centres, places = sign * rows["mean_change" if by_mean else "median"].to_numpy(dtype=float), np.arange(len(rows))
    rows_of(panel, len(rows))
    reference_line(panel.axes, x=0, color=INK)
    for chosen, colour, marker in ((centres >= 0, BLUE, "o"), (centres < 0, RED, "s")):
        first, second = (np.where(chosen, sign * rows[limit], np.nan) for limit in ("q025", "q975"))
        whiskers(panel.axes, first, second, color=colour, linewidth=1.6)
        panel.axes.plot(centres[chosen], places[chosen], marker, color=colour, markersize=4, zorder=4)
    for place in places[np.isnan(centres)]:
        panel.axes.text(
            0.5,
            place,
            "not available",
            transform=panel.axes.get_yaxis_transform(),
            size=SMALL,
            ha="center",
            va="center",
        )
    panel.axes.autoscale(axis="x")
    panel.title = view.outcome_label(outcome)
    benefit = "Gained" if sign > 0 else "Reduction" if view.is_derived(outcome) else "Averted"
    panel.x_label = with_unit(benefit, view.outcome_unit(outcome))
    if len(rows) > 1:
        shares = zip(rows["p_best"], rows["verdict"] == HARMFUL_VERDICT, strict=True)
        side_column(panel, "best", [percent(share) + ("†" if is_harmful else "") for share, is_harmful in shares])
