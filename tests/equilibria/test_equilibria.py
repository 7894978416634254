import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from tbua.analyses.dynamics.equilibria import dynamics_tables
from tbua.analyses.dynamics.properties import property_rows
from tbua.analyses.ensemble import Ensemble
from tbua.equilibria.bifurcation import diagram, leading_parameter
from tbua.equilibria.r0.reproduction import reproduction
from tbua.equilibria.states import equilibria
from tbua.errors import TbuaError
from tbua.expressions.numeric import evaluate, evaluate_all
from tbua.expressions.parser import parse_expression
from tbua.model.study import Continuation, Experiment
from tbua.results.tables import conform, kinds_of

pytestmark = pytest.mark.slow


def tables_of(model, **settings):
    tables = dynamics_tables(Ensemble(Experiment("m", model, 50.0, **settings)))
    return {name: conform(table, kinds_of(name)) for name, table in tables.items()}


def properties_of(model):
    return tables_of(model)["properties"].set_index("property")


def test_every_reference_scenario(paper, reference, shipped):
    model = shipped(paper)
    for scenario in reference["scenarios"].values():
        free, *endemic = equilibria(model, scenario["parameters"])
        assert free.state == pytest.approx(scenario["disease_free_equilibrium"], rel=1e-12)
        assert free.stable is (scenario["R0"] < 1)
        assert [(x.name, x.stable) for x in endemic] == [("endemic", True)] * (scenario["R0"] > 1)
        for found in endemic:
            assert found.state == pytest.approx(scenario["endemic_equilibrium"], rel=1e-10)


def test_formulas_in_the_table_hold_in_other_scenarios(paper, reference, shipped):
    endemic = [x for x in reference["scenarios"].values() if x["endemic_equilibrium"]]
    model = shipped(paper, **endemic[0]["parameters"])
    tables = tables_of(model)
    assert tables["properties"].result.tolist()[:4] == ["holds", "bounded", "1", "forward"]
    for row in tables["equilibria"].itertuples():
        formula = parse_expression(row.formula, [*model.parameters, *model.compartments])
        for scenario in endemic:
            state = scenario[f"{row.equilibrium}_equilibrium"]
            assert evaluate(formula, scenario["parameters"] | state) == pytest.approx(state[row.compartment], rel=1e-8)


def test_eigenvalues_match_sympys_jacobian(shipped):
    model = shipped("andrawus2020")
    endemic = equilibria(model)[1]
    state = [sp.Symbol(name, real=True) for name in model.compartments]
    jacobian = sp.Matrix(list(model.equations.values())).jacobian(state)
    numbers = np.reshape(evaluate_all(jacobian, model.nominal | endemic.state), (6, 6))
    np.testing.assert_allclose(np.sort_complex(endemic.eigenvalues), np.sort_complex(np.linalg.eigvals(numbers)), 1e-9)


def test_a_long_run_ends_at_the_stable_equilibrium(build, textbook_name):
    model = build(textbook_name)
    stable = [x for x in equilibria(model)[1:] if x.stable]
    assert len(stable) == (textbook_name != "closed_sir")

    def rates(_, y):
        return evaluate_all(model.equations.values(), model.nominal | dict(zip(model.compartments, y, strict=True)))

    for found in stable:
        expected = np.array(list(found.state.values()))
        start = np.array(evaluate_all(model.initial.values(), model.nominal))
        start = np.nan_to_num(0.01 * start + 0.99 * expected)
        end = solve_ivp(rates, (0, 1e7), start, method="LSODA", rtol=1e-6, atol=1e-9).y[:, -1]
        np.testing.assert_allclose(end[np.isfinite(expected)], expected[np.isfinite(expected)], rtol=1e-5)


def reinfection_polynomial(v):
    """In the share x = I/N of the reinfection model: progression from E balances the exits from I."""
    x = np.polynomial.Polynomial([0, 1])
    progress, exits = v["p"] * v["beta"] * x + v["k"], v["mu"] + v["r"]
    return v["beta"] * progress * (1 - x) - exits * (v["mu"] + progress + v["beta"] * x)


