"""A stochastic study: chance's own index, the probability of an outbreak, and what is withheld or refused."""

import re

import numpy as np
import pytest

import tbua
from tbua.api.result import results_of
from tbua.cli import main
from tbua.report.text.symbols import as_plain
from tbua.report.topics.comparisons.findings import comparison
from tbua.report.view import ModelView
from tbua.results.reasons.chance import BY_MEAN

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
ARRIVALS = """
compartments: [X, Y]
flows: {arrival: -> X; rate, other: -> Y; unused}
initial: {X: 0, Y: 0}
parameters: {rate: {range: [5, 15], lever: raise}, unused: {range: [1, 2]}}
outcomes: {n: {final: X}}
"""
SEIR = """
compartments: [S, E, I, R]
flows: {infection: S -> E; beta*S*I/100, onset: E -> I; 3*E, loss: E -> R; E, recovery: I -> R; I}
infected: [E, I]
new_infections: [infection]
initial: {S: 100, E: 0, I: 0, R: 0}
disease_free: {S: 100, R: 0}
events: {first_case: {at: 0, set: {I: 1}}}
parameters: {beta: 4}
outcomes: {cases: {cumulative: infection}}
"""


def test_chance_has_its_own_index_and_an_unused_parameter_has_none(write):
    model = tbua.load_model(write("model.yaml", ARRIVALS))
    result = tbua.analyze(model, duration=1, stochastic=True, lhs=2000, sobol=4096, goals={"few": "n < 5"})
    indices = result.indices.set_index(["method", "parameter"])
    # The variance is 25/3 from the rate, and 10 from chance.
    for key, exact in {("sobol_first", "rate"): 5 / 11, ("sobol_total", "(chance)"): 6 / 11}.items():
        assert indices.estimate[key] == pytest.approx(exact, abs=0.04)
    assert indices.estimate["sobol_total", "rate"] == pytest.approx(6 / 11, abs=0.04)
    assert indices.estimate["sobol_total", "unused"] == 0
    assert indices.estimate[[("prcc", "(chance)"), ("elasticity", "(chance)")]].isna().all()
    assert indices.estimate["elasticity", "rate"] == pytest.approx(1)
    assert "deterministic" in indices.note["elasticity", "rate"]
    assert result.goal_thresholds.note.str.contains("not searched").all()
    draws = result.draws.head(50)
    again = tbua.evaluate(model, draws[["rate", "unused", "(chance)"]], duration=1, stochastic=True)
    assert again.n.tolist() == draws.n.tolist()


def test_the_probability_of_an_outbreak_is_the_branching_process_s(write):
    model = tbua.load_model(write("model.yaml", SEIR))
    result = tbua.analyze(model, duration=60, stochastic=True, lhs=4000, scenarios={"low": {"beta": 1}})
    found = result.outbreaks.set_index(["scenario", "compartment"])["mean"]
    # R0 is 3, and three in four of the exposed become infectious.
    assert found["baseline"].tolist() == pytest.approx([0.75 * 2 / 3, 2 / 3])
    assert found["low"].tolist() == [0, 0]
    assert np.mean(result.draws.cases > 30) == pytest.approx(2 / 3, abs=0.03)
    paths = result.sample_paths
    assert paths.run.nunique() == 20
    assert (paths.value == paths.value.round()).all()


RARE = """
compartments: [A, X]
flows: {spark: A -> 100 X; k*A}
initial: {A: 1, X: 0}
parameters: {k: 0.1}
outcomes: {cases: {final: X, main: true}}
"""


def test_scenarios_are_judged_by_their_means_where_most_runs_do_not_change(write):
    scenarios = {"less": {"k": 0.05}, "none": {"k": 0}, "more": {"k": 0.3}}
    model = tbua.load_model(write("model.yaml", RARE))
    result = tbua.analyze(model, duration=1, stochastic=True, lhs=4000, sobol=64, scenarios=scenarios)
    rows = result.comparisons.set_index("scenario")
    assert (rows["median"] == 0).all()
    for name, changes in scenarios.items():
        limits = BY_MEAN.fields_in(rows.codes[name])
        share = np.exp(-0.1) - np.exp(-changes["k"])  # of the runs that differ, each by 100
        half = 196 * (abs(share) * (1 - abs(share)) / 4000) ** 0.5
        assert limits == pytest.approx({"low": 100 * share - half, "high": 100 * share + half}, abs=2 * half)
        assert limits["high"] - limits["low"] == pytest.approx(2 * half, rel=0.15)
    assert rows.verdict.to_dict() == {"less": "", "none": "", "more": "harmful"}
    text = as_plain(comparison(ModelView(results_of(result)), "cases").text)
    assert re.search(r"best scenario is “none”, with a mean fall of [\d.]+ \(95% range 0 to 100\), or 100%", text)
    assert "“more” is worse than the baseline on average" in text


@pytest.mark.parametrize("settings", [{"methods": ["morris"]}, {"runs": 500}])
def test_a_method_that_cannot_follow_chance_is_refused(write, settings):
    with pytest.raises(tbua.TbuaError, match="cannot go with `stochastic`"):
        tbua.analyze(tbua.load_model(write("model.yaml", ARRIVALS)), duration=1, stochastic=True, **settings)


