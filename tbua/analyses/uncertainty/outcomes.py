"""Each outcome's distribution over the Latin hypercube, and the draws themselves."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tbua.analyses.ensemble import Ensemble, designs
from tbua.analyses.responses import Response
from tbua.model.study import BASELINE
from tbua.results import notes
from tbua.results.codes import with_codes
from tbua.simulators.runs import REASONS, Flag, Runs, is_failure
from tbua.stats.failures import failure_region, too_many_failed
from tbua.stats.outputs import standard_deviation

# From this share of peaks at one end, the outcome is largely something else than a peak.
_MANY_AT_AN_END = 0.1
_ENDS = {
    "share_at_start": (Flag.PEAK_AT_START, notes.PEAK_AT_START),
    "share_at_end": (Flag.PEAK_AT_END, notes.PEAK_AT_END),
}


def draws_table(ensemble: Ensemble) -> pd.DataFrame:
    design = designs(ensemble.experiment)["lhs"]
    runs = ensemble.runs(design, BASELINE, 0, design.size)
    outcomes = dict(zip(runs.names, runs.values, strict=True))
    table = pd.DataFrame({**ensemble.draws(design, 0, design.size), **outcomes, "status": runs.status()})
    return table.iloc[ensemble.inputs.given_order(design)].reset_index(drop=True)


def outcomes_table(ensemble: Ensemble, responses: Sequence[Response]) -> pd.DataFrame:
    experiment = ensemble.experiment
    design = designs(experiment)["lhs"]
    draws = ensemble.draws(design, 0, design.size)
    peaks = {name for name, outcome in experiment.model.outcomes.items() if outcome.kind in ("peak", "peak_time")}
    rows = []
    for scenario in (BASELINE, *experiment.scenarios):
        runs = ensemble.runs(design, scenario, 0, design.size)
        nominal = ensemble.simulator.run({}, scenario)
        rows += [
            _summary(response, draws, runs, float(nominal[response.outcome][0]), response.outcome in peaks)
            for response in responses
            if response.scenario is scenario and not response.is_change
        ]
    return pd.DataFrame(with_codes(rows))


def _summary(response: Response, draws: Mapping[str, np.ndarray], runs: Runs, nominal: float, is_peak: bool) -> dict:
    outputs, flags = response.outputs(runs, runs), runs.flags[runs.names.index(response.outcome)]
    values = outputs.values[~outputs.failed]
    n = len(values)
    row = {"scenario": response.scenario.name, "outcome": response.outcome, "nominal": nominal, "n": n}
    row["failed"] = np.count_nonzero(is_failure(flags))
    remarks = [_failure_note(draws, flags), notes.NO_NOMINAL if np.isnan(nominal) else ""]
    if n:
        row |= dict(zip(("q025", "median", "q975"), np.quantile(values, [0.025, 0.5, 0.975]), strict=True))
        row |= {"mean": values.mean(), "sd": standard_deviation(values) if draws else 0.0}
    if not draws:
        remarks.append(notes.NOTHING_VARIES)
    elif n == 1:
        remarks.append(notes.TOO_FEW_ROWS(needed="one run has no spread"))
    elif n and outputs.is_constant():
        remarks.append(notes.CONSTANT_OUTCOME)
    for column, (flag, reason) in _ENDS.items() if is_peak and n else ():
        row[column] = share = np.count_nonzero(flags == flag) / n
        if share >= _MANY_AT_AN_END:
            remarks.append(reason(share=share))
    return row | {"note": response.undefined or notes.join(*remarks)}


def _failure_note(draws: Mapping[str, np.ndarray], flags: np.ndarray) -> str:
    failed = is_failure(flags)
    count = int(failed.sum())
    if not count:
        return ""
    reasons = ", or ".join(why for flag, why in REASONS.items() if (flags == flag).any())
    left_out = notes.FAILED_RUNS(failed=count, rows=len(flags), causes=reasons)
    if not too_many_failed(count, len(flags)):
        return left_out
    warning = notes.UNREPRESENTATIVE(region=failure_region(draws, failed))
    return notes.join(left_out, warning)
