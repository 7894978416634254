import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import binomtest

from tbua.analyses.comparisons import paired as comparisons
from tbua.analyses.comparisons.paired import comparison_tables
from tbua.results.tables import conform, kinds_of
from tbua.stats.paired import direction, percent_change, share_interval, share_lowest

ALGEBRAIC = """
parameters:
  x: {value: 0.5, range: [0, 1]}
  shift: {value: 0, valid: [-10, 10]}
outcomes:
  cost: {value: 1 + x + shift}
  gain: {value: 1 + x + shift, higher_is_better: true}
  excess: {value: "max(x - 0.5, 0) + shift"}
  rare_excess: {value: "max(x - 0.005, 0) + shift"}
  root: {value: sqrt(x + shift)}
  signed: {value: x - 2 + shift}
"""
CHANGES = ["mean_change", "q025", "median", "q975"]
PERCENTS = ["percent_q025", "percent_median", "percent_q975"]


def table_of(ensemble):
    table = conform(comparison_tables(ensemble)["comparisons"], kinds_of("comparisons"))
    return table.set_index(["outcome", "scenario"]).sort_index()


@pytest.fixture
def compare(model_of, ensemble_of):
    return lambda **scenarios: table_of(ensemble_of(model_of(ALGEBRAIC), scenarios=scenarios))


def test_more_treatment_averts_about_1200_deaths_in_andrawus(shipped, ensemble_of):
    scenarios = {"treat_more": {"tau1": "tau1 + 0.2"}}
    table = table_of(ensemble_of(shipped("andrawus2020"), lhs=10_000, duration=50, scenarios=scenarios))
    deaths = table.loc["deaths", "treat_more"]
    assert -deaths["median"] == pytest.approx(1200, rel=0.02)
    assert (-deaths.q975, -deaths.q025) == pytest.approx((460, 3200), rel=0.05)
    assert (deaths.p_lower, deaths.n) == (1, 10_000)


def test_a_scenario_that_changes_nothing_changes_exactly_nothing(shipped, ensemble_of):
    scenarios = {
        "empty": {},
        "same": {"tau1": "tau1"},
        "timed": {"tau1": {"to": "tau1 + 0", "start": 2, "ramp": 5, "end": 20}},
    }
    table = table_of(ensemble_of(shipped("andrawus2020"), lhs=200, duration=50, scenarios=scenarios))
    assert (table[[*CHANGES, *PERCENTS, "p_lower", "p_higher"]] == 0).all(axis=None)
    assert table.p_best.isna().all()
    assert set(table.note.str.split("; ").str[0]) == {"no change in any draw"}


def test_paired_changes_agree_with_scipy(sis, ensemble_of, draws_of):
    model = sis(outcomes="{ill: {cumulative: I}}")
    ensemble = ensemble_of(model, lhs=9, run_in=1, scenarios={"push": {"cure": {"to": "cure + 1", "start": 2}}})

    def ill(contact, extra):
        state = [990, 10, 0]
        for span, cure, counts in [((-1, 0), 0.5, 0), ((0, 2), 0.5, 1), ((2, 10), 0.5 + extra, 1)]:

            def rates(t, y, cure=cure, counts=counts):
                new = contact * y[0] * y[1] / (y[0] + y[1])
                return [500 - new - 0.5 * y[0] + cure * y[1], new - (0.5 + cure) * y[1], counts * y[1]]

            state = solve_ivp(rates, span, state, "DOP853", rtol=1e-11, atol=1e-11).y[:, -1]
        return state[2]

    before, after = np.array([[ill(c, 0), ill(c, 1)] for c in draws_of(ensemble)["contact"]]).T
    row, levels = table_of(ensemble).loc["ill", "push"], [0.025, 0.5, 0.975]
    expected = [np.mean(after - before), *np.quantile(after - before, levels)]
    assert list(row[CHANGES]) == pytest.approx(expected, abs=1e-6 * before.min())
    assert list(row[PERCENTS]) == pytest.approx(np.quantile(100 * (after / before - 1), levels), abs=1e-4)


