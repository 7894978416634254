"""Each kind of claim, true and false, on models that are solved by hand."""

import json

import pytest

from tbua.analyses.audit.verdicts import audit_tables
from tbua.analyses.ensemble import Ensemble
from tbua.equilibria import steady
from tbua.errors import TbuaError
from tbua.model.study import Experiment
from tbua.readers.claims.file import load_claims
from tbua.readers.schema import json_schema

pytestmark = pytest.mark.slow

SAME, OTHER, OPEN = "reproduces", "differs", "not checkable"

# R0 = 1.5, and the endemic state is unique. With `again` = 20 and contact = 0.9 it has two.
REINFECTION = """
equations:
  dI/dt: contact*I*(1 + again*I)*(1 - I) - cure*I
infected: [I]
new_infections: {I: contact*I*(1 + again*I)*(1 - I)}
initial: {I: 0.1}
parameters: {contact: 1.5, cure: 1, again: 0}
"""


@pytest.fixture
def claims_file(tmp_path):
    def write(*claims, head="duration: 10\nwhere: {leave: mu + cure}"):
        path = tmp_path / "claims.yaml"
        lines = [f"  - {{claim: c{i}, {claim}}}" for i, claim in enumerate(claims)]
        path.write_text("\n".join([head, "claims:", *lines]), encoding="utf-8")
        return path

    return write


@pytest.fixture
def judge(sis, claims_file):
    """On the SIS model: R0 = 3, N = 1000, and I is logistic with rate 2 from 10 to 2000/3."""

    def row(claim, model=None, **head):
        model = model or sis(outcomes="{ill: {cumulative: I}}")
        experiment = Experiment("model", model, 99, claims=claims_file(claim, **head))
        return audit_tables(Ensemble(experiment))["audit"].iloc[0]

    return row


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        # At the printed precision.
        ("endemic: I, printed: 666.7", SAME),
        ("endemic: I, printed: 667", SAME),
        ("endemic: I, printed: 667.0", OTHER),
        ("endemic: I, printed: 666.70", OTHER),
        ("endemic: I, printed: 670", OTHER),
        ("endemic: I, printed: 6.7e2", SAME),
        ("endemic: I, printed: 6.7 × 10²", SAME),
        ("endemic: I, printed: 6.70x10^2", OTHER),
        ("endemic: I, printed: 700, within: 5%", SAME),
        ("endemic: I, printed: 710, within: 5%", OTHER),
        ("endemic: I/1000, printed: 66.7%", SAME),
        ("endemic: I/1000, printed: 66.70%", OTHER),
        ("value: R0/8, printed: 0.37", SAME),
        ("value: R0/8, printed: 0.38", SAME),
        ("index: mu, printed: −0.50", SAME),
        ("index: mu, printed: +0.50", OTHER),
        ("value: R0, set: {cure: 5*cure}, printed: 1.000", SAME),
        ("disease_free: S, printed: 1000", SAME),
        ("endemic: I, set: {cure: 9}, printed: 0", OTHER),
        ("value: log(-R0), printed: 1", OPEN),
        # Over time: I = K/(1 + (K/10 - 1)*exp(-2t)), and its integral is K/2*log(1 + 10/K*(exp(2t) - 1)).
        ("final: I, duration: 2, printed: 302.6552", SAME),
        ("peak: S, printed: 990.000", SAME),
        ("value: ill, printed: 5266.765", SAME),
        ("cumulative: I, printed: 5266.765", SAME),
        ("cumulative: I, duration: 9, printed: 5266.765", OTHER),
        # Formulas. The false ones are right at the nominal values, where mu = cure.
        ("value: R0, formula: contact/leave", SAME),
        ("value: R0, formula: contact/(2*mu)", OTHER),
        ("value: R0, formula: contact/leave*(1 + 1e-5)", OTHER),
        ("value: R0, formula: 1.01*contact/leave, within: 2%", SAME),
        ("value: R0, formula: 'max(contact/leave, 1)'", OTHER),
        ("value: R0, formula: 'max(contact/leave, 1)', when: R0 > 1", SAME),
        ("value: R0, formula: contact/mu, set: {cure: 0}", SAME),
        ("value: R0, formula: R0/(cure - cure + mu - 0.5)", OTHER),
        ("endemic: I, formula: 1000*(1 - 1/R0)", SAME),
        ("endemic: I, formula: 1000*(1 - 1/R0), when: R0 < 1", OPEN),
        ("endemic: force, formula: contact - leave", SAME),
        ("endemic: dI, formula: 0", SAME),
        ("index: cure, formula: -cure/leave", SAME),
        ("index: cure, formula: -mu/leave", OTHER),
        ("series: I, order: 1, formula: dI", SAME),
        ("series: I, order: 2, formula: dI*(contact*(S - I)/1000 - leave)/2", SAME),
        ("series: I, order: 2, formula: dI*(contact*(S - I)/1000 - leave)", OTHER),
        # Bounds.
        ("value: R0, above: 1", SAME),
        ("value: R0, above: 1, when: always", OTHER),
        ("value: R0, above: 3", OTHER),
        ("value: R0, below: 3", OTHER),
        ("index: cure, below: 0, when: always", SAME),
        ("value: R0, below: 1, when: [contact < mu, cure > 0]", SAME),
        ("value: R0, below: 1, when: contact < 0", OPEN),
        # Equilibria. The endemic eigenvalues are -mu and leave - contact.
        ("equilibrium: disease_free, is: unstable", SAME),
        ("equilibrium: disease_free, is: stable", OTHER),
        ("equilibrium: disease_free, is: stable, when: R0 <= 1", SAME),
        ("equilibrium: disease_free, is: stable, set: {contact: 1}", OPEN),
        ("equilibrium: endemic, is: stable, when: R0 > 1", SAME),
        ("equilibrium: endemic, is: stable, set: {cure: 9}", OTHER),
        ("equilibrium: endemic, is: present, when: always", OTHER),
        ("equilibrium: endemic, is: absent, when: R0 < 1", SAME),
        ("equilibrium: endemic, eigenvalues: real", SAME),
        ("equilibrium: endemic, eigenvalues: [leave - contact, -mu]", SAME),
        ("equilibrium: endemic, eigenvalues: [-mu]", SAME),
        ("equilibrium: endemic, eigenvalues: [-mu, -mu]", OTHER),
        ("equilibrium: endemic, eigenvalues: [-cure]", OTHER),
        # Trends.
        ("value: R0, trend: falls, vary: {cure: [0, 1, 2]}", SAME),
        ("value: R0, trend: rises, vary: {cure: [0, 1, 2]}", OTHER),
        ("value: R0, trend: falls, vary: {cure: [0, 2, 1]}", OTHER),
        ("final: S + I, trend: falls, vary: {cure: [0, 1]}", OTHER),
        ("final: S + I, trend: rises, vary: {cure: [0, 1]}", OTHER),
        ("endemic: I, trend: falls, vary: {cure: [0, 9]}", OPEN),
        ("final: I, trend: rises", SAME),
        ("final: S, trend: rises", OTHER),
        ("final: I, trend: persists", SAME),
        ("final: I, trend: dies_out", OTHER),
        ("final: I, trend: dies_out, set: {contact: 0.99}", SAME),
        ("final: I, trend: persists, set: {contact: 0.99}", OTHER),
        ("final: I, trend: persists, set: {contact: 1.001}", SAME),
        ("final: I, trend: dies_out, set: {contact: 1}", OPEN),
    ],
)
def test_verdict(judge, claim, verdict):
    row = judge(claim)
    assert row.verdict == verdict
    assert verdict != OPEN or row.note


