"""Each strain's R0 and invasion number, in each scenario."""

import numpy as np
from matplotlib.figure import Figure

from tbua.report.plotting import text
from tbua.report.plotting.marks import reference_line, rows_of, side_column, whiskers
from tbua.report.plotting.sheet import Panel, Sheet, width_for
from tbua.report.plotting.style import BLUE, INK, SMALL
from tbua.report.rows import distinct
from tbua.report.text.numbers import percent
from tbua.report.text.symbols import R0
from tbua.report.topics.strains.rows import chance, judged
from tbua.report.view import ModelView
from tbua.results.description import INVASION_NUMBER, STRAIN_R0

_MOST_ROWS = 24


def strain_numbers(view: ModelView) -> Figure:
    kinds = {R0: judged(view, STRAIN_R0), "Invasion number": judged(view, INVASION_NUMBER)}
    kinds = {title: outcomes for title, outcomes in kinds.items() if outcomes}
    strains, scenarios = list(view.description.strains)[:_MOST_ROWS], distinct(view.tables["strains"]["scenario"])
    shown = scenarios[: _MOST_ROWS // len(strains)]
    rows = [(strain, scenario) for strain in strains for scenario in shown]
    height = max(0.55, 0.2 * len(rows))
    sheet = Sheet("Reproduction numbers by strain", len(kinds), height=height, width=width_for(len(kinds)))
    for panel, (title, outcomes) in zip(sheet.panels, kinds.items(), strict=True):
        rows_of(panel, len(rows), per_stripe=len(shown))
        panel.x_label = title + view.outcome_label(view.control_number).removeprefix(R0)
        _ranges(view, panel, [(outcomes.get(strain, ""), scenario) for strain, scenario in rows])
    names = (f"{strain}, {scenario}" if len(shown) > 1 else strain for strain, scenario in rows)
    sheet.panels[0].y_names = [text.shortened(name, 1.7, SMALL) for name in names]
    sheet.notes.append("Medians, with the 95% ranges of the draws." if view.varying else "At the nominal values.")
    if len(rows) < len(scenarios) * len(view.description.strains):
        sheet.notes.append("The tables have the rest.")
    return sheet.finish()


def _ranges(view: ModelView, panel: Panel, rows: list[tuple[str, str]]) -> None:
    summaries = (view.summary(*row) if row[0] else None for row in rows)
    lows, medians, highs = np.array([(x.q025, x.median, x.q975) if x else (np.nan,) * 3 for x in summaries]).T
    whiskers(panel.axes, lows, highs, color=BLUE, linewidth=1.6)
    panel.axes.plot(medians, range(len(rows)), linestyle="", marker="o", markersize=4, color=INK, zorder=4)
    reference_line(panel.axes, x=1, color=INK, linewidth=1, linestyle="--")
    panel.axes.set_xlim(0, 1.05 * np.nanmax([1.1, *highs, *medians]))
    shares = [chance(view, *row).p_below_one if row[0] and view.varying else np.nan for row in rows]
    side_column(panel, "under 1", ["" if np.isnan(share) else percent(share) for share in shares])
