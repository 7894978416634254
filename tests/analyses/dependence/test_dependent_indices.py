import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import tbua

pytestmark = pytest.mark.slow

SHARES = ("sobol_first", "sobol_total", "shapley")
COVARIANCE = [[1, 0, 0], [0, 1, 1], [0, 1, 4]]
CORRELATION = [["x2", "x3", 6 / math.pi * math.asin(0.25)]]
OF_THE_SUM = [[0.125, 0.5, 0.78125], [0.125, 0.09375, 0.375], [0.125, 0.296875, 0.578125]]
# x1*x2 is explained fully by x1 and x2, and by a quarter by x1 and x3.
OF_THE_PRODUCT = [[0, 0, 0], [1, 0.75, 0], [13 / 24, 10 / 24, 1 / 24]]


def normal_draws(rows, seed=1):
    values = np.random.default_rng(seed).multivariate_normal(np.zeros(3), COVARIANCE, rows)
    return pd.DataFrame(values, columns=["x1", "x2", "x3"])


def brute_force(axes, density, outcome):
    """First-order, total and Shapley on a grid, from the definitions."""
    x, k = np.array(np.meshgrid(*axes, indexing="ij")), len(axes)
    weights = density(x) / density(x).sum()
    y = outcome(x) - (weights * outcome(x)).sum()

    def explained(known):
        others = tuple(set(range(k)) - set(known))
        return ((weights * y).sum(others) ** 2 / (weights.sum(others) + 1e-300)).sum() / (weights * y * y).sum()

    shapley = np.zeros(k)
    for order in itertools.permutations(range(k)):
        shapley[list(order)] += np.diff([explained(order[:size]) for size in range(k + 1)]) / math.factorial(k)
    return [[explained([i]) for i in range(k)], [1 - explained(set(range(k)) - {i}) for i in range(k)], shapley]


@pytest.fixture(scope="module")
def shares(pick):
    return lambda result, outcome: np.array([pick(result, outcome, method).estimate for method in SHARES])


@pytest.fixture(scope="module")
def copula(normals):
    return tbua.analyze(normals, correlations=CORRELATION, groups={"tied": ["x2", "x3"], "across": ["x1", "x2"]})


@pytest.fixture(scope="module")
def given(normals):
    groups = {"tied": ["x2", "x3"], "across": ["x1", "x2"]}
    return tbua.analyze(normals, draws=normal_draws(10_000), groups=groups)


@pytest.mark.parametrize(("source", "tolerance"), [("copula", 0.01), ("given", 0.03)])
def test_closed_forms(request, pick, shares, source, tolerance):
    result = request.getfixturevalue(source)
    assert shares(result, "y") == pytest.approx(np.array(OF_THE_SUM), abs=tolerance)
    assert shares(result, "product") == pytest.approx(np.array(OF_THE_PRODUCT), abs=tolerance)
    assert pick(result, "y", "shapley").estimate.sum() == pytest.approx(1)
    groups = {"sobol_group_first": [0.875, 0.625], "sobol_group_total": [0.875, 0.21875]}
    for method, truth in (groups | {"shapley_group": [0.875, 0.421875]}).items():
        assert pick(result, "y", method).estimate.tolist() == pytest.approx(truth, abs=tolerance)


@pytest.mark.parametrize("source", ["copula", "given"])
def test_a_parameter_outside_the_formula_matters_through_its_partner(request, pick, source):
    first, total, shapley = (pick(request.getfixturevalue(source), "second", method) for method in SHARES)
    assert [first.estimate.x3, shapley.estimate.x3] == pytest.approx([0.25, 0.125], abs=0.03)
    assert "through_partners" in first.codes.x3
    assert total.estimate.x3 == 0
    assert [first.estimate.x1, shapley.estimate.x1] == pytest.approx([0, 0], abs=0.002)


def test_a_constraint_against_brute_force(load, shares):
    model = load("""
parameters: {a: {range: [0, 1]}, b: {range: [0, 1]}, c: {range: [0, 1]}}
constraints: [b <= a]
outcomes: {y: {value: 3*a*b + a*c}}
""")
    middles = (np.arange(100) + 0.5) / 100
    truth = brute_force([middles] * 3, lambda x: 1 + np.sign(x[0] - x[1]), lambda x: x[0] * (3 * x[1] + x[2]))
    result = tbua.analyze(model)
    assert shares(result, "y") == pytest.approx(np.array(truth), abs=0.02)
    assert (result.draws.b <= result.draws.a).all()
    moved = result.constraints.set_index("parameter")
    assert moved.removed.tolist() == pytest.approx([0.5, 0.5], abs=0.015)
    assert [*moved.mean_before, *moved["mean"]] == pytest.approx([0.5, 0.5, 2 / 3, 1 / 3], abs=0.01)


