"""R0 at the start of a run and at its end."""

import numpy as np
import pandas as pd
import pytest

import tbua
from tbua.analyses.overview.check import check_file
from tbua.pipeline.planning.keys import fit_job
from tbua.readers.study.file import build_experiment

TREND = """\
tables: {c(t): {values: {2000: 0.5, 2020: 2, 2035: 2}}}
equations: {dS/dt: -beta*S*I/1000 + c(t)*I, dI/dt: beta*S*I/1000 - c(t)*I}
infected: [I]
new_infections: {I: beta*S*I/1000}
disease_free: {S: 1000}
initial: {S: 990, I: 10}
parameters: {beta: {value: 1.5, range: 5%, lever: lower}}
outcomes: {I_end: {final: I}}
"""
PLAIN = ("tables: {c(t): {values: {2000: 0.5, 2020: 2, 2035: 2}}}\n", "", "c(t)", "0.5")
RUN = {"start": 2000, "duration": 35}


@pytest.fixture
def file(write):
    def file(*edits):
        text = TREND
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        return write("model.yaml", text)

    return file


def numbers(path, names=("R0", "R0_final"), **settings):
    return tbua.evaluate(tbua.load_model(path), **(RUN | settings)).loc[0, list(names)].tolist()


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        (None, [3, 0.75]),
        ({"c": {"to": 1, "start": 2025}}, [3, 1.5]),
        ({"c": "2*c(t)"}, [1.5, 0.375]),
        ({"beta": 1}, [2, 0.5]),
        ({"beta": {"to": 1, "start": 2025, "end": 2030}}, [3, 0.75]),
        ({"beta": {"to": 1, "end": 2035}}, [2, 0.5]),
        ({"beta": {"to": 0.5, "start": 2030, "ramp": 10}}, [3, 0.5]),
        ({"beta": {"to": "beta*c(t)", "ramp": 5}}, [3, 1.5]),
    ],
)
def test_each_reads_what_is_in_force_at_its_time(file, scenario, expected):
    assert numbers(file(), scenario=scenario) == pytest.approx(expected, rel=1e-12)


def test_only_what_can_change_has_a_final_value(file):
    path = file(*PLAIN)
    assert list(tbua.evaluate(tbua.load_model(path), **RUN, scenario={"beta": 1})) == ["R0", "I_end", "status"]
    assert numbers(path, scenario={"beta": {"to": 1, "start": 2025}}) == [3, 2]


def test_t_is_held_on_any_clock(file):
    for start in (0, 2000):
        assert numbers(file(*PLAIN[:3], f"(0.5 + (t - {start})/35)"), start=start) == pytest.approx([3, 1])


def test_transmission_that_begins_later_is_0_at_first(file):
    path = file("2000: 0.5", "2000: 0", "c(t)*I", "I", "beta*S", "c(t)*beta*S")
    assert numbers(path) == [0, 3]


def test_a_file_without_its_disease_free_state_still_opens_if_t_reaches_the_infected(file):
    with pytest.warns(UserWarning, match="`disease_free`"):
        assert np.isnan(numbers(file(*PLAIN[:3], "(1 + t)", "disease_free: {S: 1000}\n", ""), start=0)).all()


def test_a_population_that_outgrows_its_equilibrium_has_the_shares_that_it_tends_to(write):
    text = """\
compartments: [S, V, I]
flows:
  birth: -> S; 0.1*(S + V + I) + 20
  death: each -> ; (0.1 + 0.02*(t <= 2000))*each
  vaccination: S -> V; 0.3*S
  infection: S -> I; beta*S*I/(S + V + I)
infected: [I]
new_infections: [infection]
initial: {S: 990, V: 0, I: 10}
parameters: {beta: 1}
"""
    assert numbers(write("growing.yaml", text)) == pytest.approx([1 / 0.42, 1 / 0.4])


def test_outcomes_read_either_and_may_take_its_name(file):
    reading = file("I_end: {final: I}", "fall: {value: R0 - R0_final}, limit: {value: beta/R0}")
    assert numbers(reading, ("fall", "limit"), scenario={"beta": {"to": 1, "start": 2025}}) == [2.5, 0.5]
    assert numbers(file("I_end: {final: I}", "R0_final: {value: 7}"), ("R0_final", "R0_final_")) == [7, 0.75]
    renamed = tbua.load_model(file("beta", "R0_final"))
    assert tbua.evaluate(renamed, pd.DataFrame({"R0_final": [3]}), **RUN)["R0_final_"].item() == 1.5


def test_a_late_scenario_does_not_repeat_a_fit(file):
    model = tbua.load_model(file(*PLAIN))._spec
    settings = RUN | {"calibrate": {"targets": {"R0": {"data": {"value": 3}, "error": "normal", "sd": 0.1}}}}
    late = {"scenarios": {"late": {"beta": {"to": 1, "start": 2025}}}}
    first, second = (build_experiment(model, name="x", settings=x, sampling={}) for x in (settings, settings | late))
    assert second.model.control_number == "R0_final"
    assert fit_job(first) == fit_job(second)


@pytest.mark.slow
def test_an_analysis_says_which_year_and_judges_control_at_the_end(file):
    assert "R0 in 2000 = 3 at the nominal values\n  R0 in 2035 = 0.75" in check_file(file())
    scenarios = {"halve": {"c": {"to": 1, "start": 2025}}}
    goals = {"under": "R0 < 1"}
    result = tbua.analyze(tbua.load_model(file()), **RUN, scenarios=scenarios, goals=goals, lhs=50, sobol=64)
    assert result.control["p_control"].tolist() == [1, 0]
    assert result.goals["probability"].tolist() == [1, 0]
    changes = result.comparisons.set_index("outcome")["percent_median"]
    assert changes.get("R0", 0) == 0 and changes["R0_final"] == pytest.approx(100)
    page = result._repr_html_()
    assert "</sub> in 2000" in page and "</sub> in 2035" in page
