"""Which conclusions hold in every entry, and which differ."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from tbua.report.answer import answer_of
from tbua.report.options import option_name
from tbua.report.question import Question
from tbua.report.text.numbers import number, percent
from tbua.report.text.symbols import R0, counted, listed
from tbua.report.topics.audit.findings import differing, failed_conclusions
from tbua.report.topics.control.aims import goal_title
from tbua.report.topics.study.side_by_side import (
    GOOD_FIT,
    Entries,
    chosen_option,
    drivers,
    fit_verdict,
    price_of,
    scenario_chances,
)
from tbua.report.topics.study.words import named, percent_span
from tbua.report.topics.uncertainty.findings import is_implausible
from tbua.report.view import BASELINE, ModelView
from tbua.results.reasons import study as reasons

_SURE, _LIKELY = 0.95, 0.5
_MOST_GROUPS = 4


@dataclass(frozen=True)
class Conclusion:
    holds_everywhere: bool
    text: str  # marked text

    @property
    def label(self) -> str:
        return "Everywhere" if self.holds_everywhere else "Differs"


def conclusions(entries: Entries, pools: Sequence[ModelView]) -> list[Conclusion]:
    """Return a sentence on each question that the entries share: the study's own first, then by where they hold."""
    if len(entries.views) < 2:
        return []
    answers = [*_choice(entries), *(_goal(entries, goal) for goal in entries.goals), *_claims(entries)]
    answers += _best_scenario(entries)
    found = [*_fits(entries), *_threshold(entries)]
    if entries.are_alike:
        found += [*_level(entries), *_drivers(entries), *_effects(entries)]
    found += [*answers[1:], *_structures(pools)]
    return [*answers[:1], *sorted(found, key=lambda conclusion: not conclusion.holds_everywhere)]


