import pytest

from tbua.readers.model.file import load_model

STRATIFIED = """\
sets:
  age: [child, adult, old]
  strain: [ds, dr]
compartments:
  S[age]: Susceptible
  E[age, strain]: Latent
  I[age, strain]: Infectious
tables:
  C[age, age]: [[3, 1, 0.2], [1.5, 4, 0.5], [0.3, 1, 2]]
  dip(t): {values: {2000: 1, 2020: 1 - covid, 2022: 1}, between: step}
where:
  N[age]: S[age] + sum(E[age, *]) + sum(I[age, *])
  force[age, strain]: beta*fitness[strain]*sum(C[age, b]*I[b, strain]/N[b] for b in age)
flows:
  birth: -> S[child]; 0.03*sum(N)
  infection: S[age] -> E[age, strain]; force[age, strain]*S[age]
  onset: E[age, strain] -> I[age, strain]; sigma[age]*E[age, strain]
  detection: I[age, strain] -> S[age]; dip(t)*I[age, strain]
  ageing: each[age] -> each[age+1]; 0.05*each
  death: each[age] -> ; mu[age]*each
infected: [E, I]
new_infections: [infection]
initial:
  S[age]: 1e5
  E[age, strain]: 0
  I[age, strain]: 0
  I[adult, ds]: 10
parameters:
  sigma[age]: {value: 0.05, range: 25%, label: Progression, unit: 1/year}
  sigma[child]: {value: 0.2, range: 25%}
  mu[age]: [0.01, 0.005, 0.08]
  fitness[strain]: {ds: 1, dr: {range: [0.6, 1]}}
  beta: 2
  covid: 0.25
outcomes:
  peak_I: {peak: sum(I)}
"""


@pytest.fixture
def stratified_file(write):
    """Writes the stratified model, with each old text replaced by the new one that follows it."""

    def stratified_file(*edits):
        text = STRATIFIED
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        return write("tb.yaml", text)

    return stratified_file


@pytest.fixture
def stratified(stratified_file):
    return lambda *edits: load_model(stratified_file(*edits))
