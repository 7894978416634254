"""Where a few extreme draws own an outcome's variance, the indices of its logarithm or its rank, which settle."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.analyses.responses import Response
from tbua.analyses.sensitivity.formulas import UnstoredEnsemble
from tbua.analyses.sensitivity.settling import SETTLED, Settling
from tbua.analyses.sensitivity.sobol_stream import SobolResult, sobol_results
from tbua.model.study import BASELINE
from tbua.results import notes
from tbua.results.reasons.dependence import POOR_FIT
from tbua.results.reasons.sensitivity import FEW_EXTREMES, SEE_RESCALED
from tbua.sampling.designs import SobolDesign
from tbua.simulators.runs import Runs
from tbua.stats.indices import Indices
from tbua.stats.outputs import Outputs, centre_and_scale
from tbua.stats.sobol import HEAVY_KURTOSIS, WIDEST

_MOST_DRAWS = 20_000  # that choose the scale, and define the ranks


@dataclass(frozen=True, eq=False)
class Rescaled(Response):
    """A baseline outcome's logarithm or, with `ordered` draws of it, its rank among those."""

    ordered: np.ndarray | None = None

    @property
    def scale(self) -> str:
        return "log" if self.ordered is None else "rank"

    @property
    def label(self) -> str:
        return f"{self.scale}({self.outcome})"

    def outputs(self, runs: Runs, baseline: Runs) -> Outputs:
        values = runs[self.outcome]
        if self.ordered is None:
            logs = np.log(np.where(values > 0, values, np.nan))
            return Outputs(logs, self.accuracy, size=np.ones(len(logs)))
        # Values that differ only by noise tie.
        noise = self.accuracy * abs(values) + self.floor
        below, not_above = self.ordered.searchsorted(values - noise), self.ordered.searchsorted(values + noise, "right")
        return Outputs(np.where(np.isnan(values), np.nan, (below + not_above) / (2 * len(self.ordered))))


def rescaled_results(
    ensemble: Ensemble, design: SobolDesign, results: Mapping[Response, SobolResult]
) -> dict[Response, SobolResult]:
    """Return the results on another scale for the heavy-tailed outcomes that stayed wide, and say so in their notes."""
    if not (others := to_rescale(ensemble, results)):
        return {}
    own = UnstoredEnsemble(replace(ensemble.experiment, scenarios=()), ensemble.workers, others)
    return note_unsettled(sobol_results(own, design, others, grow=Settling(own, design)))


def to_rescale(ensemble: Ensemble, results: Mapping[Response, SobolResult]) -> list[Response]:
    """Note where a few draws own the variance, and return those of the baseline's outcomes on another scale."""
    others: list[Response] = []
    for response, result in results.items():
        if response.scenario is not BASELINE:
            _note_extremes(result, WIDEST)
        elif _has_extremes(result, SETTLED):
            others.append(rescaled(ensemble, response))
            _note_extremes(result, SETTLED, SEE_RESCALED(label=others[-1].label))
    return others


def note_unsettled(results: dict[Response, SobolResult]) -> dict[Response, SobolResult]:
    """Return the results on another scale, with a note where a few draws own the variance even there."""
    for result in results.values():
        _note_extremes(result, SETTLED)
    return results


def _unsettled(indices: Indices, widest: float) -> np.ndarray:
    return (indices.high - indices.low > widest) | indices.says(notes.HEAVY_TAIL) | indices.says(POOR_FIT)


def _has_extremes(result: SobolResult, widest: float) -> bool:
    """Return whether the tail is heavy, and the total indices' intervals are unreliable or wider than `widest`."""
    total = next(indices for indices in result.indices if indices.method == "sobol_total")
    return bool(result.kurtosis > HEAVY_KURTOSIS and _unsettled(total, widest).any())


def _note_extremes(result: SobolResult, widest: float, pointer: str = "") -> None:
    """Where a few draws own the variance, say so in place of the advice to add samples."""
    for indices in result.indices if _has_extremes(result, widest) else ():
        unsettled = _unsettled(indices, widest)
        indices.retract(notes.TOO_WIDE, notes.HEAVY_TAIL, notes.LOG_SCALE, notes.CAP_REACHED, POOR_FIT)
        indices.note(unsettled, notes.join(FEW_EXTREMES, pointer))


def rescaled(ensemble: Ensemble, response: Response) -> Rescaled:
    """Return the outcome on the log scale if that has light tails and no noise near 0; else its rank."""
    values = HypercubePart(ensemble, _MOST_DRAWS).runs(BASELINE)[response.outcome]
    values = np.sort(values[~np.isnan(values)])
    takes_log = len(values) > 1 and values[0] > response.floor and kurtosis(np.log(values)) <= HEAVY_KURTOSIS
    return Rescaled(**vars(response), ordered=None if takes_log else values)


def kurtosis(values: np.ndarray) -> float:
    if len(values) < 2:
        return np.nan
    deviations = (values - values.mean()) / centre_and_scale(values)[1]
    with np.errstate(all="ignore"):
        return float(np.mean(deviations**4) / np.mean(deviations**2) ** 2)
