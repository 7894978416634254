import pickle
import random

import numpy as np
import pytest
import sympy as sp

from tbua.errors import TbuaError
from tbua.expressions.functions import Total, symbol
from tbua.model.scope import Scope
from tbua.problems import Problems
from tbua.readers.model.file import load_model
from tbua.readers.model.parameter_section import read_section, with_overrides
from tbua.readers.yaml.document import python_document

pytestmark = pytest.mark.slow

AGES = ("child", "adult", "old")
C = np.array([[3, 1, 0.2], [1.5, 4, 0.5], [0.3, 1, 2]])
STATE = np.random.default_rng(1).uniform(1, 100, 15)
S, E, INFECTIOUS = STATE[:3], STATE[3:9].reshape(3, 2), STATE[9:].reshape(3, 2)
MU = np.array([0.01, 0.005, 0.08])


def at_state(model, expressions):
    values = model.nominal | model.table_values(model.nominal) | dict(zip(model.compartments, STATE, strict=False))
    return np.array(model.evaluate(expressions, values | {"t": 2021}))


def test_rates_are_those_of_the_model_in_numpy(stratified):
    model = stratified()
    total = S + E.sum(1) + INFECTIOUS.sum(1)
    infection = 2 * np.array([1, 0.8]) * (C @ (INFECTIOUS / total[:, None])) * S[:, None]
    onset, found = np.array([0.2, 0.05, 0.05])[:, None] * E, 0.75 * INFECTIOUS
    turnover = 0.05 * np.array([[-1, 0, 0], [1, -1, 0], [0, 1, 0]]) - np.diag(MU)
    slopes = [
        turnover @ S - infection.sum(1) + found.sum(1) + [0.03 * total.sum(), 0, 0],
        turnover @ E + infection - onset,
        turnover @ INFECTIOUS + onset - found,
    ]
    expected = np.concatenate([slope.ravel() for slope in slopes])
    assert at_state(model, model.rates.values()) == pytest.approx(expected, rel=1e-13)
    assert at_state(model, model.equations.values()) == pytest.approx(expected, rel=1e-13)
    assert at_state(model, model.infection_rates.values()) == pytest.approx(infection.ravel(), rel=1e-13)


def test_the_model_knows_its_structure(stratified):
    model = pickle.loads(pickle.dumps(stratified()))
    assert model.arrays["I"].elements[:3] == ("I[child,ds]", "I[child,dr]", "I[adult,ds]")
    assert (model.arrays["I"].label, model.labels["I[old,dr]"]) == ("Infectious", "Infectious (old, dr)")
    assert model.arrays["infection"].sets == ("age", "strain")
    assert [name for name, value in model.initial.items() if value == 10] == ["I[adult,ds]"]
    assert len([flow for flow in model.flows if flow.line == "ageing"]) == 10
    assert {flow.line for flow in model.flows if flow.is_new_infection} == {"infection"}
    assert model.locate("initial", "I[adult,ds]").line == 27
    assert (model.lines[0].left, model.lines[0].expression.has(Total(symbol("E[age,*]")))) == ("N[age]", True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sum(I)", INFECTIOUS.sum()),
        ("sum(I[adult, *])", INFECTIOUS[1].sum()),
        ("sum(I[adult..old, dr])", INFECTIOUS[1:, 1].sum()),
        ("sum(S + I)", S.sum() + INFECTIOUS.sum()),
        ("sum(mu*I)", MU @ INFECTIOUS.sum(1)),
        ("sum((1 - mu)*I)", (1 - MU) @ INFECTIOUS.sum(1)),
        ("sum(C)", C.sum()),
        ("sum(C[old, *]*S)", C[2] @ S),
        ("sum(C[a, b]*S[a]*mu[b] for a in age for b in age)", S @ C @ MU),
        ("sum(S[a+1] for a in age)", S[1:].sum()),
        ("sum(S[a - 2] for a in age)", S[0]),
        ("sum(S[a] for a in grown)", S[1:].sum()),
        ("sum(k*(k > 1) for k in stage)", 5),
        ("sum(ifelse(k == 0, 0, 6/k) for k in stage)", 11),
        ("sum(S[a]*(a >= adult) for a in age)", S[1:].sum()),
        ("sum(C[a, b]*(a == b) for a in age for b in age)", np.trace(C)),
        ("sum(death)", MU @ (S + E.sum(1) + INFECTIOUS.sum(1))),
        ("ageing[old] + detection[child, dr]", 0.75 * INFECTIOUS[0, 1]),
    ],
)
def test_sums_and_indices(stratified, text, expected):
    model = stratified("sets:\n", "sets:\n  grown: [adult, old]\n  stage: 0..3\n")
    assert at_state(model, [Scope.of(model).as_written(text)])[0] == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("line", "routes"),
    [
        ("each[ds] -> each[dr]; each", {(f"{x}[{a},ds]", f"{x}[{a},dr]") for x in "EI" for a in AGES}),
        ("each[strain=dr, old] -> S[old]; each", {("E[old,dr]", "S[old]"), ("I[old,dr]", "S[old]")}),
        ("0 -> each[child, dr]; 1", {("", "E[child,dr]"), ("", "I[child,dr]")}),
        ("each[dr] -> S[age]; mu[age]*each[dr]", {(f"{x}[{a},dr]", f"S[{a}]") for x in "EI" for a in AGES}),
        ("S[age] → S[b in age]; C[age, b]", {(f"S[{a}]", f"S[{b}]") for a in AGES for b in AGES if a != b}),
        ("S[age] -> S[b]; C[age, b] for b in age", {(f"S[{a}]", f"S[{b}]") for a in AGES for b in AGES if a != b}),
    ],
)
def test_routes(stratified, line, routes):
    flows = [flow for flow in stratified("flows:\n", f"flows:\n  move: {line}\n").flows if flow.line == "move"]
    assert sorted((flow.source, flow.target) for flow in flows) == sorted(routes)


