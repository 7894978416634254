"""Stratified models against the same models written in NumPy."""

import random
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import PchipInterpolator

import tbua

pytestmark = pytest.mark.slow

CONTACTS = Path(__file__).parents[2].parent / "shared/data/contacts"
TWO_STRAINS = """\
sets:
  age: [child, adult, old]
  strain: [ds, dr]
compartments:
  S[age]: Susceptible
  E[age, strain]: Latent
  I[age, strain]: Infectious
tables:
  C[age, age]: contacts.csv
  cdr(t): {file: who.csv, rows: {iso3: AAA}, time: year, value: c_cdr, scale: 0.01, between: smooth}
  dip(t): {values: {2000: 1, 2020: 1 - covid, 2022: 1}, between: step}
where:
  N[age]: S[age] + sum(E[age, *]) + sum(I[age, *])
  force[age, strain]: beta*fitness[strain]*sum(C[age, b]*I[b, strain]/N[b] for b in age)
flows:
  birth: -> S[child]; births
  infection: S[age] -> E[age, strain]; force[age, strain]*S[age]
  onset: E[age, strain] -> I[age, strain]; sigma[age]*E[age, strain]
  detection: I[age, strain] -> S[age]; tau*cdr(t)*dip(t)*I[age, strain]
  ageing: each[age] -> each[age+1]; ageing_rate[age]*each
  death: each[age] -> ; mu[age]*each
events:
  screen: {at: 2026, every: 4, when: screening, set: {I[age, ds]: 0.7*I[age, ds], S[age]: S[age] + 0.3*I[age, ds]}}
infected: [E, I]
new_infections: [infection]
initial: {S[age]: 1e5, E[age, strain]: 0, I[age, strain]: 50, I[adult, ds]: 500}
parameters:
  sigma[age]: {value: 0.05, range: 25%}
  sigma[child]: {value: 0.2, range: 25%}
  mu[age]: [0.01, 0.005, 0.08]
  ageing_rate[age]: [1/15, 1/50, 0]
  fitness[strain]: {ds: 1, dr: {range: [0.6, 1.4]}}
  beta: {value: 0.6, range: 25%}
  tau: 2
  covid: 0.3
  births: 7000
  screening: 0
outcomes:
  incidence_2035: {value: 1e5*sum(onset)/sum(N), at: 2035}
  cases: {cumulative: sum(onset[age, *]), from: 2025, to: 2035, discount: 3%}
  child_share: {value: cases[child]/sum(cases)}
"""
AGES = ("child", "adult", "old")
C = np.array([[3, 1, 0.2], [1.5, 4, 0.5], [0.3, 1, 2]])
CDR = PchipInterpolator([2000, 2010, 2020, 2030], [0.2, 0.25, 0.5, 0.8])
DRAWS = pd.DataFrame(
    {"beta": [0.5, 0.7], "sigma[child]": [0.16, 0.24], "sigma[old]": [0.04, 0.06], "fitness[dr]": [0.7, 1.3]}
)


def turnover(ageing, mortality):
    """Ageing and death, as a matrix on the age groups."""
    return np.diag(ageing, -1) - np.diag(np.append(ageing, 0) + mortality)


TURNOVER = turnover([1 / 15, 1 / 50], [0.01, 0.005, 0.08])


def solved(slopes, state, stops, jump=lambda time, state: state):
    """The state just after each stop."""
    states = [state]
    for start, end in pairwise(stops):
        run = solve_ivp(slopes, (start, end), states[-1], "DOP853", rtol=1e-11, atol=1e-9, args=((start + end) / 2,))
        states.append(jump(end, run.y[:, -1]))
    return np.array(states)


def two_strains_in_numpy(draw, with_scenario):
    """At each year from 2000 to 2036: the compartments, then the discounted cases by age."""
    fitness = np.array([1, draw["fitness[dr]"]])

    def slopes(t, y, midway):
        s, e, i = y[:3], y[3:9].reshape(3, 2), y[9:15].reshape(3, 2)
        sigma = np.array([draw["sigma[child]"], 0.05, draw["sigma[old]"]])
        if with_scenario and midway > 2025:
            sigma *= [0.5, 0.9, 0.9]
        total = s + e.sum(1) + i.sum(1)
        infection, onset = draw.beta * fitness * (C @ (i / total[:, None])) * s[:, None], sigma[:, None] * e
        found = 2 * CDR(min(t, 2030)) * (0.7 if 2020 < midway < 2022 else 1) * i
        parts = [
            TURNOVER @ s + [7000, 0, 0] - infection.sum(1) + found.sum(1),
            TURNOVER @ e + infection - onset,
            TURNOVER @ i + onset - found,
            onset.sum(1) * 1.03 ** (2025 - t) * (2025 < midway < 2035),
        ]
        return np.concatenate([part.ravel() for part in parts])

    def screen(time, y):
        if with_scenario and time in (2026, 2030, 2034):
            y[:3], y[9:15:2] = y[:3] + 0.3 * y[9:15:2], 0.7 * y[9:15:2]
        return y

    return solved(slopes, np.array([1e5] * 3 + [0] * 6 + [50, 50, 500, 50, 50, 50, 0, 0, 0]), range(2000, 2037), screen)


