"""Proofs of global stability on seeded random models, against SciPy's runs of the same flows.

    python -m benchmarks.global_stability 300

Each model is put to both provers, without the search for counterexamples that guards them in a study. It is then run
from scattered states, at new parameter values within the proof's scope: just under R0 = 1 for the disease-free state,
and above it for the endemic one. The printed Lyapunov function must not rise at random states of its region. The
command fails if a proof is contradicted. To show what these checks can catch, the models without a proof are run too,
and each endemic function is checked again with one weight doubled.
"""

import sys
import tempfile
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import sympy as sp
import yaml
from scipy.integrate import odeint
from scipy.optimize import brentq

from tbua.equilibria.lyapunov.disease_free import prove_disease_free
from tbua.equilibria.lyapunov.endemic import prove_endemic
from tbua.equilibria.lyapunov.proof import Proof
from tbua.equilibria.r0.reproduction import reproduction
from tbua.equilibria.states import equilibria
from tbua.equilibria.steady import SteadySystem
from tbua.readers.model.file import load_model
from tbua.results.typeset import starred

# The range of each kind of parameter, by the start of its name. A `factor` may be on either side of 1.
RANGES = {
    "mu": (0.01, 0.1),
    "births": (1, 100),
    "share": (0.05, 0.95),
    "factor": (0.1, 5),
    "sat": (1e-3, 1),
    "rate": (0.02, 8),
}
STARTS = 6
SPOILT = "endemic, with one weight doubled"