def test_the_printed_digits_are_kept_and_the_recomputed_have_more(judge):
    row = judge("endemic: I, printed: 666.66666670")
    assert (row.printed, row.recomputed[:12]) == ("666.66666670", "666.66666666")
    assert judge("endemic: I/1000, printed: 67%").recomputed == "66.66667%"


def test_cut_digits_differ_and_the_note_says_how(judge):
    row = judge("endemic: I, printed: 666.6")
    assert (row.verdict, row.note) == (OTHER, "the digits agree if they were cut off and not rounded")


def test_a_formula_that_is_right_only_at_the_nominal_values(judge):
    row = judge("value: R0, formula: contact/(2*mu)")
    assert (row.printed, row.recomputed, row.formula) == ("3", "3", "contact/(2*mu)")
    assert "holds at the nominal values, but not at 20 of 20 random points" in row.note


def test_a_cause_is_tested_and_shown_only_with_a_difference(judge):
    explained = "cause: a slip, note: seen, instead: {set: {cure: 1}}"
    assert judge(f"value: R0, printed: 3, {explained}").note == "seen"
    assert judge(f"value: R0, printed: 2, {explained}").note == (
        "likely cause: a slip; tried with cure = 1, it reproduces (2); seen"
    )
    assert "it still differs (2)" in judge(f"value: R0, printed: 5, {explained}").note


def test_not_checkable_gives_its_reason(judge):
    row = judge("not_checkable: no vaccine in the model")
    assert (row.verdict, row.note) == (OPEN, "no vaccine in the model")


def test_a_term_that_is_off_at_the_nominal_values_is_tested(judge, model_of):
    claim = "endemic: I, formula: 1 - cure/contact"
    assert judge(claim, model_of(REINFECTION), head="").verdict == OTHER
    assert judge(claim + ", set: {again: 0}", model_of(REINFECTION), head="").verdict == SAME


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        # The roots of 18 I^2 - 17.1 I + 0.1.
        ("endemic: I, printed: 0.94412", SAME),
        ("endemic: I, printed: 0.0058844", SAME),
        ("endemic: I, printed: 0.5", OTHER),
        ("equilibrium: endemic, is: unstable", SAME),
    ],
)
def test_a_claim_may_be_about_either_of_two_endemic_states(judge, model_of, claim, verdict):
    row = judge(claim + ", set: {again: 20, contact: 0.9}", model_of(REINFECTION), head="")
    assert row.verdict == verdict
    assert "one of 2 endemic states" in row.note


