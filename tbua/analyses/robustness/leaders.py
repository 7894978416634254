"""How often each parameter leads over sets of ranges, and how well the leader must be known to lose its place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.responses import Response
from tbua.analyses.robustness.ranges import MANY_FAILED, RangeSets
from tbua.analyses.sensitivity.formulas import formula_responses
from tbua.results.codes import join
from tbua.results.reasons import robustness as reasons
from tbua.stats.leads import is_rough, lead_shares, log_variances, losing_factor
from tbua.stats.outputs import centre_and_scale

_SEARCH_ROWS = 256
_TIMES_FOR_FORMULA = 16
_RIVALS = 3  # by total index, and as many by first-order index, since an interaction fades with the leader's spread


@dataclass(frozen=True)
class Ranking:
    """An outcome's Sobol indices with the ranges as given; 0 for a parameter without effect."""

    response: Response
    first: np.ndarray
    total: np.ndarray


def leader_rows(ensemble: Ensemble, sets: RangeSets, rankings: Sequence[Ranking]) -> Iterator[dict]:
    """Yield a row of `robustness` for each outcome and parameter."""
    responses, log_factors = [x.response for x in rankings], sets.log_factors[:, : sets.rows]
    moved = [i for i, name in enumerate(sets.names) if any(name in x.reaching for x in responses)]
    all_squares = _squares(ensemble, sets, responses, log_factors, moved) if sets.may_run else [None] * len(rankings)
    for ranking, squares in zip(rankings, all_squares, strict=True):
        response, leader = ranking.response, int(ranking.total.argmax())
        if squares is None:
            with np.errstate(divide="ignore"):
                shares = lead_shares(np.log(ranking.total)[:, None] + 2 * sets.log_factors)
            note: str = reasons.AS_IF_LINEAR
        else:
            shares, note = _shares(sets, ranking, squares)
        if note is reasons.ROUGH and formula_responses(ensemble, [response]):
            more = RangeSets(ensemble, _TIMES_FOR_FORMULA)
            squares = _squares(ensemble, more, [response], more.log_factors[:, : more.rows], moved)[0]
            shares, note = _shares(more, ranking, squares)
        note = join(note, reasons.RESCALED(label=response.label) if response.label != response.outcome else "")
        lost_at = _lead_lost_at(ensemble, sets, ranking, leader)
        for i, name in enumerate(sets.names):
            row = {"outcome": response.outcome, "parameter": name, "p_leads": shares[i], "note": note}
            if i == leader:
                own = join(reasons.LEADER, reasons.UNRIVALLED if np.isnan(lost_at) else "", note)
                row |= {"lead_lost_at": lost_at, "note": own}
            yield row


def _shares(sets: RangeSets, ranking: Ranking, squares: np.ndarray) -> tuple[np.ndarray, str]:
    """Return the share of the sets in which each parameter leads, with a note."""
    if (failed := np.isnan(squares).any(axis=0)).mean() > MANY_FAILED:
        return np.full(len(squares), np.nan), reasons.WIDER_RUNS_FAIL(share=failed.mean())
    if not (squares := squares[:, ~failed]).any():
        return np.full(len(squares), np.nan), reasons.ROUGH
    variances = log_variances(squares, sets.log_factors[:, : sets.rows][:, ~failed], ranking.total)
    return lead_shares(variances), reasons.ROUGH if is_rough(squares, variances) else ""


def _squares(
    ensemble: Ensemble, sets: RangeSets, responses: Sequence[Response], log_factors: np.ndarray, moved: Sequence[int]
) -> list[np.ndarray]:
    """Return for each response the squared change from redrawing each `moved` parameter, as [parameter, row]."""
    k, rows = log_factors.shape
    a, b = (sets.values(unit[:, :rows], log_factors) for unit in (sets.a, sets.b))
    values = np.repeat(a[:, None], 1 + len(moved), axis=1)
    values[moved, 1 + np.arange(len(moved))] = b[moved]
    runs = ensemble.simulator.run(sets.draws(values), outcomes=[response.outcome for response in responses])
    found = []
    for response in responses:
        outputs = response.outputs(runs, runs).values.reshape(-1, rows)
        changes = np.zeros((k, rows))
        changes[moved] = (outputs[1:] - outputs[0]) / centre_and_scale(outputs[~np.isnan(outputs)])[1]
        found.append(changes**2)
    return found


def _lead_lost_at(ensemble: Ensemble, sets: RangeSets, ranking: Ranking, leader: int) -> float:
    """Return the factor on the leader's spread alone at which another parameter overtakes it."""
    total = ranking.total
    by_size = (np.argsort(-indices, kind="stable") for indices in (total, ranking.first))
    rivals = sorted({int(i) for order in by_size for i in order[order != leader][:_RIVALS] if total[i] > 0})
    if not rivals:
        return np.nan
    lead = total[leader] / total[rivals].max()
    if not sets.may_run:
        return float(lead**-0.5)

    def variances(factor: float) -> np.ndarray:
        log_factors = np.zeros((len(total), _SEARCH_ROWS))
        log_factors[leader] = np.log(factor)
        squares = _squares(ensemble, sets, [ranking.response], log_factors, [leader, *rivals])[0]
        return np.nansum(squares[[leader, *rivals]], axis=1)

    # The few rows give only how each variance changes. Its size comes from the study's own design.
    as_given = variances(1.0)

    def lead_at(factor: float) -> float:
        changed = variances(factor)
        with np.errstate(all="ignore"):
            own, *others = total[[leader, *rivals]] * np.where(as_given > 0, changed / as_given, np.nan)
            return float(own / np.fmax.reduce(others))

    return losing_factor(lead_at, lead)
