from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import tbua
from tbua.cli import main
from tbua.readers.model.file import load_model
from tbua.readers.study.quantities import QuantityReader
from tbua.simulators.reproduction.number import number_of

COINFECTION = (Path(__file__).parent / "coinfection.yaml").read_text(encoding="utf-8")
NAMED = "strains: {TB: [E, I], HIV: [H]}\n"
# Strain b takes over hosts of strain a, and arises from it.
SUPERINFECTION = """\
equations:
  dS/dt: 1000*mu - (a*A + b*B)*S/N - mu*S
  dA/dt: a*A*S/N - sigma*b*A*B/N - (g + m + mu)*A
  dB/dt: b*B*(S + sigma*A)/N + m*A - (h + mu)*B
  dR/dt: g*A + h*B - mu*R
where: {N: S + A + B + R}
infected: [A, B]
new_infections: {A: a*A*S/N, B: b*B*S/N}
strains: {a: A, b: B}
initial: {S: 990, A: 10, B: 0, R: 0}
parameters:
  mu: 0.1
  a: {value: 3, range: [0.5, 6]}
  b: {value: 2, range: [0.5, 4]}
  g: {value: 0.9, lever: raise, valid: [0, 20]}
  h: 0.7
  sigma: {value: 0.5, range: [0, 1]}
  m: 0
"""


def values(model, **changed):
    return {name: number_of(model, name).value_at(model.nominal | changed) for name in model.reproduction_numbers}


@pytest.fixture
def load(write):
    return lambda text: load_model(write("model.yaml", text))


def test_superinfection_matches_its_closed_forms_on_both_sides_of_each_threshold(write):
    model = tbua.load_model(write("model.yaml", SUPERINFECTION))
    a, b, sigma = np.random.default_rng(1).uniform([0.5, 0.5, 0], [30, 4, 1], (400, 3)).T
    a[:100] /= 15
    found = tbua.evaluate(model, pd.DataFrame({"a": a, "b": b, "sigma": sigma}), duration=1)
    first, second = a / 1.0, b / 0.8
    s, ill = 1 / np.maximum(first, 1), 0.1 * (1 - 1 / np.maximum(first, 1))
    np.testing.assert_allclose(found[["R0[a]", "R0[b]", "R0"]].T, [first, second, np.maximum(first, second)])
    np.testing.assert_allclose(found["invasion[b]"], second * (s + sigma * ill), rtol=1e-9)
    s, ill = 1 / np.maximum(second, 1), 0.1 * (1 - 1 / np.maximum(second, 1)) / 0.8
    np.testing.assert_allclose(found["invasion[a]"], a * s / (1 + sigma * b * ill), rtol=1e-9)


def test_those_who_acquire_a_strain_leave_the_state_that_it_invades(load):
    found = values(load(SUPERINFECTION), m=0.2)
    s = 1.2 / 3  # N falls, since the mutants are missing from it
    ill = (1 - s) / (1 + 0.9 / 0.1)
    assert found["R0[a]"] == pytest.approx(2.5) and found["invasion[b]"] == pytest.approx(2.5 * (s + 0.5 * ill))


def test_in_a_growing_population_a_strain_invades_if_its_share_grows(load):
    text = SUPERINFECTION.replace("1000*mu -", "0.3*N -") + "disease_free: {S: 1000, R: 0}\n"
    found = values(load(text), sigma=0)
    assert found["R0[b]"] == pytest.approx(2.5) and found["invasion[b]"] == pytest.approx(2 / (0.7 + 0.3) * 1.2 / 3)


def coinfection_rates(_, x, beta_T, beta_H):
    S, E, A, T, H, C = x
    lT, lH = beta_T * (A + C) / sum(x), beta_H * (H + C) / sum(x)
    return [
        417 - (lT + lH + 0.016) * S,
        lT * (S + 0.9 * T) - 0.4 * lT * E - (0.021 + lH) * E,
        0.4 * lT * E + 0.005 * E - (2.116 + lH) * A,
        2 * A - (0.9 * lT + lH + 0.016) * T,
        lH * (S + E + T) - (0.116 + lT) * H,
        lH * A + lT * H - 2.216 * C,
    ]


