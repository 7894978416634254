"""Sentences on a comparison: the weights, the pooled results, and whether the choice survives the structure."""

import math
from collections.abc import Iterator

from tbua.report.options import option_name
from tbua.report.question import Point
from tbua.report.rows import distinct
from tbua.report.study_view import StudyView
from tbua.report.text.numbers import percent, with_range
from tbua.report.text.symbols import listed, sentence
from tbua.report.topic import Finding
from tbua.report.topics.comparisons.leaders import Ranking
from tbua.report.topics.comparisons.setting import changes_of
from tbua.report.topics.control.aims import GoalRow, goal_title
from tbua.report.topics.economics.choice import choice_findings, switches
from tbua.report.topics.economics.decision import Decision
from tbua.report.topics.study.pool import Pool
from tbua.report.topics.study.side_by_side import fit_verdict, scenario_chances
from tbua.report.topics.study.words import named, percent_span
from tbua.report.view import BASELINE, ModelView
from tbua.results.reasons import study as reasons
from tbua.results.reasons.control import DEFAULT_GOAL

_BASES = {"evidence": "By the evidence of the data", "stated": "As the study states"}
_DOMINANT, _WIDE, _SLIGHT = 0.99, 0.1, 0.01  # weights


def findings(view: ModelView) -> Iterator[Finding]:
    pool = Pool(view)
    if not pool.weighed:
        return
    yield Finding(_weights(pool), "weights", leads=True)
    for place, outcome in enumerate(pool.main_outcomes):
        yield Finding(_outcome(pool, outcome), "pooled_outcomes", point=None if place else Point.LEVEL)
    if decision := pool.decision:
        yield from choice_findings(decision, "pooled_choice")
        yield from _package(pool, decision.chosen.scenario)
        yield Finding(_survival(pool, decision), "weights", point=Point.SURENESS)
        yield Finding(switches(decision), "pooled_choice", point=Point.SWITCHES)
        if pool.worth and not math.isnan(pool.worth.sobol_first):
            share, option = percent(pool.worth.sobol_first), option_name(pool.worth.net_benefit_of)
            text = f"The structure explains {share} of the variance of the net benefit of {option}."
            yield Finding(text, "structures")
    elif pool.main_outcomes and (best := _best_scenario(pool, pool.main_outcomes[0])):
        yield Finding(best, "pooled_changes", point=Point.COMPARISON)
    yield from pooled_goals(pool, decision.chosen.scenario if decision else "")


def pooled_goals(pool: Pool, chosen: str) -> Iterator[Finding]:
    """Yield each goal's chance at baseline, and with the `chosen` option or else where it is highest."""
    for goal in distinct(pool.view.tables["goals"].dropna(subset="probability")["goal"]):
        yield Finding(_goal(pool, goal, chosen), "pooled_goals", point=None if goal == DEFAULT_GOAL else Point.GOAL)


def _package(pool: Pool, chosen: str) -> Iterator[Finding]:
    """Yield what the chosen option changes: in the heaviest structure, unless that is the same in each."""
    packages = [changes_of(pool.entries[row.model], chosen) for row in pool.weighed]
    if packages[0]:
        place = f"In {pool.weighed[0].model}, " if len(set(packages)) > 1 else ""
        yield Finding(f"{place}{packages[0]}.", "pooled_changes", point=Point.PACKAGE)


def _weights(pool: Pool) -> str:
    first = pool.weighed[0]
    if first.basis == "equal":
        return f"{named(row.model for row in pool.weighed)} have equal weights."
    shares = listed((f"{row.model} {percent(row.weight)}" for row in pool.weighed), 4)
    text = f"{_BASES[first.basis]}, the weights are: {shares}."
    return f"{text} So the pooled results are nearly those of {first.model}." if first.weight >= _DOMINANT else text


def _outcome(pool: Pool, outcome: str) -> str:
    view, row, share = pool.view, pool.view.summary(outcome), pool.structure_share(outcome)
    value = view.as_outcome(outcome, with_range(row.median, row.q025, row.q975, view.outcome_unit(outcome)))
    subject = view.timed_phrase(outcome)
    if math.isnan(share):
        return f"The value of {subject} is {value}, in every structure."
    return f"The median of {subject} is {value}. The structure explains {percent(share)} of its variance."


def _survival(pool: Pool, decision: Decision) -> str:
    chosen = decision.chosen.scenario
    others = [row for row in pool.weighed if row.choice != chosen]
    if not others or pool.worth is None:
        is_partial = reasons.NOT_SHARED.is_in(pool.view.tables["cost_effectiveness"]["codes"].iloc[0])
        opening = "Among the options that all share, the" if is_partial else "The"
        return f"{opening} choice survives: each structure alone makes it."
    dissent = listed(
        (f"{x.model} (weight {percent(x.weight)}) would choose {option_name(x.choice)}" for x in others), 3
    )
    is_slight = sum(row.weight for row in others) < _SLIGHT
    opening = (
        "The choice survives in all but structures of little weight" if is_slight else "The choice does not survive"
    )
    worth = f"Knowing the structure before choosing is worth {decision.amount(pool.worth.evppi)}"
    if not math.isnan(share := pool.worth.share_of_evpi):
        worth += f", or {percent(share)} of the value of removing all uncertainty"
    return f"{opening}{'' if is_slight else ' every structure'}: {dissent}. {worth}."


