"""Results in a part of one parameter's range, against a study that is run on that part, and against closed forms."""

import numpy as np
import pytest
from scipy import stats

import tbua
from tbua.stats.regression.main_effects import MainEffects


def model_of(folder, text):
    (folder / "model.yaml").write_text(text)
    return tbua.load_model(folder / "model.yaml")


def window(table, parameter, start, end):
    return table.query("parameter == @parameter and from_quantile == @start and to_quantile == @end")


@pytest.mark.slow
def test_a_narrowed_range_gives_what_a_study_of_that_range_gives():
    def analyzed(a, **samples):
        ranges = {"a": {"range": a}, "b": {"range": [1, 2]}, "c": {"range": [0, 3]}}
        model = tbua.from_function(lambda a, b, c: a**2 * b + np.sin(2 * c), ranges, vectorized=True)
        return tbua.analyze(model, range_factor=1, lhs=4000, **samples)

    whole, leaders = analyzed([0, 3], methods=["prcc"]), []
    for start, end in ((0, 0.25), (0.25, 0.75), (0.75, 1)):
        (row,) = window(whole.narrowed, "a", start, end).itertuples()
        assert (row.low, row.high) == pytest.approx((3 * start, 3 * end), abs=0.005)
        rerun = analyzed([row.low, row.high], methods=["sobol"], sobol=2048)
        (expected,) = rerun.outcomes.itertuples()
        ends = [expected.q025, expected.median, expected.q975]
        assert [row.q025, row.median, row.q975] == pytest.approx(ends, abs=0.15 * expected.sd)
        found = window(whole.narrowed_drivers, "a", start, end).set_index("driver")
        first = rerun.indices.query("method == 'sobol_first'").set_index("parameter")["estimate"]
        assert dict(found["estimate"]) == pytest.approx(dict(first), abs=0.04)
        leaders += list(found.query("rank == 1").index)
    assert leaders == ["c", "a", "b"]


@pytest.mark.slow
def test_a_partner_follows_the_narrowed_parameter_and_the_choice_changes(tmp_path):
    model = model_of(
        tmp_path,
        """
        parameters: {a: {distribution: normal, mean: 0, sd: 1}, b: {distribution: normal, mean: 0, sd: 1}, dose: 0}
        correlations: [[a, b, 0.999]]
        outcomes: {cases: {value: b - dose}, cost: {value: dose*(0.8 + a)}}
        """,
    )
    economics = {"cost": "cost", "health": "cases", "willingness_to_pay": 1}
    result = tbua.analyze(model, lhs=1000, methods=["prcc"], scenarios={"treat": {"dose": 1}}, economics=economics)
    lower, upper = (window(result.narrowed, "a", *ends).iloc[0] for ends in ((0, 0.5), (0.5, 1)))
    assert (lower["median"], upper["median"]) == pytest.approx(stats.norm.ppf([0.25, 0.75]), abs=0.03)
    # Treating is best where a < 0.2.
    assert (lower["choice"], lower["p_best"], upper["choice"], upper["rival"]) == ("treat", 1, "baseline", "")
    assert upper["p_best"] == pytest.approx(2 * stats.norm.sf(0.2), abs=0.01)


def test_the_intervals_of_main_effects_hold():
    generator, covered = np.random.default_rng(1), []
    for _ in range(200):
        x = generator.random((3, 250))
        _, low, high = MainEffects(x).shares((2 * x[0] + x[1])[None], np.arange(250), 250)[:, :, 0]
        covered.append((low <= [0.8, 0.2, 0]) & (high >= [0.8, 0.2, 0]))
    assert np.mean(covered, axis=0).min() >= 0.92


@pytest.mark.slow
def test_a_levers_curves_have_the_outcome_that_is_judged(tmp_path):
    model = model_of(
        tmp_path,
        """
        equations: {dS/dt: -beta*S*I, dI/dt: beta*S*I - gamma*I}
        infected: [I]
        new_infections: {I: beta*S*I}
        disease_free: {S: 1}
        initial: {S: 1, I: 0.001}
        parameters: {beta: {range: [1, 3]}, gamma: {value: 1, lever: true}}
        outcomes: {level: {value: beta}, stay: {value: beta/gamma}}
        """,
    )
    result = tbua.analyze(model, duration=1, lhs=1000, methods=["prcc"], goals={"short": "stay < level/2"})
    for curve, outcome in ((result.control_curves, "R0"), (result.goal_curves, "stay")):
        curve = curve[curve["value"] > 0]
        assert set(curve["outcome"]) == {outcome} and len(curve) > 10
        assert np.allclose(curve[["q025", "median", "q975"]], np.outer(1 / curve["value"], [1.05, 2, 2.95]), rtol=0.04)
    assert window(result.narrowed, "beta", 0, 1).set_index("outcome")["p_control"]["R0"] == 0
