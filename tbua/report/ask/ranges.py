"""An outcome, its drivers and the choice, if one parameter were known to lie in a part of its range."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tbua.report.answer import Statement
from tbua.report.ask.charts import Chart, RowChart, outcome_row, outcome_title
from tbua.report.ask.controls import Control, Display, Setting, inquiry
from tbua.report.ask.outcomes import driver_row
from tbua.report.options import option_name
from tbua.report.rows import records
from tbua.report.text.numbers import percent, spread, with_range
from tbua.report.text.symbols import listed
from tbua.report.topic import Finding
from tbua.report.topics.economics.decision import Decision
from tbua.report.view import ModelView

_PARTS = {
    (0.0, 1.0): "Whole range",
    (0.0, 0.25): "Lowest quarter",
    (0.0, 0.5): "Lower half",
    (0.25, 0.75): "Middle half",
    (0.5, 1.0): "Upper half",
    (0.75, 1.0): "Highest quarter",
}
_SCALES = {"": "", "log": " of the logarithm", "rank": " of the rank"}
_MOST_TIED = 3


class NarrowedRow(NamedTuple):
    parameter: str
    from_quantile: float
    to_quantile: float
    outcome: str
    low: float
    high: float
    q025: float
    median: float
    q975: float
    p_control: float
    n: int
    choice: str
    p_best: float
    rival: str

    @property
    def part(self) -> str:
        return _PARTS[self.from_quantile, self.to_quantile]

    @property
    def is_whole(self) -> bool:
        return self.to_quantile - self.from_quantile == 1


class NarrowedDriver(NamedTuple):
    parameter: str
    from_quantile: float
    to_quantile: float
    outcome: str
    driver: str
    estimate: float
    ci_low: float
    ci_high: float
    rank: float
    scale: str


def range_inquiry(view: ModelView) -> list[Setting]:
    rows: dict[str, dict[str, list[NarrowedRow]]] = defaultdict(lambda: defaultdict(list))
    for row in records(view.tables["narrowed"], NarrowedRow):
        rows[row.outcome][row.parameter].append(row)
    drivers: dict[tuple, list[NarrowedDriver]] = defaultdict(list)
    for driver in records(view.tables["narrowed_drivers"], NarrowedDriver):
        drivers[driver[:4]].append(driver)
    decision = Decision(view) if view.has("acceptability") else None
    settings = []
    for outcome, of_outcome in rows.items():
        parameters = [
            Setting(name, view.parameter_label(name), _of_parts(view, parts, drivers, decision))
            for name, parts in of_outcome.items()
        ]
        # With a choice to make, the parameters that are worth measuring come first already.
        usual = None if decision else max(of_outcome, key=lambda name: _reach(of_outcome[name]))
        menu = Control("parameter", "Parameter", parameters, usual)
        settings.append(Setting(outcome, view.outcome_label(outcome), menu))
    return inquiry("range", "Narrow a range", Control("outcome", "Outcome", settings, view.main_outcome))


def _reach(rows: Sequence[NarrowedRow]) -> float:
    """Return how far the parts of a parameter's range move the median."""
    return max(row.median for row in rows) - min(row.median for row in rows)


def _of_parts(
    view: ModelView, rows: list[NarrowedRow], drivers: dict[tuple, list[NarrowedDriver]], decision: Decision | None
) -> Control:
    outcome, settings = rows[0].outcome, []
    sizes = [outcome_row(view, outcome, row.part, row.median, row.q025, row.q975) for row in rows]
    chart = RowChart(outcome_title(view, outcome), sizes, has_bars=False)
    for place, row in enumerate(rows):
        own, span = drivers[row[:4]], spread((row.low + row.high) / 2, row.low, row.high)[1]
        statements = [Statement("uncertainty", "Outcome", Finding(_level(view, row, rows[0], span)))]
        charts: list[tuple[Chart, float | None]] = [(chart, place)]
        if own:
            statements.append(Statement("sensitivity", "Drivers", Finding(_leaders(view, own))))
            bars = [driver_row(view, x.driver, x.estimate, x.ci_low, x.ci_high) for x in own]
            title = f"Share of the variance{_SCALES[own[0].scale]} that each explains alone"
            charts.append((RowChart(title, bars, top=1), None))
        statements += _choice(decision, row) if decision and row.choice else ()
        value = f"{100 * row.from_quantile:.0f}-{100 * row.to_quantile:.0f}"
        settings.append(Setting(value, f"{row.part}: {span}", Display(statements, charts)))
    return Control("part", "Part of its range", settings, "25-75")


def _level(view: ModelView, row: NarrowedRow, whole: NarrowedRow, span: str) -> str:
    def size(x: NarrowedRow, unit: str = "") -> str:
        return view.as_outcome(x.outcome, with_range(x.median, x.q025, x.q975, unit))

    text = (
        f"In the {row.n:,} draws with {view.parameter_phrase(row.parameter)} from {span}, the baseline's median of "
        f"{view.outcome_phrase(row.outcome)} is {size(row, view.outcome_unit(row.outcome))}"
    )
    text += "." if row.is_whole else f", against {size(whole)} over the whole range."
    return text if math.isnan(row.p_control) else f"{text} It is below 1 in {percent(row.p_control)} of those draws."


def _leaders(view: ModelView, rows: Sequence[NarrowedDriver]) -> str:
    first, variance = [row for row in rows if row.rank == 1], f"the variance{_SCALES[rows[0].scale]}"
    if not first or len(first) > _MOST_TIED:
        return f"In those draws, no one parameter is seen to explain more of {variance} than the others."
    shares = listed(percent(row.estimate) for row in first)
    tied = ", which these draws cannot tell apart" if first[1:] else ""
    names = listed(view.parameter_phrase(row.driver) for row in first)
    return (
        f"Taken alone, {names} explain{'' if first[1:] else 's'} the largest share of {variance} there: {shares}{tied}."
    )


def _choice(decision: Decision, row: NarrowedRow) -> Iterator[Statement]:
    usual = decision.chosen.scenario
    verb = "is" if row.is_whole else "stays" if row.choice == usual else f"changes from {option_name(usual)} to"
    text = (
        f"At {decision.willingness} {decision.per_health}, the choice {verb} {option_name(row.choice)}, which is the "
        f"best option in {percent(row.p_best)} of those draws."
    )
    text += f" Its lead over {option_name(row.rival)} is within sampling error." if row.rival else ""
    yield Statement("economics", "Choice", Finding(text))
