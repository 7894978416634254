from pathlib import Path

import libsbml
import numpy as np
import pandas as pd
import pytest

import tbua
from tbua.readers.model.file import load_model
from tbua.sbml.exporting.document import sbml_text
from tbua.sbml.exporting.formulas import Formulas
from tbua.sbml.importing.translation import imported

pytestmark = pytest.mark.slow

SHIPPED = sorted((Path(__file__).parents[2] / "config" / "models").glob("*.yaml"))
NOMINAL = pd.DataFrame(index=[0])
EVERYTHING = """
title: Strata, tables & <events>
time_unit: year
sets: {age: [child, adult]}
compartments: {"S[age]": Susceptible, "I[age]": Infectious, V: Vaccinated}
tables:
  C[age, age]: [[2, 1], [1, 3]]
  cure(t): {values: {2001: 0.5, 2003: β/2, 2004: 1.1, 2008: 0.9}, between: smooth}
  dip(t): {values: {2000: 1, 2004.25: 0.6, 2006.25: 1}, between: step}
  ramp(t): {values: {2000: 0, 2005: 1}}
where:
  N[age]: S[age] + I[age]
  time: ifelse(t > 2002.25, log2(2 + ramp(t - 1)), tanh(1/3))
flows:
  infection: S[age] -> I[age]; β*S[age]*sum(C[age, b]*I[b]/N[b] for b in age)
  recovery: I[age] -> S[age]; cure(t)*dip(t)*I[age]
  death: each[age] -> ; 0.02*each
equations:
  dS[child]/dt: 30*time + 0.1*V
  dV/dt: -0.1*V*max(0.5, abs(sin(t)))
events:
  campaign: {at: 2001.25, every: 2, until: 2005.25, set: {"S[child]": "0.7*S[child]", V: "V + 0.3*S[child]"}}
  arrival: {at: [2003.25, 2007 + β], set: {"I[adult]": "I[adult] + V/10"}}
infected: [I]
new_infections: [infection]
initial: {"S[age]": 1000, "I[age]": 20*β, V: 0}
parameters:
  β: {value: 0.4, distribution: lognormal, ci95: [0.3, 0.6], lever: lower, label: "Contact, <b>"}
outcomes:
  cases: {cumulative: sum(infection), from: 2002, to: 2008, discount: 3%, main: true}
  late: {value: "I[child]", at: 2006}
  ratio: {value: late/cases}
"""


def clock_of(path):
    """The start and the duration."""
    return (2000, 35) if load_model(path).time_tables else (0, 20)


@pytest.fixture(params=[*SHIPPED, None], ids=lambda path: path.stem if path else "everything")
def path(request, write):
    return request.param or write("everything.yaml", EVERYTHING)


def test_an_export_is_valid_and_gives_the_same_trajectory_in_roadrunner(path, by_roadrunner):
    model, (start, duration) = load_model(path), clock_of(path)
    text = sbml_text(model, start)
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    errors = map(document.getError, range(document.getNumErrors()))
    assert [error.getMessage() for error in errors if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR] == []
    times, ids = np.linspace(0, duration, 21), Formulas(model, start).ids
    expected = by_roadrunner(text, times, [ids[name] for name in model.compartments])
    found = tbua.simulate(tbua.load_model(path), NOMINAL, times=start + times, start=start)
    scale = abs(expected).max(axis=0) + 1e-300
    np.testing.assert_allclose(found[list(model.compartments)] / scale, expected / scale, rtol=0, atol=1e-6)


