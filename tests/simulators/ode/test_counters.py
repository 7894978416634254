"""A compartment or an integral that feeds nothing back changes no other value, in either solver."""

import numpy as np
import pytest

from tbua.model.study import STEADY, Timeline
from tbua.simulators.factory import time_simulator_for

SIR = {
    "S": ("N0 - I0", "mu*N - beta*S*I/N - mu*S"),
    "I": ("I0", "beta*S*I/N - (g + mu)*I"),
    "R": (0, "g*I - mu*R"),
}
OUTCOMES = {"I_end": {"final": "I"}, "cases": {"cumulative": "g*I"}}
FADING, VIOLENT = {"beta": 1, "g": 2, "I0": 1000}, {"beta": 60, "g": 26, "I0": 10}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("states", "outcomes"),
    [
        ({"Z": (0, "N - N0")}, {"balance": {"final": "Z"}}),
        ({"Z": (0, "N/N0 - 1 - Z"), "cost": (1e20, "1e9*I")}, {"balance": {"final": "Z"}}),
        ({}, {"balance": {"cumulative": "N - N0"}}),
    ],
)
def test_a_check_of_the_balance_leaves_small_values_alone(ode, states, outcomes):
    parameters, where = {"N0": 1e8, "mu": 0.02, **FADING}, {"N": "S + I + R"}
    plain, checked = (
        ode(SIR, OUTCOMES, parameters, where=where),
        ode(SIR | states, OUTCOMES | outcomes, parameters, where=where),
    )
    for values, duration, name, known in (FADING, 30, "I_end", 5.1e-11), (VIOLENT, 3, "cases", 8.648e7):
        draws = values | {"beta": values["beta"] * np.linspace(1, 1.25, 24)}
        simulator = time_simulator_for(checked, Timeline(duration))
        runs, expected = simulator.run(draws), time_simulator_for(plain, Timeline(duration)).run(draws)
        assert set(runs.status()) == {"ok"}
        assert runs[name][0] == pytest.approx(known, rel=0.01, abs=0)
        np.testing.assert_allclose(runs.values[:2], expected.values, rtol=1e-5)
        assert np.abs(runs["balance"]).max() < 1e-4
        assert set(simulator.run_signs(draws).negative) == {""}
        differences = simulator.disagreements(values)
        assert differences["I_end"] < 1e-5 and differences["cases"] < 1e-6


def test_a_steady_run_in_with_a_check_of_the_balance(ode):
    parameters = {"N0": 1e8, "mu": 0.02, "beta": 3, "g": 0.98, "I0": 1000}
    model = ode(SIR | {"Z": (0, "N - N0")}, OUTCOMES, parameters, where={"N": "S + I + R"})
    simulator = time_simulator_for(model, Timeline(1, STEADY))
    assert simulator.run({})["I_end"][0] == pytest.approx(1e8 * 0.02 * 2 / 3, rel=2e-6)
    assert simulator.disagreements({})["I_end"] < 2e-6


@pytest.mark.parametrize("precise", [False, True])
def test_a_state_that_needs_absolute_errors_leaves_the_others_relative(ode, precise):
    states = {"A": (1, "-k*A + 1e5*max(0, t - 5)^2"), "B": (0, "k*A - 1e5*B"), "I": (1, "-3*I")}
    simulator = time_simulator_for(ode(states, {"I_end": {"final": "I"}}, {"k": 3e3}), Timeline(40))
    assert simulator.run({}, precise=precise)["I_end"][0] == pytest.approx(np.exp(-120), rel=1e-6, abs=0)
    assert simulator.run_signs({"k": [3e3, 0.1]}).absolute.tolist() == [True, False]
