"""Coefficients, folds and Hopf points, against closed forms and plain NumPy."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq, fsolve, minimize_scalar

from tbua.analyses.dynamics.equilibria import dynamics_tables
from tbua.analyses.ensemble import Ensemble, designs
from tbua.equilibria.bifurcation import diagram, threshold
from tbua.equilibria.centre_manifold import CentreManifold
from tbua.equilibria.crossings import Crossing
from tbua.equilibria.infectious import infectious
from tbua.equilibria.r0.reproduction import reproduction
from tbua.equilibria.steady import SteadySystem
from tbua.errors import TbuaError
from tbua.expressions.numeric import evaluate, evaluate_all
from tbua.expressions.parser import parse_expression
from tbua.readers.model.file import load_model
from tbua.readers.study.file import build_experiment
from tests.equilibria.test_equilibria import reinfection_fold, reinfection_polynomial

pytestmark = pytest.mark.slow

# Immunity that wanes in two stages, and that exposure renews.
BOOSTING = {
    "equations": {
        "dS/dt": "mu - beta*S*I - mu*S + 2*kappa*W",
        "dI/dt": "beta*S*I - (g + mu)*I",
        "dR/dt": "g*I - (2*kappa + mu)*R + nu*beta*I*W",
        "dW/dt": "2*kappa*R - (2*kappa + mu)*W - nu*beta*I*W",
    },
    "infected": ["I"],
    "new_infections": {"I": "beta*S*I"},
    "initial": {"S": 0.06, "I": 0.003, "R": 0.8, "W": 0.137},
    "parameters": {"mu": 0.0125, "g": 17, "kappa": 0.1, "beta": 260, "nu": 3},
}


def ensemble_of(model, **settings):
    sampling = {"samples": {"lhs": 200}}
    return Ensemble(build_experiment(model, name="m", settings={"duration": 1, **settings}, sampling=sampling), 1)


def coefficients(model, name):
    crossing = Crossing(reproduction(model), name, threshold(reproduction(model), name))
    return CentreManifold(SteadySystem(model, model.nominal), crossing).at_nominal(["I"])


def test_a_and_b_of_an_sir_model_with_saturated_incidence(build):
    model = build(
        equations={"dS/dt": "A - beta*S*I/(1 + h*I) - mu*S", "dI/dt": "beta*S*I/(1 + h*I) - (g + mu)*I"},
        infected=["I"],
        new_infections={"I": "beta*S*I/(1 + h*I)"},
        initial={"S": 10, "I": 1},
        parameters={"A": 20, "beta": 0.01, "h": 0.3, "mu": 0.1, "g": 0.7},
    )
    found, critical = coefficients(model, "beta"), 0.8 / 200
    assert (found.a, found.b) == pytest.approx((-2 * 0.8 * (critical / 0.1 + 0.3), 200), rel=1e-8)
    # Births act only through the disease-free state.
    assert coefficients(model, "A").b == pytest.approx(0.01 / 0.1, rel=1e-8)


@pytest.mark.parametrize("name", ["reinfection", "vector", "leaky_vaccine", "closed_sirs", "water_borne"])
def test_a_and_b_give_the_slope_of_the_endemic_branch(build, name):
    """Near the threshold, the lead compartment is -2·b·(parameter - threshold)/a."""
    model = build(name)
    parameter = next(x for x in ("beta", "bW", "b") if x in model.parameters)
    found, critical = coefficients(model, parameter), threshold(reproduction(model), parameter)
    free = reproduction(model).disease_free(model.nominal | {parameter: critical})
    names, level = list(found.right), 1e-7 * sum(free[x] for x in found.right)
    rates = sp.lambdify(
        [sp.Symbol(x, real=True) for x in (*names, *model.parameters)], [*map(model.equations.get, names)]
    )

    def residuals(unknowns):
        state = np.array([free[x] for x in names]) + level * unknowns[:-1]
        values = model.nominal | {parameter: critical * (1 + 1e-7 * unknowns[-1])}
        slopes = np.array(rates(*state, *values.values())) / level
        slopes[0] = unknowns[:-1].sum() if name == "closed_sirs" else slopes[0]
        return [*slopes, unknowns[names.index(found.lead)] - 1]

    shift = 1e-7 * critical * fsolve(residuals, [*found.right.values(), 1], epsfcn=1e-4, full_output=True)[0][-1]
    assert -2 * found.b * shift / found.a == pytest.approx(level, rel=5e-3)


@pytest.mark.parametrize(
    ("name", "sections"), [("closed_sir", {}), ("seir", {"where": {"N": "S + E + I + R + I^1.5"}})]
)
def test_a_continuum_has_no_coefficients_and_a_root_may_not_matter(build, name, sections):
    assert (coefficients(build(name, **sections), "beta") is None) == (name == "closed_sir")


def test_reinfection_has_its_fold_its_formulas_and_its_share_of_backward_draws(build):
    model = build(
        "reinfection", parameters={"p": {"value": 0.4, "range": [0.1, 0.5]}, "r": {"value": 2, "range": "25%"}}
    )
    ensemble = ensemble_of(model, bifurcation={"beta": {"range": [6, 10], "show": "I/N"}})
    tables, draws = dynamics_tables(ensemble), ensemble.draws(designs(ensemble.experiment)["lhs"], 0, 200)
    rows = tables["properties"].set_index("property")
    assert (rows.result["fold"], rows.value["fold"]) == (
        "beta",
        pytest.approx(reinfection_fold(model.nominal), rel=1e-8),
    )
    assert (rows.result["bifurcation_a"], rows.result["bifurcation_b"]) == ("positive", "positive")

    critical = [
        model.nominal | {"p": p, "r": r, "beta": 4.2 * (0.016 + r)} for p, r in zip(draws["p"], draws["r"], strict=True)
    ]
    backward = np.mean([reinfection_polynomial(values).coef[1] > 0 for values in critical])
    assert 0.2 < backward < 0.8 and rows.value["backward_draws"] == backward

    known = model.nominal | {"beta": 4.2 * 2.016}
    a, b, *vectors = tables["derivations"].query("property == 'bifurcation_a'").formula
    for name, text in (line.split(" = ") for line in (*vectors, a, b)):
        known[name] = evaluate(parse_expression(text, known), known)
    assert [known["a"], known["b"]] == pytest.approx(rows.value[["bifurcation_a", "bifurcation_b"]].tolist(), rel=1e-8)

    drawn = tables["bifurcation"]
    assert (drawn.value.min(), drawn.value.max(), *set(drawn.quantity)) == (6, 10, "I/N")
    assert drawn.query("point == 'fold'").value.item() == rows.value["fold"]
    for row in drawn.query("branch == 'endemic'").itertuples():
        assert np.abs(reinfection_polynomial(model.nominal | {"beta": row.value}).roots() - row.shown).min() < 1e-6


def test_a_span_that_misses_the_threshold_does_not_change_the_verdict(build):
    tables = dynamics_tables(ensemble_of(build("reinfection"), bifurcation={"beta": {"range": [12, 14]}}))
    assert tables["properties"].set_index("property").result["backward_bifurcation"] == "backward"
    assert tables["bifurcation"].value.between(12, 14).all() and set(tables["bifurcation"].quantity) == {"I"}


def test_a_hopf_point_is_where_the_jacobian_says(build):
    def leading(beta):
        def state(i):
            w = 0.2 * 17 * i / (0.2125**2 + 3 * beta * i * 0.0125)
            return 17.0125 / beta, w, 0.0125 - 17.0125 * (i + 0.0125 / beta) + 0.2 * w

        i = brentq(lambda i: state(i)[2], 1e-9, 1, xtol=1e-16)
        (s, w, _), boost = state(i), 3 * beta
        jacobian = [
            [-beta * i - 0.0125, -beta * s, 0, 0.2],
            [beta * i, 0, 0, 0],
            [0, 17 + boost * w, -0.2125, boost * i],
            [0, -boost * w, 0.2, -0.2125 - boost * i],
        ]
        return max((x for x in np.linalg.eigvals(jacobian) if x.imag > 0), key=lambda x: x.real)

    critical = brentq(lambda beta: leading(beta).real, 24.1, 26.3)
    (branch,) = diagram(build(**BOOSTING), "beta").endemic
    ((i, point),) = branch.special.items()
    assert (point.kind, branch.values[i]) == ("hopf", pytest.approx(critical, rel=1e-7))
    assert point.period == pytest.approx(2 * np.pi / leading(critical).imag, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "shown"),
    [("seir", "I"), ("vector", "Ih"), ("water_borne", "I"), ("two_groups", "I1 I2"), ("two_strains", "I1 I2")],
)
def test_the_infectious_leave_out_the_latent_and_vectors(build, name, shown):
    model = build(name)
    assert infectious(SteadySystem(model, model.nominal), reproduction(model)) == shown.split()


def test_the_hosts_outlive_the_vectors_in_whatever_order_they_are_listed(build):
    model = build("vector")
    model = replace(model, infected=model.infected[::-1])
    assert infectious(SteadySystem(model, model.nominal), reproduction(model)) == ["Ih"]


def test_a_strain_that_another_hides_has_its_own_bifurcation():
    model = load_model(Path(__file__).parents[1] / "analyses/strains/coinfection.yaml")
    tables = dynamics_tables(ensemble_of(model))
    rows = tables["properties"].set_index("property")
    names = ["bifurcation_a", "bifurcation_a[I]", "backward_bifurcation", "global_stability_disease_free"]
    assert rows.result[names].tolist() == ["negative", "positive", "backward", "fails"]

    # TB alone, in its force of infection.
    def transmission(force):
        latent = 1 / (0.005 + 0.4 * force) * 2.116
        treated = 2 / (0.9 * force + 0.016)
        susceptible = ((0.021 + 0.4 * force) * latent / force) - 0.9 * treated
        return force * (susceptible + latent + 1 + treated)

    assert rows.value["fold"] == pytest.approx(minimize_scalar(transmission, (0.01, 0.1, 1)).fun, rel=1e-7)
    values = tables["counterexamples"].query("property == 'global_stability_disease_free'").set_index("name").value
    assert rows.value["fold"] < values["beta_T"] < 0.021 * 2.116 / 0.005 and values["beta_H"] < 0.116
    assert np.abs(evaluate_all(model.equations.values(), dict(values))).max() < 1e-6 < values["I"]


def test_a_count_cannot_be_shown_at_equilibrium(build):
    rows = dynamics_tables(ensemble_of(build("fast_and_slow"), bifurcation={"beta": {"show": "Dead"}}))["bifurcation"]
    assert {*rows.quantity, *rows.note} == {"I", "Dead is not shown: Dead has no steady value."}


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"beta": {"range": [2, 2]}}, "no finite span"),
        ({"beta": {"range": [3, 1]}}, "reversed"),
        ({"beta": {"range": [-1, 1]}}, "valid values"),
        ({"beta": {"show": "X"}}, "X"),
        ({"beta": {"span": [1, 2]}}, "span"),
        ([{"beta": {"show": "I"}}], "names alone"),
        (["beta", "beta"], "twice"),
    ],
)
def test_a_bad_diagram_is_refused(build, entry, words):
    with pytest.raises(TbuaError, match=words):
        ensemble_of(build("seir", parameters={"beta": {"value": 3, "valid": [0, 9]}}), bifurcation=entry)
