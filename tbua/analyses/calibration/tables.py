"""Every table that describes a fit."""

import numpy as np
import pandas as pd

from tbua.analyses.calibration.fitting import calibration_of
from tbua.analyses.calibration.parameters import convergence_note, density_table, posterior_table
from tbua.analyses.calibration.rankings import ranking_tables
from tbua.analyses.calibration.targets import target_tables
from tbua.analyses.ensemble import Ensemble, designs
from tbua.calibration.predictions import Predictor
from tbua.calibration.smc.evidence import pooled
from tbua.model.calibration import Posterior
from tbua.results.codes import join, with_codes
from tbua.results.reasons import calibration as reasons
from tbua.sampling.designs import LatinHypercube

_FEWEST_PRIOR_DRAWS, _MOST_PRIOR_DRAWS = 4_000, 20_000
_EVIDENCE_SPREAD = 2.0  # between the populations' logs: a factor of 7
_MANY_FAILED = 0.05


def calibration_tables(ensemble: Ensemble, indices: pd.DataFrame) -> dict[str, pd.DataFrame]:
    experiment = ensemble.experiment
    if (fit := experiment.fit) is None:
        return {}
    seed, before, design = experiment.sampling.seed, Ensemble(fit.prior, ensemble.workers), designs(experiment)["lhs"]
    count = min(max(design.size, _FEWEST_PRIOR_DRAWS), _MOST_PRIOR_DRAWS)
    prior = before.draws(LatinHypercube(seed, before.inputs.dimensions, count), 0, count)
    posterior = {**ensemble.draws(design, 0, design.size), **fit.posterior.draws}
    predictor = Predictor(experiment.model, ensemble.simulator, calibration_of(fit.prior).targets)
    return {
        "posterior": posterior_table(fit, prior, posterior),
        "fit_summary": _summary(fit.posterior),
        "fit_densities": density_table(prior, fit.posterior.draws),
        **target_tables(predictor, posterior, seed),
        **ranking_tables(ensemble, before, prior, posterior, indices),
    }


def _summary(posterior: Posterior) -> pd.DataFrame:
    evidences, failures = np.array(posterior.log_evidences), posterior.failures
    r_hat, ess = float(np.max(list(posterior.r_hat.values()))), min(posterior.ess.values())
    count, failed, near = len(next(iter(posterior.draws.values()))), sum(failures.values()), posterior.last_failed_share
    why = max(failures, key=lambda reason: failures[reason], default="")
    note = join(
        convergence_note(r_hat, ess, count),
        reasons.EVIDENCE_DIFFERS(low=evidences.min(), high=evidences.max())
        if np.ptp(evidences) > _EVIDENCE_SPREAD
        else "",
        reasons.FAILED_NEAR_FIT(share=near) if near > _MANY_FAILED else "",
        reasons.FAILED_IN_FIT(failed=failed, runs=posterior.runs, why=f"mostly, {why}" if len(failures) > 1 else why)
        if failed
        else "",
    )
    row = dict(zip(("log_evidence", "log_evidence_se"), pooled(evidences), strict=True))
    row |= {"r_hat": r_hat, "ess": ess, "n": count, "populations": len(evidences), "particles": posterior.particles}
    return pd.DataFrame(with_codes([{**row, "runs": posterior.runs, "failed": failed, "note": note}]))
