from pathlib import Path

import pytest

from tbua.analyses.overview.check import check_file
from tbua.errors import TbuaError
from tbua.lint.slips import lint
from tbua.symbolic.positivity import positivity

CONFIG = Path(__file__).parents[2] / "config"


def test_no_false_alarm_on_the_shipped_models(paper, shipped):
    assert lint(shipped(paper)) == []


@pytest.mark.slow
def test_no_false_alarm_on_textbook_models(build, textbook_name):
    assert lint(build(textbook_name)) == []


def test_no_false_alarm_on_age_classes(aged):
    assert lint(aged(4)[0]) == []


SEIR_I = "sigma*E - (gamma + delta + mu)*I"


@pytest.mark.parametrize(
    "sections",
    [
        {"parameters": {"beta": {"distribution": "normal", "mean": 3, "sd": 0.1}}},
        {"parameters": {"beta": {"distribution": "normal", "mean": 3, "sd": 1, "range": [0, 9]}}},
        {"equations": {"dC/dt": "sigma*E", "dCost/dt": "c*I"}, "initial": {"C": 0, "Cost": 0}, "parameters": {"c": 9}},
        {"equations": {"dR/dt": "(1 - f)*gamma*I - (omega + mu)*R"}, "parameters": {"f": 0.1}},
        {"equations": {"dI/dt": f"{SEIR_I} - x*I"}, "parameters": {"x": {"value": 1, "label": "Culling rate"}}},
        {"equations": {"dE/dt": "beta*I*(1 - (E + I + R)/N) - (sigma + mu)*E"}},
        {"equations": {"dE/dt": "(beta*S*I - sigma*E*N)/N - mu*E"}},
        {"where": {"out": "gamma + delta + mu"}, "equations": {"dI/dt": "sigma*E - out*I"}},
        {"disease_free": {"S": "Lambda/mu", "R": 0}},
        {"parameters": {"cost": 3}, "outcomes": {"bill": {"cumulative": "cost*I"}}},
        {
            "where": {"force": "beta*(1 + a*cos(t + phase))*I/N"},
            "equations": {"dS/dt": "Lambda - force*S - mu*S + omega*R", "dE/dt": "force*S - (sigma + mu)*E"},
            "new_infections": {"E": "force*S"},
            "parameters": {"a": {"value": 0.1, "range": [-0.3, 0.3]}, "phase": {"value": 1, "range": [-3, 3]}},
        },
    ],
)
def test_no_false_alarm_on_correct_variants(build, sections):
    assert lint(build("seir", **sections)) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "sections", "words", "line"),
    [
        ("seir", {"parameters": {"kappa": 1}}, "`kappa` is never used", "kappa:"),
        ("seir", {"parameters": {"mu": {"value": 0.02, "range": [0.03, 0.05]}}}, "0.02, is outside its range", "mu:"),
        ("seir", {"parameters": {"mu": {"value": 0.02, "range": [-0.01, 0.05]}}}, "reaches below zero", "mu:"),
        (
            "seir",
            {"parameters": {"gamma": {"distribution": "normal", "mean": 1, "sd": 0.5}}},
            "`gamma` is a rate",
            "gamma:",
        ),
        ("seir", {"equations": {"dR/dt": "-(omega + mu)*R"}}, "arrive nowhere: `gamma*I`", "dR/dt"),
        (
            "seir",
            {"equations": {"dS/dt": "Lambda - beta*S*I/N - mu*S"}},
            "`omega*R` leaves R and arrives in no",
            "dR/dt",
        ),
        (
            "seir",
            {"equations": {"dI/dt": SEIR_I.replace("sigma", "omega")}},
            "`omega*E` arrives in I, but what leaves E unmatched is `sigma*E`",
            "dI/dt",
        ),
        ("seir", {"equations": {"dR/dt": "2*gamma*I - (omega + mu)*R"}}, "`2*gamma*I` arrives in R", "dR/dt"),
        ("seir", {"equations": {"dE/dt": "beta*S*I/N - mu*E"}}, "arrives in I, but does not leave E", "dI/dt"),
        ("seir", {"equations": {"dS/dt": "Lambda - mu*S + omega*R"}}, "does not leave S", "dE/dt"),
        (
            "seir",
            {"equations": {"dS/dt": "Lambda - beta*S*I - mu*S + omega*R"}},
            "`beta*S*I/N` arrives in E, but what leaves S unmatched is `beta*S*I`",
            "dE/dt",
        ),
        ("closed_sir", {"equations": {"dR/dt": "f*I", "dD/dt": 0}, "initial": {"D": 1}}, "`f*I` arrives in R", "dR/dt"),
        (
            "reinfection",
            {"equations": {"dI/dt": "k*E - (mu + r)*I"}},
            "`beta*p*E*I/N` leaves E and arrives in no",
            "dE/dt",
        ),
        ("seir", {"equations": {"dS/dt": "Lambda - beta*S*I/N - mu*S - omega*R"}}, "S can go negative", "dS/dt"),
        ("seir", {"equations": {"dI/dt": f"{SEIR_I} - 3"}}, "I can go negative: `-3`", "dI/dt"),
        ("fast_and_slow", {"parameters": {"p": {"value": 0.9, "range": [0.5, 1.2]}}}, "L can go negative", "dL/dt"),
        ("seir", {"new_infections": {"E": "beta*S*I"}}, "`beta*S*I` are not a term of dE/dt", "E: beta"),
        ("seir", {"new_infections": {"E": "gamma*S*I/N"}}, "are not a term of dE/dt", "E: gamma"),
        ("seir", {"new_infections": {"E": None, "I": "beta*S*I/N"}}, "are not a term of dI/dt", "I: beta"),
        ("seir", {"equations": {"dE/dt": "-(sigma + mu)*E"}}, "are not a term of dE/dt", "E: beta"),
        (
            "fast_and_slow",
            {"new_infections": {"I": None}},
            "`beta*p*S*I` brings the uninfected into I",
            "new_infections",
        ),
        ("reinfection", {"equations": {"dI/dt": "p*beta*E*I/N - (mu + r)*I"}}, "There is no R0", "new_infections"),
        ("seir", {"disease_free": {"S": 500}}, "not an equilibrium: dS/dt is 10 there", "S: 500"),
        (
            "seir",
            {"disease_free": {"S": 1000}, "parameters": {"mu": {"value": 0.02, "range": "25%"}}},
            "away from the nominal values",
            "S: 1000",
        ),
        ("seir", {"equations": {"dI/dt": f"{SEIR_I} + 1"}}, "not an equilibrium: dI/dt is 1", "dI/dt"),
        ("closed_sir", {"parameters": {"gamma": 0}}, "R0 is undefined at the nominal values", "new_infections"),
    ],
)
def test_a_slip_is_named_with_its_line(build, name, sections, words, line):
    model = build(name, **sections)
    (problem,) = [x for x in lint(model) if words in x.cause]
    assert Path(model.file).read_text().splitlines()[problem.location.line - 1].strip().startswith(line)
    assert problem.fix


