"""Time tables, events, windows and the calendar, against closed forms and SciPy, on each solver."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad
from scipy.interpolate import PchipInterpolator

from tbua.expressions.functions import TIME, Floor, Select, Step, TableValue
from tbua.expressions.interpolation import Interpolant
from tbua.simulators.ode.runtime.integrate import integrate
from tbua.simulators.ode.runtime.kernel import _build
from tbua.simulators.runs import Flag
from tbua.simulators.timeline.timed_model import Jump
from tests.simulators.ode.running import symbols, system_with, task_for

x, y, a, b, first, last, every, table = symbols("x y a b first last every table")


def close(expected, rel=1e-6):
    return pytest.approx(np.asarray(expected), rel=rel, abs=0)


def solved(*arguments, **inputs):
    batch, flags = integrate(task_for(*arguments, **inputs))
    assert not flags.any()
    return batch


TABLED = system_with({x: -TableValue(table, a * TIME + b) * x}, [TableValue(table, a * TIME + b)])
KNOTS, LEVELS = np.array([2001, 2002.5, 2004, 2004.001, 2004.002, 2009]), np.array([0.1, 0.3, 0.2, 90, 0.1, 0.05])
CURVES = {
    "linear": lambda t: np.interp(t, KNOTS, LEVELS),
    "step": lambda t: LEVELS[max(np.searchsorted(KNOTS, t, "right") - 1, 0)],
    "smooth": lambda t: PchipInterpolator(KNOTS, LEVELS)(np.clip(t, KNOTS[0], KNOTS[-1])),
}


@pytest.mark.slow
@pytest.mark.parametrize("between", CURVES)
def test_a_table_with_values_of_each_run_read_forwards_and_backwards(solver, between):
    scale = np.array([1, 0.5, 2])
    values = Interpolant.through(KNOTS, np.outer(LEVELS, scale), between)
    batch = solved(TABLED, [1.0], 2010, 2000, a=np.array([1, -1, 1]), b=np.array([0, 4010, 0]), table=values)
    area = scale * quad(CURVES[between], 2000, 2010, points=KNOTS, epsrel=1e-10)[0]
    assert batch.sampled_integrals[:, 0, 0] == close(area)
    assert batch.samples[:, 0, 0] == close(np.exp(-area))


def test_new_rows_and_numbers_in_a_table_compile_nothing():
    def area(rows):
        values = Interpolant.through(np.arange(rows), np.arange(rows) / 100, "step")
        return solved(TABLED, [1.0], rows, a=1, b=0, table=values).sampled_integrals[0, 0, 0]

    assert area(1) == 0
    compiled = _build.cache_info().misses
    for rows in 2, 3, 8, 200:
        assert area(rows) == pytest.approx(rows * (rows - 1) / 200, rel=1e-12)
    assert _build.cache_info().misses == compiled


def test_a_table_and_a_floor_that_a_state_reads(solver):
    system = system_with({x: a}, [TableValue(table, x), Floor(x / 2)])
    speed = np.linspace(1, 3, 3)
    batch = solved(system, [2000.0], 10 / speed[0], a=speed, table=Interpolant.through(KNOTS, LEVELS, "step"))
    ends = 2000 + 10 * speed
    areas = [quad(CURVES["step"], 2000, end, points=KNOTS)[0] for end in ends]
    assert batch.sampled_integrals[:, 0, 0] == close(areas / speed)
    assert batch.sampled_integrals[:, 0, 1] == close([2 * np.arange(1000, end / 2).sum() for end in ends] / speed)


def test_a_yearly_window_written_with_mod_and_ifelse(solver):
    season, is_open = symbols("season is_open")
    definitions = ((season, TIME - a - Floor(TIME - a)), (is_open, 1 - Step(season - b)))
    system = system_with({x: Select(is_open, -0.1 / b * x, 0)}, definitions=definitions)
    batch = solved(system, [1.0], 2010, 2000, a=np.array([0, 0.1, 0.7]), b=np.array([1e-4, 0.01, 0.25]))
    assert batch.samples[:, 0, 0] == close([np.exp(-1)] * 3)


def test_a_late_start_changes_no_digit_of_a_stiff_model():
    system = system_with({x: 1e13 * (y - x), y: -y}, watched=[x])
    early, late = (solved(system, [0.0, 1.0], start + 5, start) for start in (0, 2000))
    assert np.array_equal(early.samples, late.samples)
    assert late.samples[0, 0] == close([np.exp(-5)] * 2)
    assert late[system.layout.peak_times[0]] == close([2000])


def test_each_peak_has_its_own_window(solver):
    system = system_with({x: sp.cos(TIME)}, watched=[x, x, sp.sqrt(x - 2)], windows=((first, last), None, (a, b)))
    starts, ends = np.array([2, 4, 3, 5.5, 20]), np.array([3, 7, 9, 5.5, 30])
    batch = solved(system, [2.0], 10, first=starts, last=ends, a=1, b=3)
    peaks, times = batch[system.layout.peaks], batch[system.layout.peak_times]
    assert peaks[0, :4] == close(2 + np.sin([2, 7, 2.5 * np.pi, 5.5]))
    assert times[0, :4] == close([2, 7, 2.5 * np.pi, 5.5], rel=1e-5)
    assert peaks[0, 4] == -np.inf
    assert peaks[1:] == close([[3] * 5, [1] * 5])


PULSED = system_with(
    {x: a * x, y: 0},
    watched=[x, y],
    events=(
        Jump((first,), ((x, (1 - b) * x), (y, y + b * x)), every, last),
        Jump((sp.S(2003), sp.S(2050)), ((y, 2 * y),)),
    ),
)


def test_repeating_events_with_times_of_each_run(solver):
    starts, intervals, ends = np.array(
        [[2000, 2000.1, 1990.5, 2004, np.inf], [1, 0.1, 2, 9, 1], [2003, 2000.3, 3e3, 3e3, 3e3]]
    )
    batch = solved(
        PULSED, [100.0, 0.0], [2000, 2000.3, 2004], 2000, a=0, b=0.5, first=starts, every=intervals, last=ends
    )
    rounds = np.array([[1, 1, 4], [0, 3, 3], [0, 0, 2], [0, 0, 1], [0, 0, 0]])
    assert batch.samples[:, :, 0] == close(100 * 0.5**rounds)
    # Events at one time happen in order, so the round of 2003 is doubled too.
    assert batch.samples[:, 2, 1] == close([187.5, 175, 150, 50, 0])


def test_a_peak_sees_both_sides_of_a_jump(solver):
    batch = solved(PULSED, [1.0, 0.0], 2002, 2000, a=1, b=0.9, first=np.array([2000, 2001.5, 2002]), every=9, last=3e3)
    before = np.exp([0, 1.5, 2])
    assert batch[PULSED.layout.peaks] == close([before, 0.9 * before])
    assert batch[PULSED.layout.peak_times] == close([[2000, 2001.5, 2002]] * 2, rel=1e-12)


def test_an_event_at_the_end_can_be_left_to_the_next_task(solver):
    task = task_for(PULSED, [1.0, 0.0], 2002, 2000, a=0, b=0.5, first=2001, every=1, last=3e3)
    assert integrate(replace(task, events_at_end=False))[0].samples[0, 0] == close([0.5, 0.5])


def test_an_event_without_a_time_fails_its_run():
    times = {"first": np.array([2001, np.nan, 2001, 2001]), "every": np.array([1, 1, 0, 1e-9]), "last": 3e3}
    _, flags = integrate(task_for(PULSED, [1.0, 0.0], 2002, 2000, a=0, b=0, **times))
    assert list(flags) == [Flag.OK, Flag.UNDEFINED_EQUATIONS, Flag.UNDEFINED_EQUATIONS, Flag.STEP_LIMIT]


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["as chosen", "stiff"], indirect=True)
def test_a_chain_of_definitions_is_never_written_out(solver):
    """Written out it would have 2^1500 terms, and its pulse lies at the far end."""
    links = symbols(" ".join(f"link{i}" for i in range(1500)))
    steps = [(new, a * old + b * old) for old, new in pairwise(links)]
    system = system_with(
        {x: -links[-1] * x}, definitions=((links[0], 1000 * Step(TIME - 3) * Step(3.001 - TIME)), *steps)
    )
    assert solved(system, [1.0], 10, a=0.25, b=0.75).samples[0, 0] == close([np.exp(-1)])
