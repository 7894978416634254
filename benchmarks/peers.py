"""Other solvers on a workload.

A peer yields families of settings: a name, a function from a tolerance to a solver, and sometimes a second such
function, whose solvers have the same error and compile sooner.
A solver is a function from draws[run, parameter] to peaks[run, peak].
"""

from functools import partial

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8, 1e-9)
GRID_POINTS = (51, 201, 1001)
JAX_BATCH = 32


def peaks_on_grid(curves):
    """The highest point of each curve[run, peak, time], refined on the quartic through its five nearest points."""
    top = curves.argmax(axis=-1)
    centre = top.clip(2, curves.shape[-1] - 3)
    near = np.take_along_axis(curves, centre[..., None] + np.arange(-2, 3), axis=-1)
    c = np.moveaxis(near @ np.linalg.inv(np.vander(np.arange(-2.0, 3), increasing=True)).T, -1, 0)
    x = (top - centre).astype(float)
    with np.errstate(all="ignore"):
        for _ in range(4):
            x = x - (c[1] + x * (2 * c[2] + x * (3 * c[3] + x * 4 * c[4]))) / (
                2 * c[2] + x * (6 * c[3] + x * 12 * c[4])
            )
            x = x.clip(-2, 2)
        return np.fmax(curves.max(axis=-1), c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * c[4]))))


def grid(work, points):
    """Closest at the start, where the sharpest peaks are."""
    return work.duration * np.linspace(0, 1, points) ** 2


def scipy_peaks(work, method, points, tolerance, draws):
    times = grid(work, points)
    solve = partial(solve_ivp, work.python_slopes, times[[0, -1]], work.initial, method, times, rtol=tolerance)
    return peaks_on_grid(np.array([work.weights @ solve(args=[p]).y for p in draws.tolist()]))


def scipy_families(work, methods):
    for method in methods:
        for points in GRID_POINTS:
            yield f"{method}, {points} points", partial(partial, scipy_peaks, work, method, points)


def roadrunner_families(work):
    import antimony
    import roadrunner

    lines = [f"{y}' = {str(slope).replace('**', '^')}" for y, slope in zip(work.states, work.slopes, strict=True)]
    lines += [f"{y} = {value}" for y, value in zip(work.states, work.initial, strict=True)]
    antimony.loadAntimonyString("\n".join(lines + [f"{p} = 1" for p in work.parameters]))
    runner = roadrunner.RoadRunner(antimony.getSBMLString())
    runner.timeCourseSelections = [
        str(y) for y, used in zip(work.states, work.weights.any(axis=0), strict=True) if used
    ]
    known = runner.model.getGlobalParameterIds()
    places = np.array([known.index(str(p)) for p in work.parameters], dtype=np.int32)
    weights = work.weights[:, work.weights.any(axis=0)]

    def peaks(points, tolerance, draws):
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = tolerance, 1e-6
        curves, times = [], grid(work, points).tolist()
        for p in draws:
            runner.reset()
            runner.model.setGlobalParameterValues(places, np.ascontiguousarray(p))
            curves.append(weights @ np.asarray(runner.simulate(times=times)).T)
        return peaks_on_grid(np.array(curves))

    for points in GRID_POINTS:
        yield f"CVODE, {points} points", partial(partial, peaks, points)


def heyoka_solver(work, tolerance, widen=1, unrolled=False):
    """Batch mode, with an event where each watched sum turns down."""
    import heyoka as hy

    size = hy.recommended_simd_size() * widen
    states = [hy.expression(str(y)) for y in work.states]
    names = {str(p): hy.par[i] for i, p in enumerate(work.parameters)}
    slopes = [hy.from_sympy(slope, s_dict={sp.Symbol(k): v for k, v in names.items()}) for slope in work.slopes]
    found = np.zeros((size, len(work.weights)))

    def event(i, weights):
        def at_top(solver, time, sign, lane):
            found[lane, i] = max(found[lane, i], weights @ solver.update_d_output(time)[:, lane])

        rise = hy.sum([float(w) * slope for w, slope in zip(weights, slopes, strict=True) if w])
        return hy.nt_event_batch(rise, at_top, direction=hy.event_direction.negative)

    start = np.repeat(np.array(work.initial)[:, None], size, axis=1)
    solver = hy.taylor_adaptive_batch(
        list(zip(states, slopes, strict=True)),
        start,
        tol=tolerance,
        nt_events=[event(i, weights) for i, weights in enumerate(work.weights)],
        compact_mode=not unrolled,
        fast_math=unrolled,
    )

    def peaks(draws):
        result, first = np.empty((len(draws), len(work.weights))), (work.weights @ start).T
        for row in range(0, len(draws), size):
            solver.set_time(0.0)
            solver.state[:], solver.pars[:], found[:] = start, draws[row : row + size].T, first
            solver.propagate_until(work.duration)
            result[row : row + size] = np.maximum(found, (work.weights @ solver.state).T)
        return result

    return peaks


def heyoka_families(work):
    for widen in 1, 2:
        compact = partial(heyoka_solver, work, widen=widen)
        yield f"compact, {widen} × the SIMD width", compact
        yield f"unrolled, {widen} × the SIMD width", partial(compact, unrolled=True), compact


def diffrax_solver(work, method, points, tolerance):
    """Compiled by JAX and mapped over the draws, with the model's equations as array operations."""
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    term, times = diffrax.ODETerm(lambda _, y, p: work.array_slopes(jax.numpy, y, p)), grid(work, points)
    settings = {
        "saveat": diffrax.SaveAt(ts=times, fn=lambda _, y, __: work.weights @ y),
        "stepsize_controller": diffrax.PIDController(rtol=tolerance, atol=1e-6),
    }

    @jax.jit
    @jax.vmap
    def curves(p):
        start = jax.numpy.array(work.initial)
        return diffrax.diffeqsolve(term, getattr(diffrax, method)(), 0, work.duration, None, start, p, **settings).ys.T

    def peaks(draws):
        # Batches of one size, so that it compiles once.
        padded = np.resize(draws, (-(-len(draws) // JAX_BATCH), JAX_BATCH, draws.shape[1]))
        return peaks_on_grid(np.concatenate([np.asarray(curves(batch)) for batch in padded]))[: len(draws)]

    return peaks


def diffrax_families(work):
    for method in "Tsit5", "Dopri8":
        for points in GRID_POINTS[:2]:
            yield f"{method}, {points} points", partial(diffrax_solver, work, method, points)
