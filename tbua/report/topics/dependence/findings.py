"""Sentences on which parameters matter through their own effect, and which only through their partners."""

from collections.abc import Iterator

from tbua.report.rows import IndexRow, distinct, records
from tbua.report.study_view import StudyView
from tbua.report.text.numbers import number, percent
from tbua.report.text.symbols import listed
from tbua.report.topic import Finding
from tbua.report.topics.dependence.contents import ConstraintRow, PairRow, constraint_text, pairs
from tbua.report.view import ModelView
from tbua.results.codes import Reason
from tbua.results.reasons import dependence
from tbua.results.typeset import capitalized

_MATERIAL = 0.05  # share of the variance
_LITTLE = 0.2  # of its Shapley effect, for a total index that leaves a parameter little of its own
_MOST_NAMED = 3
_NOTABLE_SHIFT = 0.1  # of a median, in standard deviations
_FEW_EFFECTIVE = 400


def findings(view: ModelView) -> Iterator[Finding]:
    for outcome in view.main_outcomes if pairs(view) else ():
        for text in _roles(view, outcome):
            yield Finding(text, f"shapley_{outcome}")
    by_constraint: dict[str, list[ConstraintRow]] = {}
    for row in records(view.tables["constraints"], ConstraintRow):
        by_constraint.setdefault(row.constraint, []).append(row)
    for rows in list(by_constraint.values())[:_MOST_NAMED]:
        yield Finding(_removal(view, rows), "constraints")


def _roles(view: ModelView, outcome: str) -> Iterator[str]:
    """Say which parameters matter by their own effect, which with their partners, and which only through them."""
    dependent = {name for row in pairs(view) for name in (row.parameter, row.partner)}
    totals, label = view.indices(outcome, "sobol_total"), view.outcome_phrase(outcome)
    rows = [row for row in view.ranked(outcome, "shapley") if row.parameter in dependent and row.estimate > _MATERIAL]
    borrowed = [
        row for row in rows if dependence.THROUGH_PARTNERS.is_in(row.codes) or totals[row.parameter].has_no_effect
    ]
    own = [row for row in rows if row not in borrowed and totals[row.parameter].ci_low > _LITTLE * row.estimate]
    shared = [row for row in rows if row not in borrowed + own and totals[row.parameter].ci_high < row.estimate]
    if own:
        sizes = listed(percent(max(totals[row.parameter].estimate, 0)) for row in own[:_MOST_NAMED])
        yield (
            f"{_subject(view, own)} to {label} through {'their own effects' if own[1:] else 'its own effect'}: "
            f"with every other parameter known, {sizes} of the variance would remain{_others(own)}."
        )
    if shared:
        largest = percent(max(0, *(totals[row.parameter].estimate for row in shared[:_MOST_NAMED])))
        it, its = ("each", "their") if shared[1:] else ("it", "its")
        yield (
            f"{_subject(view, shared)} to {label} mostly together with {its} partners: {it} accounts for "
            f"{_shares(shared)} of the variance, but for {'at most ' if shared[1:] else ''}{largest} once the other "
            f"parameters are known{_others(shared)}."
        )
    for row in borrowed[:_MOST_NAMED]:
        closest = next(pair for pair in pairs(view) if row.parameter in (pair.parameter, pair.partner))
        partner = closest.partner if closest.parameter == row.parameter else closest.parameter
        yield (
            f"{_subject(view, [row])} to {label} only through its partners, of which the closest is "
            f"{view.symbol(partner)}. It accounts for {_shares([row])} of the variance, so measuring it would help, "
            "but changing it alone would change nothing."
        )


def _subject(view: ModelView, rows: list[IndexRow]) -> str:
    names = listed(view.parameter_phrase(row.parameter) for row in rows[:_MOST_NAMED])
    return f"{capitalized(names)} {'matter' if rows[1:] else 'matters'}"


def _shares(rows: list[IndexRow]) -> str:
    sizes = [percent(row.estimate) for row in rows[:_MOST_NAMED]]
    return sizes[0] if sizes[0] == sizes[-1] else f"{sizes[-1]} to {sizes[0]}"


def _others(rows: list[IndexRow]) -> str:
    return f"; likewise {len(rows) - _MOST_NAMED} more" if len(rows) > _MOST_NAMED else ""


def _removal(view: ModelView, rows: list[ConstraintRow]) -> str:
    def shift(row: ConstraintRow) -> float:
        return abs(row.median - row.median_before) / (row.sd_before or 1.0)

    most = max(rows, key=shift)
    text = f"The constraint {constraint_text(view, most)} removes {percent(most.removed)} of the draws"
    if not most.removed or shift(most) < _NOTABLE_SHIFT:
        return f"{text}."
    cause = "It moves" if most.removed == most.removed_by_all else "The constraints move"
    medians = f"from {number(most.median_before)} to {number(most.median)}"
    return f"{text}. {cause} the median of {view.parameter_phrase(most.parameter)} {medians}."


def cautions(view: ModelView) -> Iterator[str]:
    given = next((row for row in records(view.tables["dependence"], PairRow) if row.tied_by == "draws"), None)
    counts = dependence.FEWER_EFFECTIVE.fields_in(given.codes) if given else None
    if counts and (counts["effective"] < _FEW_EFFECTIVE or not view.has("posterior")):
        advice = "; longer chains would narrow them" if counts["effective"] < _FEW_EFFECTIVE else ""
        yield (
            f"The {counts['rows']:,.0f} given draws count as {counts['effective']:,.0f} independent ones, as they are "
            f"weighted, repeated or autocorrelated. The intervals allow for that{advice}."
        )
    broken = {
        constraint_text(view, row): None
        for row in records(view.tables["constraints"], ConstraintRow)
        if dependence.NOMINAL_RULED_OUT.is_in(row.codes)
    }
    if broken:
        names = listed(broken, _MOST_NAMED)
        yield f"The nominal values break {names}, so the forward indices describe a point outside the draws."


def methods(study: StudyView) -> Iterator[str]:
    def tied_by(kind: str) -> list[ModelView]:
        return study.having(lambda view: (view.tables["dependence"]["tied_by"] == kind).any())

    def has_code(view: ModelView, reason: Reason) -> bool:
        return any(map(reason.is_in, distinct(view.tables["indices"]["codes"])))

    kinds = {
        "correlated parameters were drawn through a Gaussian copula": tied_by("correlations"),
        "shares were drawn from Dirichlet distributions": tied_by("shares"),
        "draws that broke a constraint were rejected": study.with_table("constraints"),
        "joint draws were used by whole rows": tied_by("draws"),
    }
    if clauses := [clause + study.scope(chosen) for clause, chosen in kinds.items() if chosen]:
        yield f"{capitalized(listed(clauses))}; other parameters were drawn independently, by Latin hypercube sampling."
    regressed = study.having(lambda view: has_code(view, dependence.BY_REGRESSION))
    if chosen := [view for view in study.with_method("shapley") if view not in regressed]:
        yield (
            "Shapley effects were estimated along random orders of the parameters, with exact conditional draws"
            f"{study.scope(chosen)}."
        )
    if regressed:
        yield (
            "Sobol indices of jointly drawn parameters, and any Shapley effects, were estimated from the draws alone"
            f"{study.scope(regressed)}, as R² of regressions on subsets of the parameters, with polynomial, local "
            "and product terms chosen by forward selection. Their 95% intervals are from a jackknife over groups of "
            "the draws, widened by the variance that the full fit missed in draws held out from the selection."
        )