@pytest.fixture(scope="module")
def two_strains(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two_strains")
    pd.DataFrame(C, AGES, AGES).to_csv(folder / "contacts.csv")
    (folder / "who.csv").write_text("iso3,year,c_cdr\nAAA,2000,20\nAAA,2010,25\nBBB,2010,9\nAAA,2020,50\nAAA,2030,80\n")
    (folder / "tb.yaml").write_text(TWO_STRAINS)
    return tbua.load_model(folder / "tb.yaml")


SCENARIO = {
    "screening": 1,
    "sigma[age]": {"to": "0.9*sigma[age]", "start": 2025},
    "sigma[child]": {"to": "0.5*sigma[child]", "start": 2025},
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("scenario", [None, SCENARIO])
def test_trajectories_and_outcomes_agree_with_numpy(two_strains, scenario):
    curves = tbua.simulate(two_strains, DRAWS, times=range(2000, 2037), start=2000, scenario=scenario)
    outcomes = tbua.evaluate(two_strains, DRAWS, duration=36, start=2000, scenario=scenario)
    for row, draw in DRAWS.iterrows():
        expected = two_strains_in_numpy(draw, scenario is not None)
        found = curves[curves.draw == row][list(two_strains.compartments)].to_numpy()
        assert found == pytest.approx(expected[:, :15], rel=1e-6)
        cases = expected[-1, 15:]
        assert [outcomes.loc[row, f"cases[{age}]"] for age in AGES] == pytest.approx(cases, rel=1e-6)
        assert outcomes.child_share[row] == pytest.approx(cases[0] / cases.sum(), rel=1e-6)
        sigma = np.array([draw["sigma[child]"], 0.05, draw["sigma[old]"]]) * ([0.5, 0.9, 0.9] if scenario else 1)
        incidence = 1e5 * sigma @ expected[35, 3:9].reshape(3, 2).sum(1) / expected[35, :15].sum()
        assert outcomes.incidence_2035[row] == pytest.approx(incidence, rel=1e-6)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_r0_is_the_eigenvalue_of_the_matrix_built_by_hand(two_strains):
    found = tbua.evaluate(two_strains, DRAWS, duration=36, start=2000).R0
    people = np.linalg.solve(-TURNOVER, [7000, 0, 0])
    for row, draw in DRAWS.iterrows():
        sigma = np.diag([draw["sigma[child]"], 0.05, draw["sigma[old]"]])
        infectious_time = np.linalg.inv(2 * 0.2 * np.eye(3) - TURNOVER) @ sigma @ np.linalg.inv(sigma - TURNOVER)
        matrix = draw.beta * max(1, draw["fitness[dr]"]) * (people[:, None] * C / people) @ infectious_time
        assert found[row] == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max(), rel=1e-9)


UNSTRATIFIED = """\
equations:
  dS/dt: 20 - beta*S*I/(S + E + I) + gamma*I - 0.02*S
  dE/dt: beta*S*I/(S + E + I) - (sigma + 0.02)*E
  dI/dt: sigma*E - (gamma + 0.02)*I
infected: [E, I]
new_infections: {E: beta*S*I/(S + E + I)}
initial: {S: 990, E: 0, I: 10}
parameters: {beta: 2, sigma: 0.3, gamma: 0.5}
outcomes:
  peak_I: {peak: I}
  cases: {cumulative: sigma*E}
  people: {final: S + E + I}
"""


def all_alike(rng):
    """The model above, cut into strata of random sizes, which differ in nothing and between which people move."""
    ages, regions = rng.randint(2, 4), rng.randint(2, 3)
    shares = [[rng.randint(1, 9) for _ in range(regions)] for _ in range(ages)]
    return f"""\
sets: {{age: 1..{ages}, region: 1..{regions}}}
compartments: [S[age, region], E[age, region], I[age, region]]
tables:
  size[age, region]: {shares}
  moving[region, region]: {[[rng.random() for _ in range(regions)] for _ in range(regions)]}
where:
  share[age, region]: size[age, region]/sum(size)
  N: sum(S + E + I)
flows:
  birth: -> S[age, region]; 20*share[age, region]
  infection: S[age, region] -> E[age, region]; beta*S[age, region]*sum(I)/N
  onset: E[age, region] -> I[age, region]; sigma*E[age, region]
  recovery: I[age, region] -> S[age, region]; gamma*I[age, region]
  ageing: each[age] -> each[age+1]; {rng.random()}*each
  migration: each[region] -> each[r in region]; moving[region, r]*each
  death: each -> ; 0.02*each
infected: [E, I]
new_infections: [infection]
initial: {{S: 990*share, E: 0, I: 10*share}}
parameters: {{beta: 2, sigma: 0.3, gamma: 0.5}}
outcomes:
  peak_I: {{peak: sum(I)}}
  cases: {{cumulative: sum(onset)}}
  people: {{final: N}}
"""


@pytest.mark.parametrize("seed", range(3))
def test_strata_that_are_all_alike_give_the_totals_of_one(write, seed):
    rng = random.Random(seed)
    draws = pd.DataFrame({name: [rng.uniform(0.2, 3) for _ in range(20)] for name in ("beta", "sigma", "gamma")})
    whole, cut = (
        tbua.evaluate(tbua.load_model(write("m.yaml", text)), draws, duration=20).drop(columns="status")
        for text in (UNSTRATIFIED, all_alike(rng))
    )
    assert cut.to_numpy() == pytest.approx(whole.to_numpy(), rel=1e-6)


def test_the_new_words_are_still_names(write):
    text = """\
        equations: {dsum/dt: -for*sum + floor*age, deach/dt: in*sum}
        where: {mod: start/2, tan: mod + 1}
        initial: {sum: tan, each: 0}
        parameters: {for: 0.5, floor: 2, age: 3, start: 4, in: 0, ifelse: 1}
        outcomes: {ceil: {final: sum*ifelse}, at: {value: 2*ceil}, log10: {final: each}}
    """
    (row,) = tbua.evaluate(tbua.load_model(write("m.yaml", text)), duration=2).drop(columns="status").to_dict("records")
    expected = 12 - 9 * np.exp(-1)
    assert row == pytest.approx({"ceil": expected, "at": 2 * expected, "log10": 0}, rel=1e-6)


def test_functions_pasted_from_r(write):
    text = """\
        parameters: {a: 100}
        outcomes:
          digits: {value: log10(a)}
          smooth: {value: tanh(a/100)}
          whole: {value: floor(a/7)}
          left: {value: mod(a, 7)}
          switch: {value: ifelse(a > 50, 1, 2)}
    """
    found = tbua.evaluate(tbua.load_model(write("m.yaml", text))).drop(columns="status").iloc[0].tolist()
    assert found == pytest.approx([2, np.tanh(1), 14, 2, 1], rel=1e-15)


SIXTEEN_AGES = f"""\
title: TB in sixteen age groups
time_unit: year
sets: {{age: 0..15, hiv: [neg, pos], strain: [ds, dr]}}
compartments:
  S[age, hiv]: Susceptible
  E[age, hiv, strain]: Early latent
  L[age, hiv, strain]: Late latent
  I[age, hiv, strain]: Infectious
  T[age, hiv, strain]: On treatment
  R[age, hiv]: Recovered
tables:
  C[age, age]: {CONTACTS}/NGA_contacts_all_2021.csv
  people[age]: {CONTACTS}/NGA_population_2020.csv
where:
  N[age]: sum(S[age, *] + E[age, *, *] + L[age, *, *] + I[age, *, *] + T[age, *, *] + R[age, *])
  force[age, strain]: beta*fitness[strain]*sum(C[age, b]*I[b, *, strain]/N[b] for b in age)
flows:
  birth: -> S[0, neg]; 7e6
  ageing: each[age] -> each[age+1]; 0.2*each
  death: each[age] -> ; 0.005*exp(0.2*age)*each
  hiv_infection: each[age, neg] -> each[age, pos]; 0.002*(3 <= age <= 9)*each
  infection: S[age, hiv] -> E[age, hiv, strain]; force[age, strain]*S[age, hiv]
  containment: E[age, hiv, strain] -> L[age, hiv, strain]; 2*E[age, hiv, strain]
  fast: E[age, hiv, strain] -> I[age, hiv, strain]; 0.15*risk[hiv]*E[age, hiv, strain]
  slow: L[age, hiv, strain] -> I[age, hiv, strain]; 0.001*risk[hiv]*L[age, hiv, strain]
  detection: I[age, hiv, strain] -> T[age, hiv, strain]; tau*I[age, hiv, strain]
  cure: T[age, hiv, strain] -> R[age, hiv]; 2*T[age, hiv, strain]
infected: [E, L, I, T]
new_infections: [infection]
initial: {{S: 0, S[age, neg]: people[age], E: 0, L: 0, I: 0, I[age, neg, strain]: 1e-3*people[age], T: 0, R: 0}}
parameters:
  beta: {{value: 0.8, range: 25%}}
  tau: {{value: 0.7, range: 25%, lever: raise}}
  risk[hiv]: {{value: [1, 15], range: 20%}}
  fitness[strain]: [1, 0.7]
outcomes:
  cases: {{cumulative: sum(fast + slow), main: true}}
"""
SIXTEEN_AGES_STUDY = """\
samples: {lhs: 64, sobol: 32}
models:
  ages:
    file: ages.yaml
    start: 2020
    duration: 15
    scenarios: {find: {tau: {to: 1.5*tau, start: 2025}}}
"""


def sixteen_ages_in_numpy(draw):
    """The cases, and R0."""
    contacts = pd.read_csv(CONTACTS / "NGA_contacts_all_2021.csv", index_col=0).to_numpy()
    people, ages = pd.read_csv(CONTACTS / "NGA_population_2020.csv").population.to_numpy(), np.arange(16)
    acquired = np.kron(np.diag(0.002 * ((ages >= 3) & (ages <= 9))), [[-1, 0], [1, 0]])
    moves = np.kron(turnover([0.2] * 15, 0.005 * np.exp(0.2 * ages)), np.eye(2)) + acquired
    risk, births, one = np.tile([draw["risk[neg]"], draw["risk[pos]"]], 16), 7e6 * np.eye(32)[0], np.eye(32)
    mixing, same_age = draw.beta * np.kron(contacts, np.ones((2, 2))), np.kron(np.eye(16), np.ones((2, 2)))

    def slopes(t, y, midway):
        state = y[:-1].reshape(32, 10)
        s, e, late, i, treated, _ = np.split(state, [1, 3, 5, 7, 9], axis=1)
        infection = s * [1, 0.7] * (mixing @ (i / (same_age @ state.sum(1))[:, None]))
        fast, slow = 0.15 * risk[:, None] * e, 0.001 * risk[:, None] * late
        changes = [births[:, None] - infection.sum(1, keepdims=True), infection - 2 * e - fast, 2 * e - slow]
        changes += [fast + slow - draw.tau * i, draw.tau * i - 2 * treated, 2 * treated.sum(1, keepdims=True)]
        return np.append(moves @ state + np.hstack(changes), (fast + slow).sum())

    start = np.zeros((32, 10))
    start[::2, [0, 5, 6]] = np.outer(people, [1, 1e-3, 1e-3])
    cases = solved(slopes, np.append(start, 0), [2020, 2035])[-1, -1]
    healthy, inverse = np.linalg.solve(-moves, births), np.linalg.inv
    onset = np.diag(0.15 * risk) + np.diag(0.001 * risk) @ inverse(np.diag(0.001 * risk) - moves) * 2
    infectious_time = inverse(draw.tau * one - moves) @ onset @ inverse(np.diag(2 + 0.15 * risk) - moves)
    matrix = (healthy[:, None] * mixing / (same_age @ healthy)) @ infectious_time
    return cases, np.abs(np.linalg.eigvals(matrix)).max()


@pytest.mark.skipif(not CONTACTS.is_dir(), reason="the published contact matrix is not beside the checkout")
def test_sixteen_ages_go_from_file_to_report(write, tmp_path):
    assert len(tbua.load_model(write("ages.yaml", SIXTEEN_AGES)).compartments) == 320
    command = [sys.executable, "-m", "tbua", "run", write("study.yaml", SIXTEEN_AGES_STUDY), "--cores", "1"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=1800, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    draws = pd.read_csv(tmp_path / "results/tables/draws/ages.csv")
    assert (draws.status == "ok").all()
    for _, draw in draws.head(2).iterrows():
        assert (draw.cases, draw.R0) == pytest.approx(sixteen_ages_in_numpy(draw), rel=1e-6)
    assert "risk" in set(pd.read_csv(tmp_path / "results/tables/indices.csv").parameter)
    assert "Early latent" in (tmp_path / "results/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("page", "heading"), [("strata", "# Strata"), ("calendar", "## Events")])
def test_the_first_example_under_the_heading_is_a_whole_model(write, page, heading):
    text = (Path(__file__).parents[2] / f"docs/{page}.md").read_text(encoding="utf-8").partition(heading)[2]
    model = tbua.load_model(write("m.yaml", text.split("```yaml\n")[1].split("```")[0]))
    assert "peak_I" in model.outcomes
