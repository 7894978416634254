"""The shipped fits, with their convergence and times; and a forecast from WHO's own file.

Usage: python benchmarks/calibration/national.py fits [STUDY...]
       python benchmarks/calibration/national.py forecast TB_BURDEN_COUNTRIES_CSV [ISO3...]
"""

import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from tbua.analyses.calibration.fitting import fit, with_posterior
from tbua.analyses.calibration.targets import target_tables
from tbua.calibration.predictions import Predictor
from tbua.readers.study.file import load_study
from tbua.simulators.factory import simulator_for

ROOT = Path(__file__).parents[2]
FORECAST_YEARS = (2016, 2019)


def fitted(study, label):
    """Prints how the fit went, and returns its table of observations."""
    (experiment,) = load_study(study).experiments.values()
    wall, processor = time.perf_counter(), time.process_time()
    posterior = fit(experiment)
    print(
        f"{label}: R-hat {max(posterior.r_hat.values()):.3f}, least ESS {min(posterior.ess.values()):,.0f}, "
        f"{posterior.runs:,} runs, {time.process_time() - processor:.0f} CPU s, {time.perf_counter() - wall:.0f} s"
    )
    model = with_posterior(experiment, posterior).model
    predictor = Predictor(model, simulator_for(model, experiment.timeline), experiment.calibration.targets)
    tables = target_tables(predictor, posterior.draws, 1)
    print(tables["fit_targets"][["target", "note"]].to_string(index=False, header=False), flush=True)
    return tables["fit"].assign(inside=~tables["fit"]["codes"].str.contains("_band"))


def fits(*names):
    for name in names or ("nigeria", "ethiopia", "ghana", "andrawus2020_nigeria"):
        table = fitted(ROOT / f"config/fits/{name}.yaml", name)
        print(f"{table['inside'].sum()} of {len(table)} observations are in the 95% predictive band.\n", flush=True)


def forecast(file, *countries):
    """The study is the one that the docs show."""
    example = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/calibration-who.md").read_text(encoding="utf-8"), re.S)[1]
    for country in countries or ("NGA", "ETH", "GHA"):
        people = pd.read_csv(file).query("iso3 == @country").set_index("year")["e_pop_num"]
        changes = {
            "models/national.yaml": ROOT / "config/models/national.yaml",
            "TB_burden_countries.csv": Path(file).resolve(),
            "GHA": country,
            "19.6e6": people[2000],
            "0.0236": np.log(people[2023] / people[2000]) / 23,
        }
        text = example
        for old, new in changes.items():
            text = text.replace(old, str(new))
        with tempfile.TemporaryDirectory() as folder:
            (study := Path(folder, "study.yaml")).write_text(text, encoding="utf-8")
            table = fitted(study, country)
        later = table[table["time"].between(*FORECAST_YEARS)]
        later = later.assign(band_ratio=later["predicted_q975"] / later["predicted_q025"])
        print(later.groupby("target").agg({"inside": "sum", "band_ratio": "median"}).round(1).to_string())
        print(f"{later['inside'].sum()} of {len(later)} observations of 2016-2019 are in the band.\n", flush=True)


if __name__ == "__main__":
    {"fits": fits, "forecast": forecast}[sys.argv[1] if sys.argv[1:] else "fits"](*sys.argv[2:])
