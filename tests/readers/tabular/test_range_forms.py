"""Range tables in the forms that papers, R and health economists use."""

import numpy as np
import pytest
from scipy import stats

from tbua.problems import Problems
from tbua.readers.model.parameter_section import build_parameters
from tbua.readers.tabular.range_table import read_range_table

QUANTILES = [0.01, 0.3, 0.5, 0.9]
UNIFORM = stats.uniform(4, 8)


@pytest.fixture
def table(write):
    """The parameters, and the warnings as one text."""

    def table(content):
        problems = Problems()
        parameters = build_parameters(read_range_table(write("ranges", content), problems), problems)
        problems.raise_any()
        return parameters, "\n".join(map(str, problems.warnings))

    return table


def in_one_cell(cell):
    return f"name,distribution\nbeta,{cell}\n"


@pytest.mark.parametrize(
    ("content", "expected", "note"),
    [
        ("Parameter,Distribution,Min,Mode,Max\nbeta,triangular,4,5,12\n", stats.triang(1 / 8, 4, 8), ""),
        ("name,min,most likely,max\nbeta,4,5,12\n", stats.triang(1 / 8, 4, 8), "taken as triangular"),
        ("name,distribution,min,most likely,max\nbeta,PERT,4,6,12\n", stats.beta(2, 4, 4, 8), ""),
        ("parameter,prior,min,max\nbeta,loguniform,1,100\n", stats.loguniform(1, 100), ""),
        ("name,mean,se\nbeta,10,2\n", stats.norm(10, 2), "taken as normal"),
        ("name,mean,se,distribution\nbeta,10,2,gamma\n", stats.gamma(25, scale=0.4), ""),
        ("name,mean,Std. error,distribution\nbeta,0.7,0.05,beta\n", stats.beta(58.1, 24.9), ""),
        ("name,value,se,min,max\nbeta,8,1,4,12\n", UNIFORM, "standard error is not used"),
        ("name,distribution,mean\nbeta,exponential,3\n", stats.expon(scale=3), ""),
        ("name,dist,2.5%,97.5%\nbeta,normal,-1.959963985,1.959963985\n", stats.norm(), ""),
        ("name,dist,95% CI,\n,,lower,upper\nbeta,normal,-1.959963985,1.959963985\n", stats.norm(), ""),
        ("Parameter,Range,\n,Min,Max\nbeta,4,12\n", UNIFORM, ""),
        (",Range,\nParameter,Min,Max\nbeta,4,12\n", UNIFORM, ""),
        ("name,0,1\nbeta,4,12\n", UNIFORM, "only numbers the columns"),
        ('"V1" "V2"\n"beta" 4 12\n', UNIFORM, "only numbers the columns"),
        ('"min" "max"\n"beta" 4 12\n', UNIFORM, ""),
        ('"","min","max"\n"beta",4,12\n', UNIFORM, ""),
        ('"name" "min" "max"\n"1" "beta" 4 12\n', UNIFORM, "column A is not read. It has no header"),
        ("beta 4 12    # contacts a year\n", UNIFORM, ""),
        ("name,min,max\nbeta,4,12  # contacts, a year\n", UNIFORM, ""),
        ("param_name,distribution,distri_param1,distri_param2\nbeta,uniform,4,12\n", UNIFORM, ""),
        ("name,distribution,p1,p2\nbeta,gamma,2,4\n", stats.gamma(2, scale=0.25), "gamma with shape 2 and rate 4"),
        ("name,distribution,shape,scale\nbeta,gamma,2,4\n", stats.gamma(2, scale=4), ""),
        ("name,distribution,min,max,scale,notes\nbeta,uniform,4,12,log,x\n", UNIFORM, "not read. It is headed `scale`"),
        ("name,min,max,source,reference\nbeta,4,12,a,b\n", UNIFORM, "not read. It is headed `reference`"),
        ('name,range\nbeta,"U(4, 12)"\n', UNIFORM, ""),
        ("name;distribution\nbeta;N(0,5; 0,1)\n", stats.norm(0.5, 0.1), "normal with mean 0.5 and sd 0.1"),
        (in_one_cell("U(4,12)"), UNIFORM, ""),
        (in_one_cell('"Beta(7, 3)"'), stats.beta(7, 3), "shape1 7 and shape2 3"),
        (in_one_cell("LN(-1, 0.5)"), stats.lognorm(0.5, scale=np.exp(-1)), "meanlog -1 and sdlog 0.5"),
        (in_one_cell("~ Gamma(shape = 2, scale = 3)"), stats.gamma(2, scale=3), ""),
        (in_one_cell("Tri(4, 12, 5)"), stats.triang(1 / 8, 4, 8), ""),
        (in_one_cell("Weibull(2, 3)"), stats.weibull_min(2, scale=3), "shape 2 and scale 3"),
        (in_one_cell("Gumbel(loc=2, scale=3)"), stats.gumbel_r(2, 3), ""),
        (in_one_cell("Exp(4)"), stats.expon(scale=0.25), "rate 4"),
        (in_one_cell("Half-Cauchy(2)"), stats.halfcauchy(scale=2), ""),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_distribution_is_scipys(table, content, expected, note):
    parameters, warnings = table(content)
    assert list(parameters) == ["beta"]
    assert parameters["beta"].distribution.quantile(QUANTILES) == pytest.approx(expected.ppf(QUANTILES), abs=1e-7)
    assert note in warnings if note else not warnings


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,distribution,value,min,mode,max\nbeta,triangular,6,4,5,12\n", "is not the mode 5"),
        (in_one_cell("dnorm(0, 0.01)"), "Name them: `normal(mean=…, sd=…)`"),
        (in_one_cell("Gamma(2)"), "(shape, rate), (shape, scale), (mean, sd)"),
        (in_one_cell("Beta(-1, 2)"), "No beta distribution has shape1 -1"),
        ("name,distribution,mean\nbeta,Gamma(2, 4),8\n", "disagree on its `mean`"),
        ("name,value,min,max\n,%,%,%\nbeta,8,4,12\n", "another scale"),
        (",beta,tau\nmin,4,0.2\nmax,12,1\n", "Transpose it"),
    ],
)
def test_what_is_in_doubt_is_refused(table, refused, content, message):
    assert message in refused(table, content)


def test_names_with_dots_or_indices_and_the_direction_of_a_lever(table):
    parameters, warnings = table('name,min,max,lever\nbeta.adult,4,12,Lower\nI[adult,ds],1,2,\n"s[a, b]",1,2,raise\n')
    assert {name: p.direction for name, p in parameters.items()} == {
        "beta_adult": "lower",
        "I[adult,ds]": "",
        "s[a,b]": "raise",
    }
    assert "`beta.adult` is read as `beta_adult`" in warnings


def test_a_parameter_may_have_the_name_of_a_header(table):
    assert list(table('name,distribution\nse,"Beta(7, 3)"\npeak,"U(0, 1)"\n')[0]) == ["se", "peak"]


def test_no_hint_takes_a_median_for_a_mean(table):
    warnings = table("name,min,median,max\nbeta,4,5,12\n")[1]
    assert "not read. It is headed `median`" in warnings and "Did you mean" not in warnings
