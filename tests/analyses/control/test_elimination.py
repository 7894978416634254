from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tbua.analyses.control.tables import control_tables
from tbua.equilibria.states import equilibria
from tbua.readers.model.file import load_model

pytestmark = pytest.mark.slow

MODELS = Path(__file__).parent / "models"
LEVELS = [0.5, 0.8, 0.95]
# Treatment saturates. With x the share infected and u = x*size/beds, a state is endemic where
# contact*(1 - x) = 0.5 + cure/(1 + u), so it takes cure > max (contact*(1 - x) - 0.5)*(1 + u) to end the disease.
SATURATING = """
sets: {{patch: 1..{patches}}}
compartments: ["S[patch]", "I[patch]"]
where:
  force: contact*{season}*sum(I)/sum(S + I)
flows:
  birth: -> S[patch]; 500
  death: each -> ; 0.5*each
  infection: S[patch] -> I[patch]; force*S[patch]
  treated: I[patch] -> S[patch]; cure*I[patch]/(1 + I[patch]/beds)
infected: [I]
new_infections: [infection]
initial: {{S: 900, I: 100}}
parameters:
  contact: {{value: 3, range: [2, 4]}}
  cure: {{value: 3, lever: raise}}
  beds: 200
"""


def needed_cure(contact, beds=200):
    x = np.maximum((1 - 0.5 / contact - beds / 1000) / 2, 0)
    return (contact * (1 - x) - 0.5) * (1 + x * 1000 / beds)


def quantiles(values):
    return np.quantile(values, LEVELS, method="inverted_cdf")


def test_thresholds_under_a_backward_bifurcation_are_those_of_the_fold(model_of, ensemble_of, draws_of):
    ensemble = ensemble_of(model_of(SATURATING.format(patches=1, season=1)), lhs=100, scenarios={"more": {"cure": 4}})
    tables, contact = control_tables(ensemble), draws_of(ensemble)["contact"]
    rows = tables["thresholds"].query("lever == 'cure'")
    assert rows.value.tolist() == pytest.approx(quantiles(needed_cure(contact)), rel=3e-5)
    assert rows.codes.str.contains("endemic_states").all()
    assert not rows.note.str.contains("monotonic").any()
    for row, cure in zip(tables["control"].itertuples(), (3, 4), strict=True):
        assert (row.p_control, row.p_elimination) == pytest.approx(
            (np.mean(contact - 0.5 < cure), np.mean(needed_cure(contact) < cure))
        )
    curve = tables["control_curves"].query("lever == 'cure'")
    away = np.abs(curve.value.to_numpy()[:, None] / needed_cure(contact) - 1).min(axis=1) > 1e-4
    assert curve.p_elimination[away].tolist() == pytest.approx(
        [np.mean(needed_cure(contact) < x) for x in curve.value[away]]
    )
    assert curve.p_control.tolist() == pytest.approx([np.mean(contact - 0.5 < x) for x in curve.value])


def test_a_lever_that_r0_does_not_contain_can_end_the_disease(model_of, ensemble_of, draws_of):
    model = model_of(
        SATURATING.format(patches=1, season=1)
        .replace("{value: 3, lever: raise}", "4")
        .replace("beds: 200", "beds: {value: 200, lever: raise}")
    )
    ensemble = ensemble_of(model, lhs=30)
    tables, contact = control_tables(ensemble), draws_of(ensemble)["contact"]
    rows = tables["thresholds"].query("lever == 'beds'")
    assert needed_cure(quantiles(contact), rows.value.to_numpy()) == pytest.approx(4, rel=3e-5)


def test_a_grid_has_both_probabilities(model_of, ensemble_of):
    text = SATURATING.format(patches=1, season=1).replace(", lever: raise", "").replace(", range: [2, 4]", "")
    grid = control_tables(ensemble_of(model_of(text), grids=[["cure", "beds"]]))["lever_grids"].query("y > 0")
    assert grid.p_control.tolist() == (grid.x > 2.5).tolist()
    assert grid.p_elimination.tolist() == (grid.x > needed_cure(3, grid.y)).tolist()


def test_a_stratified_model_without_a_formula_for_r0(model_of, ensemble_of, draws_of):
    ensemble = ensemble_of(model_of(SATURATING.format(patches=14, season=1).replace(", lever: raise", "")), lhs=50)
    assert control_tables(ensemble)["control"].p_elimination[0] == pytest.approx(
        np.mean(needed_cure(draws_of(ensemble)["contact"]) < 3)
    )


def test_a_season_has_the_thresholds_of_its_average(model_of, ensemble_of, draws_of):
    model = model_of(SATURATING.format(patches=1, season="(1 + 0.3*sin(120*t))"))
    ensemble = ensemble_of(model, lhs=20)
    rows = control_tables(ensemble)["thresholds"]
    assert rows.value.tolist() == pytest.approx(quantiles(needed_cure(draws_of(ensemble)["contact"])), rel=1e-4)
    assert rows.codes.str.contains("averaged").all()


