"""All that a reader can ask of one entry."""

from tbua.report.answer import answer_of
from tbua.report.ask.charts import Chart
from tbua.report.ask.controls import Display, Setting
from tbua.report.ask.costs import budget_inquiry, willingness_inquiry
from tbua.report.ask.levers import lever_inquiry
from tbua.report.ask.outcomes import driver_charts, outcome_inquiry, scenario_chart
from tbua.report.ask.ranges import range_inquiry
from tbua.report.view import BASELINE, ModelView


def inquiries(view: ModelView) -> list[Setting]:
    """Return the entry's short answer, for a page on which the reader switches entries, and then its questions."""
    on_costs, charts = [*willingness_inquiry(view), *budget_inquiry(view)], list[Chart]()
    others = [] if view.is_pool else [*lever_inquiry(view), *range_inquiry(view), *outcome_inquiry(view)]
    if not view.is_pool and (outcome := view.main_outcome):
        charts = [scenario_chart(view, outcome), *driver_charts(view, outcome, BASELINE)]
    answer = Display(answer_of(view).short, [(chart, None) for chart in charts])
    return [Setting("answer", "Its answer", answer), *on_costs, *others]
