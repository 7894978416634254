"""Disease-free states that are not unique, not at rest, or not linear."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tbua.analyses.overview.check import check_file
from tbua.equilibria.r0.numerical.reproduction import NumericalReproduction
from tbua.equilibria.r0.reproduction import reproduction
from tbua.expressions.numeric import evaluate
from tbua.lint.slips import lint
from tbua.readers.model.file import load_model
from tbua.simulators.dependence import parameters_of


@pytest.fixture
def case(write):
    def case(name, *edits):
        text = (Path(__file__).parent / "cases" / f"{name}.yaml").read_text()
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        return write("case.yaml", text)

    return case


@pytest.mark.slow
@pytest.mark.parametrize("route", [reproduction, NumericalReproduction])
@pytest.mark.parametrize("start", [9, 2.1, 1.9, 0.1])
def test_of_two_stable_states_r0_takes_the_one_that_the_start_settles_to(case, start, route):
    model = load_model(
        case("two_disease_free_states", "S: 9", "S: S0", "parameters: {", f"parameters: {{S0: {start}, ")
    )
    growth = np.append(np.linspace(0.25, 0.55, 13), 0.5)

    def settled(r):
        run = solve_ivp(lambda t, x: r * x * (1 - x / 10) - x**2 / (1 + x**2), (0, 1e4), [start], "LSODA", rtol=1e-10)
        return run.y[0, -1]

    found = route(model).values({"r": growth, "S0": start})
    np.testing.assert_allclose(found, [0.5 * settled(r) for r in growth], rtol=1e-5)
    assert found[-1] == pytest.approx(3.66 if start > 2 else 0.342, abs=0.002)
    assert "S0" in parameters_of(model, "R0")


def test_a_formula_is_dropped_where_other_draws_settle_elsewhere(build):
    """Two species compete. At the nominal values the first always wins; with c over 1, whichever starts ahead."""
    model = build(
        equations={"dS/dt": "S*(1 - S - c*X) - 3*S*I", "dX/dt": "X*(1 - X - 2*S)", "dI/dt": "3*(S + X/6)*I - I"},
        infected=["I"],
        new_infections={"I": "3*(S + X/6)*I"},
        initial={"S": 0.01, "X": 1, "I": 0.01},
        parameters={"c": {"value": 0.5, "range": [0.2, 2]}},
    )
    assert reproduction(model).values({"c": np.array([0.5, 1.9])}) == pytest.approx([3, 0.5])


def test_a_growing_population_gets_r0_and_a_note(case, refused):
    assert "disease_free: {S: ...}" in refused(check_file, case("growing_population"))
    text = check_file(case("growing_population", "initial:", "disease_free: {S: 1000, R: 0}\ninitial:"))
    assert "R0 = 4 at the nominal values" in text
    assert "grows at a rate of 0.02," in text
    assert "No warnings" in text


def test_nobody_is_told_to_leave_out_a_state_that_would_be_asked_for(case):
    path = case("growing_population", "initial:", "disease_free: {S: 900, R: 100}\ninitial:")
    warnings = lint(load_model(path))
    assert any("not an equilibrium" in x.cause for x in warnings)
    assert not any("leave it out" in x.fix for x in warnings)


def test_a_quadratics_root_gives_a_formula(case):
    model = load_model(case("logistic_hosts"))
    r0, crowding = reproduction(model), np.array([1e-4, 0.3, 1e-12])
    hosts = [np.roots([c, 0.01, -2]).max() for c in crowding[:2]] + [200 * (1 - 2e-8)]
    assert evaluate(r0.formula, model.nominal | {"c": crowding}) == pytest.approx(np.multiply(hosts, 0.02), rel=1e-12)
    assert r0.values(model.nominal | {"c": 0}) == pytest.approx(4)
    assert r0.elasticities(model.nominal)["Lambda"] == pytest.approx(2 / 3)
