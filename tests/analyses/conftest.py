from functools import cache
from pathlib import Path
from textwrap import dedent

import pytest

from tbua.analyses.audit.verdicts import audit_tables
from tbua.analyses.ensemble import Ensemble, designs
from tbua.readers.model.file import load_model
from tbua.readers.study.file import build_experiment, load_study
from tbua.results.tables import conform, kinds_of

ROOT = Path(__file__).parents[2]

# R0 = contact*(the given factor)/(mu + cure). One structure serves many tests, so that its kernel compiles once.
SIS = """
equations:
  dS/dt: mu*1000 - force*S - mu*S + cure*I
  dI/dt: force*S - (mu + cure)*I
where:
  force: contact*({factor})*I/(S + I)
infected: [I]
new_infections: {{I: force*S}}
initial: {{S: 990, I: 10}}
parameters:
{parameters}
outcomes: {outcomes}
"""
SIS_PARAMETERS = {"contact": "{value: 3, range: [2, 4]}", "mu": 0.5, "cure": "{value: 0.5, lever: true}"}


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture
def model_of(tmp_path):
    def load(text):
        path = tmp_path / "model.yaml"
        path.write_text(dedent(text), encoding="utf-8")
        return load_model(path)

    return load


@pytest.fixture
def sis(model_of):
    def load(factor="1", outcomes="{}", **parameters):
        lines = "\n".join(f"  {name}: {entry}" for name, entry in (SIS_PARAMETERS | parameters).items())
        return model_of(SIS.format(factor=factor, parameters=lines, outcomes=outcomes))

    return load


@pytest.fixture(scope="session")
def ensemble_of():
    def build(model, lhs=1000, seed=1, **settings):
        settings = ({"duration": 10} if model.equations else {}) | settings
        sampling = {"seed": seed, "samples": {"lhs": lhs}}
        return Ensemble(build_experiment(model, name="model", settings=settings, sampling=sampling), workers=1)

    return build


@pytest.fixture(scope="session")
def draws_of():
    def draws(ensemble):
        design = designs(ensemble.experiment)["lhs"]
        return ensemble.draws(design, 0, design.size)

    return draws


@pytest.fixture(scope="session")
def audit(root):
    @cache
    def table(name):
        experiment = load_study(root / "config/config.yaml", only=name).experiments[name]
        return conform(audit_tables(Ensemble(experiment))["audit"], kinds_of("audit")).set_index("claim")

    return table
