"""How often each parameter leads over sets of ranges, and how well the leader must be known to lose its place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tbua.analyses.budget import is_dear
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.responses import Response
from tbua.analyses.robustness.ranges import MANY_FAILED, RangeSets
from tbua.analyses.sensitivity.formulas import formula_responses
from tbua.results.codes import join
from tbua.results.reasons import robustness as reasons
from tbua.stats.leads import Race, linear_shares, losing_factor
from tbua.stats.outputs import centre_and_scale

_FIRST_ROWS, _FIRST_RUNS, _FEWEST_SETS = 8, 2**15, 64
_ROWS_PER_ROW = 16  # of the study's allowance, for each row that one set may get
_TIMES_FOR_FORMULA, _ROWS_FOR_FORMULA = 4, 256
_VALUES_AT_ONCE = 2**22
_ROUGH = 0.1
_RIVALS = 3  # by total index, and as many by first-order index, since an interaction fades with the leader's spread


@dataclass(frozen=True)
class Ranking:
    """An outcome's Sobol indices with the ranges as given; 0 for a parameter without effect."""

    response: Response
    first: np.ndarray
    total: np.ndarray


def leader_rows(ensemble: Ensemble, sets: RangeSets, rankings: Sequence[Ranking]) -> Iterator[dict]:
    """Yield a row of `robustness` for each outcome and parameter."""
    responses, races = [x.response for x in rankings], {}
    if sets.may_run:
        affordable = 1 << (_FIRST_RUNS // _FIRST_ROWS // (len(sets.names) + 1)).bit_length() - 1
        count = min(sets.rows // 4, max(affordable, _FEWEST_SETS))
        count = _FEWEST_SETS if is_dear(ensemble.experiment) else count
        formulas = formula_responses(ensemble, responses)
        races = _raced(ensemble, sets, [x for x in responses if x not in formulas], count, sets.rows // _ROWS_PER_ROW)
        races |= _raced(ensemble, sets, formulas, _TIMES_FOR_FORMULA * count, _ROWS_FOR_FORMULA)
    for ranking in rankings:
        response, leader = ranking.response, int(ranking.total.argmax())
        shares, errors, note = _shares(sets, ranking, races.get(response))
        note = join(note, reasons.RESCALED(label=response.label) if response.label != response.outcome else "")
        lost_at = _lead_lost_at(ensemble, sets, ranking, leader)
        for i, name in enumerate(sets.names):
            row = {"outcome": response.outcome, "parameter": name, "p_leads": shares[i], "p_leads_error": errors[i]}
            if i == leader:
                own = join(reasons.LEADER, reasons.UNRIVALLED if np.isnan(lost_at) else "", note)
                yield row | {"lead_lost_at": lost_at, "note": own}
            else:
                yield row | {"note": note}


def _shares(sets: RangeSets, ranking: Ranking, race: Race | None) -> tuple[np.ndarray, np.ndarray, str]:
    """Return the share of the sets in which each parameter leads, its error, and a note."""
    unknown = np.full(len(sets.names), np.nan)
    if race is None:
        return linear_shares(ranking.total, sets.log_factors), unknown, reasons.AS_IF_LINEAR
    if race.failed > MANY_FAILED * race.rows:
        return unknown, unknown, reasons.WIDER_RUNS_FAIL(share=race.failed / race.rows)
    shares, errors = race.shares()
    return shares, errors, "" if errors.max() <= _ROUGH else reasons.ROUGH


def _raced(
    ensemble: Ensemble, sets: RangeSets, responses: Sequence[Response], count: int, most_rows: int
) -> dict[Response, Race]:
    """Find each response's leader in `count` sets. Each round doubles the rows where some leader is still in doubt."""
    races = {x: Race(np.isin(sets.names, list(x.reaching)), count) for x in responses}
    scales: dict[Response, float] = {}
    start, stop = 0, _FIRST_ROWS
    while stop <= most_rows and (going := [x for x in responses if races[x].contending.any()]):
        moved = np.logical_or.reduce([races[x].contending for x in going])
        wanted = np.flatnonzero(moved.any(axis=0))
        values = len(moved) * (moved.sum() + len(wanted)) * (stop - start)
        for part in np.array_split(wanted, min(1 + values // _VALUES_AT_ONCE, len(wanted))):
            found = _changes(ensemble, sets, going, sets.pairs(part, start, stop), moved[:, part])
            for response, changes in zip(going, found, strict=True):
                scale = scales.setdefault(response, centre_and_scale(changes[~np.isnan(changes)])[1])
                races[response].add((changes / scale) ** 2, part)
        for response in going:
            races[response].judge()
        start, stop = stop, 2 * stop
    return races


def _changes(
    ensemble: Ensemble, sets: RangeSets, responses: Sequence[Response], pairs: np.ndarray, moved: np.ndarray
) -> Iterator[np.ndarray]:
    """Yield each response's change from redrawing each of `moved[parameter, set]`, as [parameter, set, row]."""
    (a, b), (parameters, places) = pairs, np.nonzero(moved)
    count = a.shape[1]
    values = a[:, np.append(np.arange(count), places)]
    values[parameters, count + np.arange(len(places))] = b[moved]
    runs = ensemble.simulator.run(sets.draws(values), outcomes=[response.outcome for response in responses])
    for response in responses:
        outputs, changes = response.outputs(runs, runs).values.reshape(values.shape[1:]), np.zeros(a.shape)
        changes[moved] = outputs[count:] - outputs[places]
        yield changes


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
        log_factors, rows = np.log(factor) * (np.arange(len(total)) == leader), min(sets.rows // 8, sets.a.shape[1])
        pairs = np.array([sets.values(unit[:, None, :rows], log_factors) for unit in (sets.a, sets.b)])
        moved = np.isin(np.arange(len(total)), [leader, *rivals])[:, None]
        changes = next(_changes(ensemble, sets, [ranking.response], pairs, moved))[[leader, *rivals], 0]
        return np.nansum((changes / centre_and_scale(changes[~np.isnan(changes)])[1]) ** 2, axis=1)

    # The few rows give only how each variance changes. Its size comes from the study's own design.
    as_given = variances(1.0)

    def lead_at(factor: float) -> float:
        changed = variances(factor)
        with np.errstate(all="ignore"):
            own, *others = total[[leader, *rivals]] * np.where(as_given > 0, changed / as_given, np.nan)
            return float(own / np.fmax.reduce(others))

    return losing_factor(lead_at, lead)
