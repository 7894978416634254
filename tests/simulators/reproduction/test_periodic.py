"""The periodic R0, against closed forms and against monodromy matrices from SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import tbua

pytestmark = pytest.mark.slow

TAU = 2 * np.pi
SEASON = f"1 + a*cos({TAU}*t)"
SEIR = """\
equations:
  dS/dt: births - force*S - mu*S
  dE/dt: force*S - (k + mu)*E
  dI/dt: k*E - (g + mu)*I
  dR/dt: g*I - mu*R
where:
  force: beta*season*I/N
  N: S + E + I + R
  births: 1000*mu
  season: SEASON
infected: [E, I]
new_infections: {E: force*S}
initial: {S: 900, E: 0, I: 10, R: 90}
parameters: {beta: {value: 4, range: 20%}, a: 0.8, k: 3, g: 2, mu: 0.02, every: 1, cover: 0.5}
"""
SIS = """\
equations: {dS/dt: g*I - force*S, dI/dt: force*S - g*I}
where: {force: "beta*(SEASON)*I/1000"}
infected: [I]
new_infections: {I: force*S}
disease_free: {S: 1000}
initial: {S: 999, I: 1}
parameters: {beta: {value: 3, range: 10%}, g: 2, a: 0.6, T: 1}
"""
PULSE = """\
equations: {dS/dt: mu*N - beta*S*I/N - mu*S, dI/dt: beta*S*I/N - (g + mu)*I, dR/dt: g*I - mu*R}
where: {N: S + I + R}
infected: [I]
new_infections: {I: beta*S*I/N}
disease_free: {S: 1e5, R: 0}
initial: {S: 99990, I: 10, R: 0}
events:
  pulse: {at: 0, every: T, when: on, set: {S: (1 - p)*S, R: R + p*S}}
parameters: {mu: 0.02, g: 1, beta: {value: 2, range: 10%}, on: 0, p: 0.5, T: 1}
"""


@pytest.fixture
def load(write):
    def load(text, *edits, season=SEASON):
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        return tbua.load_model(write("model.yaml", text.replace("SEASON", season)))

    return load


def r0_of(model, draws=None, name="R0", **settings):
    found = tbua.evaluate(model, None if draws is None else pd.DataFrame(draws), **{"duration": 3, **settings})
    assert (found["status"] == "ok").all()
    return found[name].to_numpy()


def flow(rates, state, span):
    return solve_ivp(rates, span, state, method="DOP853", rtol=1e-11, atol=1e-14, dense_output=True)


def floquet(new, moves, period=1.0, jump=None):
    """The λ at which the monodromy matrix of x' = (F/λ - V)x, then `jump`, has spectral radius 1."""
    size = len(moves(0.0))

    def growth(ratio):
        def rates(t, x):
            return ((np.array(new(t)) / ratio - moves(t)) @ x.reshape(size, size)).ravel()

        matrix = flow(rates, np.eye(size).ravel(), (0, period)).y[:, -1].reshape(size, size)
        return np.log(np.abs(np.linalg.eigvals(matrix if jump is None else jump @ matrix)).max())

    return brentq(growth, 0.2, 20, xtol=1e-11)


def seir_r0(transmission, period=1.0, jump=None, k=3, g=2, mu=0.02):
    return floquet(lambda t: [[0, transmission(t)], [0, 0]], lambda t: [[k + mu, 0], [-k, g + mu]], period, jump)


def pulsed_share(p, period, mu=0.02):
    """The mean share of susceptibles between pulses."""
    kept = np.exp(-mu * period)
    return 1 - p * (1 - kept) / (mu * period * (1 - (1 - p) * kept))


MONTHS = ", ".join(f"{3 * i}: {[0.4, 1, 1.6, 1][i % 4]}" for i in range(13))


