"""Sentences on which option to choose, how sure that is, and where the choice changes."""

import math
from collections.abc import Iterator, Sequence

from tbua.report.options import option_name
from tbua.report.question import Point
from tbua.report.text.numbers import has_width, number, percent, spread
from tbua.report.text.symbols import listed
from tbua.report.topic import Finding
from tbua.report.topics.comparisons.amounts import scale_of
from tbua.report.topics.comparisons.setting import changes_of
from tbua.report.topics.economics.decision import Decision, OptionRow
from tbua.report.view import BASELINE
from tbua.results.typeset import capitalized


def choice_findings(decision: Decision, evidence: str = "cost_effectiveness") -> Iterator[Finding]:
    """Yield what depends on the willingness to pay: the option, what it changes, and how sure the choice is."""
    chosen = decision.chosen.scenario
    yield Finding(_choice(decision), evidence, point=Point.CHOICE, option=chosen)
    if package := changes_of(decision.view, chosen):
        yield Finding(f"{package}.", "scenarios", point=Point.PACKAGE)
    if text := " ".join([*_chance(decision), *_runner_up(decision)]):
        yield Finding(text, evidence, point=Point.SURENESS)


def _choice(decision: Decision) -> str:
    chosen = decision.chosen
    setting = f"At {decision.willingness} {decision.per_health}"
    if chosen.scenario == BASELINE:
        period = decision.view.period(decision.health)
        text = f"{setting}, keep the baseline: no scenario is worth its cost{f' {period}' if period else ''}."
    else:
        clause = f"{'on average ' if decision.is_uncertain else ''}{effects(decision, chosen)}"
        text = f"{setting}, choose {option_name(chosen.scenario)}: {clause}."
    if equal := [row for row in decision.options if row is not chosen and row.net_benefit == chosen.net_benefit]:
        text += f" It ties with {listed(option_name(row.scenario) for row in equal)}."
    return text


def effects(decision: Decision, row: OptionRow) -> str:
    """Return a clause on what an option does to health and to cost."""
    view = decision.view
    gain = row.health_gained, row.health_gained_q025, row.health_gained_q975
    lowers = view.higher_is_better(decision.health) == (row.health_gained < 0)
    period = view.period(decision.health)
    health = f"{'lowers' if lowers else 'raises'} {view.outcome_phrase(decision.health)} {period}".strip()
    size = with_limits(*gain, decision.health_unit)
    money = with_limits(row.extra_cost, row.extra_cost_q025, row.extra_cost_q975, decision.money)
    cost = f"saves {money}" if row.extra_cost < 0 else f"costs an extra {money}"
    return f"it {health} by {size}, and {cost}"


def with_limits(mean: float, low: float, high: float, unit: str, kind: str = "95% range") -> str:
    """Format the size of an amount, without its sign: "49.7 million US$ (95% range 4.47 to 142 million)"."""
    size, scaled = scale_of(mean, unit)
    middle, limits = spread(*(value / size for value in ((mean, low, high) if mean >= 0 else (-mean, -high, -low))))
    text = f"{middle} {scaled}".strip()
    return f"{text} ({kind} {limits} {scale_of(mean)[1]}".strip() + ")" if has_width(mean, low, high) else text


def _chance(decision: Decision) -> Iterator[str]:
    if not decision.is_uncertain:
        return
    chosen, likeliest = decision.chosen, max(decision.options, key=lambda row: row.p_best)
    text = f"{capitalized(option_name(chosen.scenario))} is the best option in {percent(chosen.p_best)} of the draws"
    if percent(likeliest.p_best) != percent(chosen.p_best):
        text += f"; {option_name(likeliest.scenario)} wins {percent(likeliest.p_best)}, but gains less on average"
    yield f"{text}."


def _runner_up(decision: Decision) -> Iterator[str]:
    lead = decision.lead
    rival = next((row for row in decision.options if row.scenario == lead.runner_up), None)
    if rival is None or rival.net_benefit == decision.chosen.net_benefit:
        return
    share = f" ({number(100 * lead.lead / decision.chosen.net_benefit, 2)}%)" if rival.net_benefit > 0 else ""
    text = f"The runner-up, {option_name(rival.scenario)}, has {decision.amount(lead.lead)}{share} less net benefit"
    yield f"{text}, which is within sampling error." if lead.lead_low <= 0 else f"{text}."


def switches(decision: Decision) -> str:
    """Return the option to choose at every willingness to pay."""
    # An option that saves money and gains health is chosen from 0 on, so the ICERs of the frontier rise from above 0.
    options = decision.frontier
    if len(options) == 1:
        return "The choice holds at any willingness to pay: no option costs less or gives more health."
    ends = _told_apart([row.icer for row in options[1:]], decision.willingness_to_pay)
    spans = [f"{option_name(row.scenario)} to {end}" for row, end in zip(options, ends, strict=False)]
    spans[0] = f"{option_name(options[0].scenario)} up to {f'{ends[0]} {decision.money}'.strip()}"
    return f"By willingness to pay, choose {', '.join(spans)}, and {option_name(options[-1].scenario)} above that."


def _told_apart(values: Sequence[float], beside: float) -> list[str]:
    """Format rising values with digits enough to keep them apart, and each on its side of `beside`."""
    for digits in range(3, 12):
        rounded = [float(f"{value:.{digits}g}") for value in values]
        keeps_sides = all(
            (x > beside) == (y > beside) and (x != beside or math.isclose(x, y))
            for x, y in zip(rounded, values, strict=True)
        )
        if keeps_sides and len(set(rounded)) == len(set(values)):
            break
    return [number(value, digits, trim=True) for value in values]