def test_a_tight_constraint_uses_the_regression(load, pick, shares):
    model = load("""
parameters: {a: {range: [0, 1]}, b: {range: [0, 1]}}
constraints: [a + b < 0.2]
outcomes: {y: {value: a}}
""")
    result = tbua.analyze(model)
    assert shares(result, "y") == pytest.approx(np.array([[1, 0.25], [0.75, 0], [0.875, 0.125]]), abs=0.03)
    assert "by_regression" in pick(result, "y", "shapley").codes.a


def test_a_banana_against_brute_force_and_on_its_own_rows_alone(shares):
    z = np.random.default_rng(2).standard_normal((3, 10_000))
    draws = pd.DataFrame({"a": z[0], "b": z[0] ** 2 + 0.5 * z[1], "c": z[2]})
    seen = []

    def function(a, b, c):
        seen.append(abs(b - a**2).max())
        return 2 * a + b + a * c

    model = tbua.from_function(function, parameters=dict.fromkeys("abc", 1), outcomes=["y"], vectorized=True)
    result = tbua.analyze(model, draws=draws, methods=["sobol", "shapley"], workers=1)
    truth = brute_force(
        [np.linspace(-5, 5, 201), np.linspace(-3, 28, 156), np.linspace(-5, 5, 21)],
        lambda x: np.exp(-(x[0] ** 2 + 4 * (x[1] - x[0] ** 2) ** 2 + x[2] ** 2) / 2),
        lambda x: 2 * x[0] + x[1] + x[0] * x[2],
    )
    assert shares(result, "y") == pytest.approx(np.array(truth), abs=0.03)
    # The first call only times the function.
    assert max(seen[1:]) == abs(draws.b - draws.a**2).max()
    closest = result.dependence.iloc[0]
    assert (closest.parameter, closest.partner) == ("a", "b")
    assert abs(closest.spearman) < 0.05 < 0.7 < closest.strength


def test_shares_add_up_and_have_the_indices_of_a_dirichlet(load, pick):
    result = tbua.analyze(load("shares: [{cured: 8, failed: 3, died: 1}]\noutcomes: {y: {value: cured}}"))
    assert result.draws[["cured", "failed", "died"]].sum(axis=1).to_numpy() == pytest.approx(1)
    assert [result.draws.cured.mean(), result.draws.cured.var()] == pytest.approx([2 / 3, 2 / 9 / 13], rel=0.02)
    # The squared correlation of two shares is a b / ((n - a)(n - b)).
    assert pick(result, "y", "sobol_first").estimate.tolist() == pytest.approx([1, 24 / 36, 8 / 44], abs=0.01)
    assert pick(result, "y", "sobol_total").codes.cured == "no_share_of_its_own"
    assert pick(result, "y", "prcc").codes.cured == "fixed_by_shares"


def test_a_parameter_beside_a_table_keeps_its_own_design(normals, pick, shares):
    result = tbua.analyze(normals, draws=normal_draws(10_000)[["x2", "x3"]])
    assert shares(result, "y") == pytest.approx(np.array(OF_THE_SUM), abs=0.03)
    assert ["by_regression" in codes for codes in pick(result, "y", "sobol_total").codes] == [False, True, True]


def test_weights_and_autocorrelation_widen_the_intervals(normals, pick):
    def width(draws):
        rows = pick(result := tbua.analyze(normals, draws=draws), "y", "shapley")
        return (rows.ci_high - rows.ci_low).mean(), result

    plain = normal_draws(10_000)
    chain = plain.apply(lambda column: signal.lfilter([math.sqrt(1 - 0.9**2)], [1, -0.9], column))
    (narrow, _), (wide, result) = width(plain), width(chain)
    assert wide > 2 * narrow
    assert result.dependence.ess[0] == pytest.approx(10_000 / 19, rel=0.3)
    assert "fewer_effective" in pick(result, "y", "prcc").codes.x1
    # Weighing by exp(x1) moves its mean from 0 to 1, and leaves 1/e of the draws.
    wide, result = width(plain.assign(weight=np.exp(plain.x1)))
    assert wide > 1.2 * narrow
    assert result.outcomes["mean"][0] == pytest.approx(1, abs=0.15)
    assert result.dependence.ess[0] == pytest.approx(10_000 / math.e, rel=0.2)


