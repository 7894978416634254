"""What to distrust in a model's results: the tables' notes, gathered into a few sentences."""

from collections.abc import Collection, Iterable, Iterator

from tbua.report.text.numbers import percent
from tbua.report.text.symbols import R0, counted, listed, sentence, symbol
from tbua.report.view import BASELINE, ModelView, distinct, records
from tbua.results import notes

_ABOUT_OUTCOMES = {
    notes.TOO_MANY_FAILED: "So many runs failed that some indices of {} are left empty.",
    notes.HEAVY_TAIL: "A heavy tail makes the intervals unreliable for {}.",
    notes.USE_LOGARITHM: "The log scale would give better intervals for {}.",
    notes.TOO_WIDE: "Some intervals are too wide to rank by for {}: use more samples.",
    notes.CAP_REACHED: "The sample reached its cap before the tolerance was met for {}.",
    notes.NOT_ESTIMABLE: "Some indices cannot be estimated for {}: too few runs differ, or they differ too widely.",
    notes.TOO_FEW_ROWS: "The sample is too small for some indices of {}.",
}
_ABOUT_PARAMETERS = {
    notes.NON_MONOTONIC: "PRCC misses an effect that is non-monotonic or acts through interactions: {}.",
    notes.LOCAL_MISLEADS: "The forward index misleads about the whole range: {}.",
}
_MOST_NAMED = 3


def cautions(view: ModelView) -> list[str]:
    return [*_model(view), *_failures(view), *_outcomes(view), *_indices(view)]


def _labels(view: ModelView, outcomes: Iterable[str]) -> str:
    return listed(map(view.outcome_phrase, outcomes), _MOST_NAMED)


def _model(view: ModelView) -> Iterator[str]:
    description = view.description
    if description.infected and not view.has_r0:
        yield sentence(description.r0_note or f"{R0} has no value")
    if description.warnings:
        yield f"The model's checks gave {counted(len(description.warnings), 'warning')}, listed with its equations."
    if not view.varying:
        yield "No parameter varies, so these results carry no uncertainty."


def _failures(view: ModelView) -> Iterator[str]:
    table = view.tables["outcomes"]
    failed = table[(table["failed"] > 0) & table["outcome"].isin(view.outcomes)]
    if len(failed):
        shares = failed["failed"] / (failed["failed"] + failed["n"].fillna(0))
        places = ["the baseline" if name == BASELINE else f"“{name}”" for name in distinct(failed["scenario"])]
        labels = _labels(view, distinct(failed["outcome"]))
        yield f"{_extent(shares)} of the runs failed for {labels}, in {listed(places, _MOST_NAMED)}."


def _extent(shares: Collection[float]) -> str:
    return " to ".join(dict.fromkeys([percent(min(shares)), percent(max(shares))]))


def _outcomes(view: ModelView) -> Iterator[str]:
    rows = records(view.rows("outcomes", scenario=BASELINE))
    constant = [row.outcome for row in rows if notes.CONSTANT_OUTCOME in row.note and view.varying]
    for phrase, column, place, meaning in (
        (notes.PEAK_AT_START, "share_at_start", "the start", "where the initial state sets it"),
        (notes.PEAK_AT_END, "share_at_end", "the horizon", "so the true peak may come later"),
    ):
        shares = {row.outcome: getattr(row, column) for row in rows if phrase in row.note}
        if shares:
            extent = _extent(shares.values())
            yield f"For {_labels(view, shares)}, the peak is at {place} in {extent} of the draws, {meaning}."
    if constant:
        yield f"Constant, and so without indices: {_labels(view, constant)}."


def _indices(view: ModelView) -> Iterator[str]:
    table = view.rows("indices", scenario=BASELINE)
    table = table[table["outcome"].isin(view.outcomes)]
    for phrase, template in _ABOUT_OUTCOMES.items():
        if outcomes := distinct(table.loc[table["note"].str.contains(phrase, regex=False), "outcome"]):
            yield template.format(_labels(view, outcomes))
    for phrase, template in _ABOUT_PARAMETERS.items():
        rows = table[table["note"].str.contains(phrase, regex=False)]
        outcomes = sorted(distinct(rows["outcome"]), key=lambda outcome: outcome not in view.featured)
        clauses = [
            f"{listed(map(symbol, distinct(rows.loc[rows['outcome'] == outcome, 'parameter'])), _MOST_NAMED)} "
            f"for {view.outcome_phrase(outcome)}"
            for outcome in outcomes[:2]
        ]
        if clauses:
            more = f"; others for {counted(len(outcomes) - 2, 'more outcome')}" * (len(outcomes) > 2)
            yield template.format("; ".join(clauses) + more)