def test_a_set_in_the_rate_of_each_is_the_compartments_own(stratified):
    one, other = stratified(), stratified("death: each[age]", "death: each")
    assert one.equations == other.equations


def test_equations_and_flows_add_up(stratified):
    extra = "equations:\n  dS[age]/dt: 7*mu[age]\n  S'[old]: 1\nflows:\n"
    plain, both = stratified(), stratified("flows:\n", extra)
    assert [both.rates[name] - plain.rates[name] for name in ("S[child]", "S[old]")] == [7 * symbol("mu[child]"), 1]


def test_each_warns_of_a_counter(stratified):
    model = stratified("flows:\n", "equations:\n  dD[age]/dt: death[age]\nflows:\n", "initial:\n", "initial:\n  D: 0\n")
    assert [warning.location.line for warning in model.warnings if "`each` also stands for `D`" in warning.cause] == [
        21,
        22,
    ]


def test_an_element_may_read_the_one_before(stratified):
    model = stratified("where:\n", "where:\n  running[age]: S[age] + running[age-1]\n")
    assert model.where["running[old]"] == sum(symbol(f"S[{age}]") for age in AGES)


def test_elements_may_be_called_as_age_groups_are(write):
    text = """\
        sets: {age: [0-4, 5 to 14, 75+]}
        equations: {dX[age]/dt: X[age-1], dX[0-4]/dt: X[75+] + X[5 to 14]}
        initial: {X: 1}
        outcomes: {x: {final: X[0–4]}}
    """
    model = load_model(write("m.yaml", text))
    assert model.rates == {
        "X[0-4]": symbol("X[75+]") + symbol("X[5 to 14]"),
        "X[5 to 14]": symbol("X[0-4]"),
        "X[75+]": symbol("X[5 to 14]"),
    }


def test_parameters_by_element(stratified):
    model = stratified("beta: 2", "beta: 2\n  k[age, strain]: {value: [[1, 2], [3, 4], [5, 6]], range: 10%}")
    assert [model.nominal[f"sigma[{age}]"] for age in AGES] == [0.2, 0.05, 0.05]
    assert (model.parameters["sigma[child]"].label, model.parameters["sigma[child]"].unit) == (
        "Progression (child)",
        "1/year",
    )
    assert (model.varying["k[adult,dr]"].low, model.varying["k[adult,dr]"].high) == (3.6, 4.4)
    assert ("fitness[dr]" in model.varying, "fitness[ds]" in model.varying) == (True, False)


