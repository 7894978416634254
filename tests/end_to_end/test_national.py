"""The shipped `national` example."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tbua

FILE = Path(__file__).parents[2] / "config/models/national.yaml"
CLOCK = {"start": 2000, "run_in": "steady"}
CONTACTS = "force[adult, ds]/sum(mixing[adult, b]*cases[b, ds]/N[b] for b in age)"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def national():
    return tbua.load_model(FILE)


def test_it_is_a_page_with_a_source_for_each_parameter(national):
    assert len(FILE.read_text(encoding="utf-8").splitlines()) <= 100
    assert national.parameters.source.fillna("").str.len().min() > 0


def test_the_population_starts_at_its_size_and_grows_at_its_rate(national):
    draws = pd.DataFrame({"population": [5e7, 1.2e8], "growth": [0.026, 0.015], "beta": [18, 30]})
    curves = tbua.simulate(national, draws, times=[2000, 2035], show={"people": "sum(N)"}, **CLOCK)
    expected = draws.population.to_numpy()[:, None] * np.exp(np.outer(draws.growth, [0, 35]))
    assert curves.people.to_numpy() == pytest.approx(expected.ravel(), rel=1e-5)


def test_transmission_is_held_from_2023_as_detection_is(national):
    draws = pd.DataFrame({"decline": [0, -0.05]})
    curves = tbua.simulate(national, draws, times=[2023, 2035], show={"contacts": CONTACTS}, **CLOCK)
    level, rising = curves.contacts.to_numpy().reshape(2, 2)
    assert rising / level == pytest.approx([np.exp(0.05 * 23)] * 2)


def test_each_intervention_acts_from_its_start_and_has_a_cost(national):
    baseline = tbua.evaluate(national, duration=36, **CLOCK).iloc[0]
    assert baseline.R0 > 1
    for lever, level in {"screening": 0.3, "prevention": 0.8, "testing": 0.9}.items():
        scenario = {lever: {"to": level, "start": 2025, "ramp": 3}}
        changed = tbua.evaluate(national, duration=36, scenario=scenario, **CLOCK).iloc[0]
        assert changed.incidence_2015 == pytest.approx(baseline.incidence_2015, rel=1e-6)
        assert changed.incidence_2035 < baseline.incidence_2035
        assert changed.dalys < baseline.dalys
        assert changed.costs > baseline.costs
