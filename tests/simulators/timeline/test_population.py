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
