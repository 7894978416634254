"""Sentences on how far the answers rest on the ranges. Other topics put them beside those answers."""

from collections.abc import Iterator

from tbua.report.rows import distinct, records
from tbua.report.study_view import StudyView
from tbua.report.text.numbers import number, percent
from tbua.report.text.symbols import listed
from tbua.report.topic import Finding
from tbua.report.topics.robustness.rows import (
    ChanceRow,
    PriorRow,
    about,
    assessed,
    chance,
    changes,
    leads,
    rough_percent,
)
from tbua.report.view import BASELINE, ModelView
from tbua.results.reasons import robustness as reasons

_NOTABLE = 0.05  # share of the sets
_FIRM = 0.5
_MOST_RIVALS = 3
_NEAR_TIE, _LOST_ERROR = 0.95, 0.03  # of the factor at which a lead is lost
_NOTABLE_SHIFT = 0.1  # posterior standard deviations


def on_driver(view: ModelView, outcome: str) -> str:
    """Return a sentence on how often an outcome's driver leads, who else does, and what would end its lead."""
    rows = leads(view, outcome)
    if (leader := next((row for row in rows if row.is_leader), None)) is None:
        return ""
    name, is_fitted = view.symbol(leader.parameter), reasons.REWEIGHTED.is_in(leader.codes)
    opening = "With one prior at a time" if is_fitted else "With each range"
    extent = changes(leader.range_factor).replace("halved to", "halved or" if is_fitted else "halved to")
    among = (
        " the single parameters" if view.description.arrays.keys() & set(view.tables["indices"]["parameter"]) else ""
    )
    rivals = [row for row in rows if row is not leader and row.p_leads >= _NOTABLE][:_MOST_RIVALS]
    level = [row for row in rivals if abs(row.p_leads - leader.p_leads) < row.p_leads_error + leader.p_leads_error]
    share = about(leader.share) if leader.is_approximate else leader.share
    text = f"{opening} {extent} in width, {name} leads{among} in {share} of the cases"
    if level:
        text += f", and {listed(view.symbol(row.parameter) for row in level)} about as often"
    if others := [f"{row.share} for {view.symbol(row.parameter)}" for row in rivals if row not in level]:
        text += f", against {listed(others)}"
    if leader.lead_lost_at < _NEAR_TIE:
        text += f"; it loses the lead at {about(rough_percent(leader.lead_lost_at, _LOST_ERROR))} of its own width"
    elif leader.lead_lost_at >= _NEAR_TIE:
        text += "; narrowing its own range by 5% would cost it the lead"
    return f"{text}."


def is_lead_in_doubt(view: ModelView, outcome: str) -> bool:
    """Return whether the outcome's driver leads with fewer than half of the other ranges that were tried."""
    return any(row.is_leader and row.p_leads < _FIRM for row in leads(view, outcome))


def on_control(view: ModelView) -> str:
    """Return a sentence on how the share of draws with R0 < 1 moves with the ranges; "" if it hardly does."""
    row = chance(view, "p_control", view.control_number, BASELINE)
    if row is None or row.q95 - row.q05 < 0.01:
        return ""
    extent = f"{percent(row.q05)} to {percent(row.q95)}"
    return (
        f"With each range {changes(row.range_factor)} in width, {view.outcome_label(view.control_number)} is below 1 "
        f"in about {extent} of the draws, in nine cases of ten."
    )


def on_best(view: ModelView, outcome: str, scenario: str) -> str:
    """Return a sentence on how often the best scenario stays so with other ranges.

    It is "" if it always does, or if it does not win the most draws with the given ranges either.
    """
    if (row := chance(view, "p_best", outcome, scenario)) is None or row.p_leads == 1:
        return ""
    as_given = view.rows("comparisons", outcome=outcome).set_index("scenario")["p_best"]
    if as_given[scenario] < as_given.max():
        return ""
    text = f"With each range {changes(row.range_factor)} in width, “{scenario}” wins the most draws in "
    text += f"{about(rough_percent(row.p_leads))} of the cases"
    others = records(view.rows("robustness_scenarios", measure="p_best", outcome=outcome), ChanceRow)
    others = sorted((x for x in others if x.scenario != scenario and x.p_leads >= _NOTABLE), key=lambda x: -x.p_leads)
    rivals = [f"{rough_percent(x.p_leads)} for “{x.scenario}”" for x in others]
    return f"{text}, against {listed(rivals, _MOST_RIVALS)}." if rivals else f"{text}."


def findings(view: ModelView) -> Iterator[Finding]:
    for outcome in (name for name in view.featured if not view.restates_r0(name)):
        if rows := records(view.rows("robustness_priors", outcome=outcome).dropna(subset="shift"), PriorRow):
            yield Finding(_on_priors(view, outcome, rows), "priors")
    if untested := distinct(view.tables["robustness_priors"].query("shift != shift")["parameter"]):
        yield Finding(
            f"Reweighting cannot show every change to the priors of {listed(map(view.symbol, untested), 4)}: "
            "that takes another fit.",
            "priors",
        )


def _on_priors(view: ModelView, outcome: str, rows: list[PriorRow]) -> str:
    """Return the sentences on the prior that moves an outcome most, and on control and the best scenario."""
    label, row = view.outcome_phrase(outcome), max(rows, key=lambda row: abs(row.shift))
    if abs(row.shift) < _NOTABLE_SHIFT:
        text = f"No reweighted prior moves the median of {label} by a tenth of its standard deviation."
    else:
        median = view.as_outcome(outcome, number(row.median))
        text = (
            f"Of the priors, that of {view.parameter_phrase(row.parameter)} moves {label} most: at "
            f"{number(row.factor, 2, trim=True)} times its width the median is {median}, "
            f"{number(abs(row.shift), 2)} standard deviations {'higher' if row.shift > 0 else 'lower'}."
        )
    shares = [x.p_control for x in rows]
    if outcome == view.control_number and max(shares) - min(shares) >= 0.01:
        text += f" It is below 1 in {percent(min(shares))} to {percent(max(shares))} of the draws, by the prior."
    if best := list(dict.fromkeys(f"“{x.best_scenario}”" for x in rows if x.best_scenario)):
        verb = "changes between" if best[1:] else "stays"
        text += f" The scenario that wins the most draws on it {verb} {listed(best)}."
    return text


def methods(study: StudyView) -> Iterator[str]:
    if chosen := study.having(lambda view: assessed(view) and not view.has("robustness_priors")):
        extent = study.each(chosen, lambda view: changes(view.tables["robustness"]["range_factor"].iloc[0]))
        yield (
            f"Rankings by the total Sobol index were repeated with each parameter's spread {extent} by its own "
            "log-uniform factor."
        )
    if chosen := study.with_table("robustness_priors"):
        yield (
            "Each prior in turn was narrowed and widened about its median, by importance weights on the posterior "
            f"draws{study.scope(chosen)}."
        )
