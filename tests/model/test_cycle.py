from dataclasses import replace

import numpy as np
import pytest

from tbua.expressions.functions import symbol
from tbua.model.cycle import cycle_of, has_trend
from tbua.model.study import Timeline
from tbua.simulators.factory import time_simulator_for

TAU = 6.283185307179586
TABLES = """tables:
  trend(t): {values: {0: 1, 10: 2}}
  twice(t): {values: {0: 0.4, 3: 1, 6: 1.6, 9: 1, 12: 0.4, 15: 1, 18: 1.6, 21: 1, 24: 0.4}}
  once(t): {values: {0: 0.4, 0.5: 1.6, 1: 0.4}}
  policy(t): {values: {0: 0, 5: 1, 10: 0, 15: 1}, between: step}
"""


@pytest.fixture
def seasonal(sir):
    def build(season, more=""):
        where = f"where:\n  phase: {TAU}*(t - 0.2)\n  since: t - 3\n  season: {season}\n"
        return sir("where:\n", TABLES + more + where, "beta*I/N", "season*beta*I/N")

    return build


@pytest.mark.parametrize(
    ("season", "length", "trend"),
    [
        (f"1 + 0.5*cos({TAU}*t)", 1, False),
        ("1 + 0.5*sin(phase)", 1, False),
        (f"1 + 0.5*sin({TAU}*t/gamma)", 0.5, False),
        ("mod(t, 12)/12 + 0.5", 12, False),
        ("1 + (mod(since, 7) < 5)", 7, False),
        ("once(mod(t, 1))", 1, False),
        ("1 + mod(floor(t), 2)", 2, False),
        ("t - floor(t)", 1, False),
        ("twice(t)", 12, False),
        ("twice(2*t + 1)", 6, False),
        (f"2 + cos({TAU}*t/365) + mod(t, 7)", 2555, False),
        (f"2 + cos({TAU}*t) + cos({2 * TAU}*t)", 1, False),
        ("(2 + cos(phase))*trend(t)*exp(-since/50)", 1, True),
        ("1 + t/100 + mod(t, 1)", 1, True),
        ("2 + sin(t^2)", np.nan, True),
        ("trend(t)", None, True),
        ("trend(floor(t))", None, True),
        ("once(t)", None, True),
        ("1 + policy(t)", None, True),
        ("trend(3)", None, False),
    ],
)
def test_the_period_is_found(seasonal, season, length, trend):
    model = seasonal(season)
    cycle = cycle_of(model, events=False)
    assert (cycle and cycle.length(model.nominal)) == pytest.approx(length, nan_ok=True)
    assert has_trend(model, 0.0) == trend


def test_a_table_is_constant_beyond_its_times(seasonal):
    model = seasonal("twice(t)")
    assert cycle_of(model, events=False, end=24.0) and not cycle_of(model, events=False, end=40.0)


def test_a_period_may_be_stated_and_may_vary(seasonal, refused):
    model = seasonal("once(t)*trend(t)", "period: 2*gamma\n")
    assert cycle_of(model, events=False).length(model.nominal | {"gamma": np.array([0.5, 2])}).tolist() == [1, 4]
    assert "`period` is not above 0" in refused(seasonal, "once(t)", "period: 0\n")
    assert "`period` cannot depend on `t`" in refused(seasonal, "once(t)", "period: t\n")


def test_only_events_without_end_that_are_on_count(seasonal):
    events = """events:
  endless: {at: 0.5, every: 3, when: gamma > 1, set: {S: S/2}}
  ending: {at: 0, every: 5, until: 20, set: {S: S/2}}
  later: {at: 30, every: 7, set: {S: S/2}}
"""
    model = replace(seasonal("2 + cos(phase)", events), final_time=40.0)
    values = model.nominal | {"gamma": np.array([0.5, 2])}
    assert cycle_of(model, events=False).length(values) == pytest.approx(1)
    assert cycle_of(model, events=True).length(values) == pytest.approx([1, 3])
    assert cycle_of(model, events=True, end=40.0).length(values) == pytest.approx([7, 21])


@pytest.mark.parametrize("season", ["twice(t)*(2 + sin(phase))", "1 + mod(floor(t), 2)"])
def test_the_cycle_runs_as_the_model_does(seasonal, season):
    model = seasonal(season, "events:\n  pulse: {at: 0.3, every: 2, set: {S: 0.9*S, R: R + 0.1*S}}\n")
    cycle, infected = cycle_of(model, events=True), [symbol("I")]
    length = float(cycle.length(model.nominal))
    own = time_simulator_for(model, Timeline(2 * length)).trajectories({}, infected, [length, 2 * length])
    assert time_simulator_for(cycle.model, Timeline(2)).trajectories({}, infected, [1, 2]) == pytest.approx(own, 1e-5)
