"""Models that run as loops and tapes, against the same equations in NumPy arrays."""

from itertools import pairwise

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from tbua.compute import native
from tbua.compute.llvm import module
from tbua.expressions.functions import TIME, Minimum, Step, TableValue, symbol
from tbua.expressions.interpolation import Interpolant
from tbua.simulators.ode import slots
from tbua.simulators.ode.codegen.programs import build_programs
from tbua.simulators.ode.runtime import kernel
from tbua.simulators.ode.runtime.integrate import Batch, integrate
from tbua.simulators.runs import Flag
from tbua.simulators.timeline.timed_model import Jump
from tests.simulators.ode.running import lanes_at, symbols, system_with, task_for

pytestmark = pytest.mark.slow

beta, onset, when, table = symbols("beta onset when table")
KNOTS, LEVELS = [2001, 2003, 2006], [1.0, 0.6, 1.2]


def close(expected, rel=1e-6):
    return pytest.approx(np.asarray(expected), rel=rel, abs=0)


def contacts(ages):
    return np.random.default_rng(ages).uniform(0.1, 1, (ages, ages)) / ages


def aged(ages):
    """With a dense matrix, a table, a capacity in each age, a yearly window and a screening round."""
    s, e, i, force, size = ([symbol(f"{name}{a}") for a in range(ages)] for name in ("S", "E", "I", "force", "N"))
    cells = [[symbol(f"C{a},{b}") for b in range(ages)] for a in range(ages)]
    definitions = [(size[a], s[a] + e[a] + i[a]) for a in range(ages)]
    rate = beta * TableValue(table, TIME)
    definitions += [
        (force[a], sp.Add(*(rate * cells[a][b] * i[b] / size[b] for b in range(ages)))) for a in range(ages)
    ]
    campaign = Step(sp.sin(2 * sp.pi * TIME)) * Step(-sp.sin(2 * sp.pi * (TIME - 0.01)))
    cured = [Minimum(x, 300) + 20 * campaign * x for x in i]
    slopes = {s[a]: cured[a] - force[a] * s[a] for a in range(ages)}
    slopes |= {e[a]: force[a] * s[a] - onset * e[a] for a in range(ages)}
    slopes |= {i[a]: onset * e[a] - cured[a] + (i[a - 1] - i[a]) / 5 for a in range(ages)}
    screening = [pair for a in range(ages) for pair in ((i[a], i[a] / 2), (s[a], s[a] + i[a] / 2))]
    return system_with(
        slopes,
        [onset * sp.Add(*e), force[0]],
        [sp.Add(*i), i[0] / size[0]],
        definitions=tuple(definitions),
        constants=frozenset(cell for row in cells for cell in row),
        events=(Jump((when,), tuple(screening)),),
        infected=(*e, *i),
    )


def aged_task(ages, system, **parameters):
    cells = {f"C{a},{b}": value for (a, b), value in np.ndenumerate(contacts(ages))}
    initial, curve = np.repeat([1000.0, 0, 10], ages), Interpolant.through(KNOTS, LEVELS, "linear")
    return task_for(system, list(initial), 2005, 2000, table=curve, when=2003.5, **cells, **parameters)


def aged_with_scipy(ages, beta, onset):
    matrix = contacts(ages)

    def slopes(t, values, campaign):
        s, e, i = values[:-2].reshape(3, ages)
        force = beta * np.interp(t, KNOTS, LEVELS) * matrix @ (i / (s + e + i))
        cured = np.minimum(i, 300) + 20 * campaign * i
        moved = (np.roll(i, 1) - i) / 5
        return np.hstack(
            [cured - force * s, force * s - onset * e, onset * e - cured + moved, onset * e.sum(), force[0]]
        )

    values, tops = np.append(np.repeat([1000.0, 0, 10], ages), [0, 0]), []
    stops = sorted([*range(2000, 2006), *np.arange(2000.01, 2005), 2003.5])
    for start, end in pairwise(stops):
        path = solve_ivp(
            slopes,
            (start, end),
            values,
            "LSODA",
            np.linspace(start, end, 2001),
            args=[end - start < 0.1],
            rtol=1e-11,
            atol=1e-11,
        ).y
        s, e, i = path[:-2].reshape(3, ages, -1)
        tops.append([i.sum(axis=0).max(), (i / (s + e + i))[0].max()])
        values = path[:, -1].copy()
        if end == 2003.5:
            values[: 3 * ages] += np.outer([0.5, 0, -0.5], i[:, -1]).ravel()
    return np.append(values, np.max(tops, axis=0))


@pytest.fixture(params=["compiled", "looped", "taped"])
def form(request, monkeypatch):
    """In a model that is large enough, a matrix product is a loop, and every program a tape."""
    if request.param == "looped":
        monkeypatch.setattr(module, "_FEWEST_LOOPED_ROWS", 1)
    if request.param == "taped":
        monkeypatch.setattr(module, "_LONGEST_COMPILED", 0)
    kernel._build.cache_clear()


AGED = aged(15)


def test_a_stratified_model_agrees_with_numpy(form):
    rates = {"beta": np.array([5, 9, 5]), "onset": np.array([2, 4, 1e6])}
    batch, flags = integrate(aged_task(15, AGED, **rates))
    found = np.vstack([batch[AGED.layout.values], batch[AGED.layout.peaks]])
    assert not flags.any()
    for run in range(3):
        assert found[:, run] == close(aged_with_scipy(15, rates["beta"][run], rates["onset"][run]))
    alone = integrate(aged_task(15, AGED, beta=9, onset=4))[0]
    assert np.array_equal(alone.samples[0], batch.samples[1])


