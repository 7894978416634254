"""Whole distributions of stochastic runs, against closed forms and the master equation."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, linalg, stats

import tbua
from tbua.cli import main

pytestmark = pytest.mark.slow
RUNS = 20_000
SIR = """
flows: {infection: S -> I; beta*S*I/3, recovery: I -> R; gamma*I}
compartments: [S, I, R]
initial: {S: 3, I: 1, R: 0}
parameters: {beta: 2, gamma: 1}
outcomes: {cases: {cumulative: infection}, ill: {cumulative: I}, left: {final: S}, top: {peak: I}, when: {peak_time: I}}
"""
ARRIVALS = """
compartments: [X]
flows:
  arrival: -> X; RATE
initial: {X: 0}
parameters: {k: 3}
outcomes: {n: {final: X}, early: {value: X, at: 1}, late: {cumulative: arrival, from: 1}, area: {cumulative: X*t}}
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "model.yaml").write_text(text)
        return tbua.load_model(tmp_path / "model.yaml")

    return load


def realise(model, runs=RUNS, **settings):
    return tbua.evaluate(model, pd.DataFrame(index=range(runs)), stochastic=True, **settings)


def assert_follows(counts, probabilities):
    """A chi-squared test of whole numbers from 0 up, with the rare ones pooled."""
    assert (counts == counts.round()).all()
    expected = len(counts) * np.asarray(probabilities)
    seen, common = np.bincount(counts.astype(int), minlength=len(expected))[: len(expected)], expected > 10
    seen, expected = (np.append(x[common], len(counts) - x[common].sum()) for x in (seen, expected))
    assert stats.chi2.sf(((seen - expected) ** 2 / expected.clip(1e-3)).sum(), common.sum()) > 1e-4


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < 4 * values.std() / len(values) ** 0.5


def test_the_final_size_of_an_epidemic_has_its_exact_distribution(load):
    runs = realise(load(SIR), duration=100)
    assert_follows(runs.cases, [1 / 3, 6 / 49, 864 / 6125, 7408 / 18375])
    assert (runs.cases == 3 - runs.left).all()
    assert_mean(runs.ill - runs.cases, 1)  # Wald's identity: each case is ill for a mean time of 1
    assert ((runs.top == 1) == (runs.when == 0)).all()
    assert_follows(1.0 * (runs.top > 1), [1 / 3, 2 / 3])


def test_birth_and_death_written_as_an_equation(load):
    model = load("equations: {X': b*X - d*X}\ninitial: {X: 1}\nparameters: {b: 1.5, d: 1}\noutcomes: {n: {final: X}}")
    g = np.exp(0.5 * 2)
    extinct, ratio = (g - 1) / (1.5 * g - 1), 1.5 * (g - 1) / (1.5 * g - 1)
    assert_follows(realise(model, duration=2).n, [extinct, *((1 - extinct) * (1 - ratio) * ratio ** np.arange(80))])


def test_a_wait_is_exponential_into_its_far_tail(load):
    model = load("equations: {X': -X}\ninitial: {X: 2}\nparameters: {k: 1}\noutcomes: {second: {cumulative: X == 1}}")
    waits = realise(model, 100_000, duration=40).second
    edges = np.array([*-np.log(np.linspace(1, 0.01, 100)), 6, 7, 8, np.inf])
    assert_follows(np.searchsorted(edges, waits) - 1.0, -np.diff(np.exp(-edges)))


def test_among_many_flows_each_fires_at_its_own_rate(load):
    flows = "".join(f"  out{i}: X -> Y{i}; {i + 1}*X\n" for i in range(70))
    names = ["X", *(f"Y{i}" for i in range(70))]
    initial = dict.fromkeys(names, 0) | {"X": 90}
    model = load(
        f"compartments: {names}\nflows:\n{flows}initial: {initial}\nparameters: {{k: 1}}\noutcomes: {{n: {{final: X}}}}"
    )
    ends = tbua.simulate(model, pd.DataFrame(index=range(1000)), times=[1], stochastic=True)[names[1:]].sum()
    assert_follows(np.repeat(np.arange(70.0), ends.astype(int)), np.arange(1, 71) / 2485)


def test_a_run_depends_on_its_seed_and_row_alone(load):
    model = load(SIR)
    whole = realise(model, 301, duration=5, workers=2)
    pd.testing.assert_frame_equal(whole[:7], realise(model, 7, duration=5, workers=1), check_exact=True)
    assert not whole.ill.equals(realise(model, 301, duration=5, seed=2).ill)
    paths = tbua.simulate(model, pd.DataFrame(index=range(301)), times=[1, 2, 5], stochastic=True)
    assert paths[paths.time == 5].S.tolist() == whole.left.tolist()