def test_a_range_table_gives_arrays_and_elements(stratified_file, write):
    rows = (
        "sigma[age],0.1,0.2\nsigma[old],0.3,0.4\nmu[age],0,1\nfitness[ds],1,2\nfitness[dr],2,3\nbeta,1,2\ncovid,0,1\n"
    )
    write("ranges.csv", f'parameter,min,max\n{rows}"k[age, strain]",1,2\nk[old,dr],5,6\n')
    text = stratified_file().read_text()
    model = load_model(write("m.yaml", text[: text.index("parameters:")] + "parameters: ranges.csv\n"))
    lows = {name: distribution.low for name, distribution in model.varying.items()}
    assert [lows[x] for x in ("sigma[adult]", "sigma[old]", "fitness[dr]", "k[old,ds]", "k[old,dr]")] == [
        0.1,
        0.3,
        2,
        1,
        5,
    ]


def test_overrides_of_arrays_and_elements(stratified):
    model, problems = stratified(), Problems()
    section = python_document({"sigma": {"range": "10%"}, "sigma[old]": 0.5, "mu": [1, 2, 3], "fitness[ dr ]": 0.7})
    changed = with_overrides(model, read_section(section, problems, model.arrays), problems)
    problems.raise_any()
    assert list(changed.parameters) == list(model.parameters)
    assert {name: x.high for name, x in changed.varying.items()} == {"sigma[child]": 0.22, "sigma[adult]": 0.055}
    assert [changed.nominal[x] for x in ("sigma[old]", "mu[adult]", "fitness[dr]")] == [0.5, 2, 0.7]


def test_outcomes_by_element(stratified):
    outcomes = """\
  top: {peak: I[child, ds], from: 2001, to: 2002, main: true}
  share[age]: {value: cases[age]/sum(cases)}
  cases: {cumulative: sum(onset[age, *]), discount: 3%, label: Cases}
  death: {value: sum(death), at: 2010}
"""
    found = stratified("  peak_I: {peak: sum(I)}\n", outcomes).outcomes
    assert list(found) == ["top", *(f"{name}[{age}]" for name in ("cases", "share") for age in AGES), "death"]
    assert (found["top"].written, found["top"].start, found["top"].end) == (symbol("I[child,ds]"), 2001, 2002)
    assert (found["cases[old]"].label, found["cases[old]"].discount) == ("Cases (old)", 0.03)
    assert found["share[old]"].expression == symbol("cases[old]") / sum(symbol(f"cases[{age}]") for age in AGES)
    assert found["death"].expression.has(symbol("I[old,dr]"))


def test_scope_reads_keys_and_quantities(stratified):
    model = stratified()
    scope, texts = Scope.of(model), {"sigma": "2*sigma", "sigma[old]": "mu[old]"}
    assigned = scope.assign(texts, model.parameters, "parameter")
    found = {name: scope.expanded(texts[key], at) for name, (key, at) in assigned.items()}
    assert list(found.values()) == [2 * symbol("sigma[child]"), 2 * symbol("sigma[adult]"), symbol("mu[old]")]
    assert list(scope.each("sick", "sum(I[*, strain])")) == ["sick[ds]", "sick[dr]"]
    assert list(scope.each("I[age, dr]", "I[age, dr]")) == [f"I[{age},dr]" for age in AGES]
    assert scope.as_written("N[age]", scope.bind({"age": "old"})) == symbol("N[old]")
    assert scope.comparison("beta <= 2*covid") == (symbol("beta"), "<=", 2 * symbol("covid"))
    with pytest.raises(TbuaError, match=r"cannot depend on `S\[old\]`"):
        scope.forbid(symbol("force[child,ds]"), ["S[old]"], "It", "")


