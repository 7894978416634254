"""Any outcome in any scenario: its size, its change and its drivers."""

from collections.abc import Iterator
from dataclasses import replace

from tbua.report.answer import Statement
from tbua.report.ask.charts import Chart, ChartRow, RowChart, outcome_row, outcome_title
from tbua.report.ask.controls import Control, Display, Setting, inquiry
from tbua.report.replies import on_scenario
from tbua.report.rows import distinct
from tbua.report.text.numbers import fixed, index
from tbua.report.view import BASELINE, ModelView, method_title
from tbua.report.view.indices import whole

_MOST_SCENARIOS, _MOST_REPLIES, _MOST_DRIVERS = 40, 240, 5


def outcome_inquiry(view: ModelView) -> list[Setting]:
    scenarios = _scenarios(view)
    leading = list(dict.fromkeys([*view.main_outcomes, *view.featured, *view.outcomes]))
    offered = set(leading[: _MOST_REPLIES // max(len(scenarios), 1)])
    settings = [
        Setting(outcome, view.outcome_label(outcome), _of_scenarios(view, outcome, scenarios))
        for outcome in view.outcomes
        if outcome in offered
    ]
    label = "Outcome and scenario" if len(scenarios) > 1 else "Outcome"
    return inquiry("outcome", label, Control("outcome", "Outcome", settings, view.main_outcome))


def _scenarios(view: ModelView) -> list[str]:
    return distinct(view.tables["outcomes"]["scenario"])[:_MOST_SCENARIOS]


def _of_scenarios(view: ModelView, outcome: str, scenarios: list[str]) -> Control:
    sizes, settings = scenario_chart(view, outcome), []
    for place, name in enumerate(scenarios):
        charts: list[tuple[Chart, float | None]] = [(sizes, place)]
        charts += [(chart, None) for chart in driver_charts(view, outcome, name)]
        statements = [x if name == BASELINE else _uncited(x) for x in on_scenario(view, name, outcome)]
        settings.append(Setting(name, name, Display(statements, charts)))
    return Control("scenario", "Scenario", settings)


def _uncited(statement: Statement) -> Statement:
    """Return a scenario's statement without a link to figures and tables that are of the baseline alone."""
    is_shown = statement.topic == "comparisons"
    return statement if is_shown else replace(statement, finding=replace(statement.finding, evidence=""))


def scenario_chart(view: ModelView, outcome: str) -> RowChart:
    summaries = (view.summary(outcome, name) for name in _scenarios(view))
    rows = [outcome_row(view, outcome, row.scenario, row.median, row.q025, row.q975) for row in summaries]
    return RowChart(outcome_title(view, outcome), rows, has_bars=False)


def driver_charts(view: ModelView, outcome: str, scenario: str) -> Iterator[RowChart]:
    """Yield the chart of an outcome's leading parameters, if it has any."""
    if method := view.ranking_method(outcome, scenario):
        rows = [
            driver_row(view, x.parameter, x.estimate, x.ci_low, x.ci_high, is_scaled=not method.startswith("morris"))
            for x in view.ranked(outcome, whole(method), scenario)[:_MOST_DRIVERS]
        ]
        yield RowChart(f"{method_title(method)} for {view.outcome_phrase(outcome)}", rows)


def driver_row(
    view: ModelView, name: str, estimate: float, low: float, high: float, is_scaled: bool = True
) -> ChartRow:
    text = fixed(estimate, 2) if is_scaled else index(estimate, low, high, scaled=False)[0]
    return ChartRow(view.signed_label(name), view.role(name), text, estimate, low, high)