@pytest.mark.parametrize(
    ("rate", "function", "extra"),
    [
        ("k*(1 + sin(7*t))*exp(-t/2)", lambda t: 3 * (1 + np.sin(7 * t)) * np.exp(-t / 2), ""),
        ("k*(mod(t, 0.7) < 0.2) + t^2", lambda t: 3 * (t % 0.7 < 0.2) + t**2, ""),
        (
            "k*f(t)",
            lambda t: 3 * np.interp(t, [0.3, 1.1, 2], [0, 2, 0.5]),
            "tables: {f(t): {0: 0, 0.3: 0, 1.1: 2, 2: 0.5, 3: 0.5}}",
        ),
    ],
)
def test_arrivals_at_a_rate_that_changes_with_time_are_poisson(load, rate, function, extra):
    runs, t = realise(load(ARRIVALS.replace("RATE", rate) + extra), duration=3), np.linspace(0, 3, 300_001)
    mean = integrate.cumulative_trapezoid(function(t), t, initial=0)
    assert_follows(runs.n, stats.poisson.pmf(range(60), mean[-1]))
    assert_follows(runs.early, stats.poisson.pmf(range(60), mean[100_000]))
    assert (runs.late == runs.n - runs.early).all()
    assert_mean(runs.area, np.trapezoid(mean * t, t))


@pytest.mark.parametrize(("ramp", "extra"), [(0, 6.0), (1, 4.5)])
def test_a_scenario_shares_the_baseline_s_past(load, ramp, extra):
    model = load(ARRIVALS.replace("RATE", "k"))
    baseline = realise(model, duration=3)
    changed = realise(model, duration=3, scenario={"k": {"to": 6, "start": 1, "ramp": ramp}})
    assert (changed.early == baseline.early).all()
    assert_follows(changed.n, stats.poisson.pmf(range(60), 9 + extra))
    assert (changed.n - baseline.n).var() < 0.4 * (changed.n.var() + baseline.n.var())


def test_fractions_are_made_whole_without_bias_and_keep_the_total(load):
    model = load("""
compartments: [S, V]
flows: {death: each -> ; mu*each}
initial: {S: 9.3, V: 0.7}
events: {round: {at: 1, every: 1, set: {S: 0.75*S, V: V + 0.25*S}}}
parameters: {mu: 0}
outcomes: {first: {value: S, at: 0}, left: {final: S}, all: {final: S + V}}
""")
    runs = realise(model, duration=2)
    assert_follows(runs["first"] - 9, [0.7, 0.3])
    assert set(runs["all"]) == {10}
    assert_mean(runs.left, 9.3 * 0.75**2)


def test_an_event_and_a_run_in_against_the_closed_form(load):
    model = load("""
compartments: [X]
flows: {arrival: -> X; k, death: X -> ; mu*X}
initial: {X: 0}
events: {import: {at: when, set: {X: X + 1}}}
parameters: {k: 4, mu: 1, when: 0.5}
outcomes: {n: {final: X}}
""")
    stayed = np.exp(-0.5)
    resident = stats.poisson.pmf(range(40), 4 * (1 - np.exp(-1.5)))
    assert_follows(realise(model, duration=1, run_in=0.5).n, np.convolve(resident, [1 - stayed, stayed]))
    assert_mean(realise(model, 2000, duration=1, run_in="steady").n, 4 + stayed)


def test_a_peak_sees_the_state_before_the_first_events_unless_its_period_is_given(load):
    model = load("""
compartments: [X]
flows: {out: X -> ; k*X}
initial: {X: 100}
parameters: {k: 1}
events: {cull: {at: 0, set: {X: 50}}}
outcomes: {whole: {peak: X}, when: {peak_time: X}, later: {peak: X, from: 0}}
""")
    assert realise(model, 1, duration=1).iloc[0].tolist() == [100, 0, 50, "ok"]


def test_terms_that_spell_a_flow_s_rate_count_its_events(load):
    model = load("""
equations: {S': -beta*S*I, I': beta*S*I - (gamma + mu)*I, R': gamma*I, C': beta*S*I}
initial: {S: 20, I: 2, R: 0, C: 0}
parameters: {beta: 0.1, gamma: 0.5, mu: 0.3}
outcomes: {cases: {cumulative: beta*S*I}, deaths: {cumulative: mu*I}, counted: {final: C}, alive: {final: S + I + R}}
""")
    runs = realise(model, 200, duration=4)
    assert (runs.cases == runs.counted).all()
    assert (runs.deaths == 22 - runs.alive).all()
    assert runs.deaths.std() > 1