@dataclass
class RandomModel:
    flows: list[tuple[str, str, str, bool]]  # source, target, rate, whether it is a new infection
    infected: list[str]

    def __post_init__(self):
        self.names = list(dict.fromkeys(x for flow in self.flows for x in flow[:2] if x))
        self.flows = [(a, b, x.replace("N", f"({'+'.join(self.names)})"), new) for a, b, x, new in self.flows]
        words = {word for flow in self.flows for word in compile(flow[2], "", "eval").co_names}
        self.parameters = sorted(words - {*self.names, "exp"})
        self.is_infected = np.isin(self.names, self.infected)
        arguments = ", ".join([*self.names, *self.parameters])
        self._rates = eval(f"lambda {arguments}: ({', '.join(x[2] for x in self.flows)},)", {"exp": np.exp})
        self._steps = np.array([[(b == x) - (a == x) for a, b, _, _ in self.flows] for x in self.names], float)

    def slopes(self, state, values):
        return self._steps @ self._rates(*state.tolist(), *(values[name] for name in self.parameters))

    def run(self, start, values):
        """Return the late states of a run."""
        times = np.append(0, np.linspace(2_000, 3_000, 12) / values["mu"])
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            path, notes = odeint(
                lambda y, _: self.slopes(np.maximum(y, 0), values),
                start,
                times,
                rtol=1e-8,
                atol=1e-30,
                mxstep=4_000,
                full_output=True,
            )
        return path[1:] if notes["message"].startswith("Integration successful") else None

    def disease_free(self, values):
        healthy = np.eye(len(self.names))[~self.is_infected]
        base = self.slopes(healthy.sum(axis=0), values)
        matrix = np.array([self.slopes(healthy.sum(axis=0) + x, values) - base for x in healthy]).T[~self.is_infected]
        return (1 - np.linalg.solve(matrix, base[~self.is_infected])) @ healthy

    def critical_beta(self, values):
        free, directions = self.disease_free(values), np.eye(len(self.names))[self.is_infected]

        def growth(log_beta):
            rows = [self.slopes(free + 1e-30j * x, values | {"beta": np.exp(log_beta)}).imag * 1e30 for x in directions]
            return np.linalg.eigvals(np.array(rows)[:, self.is_infected]).real.max()

        return float(np.exp(brentq(growth, -25, 20)))

    def draw(self, random, below_one=()):
        values = {}
        for name in self.parameters:
            low, high = next((x for kind, x in RANGES.items() if name.startswith(kind)), (1, 1))
            high = min(high, 0.999) if (name,) in below_one else high
            values[name] = float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.3g}")
        return values

    def load(self, values, folder):
        document = {
            "flows": {f"flow{i}": f"{a} -> {b}; {x}".replace("**", "^") for i, (a, b, x, _) in enumerate(self.flows)},
            "compartments": {name: name for name in self.names},
            "infected": self.infected,
            "new_infections": [f"flow{i}" for i, flow in enumerate(self.flows) if flow[3]],
            "initial": dict.fromkeys(self.names, 10),
            "parameters": values,
            "outcomes": {"last": {"final": "I"}},
        }
        (path := Path(folder) / "model.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
        return load_model(path)


def random_model(random):  # noqa: C901 (one branch for each feature)
    """Return a model with some of the features that papers add to an SIR model."""

    def has(chance):
        return random.random() < chance

    first = "E" if has(0.7) else "I"
    infected, flows = list(dict.fromkeys([first, "I"])), []

    def move(source, target, rate="", new=False):
        flows.append((source, target, rate or f"rate{len(flows)}*{source}", new))

    move("", "S", "births")
    shape = random.choice(
        ["{x}", "{x}/N", "{x}/(1 + sat*{x})", "{x}*exp(-sat*{x})", "{x}*(1 + sat*{x})"], p=[0.4, 0.3, 0.15, 0.07, 0.08]
    )
    force = shape.format(x="I")
    if has(0.3):
        infected.append("T")
        move("I", "T")
        move("T", str(random.choice([first, "I", "R"])))
        force += f" + factor_T*{shape.format(x='T')}" if has(0.6) else ""
    force = f"beta*({force})"
    if first == "E":
        move("E", "I")
        if has(0.3):
            move("E", "I", f"factor_E*{force}*E")
    if first == "E" and has(0.3):
        move("S", "I", f"share_fast*{force}*S", True)
        move("S", "E", f"(1 - share_fast)*{force}*S", True)
    else:
        move("S", first, f"{force}*S", True)
    move("I", "R")
    if has(0.15):
        move("I", "R", "rate_care*I/(1 + sat_care*I)")
    if has(0.3):
        move("S", "V")
        if has(0.5):
            move("V", "S")
        if has(0.7):
            move("V", first, f"factor_V*{force}*V", True)
    if has(0.15):
        move("", "M", "births_M")
        move("M", "S")
    if has(0.2):
        move("R", first, f"factor_R*{force}*R", True)
    if has(0.15):
        chain = ["R", "R2", "R3", "R4", "S"]
        for source, target in pairwise(chain):
            move(source, target, f"rate_waning*{source}")
    elif has(0.25):
        move("R", "S")
    if has(0.15):
        infected.append("J")
        move("S", "J", f"beta*factor_J*{shape.format(x='J')}*S", True)
        move("J", "R")
        if has(0.5):
            move("I", "J")
    if has(0.5):
        move("I", "")
    for name in dict.fromkeys(x for flow in flows for x in flow[:2] if x):
        move(name, "", f"mu*{name}")
    return RandomModel(flows, infected)


def without_immunity(random):
    """Return an SIS model of one to three groups. Some have deaths, or an incidence that is not in proportion."""
    groups = ["", "2", "3"][: random.integers(1, 4)]
    shape = random.choice(["{x}", "{x}/(1 + sat*{x})", "{x}*(1 + sat*{x})"], p=[0.6, 0.15, 0.25])
    flows = [("I", "", "rate_death*I", False)] if random.random() < 0.2 else []
    for i in groups:
        sources = [j for j in groups if j != i or len(groups) == 1 or random.random() < 0.5]
        force = " + ".join(f"factor_{i}_{j}*{shape.format(x=f'I{j}')}" for j in sources)
        flows += [("", f"S{i}", f"births{i}", False), (f"S{i}", f"I{i}", f"beta*({force})*S{i}", True)]
        flows += [(f"I{i}", f"S{i}", f"rate{i}*I{i}", False), *((x + i, "", f"mu*{x}{i}", False) for x in "SI")]
    return RandomModel(flows, [f"I{i}" for i in groups])


def scattered(model, values, random):
    shares = random.random((STARTS, len(model.names))) ** 3
    return shares / shares.sum(axis=1)[:, None] * model.disease_free(values).sum() * random.uniform(0.3, 2, (STARTS, 1))


def strays(model, values, target, random):
    """Return whether some run ends away from the state. One that fails, or that rounding cures, does not."""
    scale = np.where(target > 1e-12 * target.sum(), target, target.sum())
    ends = (model.run(start, values) for start in scattered(model, values, random))
    least = 1e-12 * target[model.is_infected].sum()
    lasting = (x for x in ends if x is not None and np.abs(x[:, model.is_infected]).max() >= least)
    return any((np.abs(x - target) / scale).max() > 1e-3 for x in lasting)


def rises(model, proof, values, steady, random):
    """Return whether the first printed function rises at some state of its region."""
    function = proof.functions[0]
    if function.is_numeric:
        return False
    known = values | {starred(name): x for name, x in zip(model.names, steady, strict=True)}
    weights = {name: x for name, x in function.definitions.items() if name[:2] in ("c_", "k_")}
    expression = function.expression.xreplace({sp.Symbol(name, real=True): x for name, x in weights.items()})
    expression = expression.xreplace({x: known[x.name] for x in expression.free_symbols if x.name in known})
    variables = [sp.Symbol(name, real=True) for name in model.names]
    gradient = sp.lambdify(variables, [expression.diff(x) for x in variables])
    limits = [
        (
            np.isin(model.names, x.members),
            float(x.value.subs({y: values[y.name] for y in x.value.free_symbols})),
            x.is_equality,
        )
        for x in proof.limits
    ]
    free = model.disease_free(values)
    for _ in range(300):
        state = (steady + 0.1 * random.random() ** 4 * free.sum()) * np.exp(
            random.normal(0, random.uniform(0, 2), len(free))
        )
        alone = np.zeros(len(free), bool)
        for members, value, is_equality in sorted(limits, key=lambda x: x[0].sum()):
            moving = members & ~alone
            room = value - state[members & alone].sum()
            if moving.any() and (is_equality or state[moving].sum() > room):
                state[moving] *= max(room, 0) / state[moving].sum()
            alone |= members & (members.sum() == 1)
        is_inside = all(np.isclose(state[m].sum(), x) or (state[m].sum() < x and not equal) for m, x, equal in limits)
        terms = (
            np.array(gradient(*state), float) * model.slopes(state, values)
            if is_inside and state.all()
            else np.zeros(1)
        )
        if terms.sum() > 1e-7 * np.abs(terms).sum():
            return True
    return False


def spoilt(proof):
    (function,) = proof.functions
    name, weight = next(iter(function.definitions.items()))
    return replace(proof, functions=[replace(function, definitions={**function.definitions, name: 2 * weight})])


def trial(seed, folder):
    """Return, for each equilibrium, whether it is proved, and whether a run or the function's slope says otherwise."""
    random = np.random.default_rng(seed)
    model = without_immunity(random) if seed % 6 == 5 else random_model(random)
    nominal = model.draw(random)
    nominal["beta"] = float(f"{2.5 * model.critical_beta(nominal):.3g}")
    loaded = model.load(nominal, folder)
    system, r0, freed = SteadySystem(loaded, nominal), reproduction(loaded), [list(nominal), ["beta"]]

    def within(proof, ratio):
        values = model.draw(random, proof.below_one) | dict(proof.fixed) if proof else dict(nominal)
        return values | {"beta": ratio * model.critical_beta(values)}

    found = {}
    proof = prove_disease_free(system, r0, nominal, freed)
    proof = proof if isinstance(proof, Proof) and proof.is_whole else None
    values = within(proof, 0.97)
    free = model.disease_free(values)
    is_wrong = strays(model, values, free, random) or bool(proof and rises(model, proof, values, free, random))
    found["disease-free"] = bool(proof), is_wrong

    if len(states := equilibria(loaded)) > 1:
        proof = prove_endemic(system, r0, nominal, states[1].state, freed)
        proof = proof if isinstance(proof, Proof) else None
        values = within(proof, random.uniform(1.2, 5))
        if len(states := equilibria(loaded, values)) > 1:
            steady = np.array([states[1].state[name] for name in model.names])
            is_wrong = strays(model, values, steady, random) or bool(
                proof and rises(model, proof, values, steady, random)
            )
            found["endemic"] = bool(proof), is_wrong
            if proof and proof.functions[0].definitions and not proof.functions[0].is_numeric:
                found[SPOILT] = False, rises(model, spoilt(proof), values, steady, random)
    return found


def main(count):
    tally = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(count):
            for state, (is_proved, is_contradicted) in trial(seed, folder).items():
                tally[state, is_proved, is_contradicted] += 1
                if is_proved and is_contradicted:
                    print(f"seed {seed}: the proof for the {state} state is contradicted")
    for state in ("disease-free", "endemic"):
        for label, is_proved in (("proved", True), ("not proved", False)):
            wrong = tally[state, is_proved, True]
            print(f"{state}, {label}: {wrong + tally[state, is_proved, False]} models, {wrong} contradicted")
    print(f"{SPOILT}: {tally[SPOILT, False, True]} caught, {tally[SPOILT, False, False]} missed")
    return any(is_proved and is_contradicted for _, is_proved, is_contradicted in +tally)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 300))
