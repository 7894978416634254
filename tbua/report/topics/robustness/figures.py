"""How often each parameter leads the featured outcomes, over sets of ranges."""

from matplotlib.figure import Figure

from tbua.report.plotting.marks import bars, rows_of, side_column
from tbua.report.plotting.sheet import NARROW, Sheet
from tbua.report.plotting.style import ROLE_COLOURS
from tbua.report.text.symbols import sentence
from tbua.report.topics.robustness.rows import assessed, changes, leads
from tbua.report.topics.sensitivity.rankings import role_legend, row_name
from tbua.report.view import ModelView
from tbua.results.reasons.robustness import AS_IF_LINEAR, REWEIGHTED
from tbua.results.typeset import capitalized

_MOST_ROWS, _ROW_HEIGHT = 5, 0.19


def lead_shares(view: ModelView) -> Figure:
    outcomes = [name for name in assessed(view) if name in view.featured and not view.restates_r0(name)]
    shown = {x: [r for i, r in enumerate(leads(view, x)) if i < _MOST_ROWS or r.is_leader] for x in outcomes}
    count, any_row = max(map(len, shown.values())), shown[outcomes[0]][0]
    noun = "priors" if REWEIGHTED.is_in(any_row.codes) else "ranges"
    sheet = Sheet(
        f"Who leads with other {noun}", len(shown), columns=1, height=_ROW_HEIGHT * max(count, 2), width=NARROW
    )
    for panel, (outcome, rows) in zip(sheet.panels, shown.items(), strict=True):
        rows_of(panel, count)
        bars(panel.axes, [100 * row.p_leads for row in rows], [ROLE_COLOURS[view.role(x.parameter)] for x in rows])
        panel.axes.set_xlim(0, 100)
        side_column(panel, "leads", [row.share + "*" * row.is_leader for row in rows])
        panel.title, panel.y_names = view.outcome_label(outcome), [row_name(view, row.parameter) for row in rows]
    sheet.panels[-1].x_label = "Share of the cases, %"
    sheet.legend = role_legend([view.role(row.parameter) for rows in shown.values() for row in rows])
    which = "one prior's spread" if noun == "priors" else "each parameter's spread"
    sheet.notes.append(f"In each case, {which} is {changes(any_row.range_factor)}. * Leads with the {noun} as given.")
    if AS_IF_LINEAR.is_in(any_row.codes):
        sheet.notes.append(sentence(capitalized(AS_IF_LINEAR)))
    return sheet.finish()
