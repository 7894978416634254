"""The order of a table of draws changes no result."""

import numpy as np
import pandas as pd
import pytest

import tbua

pytestmark = pytest.mark.slow

MODEL = """
equations:
  dS/dt: -beta*k*S*I/1000
  dI/dt: beta*k*S*I/1000 - g*I
infected: [I]
new_infections: {I: beta*k*S*I/1000}
disease_free: {S: 1000}
initial: {S: 990, I: 10}
parameters: {beta: {range: [1, 3]}, k: {value: 1, range: [0.9, 1.1]}, g: {value: 1, range: [0.9, 1.1], lever: raise}}
outcomes: {cases: {cumulative: g*I}}
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.yaml").write_text(MODEL)
    return tbua.load_model(tmp_path / "model.yaml")


@pytest.mark.parametrize("weighted", [False, True])
def test_shuffling_changes_no_digit(model, weighted):
    rng = np.random.default_rng(1)
    draws = pd.DataFrame({"beta": rng.uniform(1, 3, 400), "k": rng.uniform(0.9, 1.1, 400)})
    draws = draws.assign(weight=rng.uniform(1, 2, 400)) if weighted else draws
    settings = {"duration": 10, "lhs": 400, "sobol": 64, "scenarios": {"more": {"g": "2*g"}}}
    orders = [
        draws,
        draws.sample(frac=1, random_state=1),
        pd.concat(x.sort_values("beta") for x in (draws[:200], draws[200:])),
    ]
    first, *others = [tbua.analyze(model, draws=table.reset_index(drop=True), **settings) for table in orders]
    for other in others:
        for name in first.tables.keys() - {"draws"}:
            pd.testing.assert_frame_equal(first.tables[name], other.tables[name], check_exact=True, obj=name)
    if not weighted:
        listed = others[0].draws
        assert np.array_equal(listed.beta, orders[1].beta)
        assert others[0].scenario_draws["more"].R0.to_numpy() == pytest.approx(listed.R0.to_numpy() / 2)


def test_a_goals_threshold_on_roughly_sorted_draws(model):
    rng = np.random.default_rng(2)
    beta = np.linspace(1, 3, 20_000)
    draws = pd.DataFrame({"beta": beta[np.argsort(beta + rng.normal(0, 0.1, 20_000))], "k": 1.0})
    result = tbua.analyze(model, draws=draws, duration=10, goals={"few": "cases < 500"}, methods=["prcc"])
    assert result.goal_thresholds.set_index("probability").value[0.95] == pytest.approx(2.111, abs=0.005)
