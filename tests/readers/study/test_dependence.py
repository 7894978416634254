import numpy as np
import pandas as pd
import pytest

from tbua.errors import TbuaError
from tbua.readers.model.file import load_model
from tbua.readers.study.file import build_experiment

MODEL = """
sets: {age: [child, adult], year: 0..2}
equations: {dX/dt: -a*X}
initial: {X: 1}
where: {twice: 2*a, now: a*X}
parameters:
  a: {range: [0, 1], valid: [0, 1]}
  b: {range: [0, 1]}
  c: {range: [0, 1]}
  k: 2
  sigma[age]: {range: [0, 1]}
  C[age, year]: 1
  cured: {label: Cured, lever: true}
shares:
  - {cured: 8, died: 2}
correlations:
  - [a, b, 0.5]
  - [sigma[child], c, -0.2]
outcomes: {y: {final: X}}
"""


@pytest.fixture
def read(tmp_path):
    (tmp_path / "model.yaml").write_text(MODEL)
    model = load_model(tmp_path / "model.yaml")

    def experiment(text=None, sampling=None, **settings):
        if text is not None:
            settings["draws"] = tmp_path / "draws.csv"
            settings["draws"].write_text(text)
        return build_experiment(model, name="m", settings={"duration": 1, **settings}, sampling=sampling or {})

    return experiment


def columns(experiment):
    table = experiment.model.dependence.table
    return dict(zip(table.names, table.columns.tolist(), strict=True))


def test_shares_declare_parameters_and_a_study_adds_to_the_model(read):
    experiment = read(correlations=[["b", "a", 0], ["b", "c", 0.3]], constraints=["sigma[age] <= twice"])
    model, cured = experiment.model, experiment.model.parameters["cured"]
    assert (cured.value, cured.label, cured.lever, cured.distribution.shape) == (0.8, "Cured", True, (8, 2))
    assert model.dependence.correlations == {("c", "sigma[child]"): -0.2, ("b", "c"): 0.3}
    assert len(model.dependence.constraints[0].inequalities) == 2
    assert experiment.sampling.methods == ("prcc", "sobol", "shapley")
    assert read(shares=[{"cured": 1, "died": 3}]).model.parameters["cured"].value == 0.25
    assert "is left out" in read(parameters={"b": 0.5}).warnings[0].cause


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"correlations": [["b", "c", 0.9], ["a", "c", -0.9]]}, "of `a`, `b`, `c` cannot hold together"),
        ({"correlations": [["a", "k", 0.5]]}, "`k` is fixed"),
        ({"correlations": [["a", "c", 1]]}, "strictly between"),
        ({"correlations": [["a", "c"]]}, "two parameters and a number"),
        ({"correlations": [["a", "a", 0.1]]}, "with itself"),
        ({"correlations": [["a", "c", 0.1], ["c", "a", 0.2]]}, "given twice"),
        ({"correlations": [["a", "cured", 0.1]]}, "is a share"),
        ({"correlations": [["a", "sigma", 0.1]]}, "several parameters"),
        ({"shares": [{"cured": 1, "c": 1}]}, "already one of the shares"),
        ({"shares": [{"b": 0, "c": 1}]}, "must be above 0"),
        ({"parameters": {"cured": 0.5}}, "cannot change alone"),
        ({"constraints": ["a + b == 1"]}, "equality"),
        ({"constraints": ["a + b"]}, "is an inequality"),
        ({"constraints": ["now < 1"]}, "cannot depend on `X`"),
        ({"constraints": ["R0 > 1"]}, "R0"),
        ({"text": "a\n0.1\n0.3\n0.2\n"}, "have `a` but not `b`"),
        ({"text": "a,b\n0.1,0.2\n1.5,0.1\n"}, r"line 3.*`a` at 1.5, outside its `valid`"),
        ({"text": "a,b\n0.1,0.2\n0.5,NA\n"}, "line 3.*no finite value of `b`"),
        ({"text": "a,b,weight\n0.1,0.2,1\n0.5,0.1,-2\n"}, "has the weight -2"),
        ({"text": "p,q\n1,2\n3,4\n"}, "No column of the draws is a parameter"),
        ({"text": "C.3.1\n1\n2\n"}, "names no element of `age`"),
        ({"text": "sigma.2,sigma[2]\n1,1\n2,2\n"}, "both hold `sigma.adult.`"),
        ({"text": "k,b,a\n1,1,1\n2,0,0\n", "correlations": [["a", "b", 0.2]]}, "in the draws, and under"),
    ],
)
def test_faults_are_refused(read, settings, message):
    with pytest.raises(TbuaError, match=message):
        read(**settings)


@pytest.mark.parametrize(
    "header",
    [
        "C.2.1,C.1.3",
        '"C[2,1]","C[1,3]"',
        '"C[adult,0]","C[child, 2]"',
        "C.2.1.,C.1.3.",
        "C__1_0,C__0_2",
        "\"('posterior', 'C[1,0]', 1, 0)\",\"('posterior', 'C[0,2]', 0, 2)\"",
    ],
)
def test_elements_as_fitting_tools_name_them(read, header):
    assert columns(read(f"{header}\n2,4\n1,6\n3,5\n")) == {"C[child,2]": [4, 6, 5], "C[adult,0]": [2, 1, 3]}


def test_stan_output_without_its_warmup(read):
    text = "# save_warmup = 1\nlp__,stepsize__,k\n-9,1,99\n# Adaptation terminated\n-1,1,3\n-2,1,1\n-1,1,2\n# Elapsed\n"
    experiment = read(text)
    assert columns(experiment) == {"k": [3, 1, 2]}
    assert "lp__, stepsize__" in experiment.warnings[0].private
    assert (experiment.sampling.lhs, experiment.model.parameters["k"].value) == (3, 2)
    assert read(text, {"samples": {"lhs": 50}}).sampling.lhs == 50


def test_chains_are_put_together_and_rows_of_no_weight_dropped(read):
    experiment = read('"",".chain","k",".log_weight"\n"1",1,3,0\n"2",2,7,-1\n"3",1,1,0\n"4",2,5,-Inf\n')
    assert columns(experiment) == {"k": [3, 1, 7]}
    assert experiment.model.dependence.table.weights == pytest.approx([1, 1, np.exp(-1)])


def test_sorted_rows_are_no_chain_and_a_constant_column_fixes_its_parameter(read):
    model = read(draws=pd.DataFrame({"k": np.linspace(-1, 1, 1000), "sigma[adult]": 0.3})).model
    assert model.dependence.table.effective == pytest.approx(1000)
    assert model.parameters["k"].valid[0] == -np.inf
    assert (model.parameters["sigma[adult]"].value, model.parameters["sigma[adult]"].distribution) == (0.3, None)
