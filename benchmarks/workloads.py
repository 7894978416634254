"""The models that the benchmarks run, and draws for them."""

import tempfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import sympy as sp
import yaml

from tbua.expressions.functions import symbol
from tbua.model.study import Timeline
from tbua.readers.model.file import load_model
from tbua.readers.study.file import load_study
from tbua.simulators.ode.runtime.batch import Task
from tbua.simulators.ode.schedule import TOLERANCE, Setting
from tbua.simulators.timeline.agenda import Agenda

ROOT = Path(__file__).resolve().parents[1]
STUDY = ROOT / "config/config.yaml"


@dataclass
class Workload:
    """A model for the peers: states y0, y1... and parameters p0, p1..., and the peaks to find."""

    title: str
    file: Path
    duration: float

    @cached_property
    def model(self):
        return load_model(self.file)

    @cached_property
    def states(self):
        return sp.symbols(f"y:{len(self.model.compartments)}")

    @cached_property
    def parameters(self):
        return sp.symbols(f"p:{len(self.model.varying)}")

    @cached_property
    def slopes(self):
        return [self._renamed(slope) for slope in self.model.equations.values()]

    @cached_property
    def initial(self):
        return [float(self.model.initial[name]) for name in self.model.compartments]

    @cached_property
    def peaks(self):
        """Outcome name -> the weights of the states in the sum that it watches."""
        watched = {name: self._renamed(o.expression) for name, o in self.model.outcomes.items() if o.kind == "peak"}
        return {name: np.array([float(sum_.diff(y)) for y in self.states]) for name, sum_ in watched.items()}

    @cached_property
    def weights(self):
        return np.array(list(self.peaks.values()))

    def _renamed(self, expression):
        names = {
            symbol(name): sp.Float(value, 17) for name, value in (self.model.nominal | self.model.constants).items()
        }
        names |= dict(zip(map(symbol, self.model.varying), self.parameters, strict=True))
        names |= {ratio: sp.Float(ratio, 17) for ratio in expression.atoms(sp.Rational) if not ratio.is_Integer}
        return expression.xreplace(names | dict(zip(map(symbol, self.model.compartments), self.states, strict=True)))

    def draws(self, count, corners=0):
        """The same first rows for any `count`."""
        unit = np.random.default_rng(1).random((count, len(self.model.varying)))
        unit[:corners] = unit[:corners].round()
        return pd.DataFrame({name: d.quantile(unit[:, i]) for i, (name, d) in enumerate(self.model.varying.items())})

    def task(self, count):
        system = Setting(Agenda(self.model, Timeline(self.duration))).structure.system
        inputs = self.model.nominal | self.model.constants | {k: v.to_numpy() for k, v in self.draws(count).items()}
        return Task(system, count, inputs, self.initial, 0.0, np.array([self.duration]), TOLERANCE)

    @cached_property
    def python_slopes(self):
        function = sp.lambdify([self.states, self.parameters], self.slopes, "math", cse=True)
        return lambda t, y, p: function(y.tolist(), p)


def shipped():
    experiments = load_study(STUDY).experiments
    return {name: Workload(name, Path(e.model.file), e.duration) for name, e in experiments.items()}


class Stratified(Workload):
    """TB in age classes over 75 years of life, which mix through a full contact matrix, and in risk groups."""

    def __init__(self, ages, groups=1):
        self._folder = tempfile.TemporaryDirectory()
        title = f"{4 * ages * groups:,} compartments, {ages} ages"
        super().__init__(title, Path(self._folder.name, "stratified.yaml"), 50)
        years = np.arange(ages) * 75 / ages
        self.contacts = ((0.3 + 1 / (1 + abs(years[:, None] - years) / 5)) * 15 / ages).round(5)
        self.death = (0.002 * 1.3 ** (years / 5)).round(5)
        self.ageing = np.where(years < years[-1], ages / 75, 0).round(5)
        self.risks = np.linspace(1, 2, groups).round(3)
        self.file.write_text(yaml.safe_dump(self._document(), sort_keys=False, width=10_000, default_flow_style=None))

    def _document(self):
        nominal = {"Lambda": 2000, "beta": 15, "sigma": 0.1, "tau": 0.8, "delta": 0.2, "rho": 0.02}
        share = 15 / len(self.death) / len(self.risks)
        return {
            "format": 1,
            "sets": {"age": f"0..{len(self.death) - 1}", "group": [f"g{i}" for i in range(len(self.risks))]},
            "compartments": {f"{x}[age, group]": x for x in "SEIT"},
            "tables": {
                "C[age, age]": self.contacts.tolist(),
                "mu[age]": self.death.tolist(),
                "pace[age]": self.ageing.tolist(),
                "risk[group]": self.risks.tolist(),
            },
            "where": {
                "N": "sum(S) + sum(E) + sum(I) + sum(T)",
                "sick[age]": "sum(I[age, *])",
                "force[age]": f"beta*{len(self.death)}/15*sum(C[age, b]*sick[b] for b in age)/N",
            },
            "flows": {
                "birth": f"-> S[0, group]; Lambda/{len(self.risks)}",
                "infection": "S[age, group] -> E[age, group]; force[age]*S[age, group]",
                "onset": "E[age, group] -> I[age, group]; sigma*risk[group]*E[age, group]",
                "treatment": "I[age, group] -> T[age, group]; tau*I[age, group]",
                "tb_death": "I[age, group] -> ; delta*I[age, group]",
                "waning": "T[age, group] -> S[age, group]; rho*T[age, group]",
                "ageing": "each[age] -> each[age+1]; pace[age]*each",
                "death": "each[age] -> ; mu[age]*each",
            },
            "infected": ["E", "I"],
            "new_infections": ["infection"],
            "initial": {x: n * share for x, n in zip("SEIT", (8000, 100, 10, 50), strict=True)},
            "parameters": {name: {"value": value, "range": "25%"} for name, value in nominal.items()},
            "outcomes": {"peak_E": {"peak": "sum(E)"}, "peak_I": {"peak": "sum(I)"}},
        }

    def array_slopes(self, xp, y, p):
        """With the arrays of NumPy or JAX, which at this size beat scalar Python."""
        births, beta, sigma, tau, delta, rho = p
        people = y.reshape(4, len(self.death), len(self.risks))
        s, e, i, r = people
        new = (beta * len(self.death) / 15 / y.sum() * (self.contacts @ i.sum(axis=1)))[:, None] * s
        onset, older = sigma * self.risks * e, self.ageing[:, None] * people
        born = xp.asarray([1.0, 0, 0, 0])[:, None, None] * xp.full((1, len(self.risks)), births / len(self.risks))
        flows = xp.stack([rho * r - new, new - onset, onset - (tau + delta) * i, tau * i - rho * r])
        return (flows - self.death[:, None] * people - older + xp.concatenate([born, older[:, :-1]], axis=1)).ravel()

    def python_slopes(self, t, y, p):
        return self.array_slopes(np, y, p)
