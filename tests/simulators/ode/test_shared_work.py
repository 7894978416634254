"""Outcomes that share an integral or a peak, times that share a step, and scenarios that share their past."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.integrate import quad, solve_ivp

import tbua

DECAY = {"compartments": {"X": "X"}, "equations": {"X'": "-k*X"}, "initial": {"X": 100}}
RATES = pd.DataFrame({"k": [0.5, 3.0]})


@pytest.fixture
def model(tmp_path):
    def load(outcomes, **entries):
        document = {"format": 1, **DECAY, "parameters": {"k": {"value": 1, "range": [0.1, 5]}}, "outcomes": outcomes}
        (file := tmp_path / "model.yaml").write_text(yaml.safe_dump(document | entries, sort_keys=False))
        return tbua.load_model(file)

    return load


def test_integrals_over_many_periods_are_each_exact_however_small(model):
    periods = [(year, year + 1) for year in range(2000, 2030)] + [(2003, 2017.5), (2000.25, 2029)]
    outcomes = {f"x{i}": {"cumulative": "X", "from": a, "to": b, "discount": "10%"} for i, (a, b) in enumerate(periods)}
    yearly = model(outcomes)
    found, k = tbua.evaluate(yearly, RATES, start=2000, duration=30), RATES["k"].to_numpy()
    for name, (a, b) in zip(outcomes, periods, strict=True):
        rate = k + np.log(1.1)
        exact = 100 * np.exp(-k * (a - 2000)) * -np.expm1(-rate * (b - a)) / rate
        assert found[name].to_numpy() == pytest.approx(exact, rel=1e-6, abs=0)
    alone = tbua.evaluate(yearly, RATES[1:], start=2000, duration=30)
    pd.testing.assert_frame_equal(alone, found[1:], check_exact=True)


def test_peaks_over_many_periods_see_the_events_at_their_ends_but_not_before_their_starts(model):
    outcomes = {f"x{year}": {"peak": "X", "from": year, "to": year + 1} for year in range(4)}
    outcomes |= {"when": {"peak_time": "X", "from": 0.5, "to": 3.5}}
    outcomes |= {f"until{year}": {"peak": "X", "to": year} for year in (1, 2, 3)} | {"alone": {"peak": "2*X", "to": 1}}
    outcomes |= {"closed": {"peak": "1 + (t > 2)", "from": 1, "to": 2}}
    events = {"cull": {"at": [0, 1], "set": {"X": "X/2"}}, "boost": {"at": 3, "set": {"X": "1e4*X"}}}
    found = tbua.evaluate(model(outcomes, events=events), duration=4).iloc[0]
    boosted = 25e4 * np.exp(-3)
    exact = [50, 25 / np.e, boosted, boosted, 3, 100, 100, boosted, 200, 1]
    assert found[list(outcomes)].tolist() == pytest.approx(exact, rel=1e-6)


@pytest.mark.slow
def test_an_integrand_that_is_undefined_in_one_period_fails_there_alone(model):
    outcomes = {
        f"x{year}": {"cumulative": "sqrt(abs(t - 1.5) - 0.25)", "from": year, "to": year + 1} for year in range(3)
    }
    found = tbua.evaluate(model(outcomes), duration=3).iloc[0]
    exact = quad(lambda t: np.sqrt(1.25 - t), 0, 1)[0]
    assert found[list(outcomes)].tolist() == pytest.approx([exact, np.nan, exact], rel=1e-6, nan_ok=True)


def test_times_within_a_step_are_accurate_and_follow_an_event_at_the_same_time(model):
    pulsed = model(
        {"last": {"final": "X"}}, events={"cull": {"at": 0.1, "every": 0.1, "until": 0.35, "set": {"X": "X/2"}}}
    )
    times = np.arange(1001) / 100  # the third round is at 0.1 + 0.2, just after 0.3
    found = tbua.simulate(pulsed, RATES, times=times)["X"].to_numpy().reshape(2, -1)
    exact = 100 * np.exp(-RATES.to_numpy() * times) / 2.0 ** np.minimum(np.arange(1001) // 10, 3)
    assert found == pytest.approx(exact, rel=1e-6, abs=0)
    assert found[:, -1].tolist() == tbua.evaluate(pulsed, RATES, duration=10)["last"].tolist()


@pytest.mark.slow
def test_scenarios_of_a_large_model_go_on_from_the_baseline(model):
    outcomes = {"early": {"value": "sum(X)", "at": 2}, "total": {"cumulative": "sum(X)"}, "last": {"final": "sum(X)"}}
    large = model(
        outcomes,
        sets={"group": "1..41"},
        compartments={"X[group]": "X"},
        equations={"X[group]'": "-k*X[group]*sum(X)/4100"},
        events={"cull": {"at": 5, "set": {"X[group]": "X[group]/(1 + k)"}}},
    )
    baseline = tbua.evaluate(large, RATES, duration=10)
    for level in 0.2, 1:
        scenario = {"k": {"to": level, "start": 5}}
        found = tbua.evaluate(large, RATES, duration=10, scenario=scenario)
        assert found["early"].tolist() == baseline["early"].tolist()
        curves = tbua.simulate(large, RATES, times=[2, 5, 10], scenario=scenario, show={"all": "sum(X)"})
        for run, k in enumerate(RATES["k"]):

            def solve(start, rate):
                return solve_ivp(lambda _, y: [-rate * y[0] ** 2 / 4100, y[0]], (0, 5), start, rtol=1e-11).y[:, -1]

            middle = solve([4100, 0], k) / [1 + level, 1]
            end = solve(middle, level)
            assert found.loc[run, ["last", "total"]].tolist() == pytest.approx(list(end), rel=1e-6)
            exact = [4100 / (1 + 2 * k), middle[0], end[0]]
            assert curves["all"][curves["draw"] == run].tolist() == pytest.approx(exact, rel=1e-6)