def test_too_few_draws_and_a_rough_outcome_get_no_shares(normals, load, pick):
    few = tbua.analyze(normals, draws=normal_draws(60))
    assert pick(few, "y", "shapley").codes.tolist() == ["too_few_rows"] * 3
    model = load("parameters: {x1: 0, x2: 0, x3: 0}\noutcomes: {y: {value: sin(200*x2)}}")
    with pytest.warns(UserWarning, match="ignored.* extra"):
        rough = tbua.analyze(model, draws=normal_draws(2_000).assign(extra=1))
    assert pick(rough, "y", "shapley").estimate.isna().all()
    assert "poor_fit" in pick(rough, "y", "shapley").codes.x2


def test_methods_that_need_independence_decline(normals, pick):
    methods = ["morris", "efast", "sobol_second", "pawn"]
    result = tbua.analyze(normals, correlations=CORRELATION, methods=methods, lhs=500, sobol=64)
    for method in ("morris_mu_star", "efast_total", "sobol_second"):
        rows = pick(result, "y", method)
        assert rows.estimate.isna().all()
        assert all("assumes independent parameters, and x2, x3" in note for note in rows.note)
    assert pick(result, "second", "pawn").estimate.x3 > 0.1
    assert "shapley" not in set(result.indices.method)


def test_shapley_effects_of_independent_parameters_leave_the_sobol_indices_alone(normals, pick):
    plain, more = (tbua.analyze(normals, methods=methods, sobol=4096) for methods in (["sobol"], ["sobol", "shapley"]))
    assert pick(more, "product", "shapley").estimate.tolist() == pytest.approx([0.5, 0.5, 0], abs=0.03)
    pd.testing.assert_frame_equal(pick(plain, "y", "sobol_total"), pick(more, "y", "sobol_total"))


def test_an_indexed_parameter_is_a_group(load, pick):
    model = load("""
sets: {age: [child, adult, old]}
parameters:
  sigma[age]: {distribution: normal, mean: 0, sd: 1}
  b: {distribution: normal, mean: 0, sd: 1}
outcomes: {y: {value: sum(sigma) + b}}
""")
    assert pick(tbua.analyze(model, sobol=1024), "y", "sobol_group_total").estimate.sigma == pytest.approx(
        0.75, abs=0.01
    )
    tied = tbua.analyze(model, correlations=[["sigma", "sigma", CORRELATION[0][2]]], sobol=2048)
    assert pick(tied, "y", "shapley_group").estimate.sigma == pytest.approx(6 / 7, abs=0.01)


def test_every_table_follows_a_constraint_on_r0(load):
    model = load("""
equations:
  dS/dt: mu*1000 - force*S - mu*S + cure*I
  dI/dt: force*S - (mu + cure)*I
where: {force: contact*I/(S + I)}
infected: [I]
new_infections: {I: force*S}
initial: {S: 990, I: 10}
parameters: {contact: {range: [0.5, 4]}, mu: 0.5, cure: {range: [0.2, 0.8], lever: true}}
outcomes: {last: {final: I}}
constraints: 2 < R0 <= 2.5
""")
    scenarios = {"less": {"contact": "0.39*contact"}}
    result = tbua.analyze(model, duration=40, lhs=400, sobol=64, scenarios=scenarios, over_time=["I"])
    assert result.draws.R0.between(2, 2.5).all()
    assert result.control.p_control.tolist() == [0, 1]
    # The endemic level is 1000 (1 - 1/R0).
    band = result.bands.query("scenario == 'baseline'").iloc[-1]
    assert 500 < band.q025 < band.q975 < 600
    assert set(result.indices_over_time.method) == {"prcc", "own_effect", "sobol_first", "sobol_total"}


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (["x1 > 5"], "`x1 > 5` leaves almost no draws"),
        (["x1 > 1", "x1 < 0"], "Together, the constraints `x1 > 1` and `x1 < 0`"),
        (["1 > 2"], "nothing in it varies"),
    ],
)
def test_constraints_that_leave_no_draws_are_refused(normals, constraints, message):
    with pytest.raises(tbua.TbuaError, match=message):
        tbua.analyze(normals, constraints=constraints)


def test_constraints_filter_a_table_or_tie_it_to_other_parameters(normals):
    draws = normal_draws(2_000)
    for constraint in ("x2 < x3", "x2 < x1"):
        result = tbua.analyze(normals, draws=draws[["x2", "x3"]], constraints=[constraint])
        assert result.draws.eval(constraint).all()
        assert result.draws.x2.isin(draws.x2).all()
        assert result.constraints.removed[0] == pytest.approx(0.5, abs=0.04)
