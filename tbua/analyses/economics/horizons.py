"""The options' net benefits where costs and health are counted for a shorter or a longer time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tbua.analyses.economics.options import Options
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.analyses.quantities import with_changes
from tbua.model.decisions import Economics, change_of
from tbua.model.horizon import Horizon
from tbua.model.study import BASELINE, first_change
from tbua.results import notes
from tbua.results.codes import with_codes
from tbua.results.reasons import economics as reasons
from tbua.stats.economics.information import mean_with_interval
from tbua.stats.failures import too_many_failed

_LENGTHS = (0.5, 1.5, 2.5)  # times that of the period in which the scenarios' effects are counted
_MOST_DRAWS = 400


def horizon_table(ensemble: Ensemble, economics: Economics, options: Options) -> pd.DataFrame:
    """Return the table `horizons`; it is empty where cost and health are not counted over a period."""
    experiment = ensemble.experiment
    horizon = Horizon.of(experiment.model, experiment.duration, (economics.cost, economics.health))
    if horizon is None:
        return pd.DataFrame()
    first = max(horizon.start, first_change(experiment.model, experiment.scenarios))
    ends = economics.horizons
    if ends is None:
        # A study that limits its runs gets none that it did not ask for.
        lengths = () if experiment.sampling.runs or first >= horizon.end else _LENGTHS
        ends = tuple(_round(first + factor * (horizon.end - first), horizon.end - first) for factor in lengths)
    if not set(ends) - {horizon.end}:
        return pd.DataFrame()
    part, rows = HypercubePart(ensemble, _MOST_DRAWS), []
    for end in sorted({horizon.end, *ends}):
        rows += [{"horizon": end, **row} for row in _rows(ensemble, economics, options, part, horizon, end)]
    return pd.DataFrame(with_codes(rows))


def _round(time: float, period: float) -> float:
    return float(round(time, max(0, -int(np.floor(np.log10(period / 4))))))


def _rows(
    ensemble: Ensemble, economics: Economics, options: Options, part: HypercubePart, horizon: Horizon, end: float
) -> Iterator[dict[str, Any]]:
    experiment, outcomes = ensemble.experiment, (economics.cost, economics.health)
    scenarios = [x for x in (BASELINE, *experiment.scenarios) if x.name in options.names]
    if end == horizon.end:
        simulator, runs = ensemble.simulator, list(map(part.runs, scenarios))
    else:
        timeline = replace(experiment.timeline, duration=max(experiment.duration, end - experiment.model.start))
        simulator = ensemble.simulator_of(horizon.moved(experiment.model, end), timeline)
        runs = [simulator.run(part.draws, scenario, outcomes=outcomes) for scenario in scenarios]
    runs = [with_changes(each, runs[0], outcomes, simulator) for each in runs]
    extra, change = (np.array([each[change_of(name)] for each in runs]) for name in outcomes)
    failed = np.isnan(extra + change).any(axis=0)
    if too_many_failed(int(failed.sum()), part.n):
        yield {"n": 0, "note": part.failure_note(failed)}
        return
    extra, gained, resampling = extra[:, ~failed], options.sign * change[:, ~failed] + 0.0, part.resampling[~failed]
    benefits = economics.willingness_to_pay * gained - extra
    choice = options.chosen(options.net_benefits(economics.willingness_to_pay))
    means = benefits.mean(axis=1)
    best = choice if means[choice] == means.max() else int(means.argmax())
    for index, scenario in enumerate(scenarios):
        mean, lead = (mean_with_interval(x, resampling) for x in (benefits[index], benefits[index] - benefits[choice]))
        yield {
            "scenario": scenario.name,
            "extra_cost": extra[index].mean(),
            "health_gained": gained[index].mean(),
            "net_benefit": mean.value,
            "ci_low": mean.low,
            "ci_high": mean.high,
            "lead": lead.value,
            "lead_low": lead.low,
            "lead_high": lead.high,
            "chosen": index == best,
            "n": benefits.shape[1],
            "note": notes.join(reasons.OWN_HORIZON if end == horizon.end else "", part.failure_note(failed)),
        }