def test_the_best_scenario_follows_the_direction_of_the_outcome(compare):
    # `varying` is the lower of the two exactly where x < 0.3.
    table = compare(flat={"shift": 0.3}, varying={"shift": "x"})
    assert list(table.loc["cost"].p_best) == pytest.approx([0.7, 0.3])
    assert list(table.loc["gain"].p_best) == pytest.approx([0.3, 0.7])
    assert list(table.loc["gain"].p_higher) == [1, 1]
    assert table.loc["cost"].note.str.contains("baseline is better than every scenario in 1,000 of 1,000").all()
    assert not table.loc["gain"].note.str.contains("baseline").any()


def test_scenarios_that_are_equal_up_to_rounding_share_the_lead(shipped, ensemble_of):
    scenarios = {name: {name: f"{name} + 0.2"} for name in ("tau1", "gamma1", "tau2")}
    table = table_of(ensemble_of(shipped("andrawus2020"), lhs=500, scenarios=scenarios))
    assert table.loc["R0"].p_best.to_dict() == {"tau1": 0.5, "gamma1": 0.5, "tau2": 0}


def test_solver_noise_is_a_tie_but_a_small_exact_change_is_not(sis, ensemble_of):
    scenarios = {"up": {"cure": "cure + 1e-9"}, "down": {"cure": "cure - 1e-9"}}
    table = table_of(ensemble_of(sis(outcomes="{ill: {cumulative: I}}"), lhs=100, scenarios=scenarios))
    assert table.loc["ill"][["p_lower", "p_higher", "codes"]].to_numpy().tolist() == [[0, 0, "no_difference"]] * 2
    assert "solver noise" in table.loc["ill", "up"].note
    assert list(table.loc["R0", "up"][["p_lower", "p_best"]]) == [1, 1]


def test_percent_needs_a_baseline_that_is_not_zero(compare):
    table = compare(up={"shift": 1}).xs("up", level="scenario")
    assert table.loc["excess", PERCENTS].isna().all()
    assert "the baseline is 0, and the scenario is not, in 500 of 1,000 draws" in table.note["excess"]
    assert table["median"]["excess"] == pytest.approx(1)
    assert table.percent_median["rare_excess"] == pytest.approx(100 / 0.4975, rel=0.01)
    assert "is not, in 5 of 1,000 draws" in table.note["rare_excess"]
    assert table.percent_median["signed"] == pytest.approx(100 / 1.5, rel=0.01)
    assert "absolute value" in table.note["signed"]


def test_up_to_one_percent_of_failed_draws_are_dropped_and_more_are_refused(compare):
    table = compare(few={"shift": -0.01}, many={"shift": -0.2}, none={"shift": 0.1})
    few, many, none = (table.loc["root", name] for name in ("few", "many", "none"))
    assert (few.n, few.p_lower, few.p_best) == (990, 1, 1)
    assert "dropped (10 of 1,000)" in few.note
    assert many[[*CHANGES, "p_lower", "p_best"]].isna().all()
    assert re.match(r"too many runs failed \(200 of 1,000 draws\): runs fail where x < 0\.(199|200)", many.note)
    assert none.n == 1000
    assert "p_best leaves out many" in none.note
    assert table.loc["cost", "many"].p_best == 1


@pytest.mark.parametrize(("step", "invalid"), [(0.001, 1), (0.3, 300)])
def test_draws_outside_valid_are_always_flagged(compare, step, invalid):
    row = compare(down={"x": f"x - {step}"}).loc["cost", "down"]
    assert f"outside its valid range in {invalid} of 1,000 draws" in row.note
    assert row.mean_change == pytest.approx(-step if invalid <= 10 else np.nan, nan_ok=True)


def test_a_large_hypercube_is_compared_on_a_stated_part(compare, monkeypatch):
    monkeypatch.setattr(comparisons, "MOST_DRAWS", 300)
    row = compare(down={"shift": -0.5}).loc["cost", "down"]
    assert row.n == 300
    assert "a sample of 300 of 1,000" in row.note


def test_no_scenarios_give_no_table(model_of, ensemble_of):
    assert comparison_tables(ensemble_of(model_of(ALGEBRAIC))) == {}


@pytest.mark.parametrize("seed", range(5))
def test_shares_of_the_lead_match_a_count_by_hand(seed):
    values = np.random.default_rng(seed).integers(-2, 3, (4, 50)).astype(float)
    expected = np.zeros(4)
    for draw in values.T.tolist():
        expected += [(value == min(draw)) / draw.count(min(draw)) / 50 for value in draw]
    for scale in (1e-200, 1, 1e200):
        assert share_lowest(scale * values * (1 + 1e-9 * np.arange(4))[:, None], 1e-6) == pytest.approx(expected)


