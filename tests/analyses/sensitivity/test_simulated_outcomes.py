import numpy as np
import pytest
from scipy import integrate

from tbua.results import notes

MODEL = """
equations: {dX/dt: -k*X, dY/dt: k*X - m*Y, dZ/dt: m*Y}
initial: {X: x0, Y: 0, Z: 0}
parameters: {k: {range: [0.1, 0.5]}, m: {range: [0.2, 0.6]}, x0: {range: [50, 150]}}
outcomes:
  share: {final: (X + Y + Z)/x0}
  lost: {final: X + Y + Z - x0}
  total: {final: X + Y + Z}
  first: {peak: X}
  last: {peak: Z}
"""


@pytest.fixture(scope="module")
def tables(tables_of):
    return tables_of(MODEL, duration=10, over_time=["X"], samples={"sobol": 4096})


@pytest.mark.slow
@pytest.mark.parametrize("outcome", ["share", "lost"])
def test_a_conserved_quantity_has_no_indices(tables, outcome):
    rows = tables["indices"].query("outcome == @outcome")
    assert rows.estimate.isna().all()
    assert (rows.note == notes.CONSTANT).all()


def test_solver_noise_is_not_ranked(tables):
    assert set(tables["indices"].query("outcome == 'total'").dropna(subset="rank").parameter) == {"x0"}


def test_peaks_at_either_end_are_reported(tables):
    rows = tables["outcomes"].set_index("outcome")
    assert rows.loc[["first", "last"], ["share_at_start", "share_at_end"]].to_numpy().tolist() == [[1, 0], [0, 1]]
    assert rows.note["first"].startswith(notes.PEAK_AT_START)
    assert rows.note["last"].startswith(notes.PEAK_AT_END)


@pytest.mark.parametrize("time", [0, 1, 4, 10])
def test_indices_over_time_have_their_closed_form(tables, time):
    # X is the product of x0 and exp(-k t), which are independent.
    mean, square = (integrate.quad(lambda k, p=p: np.exp(-p * k * time) / 0.4, 0.1, 0.5)[0] for p in (1, 2))
    of_k, of_x0 = square / mean**2 - 1, 1 / 12
    rows = tables["indices_over_time"].query("time == @time").set_index(["method", "parameter"])
    known = np.array([of_k, 0, of_x0]) / (of_k + of_x0 + of_k * of_x0)
    assert rows.estimate["sobol_first"].tolist() == pytest.approx(known, abs=0.01)
    assert rows.estimate["sobol_total"].tolist() == pytest.approx([1 - known[2], 0, 1 - known[0]], abs=0.01)
    assert rows.estimate["prcc", "x0"] > 0.8
    assert rows.note["prcc", "m"] == notes.ABSENT


def test_an_r0_that_does_not_apply_says_why(tables_of):
    model = """
equations: {dS/dt: 1 - b*(1 + sin(t^2))*S*I - S, dI/dt: b*(1 + sin(t^2))*S*I - g*I}
infected: [I]
new_infections: {I: b*(1 + sin(t^2))*S*I}
initial: {S: 1, I: 0.1}
parameters: {b: {range: [1, 2]}, g: {range: [0.5, 1]}}
outcomes: {top: {peak: I}}
"""
    tables = tables_of(model, duration=5, samples={"lhs": 100, "sobol": 64})
    for name, column in (("indices", "estimate"), ("outcomes", "median")):
        r0 = tables[name].outcome.isin(["R0", "R0_final"])
        assert (tables[name][column].isna() == r0).all()
        assert tables[name].note[r0].str.contains("does not apply").all()
    assert not tables["outcomes"].failed.any()
