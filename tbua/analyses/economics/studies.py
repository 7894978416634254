"""What each planned study is worth at each of its sizes."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tbua.analyses.economics.options import Options
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.analyses.quantities import values_of, with_changes
from tbua.model.decisions import Economics, PlannedStudy
from tbua.model.study import BASELINE, Scenario
from tbua.results import notes
from tbua.results.chance import CHANCE
from tbua.results.codes import with_codes
from tbua.results.reasons import economics as reasons
from tbua.simulators.runs import Runs
from tbua.stats.economics.foresight import FEWEST_DRAWS
from tbua.stats.economics.sample_information import SampleInformation
from tbua.stats.failures import too_many_failed

_RANGES = {"binomial": (0.0, 1.0), "poisson": (0.0, np.inf), "normal": (-np.inf, np.inf)}


def study_table(ensemble: Ensemble, economics: Economics, part: HypercubePart, options: Options) -> pd.DataFrame:
    """Return the table `sample_information`."""
    rows = []
    for study in economics.studies:
        # More threads could reorder a sum, and change the last digits.
        with threadpool_limits(1):
            found = list(_rows(study, _measured(ensemble, study, part), economics, part, options))
        for size, row in zip(study.sizes, found, strict=True):
            cost = study.cost + size * study.unit_cost
            rows.append({"study": study.name, "size": size, "cost": cost, "net_value": row["evsi"] - cost, **row})
    return pd.DataFrame(with_codes(rows))


def _measured(ensemble: Ensemble, study: PlannedStudy, part: HypercubePart) -> np.ndarray:
    """Return the true value of what the study measures, in each draw. A study cannot measure future chance."""
    experiment = ensemble.experiment
    scenario = next((x for x in experiment.scenarios if x.name == study.scenario), BASELINE)
    run: Callable[[Scenario], Runs] = part.runs
    if experiment.model.is_stochastic:
        run = partial(ensemble.simulator.run, part.draws | {CHANCE: np.zeros(part.n)})
    runs = with_changes(run(scenario), run(BASELINE), study.quantity.outcomes, ensemble.simulator)
    return values_of(study.quantity, runs, {**experiment.model.nominal, **part.draws})


def _rows(
    study: PlannedStudy, quantity: np.ndarray, economics: Economics, part: HypercubePart, options: Options
) -> Iterator[dict[str, Any]]:
    failed = np.isnan(quantity) | ~options.kept
    quantity, kept = quantity[~failed], ~failed[options.kept]
    if why := _obstacle(study, quantity, failed, part):
        yield from [{"evsi": np.nan, "n": 0, "note": why}] * len(study.sizes)
        return
    benefits, resampling = options.net_benefits(economics.willingness_to_pay)[:, kept], options.resampling[kept]
    whole, chosen = options.evpi(economics.willingness_to_pay, kept), int(benefits.mean(axis=1).argmax())
    shared: dict[str, Any] = {"n": len(quantity), "note": notes.join(part.failure_note(failed), part.note)}
    if not whole.value or not np.ptp(quantity):
        settled = reasons.NOT_DECISIVE if options.has_chance else reasons.NO_DOUBT
        note = notes.join(reasons.KNOWN_ALREADY if whole.value else settled, shared["note"])
        nothing = dict.fromkeys(["evsi", "ci_low", "p_switch"], 0.0)
        nothing["ci_high"] = whole.high if options.has_chance and np.ptp(quantity) else 0.0
        yield from [{**shared, **nothing, "note": note}] * len(study.sizes)
        return
    information = SampleInformation(np.delete(benefits, chosen, axis=0) - benefits[chosen], quantity, resampling)
    for size in study.sizes:
        found, p_switch = information.of(partial(_result_given, study, size))
        # A study cannot be worth more than knowing everything.
        value, low, high = min(found.value, whole.value), min(found.low, whole.value), min(found.high, whole.high)
        yield {**shared, "evsi": value, "ci_low": low, "ci_high": high, "p_switch": p_switch}


def _obstacle(study: PlannedStudy, quantity: np.ndarray, failed: np.ndarray, part: HypercubePart) -> str:
    if too_many_failed(int(failed.sum()), part.n):
        return part.failure_note(failed)
    least, most = _RANGES[study.error]
    if quantity.min() < least or quantity.max() > most:
        reason = reasons.NO_SHARE if study.error == "binomial" else reasons.NO_RATE
        return reason(low=quantity.min(), high=quantity.max())
    if part.draws and len(quantity) < FEWEST_DRAWS:
        return notes.TOO_FEW_ROWS(needed=f"EVSI needs {FEWEST_DRAWS} draws")
    return ""


def _result_given(study: PlannedStudy, size: float, quantity: np.ndarray) -> Any:
    """Return the distribution of the study's count or mean, at each true value."""
    from scipy import stats

    effective = size / study.design_effect
    if study.error == "binomial":
        return stats.binom(max(round(effective), 1), quantity)
    if study.error == "poisson":
        return stats.poisson(effective * quantity)
    return stats.norm(quantity, study.sd / np.sqrt(effective))