@pytest.mark.parametrize(
    ("claim", "verdict", "phrase"),
    [
        ("value: R0, printed: 3", SAME, ""),
        ("value: R0, formula: contact/leave", SAME, ""),
        ("index: contact, printed: 1.0000", SAME, ""),
        ("endemic: I, printed: 667", OPEN, "follow a cycle"),
        ("equilibrium: endemic, is: absent", OPEN, "follow a cycle"),
        ("equilibrium: disease_free, is: stable", OPEN, "follow a cycle"),
        ("final: I, trend: persists", SAME, "t = 1000"),
    ],
)
def test_a_seasonal_model(judge, sis, claim, verdict, phrase):
    row = judge(claim, sis("1 + 0.5*sin(t)"))
    assert row.verdict == verdict
    assert phrase in row.note


def test_an_endemic_state_that_is_not_searched_for_is_not_called_absent(judge, monkeypatch):
    monkeypatch.setattr(steady, "MOST_COMPARTMENTS", 1)
    row = judge("equilibrium: endemic, is: absent")
    assert (row.verdict, row.note) == (OPEN, "equilibria are not judged in a model of over 1 compartments")


def test_a_model_without_equations(judge, model_of):
    model = model_of("{parameters: {x: {value: 2, range: [0, 3]}}, outcomes: {y: {value: x^2}}}")
    assert judge("value: y, formula: x*x", model, head="").verdict == SAME
    assert judge("value: y, formula: 2*x", model, head="").verdict == OTHER


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ("value: R0, printed: 3, verdict: reproduces", "Unknown key `verdict`"),
        ("value: R0, prnted: 3", "Did you mean `printed`"),
        ("value: R0", "no key for what the paper says"),
        ("printed: 3", "no key for what it is about"),
        ("value: R0, index: mu, printed: 3", "has `value` and `index`"),
        ("value: R0, printed: 1/3", "no printed precision"),
        ("value: R0, printed: three", "not a number"),
        ("value: R0, formula: contcat/leave", "Did you mean `contact`"),
        ("value: R0, formula: ill", "cannot depend on `ill`"),
        ("peak: R0, printed: 3", "cannot depend on `R0`"),
        ("index: cur, printed: 3", "Did you mean `cure`"),
        ("series: I, printed: 3", "`series` goes with `order`"),
        ("value: R0, printed: 3, when: always", "`when` goes with"),
        ("value: R0, printed: 3, set: {cure: -1}", "outside what is `valid`"),
        ("value: R0, above: 1, when: R0 = 1", "not one comparison"),
        ("value: R0, trend: falls", "a trend is over time"),
        ("value: R0, trend: falls, vary: {cure: [1]}", "do not fit"),
        ("final: I, trend: dies_out, vary: {cure: [1, 2]}", "about one run"),
        ("equilibrium: endemic, printed: 3", "`equilibrium` goes with"),
        ("equilibrium: endemic, eigenvalues: [1, 2, 3]", "the model has 2"),
        ("not_checkable: ''", "no reason"),
        ("value: R0, printed: 3, instead: {index: nu}", "Unknown parameter `nu`"),
    ],
)
def test_a_faulty_claim_is_refused_with_its_line(sis, claims_file, claim, message):
    with pytest.raises(TbuaError, match=rf"(?s)claims\.yaml, line 5: .*{message}"):
        load_claims(claims_file("value: R0, printed: 3", claim), sis(outcomes="{ill: {cumulative: I}}"))


def test_all_the_errors_of_a_file_are_listed_once(sis, tmp_path):
    path = tmp_path / "claims.yaml"
    path.write_text(
        "where: {mu: 1, K: nu}\n"
        "claims:\n"
        "  - {claim: a, value: R0, formula: K}\n"
        "  - {claim: a, value: R0, printed: 3}\n"
        "  - claim: b\n"
        "    printed: 3\n"
        "    peak: I\n"
    )
    with pytest.raises(TbuaError) as error:
        load_claims(path, sis())
    found = [(problem.location.line, problem.cause) for problem in error.value.args]
    assert found == [
        (1, "The name `mu` is already in use."),
        (1, "Unknown name `nu`."),
        (4, "The claim `a` has no name of its own."),
        (7, "The claim needs a `duration`."),
    ]


def test_the_schema_describes_every_key():
    keys = json.loads(json.dumps(json_schema("claims")))["$defs"]["ClaimEntry"]["properties"]
    assert {"claim", "is", "set", "printed", "instead"} <= keys.keys()
    assert all(key["description"] for key in keys.values())
