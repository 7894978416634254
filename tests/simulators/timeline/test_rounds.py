"""When events happen under a scenario that changes their schedule, or switches them on."""

import numpy as np
import pandas as pd
import pytest

import tbua
from tbua.api.evaluation import experiment_for
from tbua.api.model import validated
from tbua.simulators.factory import time_simulator_for

# The count of the rounds, and the sums of their times and of their squares, identify the times.
RECORDER = """
    equations: {dn/dt: 0, ds/dt: 0, dq/dt: 0}
    initial: {n: 0, s: 0, q: 0}
    where: {is_on: on, age: t - zero}
    tables:
      plan(t): {values: {0: 2, 5: 1}, between: step}
      interval(budget): {0: 4, 10: 2, 20: 1}
    events:
      round: {at: zero + first, EVERY when: is_on, set: {n: n + 1, s: s + age, q: q + age^2}}
    parameters: {zero: 0, first: {value: 0.5, valid: [-inf, inf]}, gap: 2, last: 1000, on: 1, budget: 10}
    outcomes: {N: {final: n}, S: {final: s}, Q: {final: q}}
"""
REPEATS = "every: gap, until: zero + last,"


def moments(times):
    return [len(times), sum(times), sum(t * t for t in times)]


def recorded(model, scenario, start=0, draws=None, **others):
    def shifted(change):
        if isinstance(change, list):
            return list(map(shifted, change))
        return {k: x + start * (k in ("start", "end")) for k, x in change.items() if k != "to"} | {"to": change["to"]}

    scenario = {name: shifted(change) for name, change in scenario.items()}
    draws = pd.DataFrame({"zero": start, **(draws or {"gap": [2]})})
    return tbua.evaluate(model, draws, start=start, duration=10, scenario=scenario, **others)[["N", "S", "Q"]].values


@pytest.mark.slow
@pytest.mark.parametrize("start", [0, 2000])
@pytest.mark.parametrize(
    ("scenario", "times"),
    [
        ({"gap": {"to": 1, "start": 5}}, [0.5, 2.5, 4.5, 5.5, 6.5, 7.5, 8.5, 9.5]),
        ({"gap": {"to": 1, "end": 5}}, [0.5, 1.5, 2.5, 3.5, 4.5, 6.5, 8.5]),
        ({"gap": {"to": 3, "start": 5}}, [0.5, 2.5, 4.5, 7.5]),
        ({"gap": {"to": 1, "start": 6}}, [0.5, 2.5, 4.5, 6, 7, 8, 9, 10]),  # overdue, and one at the very end
        ({"gap": {"to": 3, "start": 4.5}}, [0.5, 2.5, 5.5, 8.5]),
        # t - last = 2 + (t - 3)/2, until the interval is 4 at t = 7
        ({"gap": {"to": 4, "start": 3, "ramp": 4}}, [0.5, 2.5, 6, 10]),
        ({"first": {"to": 1.25, "start": 5}}, [0.5, 2.5, 4.5, 5.25, 7.25, 9.25]),
        ({"first": {"to": 9, "start": 3}}, [0.5, 2.5, 9]),
        ({"first": {"to": 1.5, "ramp": 5}}, [0.625, 3.125, 5.5, 7.5, 9.5]),
        ({"last": {"to": 3, "start": 5}}, [0.5, 2.5, 4.5]),
        ({"last": {"to": 3, "end": 7}}, [0.5, 2.5, 8.5]),
        ({"on": {"to": 0, "start": 2.5, "end": 6.5}}, [0.5, 6.5, 8.5]),
    ],
)
def test_a_timed_change_moves_the_rounds(load, scenario, times, start):
    assert recorded(load(RECORDER.replace("EVERY", REPEATS)), scenario, start)[0] == pytest.approx(moments(times))


@pytest.mark.parametrize(
    ("every", "scenario", "times"),
    [
        ("", {"first": {"to": 7, "start": 0.25}}, [7]),
        ("", {"first": {"to": 7, "start": 5}}, [0.5, 7]),
        ("", {"first": {"to": 0.1, "start": 0.25}}, []),
        ("every: gap,", {"gap": {"to": "plan(t)"}}, [0.5, 2.5, 4.5, 5.5, 6.5, 7.5, 8.5, 9.5]),
        ("every: interval(budget),", {"budget": {"to": 0, "start": 3}}, [0.5, 2.5, 6.5]),
        ("every: interval(budget),", {"interval": {"to": 3, "start": 3}}, [0.5, 2.5, 5.5, 8.5]),
    ],
)
def test_single_events_and_schedules_from_tables(load, every, scenario, times):
    assert recorded(load(RECORDER.replace("EVERY", every)), scenario)[0] == pytest.approx(moments(times))


