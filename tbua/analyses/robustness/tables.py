"""The tables that say how far the drivers, the chance of control and the best scenario rest on the ranges."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tbua.analyses.budget import is_dear
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.responses import Response, responses_of
from tbua.analyses.robustness.leaders import Ranking, leader_rows
from tbua.analyses.robustness.priors import prior_rows
from tbua.analyses.robustness.ranges import RangeSets
from tbua.analyses.robustness.scenarios import scenario_rows
from tbua.analyses.sensitivity.heavy_tails import rescaled
from tbua.model.study import BASELINE
from tbua.results.codes import with_codes
from tbua.results.reasons import robustness as reasons
from tbua.results.reasons.sensitivity import SEE_RESCALED

_MOST_OUTCOMES, _MOST_DEAR_OUTCOMES = 24, 4


def robustness_tables(ensemble: Ensemble, tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Return the tables of robustness, given the experiment's `indices` and `comparisons`."""
    experiment = ensemble.experiment
    indices = tables["indices"][tables["indices"]["scenario"] == BASELINE.name]
    if experiment.range_factor == 1 or experiment.model.is_stochastic or not indices["method"].eq("sobol_total").any():
        return {}
    responses, rows = _responses(ensemble), {}
    # With more threads, BLAS may sum in another order.
    with threadpool_limits(1, "blas"):
        if experiment.fit:
            rows = prior_rows(ensemble, experiment.fit.prior.model, responses, indices, _compared(ensemble, tables))
        elif not ensemble.inputs.are_independent:
            rows["robustness"] = [{"outcome": x.outcome, "note": reasons.TIED_RANGES} for x in responses]
        else:
            sets = RangeSets(ensemble)
            if rankings := list(_rankings(ensemble, responses, indices)):
                rows["robustness"] = list(leader_rows(ensemble, sets, rankings))
            if sets.may_run:
                rows["robustness_scenarios"] = list(scenario_rows(ensemble, sets, _compared(ensemble, tables)))
    factor = experiment.range_factor
    return {name: pd.DataFrame(with_codes(own)).assign(range_factor=factor) for name, own in rows.items() if own}


def _responses(ensemble: Ensemble) -> list[Response]:
    """Return the baseline's outcomes, up to a limit: R0 and the main ones first, and then the peaks."""
    model = ensemble.experiment.model

    def priority(response: Response) -> tuple[bool, bool]:
        if (outcome := model.outcomes.get(response.outcome)) is None:
            is_of_strain = response.outcome not in model.whole_numbers
            return is_of_strain, is_of_strain
        return not outcome.main, not outcome.main and outcome.kind != "peak"

    responses = [x for x in responses_of(ensemble) if x.scenario is BASELINE and not x.undefined]
    is_solved_anew = is_dear(ensemble.experiment) and not ensemble.experiment.fit
    return sorted(responses, key=priority)[: _MOST_DEAR_OUTCOMES if is_solved_anew else _MOST_OUTCOMES]


def _rankings(ensemble: Ensemble, responses: Iterable[Response], indices: pd.DataFrame) -> Iterator[Ranking]:
    """Yield the ranking of each outcome that has one, on the scale on which it is settled."""
    for response in responses:
        if any(map(SEE_RESCALED.is_in, indices.loc[indices["outcome"] == response.label, "codes"])):
            response = rescaled(ensemble, response)
        own = indices[indices["outcome"] == response.label]
        first, total = (own[own["method"] == method] for method in ("sobol_first", "sobol_total"))
        if total["rank"].notna().any():
            yield Ranking(response, *(np.where(x["rank"].notna(), x["estimate"], 0.0) for x in (first, total)))


def _compared(ensemble: Ensemble, tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """Return the outcomes on which several scenarios compete."""
    if len(ensemble.experiment.scenarios) < 2 or "p_best" not in tables["comparisons"]:
        return []
    return list(tables["comparisons"].dropna(subset="p_best")["outcome"].unique())
