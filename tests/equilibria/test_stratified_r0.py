"""R0 of stratified models, against next-generation matrices that are built here with NumPy."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

from tbua.analyses.overview.r0_words import r0_assumptions
from tbua.equilibria.r0.attractors import probe_draws
from tbua.equilibria.r0.effective import effective_reproduction
from tbua.equilibria.r0.numerical.reproduction import NumericalReproduction
from tbua.equilibria.r0.reproduction import reproduction
from tbua.errors import TbuaError
from tbua.expressions.functions import symbol
from tbua.model.study import Change, Scenario
from tbua.readers.model.file import load_model
from tbua.simulators.dependence import parameters_of, parameters_reaching
from tbua.simulators.factory import simulator_for
from tbua.symbolic.printing.notation import as_text

pytestmark = pytest.mark.slow


def demography(v, ages):
    """The rates of ageing, HIV infection and death, for people ordered by age and then by HIV status."""
    ageing = v["a"] * (np.eye(ages, k=-1) - np.diag(np.arange(ages) < ages - 1))
    deaths = np.diag([v[f"mu[{i}]"] for i in range(ages)])
    return np.kron(ageing - deaths, np.eye(2)) + np.kron(np.eye(ages), v["h"] * np.array([[-1, 0], [1, 0]]))


def stable_population(v, ages):
    rates = demography(v, ages)
    rates[0] += v["births"]
    values, vectors = np.linalg.eig(rates)
    vector = vectors[:, values.real.argmax()].real
    return vector / vector.sum()


def by_matrices(model, v, susceptible=None, sizes=None, cdr=None):
    ages = len(model.sets["age"])
    contacts = np.array(
        [[v.get(f"C[{i},{j}]", model.constants[f"C[{i},{j}]"]) for j in range(ages)] for i in range(ages)]
    )
    susceptible = stable_population(v, ages) if susceptible is None else susceptible
    sizes = susceptible.reshape(ages, 2).sum(axis=1) if sizes is None else sizes
    one, risk = np.eye(2 * ages), np.diag(np.tile([v["risk[neg]"], v["risk[pos]"]], ages))
    detection, moves, zero = v["tau"] * (0.2 + v["gain"] / 2 if cdr is None else cdr), demography(v, ages), 0 * one
    radii = []
    for strain, lost in (("ds", 0.02), ("dr", 0)):
        fail = v[f"fail[{strain}]"]
        transfers = np.block([
            [moves - v["kappa"] * one - v["epsilon"] * risk, zero, zero, zero],
            [v["kappa"] * one, moves - v["nu"] * risk, zero, zero],
            [v["epsilon"] * risk, v["nu"] * risk, moves - (detection + v["delta"]) * one, fail * one],
            [zero, zero, detection * one, moves - (fail + 1.6 + lost) * one],
        ])  # fmt: skip
        new = np.zeros_like(transfers)
        mixing = np.kron(contacts / sizes, np.ones((2, 2)))
        new[: 2 * ages, 4 * ages : 6 * ages] = v["beta"] * v[f"fitness[{strain}]"] * susceptible[:, None] * mixing
        radii.append(np.abs(np.linalg.eigvals(new @ np.linalg.inv(-transfers))).max())
    return max(radii)


def each_draw(draws):
    return [dict(zip(draws, row, strict=True)) for row in zip(*draws.values(), strict=True)]


@pytest.mark.parametrize("ages", [2, 3, 16])
def test_a_growing_population_by_age_hiv_and_strain(stratified, ages):
    model = stratified(ages)
    draws = probe_draws(model, 10)
    draws["h"][0] = 0
    found = reproduction(model).values(draws)
    np.testing.assert_allclose(found, [by_matrices(model, v) for v in each_draw(draws)], rtol=1e-11)
    assert [reproduction(model).values(v) for v in each_draw(draws)] == found.tolist()


def test_draws_with_a_strain_switched_off_or_a_negative_rate_leave_the_others_alone(stratified):
    model = stratified(3)
    draws = probe_draws(model, 70)
    draws["fitness[dr]"][[5, 40]] = 0
    draws["beta"][69] = -1
    found = reproduction(model).values(draws)
    assert np.isnan(found[69])
    np.testing.assert_allclose(found[:69], [by_matrices(model, v) for v in each_draw(draws)[:69]], rtol=1e-11)
    backwards = reproduction(model).values({name: x[::-1] for name, x in draws.items()})
    np.testing.assert_array_equal(backwards, found[::-1])


@pytest.mark.parametrize(
    "contacts",
    [
        [[0, 2, 0], [0, 0, 3], [1, 0, 0]],  # periodic
        [[1, 1e-6, 0], [0, 0.999, 1e-6], [1e-6, 0, 0.5]],  # two eigenvalues nearly tie
        [[1, 0.05, 0], [0, 0.8, 0.05], [0.05, 0, 0.5]],
        [[1e-90, 1, 0], [1e-90, 1, 1e-90], [0, 1e90, 0.5]],
        [[1e120, 1e120, 0], [1e120, 0, 1e120], [0, 1e120, 1e120]],  # its cube overflows
        [[1, 0, 0], [4, 2, 0], [0, 9, 0.5]],  # a strain each
    ],
)
def test_contact_matrices_that_are_hard_for_power_iteration(write, contacts):
    text = f"""\
        sets: {{age: 0..2}}
        tables:
          C[age, age]: {contacts}
        equations:
          dI[age]/dt: sum(C[age, b]*I[b] for b in age) - gamma*I[age]
        infected: [I]
        new_infections:
          I[age]: sum(C[age, b]*I[b] for b in age)
        initial: {{I: 1}}
        parameters: {{gamma: 1}}
        outcomes: {{peak: {{peak: sum(I)}}}}
    """
    found = NumericalReproduction(load_model(write("contacts.yaml", text))).values({"gamma": np.array([1, 0.3])})
    np.testing.assert_allclose(found, np.abs(np.linalg.eigvals(contacts)).max() / np.array([1, 0.3]), rtol=1e-11)


def test_the_state_and_what_is_said_of_it(stratified):
    model = stratified(3)
    state = reproduction(model).disease_free(model.nominal)
    found = [state[f"S[{age},{hiv}]"] for age in range(3) for hiv in ("neg", "pos")]
    np.testing.assert_allclose(found, 600_120 * stable_population(model.nominal, 3), rtol=1e-12)
    assert state["R[1,pos]"] == 0
    said = " ".join(r0_assumptions(model))
    assert "(cdr) at their values at t = 2000" in said
    assert "grows at a rate of 0.02," in said


def test_forward_indices(stratified):
    model = stratified(3)
    nominal = model.nominal

    def index(name):
        up, down = (by_matrices(model, nominal | {name: nominal[name] * np.exp(h)}) for h in (1e-4, -1e-4))
        return np.log(up / down) / 2e-4

    assert reproduction(model).elasticities(nominal) == pytest.approx({x: index(x) for x in nominal}, abs=1e-7)


@pytest.mark.parametrize("births", ["2e4", "births*sum(N)"])
def test_fixed_and_proportional_births(stratified, births):
    model = replace(stratified(3, "births*sum(N)", births))
    draws = each_draw(probe_draws(model, 4))
    for v in draws:
        state = np.linalg.solve(demography(v, 3), -2e4 * np.eye(6)[0]) if births == "2e4" else None
        assert reproduction(model).values(v) == pytest.approx(by_matrices(model, v, state), rel=1e-9)


def test_a_second_epidemic_among_the_uninfected(stratified):
    """HIV spreads by contact, so the disease-free state is that of its endemic shares."""
    prevalence = "  P: sum(S[*, pos])/sum(N)\n  force[age"
    model = stratified(2, "h*each", "(0.2 + h)*P*each", "  force[age, strain]:", f"{prevalence}, strain]:")
    for v in each_draw(probe_draws(model, 3)):
        share = 0.5
        for _ in range(300):
            share = stable_population(v | {"h": (0.2 + v["h"]) * share}, 2)[1::2].sum()
        expected = by_matrices(model, v | {"h": (0.2 + v["h"]) * share})
        assert reproduction(model).values(v) == pytest.approx(expected, rel=1e-9)


def test_a_scenario_may_change_a_cell_or_a_time_table(stratified):
    model = stratified(3)
    for name, to, expected in (
        ("C[0,1]", sp.Float(0.1), by_matrices(model, model.nominal | {"C[0,1]": 0.1})),
        ("cdr", symbol("t") / 4000, by_matrices(model, model.nominal, cdr=0.5)),
    ):
        runs = simulator_for(model).run({}, Scenario("", {name: Change(to)}), outcomes=["R0"])
        assert runs["R0"] == pytest.approx(expected, rel=1e-11)


def test_the_effective_number_reads_the_state_and_the_year(stratified):
    model = stratified(3, "0.2*force", "0*force")
    state = dict(zip(model.compartments, np.random.default_rng(0).uniform(1, 9, 60), strict=True))
    strata = [f"{age},{hiv}" for age in range(3) for hiv in ("neg", "pos")]
    susceptible = np.array([state[f"S[{x}]"] + 0.5 * state[f"R[{x}]"] for x in strata])
    sizes = np.array([sum(x for name, x in state.items() if name[2] == str(age)) for age in range(3)])
    found = effective_reproduction(model, model.nominal | state | {"t": np.array([2010, 2050])})
    expected = [by_matrices(model, model.nominal, susceptible, sizes, cdr) for cdr in (0.5, 0.9)]
    np.testing.assert_allclose(found, expected, rtol=1e-11)


def test_a_closed_population_is_asked_for_by_its_arrays(stratified):
    model = stratified(3, "births*sum(N)", "0*births", "mu[age]*each", "0*mu[age]")
    with pytest.raises(TbuaError, match=r"S\[age, hiv\].*R\[age, hiv\]"):
        reproduction(model)


SMALL = """\
    compartments: {S: Susceptible, I: Infectious, R: Recovered, V: Vaccinated}
    tables:
      cure(t): {values: {2000: low, 2010: 2*low, 2020: high}, between: step}
    where: {N: S + I + R + V}
    flows:
      birth: -> S; mu*N
      infection: S -> I; beta*S*I/N
      recovery: I -> R; cure(t)*I
      death: each -> ; mu*each
    events:
      campaign: {at: [year], set: {S: (1 - cover)*S, V: V + cover*S}}
    infected: [I]
    new_infections: [infection]
    initial: {S: 990, I: 10, R: 0, V: 0}
    parameters: {beta: 2, mu: 0.02, low: 0.24, high: 1, year: 2015, cover: 0.5, spare: 1}
    outcomes:
      peak: {peak: I}
      later: {value: spare*cure(t), at: 2030}
