"""Proofs against published functions and SciPy's runs; counterexamples by running them."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

from benchmarks.global_stability import trial
from tbua.analyses.audit.verdicts import audit_tables
from tbua.analyses.dynamics.derivations import Definitions, disease_free_derivation
from tbua.analyses.dynamics.equilibria import dynamics_tables
from tbua.analyses.dynamics.global_stability import GlobalStability
from tbua.equilibria.lyapunov.disease_free import prove_disease_free
from tbua.equilibria.lyapunov.endemic import prove_endemic
from tbua.equilibria.r0.reproduction import reproduction
from tbua.equilibria.states import equilibria
from tbua.equilibria.steady import SteadySystem
from tbua.expressions.numeric import evaluate, evaluate_all
from tbua.expressions.parser import parse_expression
from tbua.results.typeset import starred
from tbua.symbolic.algebra.inequalities import Prover
from tests.analyses.overview.test_closed_forms import solved
from tests.equilibria.test_bifurcation_points import BOOSTING, ensemble_of

pytestmark = pytest.mark.slow

FREE, ENDEMIC = "global_stability_disease_free", "global_stability_endemic"


def tables_of(model):
    tables = dynamics_tables(ensemble_of(model))
    return tables | {"properties": tables["properties"].set_index("property")}


def free_proof(model):
    return prove_disease_free(
        SteadySystem(model, model.nominal), reproduction(model), model.nominal, [model.nominal, ["beta"]]
    )


def endemic_proof(model):
    system, state = SteadySystem(model, model.nominal), equilibria(model)[1].state
    return prove_endemic(system, reproduction(model), model.nominal, state, [model.nominal])


def rerun(model, values, start, times):
    symbols = [sp.Symbol(name, real=True) for name in (*start, *values)]
    rates = sp.lambdify(symbols, [model.equations[name] for name in start])
    run = solve_ivp(
        lambda _, y: rates(*y, *values.values()),
        (0, times[-1]),
        [*start.values()],
        "LSODA",
        times,
        rtol=1e-8,
        atol=1e-14,
    )
    return dict(zip(start, run.y, strict=True))


def counterexample(tables, name):
    rows = tables["counterexamples"].query("property == @name")
    return (dict(rows.query("part == @part")[["name", "value"]].to_numpy()) for part in ("parameters", "initial"))


@pytest.mark.parametrize(
    ("text", "below_one"),
    [
        ("x - x/(1 + y)", []),
        ("x*(1 - exp(-y))", []),
        ("(1 - p)*(1 - q)*x", ["p", "q"]),
        ("1 - p - q", ["pq"]),
        ("1/(1 - p) - 1", ["p"]),
        ("1/(p - 1)", None),
        ("1 - x", None),
        ("x - min(x*y, 1)", None),
        ("log(x)", None),
        ("exp(-x) - 0.001", None),
    ],
)
def test_signs_are_proved_with_what_they_assume(text, below_one):
    prover = Prover([("p",), ("q",), ("p", "q")])
    assert prover.is_nonnegative(parse_expression(text, list("pqxy"))) == (below_one is not None)
    assert sorted(map("".join, prover.below_one)) == (below_one or [])


@pytest.mark.parametrize(
    ("text", "is_positive"), [("exp(-x)", True), ("log(2)/x", True), ("1 - exp(-x)", False), ("max(0, 1 - x)", False)]
)
def test_a_function_that_can_be_zero_is_not_positive(text, is_positive):
    assert Prover().is_positive(parse_expression(text, ["x"])) == is_positive


def test_kitaros_function_is_the_one_in_the_paper(shipped):
    model = shipped("kitaro2024")
    weights = free_proof(model).functions[0].definitions
    expected = (
        parse_expression(x, model.parameters) for x in ("b/((c + b + e)*(h + c + f + g + j))", "1/(h + c + f + g + j)")
    )
    assert [weights["c_E"], weights["c_I"]] == list(expected)


@pytest.mark.parametrize("name", ["fast_and_slow", "vector", "water_borne", "leaky_vaccine"])
def test_the_printed_functions_fall_as_the_printed_derivative_says(build, name):
    model, random = build(name), np.random.default_rng(0)
    free, endemic = equilibria(model)
    names = [x for x in model.compartments if np.isfinite(free.state[x])]
    steady = np.array([endemic.state[x] for x in names])
    # Towards the endemic state and other mixtures, within each population's disease-free size.
    states = steady * random.random((200, len(names))) ** 2
    for members in (np.char.endswith(names, "h"), np.char.endswith(names, "v")) if name == "vector" else ():
        states[:, members] *= steady[members].sum() / states[:, members].sum(axis=1)[:, None]
    states *= steady.sum() / states.sum(axis=1)[:, None] if name == "leaky_vaccine" else 1
    point = model.nominal | dict(zip(names, states.T, strict=True)) | {starred(x): endemic.state[x] for x in names}
    point["R0"] = reproduction(model).values(model.nominal)
    for proof in (free_proof(model), endemic_proof(model)):
        (function,) = proof.functions
        assert not proof.fixed
        for key, formula in function.definitions.items():
            point[key] = evaluate(formula, point)
        terms = evaluate_all(
            (function.expression.diff(sp.Symbol(x, real=True)) * model.equations[x] for x in names), point
        )
        slope = sum(terms)
        if function.derivative is None:
            assert (slope < 0).all()
        else:
            np.testing.assert_allclose(slope, evaluate(function.derivative, point), rtol=1e-7)


@pytest.mark.parametrize("seed", [0, 2, 3, 5])
def test_no_run_of_a_random_model_contradicts_a_proof(seed, tmp_path):
    assert (True, True) not in trial(seed, tmp_path).values()


def sis(build, groups, incidence="{}"):
    forces = {i: " + ".join(f"b{i}{j}*{incidence.format(f'x{j}')}" for j in range(groups)) for i in range(groups)}
    return build(
        equations={f"dx{i}/dt": f"({force})*(1 - x{i}) - g*x{i}" for i, force in forces.items()},
        infected=[f"x{i}" for i in forces],
        new_infections={f"x{i}": f"({force})*(1 - x{i})" for i, force in forces.items()},
        initial={f"x{i}": 0.1 for i in forces},
        parameters={"g": 0.5} | {f"b{i}{j}": (1 + 3 * i) / (1 + j * j) for i in forces for j in forces},
    )


@pytest.mark.parametrize("groups", [1, 2, 3])
def test_volterras_function_falls_in_an_sis_model(build, groups):
    model = sis(build, groups)
    proof, steady = endemic_proof(model), equilibria(model)[1].state
    (function,) = proof.functions
    point = model.nominal | {starred(name): x for name, x in steady.items()}
    point |= {name: evaluate(x, point) for name, x in function.definitions.items()}
    point |= dict(zip(steady, np.random.default_rng(0).random((groups, 2_000)) ** 2, strict=True))
    slope = sum(function.expression.diff(sp.Symbol(x, real=True)) * model.equations[x] for x in steady)
    assert not proof.fixed and len(proof.limits) == groups and (evaluate(slope, point) < 0).all()


@pytest.mark.parametrize("groups", [1, 2])
def test_an_sis_model_whose_incidence_accelerates_has_no_proof(build, groups):
    assert isinstance(endemic_proof(sis(build, groups, "{0}*(1 + 9*{0})")), str)


def test_a_printed_function_says_for_which_values_it_holds(build):
    notes = tables_of(build("reinfection", parameters={"p": 0}))["derivations"].query("property == @FREE").note
    assert notes.iloc[0].startswith("For all positive values of the parameters with p = 0,")


def test_long_weights_name_the_sums_that_they_repeat(shipped):
    model = shipped("gilbert2019")
    proof = free_proof(model)
    printed = [x for words, x in disease_free_derivation(model, proof, Definitions(model)) if words == "where"]
    known = solved(printed, model.nominal | {"S": 5, "I": 2, "T": 3})
    weights = {name: x for name, x in proof.functions[0].definitions.items() if name.startswith("c_")}
    assert "m1" in known and [known[x] for x in weights] == pytest.approx(
        np.array(evaluate_all(weights.values(), known))
    )


def test_a_backward_bifurcation_gives_a_counterexample_that_reruns(build):
    model = build("reinfection")
    tables = tables_of(model)
    values, start = counterexample(tables, FREE)
    assert tables["properties"].result[FREE] == "fails" and isinstance(free_proof(model), str)
    assert values["beta"] * 0.005 / (0.021 * 2.016) < 1
    assert rerun(model, values, start, [1e5])["I"] == pytest.approx(start["I"], rel=1e-5) and start["I"] > 100


@pytest.mark.parametrize(
    ("p", "result", "words"),
    [
        (0.1, "proved", "for all positive beta, at the other parameters’ nominal values alone"),
        (0, "proved", "with p = 0"),
        ({"value": 0, "range": [0, 0.6]}, "fails", "It is proved for all positive values of the parameters with p = 0"),
    ],
)
def test_a_proof_for_some_values_says_which_and_yields_to_a_draw(build, p, result, words):
    row = tables_of(build("reinfection", parameters={"p": p}))["properties"].loc[FREE]
    assert row.result == result and words in row.note


def test_the_weighted_proof_stops_where_reinfection_outweighs_the_loss_of_susceptibles(build):
    edge = 0.005 / 0.016  # p·(c_I - c_E) = c_E
    assert [isinstance(free_proof(build("reinfection", parameters={"p": x * edge})), str) for x in (0.99, 1.01)] == [
        False,
        True,
    ]


def test_an_unstable_endemic_state_gives_a_start_that_oscillates(build):
    model = build(**BOOSTING)
    tables = tables_of(model)
    assert tables["properties"].result[[FREE, ENDEMIC, "hopf"]].tolist() == ["proved", "fails", "beta"]
    late = rerun(model, *counterexample(tables, ENDEMIC), np.linspace(280, 300, 400))["I"]
    assert late.max() > 10 * late.min() > 0


def test_a_cycle_round_a_stable_state_is_found_by_the_runs(build):
    # In polar coordinates round (2, 2), r' = -r·(r² - 0.04)·(r² - 0.25): a stable focus within a stable cycle.
    model = build(
        equations={"dS/dt": "(S - 2)*pull - (I - 2)", "dI/dt": "I*((I - 2)*pull + S - 2)/2"},
        where={"r2": "(S - 2)^2 + (I - 2)^2", "pull": "-b*(r2 - 0.04)*(r2 - 0.25)/(1 + r2^2)"},
        infected=["I"],
        new_infections={"I": "I*S/2"},
        initial={"S": 2, "I": 1},
        parameters={"b": 20},
    )
    found = GlobalStability(model, ensemble_of(model)).endemic_at(model.nominal, states := equilibria(model), [])
    assert states[1].stable and "keeps away" in found.counterexample.course
    assert np.ptp(rerun(model, model.nominal, found.counterexample.start, np.linspace(200, 220, 99))["I"]) > 0.5


def test_a_search_is_not_called_a_proof(build):
    row = tables_of(build("closed_sirs"))["properties"].loc[ENDEMIC]
    assert row.result == "no counterexample" and "64 of 64 runs" in row.note and "no proof" in row.note


@pytest.mark.parametrize(
    ("name", "sections", "result", "words"),
    [
        ("closed_sir", {}, "not proved", "the infection dies out"),
        ("ross_macdonald", {}, "proved", "with x ≤ 1 and y + z ≤ 1."),
        ("logistic", {}, "not proved", "not shown to be bounded"),
        ("seir", {"equations": {"dR/dt": "gamma*I - (omega + mu*(1 + t))*R"}}, "not applicable", "change over time"),
        (
            "seir",
            {"equations": {"dI/dt": "1 + sigma*E - (gamma + delta + mu)*I"}},
            "not applicable",
            "not an equilibrium",
        ),
        ("seir", {"equations": {"dR/dt": "gamma*I - (omega + mu*(1 + step(R - 5)))*R"}}, "not proved", "jump"),
        ("seir", {"events": {"pulse": {"at": 0.5, "set": {"S": "S/2"}}}}, "proved", "without their events"),
    ],
)
def test_what_a_proof_does_not_cover(build, name, sections, result, words):
    row = tables_of(build(name, **sections))["properties"].loc[FREE]
    assert row.result == result and words in row.note


def test_no_proof_covers_values_at_which_the_formula_for_r0_is_negative(build):
    model = build(
        equations={"dI/dt": "beta*I*(1 - I) + (r - g)*I"},
        infected=["I"],
        new_infections={"I": "beta*I*(1 - I)"},
        initial={"I": 0.1},
        parameters={"beta": 1, "r": 2, "g": 4},
    )
    assert free_proof(model).fixed == {"r": 2, "g": 4}


def test_a_large_model_skips_the_algebra(build):
    stages = {f"dX{i}/dt": f"{f'X{i - 1}' if i else 'I'} - X{i}" for i in range(21)}
    model = build("seir", equations=stages, initial={f"X{i}": 0 for i in range(21)})
    assert free_proof(model) == "none is tried for over 24 compartments"


@pytest.mark.parametrize(
    ("sections", "claim", "verdict", "words"),
    [
        ({"name": "reinfection", "parameters": {"p": 0.2}}, "disease_free, when: R0 < 1", "differs", "stays there"),
        ({"name": "reinfection"}, "disease_free, when: R0 < 1, set: {p: 0}", "reproduces", "with p = 0"),
        ({"name": "seir"}, "disease_free, when: always", "differs", "not even locally stable"),
        ({"name": "seir"}, "endemic", "not checkable", "no proof"),
        (BOOSTING, "endemic, when: R0 > 1", "differs", "which is unstable"),
    ],
)
def test_the_audit_of_a_theorem(build, tmp_path, sections, claim, verdict, words):
    (path := tmp_path / "claims.yaml").write_text(f"claims: [{{claim: it, is: globally_stable, equilibrium: {claim}}}]")
    row = audit_tables(ensemble_of(build(**sections), claims=str(path)))["audit"].iloc[0]
    assert row.verdict == verdict and words in row.note