def test_a_stiff_run_of_a_large_model_is_handed_over_and_the_others_are_not():
    batch = Batch(aged_task(15, AGED, beta=5, onset=np.array([2, 1e6])))
    kernel.kernel_for(AGED, stiff=False).run(batch, may_hand_over=True)
    assert list(batch[slots.STATUS]) == [slots.DONE, slots.FOR_STIFF]


GROUPS = 13
CELLS = {f"C{a},{b}": value for (a, b), value in np.ndenumerate(contacts(GROUPS))}


def mixed(values):
    return [sp.Add(*(symbol(f"C{a},{b}") * x for b, x in enumerate(values))) for a in range(GROUPS)]


def ring(slopes_of, integrands_of=lambda x: ()):
    x = symbols(" ".join(f"x{a}" for a in range(GROUPS)))
    slopes = dict(zip(x, slopes_of(x), strict=True))
    return system_with(slopes, integrands_of(x), constants=frozenset(map(symbol, CELLS)))


@pytest.mark.parametrize("stiff", [False, True])
def test_a_step_through_nested_matrices_has_order_five(form, stiff):
    """The stiff method loses its order with any error in the Jacobian, the slope in time or the solves."""

    def slopes_of(x):
        inner = mixed([value * (TIME + x[a - 1]) for a, value in enumerate(x)])
        outer = mixed([row * value for row, value in zip(inner, x, strict=True)])
        return [first - 2 * value * second for value, first, second in zip(x, inner, outer, strict=True)]

    def slopes(t, x):
        inner = contacts(GROUPS) @ (x * (t + np.roll(x, 1)))
        return inner - 2 * x * (contacts(GROUPS) @ (inner * x))

    system = ring(slopes_of)
    compiled, states = kernel.kernel_for(system, stiff), system.layout.states
    start = np.random.default_rng(0).uniform(0.5, 2, (GROUPS, native.lanes()))

    def errors_of_one_step(h):
        lanes = lanes_at(compiled, system, 1.0, start, 1 + h, **CELLS)
        compiled.call("advance", lanes)
        exact = [solve_ivp(slopes, (1, 1 + h), x, "DOP853", rtol=3e-14, atol=0).y[:, -1] for x in start.T]
        return np.abs(lanes[states] - np.transpose(exact)).max(axis=0)

    coarse, fine = errors_of_one_step(0.01), errors_of_one_step(0.005)
    assert system.features.is_large and coarse.max() < 1e-8
    assert np.log2(coarse / fine) == pytest.approx(6, abs=0.6)


def test_a_stiff_run_outlasts_a_matrix_in_an_undefined_integrand_or_in_a_switch():
    def slopes_of(x):
        gates, inflows = mixed([value**2 for value in x]), mixed(x)
        return [Step(gates[a] + 1) * inflows[a] - (onset if a else 1) * x[a] for a in range(GROUPS)]

    system = ring(slopes_of, lambda x: mixed([sp.sqrt(value - 2) for value in x])[:1])
    batch, flags = integrate(task_for(system, [1.0] * GROUPS, 2, onset=1e7, **CELLS))
    exact = expm(2 * (contacts(GROUPS) - np.diag([1] + [1e7] * (GROUPS - 1)))).sum(axis=1)
    assert not flags.any() and np.isnan(batch[system.layout.integrals]).all()
    assert batch.samples[0, 0] == close(exact)


def test_table_cells_are_in_no_record():
    assert AGED.layout.fields < 4 * len(AGED.states)


def chain(count):
    """Each stage also reads the total, which would fill a Jacobian that is written out."""
    stages, total = symbols(" ".join(f"x{i}" for i in range(count))), symbol("total")
    slopes = {x: (onset if i % 2 else beta) * total * (stages[i - 1] - x) for i, x in enumerate(stages)}
    return system_with(slopes, definitions=((total, sp.Add(*stages)),))


def test_code_and_memory_grow_no_faster_than_the_model():
    small, large = (module.emit(*build_programs(chain(count), stiff=True)) for count in (1000, 2000))
    assert len(large.text) < 1.05 * len(small.text)
    assert large.slot_count < 2.2 * small.slot_count


def test_a_contact_matrix_is_in_no_routine_of_the_stiff_factors():
    programs, memory = build_programs(AGED, stiff=True)
    assert memory.dense.size == 15
    assert len(programs["factorize"].stores) < 20 * len(AGED.states)


def test_five_thousand_stiff_compartments():
    """Two values alternate round the ring, so they follow a system of two equations."""
    system = chain(5000)
    batch, flags = integrate(task_for(system, [1 / 2500, 0.0] * 2500, 3, beta=1, onset=1e7))
    pair = solve_ivp(
        lambda _, y: y.sum() * np.array([1, -1e7]) * (y[1] - y[0]), (0, 3), [1, 0], "Radau", rtol=1e-10, atol=1e-14
    )
    assert not flags.any()
    assert batch.samples[0, 0] == close(np.tile(pair.y[:, -1] / 2500, 2500))


def test_a_large_model_s_troughs_negative_values_and_failures():
    stages = symbols(" ".join(f"x{i}" for i in range(50)))
    slopes = {x: beta * (TIME - 1) * x for x in stages[:-1]} | {stages[-1]: -sp.sqrt(onset)}
    system = system_with(slopes, infected=tuple(stages[:-1]))
    batch, flags = integrate(
        task_for(system, [2.0] * 50, 2, beta=np.array([1, 3000, 1, 1]), onset=np.array([0, 0, 4, -1]))
    )
    assert list(flags) == [Flag.OK] * 3 + [Flag.UNDEFINED_EQUATIONS]
    assert batch.samples[:3, 0, 0] == close([2, 2, 2], rel=1e-5)
    assert list(batch.restarted[:3]) == [False, True, False]
    assert list(batch.negative[:3]) == [-1, -1, 49]