@pytest.mark.parametrize(
    ("season", "more"),
    [
        ("1 - a*cos(6.283185307*t)", ""),
        ("s(mod(t, 1))", "tables: {s(t): {values: {0: 0.4, 0.25: 1, 0.5: 1.6, 0.75: 1, 1: 0.4}}}\n"),
        ("s(t)", f"tables: {{s(t): {{values: {{{MONTHS}}}}}}}\n"),
        ("s(t)", "period: 3\ntables: {s(t): {values: {0: 0.4, 1: 1.6, 3: 0.4}}}\n"),
        ("ifelse(mod(t, 1) < 0.25, 4, 0)", ""),
        (f"1 + a/2*(sin({TAU}*t/T) + cos({TAU}*t/0.75))", ""),
    ],
)
def test_one_infected_compartment_has_the_mean_rate(load, season, more):
    found = tbua.evaluate(load(SIS + more, season=season), duration=3)
    assert list(found) == ["R0", "status"]
    assert found["R0"].item() == pytest.approx(1.5, rel=1e-7)


def test_published_values(load):
    closed = load(SEIR + "disease_free: {S: 1000, R: 0}\n", "mu: 0.02", "mu: 0")
    assert r0_of(closed) == pytest.approx(1.938635, abs=1e-6)
    # Chikungunya in Réunion (Bacaër 2007), in days. Only the infection of vectors counts as new.
    reunion = f"""\
equations:
  de/dt: bites*I - (1/7 + 1/life)*e
  di/dt: e/7 - i/life
  dE/dt: i/4 - E/4
  dI/dt: E/4 - I/7
where: {{bites: 1.2/7*(0.53 + 0.47*cos({TAU}*t/year))}}
infected: [e, i, E, I]
new_infections: {{e: bites*I}}
initial: {{e: 0, i: 0, E: 0, I: 1}}
parameters: {{life: 30, year: 365}}
"""
    months = {"life": [30, 365 / 12], "year": [360, 365]}
    assert r0_of(load(reunion), months) == pytest.approx([3.3891, 3.4484], abs=1e-4)


def test_draws_agree_with_scipy_and_stand_alone(load):
    model, rng = load(SEIR), np.random.default_rng(1)
    draws = {"beta": rng.uniform(1, 20, 4), "a": [0, 0.3, 0.9, 1], "k": [0.05, 3, 20, 50], "g": rng.uniform(1, 9, 4)}
    found = r0_of(model, draws)
    for i, (beta, a, k, g) in enumerate(zip(*draws.values(), strict=True)):
        expected = seir_r0(lambda t, a=a, beta=beta: beta * (1 + a * np.cos(TAU * t)), k=k, g=g)
        assert found[i] == pytest.approx(expected, rel=1e-7)
    assert r0_of(model, {name: x[2:3] for name, x in draws.items()}) == found[2]
    assert r0_of(model, start=2000.3) == pytest.approx(r0_of(model), rel=1e-7)
    assert r0_of(model, {"beta": [0]}) == 0


def test_pulses_move_the_disease_free_state(load):
    model, plain = load(PULSE), 2 / 1.02
    assert r0_of(model) == plain
    assert r0_of(model, scenario={"on": 1}) == pytest.approx(plain * pulsed_share(0.5, 1), rel=1e-7)
    draws = {"on": [1, 0, 1, 1], "p": np.array([0.01, 0.5, 0.9, 0]), "T": np.array([0.02, 1, 7, 2])}
    expected = plain * np.where(draws["on"], pulsed_share(draws["p"], draws["T"]), 1)
    assert r0_of(model, draws) == pytest.approx(expected, rel=1e-7)
    assert r0_of(model, {"on": [1], "mu": [0]}) == pytest.approx(0, abs=1e-8)


def test_pulses_count_while_they_are_in_force(load):
    model, with_pulses = load(PULSE), 2 / 1.02 * pulsed_share(0.5, 1)
    late = tbua.evaluate(model, duration=50, scenario={"on": {"to": 1, "start": 10}})
    assert [late["R0"].item(), late["R0_final"].item()] == pytest.approx([2 / 1.02, with_pulses], rel=1e-7)
    ended = tbua.evaluate(model, duration=50, scenario={"on": {"to": 1, "end": 10}})
    assert [ended["R0"].item(), ended["R0_final"].item()] == pytest.approx([with_pulses, 2 / 1.02], rel=1e-7)
    later = tbua.evaluate(load(PULSE, "at: 0", "at: 20", "on: 0", "on: 1"), duration=50)
    assert [later["R0"].item(), later["R0_final"].item()] == pytest.approx([2 / 1.02, with_pulses], rel=1e-7)
    assert r0_of(load(PULSE, "every: T", "every: T, until: 9", "on: 0", "on: 1")) == 2 / 1.02


