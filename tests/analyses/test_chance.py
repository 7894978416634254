"""A stochastic study: chance's own index, the probability of an outbreak, and what is withheld or refused."""

import numpy as np
import pytest

import tbua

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
