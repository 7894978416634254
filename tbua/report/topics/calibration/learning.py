"""Before and after the data: each parameter's distribution, and the ranking."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tbua.report.plotting.marks import rows_of, side_column, whiskers
from tbua.report.plotting.sheet import NARROW, Panel, Sheet, width_for
from tbua.report.plotting.style import BLUE, GREY, INK, MUTED, Style
from tbua.report.text.numbers import percent
from tbua.report.text.symbols import counted
from tbua.report.topics.calibration import rows
from tbua.report.view import ModelView
from tbua.results import notes
from tbua.results.typeset import capitalized

_MOST_PANELS, _MOST_ROWS = 20, 12
_FILLS: dict[str, Style] = {"prior": {"color": GREY, "alpha": 0.45}, "posterior": {"color": BLUE, "alpha": 0.7}}
_DOT: Style = {"marker": "o", "markersize": 4, "linestyle": "none", "zorder": 4}
_DOTS: dict[str, Style] = {
    "prior": {**_DOT, "color": MUTED, "markerfacecolor": "white"},
    "posterior": {**_DOT, "color": BLUE},
}
_NOMINAL: Style = {"color": INK, "linewidth": 0.8, "linestyle": ":"}


def prior_and_posterior(view: ModelView) -> Figure:
    fitted = sorted(rows.fitted(view), key=lambda row: _narrowing(view, row))
    shown = fitted[:_MOST_PANELS]
    height = 1.5 if len(shown) < 4 else 0.8
    sheet = Sheet("Prior and posterior", len(shown), columns=4, height=height, width=width_for(len(shown)))
    for panel, row in zip(sheet.panels, shown, strict=True):
        _densities(view, panel, row)
    sheet.legend = [(Patch(linewidth=0, **style), capitalized(name)) for name, style in _FILLS.items()]
    sheet.legend.append((Line2D([], [], **_NOMINAL), "Nominal value"))
    sheet.notes.append("Each density is scaled to the same height.")
    if len(fitted) > len(shown):
        sheet.notes.append(f"The tables have {counted(len(fitted) - len(shown), 'parameter')} more.")
    return sheet.finish()


def _is_log(view: ModelView, name: str) -> bool:
    return bool((view.rows("fit_densities", parameter=name)["scale"] == "log").any())


def _narrowing(view: ModelView, row: rows.PosteriorRow) -> float:
    ends = np.array([[row.q025, row.q975], [row.prior_q025, row.prior_q975]])
    after, before = np.ptp(np.log(ends) if _is_log(view, row.parameter) else ends, axis=1)
    return float(after / before) if before else 1.0


def _densities(view: ModelView, panel: Panel, row: rows.PosteriorRow) -> None:
    for name, style in _FILLS.items():
        bins = view.rows("fit_densities", parameter=row.parameter, distribution=name)
        edges = [*bins["low"], bins["high"].iloc[-1]]
        panel.axes.stairs(bins["density"] / bins["density"].max(), edges, fill=True, linewidth=0.4, **style)
    panel.axes.axvline(view.parameters[row.parameter].value, **_NOMINAL)
    if _is_log(view, row.parameter):
        panel.axes.set_xscale("log")
    panel.axes.set_ylim(0, 1.05)
    panel.axes.spines["left"].set_visible(False)
    panel.title, panel.y_names = view.parameter_label(row.parameter), ()


def ranking_change(view: ModelView, outcome: str) -> Figure:
    found = {name: {row.parameter: row for row in rows.ranks(view, outcome, name)} for name in _DOTS}
    both = [name for name in found["posterior"] if name in found["prior"]]
    largest = sorted(both, key=lambda name: -max(shares[name].estimate for shares in found.values()))[:_MOST_ROWS]
    names = [name for name in both if name in largest]
    title = f"What drives {view.outcome_phrase(outcome)}, before and after the data"
    sheet = Sheet(title, height=0.2 + 0.22 * len(names), width=NARROW)
    panel = sheet.panels[0]
    rows_of(panel, len(names))
    for offset, (distribution, style) in zip((-0.17, 0.17), _DOTS.items(), strict=True):
        shares = [found[distribution][name] for name in names]
        whiskers(panel.axes, [x.ci_low for x in shares], [x.ci_high for x in shares], offset, color=style["color"])
        panel.axes.plot([x.estimate for x in shares], np.arange(len(names)) + offset, clip_on=False, **style)
        sheet.legend.append(
            (Line2D([], [], **style), f"Under the {'priors' if distribution == 'prior' else distribution}")
        )
    panel.axes.set_xlim(left=-0.02)
    cells = [" → ".join(_share(shares[name]) for shares in found.values()) for name in names]
    side_column(panel, "Before → after", cells)
    panel.y_names, panel.x_label = list(map(view.parameter_label, names)), "Share of the variance (Shapley effect)"
    sheet.notes.append("Lines are 95% intervals.")
    for distribution, by_name in found.items():
        codes = " ".join(row.codes for row in by_name.values())
        if notes.HEAVY_TAIL.is_in(codes):
            sheet.notes.append(
                f"Under the {distribution} the outcome is heavy-tailed, so its intervals are unreliable."
            )
        if dropped := notes.DROPPED.fields_in(codes):
            share = percent(dropped["failed"] / dropped["rows"])
            sheet.notes.append(f"Under the {distribution}, {share} of the runs failed and are left out.")
    if len(both) > len(names):
        sheet.notes.append(f"The tables have {counted(len(both) - len(names), 'parameter')} more.")
    return sheet.finish()


def _share(row: rows.RankRow) -> str:
    return f"{min(max(row.estimate, 0), 1):.0%}"