def test_events_may_move_the_infected(load):
    screening = "events:\n  round: {at: 0, every: 2, set: {I: (1 - cover)*I, E: E + 0.1*I, R: R + (cover - 0.1)*I}}\n"
    expected = seir_r0(lambda t: 4 * (1 + 0.8 * np.cos(TAU * t)), 2, np.array([[1, 0.1], [0, 0.5]]))
    assert r0_of(load(SEIR + screening)) == pytest.approx(expected, rel=1e-7)
    treated = load(SIS + "events: {round: {at: 0.05, every: T, set: {I: (1 - a)*I, S: S + a*I}}}\n", season="1")
    draws = {"T": np.array([0.1, 1, 5]), "a": np.array([0.6, 0.99, 0.2])}
    assert r0_of(treated, draws) == pytest.approx(3 / (2 - np.log(1 - draws["a"]) / draws["T"]), rel=1e-7)
    assert r0_of(treated, {"a": [1]}) == 0


def test_a_vector_population_settles_on_its_own_cycle(load):
    text = f"""\
equations:
  dM/dt: 30*(1 + 0.9*sin({TAU}*t))*(M + V)*(1 - (M + V)/K) - 2*I*M/1000 - 12*M
  dV/dt: 2*I*M/1000 - 12*V
  dI/dt: 50*V*(1 - I/1000) - 4*I
infected: [V, I]
new_infections: {{V: 2*I*M/1000, I: 50*V*(1 - I/1000)}}
initial: {{M: 1, V: 0, I: 1}}
parameters: {{K: 5000}}
"""
    path = flow(lambda t, m: 30 * (1 + 0.9 * np.sin(TAU * t)) * m * (1 - m / 5000) - 12 * m, [1.0], (0, 6)).sol
    expected = floquet(lambda t: [[0, 2 * path(5 + t)[0] / 1000], [50, 0]], lambda t: [[12, 0], [0, 4]])
    assert r0_of(load(text)) == pytest.approx(expected, rel=1e-7)


def test_seasonal_births_keep_the_initial_total(load):
    model = load(SEIR, "1000*mu", f"mu*N*({SEASON})", "I/N", "I/1000", "mu: 0.02", "mu: 1", season="1")
    expected = seir_r0(lambda t: 4 * np.exp(0.8 * np.sin(TAU * t) / TAU), mu=1)
    assert r0_of(model) == pytest.approx(expected, rel=1e-7)


def test_a_share_is_settled_beside_a_large_population(load):
    nets = "events: {round: {at: 0, every: 3, set: {c: c + 0.8*(1 - c)}}}\n"
    edits = ("{dS/dt", "{dc/dt: -c^2, dS/dt", "{S: 1000}", "{S: 1e12}", "/1000", "/1e12", "I: 1}", "I: 1, c: 0}")
    after = brentq(lambda c: 0.8 + 0.2 * c / (1 + 3 * c) - c, 0, 1)
    assert r0_of(load(SIS + nets, *edits, season="1 - c")) == pytest.approx(1.5 - np.log(1 + 3 * after) / 2, rel=1e-7)


def test_a_large_strain_agrees_with_scipy_near_and_far_from_its_nominal_values(load):
    stages = "  dJ/dt: g*I - 5*J\n  dK/dt: 5*J - K/3\n  dR/dt: K/3 - mu*R"
    edits = (
        "  dR/dt: g*I - mu*R",
        stages,
        "I/N",
        "(I + K/9)/N",
        "[E, I]",
        "[E, I, J, K]",
        "R: 90",
        "R: 90, J: 0, K: 0",
    )
    draws = {"beta": [4, 3.5, 0.9, 12], "k": [3, 0.05, 30, 3], "a": [0.8, 0.8, 0.1, 1]}
    for found, beta, k, a in zip(r0_of(load(SEIR, *edits), draws), *draws.values(), strict=True):
        moves = np.diag([k + 0.02, 2.02, 5, 1 / 3]) - np.diag([k, 2, 5], -1)
        new = np.outer([beta, 0, 0, 0], [0, 1, 0, 1 / 9])
        expected = floquet(lambda t, a=a, new=new: (1 + a * np.cos(TAU * t)) * new, lambda t, moves=moves: moves)
        assert found == pytest.approx(expected, rel=1e-7)