@pytest.mark.parametrize(("rate", "reason"), [("k*(1 - t)*X", "rate is negative"), ("50*k", "falls below 0")])
def test_a_run_with_an_impossible_flow_fails_alone(load, rate, reason):
    model = load(
        f"compartments: [X]\nflows: {{out: X -> ; {rate}}}\ninitial: {{X: 20}}\n"
        f"parameters: {{k: 1}}\noutcomes: {{n: {{final: X}}}}"
    )
    runs = tbua.evaluate(model, pd.DataFrame({"k": [1, 0]}), duration=3, stochastic=True)
    assert reason in runs.status[0]
    assert (runs.status[1], runs.n[1]) == ("ok", 20)


def test_equations_whose_terms_may_be_one_event_are_refused_with_flows_to_paste(load):
    text = "equations: {A': -k*A*B, B': -k*A*B, C': k*A*B}\ninitial: {A: 5, B: 5, C: 0}\n"
    text += "parameters: {k: 1}\noutcomes: {n: {final: C}}"
    with pytest.raises(tbua.TbuaError, match=r"(?s)one event or two.*flow_1: A -> C; k\*A\*B"):
        realise(load(text), 1, duration=1)


@pytest.mark.filterwarnings("ignore")
def test_pairing_follows_the_master_equation_also_through_sbml(load, tmp_path):
    model = load("""
compartments: [P, P2]
flows: {pairing: 2 P -> P2; k*P*(P - 1)/2, parting: P2 -> P + P; q*P2}
initial: {P: 21, P2: 0}
parameters: {k: 0.05, q: 0.4}
outcomes: {pairs: {final: P2}, all: {final: P + 2*P2}}
""")
    pairs = np.arange(11)
    single = 21 - 2 * pairs
    moves = np.diag(0.05 * (single * (single - 1) / 2)[:-1], 1) + np.diag(0.4 * pairs[1:], -1)
    exact = linalg.expm(moves - np.diag(moves.sum(axis=1)))[0]
    runs = realise(model, duration=1)
    assert_follows(runs.pairs, exact)
    assert set(runs["all"]) == {21}
    assert tbua.evaluate(model, duration=1)["all"][0] == pytest.approx(21)
    assert main(["export", str(tmp_path / "model.yaml"), "-o", str(tmp_path / "model.xml")]) == 0
    assert main(["import", str(tmp_path / "model.xml"), "-o", str(tmp_path / "back.yaml")]) == 0
    assert "2 P -> P2" in (tmp_path / "back.yaml").read_text()
    assert_follows(realise(tbua.load_model(tmp_path / "back.yaml"), duration=1).pairs, exact)


@pytest.mark.filterwarnings("ignore")
def test_the_mean_of_a_linear_model_is_its_deterministic_run_with_every_feature(load):
    model = load("""
sets: {age: [young, old]}
compartments: ["X[age]", V]
tables:
  size[age]: [2, 1]
  care(t): {2000: low, 2002: 1, 2005: 0.5}
flows:
  birth: -> X[age]; 10*size[age]*exp(-0.1*(t - 2000))
  ageing: X[age] -> X[age+1]; 0.3*X[age]
  death: each -> ; mu*care(t)*each
events: {round: {at: 2000.5, every: gap, set: {"X[young]": "0.7*X[young]", V: "V + 0.3*X[young]"}}}
initial: {X: 7.5, V: 0}
parameters: {mu: 0.4, gap: 1, low: 0.2}
outcomes:
  old: {final: "X[old]"}
  covered: {value: V, at: 2002.5}
  burden: {cumulative: sum(death) + 0.2*sum(X), from: 2001, discount: 5%}
""")
    scenario = {"gap": {"to": 0.5, "start": 2002}, "care": {"to": "2*care", "start": 2001, "ramp": 2, "end": 2004}}
    settings = {"start": 2000, "duration": 5, "run_in": 2, "scenario": scenario | {"size[old]": 3, "low": 0.4}}
    runs, solved = realise(model, 4000, **settings), tbua.evaluate(model, **settings)
    for name in ("old", "covered", "burden"):
        assert_mean(runs[name], solved[name][0])