def reinfection_fold(v):
    def discriminant(beta):
        c, b, a = reinfection_polynomial(v | {"beta": beta}).coef
        return b * b - 4 * a * c

    return brentq(discriminant, 7, 0.021 * 2.016 / 0.005)


@pytest.mark.parametrize("seed", range(20))
def test_all_endemic_states_of_reinfection_are_found(build, seed):
    random, model = np.random.default_rng(seed), build("reinfection")
    # Close on either side of the fold and of R0 = 1, in populations of any size.
    edge = reinfection_fold(model.nominal) if seed % 2 else 0.021 * 2.016 / 0.005
    beta = edge * (1 + random.choice([-1, 1]) * 10 ** random.uniform(-6, -0.7))
    values = model.nominal | {"beta": beta, "Lambda": 10 ** random.uniform(-4, 8)}
    shares = sorted((x.real for x in reinfection_polynomial(values).roots() if not x.imag and x > 0), reverse=True)
    endemic = equilibria(model, values)[1:]
    assert [x.state["I"] * 0.016 / values["Lambda"] for x in endemic] == pytest.approx(shares, rel=1e-8)
    assert [x.stable for x in endemic] == [True, False][: len(shares)]


def test_a_backward_bifurcation_is_drawn_and_reported(build):
    model = build("reinfection")
    found = diagram(model, "beta")
    (branch,) = found.endemic
    assert found.threshold == pytest.approx(0.021 * 2.016 / 0.005, rel=1e-12)
    assert found.lowest[1] == pytest.approx(reinfection_fold(model.nominal), rel=1e-8)
    turn = np.argmin(branch.values)
    assert {frozenset(branch.stable[:turn]), frozenset(branch.stable[turn + 1 :])} == {
        frozenset([True]),
        frozenset([False]),
    }
    for beta, infected in zip(branch.values, branch.infected, strict=True):
        x = reinfection_polynomial(model.nominal | {"beta": beta}).roots().real
        assert np.abs(25_000 * x * (1 + 2.016 / (0.4 * beta * x + 0.005)) - infected).min() < 0.01
    row = properties_of(model).loc["backward_bifurcation"]
    assert row.result == "backward"
    assert "R0 = 0.8632" in row.note
    assert "R0 < 1 is not enough" in row.note


@pytest.mark.parametrize(("factor", "direction"), [(0.98, "forward"), (1.02, "backward")])
def test_the_direction_changes_where_the_closed_form_says(build, factor, direction):
    values = build("reinfection").nominal | {"beta": 0.021 * 2.016 / 0.005}
    critical = brentq(lambda p: reinfection_polynomial(values | {"p": p}).coef[1], 0.01, 1)
    assert diagram(build("reinfection", parameters={"p": factor * critical}), "beta").direction == direction


def test_three_endemic_states_and_hysteresis(build):
    model = build(
        equations={"dI/dt": "beta*(1 - 8*I + 40*I^2)*I*(1 - I) - I"},
        infected=["I"],
        new_infections={"I": "beta*(1 - 8*I + 40*I^2)*I*(1 - I)"},
        initial={"I": 0.1},
        parameters={"beta": 1.2},
    )
    roots = (1.2 * np.polynomial.Polynomial([1, -8, 40]) * np.polynomial.Polynomial([1, -1]) - 1).roots()
    endemic = equilibria(model)[1:]
    assert [x.state["I"] for x in endemic] == pytest.approx(roots[[2, 0, 1]], rel=1e-10)
    assert [x.stable for x in endemic] == [True, True, False]
    assert properties_of(model).result["backward_bifurcation"] == "hysteresis"


def test_two_strains_alone_and_together(build):
    found = {tuple(np.round(list(x.state.values()), 9)): x.stable for x in equilibria(build("two_strains"))}
    assert found == {(100, 0, 0): False, (10, 45, 0): False, (80, 0, 2.5): False, (12.5, 33.75, 2.5): True}


def test_a_closed_population_keeps_its_initial_total(build):
    free, endemic = equilibria(build("closed_sirs", initial={"S": 4999}), formulas=True)
    assert sum(endemic.state.values()) == pytest.approx(5000, rel=1e-12)
    assert endemic.state["S"] == pytest.approx(5000 * 0.101 / 0.3, rel=1e-12)
    assert (free.stable, endemic.stable, len(endemic.eigenvalues)) == (False, True, 2)
    assert "initial state" in endemic.note


