"""Simulation-based calibration (Talts et al. 2018) on a small TB model.

Each data set is simulated from a draw of the priors, with SciPy and NumPy and without tbua. If the fits are right, the
true values have uniform ranks among the posterior's draws, and 95% of the 95% intervals hold them.
"""

import sys
import time
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.integrate import solve_ivp

from tbua.analyses.calibration.fitting import fit, with_posterior
from tbua.analyses.calibration.targets import target_tables
from tbua.calibration.predictions import Predictor
from tbua.readers.model.file import load_model
from tbua.readers.study.file import build_experiment
from tbua.results.reasons import calibration as reasons
from tbua.simulators.factory import simulator_for

YEARS, MU, SD, CORRELATION, SURVEYED = np.arange(10), 0.02, 0.2, 0.8, 50_000
PRIORS = {
    "beta": stats.uniform(4, 12),
    "fast": stats.lognorm(0.3, scale=np.exp(-1.8)),
    "slow": stats.lognorm(0.6, scale=np.exp(-6.9)),
    "detection": stats.uniform(0.3, 1.2),
    "death": stats.uniform(0.1, 0.3),
    "k": stats.loguniform(20, 500),
}


def simulated_targets(beta, fast, slow, detection, death, k, random):
    def rates(_, state):
        s, e, latent, i = state[:4]
        force = beta * i / 1e6
        return [
            MU * 1e6 + death * i - (force + MU) * s,
            force * (s + 0.2 * latent) - (fast + 1.9 + MU) * e,
            1.9 * e + (detection + 0.2) * i - (slow + 0.2 * force + MU) * latent,
            fast * e + slow * latent - (detection + 0.2 + death + MU) * i,
            i,
        ]

    states = solve_ivp(rates, (0, 10), [7e5, 7e3, 2.9e5, 3e3, 0], t_eval=range(11), rtol=1e-9, atol=1e-9).y
    person_years, incidence = np.diff(states[4]), (fast * states[1] + slow * states[2])[:10] / 10
    errors = random.multivariate_normal(0 * YEARS, SD**2 * CORRELATION ** abs(YEARS[:, None] - YEARS))
    notified = random.negative_binomial(k, k / (k + detection * person_years))
    survey = {"time": 5, "value": random.binomial(SURVEYED, states[3, 5] / 1e6), "trials": SURVEYED}
    registered = {"time": 8, "value": random.poisson(0.1 * death * person_years[8])}
    return {
        "notified": {
            "quantity": "detection*I",
            "over": 1,
            "data": {"time": YEARS, "value": notified},
            "error": "negative_binomial",
            "size": "k",
        },
        "incidence": {
            "data": {"time": YEARS, "value": incidence * np.exp(errors)},
            "error": "lognormal",
            "sd": SD,
            "correlation": CORRELATION,
        },
        "survey": {"quantity": "I/N", "data": survey, "error": "binomial"},
        "registered_deaths": {"quantity": "0.1*death*I", "over": 1, "data": registered, "error": "poisson"},
    }


def false_alarms(experiment, posterior):
    fitted = with_posterior(experiment, posterior)
    predictor = Predictor(fitted.model, simulator_for(fitted.model, fitted.timeline), experiment.calibration.targets)
    codes = " ".join(target_tables(predictor, posterior.draws, posterior.best, 1)["fit_targets"]["codes"])
    return reasons.OUT_OF_REACH.is_in(codes), reasons.STREAKS.is_in(codes)


def main(count):
    model, random, began = (
        load_model(Path(__file__).with_name("small_tb.yaml")),
        np.random.default_rng(1),
        time.process_time(),
    )
    ranks, r_hats, alarms = [], [], []
    for seed in range(count):
        truth = {name: prior.rvs(random_state=random) for name, prior in PRIORS.items()}
        settings = {
            "duration": 10,
            "parameters": {"k": {"distribution": "loguniform", "range": [20, 500]}},
            "calibrate": {"draws": 2000, "targets": simulated_targets(**truth, random=random)},
        }
        experiment = build_experiment(model, name="small_tb", settings=settings, sampling={"seed": seed})
        posterior = fit(experiment, workers=1)
        ranks.append([(posterior.draws[name] < value).mean() for name, value in truth.items()])
        r_hats.append(max(posterior.r_hat.values()))
        alarms.append(false_alarms(experiment, posterior))
    print("parameter  95% coverage  50% coverage  p (uniform ranks)  ranks by tenths")
    for name, column in zip(PRIORS, np.transpose(ranks), strict=True):
        wide, narrow = ((abs(column - 0.5) <= level / 2).mean() for level in (0.95, 0.5))
        print(
            f"{name:9} {wide:13.1%} {narrow:13.1%} {stats.kstest(column, 'uniform').pvalue:18.2f} ",
            np.histogram(column, 10, (0, 1))[0],
        )
    out_of_reach, streaks = np.sum(alarms, axis=0)
    print(f"{count} data sets; worst R-hat {max(r_hats):.3f}; {(time.process_time() - began) / count:.1f} CPU s each.")
    print(f"False alarms: out of reach in {out_of_reach}, streaks in {streaks}.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
