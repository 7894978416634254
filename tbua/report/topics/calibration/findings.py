"""Sentences on the fit, and on what the data did and did not teach."""

import math
from collections.abc import Iterator

from tbua.report.question import Point, Question
from tbua.report.rows import records
from tbua.report.study_view import StudyView
from tbua.report.text.numbers import fixed, percent, spread
from tbua.report.text.symbols import counted, listed
from tbua.report.topic import Finding
from tbua.report.topics.calibration import rows
from tbua.report.topics.calibration.doubts import reservations
from tbua.report.topics.calibration.offsets import offset_phrase, with_offsets
from tbua.report.view import ModelView
from tbua.results.reasons import calibration as reasons
from tbua.results.typeset import split_element

_MOST_NAMES = 6


def findings(view: ModelView) -> Iterator[Finding]:
    if not (summary := rows.summary(view)):
        return
    is_asked = view.question == Question.FIT
    opening, band = _typical_offsets(view, in_full=is_asked), _band(view, summary)
    short = [*filter(None, [opening, band if is_asked or not opening else ""]), *_forecast(view)]
    yield Finding(" ".join(short), "fit", point=Point.FIT)
    yield from (Finding(text, "fit", point=Point.FIT) for text in reservations(view))
    # Beside another question, the short answer has the first clause alone.
    clauses = _learnt(view)
    for part, point in ((clauses, Point.LEARNT),) if is_asked else ((clauses[:1], Point.LEARNT), (clauses[1:], None)):
        if part:
            yield Finding(f"The data {'; they '.join(part)}.", "posterior", point=point)
    basis = f"All results use the posterior, and the nominal values are {_nominal(summary)}."
    yield Finding(basis if band in short else f"{band} {basis}", "fit")
    if apart := rows.parameters(view, reasons.NOT_FITTED):
        yield Finding(
            f"No target depends on {_names(view, apart)}, so the fit leaves the prior as it is.", "posterior_table"
        )
    yield from (Finding(text, "posterior") for text in _narrowed(view))
    yield from _ranking(view)


def _offsets(view: ModelView, *, of_forecast: bool) -> str:
    phrases = (
        f"{offset_phrase(offset)} {'those' if index else 'the data'} on {target.phrase}"
        for index, (target, offset) in enumerate(with_offsets(view, of_forecast=of_forecast))
    )
    return listed(phrases, _MOST_NAMES)


def _typical_offsets(view: ModelView, *, in_full: bool) -> str:
    """Return how far the model lies from each target's data; or from the furthest, with a bound for the rest."""
    found = with_offsets(view, of_forecast=False)
    if in_full or len(found) < 3:
        return f"The fitted model typically lies {_offsets(view, of_forecast=False)}." if found else ""
    (target, offset), bound = found[0], math.ceil(100 * abs(found[1][1])) or 1
    return (
        f"The fitted model typically lies {offset_phrase(offset)} the data on {target.phrase}, and within {bound}% of "
        f"those on {len(found) - 1} other targets."
    )


def _band(view: ModelView, summary: rows.SummaryRow) -> str:
    fitted = [row for row in rows.points(view) if not row.is_set_aside]
    inside = sum(not row.is_outside for row in fitted)
    return (
        f"The fit of {counted(len(rows.fitted(view)), 'parameter')} to {counted(len(fitted), 'observation')} has "
        f"{inside:,} inside the 95% predictive band, which adds the data's error (R-hat at most "
        f"{fixed(summary.r_hat, 3)})."
    )


def _nominal(summary: rows.SummaryRow | None) -> str:
    return f"its {'best-fitting' if summary and math.isnan(summary.search_runs) else 'most central'} draw"


def _forecast(view: ModelView) -> Iterator[str]:
    if not (later := [row for row in rows.points(view) if row.is_set_aside]):
        return
    held, likely = sum(row.is_in_range for row in later), sum(not row.is_outside for row in later)
    yield (
        f"Of {counted(len(later), 'observation')} set aside from {view.moment(min(row.time for row in later))} on, "
        f"the model's own 95% range holds {held:,} ({percent(held / len(later))})"
        + (f", and {likely - held:,} more would be within the data's error of it." if likely > held else ".")
    )
    if offsets := _offsets(view, of_forecast=True):
        yield f"That forecast typically lies {offsets}."