def test_after_a_run_in_the_rounds_go_on_from_the_last(load):
    model, draws = load(RECORDER.replace("EVERY", REPEATS)), {"first": [-10], "gap": [4]}
    assert recorded(model, {"gap": {"to": 3}}, 0, draws, run_in=7)[0] == pytest.approx(moments([-6, -2, 1, 4, 7, 10]))
    assert recorded(model, {"gap": {"to": 3}}, 0, draws)[0] == pytest.approx(moments([2, 5, 8]))


@pytest.mark.parametrize("sets", ["", "    sets: {group: [a, b]}\n"])
def test_rounding_moves_no_round_across_the_start_or_end_of_a_change(load, sets):
    model = load(RECORDER.replace("EVERY", REPEATS) + sets)
    draws = {"first": [0], "gap": [0.3], "on": [0]}  # 3*0.3 < 0.9, and 6*0.3 < 1.8
    assert recorded(model, {"on": {"to": 1, "start": 0.9, "end": 1.8}}, 0, draws)[0] == pytest.approx(
        moments([0.9, 1.2, 1.5])
    )
    draws = {"first": [0], "gap": [1], "on": [0]}
    assert recorded(model, {"on": {"to": 1, "start": 8, "end": 10}}, 0, draws)[0] == pytest.approx(moments([8, 9]))


def test_each_draw_has_its_own_rounds_in_any_batch(load):
    model, gaps = load(RECORDER.replace("EVERY", REPEATS)), np.random.default_rng(1).uniform(0.2, 3, 30)
    scenario = {"gap": [{"to": "gap/2", "start": 2, "ramp": 3, "end": 8}]}
    found = recorded(model, scenario, 2000, {"gap": gaps})
    grid = np.linspace(0, 10, 2_000_001)
    shares = 1 - 0.5 * np.clip((grid - 2) / 3, 0, 1) * (grid < 8)
    for row, gap in zip(found[:6], gaps, strict=False):
        times, readiness = [0.5], grid - gap * shares
        while (due := np.flatnonzero((readiness >= times[-1]) & (grid > times[-1]))).size:
            times.append(grid[due[0]])
        assert row == pytest.approx(moments(times), rel=1e-4)
    np.testing.assert_array_equal(recorded(model, scenario, 2000, {"gap": gaps[7:9]}), found[7:9])


def test_an_interval_that_falls_to_zero_fails_the_run(load):
    model = load(RECORDER.replace("EVERY", REPEATS))
    assert np.isnan(recorded(model, {"gap": {"to": 0, "start": 1, "ramp": 2}})).all()


@pytest.mark.parametrize(("timing", "illness"), [({"start": 5}, 3307.4), ({"end": 5}, 5743.8)])
def test_screening_more_often_agrees_with_scipy_and_the_reference_solver(load, timing, illness):
    model = load("""
        equations: {dS/dt: -1.5*S*I/1000 + 0.5*I, dI/dt: 1.5*S*I/1000 - 0.5*I}
        initial: {S: 700, I: 300}
        events: {screening: {at: 0.5, every: gap, set: {I: 0.4*I, S: S + 0.6*I}}}
        parameters: {gap: 2}
        outcomes: {illness: {cumulative: I}}
    """)
    scenario = {"gap": {"to": 1, **timing}}
    assert tbua.evaluate(model, duration=20, scenario=scenario).illness[0] == pytest.approx(illness, abs=0.05)
    experiment = experiment_for(validated(model), scenario, duration=20)
    simulator = time_simulator_for(experiment.model, experiment.timeline)
    assert simulator.disagreements({}, experiment.scenarios[0])["illness"] < 1e-6


@pytest.mark.slow
def test_each_stratum_of_a_large_stiff_model_has_its_own_schedule(load):
    model = load(f"""
        sets: {{region: [{", ".join(f"r{i}" for i in range(30))}]}}
        tables: {{"gap[region]": {[2] * 30}}}
        equations: {{"dn[region]/dt": 0, "dx[region]/dt": "1e6*(n[region] - x[region])"}}
        initial: {{"n[region]": 1, "x[region]": 1}}
        where: {{amount: size*unit}}
        events: {{"round[region]": {{at: 0.5, every: "gap[region]", set: {{"n[region]": "n[region] + amount"}}}}}}
        parameters: {{size: 1, unit: 1, share: 1}}
        outcomes: {{second: {{final: "x[r1]"}}, total: {{final: sum(x)}}}}
    """)
    scenario = {"gap[r1]": {"to": "share", "start": 5}, "size": {"to": 10, "start": 8.5}}
    found = tbua.evaluate(model, pd.DataFrame({"share": [1, 2, 4]}), duration=10, scenario=scenario)
    assert found.second.tolist() == pytest.approx([27, 15, 14])
    assert found.total.tolist() == pytest.approx(29 * 15 + found.second)
