"""All the entries in one figure: a row for each, with its outcome, fit, drivers, choice and goal."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from tbua.report.plotting import text
from tbua.report.plotting.marks import rows_of
from tbua.report.plotting.sheet import Panel, Sheet, notice, width_for
from tbua.report.plotting.style import INK, SMALL
from tbua.report.text.numbers import percent
from tbua.report.topics.calibration.offsets import with_offsets
from tbua.report.topics.control.aims import goal_title
from tbua.report.topics.economics.decision import Decision
from tbua.report.topics.study.side_by_side import Entries, chosen_option, drivers, scenario_chances
from tbua.report.topics.study.structures import outcome_ranges
from tbua.report.view import ModelView
from tbua.report.view.indices import whole

_ROW, _MOST_NAMED, _MOST_COLUMNS = 0.135, 60, 6  # inches, rows, columns of a panel
_WORST_OFFSET = 0.3
_EMPTY = "#d9d9d9"


@dataclass(frozen=True)
class _Grid:
    """A panel of coloured cells: for each entry, its values by column and the columns that get a dot."""

    title: str
    note: str
    values: Sequence[Mapping[str, float]]
    dots: Sequence[Sequence[str]] = ()
    label: Callable[[str], str] = str
    is_offset: bool = False


def across_entries(entries: Entries) -> Figure:
    views, outcome = list(entries.views), entries.subject
    if outcome:
        views.sort(key=lambda view: -view.summary(outcome).median)
    grids = [grid for grid in _grids(entries, views) if any(grid.values)]
    title, count = f"Across the {len(views)} models", bool(outcome) + len(grids)
    if not count:
        return notice(title, "They have no outcome, target, choice or goal in common.")
    height = max(0.6, _ROW * min(len(views), _MOST_NAMED))
    sheet, size = Sheet(title, count, columns=count, height=height, width=width_for(count)), 25 * height / len(views)
    for panel in sheet.panels:
        rows_of(panel, len(views), per_stripe=len(views) <= _MOST_NAMED)
    if outcome:
        outcome_ranges(sheet.panels[0], views, outcome, min(size, 3.5))
    for panel, grid in zip(sheet.panels[bool(outcome) :], grids, strict=True):
        sheet.notes.append(grid.note + _draw(panel, grid, min(size, 3.5)))
    if len(views) <= _MOST_NAMED:
        sheet.panels[0].y_names = [text.shortened(view.name, 1.3, SMALL) for view in views]
    else:
        sheet.notes.insert(0, "Each row is a model; the table has their names.")
    return sheet.finish()


def _grids(entries: Entries, views: Sequence[ModelView]) -> Iterator[_Grid]:
    offsets = [{target.target: x for target, x in with_offsets(view, of_forecast=False)} for view in views]
    note = f"Fit: blue where the model lies below the data and red above, darkest at {percent(_WORST_OFFSET)} or more."
    yield _Grid("Fit", note, offsets, is_offset=True)
    if entries.are_alike:
        outcome = entries.subject
        sizes = [_relative_indices(view, outcome) for view in views]
        note = (
            f"Drivers of {views[0].outcome_phrase(outcome)}: each index that ranks them, from 0 (white) to the model's "
            "largest; a dot marks the first rank."
        )
        yield _Grid("Drivers", note, sizes, [drivers(view, outcome) for view in views], views[0].signed_symbol)
    chosen = list(map(chosen_option, views))
    pairs = zip(views, chosen, strict=True)
    chances = [{x.scenario: x.p_best for x in Decision(view).options} if row else {} for view, row in pairs]
    note = "Choice: the chance of being best, from 0 (white) to 1; a dot marks the chosen option."
    yield _Grid("Choice", note, chances, [[row.scenario] if row else [] for row in chosen])
    for goal in entries.goals[:1]:
        chances = [scenario_chances(view, goal) for view in views]
        likely = [[name for name, chance in own.items() if chance > 0.5] for own in chances]
        note = f"Goal: the chance of “{goal_title(views[0], goal)}”, from 0 (white) to 1; a dot marks one over a half."
        yield _Grid("Goal", note, chances, likely)


def _relative_indices(view: ModelView, outcome: str) -> dict[str, float]:
    """Return each index as a share of the largest, since entries may be ranked by different methods."""
    method = view.ranking_method(outcome)
    rows = view.indices(outcome, whole(method)) if method else {}
    sizes = {name: abs(row.estimate) for name, row in rows.items() if not np.isnan(row.estimate)}
    largest = max(sizes.values(), default=0.0) or 1.0
    return {name: size / largest for name, size in sizes.items()}


def _draw(panel: Panel, grid: _Grid, size: float) -> str:
    """Draw a grid's largest columns, and return what its note must add."""
    names = list(dict.fromkeys(name for own in grid.values for name in own))
    totals = {name: sum(abs(own.get(name, 0.0)) for own in grid.values) for name in names}
    dotted = {name: sum(name in own for own in grid.dots) for name in names}
    if len(names) > _MOST_COLUMNS:
        names = sorted(names, key=lambda name: (-dotted[name], -totals[name]))[:_MOST_COLUMNS]
    cells = np.array([[own.get(name, np.nan) for name in names] for own in grid.values])
    limits, colours = ((-_WORST_OFFSET, _WORST_OFFSET), "RdBu_r") if grid.is_offset else ((0, 1.25), "Greens")
    scale, norm = colormaps[colours].with_extremes(bad=_EMPTY), Normalize(*limits)
    edges = np.arange(len(names) + 1) - 0.5, np.arange(len(cells) + 1) - 0.5
    border = 0.4 if len(cells) <= _MOST_NAMED else 0
    panel.axes.pcolormesh(*edges, cells, cmap=scale, norm=norm, edgecolors="white", linewidth=border)
    dots = [(names.index(name), row) for row, own in enumerate(grid.dots) for name in own if name in names]
    panel.axes.plot(*np.reshape(dots, (-1, 2)).T, "o", color=INK, markersize=0.8 * size, markeredgewidth=0)
    panel.axes.set_xlim(-0.5, len(names) - 0.5)
    panel.axes.spines["bottom"].set_visible(False)
    panel.title, panel.x_names = grid.title, [text.shortened(grid.label(name), 1.0, SMALL) for name in names]
    panel.right = 0.0
    shown = f" It shows {len(names)} of {len(totals)}." if len(totals) > len(names) else ""
    return shown + (" Grey has no value." if np.isnan(cells).any() else "")