def _learnt(view: ModelView) -> list[str]:
    """Return clauses on which parameters the data informed, the most narrowed first, and which they did not."""
    unchanged, tied = (rows.parameters(view, x) for x in (reasons.UNCHANGED, reasons.IN_COMBINATION))
    others = {row.parameter for row in (*unchanged, *tied)}
    informed = [row for row in rows.fitted(view) if row.parameter not in others]
    informed.sort(key=lambda row: (row.q975 - row.q025) / (row.prior_q975 - row.prior_q025 or math.inf))
    clauses = [f"informed {listed(map(view.parameter_phrase, _wholes(view, informed)), 2)}"] if informed else []
    if tied:
        clauses.append(f"fix {_names(view, tied, 3)} only in combination{'' if tied[1:] else ' with others'}")
    if unchanged:
        clauses.append(f"taught next to nothing about {_names(view, unchanged, 2)}")
    return clauses


def _names(view: ModelView, chosen: list[rows.PosteriorRow], most: int = _MOST_NAMES) -> str:
    return listed(map(view.symbol, _wholes(view, chosen)), most)


def _wholes(view: ModelView, chosen: list[rows.PosteriorRow]) -> list[str]:
    """Return the parameters' names, with an array in place of its elements if all of them are chosen."""
    names = [row.parameter for row in chosen]
    arrays = {name: split_element(name)[0] for name in names}
    short = (arrays[x] if x != arrays[x] and set(view.elements(arrays[x]) or [""]) <= set(names) else x for x in names)
    return list(dict.fromkeys(short))


def _narrowed(view: ModelView) -> Iterator[str]:
    for outcome in (name for name in view.featured if not view.restates_r0(name)):
        found = {row.distribution: row for row in records(view.rows("fit_outcomes", outcome=outcome), rows.SpreadRow)}
        if len(found) == 2 and all(row.q975 > row.q025 for row in found.values()):
            before, after = (spread(x.median, x.q025, x.q975)[1] for x in (found["prior"], found["posterior"]))
            caveat = f" (under the priors, {found['prior'].note})" if found["prior"].note else ""
            phrase = view.outcome_phrase(outcome)
            phrase += " in the deterministic model" if view.is_stochastic and not view.is_derived(outcome) else ""
            yield f"The 95% range of {phrase} is {before} before the data, and {after} after them{caveat}."


def _ranking(view: ModelView) -> Iterator[Finding]:
    outcome = view.main_outcome
    before, after = (rows.ranks(view, outcome, name) for name in ("prior", "posterior"))
    if not before or not after or math.isnan(before[0].rank) or math.isnan(after[0].rank):
        return
    phrase = view.outcome_phrase(outcome)
    text = f"The largest share of the variance of {phrase} is that of {_leader(view, before)} before the data"
    yield Finding(f"{text}, and that of {_leader(view, after)} after them.", f"ranking_change_{outcome}")


def _leader(view: ModelView, ranks: list[rows.RankRow]) -> str:
    is_close = len(ranks) > 1 and ranks[1].ci_high >= ranks[0].ci_low
    rival = f", not clearly more than {view.symbol(ranks[1].parameter)}" if is_close else ""
    return f"{view.parameter_phrase(ranks[0].parameter)} ({percent(min(ranks[0].estimate, 1))}{rival})"


def methods(study: StudyView) -> Iterator[str]:
    if not (chosen := study.with_table("posterior")):
        return

    def size(view: ModelView) -> str:
        summary = rows.summary(view)
        return f"{summary.n:,} draws from {summary.populations} populations of {summary.particles:,}" if summary else ""

    def errors(view: ModelView) -> str:
        names = (row.error.replace("_", " ").replace("poisson", "Poisson") for row in rows.targets(view))
        return listed(dict.fromkeys(name.replace("within", "accept-or-reject") for name in names))

    first = rows.summary(chosen[0])
    yield (
        "The parameters that can affect a target were fitted by tempered sequential Monte Carlo, with their stated "
        f"distributions as priors; the errors were {study.each(chosen, errors)}. The analyses use "
        f"{study.each(chosen, size)} particles, whose agreement was checked by rank-normalised R-hat. Other parameters "
        f"were drawn from their priors. A posterior's nominal values are {_nominal(first)}."
    )
    if first and not math.isnan(first.search_runs):
        yield (
            "The priors were also searched for other modes, by Levenberg-Marquardt optimisation from many starts; "
            "where there were several, Metropolis jumps between them gave each its weight."
        )