def _grouped(answers: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """Return the entries by their answer, the commonest answer first."""
    groups: dict[str, list[str]] = {}
    for entry, answer in answers:
        groups.setdefault(answer, []).append(entry)
    return dict(sorted(groups.items(), key=lambda group: -len(group[1])))


def _where(names: list[str]) -> str:
    return f"in {named(names)}" if len(names) <= 3 else f"in {len(names)} models"


def _tally(groups: Mapping[str, list[str]]) -> str:
    parts = [f"{answer} {_where(names)}" for answer, names in groups.items()]
    if len(parts) > _MOST_GROUPS + 1:
        rest = [name for names in list(groups.values())[_MOST_GROUPS:] for name in names]
        parts[_MOST_GROUPS:] = [f"something else {_where(rest)}"]
    return "; ".join(parts)


def _fits(entries: Entries) -> Iterator[Conclusion]:
    groups = _grouped((view.name, verdict) for view in entries.views if (verdict := fit_verdict(view).text))
    fitted = sum(map(len, groups.values()))
    if list(groups) == [GOOD_FIT] and fitted == len(entries.views):
        yield Conclusion(True, "The fit converged, and passes its checks.")
    elif warned := {f"“{verdict}”": names for verdict, names in groups.items() if verdict != GOOD_FIT}:
        count = sum(map(len, warned.values()))
        share = (
            "every fit, but each still counts" if count == fitted else f"{count} of {fitted} fits, which still count"
        )
        text = f"There are doubts about {share} here: {_tally(warned)}."
        yield Conclusion(count == len(entries.views), text)


def _threshold(entries: Entries) -> Iterator[Conclusion]:
    rows = [view.control() if view.control_number in view.headlined else None for view in entries.views]
    if not all(row and row.n for row in rows):
        return
    sides = ("above 1" if x.p_control <= 1 - _SURE else "below 1" if x.p_control >= _SURE else "" for x in rows if x)
    groups = _grouped(
        (view.name, side or "on either side of 1") for view, side in zip(entries.views, sides, strict=True)
    )
    number_name = (
        listed(dict.fromkeys(x.outcome_label(x.control_number) for x in entries.views), conjunction="or") or R0
    )
    if list(groups) == ["on either side of 1"]:
        text = f"{number_name} may lie on either side of 1."
    elif len(groups) == 1:
        text = f"{number_name} is {next(iter(groups))} in at least {percent(_SURE)} of the draws."
    else:
        text = f"{number_name} is {_tally(groups)}. A side needs {percent(_SURE)} of the draws."
    if odd := [view.name for view in entries.views if is_implausible(view.summary(view.control_number).median)]:
        text += f" Its size is implausible {_where(odd)}."
    yield Conclusion(len(groups) == 1, text)


def _level(entries: Entries) -> Iterator[Conclusion]:
    outcome = entries.subject
    ordered = sorted(entries.views, key=lambda view: view.summary(outcome).median)
    ends = [(view.as_outcome(outcome, number(view.summary(outcome).median)), view.name) for view in ordered]
    (least, lowest), (most, highest), view = ends[0], ends[-1], ordered[0]
    subject = f"The median of {view.timed_phrase(outcome)}"
    unit = f" {view.outcome_unit(outcome)}".rstrip()
    if least == most:
        yield Conclusion(True, f"{subject} is {least}{unit}.")
    else:
        yield Conclusion(False, f"{subject} runs from {least} ({lowest}) to {most}{unit} ({highest}).")


def _drivers(entries: Entries) -> Iterator[Conclusion]:
    leaders = [[view.parameter_phrase(x) for x in drivers(view, entries.subject)] for view in entries.views]
    if not any(leaders):
        return
    phrase = entries.views[0].outcome_phrase(entries.subject)
    if common := [name for name in leaders[0] if all(name in own for own in leaders)]:
        tied = sum(len(own) > len(common) for own in leaders)
        ties = f", tied with another in {counted(tied, 'model')}" if tied else ""
        yield Conclusion(True, f"First among the drivers of {phrase}: {listed(common, 4)}{ties}.")
    else:
        answers = (own[0] if len(own) == 1 else "unclear" for own in leaders)
        groups = _grouped(zip((view.name for view in entries.views), answers, strict=True))
        yield Conclusion(False, f"The first driver of {phrase} is {_tally(groups)}.")


def _effects(entries: Entries) -> Iterator[Conclusion]:
    outcome, found = entries.subject, dict[str, list[str]]()
    phrase, varied = entries.views[0].outcome_phrase(outcome), []
    for scenario in entries.scenarios:
        verbs = []
        for view in entries.views:
            row = view.rows("comparisons", scenario=scenario, outcome=outcome)
            lower, higher = ((row[column] >= _SURE).any() for column in ("p_lower", "p_higher"))
            verbs.append((view.name, "lowers" if lower else "raises" if higher else "has no sure effect on"))
        groups = _grouped(verbs)
        if len(groups) > 1:
            worded = {f"{verb} {'it' if place else phrase}": groups[verb] for place, verb in enumerate(groups)}
            varied.append(f"{option_name(scenario)} {_tally(worded)}")
        elif (verb := next(iter(groups))) in ("lowers", "raises"):
            found.setdefault(verb, []).append(option_name(scenario))
    for verb, names in found.items():
        subject = f"Each of {listed(names, 6)}" if len(names) > 1 else names[0]
        yield Conclusion(True, f"{subject} {verb} {phrase} in at least {percent(_SURE)} of the draws.")
    if varied:
        rest = len(varied) - _MOST_GROUPS
        sentences = [
            *varied[:_MOST_GROUPS],
            *([f"The effect of {counted(rest, 'more scenario')} differs too"] * (rest > 0)),
        ]
        yield Conclusion(False, f"{'. '.join(sentences)}. An effect counts if it has {percent(_SURE)} of the draws.")


def _choice(entries: Entries) -> Iterator[Conclusion]:
    chosen = {view: row for view in entries.views if (row := chosen_option(view))}
    if len(chosen) < 2 or not set.intersection(*(set(view.scenario_draws) for view in chosen)):
        return
    groups = _grouped((view.name, option_name(row.scenario)) for view, row in chosen.items())
    opening = f"At {price_of(entries.views)}, the choice is"
    if len(groups) > 1 or len(chosen) < len(entries.views):
        yield Conclusion(False, f"{opening} {_tally(groups)}.")
    else:
        chances = f", which is best in {percent_span(row.p_best for row in chosen.values())} of the draws"
        sure = chances if all(view.varying for view in chosen) else ""
        yield Conclusion(True, f"{opening} {next(iter(groups))}{sure}.")


def _best_scenario(entries: Entries) -> Iterator[Conclusion]:
    """Yield the scenario that each entry's answer puts forward, where all are judged on one outcome alone."""
    views = entries.views
    is_asked = all(Question.COMPARISON in view.questions and view.main_outcome == entries.subject for view in views)
    is_asked = is_asked and bool(entries.scenarios) and entries.are_alike
    best = [(view.name, answer_of(view).option) for view in views if is_asked]
    if any(name for _, name in best):
        groups = _grouped((entry, option_name(name) if name else "unclear") for entry, name in best)
        answer = _tally(groups) if len(groups) > 1 else next(iter(groups))
        phrase = views[0].outcome_phrase(entries.subject)
        yield Conclusion(len(groups) == 1, f"The best scenario for {phrase} is {answer}.")


def _claims(entries: Entries) -> Iterator[Conclusion]:
    audited = [view for view in entries.views if view.has("audit")]
    if len(audited) < 2:
        return
    wrong = sum(bool(differing(view)) for view in audited)
    share = "each" if wrong == len(audited) else wrong or "none"
    text = f"A printed claim differs in {share} of the {len(audited)} models with claims"
    if failed := [view.name for view in audited if failed_conclusions(view)]:
        text += f"; a conclusion fails in {listed(failed, 5)}"
    yield Conclusion(wrong in (0, len(audited)), f"{text}.")


def _goal(entries: Entries, goal: str) -> Conclusion:
    chances = {view.name: scenario_chances(view, goal) for view in entries.views}
    name = f"“{goal_title(entries.views[0], goal)}”"
    title = f"The goal {name}"
    likely = {entry: [x for x, chance in own.items() if chance > _LIKELY] for entry, own in chances.items()}
    common = [x for x in next(iter(likely.values())) if all(x in own for own in likely.values())]
    if common:
        best = BASELINE if BASELINE in common else max(common, key=lambda x: min(own[x] for own in chances.values()))
        place = f"{'in' if best == BASELINE else 'with'} {option_name(best)}"
        span = percent_span(own[best] for own in chances.values())
        return Conclusion(True, f"{title} has a chance of {span} {place}.")
    if not any(likely.values()):
        most = percent(max(max(own.values()) for own in chances.values()))
        return Conclusion(True, f"{title} has a chance of at most {most}, whatever the scenario.")
    needs = _grouped(
        (entry, "no change" if BASELINE in own else "a scenario" if own else "more than any scenario")
        for entry, own in likely.items()
    )
    if list(needs) == ["a scenario"]:
        return Conclusion(False, f"{title} can be made more likely than not in every model, but by no one scenario.")
    return Conclusion(False, f"To be more likely than not, the goal {name} needs {_tally(needs)}.")


def _structures(pools: Sequence[ModelView]) -> Iterator[Conclusion]:
    """Yield whether the choice survives the structure, in a study of several comparisons that make one."""
    survives = {
        x.name: reasons.SAME_CHOICE.is_in(x.tables["information"]["codes"].iloc[0])
        for x in pools
        if x.has("information")
    }
    if len(survives) < 2:
        return
    if failing := [name for name, holds in survives.items() if not holds]:
        text = (
            f"The structures disagree on the choice in {len(failing)} of {len(survives)} comparisons: {named(failing)}."
        )
        yield Conclusion(len(failing) == len(survives), text)
    else:
        yield Conclusion(True, f"The structures agree on the choice in each of the {len(survives)} comparisons.")
