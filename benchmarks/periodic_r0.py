"""The periodic R0: its error against SciPy's monodromy matrices in random draws, and its cost beside a run."""

import sys
import tempfile
import time
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from tbua.model.study import Timeline
from tbua.readers.model.file import load_model
from tbua.simulators.factory import simulator_for

NATIONAL = Path(__file__).parents[1] / "config/models/national.yaml"
SEASON = "(1 + 0.5*cos(6.283185307*t))*"
# Seasonal births and contacts, pulses of vaccination, and screening that moves the infected.
MODEL = """\
equations:
  dS/dt: 1000*mu*(1 + b*sin(6.283185307179586*t)) - force*S - mu*S + omega*V
  dV/dt: -(mu + omega)*V
  dE/dt: force*S - (k + mu)*E
  dI/dt: k*E - (g + mu)*I + q*T
  dT/dt: -(q + 2 + mu)*T
  dC/dt: 0.1*g*I - (0.3 + mu)*C
where: {force: beta*g*(1 + a*cos(6.283185307179586*t))*(I + 0.1*C + 0.2*T)/1000}
events:
  pulse: {at: phase, every: 1, set: {S: (1 - p)*S, V: V + p*S, I: (1 - s)*I, T: T + s*I}}
infected: [E, I, T, C]
new_infections: {E: force*S}
initial: {S: 990, V: 0, E: 0, I: 10, T: 0, C: 0}
parameters:
  beta: {distribution: loguniform, range: [0.5, 10]}
  k: {distribution: loguniform, range: [0.05, 50]}
  g: {distribution: loguniform, range: [0.3, 30]}
  mu: {distribution: loguniform, range: [0.01, 1]}
  omega: {range: [0, 1]}
  q: {range: [0, 1]}
  a: {range: [0, 1]}
  b: {range: [0, 1]}
  p: {range: [0, 0.9]}
  s: {range: [0, 0.9]}
  phase: {range: [0, 1]}
outcomes: {end: {final: I}}
"""


def by_scipy(beta, k, g, mu, omega, q, a, b, p, s, phase):
    """Everything from just after one pulse to just after the next."""

    def run(rates, state):
        return solve_ivp(rates, (phase, phase + 1), state, method="DOP853", rtol=1e-11, atol=1e-30, dense_output=True)

    def healthy(t, x):
        return [1000 * mu * (1 + b * np.sin(2 * np.pi * t)) - mu * x[0] + omega * x[1], -(mu + omega) * x[1]]

    pulse = np.array([[1 - p, 0], [p, 1]])
    base, *others = (pulse @ run(healthy, 1.0 + x).y[:, -1] for x in (np.zeros(2), *np.eye(2)))
    slopes = np.transpose([x - base for x in others])
    path = run(healthy, 1 + np.linalg.solve(np.eye(2) - slopes, base - 1)).sol
    moves = np.diag([k, g, q + 2, 0.3]) + mu * np.eye(4)
    moves[1, 0], moves[1, 2], moves[3, 1] = -k, -q, -0.1 * g
    screening = np.eye(4)
    screening[1:3, 1] = 1 - s, s
    new = np.outer([beta * g / 1000, 0, 0, 0], [0, 1, 0.2, 0.1])

    def growth(log_ratio):
        def rates(t, x):
            contacts = (1 + a * np.cos(2 * np.pi * t)) * path(t)[0] * np.exp(-log_ratio)
            return ((contacts * new - moves) @ x.reshape(4, 4)).ravel()

        matrix = run(rates, np.eye(4).ravel() + 1e-25).y[:, -1].reshape(4, 4)
        return np.log(np.abs(np.linalg.eigvals(screening @ matrix)).max())

    ends = next(pair for pair in pairwise(np.arange(5.0, -9, -2)) if growth(pair[1]) > 0)
    return np.exp(brentq(growth, *ends, xtol=1e-11))


def seconds(function, *arguments, **keywords):
    began = time.process_time()
    function(*arguments, **keywords)
    return time.process_time() - began


def draws_of(model, count):
    rng = np.random.default_rng(1)
    return {name: distribution.quantile(rng.random(count)) for name, distribution in model.varying.items()}


def report_cost(name, model, duration, count):
    simulator, draws = simulator_for(model, Timeline(duration), workers=1), draws_of(model, count)
    simulator.run({})
    r0, run = (seconds(simulator.run, draws, outcomes=x) / count for x in (["R0"], list(model.outcomes)))
    print(f"{name}: R0 takes {1e6 * r0:,.0f} µs a draw, {r0 / run:.1f} times a run of {duration} years")
    return r0


def main(compared=30):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.yaml")
        path.write_text(MODEL)
        model = load_model(path)
        path.write_text(NATIONAL.read_text().replace(": beta*", f": {SEASON}beta*"))
        national = replace(load_model(path), start=2000.0)
    draws = draws_of(model, compared)
    found = simulator_for(model).run(draws, outcomes=["R0"])["R0"]
    began = time.process_time()
    expected = np.array([by_scipy(**{name: x[i] for name, x in draws.items()}) for i in range(compared)])
    scipy_seconds = (time.process_time() - began) / compared
    errors = np.abs(found / expected - 1)
    print(f"{compared} draws, R0 from {found.min():.2g} to {found.max():.2g}: the worst error is {errors.max():.1e}")
    print(f"SciPy takes {scipy_seconds / report_cost('Pulses and seasons', model, 50, 2000):,.0f} times as long")
    report_cost("national, with a season", national, 36, 256)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
