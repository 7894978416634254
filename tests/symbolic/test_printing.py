import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.overview.description import describe, parameter_table
from tbua.errors import TbuaError
from tbua.expressions.numeric import evaluate, evaluate_all
from tbua.expressions.parser import parse_expression
from tbua.model.study import Experiment
from tbua.readers.study.file import build_experiment
from tbua.results.typeset import plain_name
from tbua.symbolic.printing.diagram import diagram
from tbua.symbolic.printing.indexed import indexed_equations
from tbua.symbolic.printing.notation import Notation, as_text
from tbua.symbolic.printing.typeset import Latex, MathML, Typesetter

NAMES = ["beta", "gamma", "mu", "S", "I", "t"]


def random_text(random, depth):
    if not depth:
        return random.choice([*NAMES, *NAMES, "2", "0.3", "(1/3)", "1e-7", "2.5e18", "(-1)"])
    a, b = (random_text(random, int(random.integers(depth))) for _ in range(2))
    forms = "(A + B)|(A - B)|A*B|A/(B)|(-A)|(A)^2|(A)^(-3)|(A)^beta|(A)^(-mu)|(A)^(1/3)|sqrt(A)|1/sqrt(A)|exp(-mu)*A"
    forms += "|exp(log(A))|abs(A)|cos(t)*A|min(A, B)|max(A, B, S)|step(A)|(1 - A)*B"
    forms += "|tanh(A)|log10(A)|floor(A)|mod(A, 2)|ifelse(A > 1, B, 2)"
    return random.choice(forms.split("|")).replace("A", a).replace("B", b)


def random_expressions(count):

    random = np.random.default_rng(0)
    for _ in range(count):
        try:
            yield parse_expression(random_text(random, 5), NAMES)
        except TbuaError:
            continue


@pytest.mark.slow
def test_text_reads_back_as_the_same_expression(build):
    model = build("closed_sirs")
    values = dict(zip(NAMES, np.random.default_rng(1).uniform(0.1, 2, (6, 5)), strict=True))
    for expression in random_expressions(250):
        text = as_text(model, expression)
        found, expected = evaluate_all([parse_expression(text, NAMES), expression], values)
        np.testing.assert_allclose(found, expected, rtol=1e-9, err_msg=text)
        ElementTree.fromstring(Typesetter(model).definition("x", expression).mathml)


@pytest.mark.parametrize(
    "text",
    [
        "Lambda - beta*S*I/N - mu*S",
        "sigma*E - (mu + gamma + delta)*I",
        "beta*(1 - delta)*S*I",
        "mu*R - gamma*(1 - delta)*I",
        "0.3*beta + mu/2 + 2*sigma/3 + 5e-5*gamma",
        "max(beta, mu, sigma)",
    ],
)
def test_text_is_as_a_person_writes_it(build, text):
    model = build("seir")
    assert as_text(model, parse_expression(text, [*model.parameters, *model.compartments, "N"])) == text


@pytest.mark.parametrize(
    ("name", "latex", "mathml"),
    [
        ("tau1", r"\tau_{1}", "<msub><mi>τ</mi><mn>1</mn></msub>"),
        ("τ₁", r"\tau_{1}", "<msub><mi>τ</mi><mn>1</mn></msub>"),
        ("Lambda", r"\Lambda", '<mi mathvariant="normal">Λ</mi>'),
        ("T_N", "T_{N}", "<msub><mi>T</mi><mi>N</mi></msub>"),
        ("R_ES", r"R_{\textrm{ES}}", "<msub><mi>R</mi><mi>ES</mi></msub>"),
        ("muT", r"\mu_{T}", "<msub><mi>μ</mi><mi>T</mi></msub>"),
        ("S_0_1", "S_{0,1}", "<msub><mi>S</mi><mi>0,1</mi></msub>"),
        ("I[adult,ds]", r"I_{\textrm{adult,ds}}", "<msub><mi>I</mi><mi>adult,ds</mi></msub>"),
        ("force[old]", r"\textrm{force}_{\textrm{old}}", "<msub><mi>force</mi><mi>old</mi></msub>"),
        ("force", r"\textrm{force}", "<mi>force</mi>"),
        ("contact_rate", r"\textrm{contact\_rate}", "<mi>contact_rate</mi>"),
    ],
)
def test_names_are_typeset(build, name, latex, mathml):
    model = build("seir")
    assert (Latex(model).name(name), MathML(model).name(name)) == (latex, mathml)


@pytest.mark.parametrize(
    ("name", "plain"),
    [("tau1", "τ₁"), ("muT", "μ_T"), ("R_ES", "R_ES"), ("tau1[child, ds]", "τ₁[child,ds]"), ("inc_2015", "inc_2015")],
)
def test_names_in_plain_text(name, plain):
    assert plain_name(name) == plain


