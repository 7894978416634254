"""Each entry's weight in a comparison."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from tbua.model.rivals import Rivals
from tbua.results.codes import join
from tbua.results.model_results import ModelResults
from tbua.results.reasons import calibration
from tbua.results.reasons import study as reasons
from tbua.stats.model_averaging import evidence_weights

_DOUBTS = (
    calibration.DISAGREE,
    calibration.EVIDENCE_DIFFERS,
    calibration.MODES_UNWEIGHED,
    calibration.SEARCH_INCOMPLETE,
    calibration.FAILED_NEAR_FIT,
)


def weight_rows(rivals: Rivals, results: Mapping[str, ModelResults]) -> dict[str, dict[str, Any]]:
    """Return each entry's row of `model_weights`. One that is not in `results` has no weight."""
    basis = rivals.weights if isinstance(rivals.weights, str) else "stated"
    priors = (1.0,) * len(rivals.models) if isinstance(rivals.weights, str) else rivals.weights
    present = {name: prior for name, prior in zip(rivals.models, priors, strict=True) if name in results}
    absent, total = [name for name in rivals.models if name not in results], sum(present.values())
    found: dict[str, dict[str, Any]]
    if len(present) < 2 or not total:
        found = {name: {"note": reasons.NOTHING_TO_POOL} for name in present}
    elif basis == "evidence":
        found = _by_evidence(pd.concat([results[name].tables["fit_summary"] for name in present]), list(present))
    else:
        found = {name: {"weight": prior / total, "note": ""} for name, prior in present.items()}
    for row in found.values() if absent else ():
        row["note"] = join(row["note"], reasons.RESCALED(names=", ".join(absent)) if "weight" in row else "")
    common = {"comparison": rivals.name, "basis": basis, "weight": np.nan}
    return {name: {"model": name, **common, **found.get(name, {"note": reasons.NO_RESULTS})} for name in rivals.models}


def _by_evidence(fits: pd.DataFrame, names: list[str]) -> dict[str, dict[str, Any]]:
    margins = fits["log_evidence_se"].to_numpy() * stdtrit(fits["populations"].to_numpy() - 1, 0.975)
    weights = evidence_weights(fits["log_evidence"].to_numpy(), margins)
    rows = {}
    for name, fit, (weight, low, high) in zip(names, fits.to_dict("records"), weights.T, strict=True):
        doubt = next((reason for reason in _DOUBTS if reason.is_in(fit["codes"])), None)
        rows[name] = {"weight": weight, "ci_low": low, "ci_high": high}
        rows[name] |= {column: fit[column] for column in ("log_evidence", "log_evidence_se")}
        rows[name]["note"] = reasons.DOUBTFUL_EVIDENCE(why=str(doubt)) if doubt else ""
    return rows
