"""Sentences on how large the outcomes are, and on the runs behind them."""

import math
from collections.abc import Collection, Iterable, Iterator

from tbua.report.question import Point
from tbua.report.rows import OutcomeRow, distinct, records
from tbua.report.study_view import StudyView
from tbua.report.text.numbers import number, percent, with_range
from tbua.report.text.symbols import listed, sentence
from tbua.report.topic import Finding
from tbua.report.topics.robustness.findings import on_control
from tbua.report.topics.uncertainty import run_checks
from tbua.report.view import BASELINE, ModelView
from tbua.results import notes
from tbua.results.typeset import capitalized

_MOST_NAMED = 3
_PLAUSIBLE_R0 = (0.01, 100.0)


def findings(view: ModelView) -> Iterator[Finding]:
    for outcome in dict.fromkeys([*view.headlined, *view.featured]):
        is_shown = outcome in view.headlined
        if not view.is_reproduction_number(outcome):
            text = " ".join([level(view, outcome).text, *_passed_over(view, outcome)])
            yield Finding(text, "outcomes", point=Point.LEVEL if is_shown else None)
        elif outcome == view.reproduction_numbers[0]:
            yield Finding(_r0_level(view), f"distribution_{outcome}", point=Point.R0 if is_shown else None)
            if doubt := on_control(view):
                yield Finding(doubt, f"distribution_{outcome}")
    if view.starting_peaks and not view.leading_peak:
        yield Finding(_only_the_start(view, view.starting_peaks), "outcomes")


def level(view: ModelView, outcome: str, scenario: str = BASELINE) -> Finding:
    """Return how large the outcome is in a scenario."""
    text = _level(view, outcome, scenario) + _ends(view, outcome, scenario)
    text += _below_one(view, scenario) if outcome == view.control_number else ""
    return Finding(f"{text}.", "outcomes", point=Point.LEVEL)


def _ends(view: ModelView, outcome: str, scenario: str) -> str:
    """Return a clause on the draws in which a peak is only the first or the last value, if they are many."""
    row = view.summary(outcome, scenario)
    places = [
        f"{place} in {percent(share)}"
        for place, share, reason in (
            ("only the starting value", row.share_at_start, notes.PEAK_AT_START),
            ("still rising at the end", row.share_at_end, notes.PEAK_AT_END),
        )
        if view.kind(outcome) == "peak" and reason.is_in(row.codes)
    ]
    return f"; it is {listed(places)} of the draws" if places and view.varying else ""


def _passed_over(view: ModelView, outcome: str) -> Iterator[str]:
    """Yield a sentence on the peaks that would lead in place of this one, if they moved."""
    if outcome == view.leading_peak:
        earlier = view.peaks[: view.peaks.index(outcome)]
        if passed := [name for name in earlier if name in view.starting_peaks and name not in view.featured]:
            yield _only_the_start(view, passed)


def _only_the_start(view: ModelView, peaks: Collection[str]) -> str:
    shares = [view.summary(name).share_at_start for name in peaks]
    often = f", in {_extent(shares)} of the draws" if min(shares) < 1 else ""
    return f"{capitalized(_labels(view, peaks))} {'are' if len(peaks) > 1 else 'is'} only the starting value{often}."


def _level(view: ModelView, outcome: str, scenario: str = BASELINE) -> str:
    """Return a sentence on how large an outcome is, without its full stop."""
    row, label = view.summary(outcome, scenario), view.timed_phrase(outcome)
    place = "" if scenario == BASELINE else f" with “{scenario}”"
    if math.isnan(row.median):
        return sentence(f"There is no median of {label}{place}: {row.note or 'no run gave a value'}").removesuffix(".")
    size = view.as_outcome(outcome, with_range(row.median, row.q025, row.q975, view.outcome_unit(outcome)))
    size += view.failure_clause(outcome, scenario)
    # Chance often splits the runs into small outbreaks and large ones, and the median then shows one kind alone.
    if view.is_stochastic and row.q975 > row.q025 and not view.is_derived(outcome):
        size += f", and the mean is {view.as_outcome(outcome, number(row.mean))}"
    whose = "The baseline's" if scenario == BASELINE and outcome == view.main_outcome and view.scenario_draws else "The"
    return f"{whose} {'median' if row.q975 > row.q025 else 'value'} of {label}{place} is {size}"


