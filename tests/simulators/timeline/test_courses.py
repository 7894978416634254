"""What a scenario's changes make of tables, and of the ends of periods."""

import pandas as pd
import pytest

import tbua

pytestmark = pytest.mark.filterwarnings("ignore:.*(does not cover|lies outside) the run")

TABLES = """
    tables:
      uptake(price): {0: 0.8, 10: 0.4, 20: 0.2}
      effect(dose): {0: top, 10: 0}
      season(t): {values: {0: 1, 0.5: 3}, between: step}
      rate(t): {1990: 1, 2030: 1}
      since(t): {0: 1, 40: 1}
    equations: {dX/dt: 0}
    initial: {X: 5}
    parameters: {price: 10, top: 2}
    outcomes:
      treated: {cumulative: 100*uptake(price)}
      cheap: {cumulative: uptake(0)}
      dosed: {cumulative: effect(X)}
      seasonal: {cumulative: "season(mod(t, 1))"}
      lagged: {cumulative: rate(t - 2)/rate(1995)}
      elapsed: {cumulative: since(t - 2000)}
      offered: {value: uptake(price)}
      early: {value: rate(2002) + 10*rate(2008) + 100*effect(0)}
"""


@pytest.mark.parametrize(
    ("name", "change", "expected"),
    [
        ("uptake", {"to": 0.8, "start": 2005}, {"treated": 600, "offered": 0.8}),
        ("uptake", {"to": 0.8, "start": 2002, "ramp": 2, "end": 2008}, {"treated": 600}),
        ("uptake", {"to": "0.5*uptake(price)", "start": 2005}, {"treated": 300, "cheap": 6, "offered": 0.2}),
        ("uptake", {"to": "0.5*uptake(t)", "start": 2005}, {"treated": 300, "cheap": 6}),
        ("effect", {"to": "dose", "start": 2005}, {"dosed": 30}),
        ("top", {"to": 4, "start": 2005}, {"dosed": 15, "early": 411}),
        ("price", {"to": 20, "start": 2005}, {"treated": 300, "offered": 0.2}),
        ("season", {"to": "2*season(t)", "start": 2005}, {"seasonal": 30}),
        ("season", 1, {"seasonal": 10}),
        ("rate", {"to": 2, "start": 2005}, {"lagged": 13, "early": 221}),
        ("since", {"to": 2, "start": 2005}, {"elapsed": 15}),
    ],
)
def test_a_change_to_a_table_applies_when_it_should(load, name, change, expected):
    found = tbua.evaluate(load(TABLES), start=2000, duration=10, scenario={name: change}).iloc[0]
    assert found[list(expected)].to_dict() == pytest.approx(expected)


def test_a_lookup_table_changes_on_a_clock_from_zero(load):
    scenario = {"uptake": {"to": 0.8, "start": 5}}
    assert tbua.evaluate(load(TABLES), duration=10, scenario=scenario).treated[0] == pytest.approx(600)


@pytest.mark.parametrize("duration", [5, 10])
def test_a_change_that_ends_with_a_period_holds_for_its_outcomes(load, duration):
    model = load("""
        equations: {dX/dt: 1}
        initial: {X: 0}
        parameters: {p: 2}
        outcomes: {top: {peak: p*X, to: 5}, when: {peak_time: p*X, to: 5}, last: {final: p*X, to: 5}}
    """)
    found = tbua.evaluate(model, duration=duration, scenario={"p": {"to": 1, "end": 5}})
    assert found[["top", "when", "last"]].iloc[0].tolist() == pytest.approx([5, 5, 5])


def test_a_value_that_follows_a_table_must_be_valid_while_it_is_in_force(load):
    model = load("""
        tables: {lift(t): {0: 9, 2: 1, 6: 2, 10: 1}}
        equations: {dX/dt: p}
        initial: {X: 0}
        parameters: {p: {value: 0.4, valid: [0, 1]}}
        outcomes: {total: {final: X}}
    """)
    scenario = {"p": {"to": "p*lift(t)", "start": 2}}
    found = tbua.evaluate(model, pd.DataFrame({"p": [0.4, 0.6]}), duration=10, scenario=scenario)
    assert found.total[0] == pytest.approx(0.4 * (2 + 12))
    assert "outside its valid range" in found.status[1]


@pytest.mark.parametrize(("timing", "final"), [({}, 1), ({"end": 2010}, 1), ({"end": 2008}, 2), ({"ramp": 10}, 4 / 3)])
def test_the_final_r0_reads_a_dated_table_as_the_run_does(load, timing, final):
    model = load("""
        tables: {cure(t): {2000: 3, 2010: 3}}
        equations: {dS/dt: g*I - 2*S*I/100, dI/dt: 2*S*I/100 - g*I}
        where: {g: cure(t)/cure(2002)}
        infected: [I]
        new_infections: {I: 2*S*I/100}
        disease_free: {S: 100}
        initial: {S: 99, I: 1}
    """)
    found = tbua.evaluate(model, start=2000, duration=10, scenario={"cure": {"to": 6, "start": 2005, **timing}})
    assert [found.R0[0], found.R0_final[0]] == pytest.approx([2, final])