@pytest.mark.parametrize(
    ("edits", "line", "message"),
    [
        (("[child, adult, old]", "[child, child]"), 2, "twice in the set"),
        (("[child, adult, old]", "0-15"), 2, "`0..15`"),
        (("[child, adult, old]", "15..0"), 2, "reversed"),
        (("[child, adult, old]", "[child, strain]"), 2, "both a set and an element"),
        (("[child, adult, old]", "[a/b, c]"), 2, "cannot name an element"),
        (("beta: 2", "beta: 2\n  age: 1"), 34, "already taken, under `sets`"),
        (("S[age]: Sus", "S[ages]: Sus"), 5, "Did you mean `age`"),
        (("  N[age]:", "  x: S[age]\n  N[age]:"), 12, "The index `age` is on the right, and not on the left"),
        (("  N[age]:", "  x: sum(S[age])\n  N[age]:"), 12, "nothing to run through"),
        (("  N[age]:", "  x: sum(mu*(S + I))\n  N[age]:"), 12, "others would be repeated"),
        (("  N[age]:", "  x: sum(C*S)\n  N[age]:"), 12, "runs through `age` twice"),
        (("  N[age]:", "  x[child]: 1\n  N[age]:"), 12, "no value for `x[adult]`, `x[old]`"),
        (("  N[age]:", "  x[age]: 1/S[age+1]\n  N[age]:"), 12, "For `x[old]`: A part of the expression has no finite"),
        (("  N[age]:", "  x[age]: age\n  N[age]:"), 12, "not numbers"),
        (("  N[age]:", "  x[age]: (age == kid)\n  N[age]:"), 12, "Unknown name `kid`"),
        (("  N[age]:", "  x[age+1]: 1\n  N[age]:"), 12, "age+1"),
        (("sum(E[age, *])", "E[age, *]"), 12, "outside a sum"),
        (("sum(E[age, *])", "sum(force[age, *])"), 12, "defined by each other"),
        (("for b in age", "for b in ages"), 13, "Unknown set `ages`"),
        (("I[b, strain]", "I[strain, b]"), 13, "Follow the order of `I[age, strain]`"),
        (("I[b, strain]", "I[b]"), 13, "has 2 indices, and is written with 1"),
        (("beta*fitness", "beta[age]*fitness"), 13, "`beta` has no indices"),
        (("sigma[age]*E", "sigma*E"), 17, "`sigma[age]`"),
        (("-> S[child]", "-> S[chlid]"), 15, "`chlid` is not an element of `age`"),
        (("-> S[child]", "-> S"), 15, "as in `S[age]`"),
        (("-> S[child]", "-> Z"), 15, "Unknown compartment `Z`"),
        (("S[child];", "S[child]"), 15, "source -> target; rate"),
        (("-> S[child]", "S[child] -> S[child]"), 15, "moves nobody"),
        (("0.03*sum(N)", "0.03*N[age]"), 15, "`age` is in the rate of `birth`, and at neither of its ends"),
        (("death: each[age]", "death: each[old]"), 20, "`age` is in the rate of `death`"),
        (("[[3, 1, 0.2], [1.5, 4, 0.5], [0.3, 1, 2]]", "[3, 1, 2]"), 9, "one value where `age` needs a list of 3"),
        (("[child, adult, old]", "[0..14, 15+]"), 2, "Write `0-14` for one element"),
        (("I[b, strain]", "I(b, strain)"), 13, "one pair of square brackets"),
        (("I[b, strain]", "I[b][strain]"), 13, "one pair of square brackets"),
        (("E[age, *]", "E[age, ]"), 12, "Write `*`"),
        (("dip(t)*", "dip[t]*"), 18, "Write `dip(t)`"),
        (("S[child];", "S[child]:"), 15, "semicolon"),
        (("S[age] -> E[age, strain]; force[age, strain]*S[age]", "{to: E}"), 16, "one line of text"),
        (("  birth:", "  birth[age]:"), 15, "Name it `birth` alone"),
        (("0.03*sum(N)", "0.03*each"), 15, "only in a flow that starts or ends at `each`"),
        (("mu[age]*each", "fitness[strain]*each"), 20, "in some compartments but not in `S`"),
        (("death: each[age]", "death: each[sex]"), 20, "No compartment has the set or the element `sex`"),
        (("[infection]", "[infektion]"), 22, "Did you mean `infection`"),
        (("[infection]", "[detection]"), 22, "not listed under `infected`"),
        (("[infection]", "[death]"), 22, "enter no compartment"),
        (("[E, I]", "[E, I, I[old, dr]]"), 21, "listed twice"),
        (("  E[age, strain]: 0\n", "  E[age, ds]: 0\n"), 25, "no value for `E[child,dr]`, `E[adult,dr]`, `E[old,dr]`"),
        (("I[adult, ds]: 10", "I[adult, strain]: 1\n  I[age, ds]: 2"), 28, "both give `I[adult,ds]`"),
        (("I[adult, ds]: 10", "I[ds, adult]: 10"), 27, "It is an element of `strain`"),
        (("I[adult, ds]: 10", "I[adult, ds]: N[adult]"), 27, "cannot depend on"),
        (("[0.01, 0.005, 0.08]", "[0.01, 0.005]"), 31, "a list of 2, where `age` has 3"),
        (("ds: 1, dr:", "ds: 1, mdr:"), 32, "`mdr` is not an element of `strain`"),
        (("{ds: 1, dr:", "{dr:"), 32, "no value for `ds`"),
        (("mu[age]: [0.01, 0.005, 0.08]", "mu[child]: 0.01"), 31, "no value for `mu[adult]`, `mu[old]`"),
        (("sigma[child]:", "sigma[kid]:"), 30, "`kid` is not an element of `age`"),
        (("value: 0.05, range: 25%", "value: 0.05, range: [1, 0]"), 29, "reversed"),
        (("value: 0.05, range: 25%", "distribution: gamma"), 29, "needs"),
        (("{peak: sum(I)}", "{peak: I}"), 36, "`sum(I)` for the total"),
        (("{peak: sum(I)}", "{value: sum(I)}"), 36, "give the time"),
        (("{peak: sum(I)}", "{peak: sum(I), at: 5}"), 36, "only a `value` takes"),
        (("{peak: sum(I)}", "{peak: sum(I), from: 5, to: 5}"), 36, "not after its start"),
        (("{peak: sum(I)}", "{peak: sum(I), start: 5}"), 36, "Write `from` and `to`"),
        (("{peak: sum(I)}", "{cumulative: sum(I), discount: 3}"), 36, "`3%`"),
        (("{peak: sum(I)}", "{value: beta, from: 3}"), 36, "no time for"),
        (("peak_I:", "peak_I[child]:"), 36, "is not a set"),
    ],
)
def test_error_names_the_line_and_the_element(stratified, refused, edits, line, message):
    said = refused(stratified, *edits)
    assert f"tb.yaml, line {line}: " in said
    assert message in said
    assert said.count("Fix: ") == 1


