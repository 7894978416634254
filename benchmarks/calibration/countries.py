"""The example `countries`, fitted to WHO's burden file: convergence, distance from the data, CPU time and forecasts.

Usage: python benchmarks/calibration/countries.py fits TB_BURDEN_COUNTRIES_CSV [ISO3...]
       python benchmarks/calibration/countries.py forecast TB_BURDEN_COUNTRIES_CSV [ISO3...]

Without codes it takes every country in the file. `forecast` fits the years to 2015, and is judged on 2016 to 2019.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

from tbua.analyses.calibration.fitting import fit, with_posterior
from tbua.analyses.calibration.targets import target_tables
from tbua.calibration.predictions import Predictor
from tbua.readers.study.file import load_study
from tbua.simulators.factory import simulator_for

CONFIG = Path(__file__).parents[2] / "config"
TARGETS = ["incidence", "mortality", "notifications", "hiv_share"]


def fitted(file, countries, until):
    """Yield the start of each country's row, and its table of observations."""
    text = (CONFIG / "countries.yaml").read_text(encoding="utf-8").replace("# until:", "until:" if until else "#")
    text = text.replace("[NGA, ETH, GHA]", f"[{', '.join(countries)}]" if countries else "TB_burden_countries.csv")
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(CONFIG / "models", Path(folder, "models"))
        shutil.copyfile(file, Path(folder, "TB_burden_countries.csv"))
        Path(folder, "study.yaml").write_text(text, encoding="utf-8")
        study = load_study(Path(folder, "study.yaml"))
    for name, experiment in study.experiments.items():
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


if __name__ == "__main__":
    {"fits": fits, "forecast": forecast}[sys.argv[1]](*sys.argv[2:])