def test_two_names_never_look_alike(build):
    typeset = MathML(build("seir", parameters={"tau1": 1, "tau_1": 2}))
    assert typeset.name("tau1") != typeset.name("tau_1")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(build, stratified, tmp_path):
    typeset = Typesetter(build("closed_sirs"))
    formulas = [typeset.definition("R0", x) for x in random_expressions(60)]
    formulas += [typeset.rate_of_change(name, parse_expression("1", [])) for name in ("é_1", "βI", "_x", "Ω", "a_b_c")]
    model = stratified(2)
    lines = [(line.left, line.expression) for line in model.lines if line.section in ("where", "flows")]
    formulas += [Typesetter(model).definition(*line) for line in (*lines, *indexed_equations(model))]
    formulas.append(Typesetter(model).flow("birth", "", "S[65+,a_b]", lines[0][1]))
    for formula in formulas:
        ElementTree.fromstring(formula.mathml)
    body = "\n\n".join(f"${formula.latex}$" for formula in formulas)
    (tmp_path / "a.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", "utf-8")
    done = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout[-500:]


def assert_flows_add_up(model):
    random = np.random.default_rng(0)
    values = {name: random.uniform(0.1, 1) for name in [*model.parameters, *model.compartments]}
    values |= {name: evaluate(x, values) for name, x in model.where.items()}
    rates = [(flow, evaluate(parse_expression(flow.rate, values), values)) for flow in diagram(model)]
    for name, equation in model.equations.items():
        net = sum(rate * ((flow.target == name) - (flow.source == name)) for flow, rate in rates)
        assert net == pytest.approx(evaluate(equation, values), rel=1e-10)
    assert {flow.target for flow, _ in rates if flow.new_infection} == model.new_infections.keys()


def test_flows_of_the_shipped_models_add_up_to_the_equations(paper, shipped):
    assert_flows_add_up(shipped(paper))


@pytest.mark.slow
def test_flows_of_textbook_models_add_up_to_the_equations(build, textbook_name):
    assert_flows_add_up(build(textbook_name))


def test_an_infection_that_splits_has_an_arrow_to_each_end(build):
    arrows = {(x.source, x.target): x.rate for x in diagram(build("fast_and_slow")) if x.new_infection}
    assert arrows == {("S", "L"): "beta*(1 - p)*S*I", ("S", "I"): "beta*p*S*I"}


def test_a_name_that_hides_several_flows_is_opened(build):
    where = {"leaving": "out*I", "out": "gamma + delta + mu"}
    model = build("seir", where=where, equations={"dI/dt": "sigma*E - leaving"})
    assert {x.target: x.rate for x in diagram(model) if x.source == "I"} == {"": "(mu + delta)*I", "R": "gamma*I"}


def test_the_description_of_an_experiment(shipped):
    scenarios = {"more": {"tau1": {"to": "tau1 + 0.2", "start": 2, "ramp": 5, "end": 20}}}
    settings = {"duration": 50, "scenarios": scenarios}
    found = describe(Ensemble(build_experiment(shipped("andrawus2020"), name="a", settings=settings, sampling={})))
    assert found.equations[0].text == "dS/dt = Lambda - force*S - mu*S"
    assert "force = beta*I/N" in [x.text for x in found.definitions]
    assert found.r0.latex.startswith(r"R_{0} = \frac{\beta\,\sigma}{\left(\mu + \sigma\right)")
    assert found.scenarios == {"more": "tau1 becomes tau1 + 0.2, scaled up from t = 2 to 7, until t = 20"}
    assert (next(iter(found.outcomes)), found.units["I"], found.warnings) == ("R0", "people", ())


def test_the_parameter_table(build):
    model = build("seir", parameters={"gamma": {"distribution": "lognormal", "ci95": [0.5, 2], "lever": True}})
    table = parameter_table(Experiment("m", model, 1.0)).set_index("parameter")
    assert table.loc["beta", ["value", "distribution", "low", "high"]].tolist() == [3, "uniform", 2.25, 3.75]
    assert table.loc["mu", "distribution"] == "fixed"
    assert table.loc["gamma", "lever"]
    assert np.isnan(table.loc["gamma", "high"])


def test_equations_follow_from_flows_between_strata(stratified):
    again = "L[age, hiv, was in strain] -> E[age, hiv, strain]; 0.2*force[age, strain]*L[age, hiv, was]"
    model = stratified(
        2, "L[age, hiv, strain] -> E[age, hiv, strain]; 0.2*force[age, strain]*L[age, hiv, strain]", again
    )
    equations = {left[0]: Notation(model).terms(rate) for left, rate in indexed_equations(model)}
    terms = {name: {term.replace(" ", "").lstrip("+") for term in each} for name, each in equations.items()}
    assert terms["L"] == {
        "settling[age,hiv,strain]",
        "-slow[age,hiv,strain]",
        "-sum(reinfection[age,hiv,strain,*])",
        "ageing(L[age-1,hiv,strain])",
        "-ageing(L[age,hiv,strain])",
        "(hiv==pos)*hiv_infection(L[age,neg,strain])",
        "-(hiv==neg)*hiv_infection(L[age,neg,strain])",
        "-death(L[age,hiv,strain])",
    }
    assert "sum(reinfection[age,hiv,*,strain])" in terms["E"]
    assert "(strain==dr)*resistance[age,hiv]" in terms["I"]


def test_equations_of_migration(stratified):
    model = stratified(2, "each[age] -> each[age+1]", "each[age] -> each[b in age]", "each[neg]", "each[hiv=neg]")
    text = as_text(model, indexed_equations(model)[0][1])
    assert "sum(ageing[*,age](S[*,hiv]))" in text
    assert "- sum(ageing[age,*](S[age,hiv]))" in text
    assert "- (hiv == neg)*hiv_infection(S[age,neg])" in text