def test_r0_is_that_at_the_studys_population(load):
    assert r0_of(load(SIS), population=3000) == pytest.approx(4.5, rel=1e-7)
    assert r0_of(load(SEIR, "I/N", "I/1000"), population=500) == pytest.approx(r0_of(load(SEIR)) / 2, rel=1e-7)


def test_the_recovered_drain_even_if_no_flow_is_seen_to_lead_to_them(load):
    assert r0_of(load(SEIR, "births - force*S", "births - k*S*I/N")) == pytest.approx(r0_of(load(SEIR)), rel=1e-7)


def test_a_table_of_the_infected_counts_by_its_slope(load):
    model = load(SIS + "tables: {f(x): {values: {0: 0, 0.5: 1, 1: 1}}}\n", "*I/1000", "*f(I/1000)")
    assert r0_of(model) == pytest.approx(3, rel=1e-7)


def test_periods_without_a_short_common_one(load):
    model = load(SIS + "events: {round: {at: 0, every: T, set: {I: 0.5*I, S: S + 0.5*I}}}\n")
    periods = np.array([0.5, 1.5, np.sqrt(2)])
    assert r0_of(model, {"T": periods}) == pytest.approx(3 / (2 + np.log(2) / periods), rel=1e-5)


def test_a_trend_is_held_while_the_season_runs(load):
    model = load(SIS + "tables: {c(t): {values: {2000: 1, 2010: 0.5}}}\n", season=f"c(t)*({SEASON})")
    found = tbua.evaluate(model, start=2000, duration=10, scenario={"g": {"to": 3, "start": 2005}})
    assert [found["R0"].item(), found["R0_final"].item()] == pytest.approx([1.5, 0.5], rel=1e-7)


def test_a_scenario_may_bring_or_end_a_season(load):
    spraying = "tables: {spraying(t): {values: {" + MONTHS + "}}}\n"
    assert r0_of(load(SIS + spraying, season="1"), scenario={"beta": "beta*spraying(t)/2"}) == pytest.approx(0.75, 1e-7)
    seasonal = load(SIS + spraying, season="spraying(t)")
    assert r0_of(seasonal, scenario={"spraying": 2}) == 3
    assert r0_of(seasonal, scenario={"spraying": "0.5*spraying(t)"}) == pytest.approx(0.75, rel=1e-7)
    assert r0_of(seasonal, name="R0_final", duration=60) == pytest.approx(0.6)


def test_strata_agree_with_scipy(load):
    text = """\
sets: {age: [young, old]}
compartments: ["S[age]", "I[age]"]
tables: {"C[age, age]": [[3, 1], [0.5, 2]], "phase[age]": [0, 0.3]}
where:
  force[age]: (1 + 0.9*cos(TAU*(t - phase[age])))*sum(C[age, b]*(1 - exp(-I[b]/1000)))
flows:
  infection: S[age] -> I[age]; force[age]*S[age]
  cure: I[age] -> S[age]; g[age]*I[age]
infected: [I]
new_infections: [infection]
initial: {S: 999, I: 1}
parameters: {"g[age]": {value: [1, 2]}}
""".replace("TAU", str(TAU)).replace("I[b]/1000)))", "I[b]/1000)) for b in age)")

    def new(t, own=3):
        return (1 + 0.9 * np.cos(TAU * (t - np.array([[0], [0.3]])))) * [[own, 1], [0.5, 2]]

    model = load(text)
    assert r0_of(model) == pytest.approx(floquet(new, lambda t: np.diag([1, 2])), rel=1e-7)
    expected = floquet(lambda t: new(t, 1), lambda t: np.diag([1, 2]))
    assert r0_of(model, scenario={"C[young, young]": 1}) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("edits", "season", "reason"),
    [
        ((), "1 + a*sin(t^2)", "state it under `period`"),
        (("mu: 0.02", "mu: 0"), SEASON, "`disease_free`"),
        (("1000*mu", "0"), SEASON, "`disease_free`"),
        (("season*I/N", "season*I^2/N"), SEASON, "no new infection leads to another"),
    ],
)
def test_what_has_no_periodic_r0_says_why(load, edits, season, reason):
    with pytest.warns(UserWarning, match=reason):
        assert np.isnan(r0_of(load(SEIR, *edits, season=season)))