def test_a_zero_eigenvalue_decides_nothing(build):
    (free,) = equilibria(build("closed_sir", parameters={"beta": 0.05}))
    assert free.stable is None
    (critical,) = equilibria(build("closed_sirs", parameters={"beta": 0.101}))
    assert critical.stable is None


def test_equations_with_time_have_no_equilibria(build):
    model = build("seir", equations={"dR/dt": "gamma*I - (omega + mu)*R*(1 + sin(t))"})
    tables = tables_of(model)
    assert set(tables["equilibria"].equilibrium) == {"disease_free"}
    assert tables["equilibria"].stable.isna().all()
    assert "bifurcation" not in tables
    assert set(tables["properties"].result.iloc[2:]) == {"not applicable"}


def test_imported_cases_leave_no_disease_free_equilibrium(build):
    model = build("seir", equations={"dI/dt": "1 + sigma*E - (gamma + delta + mu)*I"}, parameters={"beta": 0.5})
    free, endemic = equilibria(model)
    assert (free.stable, endemic.stable) == (None, True)
    assert "not an equilibrium" in free.note
    assert properties_of(model).result["backward_bifurcation"] == "not applicable"


def test_a_model_without_infected_has_steady_states(build):
    equations = {"dX/dt": "X*(1 - X/K) - a*X*Y", "dY/dt": "a*X*Y - Y"}
    model = build(equations=equations, initial={"X": 1, "Y": 1}, parameters={"K": 4, "a": 0.5})
    found = [(x.name, x.state, x.stable) for x in equilibria(model)]
    assert found == [
        ("steady", pytest.approx({"X": 2, "Y": 1}), True),
        ("steady_2", pytest.approx({"X": 4, "Y": 0}), False),
    ]
    assert set(tables_of(model, bifurcation=(Continuation("K"),))["bifurcation"].branch) == {"steady", "steady_2"}


def test_the_default_diagram_follows_a_lever_that_reaches_one(build):
    assert leading_parameter(reproduction(build("seir"))) == "beta"
    levers = {"gamma": {"value": 1, "lever": True}, "omega": {"value": 0.05, "lever": True}}
    rows = tables_of(build("seir", parameters=levers))["bifurcation"]
    assert set(rows.parameter) == {"gamma"}
    free = rows[rows.branch == "disease_free"]
    assert free.R0.min() < 1 < free.R0.max()
    assert (free.stable == (free.R0 < 1)).all()
    # R0 would reach 1 only with an efficacy over 1.
    assert (
        leading_parameter(reproduction(build("leaky_vaccine", parameters={"e": {"value": 0.8, "lever": True}})))
        == "beta"
    )


def test_a_diagram_along_a_parameter_that_r0_lacks(build):
    tables = tables_of(build("reinfection"), bifurcation=(Continuation("p"),))
    assert set(tables["bifurcation"].parameter) == {"p"}
    assert tables["properties"].set_index("property").result["backward_bifurcation"] == "backward"


@pytest.mark.parametrize(
    ("name", "results", "words"),
    [
        ("seir", ["bounded"], "dN/dt = Lambda - mu*N - delta*I. At the nominal values it never exceeds"),
        ("closed_sir", ["constant"], "N = S + I + R + D is constant"),
        ("vector", ["bounded", "bounded"], "its start and 5000."),
        ("logistic_births", ["varies"], "dN/dt = r*N - r*N^2/K - mu*N."),
    ],
)
def test_how_the_population_changes(build, name, results, words):
    rows = properties_of(build(name)).loc[["population"]]
    assert rows.result.tolist() == results
    assert words in rows.note.iloc[-1]


def strains(build, count):
    names = [f"I{i}" for i in range(count)]
    return build(
        equations={"dS/dt": f"1 - S - S*({' + '.join(f'b{x}*{x}' for x in names)})"}
        | {f"d{x}/dt": f"b{x}*S*{x} - {x}" for x in names},
        infected=names,
        new_infections={x: f"b{x}*S*{x}" for x in names},
        initial=dict.fromkeys(["S", *names], 1),
        parameters={f"b{x}": 2 + i for i, x in enumerate(names)},
    )