@pytest.mark.filterwarnings("ignore:.*R0 does not apply")
def test_imported_again_it_has_the_same_ranges_and_outcomes(path, write):
    model, (start, duration) = load_model(path), clock_of(path)
    again = imported(write("model.xml", sbml_text(model)))
    ids = Formulas(model, 0).ids
    for name, parameter in model.parameters.items():
        other = again.model.parameters[ids[name]]
        assert other.value == pytest.approx(parameter.value, rel=1e-14)
        assert (other.valid, other.direction, other.label) == (parameter.valid, parameter.direction, parameter.label)
        if parameter.distribution:
            assert other.distribution.quantile([0.1, 0.8]) == pytest.approx(parameter.distribution.quantile([0.1, 0.8]))
    before, after = (
        tbua.evaluate(tbua.load_model(file), NOMINAL, duration=duration, start=start)
        for file in (path, write("again.yaml", again.text))
    )
    names = list(before.columns.intersection([*model.outcomes, "R0"]))
    assert before[list(model.outcomes)].notna().all(axis=None)
    assert list(after[[ids[name] for name in names]].iloc[0]) == pytest.approx(
        list(before[names].iloc[0]), rel=1e-6, nan_ok=True
    )


def test_a_value_changed_in_another_program_wins_over_the_annotation(write, sir_file, refused):
    document = libsbml.readSBMLFromString(sbml_text(load_model(sir_file())))
    document.getModel().getParameter("beta").setValue(0.51)
    text = libsbml.writeSBMLToString(document)
    assert imported(write("model.xml", text)).model.nominal["beta"] == 0.51
    assert "is damaged" in refused(imported, write("model.xml", text.replace("outcomes", "include")))


def test_a_time_table_comes_back_unless_its_rule_was_changed(write):
    text = sbml_text(load_model(write("everything.yaml", EVERYTHING)))
    assert list(imported(write("model.xml", text)).model.time_tables) == ["cure_table", "dip_table"]
    assert text.count("<cn> 0.6 </cn>") == 1
    model = imported(write("model.xml", text.replace("<cn> 0.6 </cn>", "<cn> 0.7 </cn>"))).model
    assert not model.time_tables
    assert model.evaluate([model.definitions["dip"]], {"t": 2005.0}) == [0.7]


def test_dependence_comes_back(write):
    text = "parameters: {a: {range: [0, 1]}, b: {range: [0, 1]}}\noutcomes: {y: {value: a*b*cured}}\n"
    text += "shares: [{cured: 80, died: 5}]\ncorrelations: [[a, b, -0.6]]\nconstraints: [0.1 < a <= 2*b]\n"
    before = load_model(write("model.yaml", text))
    after = imported(write("model.xml", sbml_text(before))).model
    assert (after.dependence.shares, after.dependence.correlations) == (({"cured": 80, "died": 5},), {("a", "b"): -0.6})
    rules = [rule for constraint in after.dependence.constraints for rule in constraint.inequalities]
    assert rules == list(before.dependence.constraints[0].inequalities)


@pytest.mark.parametrize(("often", "first", "start"), [(12, 0, 0), (10, 2000, 2000), (365, 0, 0), (52, 1997, 2000)])
@pytest.mark.parametrize("yearly_first", [False, True])
def test_exported_rounds_that_coincide_keep_the_order_of_the_file(
    write, by_roadrunner, often, first, start, yearly_first
):
    events = [
        f"often: {{at: {first} + 1/{often}, every: 1/{often}, until: {start + 5}, set: {{A: (1 - 0.6/{often})*A}}}}",
        f"yearly: {{at: {start + 1}, every: 1, until: {start + 5}, set: {{A: A + 1}}}}",
    ]
    events = ", ".join(events[::-1] if yearly_first else events)
    text = f"equations: {{dA/dt: 0}}\ninitial: {{A: 1}}\nevents: {{{events}}}\noutcomes: {{last: {{final: A}}}}\n"
    kept = 1 - 0.6 / often
    right = kept if first < start else 1
    for _ in range(5):
        right = right * kept**often + (kept if yearly_first else 1)
    model = load_model(write("rounds.yaml", text + "parameters: {unused: 1}"))
    assert by_roadrunner(sbml_text(model, start), [0, 6], ["A"])[-1] == pytest.approx(right, rel=1e-9)
    again = tbua.load_model(write("again.yaml", imported(write("rounds.xml", sbml_text(model))).text))
    assert tbua.evaluate(again, start=start, duration=6)["last"][0] == pytest.approx(right, rel=1e-9)
