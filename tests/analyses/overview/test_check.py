"""Warnings that need a study's clock, and checks of models with sets, flows and events."""

import pytest

from tbua.analyses.audit.verdicts import audit_tables
from tbua.analyses.dynamics.equilibria import dynamics_tables
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.overview.check import check_file, warnings_of
from tbua.analyses.overview.description import describe
from tbua.readers.model.file import load_model
from tbua.readers.study.file import build_experiment
from tbua.results.description import Description

MODEL = """\
sets: {age: [child, adult]}
compartments:
  S[age]: Susceptible
  I[age]: Infectious
  R[age]: Recovered
tables:
  cure(t): {values: {2000: 0.5, 2036: 1}}
where:
  force: beta*sum(I)/sum(S + I + R)
flows:
  birth: -> S[child]; 20
  infection: S[age] -> I[age]; force*S[age]
  recovery: I[age] -> R[age]; tau[age]*cure(t)*I[age]
  ageing: each[age] -> each[age+1]; 0.1*each
  death: each -> ; 0.02*each
infected: [I]
new_infections: [infection]
initial: {S: 490, I: 10, R: 0}
parameters:
  beta: {value: 2, range: 25%, source: Table 1}
  tau[age]: {value: 1, range: 25%}
outcomes:
  cases: {cumulative: sum(infection), from: 2025, to: 2035, discount: 3%, main: true}
"""


@pytest.fixture
def experiment(write):
    def experiment(*edits, **settings):
        text = MODEL
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        settings = {"start": 2000, "duration": 36, **settings}
        return build_experiment(load_model(write("model.yaml", text)), name="m", settings=settings, sampling={})

    return experiment


def event(text):
    return "infected:", f"events:\n  drive: {text}\ninfected:"


def test_a_sound_model_has_no_warning(experiment):
    assert warnings_of(experiment()) == []
    assert warnings_of(experiment("force*S", "force*(1 - 0.5*step(t - 2025))*exp(-0.01*(t - 1990))*S")) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edits", "settings", "cause", "line"),
    [
        (("force*S", "force*step(t - 2050)*S"), {}, "t = 2050 in an expression lies outside the run", 12),
        (("force*S", "force*(t < 25)*S"), {}, "t = 25 in an expression", 12),
        (("force*S", "force*max(0, t - 2040)*S"), {}, "t = 2040 in an expression", 12),
        (("force*S", "force/(1 + exp(t - 20250))*S"), {}, "t = 20250 in an expression", 12),
        ((), {"duration": 40}, "`cure` does not cover the run, which is from t = 2000 to 2040", 7),
        ((), {"start": 1999}, "keeps its first value before t = 2000.", 7),
        ((), {"duration": 30}, "`cases` has `to: 2035`", 23),
        (event("{at: 25, set: {'I[child]': 0}}"), {}, "`drive` at t = 25 lies outside", 17),
        (event("{at: 2025, set: {'I[age]': 'I[age] - 5'}}"), {}, "can make I[child] negative. Likewise for 1 more", 17),
        (("cure(t)*I[age]", "cure(t)"), {}, "I[child] can go negative", 13),
        (("S: 490", "S: 490 - 250*beta"), {}, "can start below zero", 18),
        (("-> R[age]", "-> S[age]"), {}, "Nothing flows into R.", 5),
        (("  death:", "  more: S[age] -> I[age]; force*S[age]\n  death:"), {}, "does not count it as a new", 18),
        (("force*S", "force*(1 + (t == 2025))*S"), {}, "holds for an instant", 12),
    ],
)
def test_a_slip_is_named_once_with_its_line(experiment, edits, settings, cause, line):
    found = [x for x in warnings_of(experiment(*edits, **settings)) if cause in x.cause]
    assert [x.location.line for x in found] == [line]


def test_a_switch_is_not_outside_the_run_if_a_draw_or_a_scenario_brings_it_in(experiment):
    edits = ("force*S", "force*(2 - step(t - date))*S", "parameters:")
    assert warnings_of(experiment(*edits, "parameters:\n  date: {value: 2040, range: [2030, 2050]}")) == []
    assert warnings_of(experiment(*edits, "parameters:\n  date: 2040", scenarios={"soon": {"date": 2025}})) == []


