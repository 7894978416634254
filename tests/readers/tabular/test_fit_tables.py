"""Range tables that other tools write, and the keys beside a range table's `file`."""

import numpy as np
import pytest
from scipy import stats

from tbua.readers.model.file import load_model
from tbua.readers.study.file import build_experiment

LEVELS = np.array([0.1, 0.5, 0.9])
PETAB = (
    "parameterId parameterScale lowerBound upperBound nominalValue estimate objectivePriorType objectivePriorParameters"
)
MODEL = """
sets: {age: [young, old]}
tables: {"C[age]": [1, 2]}
parameters: {beta: {range: [0, 9]}, gamma: 3, "risk[age]": 1}
outcomes: {y: {value: beta*gamma*sum(risk)}}
"""


@pytest.fixture
def parameters(write):
    def parameters(content, keys=""):
        write("p.csv", content)
        return load_model(
            write("m.yaml", f"parameters: {{file: p.csv, {keys}}}\noutcomes: {{y: {{value: b}}}}")
        ).parameters

    return parameters


@pytest.fixture
def overridden(write):
    def overridden(given):
        settings = {"parameters": write("p.csv", given) if isinstance(given, str) else given}
        return build_experiment(load_model(write("m.yaml", MODEL)), name="m", settings=settings, sampling={}).model

    return overridden


@pytest.mark.parametrize(
    ("row", "reference"),
    [
        ("lin,1,5,2,1,,", stats.uniform(1, 4)),
        ("log10,0.01,100,2,1,,", stats.loguniform(0.01, 100)),
        ("log10,0.01,100,2,1,uniform,1;3", stats.uniform(1, 2)),
        ("log10,0.01,100,2,1,parameterScaleUniform,-1;1", stats.loguniform(0.1, 10)),
        ("log10,1e-9,1e9,2,1,parameterScaleNormal,1;0.5", stats.lognorm(0.5 * np.log(10), scale=10)),
        ("log,1e-9,1e9,2,1,logNormal,1;0.5", stats.lognorm(0.5, scale=np.e)),
        ("lin,1,5,2,1,normal,2;1", stats.truncnorm(-1, 3, 2, 1)),
    ],
)
def test_petab_priors(parameters, row, reference):
    found = parameters(f"{PETAB}\nb,{row}\nmu,log10,0.1,9,4,0,,\n".replace(" ", "\t").replace(",", "\t"))
    assert found["b"].distribution.quantile(LEVELS) == pytest.approx(reference.ppf(LEVELS), rel=1e-6)
    assert (found["b"].value, found["mu"].value, found["mu"].distribution) == (2, 4, None)


def test_petab_2(parameters, refused):
    header = "parameterId\tlowerBound\tupperBound\tnominalValue\testimate\tpriorDistribution\tpriorParameters\n"
    found = parameters(header + "b\t0\tinf\t2\ttrue\tgamma\t2;3\n")["b"].distribution
    assert found.quantile(LEVELS) == pytest.approx(stats.gamma(2, scale=3).ppf(LEVELS))
    assert "`laplace`" in refused(parameters, header + "b\t0\t9\t2\ttrue\tlaplace\t2;3\n")


SUMMARIES = {
    "rstan": ('"","mean","se_mean","sd","2.5%","50%","97.5%","n_eff","Rhat"', "m,0.01,s,2.5,50,97.5,900,1"),
    "rstan, mangled": ("rowname,mean,se_mean,sd,X2.5.,X50.,X97.5.,n_eff,Rhat", "m,0.01,s,2.5,50,97.5,900,1"),
    "stansummary": ("name,Mean,MCSE,StdDev,5%,50%,95%,N_Eff,R_hat", "m,0.01,s,5,50,95,900,1"),
    "posterior": ("variable,mean,median,sd,q5,q95,rhat", "m,50,s,5,95,1"),
    "brms": (",Estimate,Est.Error,l-95% CI,u-95% CI,Rhat", "m,s,2.5,97.5,1"),
    "bugs": ("node,mean,sd,MC_error,val2.5pc,median,val97.5pc", "m,s,0.01,2.5,50,97.5"),
    "arviz": (",mean,sd,hdi_3%,hdi_97%,r_hat", "m,s,low,high,1"),
    "arviz 1": (",mean,sd,eti89_lb,eti89_ub,r_hat", "m,s,5.5,94.5,1"),
}


@pytest.mark.parametrize("tool", SUMMARIES)
@pytest.mark.parametrize(
    "truth", [stats.norm(-2, 3), stats.lognorm(0.7, scale=4), stats.beta(9, 2)], ids=lambda x: x.dist.name
)
def test_a_summary_gives_back_the_posterior(parameters, tool, truth):
    header, row = SUMMARIES[tool]
    below = np.linspace(0, 0.06, 601)[1:-1]
    shortest = below[np.argmin(truth.ppf(below + 0.94) - truth.ppf(below))]
    cells = {"m": truth.mean(), "s": truth.std(), "low": truth.ppf(shortest), "high": truth.ppf(shortest + 0.94)}
    cells |= {x: truth.ppf(float(x) / 100) for x in ("2.5", "5", "5.5", "50", "94.5", "95", "97.5")}
    row = ",".join(f"{cells[x]:.5f}" if x in cells else x for x in row.split(","))
    found = parameters(f"{header}\nb,{row}\nlp__,{row}\n")
    assert list(found) == ["b"]
    assert found["b"].distribution.quantile(LEVELS) == pytest.approx(truth.ppf(LEVELS), rel=1e-3)


def test_a_fits_table_in_a_study_is_matched_to_the_model(overridden, refused):
    summary = "variable,mean,sd,rhat\nbeta,2.5,0.1,1\nrisk[1],3.5,0.1,1\nrisk[2],4.5,0.1,1\nlog_lik[1],-3.5,0.1,1\n"
    assert overridden(summary).nominal == {"beta": 2.5, "gamma": 3, "risk[young]": 3.5, "risk[old]": 4.5}
    assert "`log_gamma` looks like `gamma`" in refused(overridden, summary + "log_gamma,1.5,0.1,1\n")


def test_a_range_on_a_tables_cell_says_that_it_is_a_table(overridden, refused):
    assert "`C` is a table" in refused(overridden, {"C[young]": {"range": [1, 3]}})


def test_a_column_marks_the_assumed_ranges(parameters):
    found = parameters("name,min,max,assumed\na,1,2,x\nb,1,2,no\n")
    assert (found["a"].assumed, found["b"].assumed) == (True, False)


def test_keys_beside_the_file(parameters, refused):
    text = "iso3;parameter;value;min;max\nAAA;b;1.500;nil;2.000\nAAA;c;4;-99;-99\nBBB;b;7;;\n"
    keys = "rows: {iso3: AAA}, zero: [nil], missing: [-99]"
    found = parameters(text, keys + ", thousands: .")
    assert (found["b"].value, found["b"].distribution.low, found["b"].distribution.high) == (1500, 0, 2000)
    assert found["c"].distribution is None
    assert '`thousands: "."` for 1500' in refused(parameters, text, keys)
