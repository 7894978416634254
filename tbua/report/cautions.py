"""What to distrust in a model's results: the tables' notes, gathered into a few sentences."""

from collections.abc import Iterable, Iterator

from tbua.report.numbers import percent
from tbua.report.symbols import R0, counted, listed, sentence, symbol
from tbua.report.view import BASELINE, ModelView, distinct, records
from tbua.storage import notes

_ABOUT_OUTCOMES = {
    notes.TOO_MANY_FAILED: "So many runs failed that some indices of {} are left empty.",
    notes.HEAVY_TAIL: "A heavy tail makes the intervals unreliable for {}: analyse on the log scale.",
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
        yield sentence(f"There is no {R0}: {description.r0_note or 'it has no value'}")
    if description.warnings:
        yield f"The model's checks gave {counted(len(description.warnings), 'warning')}, listed with its equations."
    if not view.varying:
        yield "No parameter varies, so these results carry no uncertainty."


def _failures(view: ModelView) -> Iterator[str]:
    table = view.tables["outcomes"]
    failed = table[(table["failed"] > 0) & ((table["outcome"] != "R0") | view.has_r0)]
    for scenario in distinct(failed["scenario"])[:_MOST_NAMED]:
        rows = failed[failed["scenario"] == scenario]
        share = (rows["failed"] / (rows["failed"] + rows["n"].fillna(0))).max()
        place = "the baseline" if scenario == BASELINE else f"“{scenario}”"
        most = "Up to " if rows["failed"].nunique() > 1 else ""
        yield f"{most}{percent(share)} of the runs of {place} failed, for {_labels(view, rows['outcome'])}."
    if others := distinct(failed["scenario"])[_MOST_NAMED:]:
        yield f"Runs failed in {listed(others)} too."


def _outcomes(view: ModelView) -> Iterator[str]:
    rows = records(view.rows("outcomes", scenario=BASELINE))
    constant = [row.outcome for row in rows if notes.CONSTANT_OUTCOME in row.note and view.varying]
    for phrase, column, place, meaning in (
        (notes.PEAK_AT_START, "share_at_start", "the start", "where the initial state sets it"),
        (notes.PEAK_AT_END, "share_at_end", "the horizon", "so the true peak may come later"),
    ):
        shares = {row.outcome: getattr(row, column) for row in rows if phrase in row.note}
        if shares:
            extent = " to ".join(
                dict.fromkeys(percent(share) for share in (min(shares.values()), max(shares.values())))
            )
            yield f"For {_labels(view, shares)}, the peak is at {place} in {extent} of the draws, {meaning}."
    if constant:
        yield f"Constant, and so without indices: {_labels(view, constant)}."


def _indices(view: ModelView) -> Iterator[str]:
    table = view.rows("indices", scenario=BASELINE)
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
