"""Reasons to doubt the indices, for the findings and for the foot of each figure."""

from collections.abc import Iterable, Iterator

from tbua.report.text.symbols import counted, listed, symbol
from tbua.report.view import ModelView
from tbua.results import notes
from tbua.results.codes import Reason
from tbua.results.reasons.dependence import POOR_FIT
from tbua.results.reasons.sensitivity import FEW_EXTREMES, NOISE_INFLATES, NOISY

_ABOUT_OUTCOMES = {
    notes.TOO_MANY_FAILED: "So many runs failed that some indices of {} are left empty.",
    notes.HEAVY_TAIL: "A heavy tail makes the intervals unreliable for {}.",
    FEW_EXTREMES: "A few extreme draws own the variance of {}, so the drivers are those of the logarithm or the rank.",
    notes.USE_LOGARITHM: "The log scale would give better intervals for {}.",
    notes.TOO_WIDE: "Some intervals are too wide to rank by for {}: {remedy}.",
    notes.CAP_REACHED: "The sample reached its cap before the tolerance was met for {}.",
    notes.NOT_ESTIMABLE: "Some indices cannot be estimated for {}: too few runs differ, or they differ too widely.",
    POOR_FIT: "A regression on the draws misses too much of the variance to give shares of it for {}.",
    notes.TOO_FEW_ROWS: "The sample is too small for some indices of {}.",
}
_ABOUT_PARAMETERS = {
    notes.NON_MONOTONIC: "PRCC misses an effect that is non-monotonic or acts through interactions: {}.",
    notes.LOCAL_MISLEADS: "The forward index misleads about the whole range: {}.",
    notes.FLIPPED: "A negative nominal value gives the forward index the opposite sign to the slope: {}.",
}
_MOST_NAMED = 3
_DOUBTS = {
    notes.HEAVY_TAIL: "A heavy tail makes some intervals unreliable.",
    notes.TOO_WIDE: "Some intervals are too wide to rank by.",
    FEW_EXTREMES: "A few extreme draws own the variance, so its shares do not settle.",
    notes.BELOW_ZERO: "A share below 0 is sampling error.",
    notes.ABOVE_ONE: "A share above 1 is sampling error.",
    notes.FLIPPED: "A negative nominal value flips the sign of a forward index.",
    notes.DROPPED: "Rows with failed runs were dropped.",
}


def doubts(codes_of_rows: Iterable[str]) -> list[str]:
    """Return the warnings that these rows' codes give, for a figure that may be shown without its table."""
    cells = set(codes_of_rows)
    return [text for reason, text in _DOUBTS.items() if any(map(reason.is_in, cells))]


def alerts(view: ModelView) -> Iterator[str]:
    if noisy := {**_parameters_with(view, NOISY), **_parameters_with(view, NOISE_INFLATES)}:
        yield (
            f"Two runs of one draw differ in {listed(map(view.outcome_phrase, noisy), _MOST_NAMED)}. That noise "
            "inflates the total indices and widens the ranges: average several runs of each draw, or fix the seed."
        )


def cautions(view: ModelView) -> Iterator[str]:
    # More samples would only repeat a posterior's rows.
    remedy = "give the fit more draws" if view.has("posterior") else "use more samples"
    for reason, template in _ABOUT_OUTCOMES.items():
        if found := _parameters_with(view, reason):
            yield template.format(listed(map(view.outcome_phrase, found), _MOST_NAMED), remedy=remedy)
    for reason, template in _ABOUT_PARAMETERS.items():
        found = _parameters_with(view, reason)
        outcomes = sorted(found, key=lambda outcome: outcome not in view.featured)
        clauses = [f"{listed(map(symbol, found[o]), _MOST_NAMED)} for {view.outcome_phrase(o)}" for o in outcomes[:2]]
        if len(outcomes) > 2:
            clauses.append(f"others for {counted(len(outcomes) - 2, 'more outcome')}")
        if clauses:
            yield template.format("; ".join(clauses))


def _parameters_with(view: ModelView, reason: Reason) -> dict[str, list[str]]:
    """Return, for each outcome, the parameters whose baseline indices give this reason."""
    found = {}
    for outcome in view.outcomes:
        rows = (row for method in view.methods for row in view.indices(outcome, method).values())
        found[outcome] = list(dict.fromkeys(row.parameter for row in rows if reason.is_in(row.codes)))
    return {outcome: names for outcome, names in found.items() if names}
