"""What is wrong with a fit, or limits it. What undermines the answer stands above it, and the rest follows it."""

import math
from collections.abc import Iterator

from tbua.report.text.numbers import fixed, number, percent
from tbua.report.text.symbols import listed, sentence
from tbua.report.topics.calibration import rows
from tbua.report.topics.calibration.offsets import offset_phrase, with_offsets
from tbua.report.view import ModelView
from tbua.results.reasons import calibration as reasons

_MOST_NAMES = 5
_MANY_FAILED = 0.01


def alerts(view: ModelView) -> Iterator[str]:
    if summary := rows.summary(view):
        yield from _convergence(view, summary)
        yield from _misfit(view)
        yield from _one_sided(view)
        yield from _not_followed(view)
        yield from _strained(view)


def reservations(view: ModelView) -> Iterator[str]:
    """Yield what limits a fit that may still be usable."""
    yield from _streaks(view)
    yield from _piled_up(view)


def cautions(view: ModelView) -> Iterator[str]:
    summary = rows.summary(view)
    if summary and summary.failed > _MANY_FAILED * summary.runs:
        yield sentence(f"In the fit, {summary.note}")


def _convergence(view: ModelView, summary: rows.SummaryRow) -> Iterator[str]:
    if disputed := sorted(rows.parameters(view, reasons.DISAGREE), key=lambda row: -row.r_hat):
        names = listed((view.symbol(row.parameter) for row in disputed), _MOST_NAMES)
        yield (
            f"The fit has not converged: its {summary.populations} independent populations disagree about {names} "
            f"(R-hat up to {fixed(summary.r_hat, 3)}), even after extra rounds. Do not rely on these results. "
            "Raise `draws`, or narrow the priors."
        )
    elif reasons.MODES_UNWEIGHED.is_in(summary.codes):
        yield (
            "The posterior has several modes, and the draws did not pass freely between them, so their weights may be "
            "wrong. Raise `draws`, or narrow the priors."
        )
    elif ends := reasons.EVIDENCE_DIFFERS.fields_in(summary.codes):
        yield (
            f"The fit's populations disagree on the log evidence (from {fixed(ends['low'], 1)} to "
            f"{fixed(ends['high'], 1)}), so some may have missed part of the posterior. Raise `draws`."
        )
    elif reasons.FEW_EFFECTIVE.is_in(summary.codes):
        yield f"The posterior's draws are worth only {fixed(summary.ess, 0)} independent ones. Raise `draws`."
    if reasons.SEARCH_INCOMPLETE.is_in(summary.codes):
        yield (
            "The search of the priors found a main mode of the posterior at most once, so it may have missed another "
            "as important. Narrow the priors, or compare with another `seed`."
        )
    if near := reasons.FAILED_NEAR_FIT.fields_in(summary.codes):
        yield (
            f"{percent(near['share'])} of the runs close to the posterior failed. They count as impossible, "
            "which may cut the posterior short."
        )


def _misfit(view: ModelView) -> Iterator[str]:
    if missed := rows.targets(view, reasons.OUT_OF_REACH):
        described = listed((f"{target.phrase} ({_worst_miss(view, target)})" for target in missed), _MOST_NAMES)
        yield (
            f"The model cannot reach the data on {described}. "
            "Every result below describes a model that these data contradict."
        )


def _streaks(view: ModelView) -> Iterator[str]:
    if streaky := [x for x in rows.targets(view, reasons.STREAKS) if not reasons.OUT_OF_REACH.is_in(x.codes)]:
        yield (
            f"The residuals of {listed((target.phrase for target in streaky), _MOST_NAMES)} run in streaks: the model "
            "misses a trend, or too low a correlation makes the posterior too narrow."
        )


def _worst_miss(view: ModelView, target: rows.TargetRow) -> str:
    def distance(row: rows.PointRow) -> float:
        edge = row.predicted_q975 if row.observed > row.median else row.predicted_q025
        return abs(row.observed - row.median) / max(abs(edge - row.median), 1e-300)

    worst = max((row for row in rows.points(view, target.target) if not row.is_set_aside), key=distance)
    return _miss(view, worst)


def _miss(view: ModelView, row: rows.PointRow) -> str:
    when = "" if math.isnan(row.time) else f" {'in' if view.in_years else 'at'} {view.moment(row.time)}"
    return f"{number(row.median)} against an observed {number(row.observed, trim=True)}{when}"


def _one_sided(view: ModelView) -> Iterator[str]:
    """Yield the targets that the model or its forecast runs beside, unless it cannot reach them at all."""
    subjects = ("fitted model", reasons.TO_ONE_SIDE, False), ("forecast", reasons.FORECAST_TO_ONE_SIDE, True)
    for subject, reason, is_later in subjects:
        described = []
        for target, offset in with_offsets(view, of_forecast=is_later):
            if reason.is_in(target.codes) and not reasons.OUT_OF_REACH.is_in(target.codes):
                points = [row for row in rows.points(view, target.target) if row.is_set_aside == is_later]
                missed = f"its own 95% range misses {sum(not row.is_in_range for row in points):,} of {len(points):,}"
                described.append(f"{offset_phrase(offset)} the data on {target.phrase} ({missed})")
        if described:
            yield f"The {subject} lies {listed(described, _MOST_NAMES)}. Outcomes of that quantity are off too."


def _not_followed(view: ModelView) -> Iterator[str]:
    titles = {target.target: target.phrase for target in rows.targets(view, reasons.CANNOT_FOLLOW)}
    if points := [row for row in rows.points(view) if row.is_not_followed]:
        described = listed((f"{titles[row.target]} ({_miss(view, row)})" for row in points), _MOST_NAMES)
        yield (
            f"The model cannot follow a sudden change in {described}. Such an observation can pull the whole fit, or "
            "widen a fitted error. Leave it out, or give the model its cause."
        )


def _piled_up(view: ModelView) -> Iterator[str]:
    piled: dict[str, list[str]] = {}
    for row in rows.parameters(view):
        for side, reason in (("lower", reasons.AT_LOWER_BOUND), ("upper", reasons.AT_UPPER_BOUND)):
            if fields := reason.fields_in(row.codes):
                piled.setdefault(side, []).append(
                    f"{view.symbol(row.parameter)} ({number(fields['bound'], trim=True)})"
                )
    if piled:
        bounds = listed(f"the {side} bound of {listed(names, _MOST_NAMES)}" for side, names in piled.items())
        yield f"The posterior piles up against {bounds}: there the prior stops it, and not the data."


def _strained(view: ModelView) -> Iterator[str]:
    if strained := rows.parameters(view, reasons.IN_PRIOR_TAIL):
        names = listed((view.symbol(row.parameter) for row in strained), _MOST_NAMES)
        yield f"The data pull {names} outside the central 99% of the prior: check the prior and the model."
