"""A fit through the public calls, from the targets to the findings."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tbua

pytestmark = pytest.mark.slow

MODEL = """
time_unit: year
equations:
  dX/dt: -a*b*X
initial: {X: x0}
parameters:
  a: {distribution: loguniform, range: [0.1, 1]}
  b: {distribution: loguniform, range: [0.1, 1]}
  x0: {distribution: lognormal, meanlog: 4.6, sdlog: 1}
  price: {range: [9, 11]}
outcomes:
  cost: {final: price*X, main: true}
"""
YEARS = np.arange(2000, 2010)
NOISE = np.array([0.5, -1.2, 0.3, 1.1, -0.4, -0.9, 1.3, 0.2, -0.6, 0.1]) * 0.02
DATA = pd.DataFrame({"time": YEARS, "value": 80 * np.exp(-0.1 * (YEARS - 2000) + NOISE)})


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    path = tmp_path_factory.mktemp("fit") / "decay.yaml"
    path.write_text(MODEL)
    data = DATA.assign(value=DATA["value"].mask(YEARS == 2003))
    calibrate = {"until": 2007, "targets": {"X": {"data": data, "error": "lognormal", "sd": 0.02}}}
    scenarios = {"cheaper": {"price": "price/2"}}
    return tbua.analyze(tbua.load_model(path), start=2000, duration=12, calibrate=calibrate, scenarios=scenarios)


def test_the_fit_and_its_forecast_are_those_of_a_linear_regression(fitted):
    used = (YEARS != 2003) & (YEARS <= 2007)
    line, covariance = np.polyfit(YEARS[used] - 2000, np.log(DATA["value"][used]), 1, cov="unscaled")
    table = fitted.fit
    assert table["time"].tolist() == [year for year in YEARS if year != 2003]
    rows = np.vander(table["time"] - 2000, 2)
    variance = 0.02**2 * np.einsum("ij,jk,ik->i", rows, covariance, rows)
    for column, extra in (("q975", 0), ("predicted_q975", 0.02**2)):
        assert np.log(table[column].to_numpy()) == pytest.approx(
            rows @ line + 1.96 * np.sqrt(variance + extra), abs=0.003
        )
    assert table["codes"].tolist() == [""] * 7 + ["set_aside"] * 2
    assert fitted.fit_targets["codes"].tolist() == ["forecast(inside=2,count=2)"]


def test_the_posterior_table_says_what_was_learnt(fitted):
    table = fitted.posterior.set_index("parameter")
    assert table["codes"].to_dict() == {"a": "in_combination", "b": "in_combination", "x0": "", "price": "not_fitted"}
    assert table.loc["a", "note"] == "known only in combination with b"
    assert table["r_hat"].max() < 1.01
    assert table.loc["x0", "prior_q975"] == pytest.approx(math.exp(4.6 + 1.96), rel=0.01)
    assert table["mean"].to_numpy() == pytest.approx(fitted.draws[table.index].mean().to_numpy())


def test_every_other_table_is_made_from_the_posterior(fitted):
    draws, nominal = fitted.draws, fitted.parameters.set_index("parameter")["value"]
    assert len(draws) == 4000
    cost = draws["price"] * draws["x0"] * np.exp(-12 * draws["a"] * draws["b"])
    assert draws["cost"].to_numpy() == pytest.approx(cost.to_numpy(), rel=1e-5)
    assert stats.kstest(draws["price"], stats.uniform(9, 2).cdf).pvalue > 0.01
    assert (draws[["a", "b", "x0"]] == nominal[["a", "b", "x0"]]).all(axis=1).any()
    assert fitted.outcomes["median"].tolist() == pytest.approx([cost.median(), cost.median() / 2], rel=1e-5)
    assert "shapley" in set(fitted.indices["method"])


def test_the_ranking_changes_once_the_data_are_used(fitted):
    rankings = fitted.fit_rankings
    first = rankings.loc[rankings.groupby("distribution")["estimate"].idxmax()].set_index("distribution")
    assert first["parameter"].to_dict() == {"prior": "x0", "posterior": "price"}
    assert {"fit", "posterior", "ranking_change_cost"} <= set(fitted.figures)


def fit_of(tmp_path, model, targets, **settings):
    (tmp_path / "m.yaml").write_text(model)
    calibrate = {"draws": 2000, "targets": targets}
    return tbua.analyze(tbua.load_model(tmp_path / "m.yaml"), calibrate=calibrate, methods=["prcc"], **settings)


def test_the_maximum_of_the_likelihood_is_that_of_least_squares(tmp_path):
    model = """
    equations: {dX/dt: slope}
    initial: {X: start}
    parameters:
      slope: {distribution: normal, mean: 0, sd: 1, valid: [-inf, inf]}
      start: {range: [0, 20]}
      s: {range: [0.01, 10]}
    outcomes: {last: {final: X}}
    """
    times = np.arange(10.0)
    values = 5 + 0.7 * times + 50 * NOISE
    target = {"data": {"time": times, "value": values}, "error": "normal", "sd": "s"}
    result, line = fit_of(tmp_path, model, {"X": target}, duration=10), stats.linregress(times, values)
    rmse = np.sqrt(np.mean((line.intercept + line.slope * times - values) ** 2))
    assert result.posterior["best"].tolist() == pytest.approx([line.slope, line.intercept, rmse], rel=1e-3)
    assert result.fit_targets[["rmse", "r_squared"]].iloc[0].tolist() == pytest.approx([rmse, line.rvalue**2], rel=1e-6)
    assert result.fit_summary["aic"][0] == pytest.approx(2 * 3 + 10 * (np.log(2 * np.pi * rmse**2) + 1), abs=1e-4)


def test_the_aic_counts_only_what_the_data_can_move(tmp_path):
    model = "parameters: {a: {range: [0, 1]}, b: {range: [0, 1]}, c: {range: [0, 1]}}\noutcomes: {y: {value: a}}"
    target = {"data": {"value": [30, 20], "trials": [40, 60]}, "error": "binomial"}
    result = fit_of(tmp_path, model, {"y": target}, shares=[{"a": 2, "b": 3, "c": 1}])
    assert result.fit_summary["aic"][0] == pytest.approx(2 - 2 * stats.binom.logpmf([30, 20], [40, 60], 0.5).sum())
    assert result.fit_targets[["rmse", "r_squared"]].iloc[0].tolist() == pytest.approx([10, 1 - 100 / 25], rel=1e-3)


def test_a_model_that_runs_beside_its_data_is_judged_without_their_error(tmp_path):
    model = """
    equations: {dX/dt: 0*X}
    initial: {X: 1}
    parameters: {k: {range: [115, 125]}}
    outcomes: {last: {final: k*X}}
    """
    data = {"time": np.arange(2012, 2020), "value": 180, "low": 113, "high": 264}
    target = {"quantity": "k*X", "data": data, "error": "lognormal", "correlation": 0.95, "until": 2015}
    result = fit_of(tmp_path, model, {"incidence": target}, start=2012, duration=8)
    (row,) = result.fit_targets.itertuples()
    assert (row.offset, row.forecast_offset) == pytest.approx((120.6 / 180 - 1,) * 2, abs=0.003)
    assert "forecast(inside=0,count=4)" in row.codes
    # The likelihood rises all the way to the prior's bound.
    assert (result.posterior["best"][0], row.rmse) == pytest.approx((125, 55), rel=1e-5)


def test_the_nominal_values_are_central_on_a_ridge(fitted):
    nominal = fitted.parameters.set_index("parameter")["value"]
    for name in ("a", "b", "x0"):
        assert 0.35 < (fitted.draws[name] < nominal[name]).mean() < 0.65


def test_a_python_function_can_be_fitted():
    model = tbua.from_function(lambda p: p * p, parameters={"p": {"range": [0, 1]}}, outcomes=["y"], vectorized=True)
    calibrate = {"draws": 1000, "targets": {"y": {"data": {"value": 3, "trials": 10}, "error": "binomial"}}}
    result = tbua.analyze(model, calibrate=calibrate, methods=["prcc"], workers=1)
    assert stats.kstest(result.draws["y"], stats.beta(3.5, 8).cdf).pvalue > 0.001
