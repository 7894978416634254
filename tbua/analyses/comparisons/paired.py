"""Each scenario against the baseline, and against the other scenarios, draw by draw."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.harm import harm_note, has_chance, health_measures
from tbua.analyses.hypercube_part import HypercubePart
from tbua.analyses.responses import Response, responses_of
from tbua.expressions.names import listed
from tbua.model.model import Model
from tbua.model.study import BASELINE, Scenario
from tbua.results import notes
from tbua.results.codes import with_codes
from tbua.results.reasons import comparisons as reasons
from tbua.results.reasons.chance import BY_MEAN
from tbua.results.reasons.control import HARMFUL, HARMFUL_VERDICT
from tbua.simulators.runs import ACCURACY, Runs
from tbua.stats.failures import too_many_failed
from tbua.stats.paired import direction, mean_interval, percent_change, share_lowest
from tbua.symbolic.algebra.terms import names_in_all

MOST_DRAWS = 100_000
_MOST_VALUES = 40_000_000  # every scenario's outcomes are in memory together
_ROUNDING = 1e-13
_QUANTILES = {"q025": 0.025, "median": 0.5, "q975": 0.975}


def comparison_tables(ensemble: Ensemble) -> dict[str, pd.DataFrame]:
    model, scenarios = ensemble.experiment.model, ensemble.experiment.scenarios
    if not scenarios:
        return {}
    part = HypercubePart(ensemble, min(MOST_DRAWS, _MOST_VALUES // ((len(scenarios) + 1) * (len(model.outcomes) + 1))))
    baseline = part.runs(BASELINE)
    runs = {scenario.name: part.runs(scenario) for scenario in scenarios}
    changes = [response for response in responses_of(ensemble) if response.is_change]
    rows: dict[Response, dict[str, Any]] = {}
    for outcome in baseline.names:
        rows.update(_outcome_rows(ensemble, [x for x in changes if x.outcome == outcome], part, baseline, runs))
    harms = _harms(ensemble, changes, baseline, runs)
    labelled = [
        {"scenario": x.scenario.name, "outcome": x.outcome, **_with_harms(rows[x], harms[x.scenario.name])}
        for x in changes
    ]
    return {"comparisons": pd.DataFrame(with_codes(labelled))}


def _harms(
    ensemble: Ensemble, changes: Sequence[Response], baseline: Runs, runs: Mapping[str, Runs]
) -> dict[str, list[str]]:
    """Return for each scenario the measures of health that it makes worse."""
    measures, found = set(health_measures(ensemble.experiment)), {name: list[str]() for name in runs}
    for change in (x for x in changes if x.outcome in measures):
        before, name = baseline[change.outcome], change.scenario.name
        after = _without_noise(before, runs[name][change.outcome], change.floor)
        if HARMFUL.is_in(harm_note(ensemble, change.outcome, before, after).codes):
            found[name].append(change.outcome)
    return found


def _with_harms(row: dict[str, Any], harms: Sequence[str]) -> dict[str, Any]:
    note = reasons.HARMFUL_SCENARIO(outcomes=listed([f"`{name}`" for name in harms], 3)) if harms else ""
    return {
        **row,
        "note": notes.join(row["note"], note),
        "verdict": HARMFUL_VERDICT if harms else "",
        "harms": "; ".join(harms),
    }


def temporary_note(model: Model, scenario: Scenario, outcomes: Iterable[str]) -> str:
    """Return a note if a reproduction number among the outcomes reflects a change that ends later."""
    numbers = [model.reproduction_numbers[name] for name in outcomes if name in model.reproduction_numbers]
    ends = [
        change.phases[-1].end
        for change in scenario.changes.values()
        if any(phase.start <= x.time < phase.end for phase in change.phases for x in numbers)
    ]
    return notes.TEMPORARY(until=min(ends)) if np.isfinite(ends).any() else ""


def _reach_note(ensemble: Ensemble, response: Response) -> str:
    """Return a note if the outcome sees more of the scenario, or less, than its changes suggest."""
    model = ensemble.experiment.model
    if response.outcome in model.reproduction_numbers:
        return temporary_note(model, response.scenario, [response.outcome])
    initial_only = _initial_only(model)
    unseen = [name for name in response.scenario.changes if name in initial_only and name in response.reaching]
    if not unseen or not ensemble.simulator.needs_solver(response.outcome):
        return ""
    return f"the change to {', '.join(unseen)} moves no compartment: a scenario starts from the baseline's state"


@lru_cache(maxsize=1)
def _initial_only(model: Model) -> frozenset[str]:
    assigned = (value for event in model.events.values() for value in event.assignments.values())
    return frozenset(names_in_all(model.initial.values())) - model.reads([*model.rates.values(), *assigned])


def _outcome_rows(
    ensemble: Ensemble, responses: Sequence[Response], part: HypercubePart, baseline: Runs, runs: Mapping[str, Runs]
) -> Iterator[tuple[Response, dict[str, Any]]]:
    """Yield the row of each response: one outcome's change in each scenario."""
    model, outcome = ensemble.experiment.model, responses[0].outcome
    noise = ACCURACY if ensemble.simulator.needs_solver(outcome) else _ROUNDING
    sign = -1.0 if outcome in model.outcomes and model.outcomes[outcome].higher_is_better else 1.0
    before = baseline[outcome]
    judged = {x.scenario.name: _without_noise(before, runs[x.scenario.name][outcome], x.floor) for x in responses}
    p_best, best_note = _best(sign * before, {name: sign * values for name, values in judged.items()}, noise)
    if outcome in model.outcomes and not model.outcomes[outcome].has_direction:
        p_best, best_note = {}, reasons.NO_DIRECTION
    for response in responses:
        name, each = response.scenario.name, runs[response.scenario.name]
        failed = np.isnan(before) | np.isnan(each[outcome])
        failures = part.failure_note(failed, each.flags[each.names.index(outcome)])
        row: dict[str, Any] = {"n": int((~failed).sum())}
        if too_many_failed(int(failed.sum()), part.n):
            yield response, {**row, "note": response.undefined or failures}
            continue
        old, new = before[~failed], each[outcome][~failed]
        change, change_note = _change(new - old, direction(old, judged[name][~failed], noise))
        if has_chance(ensemble, outcome):
            low, high = mean_interval(new - old, min(part.effective, len(old)))
            change_note = notes.join(BY_MEAN(low=low, high=high), change_note)
        percent, percent_note = _percent(old, new, response.floor)
        note = notes.join(failures, change_note, percent_note, best_note, part.note, _reach_note(ensemble, response))
        yield response, {**row, **change, **percent, "p_best": p_best.get(name, np.nan), "note": note}


