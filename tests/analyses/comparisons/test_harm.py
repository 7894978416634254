import pytest

import tbua
from tbua.symbolic.burdens import health_outcomes

DRUG = """
equations:
  dS/dt: 200 - beta*S*I/N - 0.02*S + g*I
  dI/dt: beta*S*I/N - (g + 0.02 + 0.1 + f*drug + (1-f)*drug)*I
  dT/dt: (1-f)*drug*I - (0.02 + done + d)*T
  dR/dt: done*T - 0.02*R
  dD/dt: (0.1 + f*drug)*I
  dC/dt: done*T
where: {N: S + I + T + R}
infected: [I, T]
new_infections: {I: beta*S*I/N}
initial: {S: 9000, I: 1000, T: 0, R: 0, D: 0, C: 0}
parameters:
  beta: {value: 1.0, range: 10%}
  g: 0.5
  f: 0.9
  done: 2
  d: 0.01
  risk: 0.05
  price: 300
  drug: {value: 0.01, range: [0, 0.02], lever: raise}
outcomes:
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("outcome", "counts"),
    [
        ("cumulative: (0.1 + f*drug)*I", True),
        ("cumulative: d*T", True),
        ("cumulative: risk*g*I", True),
        ("cumulative: beta*S*I/N", True),
        ("final: D", True),
        ("value: d*T, at: 1", True),
        ("peak: I/N", True),
        ("final: S + R, higher_is_better: true", True),
        ("cumulative: g*I", False),
        ("cumulative: (1 - f)*drug*I", False),
        ("cumulative: price*drug*I + price*T", False),
        ("cumulative: price*drug", False),
        ("final: C", False),
        ("final: I/N", False),
        ("final: R, higher_is_better: true", False),
        ("peak: T/N", False),
        ("peak_time: I", False),
        ("value: price*drug", False),
        ("peak: T, health: true", True),
        ("peak: T, main: true", True),
        ("final: D, health: false", False),
    ],
)
def test_the_equations_say_what_measures_health(model_of, outcome, counts):
    model = model_of(f"{DRUG}  deaths: {{{outcome}}}\n  x: {{{outcome}}}")
    assert health_outcomes(model) == (("deaths", "x") if counts else ())


def test_a_stratified_model_is_read_by_its_flows(shipped):
    counted = health_outcomes(shipped("national"))
    assert {"incidence_2035", "deaths_2030", "dalys"} <= set(counted)
    assert "costs" not in counted


@pytest.mark.slow
def test_a_harmful_drug_is_neither_an_option_nor_the_best(tmp_path):
    outcomes = "  x: {cumulative: (0.1 + f*drug)*I, label: Lives lost}\n  treated: {peak: T}"
    (tmp_path / "drug.yaml").write_text(DRUG + outcomes)
    scenarios = {"dose": {"drug": 1}, "masks": {"beta": "0.9*beta"}}
    result = tbua.analyze(
        tbua.load_model(tmp_path / "drug.yaml"), duration=3, lhs=100, methods=["prcc"], scenarios=scenarios
    )
    assert set(zip(result.thresholds.verdict, result.thresholds.harms, strict=True)) == {("harmful", "x")}
    rows = result.comparisons.query("outcome == 'R0'")
    assert list(zip(rows.verdict, rows.harms, strict=True)) == [("harmful", "x"), ("", "")]
    page = result._repr_html_()
    assert "But it is harmful: it worsens Lives lost by a median of" in page
    assert "Of the scenarios that do no harm, “masks” gives the most" in page
    assert "best scenario is “dose”" not in page
