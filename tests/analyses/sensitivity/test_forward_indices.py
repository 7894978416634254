import numpy as np
import pytest

from tbua.results import notes
from tbua.stats.derivatives import STEPS, significant_digits, slope

DECAY = """
equations: {dX/dt: -k*X, dY/dt: k*X - m*Y}
initial: {X: x0, Y: 0}
parameters: {k: {value: 0.3, range: 20%}, m: 0.1, x0: 100}
outcomes:
  left: {final: X}
  top: {peak: Y}
  when: {peak_time: Y}
"""


def test_simulated_outcomes_have_their_closed_forms_to_every_printed_digit(tables_of, pick):
    tables = tables_of(DECAY, duration=10, scenarios={"faster": {"k": "2*k"}}, samples={"sobol": 16, "lhs": 20})
    k, m = 0.3, 0.1
    when = np.log(k / m) / (k - m)
    of_when = 1 / np.log(k / m) - k / (k - m)
    of_top = -m * when * of_when
    of_change = (-6 * np.exp(-6) + 3 * np.exp(-3)) / (np.exp(-6) - np.exp(-3))
    known = {
        ("left", "baseline"): [-3, 0, 1],
        ("when", "baseline"): [of_when, -1 - of_when, 0],
        ("top", "baseline"): [of_top, -of_top, 1],
        ("left", "faster"): [-6, 0, 1],
        ("change(left)", "faster"): [of_change, 0, 1],
    }
    for (outcome, scenario), expected in known.items():
        rows = pick(tables, outcome, "elasticity", scenario)
        assert rows.estimate.tolist() == pytest.approx(expected, abs=1e-6)
        for printed, exact in zip(rows.estimate, expected, strict=True):
            assert abs(printed - exact) <= 10.0 ** -len(np.format_float_positional(printed).split(".")[1])
        assert rows["rank"].notna().tolist() == [True, False, False]


def test_fixed_parameters_are_ranked_where_no_varying_one_is(tables_of, pick):
    tables = tables_of(DECAY.replace("{value: 0.3, range: 20%}", "0.3"), duration=10)
    assert pick(tables, "top", "elasticity")["rank"].tolist() == [2, 2, 1]


@pytest.fixture(scope="module")
def awkward(tables_of, formulas):
    parameters = {"a": 2, "b": 2, "zero": 0, "p": "{value: 1, valid: [0, 1]}"}
    outcomes = {"kink": "max(a, b)*p", "jump": "1 + step(a - 2)", "nothing": "a - b", "fails": "log(1 - a)"}
    outcomes |= {"smooth": "a^3*p^2 + zero", "near": "max(a, 1.998)", "offset": "1e9 + a", "flat": "1 + (a - 2)^2"}
    return tables_of(formulas(parameters, **outcomes))


@pytest.mark.parametrize(
    ("outcome", "parameter", "estimate", "note"),
    [
        ("kink", "a", np.nan, notes.KINK),
        ("jump", "a", np.nan, notes.KINK),
        ("nothing", "a", np.nan, notes.ZERO_OUTCOME),
        ("fails", "a", np.nan, notes.NO_NOMINAL),
        ("smooth", "a", 3, ""),
        ("smooth", "b", 0, notes.ABSENT),
        ("smooth", "p", 2, notes.ONE_SIDED),
        ("smooth", "zero", 0, notes.ZERO_PARAMETER),
        ("near", "a", 1, ""),
        ("offset", "a", 2e-9, ""),
        ("flat", "a", 0, f"{notes.NO_EFFECT}, at the nominal values"),
    ],
)
def test_an_index_or_the_reason_for_none(awkward, pick, outcome, parameter, estimate, note):
    row = pick(awkward, outcome, "elasticity").loc[parameter]
    assert row.estimate == pytest.approx(estimate, rel=1e-8, abs=0, nan_ok=True)
    assert row.note == note


def test_a_model_in_which_nothing_varies_has_forward_indices_alone(awkward):
    assert set(awkward["indices"].method) == {"elasticity"}
    row = awkward["outcomes"].set_index("outcome").loc["smooth"]
    assert (row["nominal"], row["median"], row["sd"], row["note"]) == (8, 8, 0, notes.NOTHING_VARIES)


@pytest.mark.parametrize("seed", range(30))
def test_noise_never_reaches_a_printed_digit(seed):
    rng = np.random.default_rng(seed)
    rate, noise = rng.normal() * 5, 10 ** rng.uniform(-14, -8)
    above, below = np.exp(rate * np.array([STEPS, -STEPS])) + noise * rng.uniform(-1, 1, (2, len(STEPS)))
    found = slope(1 + noise * rng.uniform(-1, 1), above, below, noise)
    printed = significant_digits(found.value, found.error)
    assert abs(found.value - rate) <= found.error < 1e-4
    assert abs(printed - rate) <= 10.0 ** -len(np.format_float_positional(printed).split(".")[1])