"""


def test_a_small_model_with_flows_and_a_table_keeps_its_formula(write):
    model = replace(load_model(write("small.yaml", SMALL)), start=2012.0)
    r0 = reproduction(model)
    assert as_text(model, r0.formula) == "beta/(mu + 2*low)"
    assert r0.values(model.nominal) == pytest.approx(4)
    assert "R0 leaves out the events (campaign)." in r0_assumptions(model)


def test_parameters_reach_through_tables_and_events(write):
    model = load_model(write("small.yaml", SMALL))
    assert parameters_of(model, "R0") == {"beta", "mu", "low"}
    assert parameters_of(model, "peak") == {"beta", "mu", "low", "high", "year", "cover"}
    assert parameters_of(model, "later") == {"spare", "low", "high"}
    better = Scenario("", {"cure": Change(symbol("spare"))})
    assert "spare" in parameters_of(model, "peak", better) & parameters_of(model, "R0", better)
    assert parameters_reaching(model, symbol("V")) >= {"year", "cover"}


def test_no_parameter_that_moves_r0_is_said_not_to(stratified):
    model = stratified(3, "  delta:", "  spare: 1\n  delta:")
    assert parameters_of(model, "R0") == model.parameters.keys() - {"spare"}


def test_a_cell_of_zero_hides_nothing_from_a_scenario(write):
    text = SMALL.replace("tables:", "sets: {kind: [a]}\n    tables:\n      w[kind]: [0]").replace(
        "beta*S", "(beta + w[a]*spare)*S"
    )
    model = load_model(write("small.yaml", text))
    assert "spare" not in parameters_of(model, "R0")
    filled = Scenario("", {"w[a]": Change(sp.Float(0.6))})
    assert "spare" in parameters_of(model, "R0", filled)
    assert simulator_for(model).run({}, filled, outcomes=["R0"])["R0"] == pytest.approx(10)


PATCHES = """\
    sets: {p: 1..COUNT}
    compartments: {"S[p]": Susceptible, "I[p]": Infectious}
    where:
      force[p]: beta*(I[p] + link*(I[p-1] + I[p+1]))/(S[p] + I[p])
      S_mean: sum(S)/COUNT
      I_mean: sum(I)/COUNT
    flows:
      birth: -> S[p]; BIRTHS
      infection: S[p] -> I[p]; force[p]*S[p]
      death: S[p] -> ; 0.1*S[p]
      removal: I[p] -> ; gamma*(1 + p/COUNT)*I[p]
    equations:
      dS[p]/dt: TRAVEL*(S_mean - S[p])
      dI[p]/dt: TRAVEL*(I_mean - I[p])
    infected: [I]
    new_infections: [infection]
    initial: {S: 10, I: 1}
    parameters: {beta: 2, gamma: 1, link: 0.01}
    outcomes: {peak: {peak: sum(I)}}
