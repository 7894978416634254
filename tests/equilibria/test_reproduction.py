import math

import numpy as np
import pytest
import sympy as sp

from tbua.equilibria.r0.algebraic.reproduction import AlgebraicReproduction
from tbua.equilibria.r0.numerical.reproduction import NumericalReproduction
from tbua.equilibria.r0.reproduction import reproduction
from tbua.errors import TbuaError
from tbua.expressions.functions import symbol
from tbua.expressions.numeric import evaluate
from tbua.expressions.parser import parse_expression
from tbua.simulators.dependence import parameters_of, parameters_reaching
from tbua.symbolic.printing.notation import as_text

pytestmark = pytest.mark.slow

# Derived on paper, from the route of one infection through each model.
KNOWN = {
    "seir": "beta*sigma/((sigma + mu)*(gamma + delta + mu))",
    "fast_and_slow": "beta*Lambda/mu*(p + (1 - p)*v/(v + mu))/(mu + muT + c - c*r/(r + mu))",
    "vector": "sqrt(a*b/muv * n/(n + muv) * a*c*(Lv/muv)/(Lh/muh)/(r + muh))",
    "ross_macdonald": "sqrt(m*a*b/g * n/(n + g) * a*c/r)",
    "aquatic_stage": "sqrt(b/m * c/(r + mu) * g/m*K*(1 - m*(g + muA)/(g*phi))/H)",
    "two_strains": "Lambda/mu*max(b1/(mu + d1), b2/(mu + d2))",
    "logistic": "beta*K*(omega + b)/(nu + omega + b)/(gamma + b)",
    "logistic_births": "beta*K*(1 - mu/r)/(gamma + mu)",
    "closed_sir": "beta/gamma",
    "closed_sirs": "beta/(gamma + mu)",
    "reinfection": "beta*k/((mu + k)*(mu + r))",
    "leaky_vaccine": "beta*(1 - e*((p + q)*mu + nu)/(mu + nu + omega))/(mu + gamma)",
    "water_borne": "Lambda/mu*(bI + bW*xi/(K*decay))/(gamma + delta + mu)",
    "vertical": "(beta*Lambda/mu + q*b)/(gamma + mu + tau)",
}


def scattered(model, count=50):
    random = np.random.default_rng(1)
    return {name: value * random.uniform(0.7, 1.2, count) for name, value in model.nominal.items()}


def by_differences(function, values):
    def moved(name, factor):
        return math.log(function({**values, name: values[name] * factor}))

    return {name: (moved(name, math.exp(1e-5)) - moved(name, math.exp(-1e-5))) / 2e-5 for name in values}


def without_formula(r0):
    return AlgebraicReproduction(r0.model, r0.state, r0.matrix, None)


@pytest.mark.parametrize("route", [lambda r0: r0, without_formula], ids=["formula", "eigenvalues"])
def test_every_reference_scenario(paper, reference, shipped, route):
    r0 = route(reproduction(shipped(paper)))
    for scenario in reference["scenarios"].values():
        values = scenario["parameters"]
        assert r0.values(values) == pytest.approx(scenario["R0"], rel=1e-12, abs=0)
        assert r0.elasticities(values) == pytest.approx(scenario["R0_indices"], abs=1e-11)
        assert r0.disease_free(values) == pytest.approx(scenario["disease_free_equilibrium"], rel=1e-12)


def test_the_formula_is_the_papers_and_no_longer(paper, reference, shipped):
    model = shipped(paper)
    r0, printed = reproduction(model), parse_expression(reference["R0_formula"], model.parameters)
    text = as_text(model, r0.formula)
    assert sp.cancel(parse_expression(text, model.parameters) - printed) == 0
    assert len(text) <= len(reference["R0_formula"])
    assert r0.depends_on == {x.name for x in printed.free_symbols}