@pytest.mark.parametrize(("beta_T", "beta_H"), [(4, 0.1), (8.5, 0.2), (14, 0.3)])
@pytest.mark.parametrize(
    "edit",
    [
        NAMED,
        "strains: {TB: [I, C], HIV: [H, C]}\n",
        "strains: {TB: [E, I], HIV: [H, C]}\n",
    ],
)
def test_coinfection_matches_matrices_at_the_states_that_scipy_settles_to(load, edit, beta_T, beta_H):
    text = COINFECTION if edit == NAMED else COINFECTION.replace("+ E + T)}", "+ E + T), C: lH*I + lT*H}")
    found = values(load(text + edit), beta_T=beta_T, beta_H=beta_H)

    def shares(start):
        x = solve_ivp(coinfection_rates, (0, 2e4), start, "LSODA", args=(beta_T, beta_H), rtol=1e-10, atol=1e-10).y
        return x[:, -1] / x[:, -1].sum()

    def radius(new, moves):
        return abs(np.linalg.eigvals(np.array(new) @ np.linalg.inv(moves))).max()

    S, _, _, _, H, _ = shares([2e4, 0, 0, 0, 100, 0])
    lH = beta_H * H
    moves = [[0.021 + lH, 0, 0], [-0.005, 2.116 + lH, 0], [0, -lH, 2.216]]
    assert found["invasion[TB]"] == pytest.approx(radius(beta_T * np.outer([S, 0, H], [0, 1, 1]), moves), rel=1e-6)
    S, E, A, T, _, _ = shares([5e3, 15e3, 1e3, 5e3, 0, 0])
    moves = [[0.116 + beta_T * A, 0], [-beta_T * A, 2.216]]
    assert found["invasion[HIV]"] == pytest.approx(radius(beta_H * np.outer([S + E + T, A], [1, 1]), moves), rel=1e-6)
    assert found["R0[TB]"] == pytest.approx(beta_T * 0.005 / (0.021 * 2.116))
    assert found["R0[HIV]"] == pytest.approx(beta_H / 0.116)
    assert (A > 1e-4) == (beta_T > 8)  # at 8.5, TB lasts with an R0 under 1


def test_each_strain_has_its_own_forward_indices(load):
    model = load(COINFECTION + NAMED)
    indices = {x: number_of(model, x).elasticities(model.nominal) for x in ("R0", "R0[TB]", "invasion[TB]")}
    assert (indices["R0"]["beta_T"], indices["R0[TB]"]["beta_H"]) == (0, 0)
    assert indices["R0[TB]"]["k"] == pytest.approx(0.016 / 0.021)
    assert indices["invasion[TB]"]["beta_T"] == pytest.approx(1)


STRATIFIED = """\
sets: {strain: [x, y, z], age: 1..%d}
compartments: ["S[age]", "I[age, strain]"]
where: {N: sum(S + I)}
flows:
  infection: S[age] -> I[age, strain]; beta[strain]*S[age]*sum(I[*, strain])/N
  recovery: I[age, strain] -> S[age]; g*I[age, strain]
infected: [I]
new_infections: [infection]
initial: {S: 100, I: 0}
disease_free: {S: 100}
parameters: {"beta[strain]": {value: [3, 2, 0.5]}, g: 1}
"""


@pytest.mark.parametrize("ages", [2, 7])
def test_a_set_names_the_strains_and_a_closed_population_keeps_its_size(load, ages):
    text = STRATIFIED % ages
    found = values(load(text + "strains: strain\n"))
    expected = {"R0": 3, "R0[x]": 3, "R0[y]": 2, "R0[z]": 0.5}
    assert found == pytest.approx(expected | {"invasion[x]": 1.5, "invasion[y]": 2 / 3, "invasion[z]": 1 / 6})
    assert list(load(text).strains) == ["x", "y", "z"]


def test_strains_are_found_only_where_r0_is_a_maximum(load, shipped, paper):
    assert not shipped(paper).strains
    found = load(COINFECTION).strains
    assert {name: x.compartments for name, x in found.items()} == {"I": ("E", "I"), "H": ("H",)}


def test_an_epidemic_that_ends_has_no_invasion_numbers(load):
    text = SUPERINFECTION.replace("mu: 0.1", "mu: 0").replace("1000*mu - ", "-") + "disease_free: {S: 1000, R: 0}\n"
    text = text.replace(" - mu*S", "").replace(" - mu*R", "")
    assert "nothing replaces the susceptibles" in number_of(load(text), "invasion[b]").note


@pytest.mark.slow
def test_seasonal_strains_match_floquet_multipliers_from_scipy(load):
    text = SUPERINFECTION.replace("(a*A + b*B)", "(a*w*A + b*B)").replace("a*A*S", "a*w*A*S")
    found = values(load(text.replace("{N:", "{w: 1 + 0.3*cos(6.283185307179586*t), N:")))

    def rates(t, x):
        force = 3 * (1 + 0.3 * np.cos(2 * np.pi * t)) * x[1] * x[0]
        return [0.1 - force - 0.1 * x[0], force - x[1], 2 * (x[0] + 0.5 * x[1]) / 0.8]

    exposure = solve_ivp(rates, (0, 301), [0.4, 0.05, 0], "DOP853", [300, 301], rtol=1e-11, atol=1e-13).y[2]
    assert [found["R0[a]"], found["R0[b]"]] == pytest.approx([3, 2.5], rel=1e-6)
    assert found["invasion[b]"] == pytest.approx(exposure[1] - exposure[0], rel=1e-6)
    assert found["invasion[a]"] == pytest.approx(3 * 0.4 / (1 + 0.075), rel=1e-6)