"""


@pytest.mark.parametrize(
    ("count", "travel", "births"),
    [(14, 9, "1"), (14, 0, "1"), (130, 0, "1"), (76, 0.5, "1"), (76, 0.5, "0.1*S[p]")],
    ids=["well mixed", "weakly linked", "many weakly linked", "too dense to eliminate", "too dense and renewing"],
)
def test_patches_have_the_radius_of_their_dense_matrices_or_a_reason_for_none(write, count, travel, births):
    text = PATCHES.replace("COUNT", str(count)).replace("TRAVEL", str(travel)).replace("BIRTHS", births)
    model = load_model(write("patches.yaml", text))
    new = 2 * (np.eye(count) + 0.01 * (np.eye(count, k=1) + np.eye(count, k=-1)))
    moves = np.diag(1 + np.arange(1, count + 1) / count) + travel * (np.eye(count) - 1 / count)
    r0, draws = reproduction(model), {"beta": np.array([2, -1, 2]), "gamma": np.array([1, 1, -1]), "link": 0.01}
    expected = np.abs(np.linalg.eigvals(new @ np.linalg.inv(moves))).max()
    np.testing.assert_allclose(r0.values(draws), [expected, np.nan, np.nan], rtol=1e-10)
    assert "is negative" in r0.why_undefined(model.nominal | {"beta": -1})
    assert "never leave" in r0.why_undefined(model.nominal | {"gamma": -1})


@pytest.mark.parametrize("spread", [0, 0.3])
def test_a_long_chain_of_patches(write, spread):
    text = """\
        sets: {p: 1..140}
        where:
          force[p]: (I[p] + 0.1*I[p-1] + 0.2*I[p+1])/(S[p] + I[p])
        equations:
          dS[p]/dt: 1 - force[p]*S[p] - 0.1*S[p]
          dI[p]/dt: force[p]*S[p] - gamma[p]*I[p]
        infected: [I]
        new_infections:
          I[p]: force[p]*S[p]
        initial: {S: 10, I: 1}
        parameters:
          gamma[p]: 1
        outcomes: {peak: {peak: sum(I)}}
    """
    model = load_model(write("patches.yaml", text))
    rates = 1 + spread * np.random.default_rng(0).random(140)
    # A diagonal similarity makes the matrix symmetric, and so its eigenvalues well conditioned.
    mixing = np.eye(140) + 0.02**0.5 * (np.eye(140, k=1) + np.eye(140, k=-1))
    expected = np.linalg.eigvalsh(mixing / np.sqrt(np.outer(rates, rates))).max()
    assert reproduction(model).values(dict(zip(model.parameters, rates, strict=True))) == pytest.approx(expected, 1e-9)
