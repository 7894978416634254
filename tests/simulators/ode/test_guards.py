"""Deep troughs, brief events, poles and negative values: each once gave a wrong number without a word."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad, solve_ivp

from tbua.expressions.functions import TIME, Absolute, Floor, Step, Tanh
from tbua.simulators.ode import reference, slots
from tbua.simulators.ode.codegen.analysis import doubts
from tbua.simulators.ode.runtime.integrate import integrate
from tbua.simulators.runs import Flag
from tbua.simulators.timeline.timed_model import Jump
from tests.simulators.ode.running import symbols, system_with, task_for

S, I, R, x, y, b, c, w = symbols("S I R x y b c w")  # noqa: E741
KERNELS = pytest.mark.parametrize("solver", ["as chosen", "stiff"], indirect=True)


def close(expected, rel=1e-6):
    return pytest.approx(np.asarray(expected), rel=rel, abs=0)


NEW = b * S * I / (S + I + R)
WITH_BIRTHS = system_with({S: 12500 - NEW - S / 80, I: NEW - (73 + sp.S(1) / 80) * I, R: 73 * I - R / 80}, [NEW])


def in_logarithms(rate):
    def slopes(t, values):
        s, i, r = values[0], math.exp(values[1]), values[2]
        force = rate * s / (s + i + r)
        return [12500 - force * i - s / 80, force - 73.0125, 73 * i - r / 80, force * i]

    return solve_ivp(slopes, (0, 100), [1e6, 0, 0, 0], "DOP853", rtol=1e-12, atol=1e-10, max_step=0.1).y[:, -1]


@pytest.mark.slow
@KERNELS
def test_an_epidemic_returns_on_time_from_a_deep_trough(solver):
    batch, flags = integrate(task_for(WITH_BIRTHS, [1e6, 1, 0], 100, b=np.array([100, 200, 150])))
    exact = np.array([in_logarithms(rate) for rate in (100, 200, 150)])
    assert not flags.any()
    assert batch.sampled_integrals[:, 0, 0] == close(exact[:, 3], rel=1e-5)
    assert batch.samples[:, 0, 1] == close(np.exp(exact[:, 1]), rel=1e-4)
    assert [round(batch.sampled_integrals[0, 0, 0]), round(batch.samples[1, 0, 1])] == [486753, 1838]
    assert list(batch.restarted) == [False, True, True]


@KERNELS
def test_a_trough_is_followed_far_beyond_a_float_and_then_fails(solver):
    depths = np.array([100, 600, 5000, 50_000])  # in powers of e
    system = system_with({x: b * (TIME - 1) * x})
    batch, flags = integrate(task_for(system, [1.0], [1, 2], b=2 * depths))
    assert list(flags) == [Flag.OK, Flag.OK, Flag.OK, Flag.TROUGH_TOO_DEEP]
    assert batch.samples[:3, :, 0] == close(np.exp([[-100, 0], [-600, 0], [-5000, 0]]), rel=1e-5)


@KERNELS
def test_a_compartment_that_an_inflow_refills_forgets_its_trough(solver):
    dose = Step(TIME - 2) + 1e3 * sp.exp(-(((TIME - 1) / 0.01) ** 2))
    batch, flags = integrate(task_for(system_with({x: dose - 2000 * x}, [x]), [1.0], 3))
    assert not flags.any()
    assert batch.sampled_values[0, 0] == close([1 / 2000, (2 + 10 * math.sqrt(math.pi) - 1 / 2000) / 2000])


def test_a_ratio_of_products_survives_the_decay_of_its_factors():
    system = system_with({x: -50 * x, y: -50 * y, S: x * y / (x**2 + y**2)})
    batch, flags = integrate(task_for(system, [1.0, 1.0, 1.0], 20))
    assert not flags.any()
    assert batch.samples[0, 0] == close([0, 0, 11])


def test_a_run_s_digits_do_not_depend_on_the_troughs_and_failures_beside_it():
    task = task_for(WITH_BIRTHS, [1e6, np.array([1, 1, 1e-40, 1, np.nan]), 0], 100, b=np.array([100, 200, 70, 20, 100]))
    together = integrate(task)[0].sampled_values
    for run in range(task.count):
        np.testing.assert_array_equal(integrate(task.only(np.array([run])))[0].sampled_values[0], together[run])


def test_a_trough_under_an_absolute_floor_is_not_trusted():
    """The rounding noise in the last state defeats relative errors."""
    slopes = {x: b * (TIME - 2.5) * x, S: 0.1 * R - 0.3 * S, R: 0.3 * S - 0.1 * R, y: 5 * (1 - S - R) - y}
    depths = np.array([1, 25, 60])
    batch, flags = integrate(task_for(system_with(slopes), [1.0, 0.7, 0.3, 0.0], 4.8, b=depths))
    assert flags[0] == Flag.OK
    is_ok = flags == Flag.OK
    assert batch.samples[is_ok, 0, 0] == pytest.approx(np.exp(-0.48 * depths[is_ok]), rel=1e-4, abs=1e-12)


def test_two_strains_with_latency_return_from_troughs_of_their_own():
    """Each strain's pair is an exact multiple of exp(depth*t*(t - 2))."""
    slopes = {}
    for (first, second), depth in ((x, y), b), ((S, I), c):
        growth = 2 * depth * (TIME - 1)
        slopes |= {first: growth * first + second - 3 * first, second: growth * second + 3 * first - second}
    batch, flags = integrate(task_for(system_with(slopes), [1.0, 3.0, 1.0, 3.0], 2, b=np.array([900, 3000]), c=1500))
    assert not flags.any()
    assert batch.samples[:, 0] == close([[1, 3, 1, 3]] * 2, rel=1e-5)