def test_a_growing_population_is_judged_by_its_shares(model_of, ensemble_of, draws_of):
    text = (
        SATURATING.format(patches=1, season=1)
        .replace(", lever: raise", "")
        .replace("; 500", "; 0.6*(S[patch] + I[patch])")
    )
    text = text.replace("I[patch]/beds", "1000*I[patch]/(S[patch] + I[patch])/beds")
    ensemble = ensemble_of(model_of(text), lhs=50)
    contact, x = draws_of(ensemble)["contact"], np.linspace(0, 1, 20_001)[:, None]
    needed = ((contact * (1 - x) - 0.6) * (1 + 5 * x)).max(axis=0)
    assert control_tables(ensemble)["control"].p_elimination[0] == pytest.approx(np.mean(needed < 3))


def test_tb_with_reinfection_ends_in_the_stated_share(ensemble_of, draws_of):
    ensemble = ensemble_of(load_model(MODELS / "reinfection.yaml"), lhs=100)
    x, rows = draws_of(ensemble), control_tables(ensemble)["thresholds"]

    def rates(_, state, r):
        s, e, i, t = state.reshape(4, -1)
        force = x["beta"] * i / (s + e + i + t)
        onset = x["p"] * force * e + x["k"] * e
        new = force * (s + 0.9 * t)
        return np.ravel(
            [
                417 - (force + 0.016) * s,
                new - onset - 0.016 * e,
                onset - (0.116 + r) * i,
                r * i - (0.9 * force + 0.016) * t,
            ]
        )

    for row in rows.itertuples():
        start = np.repeat([2000.0, 18000, 2000, 2000], 100)
        path = solve_ivp(rates, (0, 3000), start, t_eval=[2900, 3000], args=(row.value,), rtol=1e-6).y[200:300]
        r0 = x["beta"] * x["k"] / (0.016 + x["k"]) / (0.116 + row.value)
        ends = (r0 < 1) & ((path[:, 1] < 0.99 * path[:, 0]) | (path[:, 1] < 1e-3))
        assert np.mean(ends) == pytest.approx(row.probability, abs=0.011)


def test_imported_infection_has_no_threshold(ensemble_of):
    tables = control_tables(ensemble_of(load_model(MODELS / "immigration.yaml"), lhs=100))
    assert (tables["control"].p_control[0] > 0.9, tables["control"].p_elimination[0]) == (True, 0)
    assert tables["thresholds"].value.isna().all()
    assert set(zip(tables["thresholds"].verdict, tables["thresholds"].codes, strict=True)) == {
        ("not_enough", "imported")
    }


def test_only_a_lever_that_stops_all_imports_is_enough(model_of, ensemble_of):
    text = (MODELS / "immigration.yaml").read_text().replace("q: 0.1", "q: {value: 0.1, valid: [0, 1], lever: lower}")
    rows = control_tables(ensemble_of(model_of(text), lhs=20))["thresholds"].query("lever == 'q'")
    assert set(zip(rows.value, rows.direction, strict=True)) == {(0, "at most")}


@pytest.mark.parametrize("name", ["vaccination", "capacity", "vectors", "strains", "closed_seir"])
def test_each_draw_agrees_with_a_search_from_many_starts(ensemble_of, draws_of, name):
    ensemble = ensemble_of(load_model(MODELS / f"{name}.yaml"), lhs=10)
    model, draws = ensemble.experiment.model, draws_of(ensemble)
    r0 = ensemble.simulator.run(draws, outcomes=["R0"])["R0"]
    draws["beta"] = draws["beta"] * (np.linspace(0.3, 0.99, 10) / r0) ** (2 if name == "vectors" else 1)
    r0 = ensemble.simulator.run(draws, outcomes=["R0"])["R0"]
    found = [len(equilibria(model, {key: x[i] for key, x in draws.items()})) > 1 for i in range(10)]
    assert (ensemble.simulator.endemic_search().scores(draws, r0) >= 1).tolist() == found
    assert any(found) == (name != "closed_seir")


def test_control_is_judged_at_the_end_of_the_run(sis, ensemble_of):
    # R0 = contact*trend/(0.5 + cure), and the trend falls from 1 to 0.25.
    model = sis("1 - 0.075*t", contact=3, cure="{value: 0.5, lever: raise}")
    tables = control_tables(ensemble_of(model, scenarios={"later": {"cure": {"to": 0.1, "start": 5}}}))
    assert tables["control"].p_elimination.tolist() == [1, 0]
    assert tables["thresholds"].value.tolist() == pytest.approx([0.25] * 3)


def test_rounds_of_treatment_have_a_threshold(model_of, ensemble_of):
    model = model_of(
        """
        equations: {dS/dt: -2*S*I/(S + I) + I, dI/dt: 2*S*I/(S + I) - I}
        events: {round: {at: 0.5, every: 1, set: {I: (1 - cover)*I, S: S + cover*I}}}
        infected: [I]
        new_infections: {I: 2*S*I/(S + I)}
        disease_free: {S: 1000}
        initial: {S: 900, I: 100}
        parameters: {cover: {value: 0.3, valid: [0, 0.99], lever: raise}}
        """
    )
    rows = control_tables(ensemble_of(model))["thresholds"]
    assert rows.value.tolist() == pytest.approx([1 - np.exp(-1)] * 3, rel=1e-4)