def test_the_fittest_strain_excludes_the_others(build):
    endemic = equilibria(strains(build, 4))[1:]
    assert [(x.state["S"], x.stable) for x in endemic] == [(pytest.approx(1 / b), b == 5) for b in (5, 4, 3, 2)]


def test_a_search_that_is_cut_short_says_so(build):
    def note(count):
        model = strains(build, count)
        return next(
            x["note"]
            for x in property_rows(Ensemble(Experiment("m", model, 1.0)), [], [])
            if x["property"] == "endemic_states"
        )

    assert "too many strains" in note(8)
    assert "too many strains" not in note(4)


def test_limited_treatment_gives_two_states_across_a_kink(build):
    values = {"Lambda": 20, "q": 0, "beta": 0.001, "mu": 0.02, "gamma": 0.2, "tau": 1, "capacity": 2}
    model = build("vertical", parameters=values)
    # At capacity, S = (0.22 + 2/I)/beta and Lambda = mu*S + 0.22*I + 2.
    roots = sorted(np.roots([0.22, 20 * 0.22 + 2 - 20, 20 * 2]), reverse=True)
    assert [x.state["I"] for x in equilibria(model)[1:]] == pytest.approx(roots, rel=1e-10)
    assert diagram(model, "beta").direction == "hysteresis"


def test_an_immune_response_that_is_absent_without_infection_has_its_state(build):
    model = build(
        equations={"dT/dt": "s - d*T - k*I*T", "dI/dt": "k*I*T - a*I - q*I*Z", "dZ/dt": "h*I*Z - u*Z"},
        infected=["I"],
        new_infections={"I": "k*I*T"},
        initial={"T": 500, "I": 1, "Z": 1},
        parameters={"s": 10, "d": 0.02, "k": 0.001, "a": 0.2, "q": 0.1, "h": 0.02, "u": 0.1},
    )
    _, checked, unchecked = equilibria(model)
    assert (checked.state, checked.stable) == (pytest.approx({"T": 400, "I": 5, "Z": 2}), True)
    assert (unchecked.state, unchecked.stable) == (pytest.approx({"T": 200, "I": 30, "Z": 0}), False)


def test_a_disease_can_drive_out_a_predator(build):
    model = build(
        equations={"dS/dt": "S*(1 - (S + I)/100) - b*S*I - S*P/10", "dI/dt": "b*S*I - I", "dP/dt": "S*P/20 - P"},
        infected=["I"],
        new_infections={"I": "b*S*I"},
        initial={"S": 50, "I": 1, "P": 1},
        parameters={"b": 0.1},
    )
    _, endemic = equilibria(model)
    assert (endemic.state, endemic.stable) == (pytest.approx({"S": 10, "I": 0.9 / 0.11, "P": 0}), True)
    # That state exists below R0 = 1 too, but there the predator invades it.
    assert diagram(model, "b").lowest is None


def vaccinated_sir(build, **sections):
    return build(
        equations={"dS/dt": "-b*S*I/N - v*S", "dI/dt": "b*S*I/N - g*I", "dR/dt": "g*I + v*S"},
        where={"N": "S + I + R"},
        infected=["I"],
        new_infections={"I": "b*S*I/N"},
        initial={"S": 990, "I": 10, "R": 0},
        parameters={"b": 0.5, "g": 1, "v": 0},
        **sections,
    )


def test_every_open_compartment_is_asked_for_at_once(build):
    with pytest.raises(TbuaError, match=r"disease_free: \{S: \.\.\., R: \.\.\.\}"):
        reproduction(vaccinated_sir(build))


def test_an_eigenvalue_of_zero_is_exactly_zero(build):
    (free,) = equilibria(vaccinated_sir(build, disease_free={"S": 900, "R": 100}))
    assert free.eigenvalues.tolist() == [0, pytest.approx(0.5 * 0.9 - 1)]
    assert free.stable is None
    assert "does not decide" in free.note
