"""The chance that R0 is below 1, and the best scenario, over sets of ranges."""

from collections.abc import Iterator, Sequence

import numpy as np

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.robustness.ranges import MANY_FAILED, RangeSets
from tbua.model.study import BASELINE, Scenario
from tbua.results.reasons import robustness as reasons
from tbua.stats.paired import share_lowest

_SETS = 64
_ROWS_PER_DRAW = 16
_QUANTILES = {"q05": 0.05, "median": 0.5, "q95": 0.95}


def scenario_rows(ensemble: Ensemble, sets: RangeSets, compared: Sequence[str]) -> Iterator[dict]:
    """Yield the rows of `robustness_scenarios`. `compared` are the outcomes that have a best scenario."""
    experiment, simulator = ensemble.experiment, ensemble.simulator
    numbers = [name for name in experiment.model.reproduction_numbers if not simulator.why_undefined(name)]
    # Every set has the same points, so that the sets differ by their ranges alone.
    values = sets.values(sets.a[:, None, : sets.rows // _ROWS_PER_DRAW], sets.log_factors[:, :_SETS, None])
    found = {}
    for scenario in (BASELINE, *experiment.scenarios):
        if names := list(dict.fromkeys([*numbers, *(() if scenario is BASELINE else compared)])):
            # The best scenario needs fewer draws than a chance does, and each takes the solver.
            own = values if scenario is BASELINE or not compared else values[:, :, : values.shape[2] // 2]
            runs = simulator.run(sets.draws(own), scenario, outcomes=names)
            found[scenario.name] = {name: runs[name].reshape(_SETS, -1) for name in names}
    for name in numbers:
        for label, outcomes in found.items():
            yield {"outcome": name, "scenario": label, "measure": "p_control", **_control(outcomes[name])}
    for name in compared:
        yield from _best(
            ensemble, name, experiment.scenarios, np.array([found[x.name][name] for x in experiment.scenarios])
        )


def _control(r0: np.ndarray) -> dict:
    if (failed := np.isnan(r0)).mean() > MANY_FAILED:
        return {"note": reasons.WIDER_RUNS_FAIL(share=failed.mean())}
    counts = (~failed).sum(axis=1)
    return _summary((r0 < 1).sum(axis=1)[counts > 0] / counts[counts > 0])


def _best(ensemble: Ensemble, outcome: str, scenarios: Sequence[Scenario], values: np.ndarray) -> Iterator[dict]:
    """Yield each scenario's chance of being best, and the share of sets that it wins, from [scenario, set, draw]."""
    rows = [{"outcome": outcome, "scenario": scenario.name, "measure": "p_best"} for scenario in scenarios]
    if (failed := np.isnan(values).any(axis=0)).mean() > MANY_FAILED:
        yield from ({**row, "note": reasons.WIDER_RUNS_FAIL(share=failed.mean())} for row in rows)
        return
    values, noise = lower_is_better(ensemble, outcome, values), ensemble.simulator.accuracy(outcome)
    kept = np.flatnonzero(~failed.all(axis=1))
    chances = np.array([share_lowest(values[:, i, ~failed[i]], noise) for i in kept]).T
    for row, own, leads in zip(rows, chances, share_lowest(-chances, 1e-12), strict=True):
        yield {**row, **_summary(own), "p_leads": leads}


def lower_is_better(ensemble: Ensemble, outcome: str, values: np.ndarray) -> np.ndarray:
    """Return an outcome's values with the sign that makes the lowest the best."""
    declared = ensemble.experiment.model.outcomes
    return -values if outcome in declared and declared[outcome].higher_is_better else values


def _summary(chances: np.ndarray) -> dict:
    return {**dict(zip(_QUANTILES, np.quantile(chances, list(_QUANTILES.values())), strict=True)), "note": ""}
