"""The frontier, each option's net benefit, and how likely each is to be the best at each willingness to pay."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tbua.analyses.comparisons.paired import MOST_DRAWS
from tbua.analyses.economics.horizons import horizon_table
from tbua.analyses.economics.information import information_table
from tbua.analyses.economics.options import Options, options_of
from tbua.analyses.economics.studies import study_table
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.model.decisions import Economics
from tbua.model.study import BASELINE
from tbua.results import notes
from tbua.results.codes import with_codes
from tbua.results.reasons import economics as reasons
from tbua.stats.economics.frontier import Standing, frontier
from tbua.stats.economics.information import mean_with_interval
from tbua.stats.paired import share_lowest

_STEPS = 80
_ROUNDING = 1e-13
_FURTHEST = 20  # times the study's willingness to pay: an ICER beyond it would squeeze the curves into a corner


def economics_tables(ensemble: Ensemble) -> dict[str, pd.DataFrame]:
    experiment = ensemble.experiment
    if (economics := experiment.economics) is None or not experiment.scenarios:
        return {}
    part = HypercubePart(ensemble, MOST_DRAWS)
    options = options_of(ensemble, economics, part)
    tables = decision_tables(options, economics, [each.name for each in (BASELINE, *experiment.scenarios)])
    if options.names:
        tables["information"] = information_table(ensemble, economics, part, options)
        tables["sample_information"] = study_table(ensemble, economics, part, options)
        tables["horizons"] = horizon_table(ensemble, economics, options)
    return tables


def decision_tables(options: Options, economics: Economics, scenarios: list[str]) -> dict[str, pd.DataFrame]:
    """Return `cost_effectiveness`, with a row for each of the `scenarios`, and `acceptability`."""
    tables = {}
    rows: dict[str, dict[str, Any]] = {name: {"n": 0, "note": why} for name, why in options.left_out.items()}
    if options.names:
        standings = frontier(options.mean(options.extra_costs).tolist(), options.mean(options.health_gained).tolist())
        rows |= dict(zip(options.names, _option_rows(options, standings, economics), strict=True))
        tables["acceptability"] = _acceptability(options, _grid(economics.willingness_to_pay, standings))
    settings = {
        "willingness_to_pay": economics.willingness_to_pay,
        "cost_outcome": economics.cost,
        "health_outcome": economics.health,
    }
    ordered = ({"scenario": name, **rows[name], **settings} for name in scenarios)
    return {"cost_effectiveness": pd.DataFrame(with_codes(ordered)), **tables}


def _option_rows(options: Options, standings: list[Standing], economics: Economics) -> Iterator[dict[str, Any]]:
    benefits = options.net_benefits(economics.willingness_to_pay)
    p_best, chosen = share_lowest(-benefits, _ROUNDING, options.weights), options.chosen(benefits)
    paired = {"extra_cost": options.extra_costs, "health_gained": options.health_gained, "net_benefit": benefits}
    means = {name: options.mean(x) for name, x in {"cost": options.costs, "health": options.health, **paired}.items()}
    for index, standing in enumerate(standings):
        row: dict[str, Any] = {name: values[index] for name, values in means.items()}
        for name, values in paired.items():
            row[f"{name}_q025"], row[f"{name}_q975"] = options.central_range(values[index])
        mean = mean_with_interval(benefits[index], options.resampling, options.weights)
        verdict, reason = _verdict(standing, options.names)
        yield {
            **row,
            "icer": np.nan if standing.icer is None else standing.icer,
            "icer_against": "" if standing.against is None else options.names[standing.against],
            "verdict": verdict,
            "ci_low": mean.low,
            "ci_high": mean.high,
            "p_best": p_best[index],
            "chosen": index == chosen,
            "n": benefits.shape[1],
            "note": notes.join(reason, _twin(options, index), options.note),
        }


def _verdict(standing: Standing, names: list[str]) -> tuple[str, str]:
    if standing.dominated_by is not None:
        return reasons.DOMINATED, reasons.DOMINATED_BY(other=names[standing.dominated_by])
    if standing.between:
        others = " and ".join(names[index] for index in standing.between)
        return reasons.EXTENDED_DOMINANCE, reasons.MIX_IS_BETTER(others=others)
    return reasons.FRONTIER, reasons.CHEAPEST if standing.icer is None else ""


def _twin(options: Options, index: int) -> str:
    same = (options.costs == options.costs[index]).all(axis=1) & (options.health == options.health[index]).all(axis=1)
    others = [name for other, name in enumerate(options.names) if same[other] and other != index]
    return reasons.SAME_AS(other=", ".join(others)) if others else ""


def _grid(own: float, standings: list[Standing]) -> list[float]:
    """Return round values of the willingness to pay from 0 to beyond the ICERs, with the study's own among them."""
    icers = [x.icer for x in standings if x.icer is not None and (not own or x.icer <= _FURTHEST * own)]
    top = max(2 * own, 1.5 * max(icers, default=0.0)) or 1.0
    power = 10.0 ** np.floor(np.log10(top / _STEPS))
    step = min((factor * power for factor in (1, 2, 2.5, 5, 10)), key=lambda size: abs(np.log(size * _STEPS / top)))
    return sorted({own, *(float(f"{index * step:.12g}") for index in range(int(np.ceil(top / step)) + 1))})


def _acceptability(options: Options, grid: list[float]) -> pd.DataFrame:
    rows, gained, extra = [], options.health_gained, options.extra_costs
    for willingness in grid:
        benefits = willingness * gained - extra
        value, chosen = options.evpi(willingness), options.chosen(benefits)
        p_best = share_lowest(-benefits, _ROUNDING, options.weights)
        shared: dict[str, Any] = {"willingness_to_pay": willingness, "evpi": value.value, "evpi_low": value.low}
        shared |= _lead(options, benefits, chosen)
        rows += [
            {**shared, "evpi_high": value.high, "scenario": name, "p_best": share, "chosen": index == chosen}
            for index, (name, share) in enumerate(zip(options.names, p_best, strict=True))
        ]
    return pd.DataFrame(rows)


def _lead(options: Options, benefits: np.ndarray, chosen: int) -> dict[str, Any]:
    """Return the runner-up, and the chosen option's mean lead over it, with an interval from the paired draws."""
    is_rival = (benefits != benefits[chosen]).any(axis=1)
    if not is_rival.any():
        return {}
    rival = int(np.where(is_rival, options.mean(benefits), -np.inf).argmax())
    lead = mean_with_interval(benefits[chosen] - benefits[rival], options.resampling, options.weights)
    return {"runner_up": options.names[rival], "lead": lead.value, "lead_low": lead.low, "lead_high": lead.high}
