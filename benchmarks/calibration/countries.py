"""The example `countries`, fitted to WHO's burden file: convergence, distance from the data, CPU time and forecasts.

Usage: python benchmarks/calibration/countries.py fits TB_BURDEN_COUNTRIES_CSV [ISO3...]
       python benchmarks/calibration/countries.py forecast TB_BURDEN_COUNTRIES_CSV [ISO3...]
       python benchmarks/calibration/countries.py modes TB_BURDEN_COUNTRIES_CSV [ISO3...]

Without codes it takes every country in the file. `forecast` fits the years to 2015, and is judged on 2016 to 2019.
`modes` gives the offsets of both at the posterior's mode alone, in about two seconds a country.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from tbua.analyses.calibration.fitting import fit, fitted_parameters, with_posterior
from tbua.analyses.calibration.scoring import Scorer
from tbua.analyses.calibration.targets import target_tables
from tbua.calibration.predictions import Predictor
from tbua.calibration.search.climbing import Objective, climb
from tbua.readers.study.file import load_study
from tbua.simulators.factory import simulator_for

CONFIG = Path(__file__).parents[2] / "config"
TARGETS = ["incidence", "mortality", "notifications", "hiv_share"]


def experiments(file, countries, until):
    text = (CONFIG / "countries.yaml").read_text(encoding="utf-8").replace("# until:", "until:" if until else "#")
    text = text.replace("[NGA, ETH, GHA]", f"[{', '.join(countries)}]" if countries else "TB_burden_countries.csv")
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(CONFIG / "models", Path(folder, "models"))
        shutil.copyfile(file, Path(folder, "TB_burden_countries.csv"))
        Path(folder, "study.yaml").write_text(text, encoding="utf-8")
        return load_study(Path(folder, "study.yaml")).experiments


def fitted(file, countries, until):
    """Yield the start of each country's row, and its table of observations."""
    for name, experiment in experiments(file, countries, until).items():
        began = time.process_time()
        posterior = fit(experiment, workers=1)
        seconds, model = time.process_time() - began, with_posterior(experiment, posterior).model
        predictor = Predictor(model, simulator_for(model, experiment.timeline), experiment.calibration.targets)
        table = target_tables(predictor, posterior.draws, posterior.best, 1)["fit"]
        checks = f"{max(posterior.r_hat.values()):.3f} | {min(posterior.ess.values()):,.0f}"
        checks += "" if posterior.modes_are_weighed and posterior.search_is_thorough else " (modes in doubt)"
        yield (
            f"| {name[-3:]} | {checks} | {seconds:.0f} |",
            table.assign(offset=table["median"] / table["observed"] - 1),
        )


def fits(file, *countries):
    print("| Country | R-hat | Least ESS | CPU s |", " | ".join(TARGETS), "| Years with incidence within 15% |")
    for row, table in fitted(file, countries, until=False):
        offsets = table.groupby("target")["offset"].median()
        near = table.query("target == 'incidence'")["offset"].abs() <= 0.15
        print(row, *(f"{offsets[x]:+.0%} |" for x in TARGETS), f"{near.sum()} of {len(near)} |", flush=True)


def forecast(file, *countries):
    print("| Country | R-hat | Least ESS | CPU s |", *(f"{x}: offset, in range, top/bottom |" for x in TARGETS[:3]))
    for row, table in fitted(file, countries, until=True):
        later = table[table["time"].between(2016, 2019)]
        for name in TARGETS[:3]:
            own = later[later["target"] == name]
            held, width = own["observed"].between(own["q025"], own["q975"]), (own["q975"] / own["q025"]).median()
            row += f" {own['offset'].median():+.0%}, {held.sum()} of {len(own)}, {width:.1f} |"
        print(row, flush=True)


def at_mode(experiment):
    """Return the experiment's scorer, and the parameters at its posterior's mode."""
    scorer = Scorer.of(experiment, fitted_parameters(experiment), simulator_for(experiment.model, experiment.timeline))
    objective = Objective(scorer.score, has_prior=True)
    starts = np.random.default_rng(0).normal(size=(300, len(scorer.names)))
    found = climb(objective, starts[np.argsort(-objective(starts)[0])[:3]], iterations=30, tolerance=0.02)
    return scorer, scorer.draws(ndtr(found.positions[[found.values.argmax()]]))


def modes(file, *countries):
    print("| Country |", " | ".join(TARGETS), "| Forecast:", " | ".join(TARGETS[:3]), "|")
    earlier = experiments(file, countries, until=True)
    for name, experiment in experiments(file, countries, until=False).items():
        scorer, mode = at_mode(experiment)
        offsets = [np.median(x.predicted[:, 0] / x.data.value - 1) for x in scorer.errors(mode)[0]]
        for x in scorer.errors(at_mode(earlier[name])[1])[0][:3]:
            offsets.append(
                np.median((x.predicted[:, 0] / x.data.value - 1)[(x.data.time > 2015) & (x.data.time < 2020)])
            )
        print(f"| {name[-3:]} |", *(f"{x:+.0%} |" for x in offsets), flush=True)


if __name__ == "__main__":
    {"fits": fits, "forecast": forecast, "modes": modes}[sys.argv[1]](*sys.argv[2:])