def test_a_counter_that_includes_the_run_in(experiment):
    edits = ("infected:", "equations: {dC/dt: sum(infection)}\ninfected:", "R: 0}", "R: 0, C: 0}")
    edits += ("outcomes:", "outcomes:\n  count: {final: C}", "tables:", "  C: Cases\ntables:")
    assert [x.cause[:44] for x in warnings_of(experiment(*edits))] == ["The flow `death` takes from each compartment"]
    edits += ("death: each", "death: each[age]")
    assert warnings_of(experiment(*edits)) == []
    assert [x.cause[:13] for x in warnings_of(experiment(*edits, run_in=10))] == ["C only counts"]


INDEXED = """\
sets: {age: 0..2}
tables:
  C[age, age]: [[2, 1, 0], [1, 2, 1], [0, 1, 2]]
  a[age]: [0.1, 0.05, 0]
where:
  N[age]: S[age] + I[age] + R[age]
  force[age]: beta*sum(C[age, b]*I[b]/N[b] for b in age)
equations:
  dS[age]/dt: 20*(age == 0) - force[age]*S[age] - (mu[age] + a[age])*S[age] + a[age-1]*S[age-1]
  dI[age]/dt: force[age]*S[age] - (gamma + mu[age] + a[age])*I[age] + a[age-1]*I[age-1]
  dR[age]/dt: gamma*I[age] - (mu[age] + a[age])*R[age] + a[age-1]*R[age-1]
infected: [I]
new_infections:
  I[age]: force[age]*S[age]
initial: {S: 100, I: 1, R: 0}
parameters: {beta: 1, gamma: 1, 'mu[age]': [0.01, 0.02, 0.1]}
outcomes: {peak: {peak: sum(I)}}
"""


def test_indexed_equations_are_matched_into_flows(write):
    assert "No warnings" in check_file(write("model.yaml", INDEXED))
    slip = check_file(write("model.yaml", INDEXED.replace("dt: gamma*I", "dt: 0.9*gamma*I")))
    assert slip.count("arrives in no compartment") == 1
    found = build_experiment(load_model(write("model.yaml", INDEXED)), name="m", settings={"duration": 1}, sampling={})
    arrows = {(x.source, x.target): (x.rate, x.new_infection) for x in describe(Ensemble(found)).flows}
    assert (arrows["S", "I"], arrows["I", "R"]) == (("force[age]*S[age]", True), ("gamma*I[age]", False))
    assert arrows["R", "R"] == ("a[age]*R[age]", False)


def test_patches_that_nobody_moves_between_are_one_population(experiment):
    edits = ("  ageing: each[age] -> each[age+1]; 0.1*each\n", "", "-> S[child]; 20", "-> S[age]; tau[age]*S[age]/20")
    found = experiment(*edits, "tau[age]: {value: 1,", "tau[age]: {value: [1, 2],")
    assert "grows at a rate of 0.03 to 0.08," in describe(Ensemble(found)).r0_note
    assert describe(Ensemble(found)).population == 1000
    results = [row["result"] for row in dynamics_tables(Ensemble(found))["properties"].to_dict("records")]
    assert results == ["holds", "varies", *["not applicable"] * 4]


def test_check_notes_a_switch_at_a_level_of_the_state(write):
    text = check_file(write("model.yaml", MODEL.replace("force*S", "force*(2 - step(I[age] - 50))*S")))
    assert text.count("The solver cannot be sure of the switch at") == 1
    assert "cannot be sure" not in check_file(write("model.yaml", MODEL))


def properties(experiment):
    return {
        row.property: (row.result, row.note) for row in dynamics_tables(Ensemble(experiment))["properties"].itertuples()
    }


def test_equilibria_hold_the_tables_and_give_way_to_events(experiment):
    result, note = properties(experiment())["endemic_states"]
    assert result == "1"
    assert "(cure) at their values at t = 2000" in note
    result, note = properties(experiment(*event("{at: 2025, every: 1, set: {'I[child]': 0}}")))["endemic_states"]
    assert (result, "repeats without end" in note) == ("not applicable", True)


