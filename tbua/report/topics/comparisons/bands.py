"""Each scenario over time, against the baseline."""

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tbua.report.plotting.marks import band
from tbua.report.plotting.over_time import NOMINAL, band_notes, say_why_empty, sheet_for, time_axis
from tbua.report.plotting.scales import scale_for_curves
from tbua.report.plotting.style import BLUE, GREY
from tbua.report.rows import distinct
from tbua.report.view import BASELINE, ModelView


def scenario_bands(view: ModelView, quantity: str) -> Figure:
    table, label = view.rows("bands", quantity=quantity), view.quantity_title(quantity, unit=True)
    baseline = table[table["scenario"] == BASELINE]
    scenarios = [name for name in distinct(table["scenario"]) if name != BASELINE]
    sheet = sheet_for(f"{view.quantity_title(quantity)} in each scenario, against the baseline", len(scenarios))
    for panel, scenario in zip(sheet.panels, scenarios, strict=False):
        rows, panel.title = table[table["scenario"] == scenario], scenario
        if rows["median"].isna().all():
            say_why_empty(panel, rows, label)
            continue
        band(panel.axes, baseline["time"], baseline["q025"], baseline["q975"], GREY, 0.3)
        band(panel.axes, rows["time"], rows["q025"], rows["q975"], BLUE, 0.25)
        panel.axes.plot(rows["time"], rows["median"], color=BLUE)
        panel.axes.plot(baseline["time"], baseline["median"], **NOMINAL)
        # Every panel has the same axis, so that the scenarios can be compared.
        panel.axes.update_datalim(
            [(table["time"].min(), limit) for limit in (table["q025"].min(), table["q975"].max())]
        )
        scale_for_curves(
            panel.axes, (median for _, median in table.groupby("scenario")["median"]), table[["q025", "q975"]]
        )
        time_axis(view, panel, rows["time"], label)
    sheet.legend = [
        ((Patch(color=BLUE, alpha=0.25, linewidth=0), Line2D([], [], color=BLUE)), "Scenario: median and 95% range"),
        ((Patch(color=GREY, alpha=0.3, linewidth=0), Line2D([], [], **NOMINAL)), "Baseline"),
    ]
    sheet.notes += band_notes(view, table)
    return sheet.finish()
