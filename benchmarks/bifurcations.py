"""Castillo-Chavez and Song's a and b, folds and Hopf points against closed forms; and their cost as a model grows.

    python -m benchmarks.bifurcations [SETS]

Each model is taken at seeded random values. The cost is that of the rows on bifurcations and global stability, beside
that of 10,000 runs of the same model, in processor time. The command fails if a value is over 1e-6 off, or is missed.
"""

import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

import tbua
from tbua.analyses.dynamics.long_run import long_run_rows
from tbua.analyses.ensemble import Ensemble
from tbua.equilibria.bifurcation import diagram, threshold
from tbua.equilibria.centre_manifold import CentreManifold
from tbua.equilibria.crossings import Crossing
from tbua.equilibria.r0.reproduction import reproduction
from tbua.equilibria.states import equilibria
from tbua.equilibria.steady import SteadySystem
from tbua.readers.model.file import load_model
from tbua.readers.study.file import build_experiment

LEAKY_VACCINE = """
equations:
  dS/dt: mu - beta*S*I - (mu + phi)*S + c*I + theta*V
  dI/dt: beta*(S + sigma*V)*I - (mu + c)*I
  dV/dt: phi*S - sigma*beta*V*I - (mu + theta)*V
infected: [I]
new_infections: {I: beta*(S + sigma*V)*I}
initial: {S: 0.9, I: 0.1, V: 0}
outcomes: {last: {final: I}}
"""
SATURATED_CONTACT = """
equations:
  dS/dt: r*S*(1 - S/K) - beta*S*I/(1 + h*S)
  dI/dt: beta*S*I/(1 + h*S) - d*I
infected: [I]
new_infections: {I: beta*S*I/(1 + h*S)}
initial: {S: 1, I: 0.1}
outcomes: {last: {final: I}}
"""
AGES = """
sets: {age: 1..%d}
compartments: {"S[age]": S, "E[age]": E, "I[age]": I, "R[age]": R}
flows:
  birth: -> S[1]; 20
  infection: S[age] -> E[age]; beta*sum(I)*S[age]
  onset: E[age] -> I[age]; sigma*E[age]
  cure: I[age] -> R[age]; gamma*I[age]
  ageing: each[age] -> each[age+1]; 0.1*each
  death: each[age] -> ; mu*each
infected: [E, I]
new_infections: [infection]
initial: {"S[age]": 100, "E[age]": 0, "I[age]": 1, "R[age]": 0}
outcomes: {peak: {peak: sum(I)}}
parameters: {beta: {value: 0.003, range: 25%%}, sigma: 2, gamma: {value: 1, range: 25%%}, mu: 0.02}
"""


def loaded(text, path):
    path.write_text(text)
    return load_model(path)


def drawn(random, **ranges):
    return {name: float(f"{np.exp(random.uniform(*np.log(ends))):.3g}") for name, ends in ranges.items()}


def special_points(model, parameter, kind, span=None):
    branches = diagram(model, parameter, span).endemic
    return [(x.values[i], point.period) for x in branches for i, point in x.special.items() if point.kind == kind]


def leaky_vaccine(random, path):
    """Yield each quantity with its closed form. The endemic I solves a quadratic, and the fold is its double root."""
    values = drawn(random, mu=(0.005, 0.05), phi=(0.05, 1), c=(0.1, 5), theta=(0.002, 0.1), sigma=(0.05, 0.6))
    mu, phi, c, theta, sigma = values.values()
    leaving, protection = mu + theta + phi, mu + theta + sigma * phi
    critical = (mu + c) * leaving / protection
    model = loaded(f"{LEAKY_VACCINE}parameters: {values | {'beta': 1}}", path)
    crossing = Crossing(reproduction(model), "beta", threshold(reproduction(model), "beta"))
    found = CentreManifold(SteadySystem(model, model.nominal), crossing).at_nominal(["I"])
    vaccinated = -(phi + sigma * critical * phi / leaving) / leaving  # its entry of w
    a = 2 * critical * (-1 - (1 - sigma) * vaccinated)
    yield "a", [found.a], [a]
    yield "b", [found.b], [protection / leaving]
    fold = mu + c - protection / sigma + 2 / sigma * np.sqrt((mu + c) * sigma * (1 - sigma) * phi)
    yield "fold", [x for x, _ in special_points(model, "beta", "fold")], [fold] if a > 0 else []


def saturated_contact(random, path):
    """Yield the Hopf point along K, at which the Jacobian's trace is 0, and its period."""
    values = drawn(random, r=(0.1, 3), beta=(2, 10), h=(0.1, 1), d=(0.1, 1))
    r, beta, h, d = values.values()
    susceptible = d / (beta - d * h)
    critical = 2 * susceptible + 1 / h
    period = 2 * np.pi / np.sqrt(d * r * (1 - susceptible / critical) / (1 + h * susceptible))
    model = loaded(f"{SATURATED_CONTACT}parameters: {values | {'K': 1}}", path)
    found = special_points(model, "K", "hopf", (0.01, 30))
    yield "Hopf point", [x for x, _ in found], [critical]
    yield "its period", [x for _, x in found], [period]


def accuracy(count, path):
    random, errors = np.random.default_rng(0), defaultdict(list)
    for _ in range(count):
        for name, found, exact in (*leaky_vaccine(random, path), *saturated_contact(random, path)):
            errors[name] += list(np.abs(np.divide(found, exact) - 1)) if len(found) == len(exact) else [np.inf]
    for name, each in errors.items():
        print(f"{name}: {len(each)} values, {np.isinf(each).sum()} missed or spurious, worst error {max(each):.0e}")
    return max(map(max, errors.values())) <= 1e-6


def cost(ages, path):
    model = loaded(AGES % ages, path)
    ensemble = Ensemble(build_experiment(model, name="ages", settings={"duration": 50}, sampling={}), 1)
    states, diagrams = equilibria(model), list(filter(None, [diagram(model, "beta")]))
    draws, public = pd.DataFrame({"beta": np.linspace(0.002, 0.004, 10_000)}), tbua.load_model(path)
    tbua.evaluate(public, draws[:100], duration=50)
    start = time.process_time()
    rows = long_run_rows(ensemble, states, diagrams, []).properties
    middle = time.process_time()
    tbua.evaluate(public, draws, duration=50)
    ratio = (middle - start) / (time.process_time() - middle)
    verdicts = ", ".join(x["result"] for x in rows if x["property"].startswith("global"))
    print(f"{4 * ages} compartments: {middle - start:.2f} s, {ratio:.2g} times the runs ({verdicts})")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "model.yaml"
        is_accurate = accuracy(int(sys.argv[1]) if sys.argv[1:] else 100, file)
        for count in (2, 6, 10, 16, 100):
            cost(count, file)
    sys.exit(not is_accurate)