def _best_scenario(pool: Pool, outcome: str) -> str:
    """Return whether the structures agree on the best scenario, where there are no costs to weigh."""
    if not pool.view.has("comparisons"):
        return ""
    groups: dict[str, list[str]] = {}
    for row in pool.weighed:
        groups.setdefault(Ranking(pool.entries[row.model], outcome).option, []).append(row.model)
    phrase = pool.view.outcome_phrase(outcome)
    if len(groups) == 1:
        (best,) = groups
        return f"The scenario that does most for {phrase} is {option_name(best)} in every structure." if best else ""
    parts = (f"{option_name(best) if best else 'no clear one'} in {named(names)}" for best, names in groups.items())
    return f"The scenario that does most for {phrase} depends on the structure: {'; '.join(parts)}."


def _goal(pool: Pool, goal: str, chosen: str) -> str:
    rows = [row for row in pool.view.records("goals", GoalRow, goal=goal) if not math.isnan(row.probability)]
    chosen = chosen or max(rows, key=lambda row: row.probability).scenario
    of_entries, parts = [scenario_chances(pool.entries[row.model], goal) for row in pool.weighed], []
    for row in (row for row in rows if row.scenario in (BASELINE, chosen)):
        span, pooled = percent_span(each[row.scenario] for each in of_entries), percent(row.probability)
        place = "at baseline" if row.scenario == BASELINE else f"with {option_name(row.scenario)}"
        parts.append(f"{pooled} {place}" + f" ({span} by structure)" * (span != pooled))
    same = "" if any(part.endswith("by structure)") for part in parts) else ", in every structure"
    return f"The chance of the goal “{goal_title(pool.view, goal)}” is {listed(parts)}{same}."


def alerts(view: ModelView) -> Iterator[str]:
    pool = Pool(view)
    if absent := [row.model for row in pool.weights if reasons.NO_RESULTS.is_in(row.codes)]:
        rest = "The weights are shared among the others." if pool.weighed else "Too few are left to pool."
        yield f"{named(absent)} cannot be fitted. {rest}"
    if doubted := [row.model for row in pool.weights if reasons.DOUBTFUL_EVIDENCE.is_in(row.codes)]:
        yield f"The log evidence of {named(doubted)} is in doubt, and so are the weights. See the warnings on the fit."
    if missing := [x.model for x in pool.weighed if x.weight >= _SLIGHT and fit_verdict(pool.entries[x.model]).tone]:
        yield f"There are doubts about the fit of {named(missing)}. A weight does not show that a structure fits."
    if pool.weighed and not pool.outcomes:
        yield "No outcome is pooled. The entries must give an outcome the same name, unit and times."
    elif view.has("cost_effectiveness") and not pool.decision:
        yield sentence(f"The economics are {view.tables['cost_effectiveness']['note'].iloc[0]}")


def cautions(view: ModelView) -> Iterator[str]:
    pool = Pool(view)
    if unsure := next((row for row in pool.weighed if row.ci_high - row.ci_low > _WIDE), None):
        yield (
            f"The sampler's error leaves the weight of {unsure.model} between {percent(unsure.ci_low)} and "
            f"{percent(unsure.ci_high)}. The pooled results take the weights as exact. Raise `draws`."
        )
    if pool.weighed and pool.weighed[0].basis == "evidence":
        yield "Evidence depends on the priors: a wider range for a structure's own parameter can cost it weight."
    for noun in ("outcome", "goal"):
        rows = view.tables[f"{noun}s"][[noun, "note", "codes"]].itertuples(index=False)
        for name, note in {name: note for name, note, codes in rows if reasons.NOT_POOLED.is_in(codes)}.items():
            yield sentence(f"The {noun} “{name}” is {note}")
    pooled = set(view.tables["outcomes"]["scenario"])
    own = dict.fromkeys(name for row in pool.weighed for name in pool.entries[row.model].scenario_draws)
    if left := [option_name(name) for name in own if name not in pooled]:
        yield f"Only the scenarios that every entry states are pooled, which leaves out {listed(left)}."


def methods(study: StudyView) -> Iterator[str]:
    if study.pools:
        bases = {basis for view in study.pools for basis in view.tables["model_weights"]["basis"]}
        words = {
            "evidence": "in proportion to their marginal likelihoods",
            "equal": "equally",
            "stated": "as the study states",
        }
        weighted = listed((text for basis, text in words.items() if basis in bases), conjunction="or")
        yield (
            f"Rival structures were pooled as a mixture of their draws, weighted {weighted}; the share of variance "
            "due to structure is that between the structures' means."
        )