def test_an_event_that_changes_a_conserved_total(experiment):
    closed = (
        "  birth: -> S[child]; 20\n",
        "",
        "  death: each -> ; 0.02*each\n",
        "  waning: R[age] -> S[age]; R[age]\n",
    )
    closed += ("initial:", "disease_free: {S: 500, R: 0}\ninitial:")
    moved = properties(experiment(*closed, *event("{at: 2025, set: {'I[age]': 0, 'R[age]': 'R[age] + I[age]'}}")))
    assert (moved["population"][0], moved["endemic_states"][0]) == ("constant", "1")
    culled = properties(experiment(*closed, *event("{at: 2025, set: {'I[age]': 0}}")))
    assert (culled["population"][0], culled["endemic_states"][0]) == ("varies", "not applicable")


def test_positivity_covers_the_run_in_and_says_what_runs_show(sir):
    model = sir("(gamma + mu)*I", "(gamma + 0.01*t + mu)*I", "dR/dt: gamma*I", "dR/dt: (gamma + 0.01*t)*I")

    def positivity(**settings):
        found = build_experiment(model, name="m", settings={"duration": 10, **settings}, sampling={})
        return properties(found)["positivity"]

    assert positivity()[0] == "holds"
    result, note = positivity(run_in=70)
    assert result == "fails"
    assert "R went below zero, already during the run-in" in note


def test_positivity_covers_the_values_that_scenarios_give(experiment):
    edits = ("force*S", "(1 - cover)*force*S", "parameters:", "parameters:\n  cover: 0.5")
    assert properties(experiment(*edits))["positivity"][0] == "holds"
    assert properties(experiment(*edits, scenarios={"all": {"cover": "beta/2"}}))["positivity"][0] == "fails"


def test_the_description_of_a_stratified_model(experiment):
    scenarios = {"faster": {"tau": {"to": "2*tau", "start": 2025, "ramp": 3}}, "some": {"tau[child]": 3}}
    found = describe(Ensemble(experiment(*event("{at: 2025, set: {'I[age]': 0}}"), scenarios=scenarios)))
    assert found.equations[0].text == (
        "dS[age]/dt = birth*(age == child) + ageing(S[age-1]) - ageing(S[age]) - death(S[age]) - infection[age]"
    )
    assert found.flow_rates[2].text == "I[age] → R[age]: recovery[age] = tau[age]*cure(t)*I[age]"
    assert [(x.name, x.label, x.initial) for x in found.boxes][:2] == [
        ("S", "Susceptible", 980),
        ("I", "Infectious", 20),
    ]
    arrows = {(x.source, x.target): x.rate for x in found.flows}
    assert (arrows["S", "I"], arrows["R", "R"], arrows["I", ""]) == ("force*S[age]", "0.1*R[age]", "0.02*I[age]")
    assert found.scenarios == {
        "faster": "tau becomes 2*tau, scaled up from t = 2025 to 2028",
        "some": "tau[child] becomes 3",
    }
    assert (found.changes["some"][0].before, found.changes["some"][0].after) == (1, 3)
    assert found.events == {"drive": "at t = 2025: I[age] becomes 0"}
    assert (found.start, found.population, found.assumed) == (2000, 1000, ("tau[child]", "tau[adult]"))
    assert (found.outcomes["cases"].start, found.outcomes["cases"].main) == (2025, True)
    assert Description.model_validate_json(found.model_dump_json()) == found


def test_claims_about_a_model_with_sets_and_tables(experiment, write):
    claims = """\
        duration: 5
        claims:
          - {claim: R0, value: R0, formula: 2*beta/1.04, set: {'tau[child]': 1, 'tau[adult]': 1}}
          - {claim: index, index: beta, printed: "1.0"}
          - {claim: state, disease_free: sum(S), printed: "1000"}
          - {claim: slope, series: 'R[child]', order: 1, printed: "5.0"}
          - {claim: trend, final: sum(R), trend: rises}
          - {claim: stable, equilibrium: endemic, is: stable}
    """
    found = audit_tables(Ensemble(experiment(claims=str(write("claims.yaml", claims)))))["audit"]
    assert found.verdict.tolist() == ["reproduces"] * 6
    assert found.note[4].startswith("sum(R) at t = 2000 and 2005")


@pytest.mark.parametrize(("last", "warnings"), [(0, 0), (0.1, 1)])
def test_a_table_that_returns_to_zero_may_end_early(experiment, last, warnings):
    table = f"tables:\n  dip(t): {{2020: 0, 2021: 0.3, 2022: {last}}}"
    assert len(warnings_of(experiment("tables:", table, "*cure(t)", "*cure(t)*(1 - dip(t))"))) == warnings
