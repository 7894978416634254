"""The two-strain TB problem of Betts's collection: tbua's CPU time beside that of CasADi with IPOPT.

    pip install casadi
    python -m benchmarks.optimal_control

Each time runs from the model to its optimal controls, derivatives included, and is the least of several. CasADi gets
its quickest transcription and mesh that reach the accuracy, and one start, from a run; tbua takes three and finds its
own mesh. Both schedules are judged by SciPy's solution under them.
tbua's kernel comes from the cache after its first use.
"""

import time
from functools import partial
from itertools import pairwise, product
from pathlib import Path

import casadi as ca
import numpy as np
from scipy.integrate import solve_ivp

from tbua.analyses.optimal_control.planner import NOMINAL_TOLERANCE
from tbua.analyses.optimal_control.search import Search
from tbua.expressions.functions import symbol
from tbua.model.study import Timeline
from tbua.readers.model.file import load_model
from tbua.simulators.adjoint.hamiltonian import Hamiltonian
from tbua.simulators.adjoint.sweep import Sweeper
from tbua.threads import one_blas_thread

PUBLISHED, YEARS, LOW, HIGH = 5152.0731, 5.0, 0.05, 0.95
MODEL = load_model(Path(__file__).parents[1] / "tests" / "data" / "two_strain_tb.yaml")
INITIAL = np.array([19000, 9000, 1000, 500, 250, 250, 0]) / 1000
ACCURACY, MESHES, REPEATS = 1e-5, (15, 20, 25, 30, 35, 40, 50), 3


def rates(x, u):
    """Return the rates, in thousands, with the integrand last."""
    s, l1, i1, l2, i2, t = (x[i] for i in range(6))
    mu, force, resistant, lost = 0.0143, 13 * i1 / 30, 0.029 * i2 / 30, (1 - u[1]) * i1
    return [
        30 * mu - (force + resistant + mu) * s,
        force * (s + t) + 0.4 * lost - (mu + 0.5 + 2 * u[0] + resistant) * l1,
        0.5 * l1 - (mu + 1) * i1,
        0.1 * lost + resistant * (s + l1 + t) - (mu + 1) * l2,
        l2 - mu * i2,
        2 * u[0] * l1 + i1 - 0.5 * lost - (force + resistant + mu) * t,
        l2 + i2 + 0.025 * u[0] ** 2 + 0.25 * u[1] ** 2,
    ]


def error(times, controls):
    state = INITIAL
    for span in pairwise(times):
        state = solve_ivp(
            lambda t, x: rates(x, [np.interp(t, times, u) for u in controls]),
            span,
            state,
            "DOP853",
            rtol=1e-12,
            atol=1e-12,
        ).y[:, -1]
    return abs(1000 * state[-1] / PUBLISHED - 1)


def with_tbua(tolerance):
    controls = ("u1", "u2")
    sweeper = Sweeper(Hamiltonian(MODEL, symbol("J"), controls), Timeline(YEARS), controls, 0.0, {})
    search = Search([sweeper], dict.fromkeys(controls, (LOW, HIGH)))
    paths = search.refined(search.rough(), tolerance).paths
    return paths.times, list(paths.values.values())


def with_casadi(method, barrier, intervals):
    """Solve by Hermite-Simpson collocation or by multiple shooting, with exact Hessians and controls linear in time."""
    x, y, u, v, h = ca.SX.sym("x", 6), ca.SX.sym("y", 6), ca.SX.sym("u", 2), ca.SX.sym("v", 2), YEARS / intervals
    f, middle = ca.Function("f", [x, u], [ca.vertcat(*rates(x, u))]), (u + v) / 2
    first = f(x, u)
    if method == "collocation":
        last = f(y, v)
        rise = h / 6 * (first + 4 * f((x + y) / 2 + h / 8 * (first - last)[:6], middle) + last)
    else:
        second = f(x + h / 2 * first[:6], middle)
        third = f(x + h / 2 * second[:6], middle)
        rise = h / 6 * (first + 2 * second + 2 * third + f(x + h * third[:6], v))
    step = ca.Function("step", [x, y, u, v], [y - x - rise[:6], rise[6]]).map(intervals)
    z = ca.SX.sym("z", 8, intervals + 1)
    gaps, costs = step(z[:6, :-1], z[:6, 1:], z[6:, :-1], z[6:, 1:])
    options = {
        "print_time": False,
        "ipopt": {"print_level": 0, "sb": "yes", "mu_strategy": barrier, "tol": 1e-7, "max_iter": 100},
    }
    solver = ca.nlpsol("solver", "ipopt", {"x": ca.vec(z), "f": ca.sum2(costs), "g": ca.vec(gaps)}, options)
    guess, lower, upper = (
        np.tile([*a, b, b], (intervals + 1, 1))
        for a, b in [(INITIAL[:6], 0.5), ([-np.inf] * 6, LOW), ([np.inf] * 6, HIGH)]
    )
    euler = ca.Function("euler", [x], [x + h * f(x, [0.5, 0.5])[:6]]).mapaccum(intervals)
    guess[1:, :6] = euler(INITIAL[:6]).full().T
    lower[0, :6] = upper[0, :6] = INITIAL[:6]
    found = solver(x0=guess.ravel(), lbx=lower.ravel(), ubx=upper.ravel(), lbg=0, ubg=0)["x"].full().reshape(-1, 8)
    return np.linspace(0, YEARS, intervals + 1), found[:, 6:].T.clip(LOW, HIGH)


def seconds(solve):
    start = time.process_time()
    solve()
    return time.process_time() - start


@one_blas_thread
def main():
    solvers = {"tbua": partial(with_tbua, ACCURACY)}
    print(f"tbua's first use in this process takes {seconds(solvers['tbua']):.3f} s")
    for method, barrier in product(("collocation", "shooting"), ("monotone", "adaptive")):
        if count := next((n for n in MESHES if error(*with_casadi(method, barrier, n)) <= ACCURACY), None):
            solvers[f"CasADi, {method}, {barrier}, {count} intervals"] = partial(with_casadi, method, barrier, count)
    times = np.min([[seconds(solve) for solve in solvers.values()] for _ in range(REPEATS)], axis=0)
    print(f"To {ACCURACY:g}, tbua takes {times[0] / times[1:].min():.2f} of CasADi's time")
    for (name, solve), taken in zip(solvers.items(), times, strict=True):
        print(f"  {name:50} {1000 * taken:6.1f} ms   error {error(*solve()):.1e}")
    closer = partial(with_tbua, NOMINAL_TOLERANCE)
    print(f"  {'tbua, at the tolerance of a study':50} {1000 * seconds(closer):6.1f} ms   error {error(*closer()):.1e}")


if __name__ == "__main__":
    main()
