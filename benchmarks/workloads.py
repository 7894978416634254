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
from tbua.readers.model.file import load_model
from tbua.readers.study.file import load_study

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
        names = {symbol(name): sp.Float(value, 17) for name, value in self.model.nominal.items()}
        names |= dict(zip(map(symbol, self.model.varying), self.parameters, strict=True))
        names |= {ratio: sp.Float(ratio, 17) for ratio in expression.atoms(sp.Rational) if not ratio.is_Integer}
        return expression.xreplace(names | dict(zip(map(symbol, self.model.compartments), self.states, strict=True)))

    def draws(self, count, corners=0):
        """The same first rows for any `count`."""
        unit = np.random.default_rng(1).random((count, len(self.model.varying)))
        unit[:corners] = unit[:corners].round()
        return pd.DataFrame({name: d.quantile(unit[:, i]) for i, (name, d) in enumerate(self.model.varying.items())})

    @cached_property
    def python_slopes(self):
        function = sp.lambdify([self.states, self.parameters], self.slopes, "math", cse=True)
        return lambda t, y, p: function(y.tolist(), p)


def shipped():
    experiments = load_study(STUDY).experiments
    return {name: Workload(name, Path(e.model.file), e.duration) for name, e in experiments.items()}


class AgeStructured(Workload):
    """TB in 15 five-year age classes of 4 compartments, mixing through a full contact matrix."""

    AGES = np.arange(15)
    CONTACTS = (0.3 + 1 / (1 + abs(AGES[:, None] - AGES))).round(3)
    DEATH = (0.002 * 1.3**AGES).round(5)
    AGEING = np.where(AGES < 14, 0.2, 0)

    def __init__(self):
        self._folder = tempfile.TemporaryDirectory()
        super().__init__("60 compartments", Path(self._folder.name, "aged.yaml"), 50)
        self.file.write_text(yaml.safe_dump(self._document(), sort_keys=False, width=10_000))

    def _document(self):
        def total(kinds):
            return " + ".join(f"{x}{i}" for i in self.AGES for x in kinds)

        equations, where = {}, {"N": total("SEIT")}
        for i in self.AGES:
            where[f"force{i}"] = f"beta*({' + '.join(f'{c}*I{j}' for j, c in enumerate(self.CONTACTS[i]))})/N"
            flows = {
                "S": f"{'' if i else 'Lambda'} - force{i}*S{i} + rho*T{i}",
                "E": f"force{i}*S{i} - sigma*E{i}",
                "I": f"sigma*E{i} - (tau + delta)*I{i}",
                "T": f"tau*I{i} - rho*T{i}",
            }
            for x, terms in flows.items():
                arrivals = f" + 0.2*{x}{i - 1}" if i else ""
                equations[f"d{x}{i}/dt"] = f"{terms} - ({self.DEATH[i]} + {self.AGEING[i]})*{x}{i}{arrivals}"
        nominal = {"Lambda": 2000, "beta": 15, "sigma": 0.1, "tau": 0.8, "delta": 0.2, "rho": 0.02}
        return {
            "format": 1,
            "equations": equations,
            "where": where,
            "infected": [f"{x}{i}" for i in self.AGES for x in "EI"],
            "new_infections": {f"E{i}": f"force{i}*S{i}" for i in self.AGES},
            "initial": {f"{x}{i}": n for i in self.AGES for x, n in zip("SEIT", (8000, 100, 10, 50), strict=True)},
            "parameters": {name: {"value": value, "range": "25%"} for name, value in nominal.items()},
            "outcomes": {"peak_E": {"peak": total("E")}, "peak_I": {"peak": total("I")}},
        }

    def python_slopes(self, t, y, p):
        """With NumPy arrays, which at this size beat scalar Python."""
        births, beta, sigma, tau, delta, rho = p
        people = y.reshape(-1, 4)
        s, e, i, r = people.T
        new = beta / y.sum() * (self.CONTACTS @ i) * s
        change = -(self.DEATH + self.AGEING)[:, None] * people
        change[1:] += 0.2 * people[:-1]
        change += np.array([rho * r - new, new - sigma * e, sigma * e - (tau + delta) * i, tau * i - rho * r]).T
        change[0, 0] += births
        return change.ravel()
