"""The outcomes, their drivers and the choice in the draws where one parameter lies in a part of its range.

Those draws are a sample of the narrowed distribution, whatever ties the parameters, so nothing more is run.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tbua.analyses.comparisons.paired import MOST_DRAWS
from tbua.analyses.economics.options import Options, options_of
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.analyses.responses import Response, responses_of
from tbua.analyses.sensitivity.heavy_tails import Rescaled, rescaled
from tbua.model.study import BASELINE
from tbua.results.chance import CHANCE
from tbua.results.ranks import shared_ranks
from tbua.results.reasons.sensitivity import SEE_RESCALED
from tbua.stats.economics.information import mean_with_interval
from tbua.stats.failures import too_many_failed
from tbua.stats.outputs import ROUNDING
from tbua.stats.paired import share_lowest
from tbua.stats.regression.main_effects import MainEffects

_PARTS = ((0.0, 1.0), (0.0, 0.25), (0.0, 0.5), (0.25, 0.75), (0.5, 1.0), (0.75, 1.0))  # between these quantiles
_MOST_OUTCOMES, _MOST_NARROWED, _MOST_WORTH_KNOWING = 3, 8, 3
_MOST_CANDIDATES, _MOST_DRIVERS = 24, 5
_MOST_ROWS, _MOST_REGRESSED_ROWS = 20_000, 4_000
_FEWEST_EFFECTIVE = 50
_KINDS = ("cumulative", "peak", "final")


@dataclass(frozen=True)
class Window:
    """The part of a parameter's range between two of its quantiles."""

    parameter: str
    from_quantile: float
    to_quantile: float
    low: float
    high: float

    def holds(self, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        values = draws[self.parameter]
        return (values >= self.low) & (values <= self.high)


def narrowing_tables(ensemble: Ensemble, tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Return `narrowed` and `narrowed_drivers`, given the experiment's `indices` and any `information`."""
    part = HypercubePart(ensemble, _MOST_ROWS)
    names = [name for name, values in part.draws.items() if name != CHANCE and np.ptp(values)]
    responses = _responses(ensemble, part) if names and part.effective >= 2 * _FEWEST_EFFECTIVE else []
    if not responses:
        return {}
    # With more threads, BLAS may sum in another order.
    with threadpool_limits(1, "blas"):
        drivers = _Drivers(part, names, [_on_its_scale(ensemble, x, tables["indices"]) for x in responses])
        leading = list(dict.fromkeys([*_worth_knowing(tables, names), *drivers.names]))[:_MOST_NARROWED]
        windows = [window for name in leading for window in _windows(part, name)]
        rows = [{**vars(window), **row} for window in windows for row in drivers.rows(window)]
    return {"narrowed": _outcomes(ensemble, part, responses, windows), "narrowed_drivers": pd.DataFrame(rows)}


def _responses(ensemble: Ensemble, part: HypercubePart) -> list[Response]:
    """Return the baseline's leading outcomes, of those that vary and seldom fail."""
    experiment, runs = ensemble.experiment, part.runs(BASELINE)
    model, health = experiment.model, experiment.economics and experiment.economics.health

    def priority(response: Response) -> tuple[bool, ...]:
        name, declared = response.outcome, model.outcomes.get(response.outcome)
        kinds = (bool(declared and declared.kind == kind) for kind in _KINDS)
        return bool(declared and declared.main), name == health, name == model.control_number, *kinds

    def is_usable(response: Response) -> bool:
        outputs = response.outputs(runs, runs)
        return not (response.undefined or too_many_failed(int(outputs.failed.sum()), part.n) or outputs.is_constant())

    usable = (x for x in responses_of(ensemble) if x.scenario is BASELINE and is_usable(x))
    return sorted(usable, key=priority, reverse=True)[:_MOST_OUTCOMES]


def _on_its_scale(ensemble: Ensemble, response: Response, indices: pd.DataFrame) -> Response:
    codes = indices.loc[(indices["outcome"] == response.label) & (indices["scenario"] == BASELINE.name), "codes"]
    return rescaled(ensemble, response) if any(map(SEE_RESCALED.is_in, codes)) else response


def _worth_knowing(tables: Mapping[str, pd.DataFrame], names: Sequence[str]) -> list[str]:
    """Return the parameters most likely to change the choice."""
    if "evppi" not in (table := tables.get("information", pd.DataFrame())):
        return []
    valued = table[table["parameter"].isin(names) & (table["evppi"] > 0)]
    return valued.nlargest(_MOST_WORTH_KNOWING, "evppi")["parameter"].tolist()


def _windows(part: HypercubePart, name: str) -> Iterator[Window]:
    """Yield the parts of a parameter's range that hold enough draws, each once."""
    ends = np.quantile(part.draws[name], _PARTS, method="inverted_cdf").tolist()
    for place, (quantiles, values) in enumerate(zip(_PARTS, ends, strict=True)):
        window = Window(name, *quantiles, *values)
        if values not in ends[:place] and window.holds(part.draws).mean() * part.effective >= _FEWEST_EFFECTIVE:
            yield window


class _Drivers:
    """The first-order indices of some outcomes in any window. `names` are the candidates, the largest first."""

    def __init__(self, part: HypercubePart, names: Sequence[str], responses: Sequence[Response]) -> None:
        runs = part.runs(BASELINE)
        outputs = np.array([response.outputs(runs, runs).values for response in responses])
        rows = np.flatnonzero(np.isfinite(outputs).all(axis=0))[:_MOST_REGRESSED_ROWS]
        self._responses, self._outputs, self._worth = responses, outputs[:, rows], part.effective / part.n
        self._draws = {name: part.draws[name][rows] for name in names}
        sizes = {name: np.nan_to_num(self._shares(self._effects([name]), np.arange(len(rows)))[0]) for name in names}
        self.names = sorted(names, key=lambda name: -sizes[name].max())[:_MOST_CANDIDATES]
        self._candidates = self._effects(self.names)

    def _effects(self, names: Sequence[str]) -> MainEffects:
        return MainEffects(np.array([self._draws[name] for name in names]))

    def _shares(self, effects: MainEffects, rows: np.ndarray) -> np.ndarray:
        return effects.shares(self._outputs, rows, self._worth * len(rows))

    def rows(self, window: Window) -> Iterator[dict[str, Any]]:
        """Yield each outcome's largest indices. One that cannot be told from 0 has no rank."""
        rows = np.flatnonzero(window.holds(self._draws))
        if self._worth * len(rows) < _FEWEST_EFFECTIVE / 2:
            return
        for response, (estimate, low, high) in zip(
            self._responses, self._shares(self._candidates, rows).transpose(2, 0, 1), strict=True
        ):
            ranks, is_clear = np.full(len(low), np.nan), low > 0
            ranks[is_clear] = shared_ranks(low[is_clear], high[is_clear])
            scale = response.scale if isinstance(response, Rescaled) else ""
            for i in np.argsort(-estimate, kind="stable")[: 0 if np.isnan(estimate).any() else _MOST_DRIVERS]:
                index = {"estimate": estimate[i], "ci_low": low[i], "ci_high": high[i], "rank": ranks[i]}
                yield {"outcome": response.outcome, "driver": self.names[i], **index, "scale": scale, "n": len(rows)}


def _outcomes(
    ensemble: Ensemble, part: HypercubePart, responses: Sequence[Response], windows: Sequence[Window]
) -> pd.DataFrame:
    experiment, runs, rows = ensemble.experiment, part.runs(BASELINE), []
    costed, economics = HypercubePart(ensemble, MOST_DRAWS), experiment.economics
    options = options_of(ensemble, economics, costed) if economics else None
    for window in windows:
        choice = {}
        if economics and options and options.names:
            choice = _choice(options, economics.willingness_to_pay, window.holds(costed.draws))
        inside = window.holds(part.draws)
        for name in (response.outcome for response in responses):
            values = runs[name][inside & ~np.isnan(runs[name])]
            summary = dict(zip(("q025", "median", "q975"), np.quantile(values, [0.025, 0.5, 0.975]), strict=True))
            if name == experiment.model.control_number:
                summary["p_control"] = np.mean(values < 1)
            rows.append({**vars(window), "outcome": name, **summary, "n": len(values), **choice})
    return pd.DataFrame(rows)


def _choice(options: Options, willingness_to_pay: float, inside: np.ndarray) -> dict[str, Any]:
    """Return the option to choose in the marked draws, and the runner-up if sampling error could put it first."""
    inside = inside[options.kept]
    options = replace(options, costs=options.costs[:, inside], health=options.health[:, inside])
    benefits = options.net_benefits(willingness_to_pay)
    chosen = options.chosen(benefits)
    leads = [mean_with_interval(benefits[chosen] - other, options.resampling[inside]) for other in benefits]
    close = [i for i in np.argsort([lead.value for lead in leads], kind="stable") if leads[i].low < 0]
    p_best = share_lowest(-benefits, ROUNDING)[chosen]
    return {"choice": options.names[chosen], "p_best": p_best, "rival": options.names[close[0]] if close else ""}