@pytest.mark.slow
def test_a_study_gives_strains_their_scenarios_goals_thresholds_and_indices(write):
    text = SUPERINFECTION + "outcomes: {ratio: {value: 'R0[b]/R0[a]'}}\n"
    result = tbua.analyze(
        tbua.load_model(write("model.yaml", text)),
        duration=10,
        lhs=500,
        sobol=128,
        scenarios={"treat": {"g": {"to": 1.9, "start": 5}}},
        goals={"both": "R0[a] < 1 and invasion[b] < 1"},
    )
    nominal = result.outcomes.set_index(["scenario", "outcome"]).nominal
    assert nominal["treat"][["R0[a]", "R0_final[a]"]].tolist() == pytest.approx([3, 1.5])
    assert nominal["treat", "invasion_final[b]"] == pytest.approx(2.5 * (2 / 3 + 0.5 * 0.05 / 3))
    assert nominal["baseline", "ratio"] == pytest.approx(2.5 / 3)
    chances = result.strains.set_index(["scenario", "outcome"]).p_below_one
    assert chances["treat", "R0_final[a]"] == pytest.approx(1.5 / 5.5, abs=0.004)
    goals = result.goals.set_index("scenario").probability
    assert goals["treat"] > goals["baseline"] > 0
    needs = result.strain_thresholds.set_index(["outcome", "probability"]).value
    assert needs["R0_final[a]", 0.8] == pytest.approx(brentq(lambda g: (g + 0.1 - 0.5) / 5.5 - 0.8, 0, 9), abs=0.03)
    assert "R0_final[b]" not in needs.index
    total = result.indices.query("scenario == 'baseline' and method == 'sobol_total' and outcome == 'R0[b]'")
    total = total.set_index("parameter")
    assert total.estimate[["a", "sigma"]].tolist() == [0, 0]
    assert 0.5 < total.ci_low["b"] < 1 < total.ci_high["b"]


@pytest.mark.slow
def test_strains_survive_an_export_to_sbml(write, tmp_path):
    text = SUPERINFECTION + "invasion: b\noutcomes: {ratio: {value: 'R0[b]/R0[a]'}}\n"
    for arguments in (
        ["export", write("m.yaml", text), "-o", "m.xml"],
        ["import", tmp_path / "m.xml", "-o", "back.yaml"],
    ):
        assert main([*map(str, arguments[:-1]), str(tmp_path / arguments[-1])]) == 0
    assert load_model(tmp_path / "back.yaml").outcome_names == ("R0", "R0[a]", "R0[b]", "invasion[b]", "ratio")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("strains: [E, H]", "Each strain needs its name"),
        ("strains: kinds", "Unknown set `kinds`"),
        ("strains: {TB: [E, I]}", "from 2 to 50"),
        ("strains: {TB: [E, S], HIV: H}", "`S` is in the strain `TB`, and is not listed"),
        ("strains: {TB: [E, X], HIV: H}", "Unknown compartment `X`"),
        ("strains: {TB: [E], active: I}", "The infection in `H` spreads by itself"),
        ("strains: {TB: [], HIV: H}", "has no compartments"),
        (NAMED + "invasion: [HV]", "`HV` is not one of the strains"),
        ("invasion: [TB]", "without `strains`"),
        ("  x: {value: 'R0[T]'}\n" + NAMED, "Use R0[TB], R0[HIV]"),
    ],
)
def test_bad_strains_are_refused_with_their_cause(load, refused, line, words):
    assert words in refused(load, COINFECTION + line).replace("'", "`")


def test_a_model_keeps_its_own_name_invasion(load):
    model = load(SUPERINFECTION + "outcomes: {invasion: {final: B}}\n")
    assert {"invasion", "invasion_[b]"} <= set(model.outcome_names)


def test_a_goal_reads_an_element_of_an_outcome(load):
    model = load(STRATIFIED % 2 + "outcomes: {'ill[strain]': {final: 'sum(I[*, strain])'}}\n")
    assert QuantityReader(model, None, "A goal").quantity("ill[y]/R0[y]").outcomes == ("R0[y]", "ill[y]")
