"""A shipped national study, from `tbua init` to its findings."""

import subprocess
import sys

import pandas as pd
import pytest

pytestmark = pytest.mark.slow


def test_nigeria_is_fitted_end_to_end(tmp_path):
    def run(*arguments):
        subprocess.run([sys.executable, "-m", "tbua", *arguments], cwd=tmp_path, check=True, capture_output=True)

    run("init", ".", "--example", "nigeria")
    # The fit is as shipped; only the analyses after it are cut down.
    study, shipped = tmp_path / "config/config.yaml", "\nmodels:"
    assert shipped in study.read_text()
    study.write_text(study.read_text().replace(shipped, "\nmethods: [prcc]" + shipped) + "    over_time: null\n")
    run("run")
    (findings,) = tmp_path.rglob("findings.txt")
    tables = {path.stem: pd.read_csv(path) for path in findings.parent.glob("tables/*.csv")}

    (summary,) = tables["fit_summary"].fillna({"codes": ""}).itertuples()
    assert summary.r_hat < 1.01
    assert summary.ess > 1000
    assert not {"modes_unweighed", "search_incomplete"} & set(summary.codes.split())
    points = tables["fit"]
    assert points["observed"].between(points["predicted_q025"], points["predicted_q975"]).sum() >= 21
    assert tables["fit_targets"].set_index("target")["offset"][["incidence", "notifications"]].abs().max() < 0.2
    assert "The fitted model typically lies" in findings.read_text()

    posterior = tables["posterior"].dropna(subset="best").set_index("parameter")
    nominal = tables["parameters"].set_index("parameter")["value"][posterior.index]
    assert len(posterior) == 21
    assert nominal.between(posterior["q025"], posterior["q975"]).all()
    outcomes = tables["outcomes"].set_index("outcome").loc[["incidence_2015", "incidence_2035"]]
    assert outcomes["nominal"].between(outcomes["q025"], outcomes["q975"]).all()
    # WHO's estimate for 2015 is 219 per 100,000, from 143 to 311.
    assert 143 < outcomes["median"]["incidence_2015"] < 311