def _is_noise(values: np.ndarray, floor: float) -> bool:
    """Return whether values that should be 0 stay within the measured noise."""
    sizes = abs(values[~np.isnan(values)])
    return bool(sizes.any() and sizes.max() <= 2 * floor)


def _without_noise(before: np.ndarray, after: np.ndarray, floor: float) -> np.ndarray:
    """Return `after`, or the baseline's values if the change is noise in every draw."""
    return np.where(np.isnan(after), np.nan, before) if _is_noise(after - before, floor) else after


def _quantiles(values: np.ndarray, prefix: str = "") -> dict[str, Any]:
    found = np.quantile(values, list(_QUANTILES.values()))
    return {prefix + name: value for name, value in zip(_QUANTILES, found, strict=True)}


def _change(change: np.ndarray, moves: np.ndarray) -> tuple[dict[str, Any], str]:
    row = {"mean_change": change.mean(), "p_lower": np.mean(moves < 0), "p_higher": np.mean(moves > 0)}
    ties = np.count_nonzero(moves == 0)
    if not change.any():
        note = "no change in any draw"
    elif ties == len(change):
        note = "no change beyond solver noise or rounding in any draw"
    else:
        note = f"no change beyond solver noise or rounding in {ties:,} of {len(change):,} draws" if ties else ""
    return {**row, **_quantiles(change)}, note


def _percent(before: np.ndarray, after: np.ndarray, floor: float) -> tuple[dict[str, Any], str]:
    if _is_noise(before, floor):
        return {}, "no change in percent: the baseline is 0 up to solver noise or rounding"
    percent = percent_change(before, after)
    undefined = np.isnan(percent)
    zeros = f"the baseline is 0, and the scenario is not, in {undefined.sum():,} of {len(before):,} draws"
    if too_many_failed(int(undefined.sum()), len(before)):
        return {}, f"no change in percent: {zeros}"
    note = notes.join(
        f"{zeros}, which the change in percent leaves out" if undefined.any() else "",
        "the baseline can be negative, so the percent is of its absolute value" if (before < 0).any() else "",
    )
    return _quantiles(percent[~undefined], "percent_"), note


def _best(baseline: np.ndarray, scenarios: Mapping[str, np.ndarray], noise: float) -> tuple[dict[str, float], str]:
    """Return each scenario's probability of having the lowest value. The baseline does not compete."""
    n = len(baseline)
    failed = {name: np.isnan(baseline) | np.isnan(values) for name, values in scenarios.items()}
    rivals = [name for name in scenarios if not too_many_failed(int(failed[name].sum()), n)]
    if not rivals:
        return {}, ""
    kept = ~np.any([failed[name] for name in rivals], axis=0)
    dropped = n - int(kept.sum())
    if too_many_failed(dropped, n):
        return {}, f"no best scenario: one or another fails in {dropped:,} of {n:,} draws"
    values = np.array([scenarios[name][kept] for name in rivals])
    if len(rivals) == len(scenarios) and not direction(baseline[kept], values, noise).any():
        return {}, reasons.NO_DIFFERENCE
    beaten = np.count_nonzero(direction(baseline[kept], values.min(axis=0), noise) > 0)
    left_out = ", ".join(name for name in scenarios if name not in rivals)
    note = notes.join(
        f"p_best leaves out {left_out}, where too many runs failed" if left_out else "",
        f"p_best leaves out the {dropped:,} draws where any scenario fails" if dropped and len(rivals) > 1 else "",
        f"the baseline is better than every scenario in {beaten:,} of {n - dropped:,} draws" if beaten else "",
    )
    return dict(zip(rivals, share_lowest(values, noise), strict=True)), note
