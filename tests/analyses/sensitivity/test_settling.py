"""The default Sobol design: runs go where intervals are wide, and heavy tails get a scale that settles."""

import numpy as np
import pytest

import tbua
from tbua.report.findings import headlines

pytestmark = pytest.mark.slow
UNIT = {"value": 0.5, "range": [0, 1]}


def totals(result, outcome="y"):
    return result.indices.query("method == 'sobol_total' and outcome == @outcome").set_index("parameter")


@pytest.fixture(scope="module")
def jump():
    return tbua.from_function(lambda a, b, c: (a > b) + 0.1 * c, dict.fromkeys("abc", UNIT), vectorized=True)


def test_runs_go_to_the_wide_intervals_and_give_a_fixed_designs_numbers(jump):
    found = totals(tbua.analyze(jump, lhs=100, range_factor=1))
    assert (found["ci_high"] - found["ci_low"]).max() <= 0.02
    assert found["n"]["c"] == 2048 < found["n"]["a"]
    assert found["estimate"]["a"] == pytest.approx((1 / 6) / (1 / 4 + 0.01 / 12), abs=0.01)
    for name in "ac":
        fixed = totals(tbua.analyze(jump, lhs=100, sobol=int(found["n"][name]), range_factor=1))
        assert (fixed["n"] == found["n"][name]).all()
        for column in ("estimate", "ci_low", "ci_high"):
            assert found[column][name] == pytest.approx(fixed[column][name], rel=1e-9)


def test_convergence_ends_where_a_parameters_runs_did(jump):
    steps = tbua.analyze(jump, lhs=100, range_factor=1).convergence.query("method == 'sobol_total'")
    assert steps.query("parameter == 'c'")["n"].tolist() == [128, 256, 512, 1024, 2048]


@pytest.mark.parametrize(("sign", "scale", "share"), [(1, "log", 0.8), (-1, "rank", None)])
def test_a_heavy_tail_gets_the_answer_that_settles(sign, scale, share):
    wide = {"a": {"distribution": "normal", "mean": 0, "sd": 2}, "b": {"distribution": "normal", "mean": 0, "sd": 1}}
    result = tbua.analyze(tbua.from_function(lambda a, b: sign * np.exp(a + b), wide, vectorized=True), lhs=2000)
    settled = totals(result, f"{scale}(y)")
    assert (settled["ci_high"] - settled["ci_low"]).max() <= 0.02
    # Ranks of normal variables with correlation r have correlation 6/pi asin(r/2).
    assert settled["estimate"]["a"] == pytest.approx(share or 1 - 6 / np.pi * np.arcsin(0.1), abs=0.01)
    assert totals(result)["note"].str.contains(f"{scale}(y)", regex=False).all()
    assert not result.indices["note"].str.contains("more samples").any()
    assert f"total Sobol index of the {scale}" in " ".join(headlines(result._results))