def test_positivity_is_proved_only_where_it_holds(build):
    assert positivity(build("leaky_vaccine")).unproved == ()
    # Above the carrying capacity these births are negative.
    assert positivity(build("logistic_births")).unproved == ("S",)


def test_check_prints_r0_the_state_and_warnings(build):
    lines = check_file(build("seir", parameters={"kappa": 1}).file).splitlines()
    assert lines[2:7] == [
        "  R0 = beta*sigma/((mu + sigma)*(mu + gamma + delta))",
        "  R0 = 2.575549 at the nominal values",
        "  Disease-free state:",
        "    S = Lambda/mu = 1000",
        "    E = I = R = 0",
    ]
    assert "never used" in lines[7]


def test_check_says_where_r0_does_not_apply(build):
    text = check_file(build("seir", equations={"dI/dt": f"{SEIR_I} - sin(t^2)*delta*I"}).file)
    assert "(state it under `period`): the next-generation R0 does not apply" in text
    assert "Disease-free" not in text
    assert "R0 =" not in text


def test_check_refuses_an_open_state(build):
    with pytest.raises(TbuaError, match="disease_free"):
        check_file(build("closed_sir", disease_free=None).file)


@pytest.mark.slow
def test_check_reads_the_default_study():
    text = check_file(CONFIG / "config.yaml")
    assert text.count("No warnings.") == 7
    assert "R0 = 1.421969 at the nominal values" in text


def test_a_parameter_that_only_a_scenario_reads_is_used(build, tmp_path):
    model = build("seir", parameters={"boost": 0.5})
    study = tmp_path / "study.yaml"
    study.write_text(
        "format: 1\nmodels:\n  m: {file: model.yaml, duration: 9, scenarios: {s: {gamma: gamma + boost}}}\n"
    )
    assert "never used" in check_file(model.file)
    assert "No warnings." in check_file(study)


def closed_sirs(build, incidence="b*S*I", free=None, start="N0 - 1", size=1000):
    return build(
        equations={"dS/dt": f"-{incidence} + w*R - v*S", "dI/dt": f"{incidence} - g*I", "dR/dt": "g*I - w*R + v*S"},
        infected=["I"],
        new_infections={"I": incidence},
        disease_free=free or {"S": "N0"},
        initial={"S": start, "I": 1, "R": 0},
        parameters={"b": 0.004, "g": 1, "w": 0.1, "v": 0.1, "N0": size},
    )


def test_r0_at_another_size_of_a_closed_population_is_reported(build):
    # Vaccination puts as many in R again, on top of the S that is given.
    (problem,) = lint(closed_sirs(build))
    assert "it is 2000 in the disease-free state and 1000 at the start" in problem.cause
    (problem,) = lint(closed_sirs(build, free={"S": 500}, size={"value": 1000, "range": "50%"}))
    assert "in a draw away from the nominal values it is 1000 in the disease-free state" in problem.cause


def test_no_false_alarm_where_the_size_agrees_or_cancels(build):
    assert lint(closed_sirs(build, free={"S": "N0*w/(w + v)"}, start="N0")) == []
    assert lint(closed_sirs(build, incidence="b*S*I/(S + I + R)")) == []


@pytest.mark.parametrize(("arriving", "alarms"), [("0.9*g*I", 1), ("1.1*g*I", 1), ("g*I", 0)])
def test_a_flow_that_a_number_scales_on_arrival_is_reported(build, arriving, alarms):
    model = build(
        equations={"dS/dt": "mu - b*S*I - mu*S", "dI/dt": "b*S*I - (g + mu)*I", "dR/dt": f"{arriving} - mu*R"},
        infected=["I"],
        new_infections={"I": "b*S*I"},
        initial={"S": 0.9, "I": 0.1, "R": 0},
        parameters={"b": 2, "g": 1, "mu": 0.1},
    )
    assert len(lint(model)) == alarms