def test_the_share_of_two_extinct_strains_has_no_peak():
    system = system_with({x: -b * x, y: -2 * b * y}, watched=[y / (x + y), x])
    batch, _ = integrate(task_for(system, [9.0, 1.0], 1, b=np.array([100, 1000])))
    np.testing.assert_allclose(batch[system.layout.peaks], [[0.1, np.nan], [9, 9]])


def test_an_imported_case_is_no_restart():
    system = system_with({I: b * (TIME - 5) * I}, events=(Jump((c,), ((I, I + 1),)),), infected=(I,))
    batch, _ = integrate(task_for(system, [10.0], 10, b=np.array([0.1, 1, 1]), c=np.array([20, 20, 6])))
    assert list(batch.restarted) == [False, True, False]


def wave(shift):
    return sp.sin(2 * sp.pi * (TIME - c - shift))


def logistic(argument):
    return 1 / (1 + sp.exp(-argument))


YEARLY = {
    "two steps": Step(wave(0)) * Step(-wave(w)),
    "a difference of steps": (Step(wave(0)) - Step(wave(w))) ** 2,
    "a bump": sp.exp(-((sp.sin(sp.pi * (TIME - c)) / w) ** 2)),
    "a high power": ((1 + wave(0)) / 2) ** (1 / w**2),
    "two logistic curves": logistic(wave(0) / w) * logistic(-wave(w) / w),
    "a tanh": 1 + Tanh((wave(0) - 1) / w**2),
    "a notch in a divisor": 1 / (1 + ((1 - wave(0)) / w**2) ** 4),
}


@pytest.mark.slow
@KERNELS
@pytest.mark.parametrize("shape", YEARLY)
def test_a_yearly_campaign_is_never_stepped_over(solver, shape):
    system, starts = system_with({S: -0.1 / w * YEARLY[shape] * S}), np.linspace(0, 0.9, 60)
    numpy_names = {"Step": lambda value: np.heaviside(value, 1), "Tanh": np.tanh}
    rate = sp.lambdify([TIME, w], YEARLY[shape].subs(c, 0.1), [numpy_names, "numpy"])
    for width in 0.02, 0.001:
        edges = np.add.outer([0.1, 0.35, 0.6], width * np.array([-9, -3, 0, 1, 3, 9])).ravel()
        with np.errstate(over="ignore"):
            area = quad(rate, 0, 1, (width,), points=edges[edges > 0], epsabs=0, epsrel=1e-9, limit=500)[0]
        batch, flags = integrate(task_for(system, [1e6], 10, c=starts, w=width))
        assert not flags.any()
        assert batch.samples[:, 0, 0] == close([1e6 * math.exp(-area / width)] * 60, rel=3e-6)