def test_ties_and_percent_at_zero():
    before, after = np.array([0.0, 0.0, -2.0, 1e9]), np.array([0.0, 1e-30, -3.0, 1e9 + 1])
    assert direction(before, after, 1e-6).tolist() == [0, 1, -1, 0]
    assert percent_change(before, after) == pytest.approx([0, np.nan, -50, 1e-7], nan_ok=True)


@pytest.mark.parametrize(("count", "n"), [(0, 10), (3, 10), (10, 10), (9500, 10_000)])
def test_the_interval_of_a_share_is_wilsons(count, n):
    assert share_interval(count / n, n) == pytest.approx(tuple(binomtest(count, n).proportion_ci(method="wilson")))


def test_noise_around_zero_is_a_tie(sis, ensemble_of):
    model = sis(outcomes="{lost: {final: S + I - 1000}, ill: {final: I}}")
    scenarios = {"more": {"cure": 0.7}, "most": {"cure": 0.9}}
    table = table_of(ensemble_of(model, lhs=200, scenarios=scenarios))
    lost = table.loc["lost"]
    assert lost[["p_lower", "p_higher", "codes"]].to_numpy().tolist() == [[0, 0, "no_difference"]] * 2
    assert lost[PERCENTS].isna().all(axis=None)
    assert lost.note.str.contains("the baseline is 0 up to solver noise").all()
    assert table.loc["ill"].p_best.tolist() == [0, 1]


def test_an_r0_that_does_not_apply_is_not_called_a_failure(sis, ensemble_of):
    model = sis("1 + cos(t^2)/2", outcomes="{log_R0: {value: log(R0)}, twice: {value: 2*log_R0}}")
    table = table_of(ensemble_of(model, lhs=20, scenarios={"more": {"cure": 0.7}}))
    assert len(table) == 4
    assert table.note.str.endswith("the next-generation R0 does not apply").all()


def test_a_change_to_the_initial_state_alone_is_said_to_move_nothing(model_of, ensemble_of):
    model = model_of("""
        equations: {dX/dt: -rate*X}
        initial: {X: 1 - covered}
        parameters: {rate: {range: [0.1, 0.2]}, covered: 0.2}
        outcomes: {last: {final: X}, cost: {value: covered}}
    """)
    table = table_of(ensemble_of(model, lhs=20, scenarios={"cover": {"covered": 0.5}, "cure": {"rate": 1}}))
    flagged = table.note.str.contains("the change to covered moves no compartment")
    assert list(table.index[flagged]) == [("last", "cover")]
    assert table.mean_change["last", "cover"] == 0


def test_a_change_is_as_noisy_as_its_baseline(model_of, ensemble_of):
    model = model_of("""
        parameters: {x: {range: [0.1, 1]}, on: 1}
        outcomes: {residue: {value: on*(sin(x)^2 + cos(x)^2 - 1)}}
    """)
    row = table_of(ensemble_of(model, lhs=200, scenarios={"off": {"on": 0}})).iloc[0]
    assert (row.p_lower, row.p_higher) == (0, 0)
    assert "no change beyond solver noise or rounding in any draw" in row.note


@pytest.mark.parametrize(
    ("stated", "best"),
    [("", [np.nan] * 2), (", higher_is_better: true", [0, 1]), (", higher_is_better: false", [1, 0])],
)
def test_a_time_has_no_better_direction_unless_the_file_gives_one(model_of, ensemble_of, stated, best):
    model = model_of(f"""
        equations: {{dx/dt: turn - t}}
        initial: {{x: 0}}
        parameters: {{turn: {{range: [3, 4]}}}}
        outcomes: {{when: {{peak_time: x{stated}}}}}
    """)
    scenarios = {"earlier": {"turn": "turn - 1"}, "later": {"turn": "turn + 1"}}
    table = comparison_tables(ensemble_of(model, lhs=50, scenarios=scenarios))["comparisons"]
    assert table["median"].tolist() == pytest.approx([-1, 1], abs=1e-4)
    assert table.p_best.tolist() == pytest.approx(best, nan_ok=True)
