"""The choice at another willingness to pay, and what a budget buys."""

import math
from itertools import pairwise

from tbua.report.answer import Statement
from tbua.report.ask.charts import Chart, ChartRow, LineChart, RowChart, Trace
from tbua.report.ask.controls import Control, Display, Setting, inquiry
from tbua.report.options import option_name
from tbua.report.replies import at_budget, at_willingness, willingness_values
from tbua.report.text.numbers import number
from tbua.report.topic import Finding
from tbua.report.topics.comparisons.amounts import amount
from tbua.report.topics.comparisons.setting import changes_of
from tbua.report.topics.economics.choice import effects
from tbua.report.topics.economics.decision import Decision, OptionRow
from tbua.report.topics.optimisation.mixes import Mixes, OptimumRow, problem_names
from tbua.report.topics.study.pool import Pool
from tbua.report.view import BASELINE, ModelView
from tbua.report.view.labels import with_unit

_MOST_CURVES, _MOST_BARS = 8, 5


def willingness_inquiry(view: ModelView) -> list[Setting]:
    if not view.has("acceptability"):
        return []
    decision, prices, settings = Decision(view), willingness_values(view), []
    curves = [_acceptability(decision, prices)] if decision.is_uncertain else []
    pool = Pool(view) if view.is_pool else None
    for price in prices:
        priced = Decision(view, price)
        charts: list[tuple[Chart, float | None]] = [(_net_benefits(priced), 0), *((x, price) for x in curves)]
        settings.append(Setting(price, priced.willingness, Display(at_willingness(view, price, pool), charts)))
    slider = Control("pay", decision.willingness_label, settings, decision.willingness_to_pay, "nearest")
    return inquiry("pay", "Willingness to pay", slider)


def _acceptability(decision: Decision, prices: list[float]) -> LineChart:
    """Return the curves of the options that are chosen at some price, and then of those most often best."""
    curves = {row.scenario: decision.view.rows("acceptability", scenario=row.scenario) for row in decision.options}
    shown = sorted(curves, key=lambda x: (not curves[x]["chosen"].any(), -curves[x]["p_best"].max()))[:_MOST_CURVES]
    traces = [Trace(x, place, curves[x]["p_best"].tolist()) for place, x in enumerate(curves) if x in shown]
    return LineChart("Probability of being the best", decision.willingness_label, prices, traces, is_share=True)


def _net_benefits(decision: Decision) -> RowChart:
    leading = sorted(decision.options, key=lambda row: (not row.chosen, -row.net_benefit))[:_MOST_BARS]
    rows = [ChartRow(x.scenario, decision.options.index(x), amount(x.net_benefit), x.net_benefit) for x in leading]
    return RowChart(with_unit("Mean net benefit of the leading options", decision.money), rows)


def budget_inquiry(view: ModelView) -> list[Setting]:
    """Offer the optimal mixes where the study sought them for budgets, and else its scenarios."""
    problems = [x for x in (Mixes(view, name) for name in problem_names(view)) if x.has_budget and x.found]
    if problems:
        settings = [Setting(mixes.name, mixes.name, _of_limits(mixes)) for mixes in problems]
        return inquiry("budget", "Budget", Control("problem", "Problem", settings))
    if view.has("acceptability") and len(steps := _worth_affording(decision := Decision(view))) > 1:
        return inquiry("budget", "Budget", _of_options(decision, steps))
    return []


def _of_limits(mixes: Mixes) -> Control:
    rows, label = sorted(mixes.found, key=lambda row: row.limit), with_unit("Budget", mixes.money)
    gains = Trace("", 0, [x.gain for x in rows], [x.gain_low for x in rows], [x.gain_high for x in rows])
    curve = LineChart(with_unit(mixes.gain_label, mixes.unit), label, [row.limit for row in rows], [gains])
    settings = []
    for row in rows:
        charts: list[tuple[Chart, float | None]] = [(_levers(mixes, row), None), (curve, row.limit)]
        display = Display(at_budget(mixes, row), charts[: 1 + (len(rows) > 1)])
        settings.append(Setting(row.limit, mixes.budget(row), display))
    return Control("budget", label, settings, kind="within")


def _levers(mixes: Mixes, optimum: OptimumRow) -> RowChart:
    rows = [
        ChartRow(
            mixes.view.signed_label(name), "lever", number(x.value, trim=True), (x.value - x.low) / (x.high - x.low)
        )
        for name, x in mixes.values(optimum).items()
    ]
    return RowChart("Each lever, between its bounds", rows, top=1)


def _worth_affording(decision: Decision) -> list[OptionRow]:
    """Return the options that give more health than any that costs less, from the best that costs nothing extra."""
    steps: list[OptionRow] = []
    for row in sorted(decision.options, key=lambda row: (max(row.extra_cost, 0), -row.health_gained, row.extra_cost)):
        if not steps or row.health_gained > steps[-1].health_gained:
            steps.append(row)
    return steps


def _of_options(decision: Decision, steps: list[OptionRow]) -> Control:
    rows = [
        ChartRow(
            f"{row.scenario}, for {decision.amount(row.extra_cost)}" if row.extra_cost else row.scenario,
            decision.options.index(row),
            amount(row.health_gained),
            *(row.health_gained, row.health_gained_q025, row.health_gained_q975),
        )
        for row in steps
    ]
    chart = RowChart(decision.health_label + (": mean and 95% range" if decision.is_uncertain else ""), rows)
    settings, least = [], [max(row.extra_cost, 0.0) for row in steps]
    for place, (row, (low, high)) in enumerate(zip(steps, pairwise([*least, math.inf]), strict=True)):
        display = Display(_within_budget(decision, row, low, high), [(chart, place)])
        settings.append(Setting(low, decision.amount(low), display))
    usual = least[steps.index(decision.chosen)] if decision.chosen in steps else None
    return Control("budget", with_unit("Extra budget", decision.money), settings, usual, "within")


def _within_budget(decision: Decision, row: OptionRow, low: float, high: float) -> list[Statement]:
    if high == math.inf:
        span = f"of {decision.amount(low)} or more"
    else:
        span = f"of {amount(low)} to {decision.amount(high)}" if low else f"under {decision.amount(high)}"
    mean = "on average " if decision.is_uncertain else ""
    if row.scenario == BASELINE:
        texts = [f"With an extra budget {span}, no scenario that adds health is affordable {mean}".strip() + "."]
    else:
        most = f"{option_name(row.scenario)} gives the most health"
        texts = [f"With an extra budget {span}, {most}: {mean}{effects(decision, row)}."]
        texts += [f"{package}."] if (package := changes_of(decision.view, row.scenario)) else []
    if row.net_benefit < decision.chosen.net_benefit:
        price = f"{decision.willingness} {decision.per_health}"
        texts.append(f"At {price}, {option_name(decision.chosen.scenario)} has the higher net benefit.")
    evidence = "pooled_choice" if decision.view.is_pool else "cost_effectiveness"
    return [Statement("economics", "Budget", Finding(text, evidence)) for text in texts]
