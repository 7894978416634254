"""Every table that describes a fit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tbua.analyses.calibration.fitting import calibration_of
from tbua.analyses.calibration.parameters import convergence_note, density_table, posterior_table
from tbua.analyses.calibration.rankings import ranking_tables
from tbua.analyses.calibration.targets import target_tables
from tbua.analyses.ensemble import Ensemble, designs
from tbua.calibration.convergence import EVIDENCE_SPREAD
from tbua.calibration.predictions import Predictor
from tbua.calibration.smc.evidence import pooled
from tbua.model.calibration import Posterior
from tbua.model.study import Fit
from tbua.results.codes import join, with_codes
from tbua.results.reasons import calibration as reasons
from tbua.sampling.designs import LatinHypercube

_FEWEST_PRIOR_DRAWS, _MOST_PRIOR_DRAWS = 4_000, 20_000
_MANY_FAILED = 0.05


def calibration_tables(ensemble: Ensemble, indices: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the tables of the experiment's fit; none if it has no fit."""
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
        "fit_summary": _summary(fit.posterior, _free_parameters(fit, predictor)),
        "fit_densities": density_table(prior, fit.posterior.draws),
        **target_tables(predictor, posterior, fit.posterior.best, seed),
        **ranking_tables(ensemble, before, prior, posterior, indices),
    }


def _free_parameters(fit: Fit, predictor: Predictor) -> int:
    """Count the parameters that the likelihood reads. A set of shares that it reads whole has one fewer."""
    with_data = replace(predictor, targets=[target for target in predictor.targets if len(target.data)])
    read = with_data.parameters().intersection(fit.posterior.draws)
    return len(read) - sum(read.issuperset(shares) for shares in fit.prior.model.dependence.shares)


def _summary(posterior: Posterior, free_parameters: int) -> pd.DataFrame:
    evidences, failures = np.array(posterior.log_evidences), posterior.failures
    r_hat, ess = float(np.max(list(posterior.r_hat.values()))), min(posterior.ess.values())
    count, failed, near = len(next(iter(posterior.draws.values()))), sum(failures.values()), posterior.last_failed_share
    why = max(failures, key=lambda reason: failures[reason], default="")
    note = join(
        convergence_note(r_hat, ess, count),
        reasons.EVIDENCE_DIFFERS(low=evidences.min(), high=evidences.max())
        if np.ptp(evidences) > EVIDENCE_SPREAD
        else "",
        "" if posterior.modes_are_weighed else reasons.MODES_UNWEIGHED,
        "" if posterior.search_is_thorough else reasons.SEARCH_INCOMPLETE,
        reasons.FAILED_NEAR_FIT(share=near) if near > _MANY_FAILED else "",
        reasons.FAILED_IN_FIT(failed=failed, runs=posterior.runs, why=f"mostly, {why}" if len(failures) > 1 else why)
        if failed
        else "",
    )
    row = dict(zip(("log_evidence", "log_evidence_se"), pooled(evidences), strict=True))
    row |= {"r_hat": r_hat, "ess": ess, "n": count, "populations": len(evidences), "particles": posterior.particles}
    row |= {"aic": 2 * (free_parameters - posterior.best_log_likelihood), "search_runs": posterior.search_runs}
    return pd.DataFrame(with_codes([{**row, "runs": posterior.runs, "failed": failed, "note": note}]))
