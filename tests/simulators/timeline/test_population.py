"""Who counts towards a study's `population`, and what R0 makes of it."""

import pytest

import tbua


def people(model, show, **settings):
    return tbua.simulate(model, times=[0], show={"x": show}, population=1e6, **settings).x[0]


def test_a_counter_is_no_people(load):
    model = load("""
        equations:
          dS/dt: 0.02*(S+I) - 2*S*I/(S+I) + I - 0.02*S
          dI/dt: 2*S*I/(S+I) - 1.02*I
          dC/dt: 2*S*I/(S+I)
        initial: {S: 990, I: 10, C: 0}
        outcomes: {I_end: {final: I}}
    """)
    assert people(model, "S + I", run_in=100) == pytest.approx(1e6)


CLOSED = """
    equations:
      dS/dt: -FORCE*S
      dI/dt: FORCE*S - 1.5*I
      dR/dt: I
      dC/dt: FORCE*S
      dV/dt: 0
      ddoses/dt: 0
      dcontact/dt: 0
      dclock/dt: 1
    where: {N: S + I + V}
    initial: {S: 990, I: 10, R: 0, C: 0, V: 0, doses: 0, contact: 1, clock: 0}
    events:
      vaccination: {at: -2, set: {S: 0.7*S, V: V + 0.3*S, doses: doses + 0.6*S}}
      distancing: {at: -1, set: {contact: 0.5*contact}}
    outcomes: {I_end: {final: I}}
"""


@pytest.mark.parametrize(("force", "total"), [("contact*I/300", "S + I + R + V"), ("contact*3*I/N", "N")])
def test_the_removed_count_unless_the_models_own_total_leaves_them_out(load, force, total):
    model = load(CLOSED.replace("FORCE", force))
    assert people(model, total, run_in=3) == pytest.approx(1e6)
    assert people(model, "clock + 10*contact", run_in=3) == pytest.approx(8)


MASS_ACTION = """
    equations: {dS/dt: BIRTHS -beta*SEASON*S*I, dI/dt: beta*SEASON*S*I - I, dR/dt: I}
    infected: [I]
    new_infections: {I: beta*SEASON*S*I}
    initial: {S: 999, I: 1, R: 0}
    tables: {size(t): {0: 30000, 20: 90000}, same(t): {0: 1, 20: 1}}
    parameters: {beta: {value: 1e-4, range: 10%}}
"""
GIVEN = "    disease_free: {S: 1000, R: 0}\n"


@pytest.mark.parametrize("season", ["same(t)", "(1 + 0.5*cos(6.283185307179586*t))"])
@pytest.mark.parametrize(("births", "given"), [("", GIVEN), ("20 - 0.02*S", "")])
@pytest.mark.filterwarnings("ignore:.*The study scales")
def test_r0_under_mass_action_is_that_of_the_population(load, births, given, season):
    model = load(MASS_ACTION.replace("BIRTHS", births).replace("SEASON", season) + given)
    found = tbua.evaluate(model, duration=20, population="size(t)").filter(like="R0")
    assert found.values.ravel() == pytest.approx(3, rel=1e-5)


def test_births_that_undo_the_population_get_a_warning(load):
    model = load(MASS_ACTION.replace("BIRTHS", "20 - 0.02*S").replace("SEASON", "1"))
    with pytest.warns(UserWarning, match="scales the population to 30000.* take it to 1000,"):
        tbua.simulate(model, times=[20], population=30000)


@pytest.mark.parametrize("groups", [2, 20])
def test_r0_of_strata_with_declared_births(load, groups):
    model = load(f"""
        sets: {{group: [{", ".join(f"g{i}" for i in range(groups))}]}}
        compartments: {{"S[group]": Susceptible, "I[group]": Infected}}
        flows:
          birth: -> S[group]; 0.02*(S[group] + I[group])
          infection: S[group] -> I[group]; 1e-4*sum(I)*S[group]
          cure: I[group] -> S[group]; 0.98*I[group]
          death: each -> ; 0.02*each
        infected: [I]
        new_infections: [infection]
        disease_free: {{"S[group]": 100}}
        initial: {{"S[group]": 99, "I[group]": 1}}
    """)
    assert tbua.evaluate(model, duration=1, population=30000).R0[0] == pytest.approx(3)


def test_the_equilibria_of_a_closed_population_have_its_size(load):
    model = load("""
        equations: {dS/dt: I - beta*S*I, dI/dt: beta*S*I - I}
        infected: [I]
        new_infections: {I: beta*S*I}
        disease_free: {S: 1000}
        initial: {S: 999, I: 1}
        parameters: {beta: {value: 1e-4, range: 10%}}
    """)
    result = tbua.analyze(model, duration=5, population=30000, lhs=50, sobol=16)
    assert sorted(result.equilibria.query("compartment == 'S'").value) == pytest.approx([10000, 30000])
    assert "forward" in result.properties.result.tolist()


@pytest.mark.parametrize("reading", ["size(0)", "size(year)"])
def test_r0_of_a_model_whose_size_comes_from_a_table(load, reading):
    text = MASS_ACTION.replace("BIRTHS", "").replace("SEASON", "1").replace("{beta:", "{year: 0, beta:") + GIVEN
    model = load(text.replace("S: 999", f"S: {reading}").replace("S: 1000", f"S: {reading}"))
    assert tbua.evaluate(model, duration=1).R0[0] == pytest.approx(3)


def test_those_whom_an_event_brings_back_are_not_the_dead(load):
    model = load("""
        equations: {dS/dt: 20 - S*I/300 - 0.02*S, dI/dt: S*I/300 - I, dR/dt: I}
        initial: {S: 990, I: 10, R: 0}
        events: {drift: {at: -2, every: 1, set: {S: S + 0.3*R, R: 0.7*R}}}
        outcomes: {I_end: {final: I}}
    """)
    assert people(model, "S + I + R", run_in=3) == pytest.approx(1e6)