def _r0_level(view: ModelView) -> str:
    """Return how large R0 is at each of its times, and how often it ends below 1."""
    first, *later = view.reproduction_numbers
    text = _level(view, first)
    for name in later:
        text += f", as is {view.outcome_phrase(name)}" if view.restates_r0(name) else f". {_level(view, name)}"
    return f"{text}{_below_one(view, BASELINE) if view.reproduction_numbers[-1] == view.control_number else ''}."


def _below_one(view: ModelView, scenario: str) -> str:
    control = view.control(scenario)
    if not (view.varying and control) or math.isnan(control.p_control):
        return ""
    share = {0.0: "none", 1.0: "all"}.get(control.p_control, percent(control.p_control))
    return f"; it is below 1 in {share} of the {int(control.n):,} draws"


def is_implausible(r0: float) -> bool:
    return 0 < r0 < _PLAUSIBLE_R0[0] or r0 > _PLAUSIBLE_R0[1]


def alerts(view: ModelView) -> Iterator[str]:
    yield from run_checks.alerts(view)
    if view.first_number and is_implausible(r0 := view.summary(view.first_number).median):
        size, slip = ("large", "lacks a") if r0 > 1 else ("small", "has a needless")
        yield (
            f"An {view.r0_label} of {number(r0)} is implausibly {size} for an infection in people. "
            f"Check the units of the rates, and whether the transmission term {slip} division by the population."
        )


def cautions(view: ModelView) -> Iterator[str]:
    if not view.varying:
        yield "No parameter varies, so these results carry no uncertainty."
    yield from _failures(view)
    yield from run_checks.cautions(view)
    for row in records(view.rows("outcomes", scenario=BASELINE), OutcomeRow):
        if not view.is_reproduction_number(row.outcome) and row.outcome not in view.outcomes:
            yield sentence(f"There is no result for {view.outcome_phrase(row.outcome)}: {row.note}")
    rows = [view.summary(outcome) for outcome in view.outcomes]
    if early := {row.outcome: row.share_at_start for row in rows if notes.PEAK_AT_START.is_in(row.codes)}:
        yield _peak(view, early, "the start", "where the initial state sets it")
    if late := {row.outcome: row.share_at_end for row in rows if notes.PEAK_AT_END.is_in(row.codes)}:
        yield _peak(view, late, "the horizon", "so the true peak may come later")
    if view.varying and (constant := [row.outcome for row in rows if notes.CONSTANT_OUTCOME.is_in(row.codes)]):
        yield f"Constant, and so without indices: {_labels(view, constant)}."


def _labels(view: ModelView, outcomes: Iterable[str]) -> str:
    return listed(map(view.outcome_phrase, outcomes), _MOST_NAMED)


def _extent(shares: Collection[float]) -> str:
    return " to ".join(dict.fromkeys([percent(min(shares)), percent(max(shares))]))


def _peak(view: ModelView, shares: dict[str, float], place: str, meaning: str) -> str:
    return f"For {_labels(view, shares)}, the peak is at {place} in {_extent(shares.values())} of the draws, {meaning}."


def _failures(view: ModelView) -> Iterator[str]:
    table = view.tables["outcomes"]
    failed = table[(table["failed"] > 0) & table["outcome"].isin(view.outcomes)]
    if len(failed):
        shares = failed["failed"] / (failed["failed"] + failed["n"].fillna(0))
        places = ["the baseline" if name == BASELINE else f"“{name}”" for name in distinct(failed["scenario"])]
        labels = _labels(view, distinct(failed["outcome"]))
        yield f"{_extent(shares)} of the runs failed for {labels}, in {listed(places, _MOST_NAMED)}."


def _sample(view: ModelView) -> str:
    return f"{len(view.draws):,} draws with seed {view.description.seed}"


def methods(study: StudyView) -> Iterator[str]:
    yield from run_checks.methods(study)
    sampled = study.having(lambda view: view.varying and not view.has("posterior"))
    # The topics of calibration and dependence say how their own draws were made.
    joint = [view for view in sampled if view.has("dependence") or view.has("constraints")]
    if independent := [view for view in sampled if view not in joint]:
        yield (
            "Uncertain parameters were drawn independently from their distributions by Latin hypercube sampling: "
            f"{study.each(independent, _sample)}."
        )
    if joint:
        yield f"The joint sample had {study.each(joint, _sample)}."
    if study.having(lambda view: view.varying):
        yield "Outcomes are given as medians with 95% ranges (2.5th to 97.5th percentiles)."
