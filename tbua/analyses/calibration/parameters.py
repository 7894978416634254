"""Each parameter before and after the data."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tbua.calibration import learning
from tbua.calibration.convergence import FEWEST_EFFECTIVE, R_HAT_LIMIT, r_hat_and_ess
from tbua.calibration.smc.sampler import POPULATIONS
from tbua.model.study import Fit
from tbua.results.codes import Note, join, with_codes
from tbua.results.reasons import calibration as reasons
from tbua.sampling.inputs import Draws

LEVELS = (0.025, 0.5, 0.975)
_BINS = 30


def posterior_table(fit: Fit, prior: Draws, posterior: Draws) -> pd.DataFrame:
    """Return a row for each uncertain parameter. `posterior` has those that were not fitted too."""
    found, partners = fit.posterior, learning.combinations(prior, fit.posterior.draws)
    rows = []
    for name, values in posterior.items():
        row: dict[str, Any] = {"parameter": name, "mean": values.mean(), "sd": values.std(ddof=1)}
        row |= zip(("q025", "median", "q975"), np.quantile(values, LEVELS), strict=True)
        row |= zip(("prior_q025", "prior_median", "prior_q975"), np.quantile(prior[name], LEVELS), strict=True)
        if name in found.draws:
            row |= {"ess": found.ess[name], "r_hat": found.r_hat[name], "best": found.best[name]}
            learnt = _learnt(fit, name, prior[name], partners)
            row["note"] = join(convergence_note(found.r_hat[name], found.ess[name], len(values)), learnt)
        else:
            row["r_hat"], row["ess"] = r_hat_and_ess(values[len(values) % POPULATIONS :].reshape(POPULATIONS, -1))
            row["note"] = reasons.NOT_FITTED
        rows.append(row)
    return pd.DataFrame(with_codes(rows))


def convergence_note(r_hat: float, ess: float, draws: int) -> Note:
    if not r_hat < R_HAT_LIMIT:
        return reasons.DISAGREE(r_hat=r_hat)
    return reasons.FEW_EFFECTIVE(ess=ess) if ess < min(FEWEST_EFFECTIVE, draws / 2) else Note()


def _learnt(fit: Fit, name: str, prior: np.ndarray, partners: Mapping[str, list[str]]) -> Note:
    values, distribution = fit.posterior.draws[name], fit.prior.model.varying[name]
    tied = reasons.IN_COMBINATION(partners=", ".join(partners[name])) if name in partners else Note()
    if learning.is_unchanged(prior, values):
        return tied or reasons.UNCHANGED
    side = learning.piled_against(distribution, prior, values)
    if side == "low":
        return join(reasons.AT_LOWER_BOUND(bound=distribution.low), tied)
    if side == "high":
        return join(reasons.AT_UPPER_BOUND(bound=distribution.high), tied)
    return join(reasons.IN_PRIOR_TAIL if learning.prior_tail(prior, values) else "", tied)


def density_table(prior: Draws, posterior: Draws) -> pd.DataFrame:
    return pd.concat([table for name in posterior for table in _histograms(name, prior[name], posterior[name])])


def _histograms(name: str, prior: np.ndarray, posterior: np.ndarray) -> Iterator[pd.DataFrame]:
    """Yield a histogram of the prior and one of the posterior, which can be narrower than one bin of the prior."""
    low, middle, high = np.quantile(prior, LEVELS)
    is_log = min(prior.min(), posterior.min()) > 0 and high > 8 * low and high - middle > 3 * (middle - low)
    for distribution, values in (("prior", prior), ("posterior", posterior)):
        scaled = np.log10(values) if is_log else values
        counts, edges = np.histogram(scaled, _BINS, tuple(np.quantile(scaled, [0.001, 0.999])))
        density, edges = counts / len(values) / np.diff(edges), 10**edges if is_log else edges
        columns = {"scale": "log" if is_log else "linear", "low": edges[:-1], "high": edges[1:], "density": density}
        yield pd.DataFrame({"parameter": name, "distribution": distribution, **columns})
