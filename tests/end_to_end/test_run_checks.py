"""What a study says of its own runs."""

import pytest

import tbua

pytestmark = pytest.mark.slow


@pytest.fixture
def checks(write):
    def analyse(text, **settings):
        model = tbua.load_model(write("model.yaml", text))
        return tbua.analyze(model, lhs=40, methods=["prcc"], **settings).run_checks.set_index("check")

    return analyse


def test_a_chaotic_model_fails_the_cross_check(checks):
    lorenz = """
    equations: {dx/dt: 10*(y - x), dy/dt: x*(r - z) - y, dz/dt: x*y - 8/3*z}
    initial: {x: 1, y: 1, z: 1}
    parameters: {r: {range: [27, 29]}}
    outcomes: {last: {final: z}}
    """
    row = checks(lorenz, duration=25).loc["independent_solver"]
    assert row.value > 1e-3
    assert "an independent solver disagrees: last differs" in row.note


def test_a_compartment_that_goes_negative_in_the_run_in_is_reported(checks):
    model = """
    equations: {dI/dt: 1 - I - (tau + 0.01*t)*I, dR/dt: (tau + 0.01*t)*I - R}
    initial: {I: 1, R: 0}
    parameters: {tau: {range: [0.3, 0.5]}}
    outcomes: {last: {final: R}, nothing: {final: I + R - 1}}
    """
    table = checks(model, duration=10, run_in=70)
    assert table.value["negative_compartment"] == 1
    assert "R, in 40 of 40 runs, first in the run-in" in table.note["negative_compartment"]
    assert "solver agrees" in table.note["independent_solver"]


def test_an_epidemic_that_restarts_from_a_fraction_of_a_person_is_reported(checks):
    model = """
    equations: {dS/dt: 0.02*(1000 - S) - b*S*I/1000, dI/dt: b*S*I/1000 - 5*I}
    infected: [I]
    new_infections: {I: b*S*I/1000}
    initial: {S: 990, I: 10}
    parameters: {b: {range: [14, 16]}}
    outcomes: {cases: {cumulative: b*S*I/1000}}
    """
    assert checks(model, duration=100).value["restart"] == 1
    assert "restart" not in checks(model, duration=5).index


def test_runs_with_absolute_errors_are_counted(write):
    text = """
        equations: {dA/dt: "-k*A + 1e5*max(0, t - 5)^2", dB/dt: k*A - 1e5*B, dI/dt: -3*I}
        initial: {A: 1, B: 0, I: 1}
        parameters: {k: 3e3}
        outcomes: {rate: {value: k}}
    """
    result = tbua.analyze(tbua.load_model(write("model.yaml", text)), duration=40)
    assert result.run_checks.set_index("check").value["absolute_error"] == 1