@pytest.mark.parametrize("name", KNOWN)
def test_textbook_models(build, name):
    model = build(name)
    r0, known, draws = reproduction(model), parse_expression(KNOWN[name], model.parameters), scattered(model)
    indices = by_differences(lambda values: evaluate(known, values), model.nominal)
    np.testing.assert_allclose(evaluate(r0.formula, draws), evaluate(known, draws), rtol=1e-11)
    for route in (r0, without_formula(r0)):
        np.testing.assert_allclose(route.values(draws), evaluate(known, draws), rtol=1e-11)
        assert route.elasticities(model.nominal) == pytest.approx(indices, abs=1e-8)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("fast_and_slow", {"p": 0}),
        ("fast_and_slow", {"p": 1}),
        ("fast_and_slow", {"v": 0, "r": 0}),
        ("fast_and_slow", {"v": 0, "p": 0}),
        ("leaky_vaccine", {"nu": 0, "p": 0, "q": 0}),
        ("leaky_vaccine", {"p": 0.9, "q": 0.1, "omega": 0}),
        ("leaky_vaccine", {"e": 1}),
        ("logistic", {"nu": 0}),
        ("vector", {"c": 0}),
        ("two_strains", {"b1": 0}),
        ("seir", {"sigma": 0}),
    ],
)
def test_parameters_at_their_limits(build, name, changes):
    model = build(name)
    values = model.nominal | changes
    expected = float(evaluate(parse_expression(KNOWN[name], model.parameters), values))
    for route in (reproduction(model), without_formula(reproduction(model))):
        assert route.values(values) == pytest.approx(expected, rel=1e-12, abs=1e-15)
    # What is derived where they are nominal holds elsewhere too.
    assert reproduction(build(name, parameters=changes)).values(model.nominal) == pytest.approx(
        reproduction(model).values(model.nominal), rel=1e-12
    )


def test_two_groups_against_eigenvalues(build):
    model = build("two_groups")
    for changes in ({}, {"b12": 0}, {"b11": 0, "b22": 0}):
        v = model.nominal | changes
        new = np.array([[v["b11"], v["b12"]], [v["b21"], v["b22"]]]) * [[v["L1"]], [v["L2"]]] / v["mu"]
        expected = np.abs(np.linalg.eigvals(new / [v["mu"] + v["g1"], v["mu"] + v["g2"]])).max()
        assert reproduction(model).values(v) == pytest.approx(expected, rel=1e-12)
        assert without_formula(reproduction(model)).values(v) == pytest.approx(expected, rel=1e-12)


def test_sixty_compartments_have_no_formula_and_match_dense_matrices(aged):
    model, contacts = aged(15)

    def dense(v):
        sigma, gamma, mu = (np.array([v[f"{x}{i}"] for i in range(15)]) for x in ("sigma", "gamma", "mu"))
        ageing = v["a"] * (np.diag([1.0] * 14 + [0.0]) - np.eye(15, k=-1)) + np.diag(mu)
        healthy = np.linalg.solve(ageing, np.eye(15)[0])
        times = np.linalg.inv(ageing + np.diag(gamma + v["delta"])) * sigma @ np.linalg.inv(ageing + np.diag(sigma))
        return np.abs(np.linalg.eigvals(v["beta"] * healthy[:, None] / healthy.sum() * contacts @ times)).max()

    r0, draws = reproduction(model), scattered(model, 8)
    assert r0.formula is None
    assert "spectral radius" in r0.remark
    expected = [dense({name: x[i] for name, x in draws.items()}) for i in range(8)]
    np.testing.assert_allclose(r0.values(draws), expected, rtol=1e-12)
    assert r0.elasticities(model.nominal) == pytest.approx(by_differences(dense, model.nominal), abs=1e-8)
    assert model.parameters.keys() - r0.depends_on == {"Lambda"}


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("route", [reproduction, NumericalReproduction])
def test_random_infected_subsystems_match_dense_matrices(build, seed, route):
    random = np.random.default_rng(seed)
    n = int(random.integers(2, 6))
    infects = random.random((n, n)) < 0.25
    infects[0, -1] = True
    moves = ((random.random((n, n)) < 0.2) | np.eye(n, k=-1, dtype=bool) * (seed % 2 == 0)) & ~np.eye(n, dtype=bool)
    new = {i: " + ".join(f"b{i}{j}*S*X{j}" for j in np.flatnonzero(infects[i])) or "0" for i in range(n)}
    equations = {"dS/dt": f"2 - S - ({' + '.join(new.values())})"}
    for i in range(n):
        arrive = "".join(f" + m{i}{j}*X{j}" for j in np.flatnonzero(moves[i]))
        leave = "".join(f" + m{j}{i}" for j in np.flatnonzero(moves[:, i]))
        equations[f"dX{i}/dt"] = f"{new[i]}{arrive} - (d{i}{leave})*X{i}"
    names = [f"{x}{i}{j}" for x in "bm" for i in range(n) for j in range(n)] + [f"d{i}" for i in range(n)]
    infected = [f"X{i}" for i in range(n)]
    model = build(
        equations=equations,
        infected=infected,
        new_infections={f"X{i}": x for i, x in new.items() if x != "0"},
        initial=dict.fromkeys(["S", *infected], 1),
        parameters=dict.fromkeys(names, 1),
    )
    r0 = route(model)
    for _ in range(8):
        b, m = random.random((2, n, n)) * (random.random((2, n, n)) < 0.8)
        d = random.uniform(0.1, 1, n)
        outflow = np.diag(d + (m * moves).sum(axis=0)) - m * moves
        expected = np.abs(np.linalg.eigvals(2 * b * infects @ np.linalg.inv(outflow))).max()
        found = r0.values(dict(zip(names, [*b.ravel(), *m.ravel(), *d], strict=True)))
        # LAPACK gives a defective eigenvalue of 0 only to a root of the rounding error.
        assert (found if r0.applies else 0) == pytest.approx(expected, rel=1e-9, abs=1e-3 * (expected < 1e-3))


