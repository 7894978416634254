import numpy as np
import pytest

from tbua.analyses.comparisons.draws import scenario_draws
from tbua.analyses.economics.cost_effectiveness import economics_tables

NORMAL = """
parameters:
  p1: {distribution: normal, mean: 1, sd: 1, valid: [-inf, inf]}
  p2: {distribution: normal, mean: 0, sd: 2, valid: [-inf, inf]}
  shared: {range: [0, 100]}
  unused: {range: [0, 1]}
  act: 0
outcomes:
  cost: {value: act*p2 + shared}
  health: {value: act*p1, higher_is_better: true}
"""
PACKAGES = """
parameters:
  price: 0
  averted: 0
  effect: {range: [0.5, 1.5]}
  markup: {range: [0.9, 1.1]}
outcomes:
  cost: {value: 100 + price*markup}
  dalys: {value: 50 - averted*effect}
"""
OPTIONS = {"cheap": (10, 5), "middle": (40, 6), "dear": (60, 10), "poor": (70, 4), "twin": (10, 5)}


@pytest.fixture
def normal(model_of, ensemble_of):
    def tables(**settings):
        economics = {"cost": "cost", "health": "health", "willingness_to_pay": 1}
        scenarios = {"act": {"act": 1}}
        return economics_tables(ensemble_of(model_of(NORMAL), scenarios=scenarios, economics=economics, **settings))

    return tables


@pytest.fixture
def packages(model_of, ensemble_of):
    def ensemble(options=OPTIONS, willingness=8, model=PACKAGES):
        scenarios = {name: {"price": price, "averted": averted} for name, (price, averted) in options.items()}
        economics = {"cost": "cost", "health": "dalys", "willingness_to_pay": willingness}
        return ensemble_of(model_of(model), scenarios=scenarios, economics=economics)

    return ensemble


def test_the_value_of_information_has_its_closed_form_at_the_default_size(normal):
    tables = normal(lhs=10_000, groups={"both": ["p1", "p2"]})
    assert tables["acceptability"].query("willingness_to_pay == 1").evpi.tolist() == pytest.approx(
        [0.4798107] * 2, abs=0.01
    )
    rows = tables["information"].set_index("parameter")
    assert rows.evppi[["p1", "p2", "both"]].tolist() == pytest.approx([0.0833155, 0.3955931, 0.4798107], abs=0.01)
    assert rows.sobol_first[["p1", "p2", "both"]].tolist() == pytest.approx([0.2, 0.8, 1], abs=0.01)
    assert rows.evppi[["shared", "unused"]].tolist() == [0, 0]
    assert rows.codes[["shared", "unused"]].tolist() == ["not_decisive", "cannot_change"]


def test_a_parameter_that_no_outcome_reads_is_worth_what_it_says_of_another(normal):
    rows = normal(lhs=10_000, correlations=[["unused", "p2", 0.8]])["information"].set_index("parameter")
    pearson = 2 * np.sin(np.pi * 0.8 / 6)
    assert rows.sobol_first["unused"] == pytest.approx(0.8 * pearson**2, abs=0.02)
    # The gain of a normal net benefit with mean 1 and sd 2*pearson.
    assert rows.ci_low["unused"] < 0.2679 < rows.ci_high["unused"] < 0.32


def test_too_few_draws_give_no_evppi(normal):
    rows = normal(lhs=50)["information"]
    assert set(rows.codes) == {"too_few_rows"}
    assert "evppi" not in rows


def test_the_frontier_and_the_choice(packages):
    rows = economics_tables(packages())["cost_effectiveness"].set_index("scenario")
    assert rows.verdict.tolist() == ["frontier", "frontier", "extended_dominance", "frontier", "dominated", "frontier"]
    assert rows.icer.dropna().to_dict() == pytest.approx({"cheap": 2, "dear": 10, "twin": 2}, rel=1e-4)
    assert rows.icer_against[["cheap", "dear"]].tolist() == ["baseline", "cheap"]
    assert rows.net_benefit.tolist() == pytest.approx([0, 30, 8, 20, -38, 30], abs=0.01)
    assert rows.health_gained.tolist() == pytest.approx([0, 5, 6, 10, 4, 5], abs=0.01)
    assert rows.index[rows.chosen].tolist() == ["cheap"]
    assert rows.p_best["cheap"] == rows.p_best["twin"]
    assert "same_as" in rows.codes["twin"]


def test_acceptability_is_what_the_draws_give(packages):
    ensemble = packages(willingness=7.77)
    table, draws = economics_tables(ensemble)["acceptability"], scenario_draws(ensemble).values()
    assert {0, 7.77} <= set(table.willingness_to_pay)
    assert table.willingness_to_pay.max() > 10
    for willingness, rows in table.groupby("willingness_to_pay"):
        benefits = np.array([np.zeros(1000), *(willingness * (50 - x.dalys) - (x.cost - 100) for x in draws)])
        best = benefits == benefits.max(axis=0)
        assert rows.p_best.tolist() == pytest.approx((best / best.sum(axis=0)).mean(axis=1))
        assert rows.evpi.iloc[0] == pytest.approx(benefits.max(axis=0).mean() - benefits.mean(axis=1).max(), abs=1e-9)
        assert rows.chosen.tolist().index(True) == benefits.mean(axis=1).argmax()


def test_a_saving_gives_no_negative_icer(packages):
    tables = economics_tables(
        packages({"saves": (-10, 5)}, model=PACKAGES.replace("price: 0", "price: {value: 0, valid: [-inf, inf]}"))
    )
    rows = tables["cost_effectiveness"]
    assert rows.verdict.tolist() == ["dominated", "frontier"]
    assert rows.icer.isna().all()
    assert set(tables["information"].codes) == {"no_doubt"}


def test_an_option_that_fails_does_not_compete(packages):
    model = PACKAGES.replace("50 - averted*effect", "50 - averted*effect + 0.001*sqrt(60 - price*markup)")
    rows = economics_tables(packages({"cheap": (10, 5), "dear": (60, 10)}, model=model))["cost_effectiveness"]
    assert rows.verdict.isna().tolist() == [False, False, True]
    assert [codes.split("(")[0].split()[-1] for codes in rows.codes] == ["left_out", "left_out", "too_many_failed"]


def test_solver_noise_is_no_gain_in_health(sis, ensemble_of):
    model = sis(outcomes="{cost: {cumulative: price*I^2}, ill: {cumulative: I}}", price=1)
    economics = {"cost": "cost", "health": "ill", "willingness_to_pay": 1e9}
    tables = economics_tables(ensemble_of(model, lhs=100, scenarios={"dearer": {"price": 7}}, economics=economics))
    row = tables["cost_effectiveness"].iloc[1]
    assert (row.health_gained, row.verdict, row.p_best) == (0, "dominated", 0)


def test_a_dominated_option_is_not_chosen_where_health_is_worth_nothing(packages):
    rows = economics_tables(packages({"free": (0, 5)}, willingness=0))["cost_effectiveness"]
    assert rows[["verdict", "chosen"]].to_numpy().tolist() == [["dominated", False], ["frontier", True]]