@KERNELS
@pytest.mark.parametrize(
    ("shape", "area"),
    [
        (Step(x - 1000) * Step(1000 + w - x), 1),
        (sp.exp(-(((x - 1000) / w) ** 2)), math.sqrt(math.pi)),
        (logistic(9 * (x - 1000) / w) - logistic(9 * (x - 1000 - w) / w), 1),
        (Floor((x - 1000) / 1e5) - Floor((x - 1000 - w) / 1e5), 1),
    ],
)
def test_a_window_in_a_state_is_never_stepped_over(solver, shape, area):
    speeds, widths = np.linspace(50, 150, 100), np.geomspace(0.01, 100, 100)
    batch, _ = integrate(task_for(system_with({x: b, y: shape}), [0.0, 0.0], 50, b=speeds, w=widths))
    assert batch.samples[:, 0, 1] == close(area * widths / speeds, rel=2e-6)


def test_pulses_that_come_ever_faster():
    tops, half = math.pi / 2 + 2 * math.pi * np.arange(16), math.acos(0.999)
    batch, _ = integrate(task_for(system_with({x: Step(sp.sin(TIME**2) - 0.999)}), [0.0], 10))
    assert batch.samples[0, 0] == close([(np.sqrt(tops + half) - np.sqrt(tops - half)).sum()])


@pytest.mark.slow
@KERNELS
def test_the_peak_across_a_pole_is_infinite(solver):
    watched = [1 / x, -1 / x, x**-2, -sp.log(Absolute(x)), -(x**-2), sp.sin(x) / x, Step(x - 0.1) / x]
    system = system_with({x: -b}, watched=watched)
    batch, flags = integrate(task_for(system, [1.0], 2, b=np.array([0.25, 0.7, 1.3])))
    peaks = batch[system.layout.peaks]
    assert not flags.any()
    assert peaks[:, 0] == close([2, -1, 4, math.log(2), -1, 2 * math.sin(0.5), 2])
    assert (peaks[:4, 1:] == np.inf).all()
    assert peaks[4:, 1:] == close([[-1, -(1.6**-2)], [1, 1], [10, 10]])


def test_a_compartment_that_goes_negative_and_comes_back_is_named(solver):
    system = system_with({x: -30 * x, y: -b * sp.cos(TIME)})
    batch, _ = integrate(task_for(system, [1.0, 1.0], 3, b=np.array([0.99, 1.1])))
    assert list(batch.negative) == [-1, 1]


@pytest.mark.slow
def test_a_run_s_last_resort_does_not_depend_on_the_failures_before_it(monkeypatch):
    def give_up(batch):
        batch[slots.STATUS][batch[slots.STATUS] == slots.FOR_EXPLICIT] = slots.STEP_TOO_SMALL

    monkeypatch.setattr("tbua.simulators.ode.runtime.integrate._run_kernels", give_up)
    system = system_with({x: b * y, y: -b * x})
    batch, flags = integrate(task_for(system, [0.0, 1.0], 1, b=np.array([*[1e9] * 9, 1])))
    assert list(flags) == [*[Flag.STEP_TOO_SMALL] * 9, Flag.OK]
    assert batch.samples[9, 0] == close([math.sin(1), math.cos(1)])


@pytest.mark.parametrize("shape", YEARLY)
def test_the_reference_solver_finds_a_campaign_by_itself(shape):
    task = task_for(system_with({S: -0.1 / w * YEARLY[shape] * S}), [1e6], 2, c=0.3, w=0.002)
    assert reference.integrate(task)[0].samples == close(integrate(task)[0].samples)


def test_the_terms_that_the_solver_cannot_be_sure_of():
    slope = Step(TIME - 5) * Step(5 - TIME) + Step(x - c) + YEARLY["two steps"] + sp.Abs(x - 1) + Step(Floor(TIME) - 1)
    found = dict(doubts.doubtful_terms(system_with({x: slope}).features))
    assert found.pop(x - c) == doubts.GRAZING
    assert [(abs(term), why) for term, why in found.items()] == [(abs(TIME - 5), doubts.INSTANT)]