def test_a_draws_value_does_not_depend_on_the_others(aged, build):
    for model in (aged(3)[0], build("aquatic_stage"), crowded(build)):
        r0, draws = reproduction(model), scattered(model, 1_100)
        together = r0.values(draws)
        assert np.isfinite(together).all()
        assert (together[1_020:1_030] == r0.values({name: x[1_020:1_030] for name, x in draws.items()})).all()
        assert together[7] == r0.values({name: x[7:8] for name, x in draws.items()})[0]


def test_values_broadcast(build):
    model = build("closed_sir")
    grid = model.nominal | {"beta": np.array([[0.1], [0.2]]), "gamma": np.array([0.1, 0.2, 0.4])}
    np.testing.assert_allclose(reproduction(model).values(grid), grid["beta"] / grid["gamma"])
    assert reproduction(model).values(model.nominal | {"f": np.zeros(4)}).shape == (4,)
    assert reproduction(model).values(model.nominal | {"beta": np.zeros(0)}).shape == (0,)


def crowded(build, **changes):
    return build("logistic_births", equations={"dS/dt": "r*N*exp(-N/K) - beta*S*I - mu*S"}, parameters=changes)


def test_a_state_with_no_formula_is_solved_in_each_draw(build):
    def known(v):
        return v["beta"] * v["K"] * np.log(v["r"] / v["mu"]) / (v["gamma"] + v["mu"])

    model = crowded(build)
    r0 = reproduction(model)
    draws = scattered(model, 41) | {"K": np.logspace(0, 6, 41)}
    np.testing.assert_allclose(r0.values(draws), known(draws), rtol=1e-11)
    assert r0.elasticities(model.nominal) == pytest.approx(by_differences(known, model.nominal), abs=1e-8)
    assert np.isnan(r0.values(model.nominal | {"r": 0.05}))


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [
        ("seir", {"gamma": -2, "sigma": -0.5}, "negative"),
        ("seir", {"gamma": -2}, "never leave"),
        ("seir", {"beta": -1}, "negative"),
        ("seir", {"Lambda": -1}, "disease-free state is negative"),
        ("fast_and_slow", {"p": 1.2}, "negative"),
        ("fast_and_slow", {"muT": -0.07}, "never leave"),
        ("closed_sir", {"gamma": 0}, "never leave"),
        ("logistic_births", {"r": 0.05}, "disease-free state is negative"),
        ("aquatic_stage", {"phi": 0.1}, "disease-free state is negative"),
        ("water_borne", {"mu": 0}, "divides by zero"),
    ],
)
def test_meaningless_draws_are_nan_with_a_reason(build, name, changes, reason):
    model = build(name)
    draws = {key: np.array([value, changes.get(key, value)]) for key, value in model.nominal.items()}
    # Without a formula nothing divides: the disease-free state is found not to attract.
    numerical = [] if reason == "divides by zero" else [NumericalReproduction(model)]
    for r0 in (reproduction(model), without_formula(reproduction(model)), *numerical):
        assert np.isnan(r0.values(draws)).tolist() == [False, True]
        assert reason in r0.why_undefined(model.nominal | changes)
        assert np.isnan(list(r0.elasticities(model.nominal | changes).values())).all()