def test_a_fit_is_of_the_deterministic_model_and_its_draws_then_run_with_chance(write):
    model = tbua.load_model(write("model.yaml", ARRIVALS))
    calibrate = {
        "targets": {"seen": {"quantity": "X", "data": {"time": [1], "value": [12]}, "error": "normal", "sd": 0.5}}
    }
    result = tbua.analyze(model, duration=1, stochastic=True, calibrate=calibrate, sobol=1024)
    assert result.draws.rate.std() == pytest.approx(0.5, rel=0.1)
    assert result.draws.n.var() == pytest.approx(12.25, rel=0.1)
    indices = result.indices.set_index(["method", "parameter"]).estimate
    assert indices["sobol_total", "(chance)"] == pytest.approx(12 / 12.25, abs=0.08)
    assert indices["shapley"].isna().all()


TREATMENT = """
compartments: [X]
flows: {arrival: -> X; rate*(1 - cover)}
initial: {X: 0}
parameters: {rate: RATE, cover: {value: 0, valid: [0, 1], lever: raise}, unused: {range: [1, 2]}}
outcomes:
  cases: {final: X}
  cost: {cumulative: 10*cover}
  effort: {cumulative: 10*cover^2}
"""
CHOICE = {
    "duration": 1,
    "stochastic": True,
    "methods": ["prcc"],
    "scenarios": {"half": {"cover": 0.5}},
    "economics": {"cost": "cost", "health": "cases", "willingness_to_pay": 1},
}


@pytest.fixture
def treatment(write):
    return lambda rate="{range: [5, 15]}": tbua.load_model(write("model.yaml", TREATMENT.replace("RATE", rate)))


def evpi_of(result):
    return result.acceptability.query("willingness_to_pay == 1").iloc[0]


def test_research_can_learn_the_parameters_and_not_chance(treatment):
    # Halving the cases gains (rate - 10)/2 on average, so the EVPI is 5/8. Foreseeing chance too would give 1.07.
    study = {"quantity": "cases", "error": "normal", "sd": 0.01, "sizes": [1]}
    economics = CHOICE["economics"] | {"studies": {"count": study}}
    result = tbua.analyze(treatment(), lhs=4000, **CHOICE | {"economics": economics})
    whole, worth = evpi_of(result), result.information.set_index("parameter").evppi
    assert whole.evpi_low < 5 / 8 < whole.evpi_high < whole.evpi_low + 0.2
    assert worth.to_dict() == {"rate": pytest.approx(5 / 8, abs=0.08), "unused": 0}
    assert result.sample_information.evsi[0] == pytest.approx(5 / 8, abs=0.08)
    pooled = tbua.compare({"one": result, "other": result})
    assert evpi_of(pooled).evpi == pytest.approx(5 / 8, abs=0.08)


def test_information_is_worthless_where_only_chance_can_reverse_the_choice(treatment):
    result = tbua.analyze(treatment("{range: [12, 14]}"), lhs=1000, **CHOICE)
    assert 0.6 < result.cost_effectiveness.p_best[1] < 0.9
    assert (evpi_of(result).evpi, *result.information.evppi) == (0, 0, 0)


@pytest.mark.parametrize("kind", ["levers", "controls"])
def test_an_optimum_is_reported_with_chance(treatment, kind):
    # The mean of the objective is 10*(1 - cover) + 10*cover^2, which is least at 0.5.
    problem = {"minimise": "cases + effort", kind: {"cover": [0, 1]}}
    result = tbua.analyze(treatment(), duration=1, stochastic=True, methods=["prcc"], lhs=2000, optimise={"a": problem})
    best = result.optima.iloc[0]
    assert result.optimal_levers.value.to_numpy() == pytest.approx(0.5, abs=0.06)
    assert best.objective == pytest.approx(7.5, abs=0.15)
    assert best.ci_high - best.ci_low > 0.02
    assert ("deterministic" in best.note) == (kind == "controls")


@pytest.mark.parametrize(("draws", "is_told"), [(20, False), (1_000_000, True)])
def test_the_cost_of_a_long_study_is_told_before_it_starts(write, capsys, draws, is_told):
    # 400,000 events in each run, among too few people for leaps.
    flows = "flows: {arrival: -> X; k, death: X -> ; 2e4*X}\nparameters: {k: {range: [1e5, 3e5]}}"
    write("model.yaml", f"compartments: [X]\n{flows}\ninitial: {{X: 0}}\noutcomes: {{n: {{final: X}}}}")
    entry = "{busy: {file: model.yaml, duration: 1, stochastic: true}}"
    study = write("study.yaml", f"methods: [prcc]\nsamples: {{lhs: {draws}}}\nmodels: {entry}")
    assert main(["check", str(study)]) == 0
    assert (
        "1,000,000 stochastic runs, which will take about" in " ".join("".join(capsys.readouterr()).split())
    ) == is_told