@pytest.mark.parametrize(
    "text",
    [
        "sets: {a: 1..999999999}",
        "sets: {a: 1..5000}\ncompartments: ['S[a, a, a, a]']",
        "sets: {a: 1..5000}\nwhere:\n  x[a, a]: 1",
        "sets: {a: 1..5000}\noutcomes:\n  x: {value: sum(i*j for i in a for j in a)}",
        "sets: {a: 1..400}\nparameters:\n  x[a, a]: 1",
        "sets: {a: 1..5000}\noutcomes:\n  x: {value: a}",
        "sets: {a: 1..5000, b: 1..5000}\ncompartments: [S]\nflows: {f: -> S; a*b}",
        "sets: {a: 1..200}\nwhere:\n" + "".join(f"  x{n}[a, a]: 1\n" for n in range(10)),
    ],
)
def test_too_many_elements_are_refused_before_they_are_built(write, refused, text):
    assert "limit of" in refused(load_model, write("m.yaml", text))


def test_any_damage_gives_a_model_or_a_refusal(stratified_file, write):
    rng, text, loaded = random.Random(3), stratified_file().read_text(), 0
    noise = [*":{}[](),;*+-> \n", "", "", "age", "each", "ds", "sum(", "[age]", "(t)", " for b in age", "null", "[]"]
    for _ in range(200):
        start = rng.randrange(len(text))
        damaged = text[:start] + rng.choice(noise) + text[start + rng.choice([0, 1, 3, 7, 40]) :]
        try:
            assert all(isinstance(x, sp.Expr) for x in load_model(write("m.yaml", damaged)).equations.values())
            loaded += 1
        except TbuaError as error:
            assert "m.yaml" in str(error)
    assert loaded