def test_tied_strains_have_indices_only_for_what_they_share(build):
    model = build("two_strains", parameters={"b2": 0.02, "d2": 0.1})
    indices = reproduction(model).elasticities(model.nominal)
    assert (indices["Lambda"], indices["mu"], indices["k"]) == pytest.approx((1, -1.5, 0))
    assert np.isnan([indices[name] for name in ("b1", "b2", "d1", "d2")]).all()


@pytest.mark.parametrize(
    ("name", "sections", "asked"),
    [
        ("closed_sir", {"disease_free": None}, "{S: ...}"),
        ("closed_sirs", {"disease_free": None}, "{S: ...}"),
        ("closed_sirs", {"parameters": {"omega": 0, "mu": 0}}, "{R: ...}"),
        ("seir", {"equations": {"dS/dt": "-beta*S*I/N - mu*S"}}, "S: ..."),
        ("vector", {"equations": {"dSv/dt": "Lv*(Sv + Ev + Iv) - a*c*Sv*Ih/Nh - muv*Sv"}}, "{Sv: ...}"),
        ("vector", {"equations": {"dSv/dt": "muv*(Ev + Iv) - a*c*Sv*Ih/Nh"}}, "{Sv: ...}"),
        ("water_borne", {"equations": {"dS/dt": "-(bI*I + bW*W/(K + W))*S - mu*S"}}, "{S: ...}"),
    ],
)
def test_an_open_state_is_asked_for(build, name, sections, asked):
    with pytest.raises(TbuaError, match=r"model\.yaml, line \d+") as error:
        reproduction(build(name, **sections))
    assert "disease_free" in str(error.value)
    assert asked in str(error.value)


def test_a_counter_needs_no_value(build):
    model = build("fast_and_slow")
    state = reproduction(model).disease_free(model.nominal)
    assert state["S"] == 2000
    assert np.isnan([state["Cases"], state["Dead"]]).all()


def test_a_counter_that_is_undefined_without_the_disease_does_not_matter(build):
    assert reproduction(build("fast_and_slow", equations={"dCases/dt": "L/(L + I)"})).applies


def test_a_strain_left_out_of_new_infections_gives_no_plausible_number(build):
    model = build("two_strains", new_infections={"I1": None})
    assert "`new_infections` lacks" in reproduction(model).why_undefined(model.nominal)


def test_a_last_stage_without_an_exit_leaves_r0_as_it_is(shipped):
    closed = shipped("andrawus2020").nominal | {"mu": 0, "tau3": 0, "delta3": 0}
    assert reproduction(shipped("andrawus2020")).values(closed) == pytest.approx(10 / 1.5)


@pytest.mark.parametrize(
    ("term", "reason"),
    [
        ("beta*S*sqrt(I)/N", "no derivative"),
        ("beta*S*I*E/((I + E)*N)", "no derivative"),
        ("beta*S*max(I, E)/N", "no derivative"),
        ("beta*S*I^2/N", "no new infection leads to another"),
    ],
)
def test_where_r0_does_not_apply(incidence, term, reason):
    model = incidence(term)
    r0 = reproduction(model)
    assert not r0.applies
    assert reason in r0.note
    assert reason in NumericalReproduction(model).note
    assert (r0.formula, r0.depends_on) == (None, frozenset())
    assert np.isnan(r0.values(scattered(model))).all()


def test_time_matters_only_where_it_reaches_the_infected(build):
    seasonal = build("seir", equations={"dS/dt": "Lambda*(1 + sin(t)) - beta*S*I/N - mu*S + omega*R"})
    assert "follows a cycle" in reproduction(seasonal).note
    assert reproduction(build("fast_and_slow", equations={"dCases/dt": "exp(-t)*v*L + t"})).applies


def test_dependence_follows_the_structure(build):
    outcomes = {"peak": {"peak": "I"}, "dead": {"final": "D"}, "twice": {"value": "2*R0*spare"}}
    model = build("closed_sir", outcomes=outcomes | {"both": {"value": "twice + peak"}}, parameters={"spare": 1})
    assert parameters_of(model, "R0") == {"beta", "gamma"}
    assert parameters_of(model, "peak") == {"beta", "gamma", "N0"}
    assert parameters_of(model, "dead") == {"beta", "gamma", "N0", "f"}
    assert parameters_of(model, "twice") == {"beta", "gamma", "spare"}
    assert parameters_of(model, "both") == {"beta", "gamma", "N0", "spare"}
    assert parameters_reaching(model, symbol("spare") * symbol("t")) == {"spare"}
