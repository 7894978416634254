"""After a fit: what a narrower or a wider prior would give, from weights on the posterior's draws.

One prior changes at a time. Changing all together would leave the weight on a few draws.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.analyses.joint import inputs_of
from tbua.analyses.responses import Response
from tbua.analyses.robustness.ranges import spreads_of
from tbua.analyses.robustness.scenarios import lower_is_better
from tbua.model.model import Model
from tbua.model.study import BASELINE
from tbua.results.codes import join
from tbua.results.reasons import robustness as reasons
from tbua.stats.paired import direction
from tbua.stats.regression.reweighted import shapley_changes
from tbua.stats.regression.shares import MOST_ROWS

_FEWEST_EFFECTIVE = 100
_MOST_RANKED = 3  # outcomes; each takes a regression


@dataclass(frozen=True)
class Reweighting:
    """The posterior with one prior's spread multiplied. Without `weights`, the note says why it cannot be had."""

    parameter: str
    factor: float
    weights: np.ndarray | None = None  # they sum to 1
    ess: float = np.nan
    note: str = ""


def prior_rows(
    ensemble: Ensemble, priors: Model, responses: Sequence[Response], indices: pd.DataFrame, compared: Sequence[str]
) -> dict[str, list[dict]]:
    """Return the rows of `robustness_priors` and `robustness`. The first `responses` alone get leaders."""
    part = HypercubePart(ensemble, MOST_ROWS)
    cases = list(_reweightings(priors, part, ensemble.experiment.range_factor))
    weights = np.array([case.weights for case in cases if case.weights is not None]).reshape(-1, part.n)
    runs, of_priors = part.runs(BASELINE), []
    of_leaders: list[dict[str, object]] = []
    for position, response in enumerate(responses):
        outcome, outputs = response.outcome, response.outputs(runs, runs)
        if outputs.failed.all() or outputs.is_constant():
            continue
        values, own = outputs.values[~outputs.failed], weights[:, ~outputs.failed]
        medians = [np.quantile(values, 0.5, weights=w, method="inverted_cdf") for w in (np.ones(len(values)), *own)]
        found = {"median": medians[1:], "shift": (np.array(medians[1:]) - medians[0]) / values.std()}
        if outcome in priors.reproduction_numbers:
            found["p_control"] = own @ (values < 1) / own.sum(axis=1)
        if outcome in compared:
            found["best_scenario"] = _best(ensemble, part, outcome, weights)
        shapley = indices[(indices["outcome"] == outcome) & (indices["method"] == "shapley")]
        if position < _MOST_RANKED and len(own) and shapley["rank"].notna().any():
            effects, kept = shapley["estimate"].fillna(0).to_numpy(), ~outputs.failed
            draws, names = np.array(list(part.draws.values()))[:, kept], list(part.draws)
            changed = effects + shapley_changes(draws, values, part.resampling[kept], effects != 0, own)
            found["leader"] = [names[i] for i in changed.argmax(axis=1)]
            of_leaders += _leads(outcome, names, found["leader"], names[effects.argmax()])
        columns = (dict(zip(found, cells, strict=True)) for cells in zip(*found.values(), strict=True))
        for case in cases:
            row = {"outcome": outcome, "parameter": case.parameter, "factor": case.factor, "ess": case.ess}
            of_priors.append({**row, **({} if case.weights is None else next(columns)), "note": case.note})
    return {"robustness_priors": of_priors, "robustness": of_leaders}


def _reweightings(priors: Model, part: HypercubePart, most: float) -> Iterator[Reweighting]:
    tied = {name for block in inputs_of(priors).blocks for name in block.names}
    for name, spread in spreads_of(priors).items():
        for factor in (1 / most, most) if name in part.draws else ():
            if name in tied:
                yield Reweighting(name, factor, note=reasons.TIED_RANGES)
            elif factor > 1 and spread.is_bounded:
                yield Reweighting(name, factor, note=reasons.BOUNDED_PRIOR)
            else:
                weights = spread.weights(part.draws[name], factor)
                with np.errstate(invalid="ignore"):
                    weights /= weights.sum()
                if (ess := part.effective / part.n / np.sum(weights**2)) >= _FEWEST_EFFECTIVE:
                    yield Reweighting(name, factor, weights, ess)
                else:
                    yield Reweighting(name, factor, ess=ess, note=reasons.FEW_WEIGHTS)


def _best(ensemble: Ensemble, part: HypercubePart, outcome: str, weights: np.ndarray) -> list[str]:
    """Return the scenario that is most often best, under each row of `weights`."""
    scenarios = ensemble.experiment.scenarios
    values = lower_is_better(ensemble, outcome, np.array([part.runs(scenario)[outcome] for scenario in scenarios]))
    lowest = direction(np.fmin.reduce(values), values, ensemble.simulator.accuracy(outcome)) == 0
    return [scenarios[i].name for i in (weights @ (lowest / np.maximum(lowest.sum(axis=0), 1)).T).argmax(axis=1)]


def _leads(outcome: str, names: Sequence[str], leaders: Sequence[str], as_given: str) -> Iterator[dict]:
    for name in names:
        note = join(reasons.LEADER if name == as_given else "", reasons.REWEIGHTED(cases=len(leaders)))
        yield {"outcome": outcome, "parameter": name, "p_leads": leaders.count(name) / len(leaders), "note": note}
