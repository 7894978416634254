"""Draws as samplers write them. Each layout holds the same six draws."""

import numpy as np
import pandas as pd
import pytest

from tbua.errors import TbuaError
from tbua.readers.model.file import load_model
from tbua.readers.study.file import build_experiment

MODEL = """
sets: {age: [young, old]}
tables: {"C[age]": [1, 2]}
parameters:
  beta: {range: [0, 10]}
  gamma: {range: [0, 10]}
  risk[age]: {range: [0, 10]}
outcomes: {y: {value: beta*gamma*sum(risk)}}
"""
DRAWS = {"beta": [3.5, 3.1, 3.9, 3.2, 3.8, 3.3], "risk[young]": [1.5, 1.1, 1.7, 1.2, 1.9, 1.3]}
DRAWS["risk[old]"] = [2.25, 2.75, 2.15, 2.95, 2.05, 2.55]
WIDE = pd.DataFrame({"chain": [0, 0, 0, 1, 1, 1], "draw": [0, 1, 2] * 2, **DRAWS})
LONG = WIDE.melt(["chain", "draw"])
BY_AGE = pd.concat(WIDE.iloc[:, :3].assign(age=x, risk=WIDE[f"risk[{x}]"]) for x in ("old", "young"))
WARMUP = WIDE.assign(beta=8.5)


def named(young, old, beta="beta"):
    return WIDE.rename(columns={"beta": beta, "risk[young]": young, "risk[old]": old})


@pytest.fixture
def read(write):
    model = load_model(write("model.yaml", MODEL))

    def read(draws, **keys):
        if keys or isinstance(draws, str):
            file = write("draws.csv", draws if isinstance(draws, str) else draws.to_csv(index=False))
            draws = {"file": file, **keys}
        table = build_experiment(model, name="m", settings={"draws": draws}, sampling={}).model.dependence.table
        return dict(zip(table.names, table.columns.tolist(), strict=True))

    return read


LAYOUTS = {
    "steps in any order": WIDE.iloc[[4, 2, 0, 5, 1, 3]],
    "underscores": named("risk_1", "risk_2").assign(risk_sd=0.5),
    "underscores from 0": named("risk_0", "risk_1"),
    "labels": named("risk_young", "risk[Old]"),
    "arviz": named("('posterior', 'risk[1]', 'young')", "('posterior', 'risk[0]', 'old')", "('posterior', 'beta')"),
    "arviz, one group": named("('risk[0]', 'young')", "('risk[1]', np.str_('old'))"),
    "arviz, no index": named("('posterior', 'risk', 'young')", "('posterior', 'risk', 'old')"),
    "arviz, foreign labels": named("('risk[0]', 5)", "('risk[1]', 65)").assign(**{"('prior', 'gamma')": 1.5}),
    "warm-up flag": pd.concat([WARMUP.assign(warmup=1), WIDE.assign(warmup=0)]),
    "tune": pd.concat([WARMUP.assign(tune=True), WIDE.assign(tune=False)]),
    "phase": pd.concat([WARMUP.assign(phase="burn-in"), WIDE.assign(phase="sampling")]),
    "negative steps": pd.concat([WARMUP.assign(draw=WIDE.draw - 3), WIDE]),
    "long": LONG.sample(frac=1, random_state=0),
    "long without counters": LONG[["variable", "value"]],
    "ggmcmc": LONG.set_axis(["Chain", "Iteration", "Parameter", "value"], axis=1),
    "long with warm-up": pd.concat([LONG.assign(value=9.5, warmup=1), LONG.assign(warmup=0)]),
    "gather_draws": LONG.assign(i=[None] * 6 + [1] * 6 + [2] * 6, variable=LONG.variable.str[:4]),
    "xarray": BY_AGE,
    "xarray without coordinates": BY_AGE.assign(risk_dim_0=(BY_AGE.age == "old") * 1).drop(columns="age"),
}


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_of_one_posterior(read, layout):
    assert read(LAYOUTS[layout]) == DRAWS
    assert read(LAYOUTS[layout].to_csv(index=False)) == DRAWS


def test_coda_chains_are_read_with_the_index_beside_them(read, write, refused):
    names = ("beta", "risk[1]", "risk[2]")
    index = write("CODAindex.txt", "".join(f"{name} {3 * n + 1} {3 * n + 3}\n" for n, name in enumerate(names)))
    chains = [
        write(f"CODAchain{chain + 1}.txt", "".join(f"{501 + row.draw}  {row.value}\n" for row in rows.itertuples()))
        for chain, rows in LONG.groupby("chain")
    ]
    assert read(chains) == read([index, *chains]) == DRAWS
    assert "Name its chains" in refused(read, [index])
    write("CODAindex.txt", "beta 1 6\nrisk[1] 7 9\n")
    assert "different iterations" in refused(read, chains)


def test_stans_unmarked_warmup_shows_in_its_step_size(read):
    rng = np.random.default_rng(0)
    steps = [*rng.random(30), *[0.31] * 25, *rng.random(30), *[0.27] * 25]
    beta = np.where(np.isin(steps, (0.31, 0.27)), 2, 8) + rng.random(110)
    assert read(pd.DataFrame({"stepsize__": steps, "beta": beta}))["beta"] == beta[beta < 8].tolist()


@pytest.mark.parametrize(
    "name", ["Gamma", "log_gamma", "logGamma", "gamma_log__", "γ", "gamma[1]", "theta.gamma", "gama"]
)
def test_a_column_that_looks_like_a_parameter_is_an_error(read, refused, name):
    draws = WIDE.assign(**{name: WIDE.beta})
    assert "looks like `gamma`" in refused(read, draws)
    assert read(draws, ignore=[name]) == DRAWS
    assert read(draws, columns={"gamma": name})["gamma"] == DRAWS["beta"]


def test_other_columns_are_no_error(read):
    assert read(WIDE.assign(log_beta=1.5, lp__=-3.5, R0=2.5, y=1.5, sigma=0.5, **{"log_lik[1]": 0.5})) == DRAWS


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        (WIDE.assign(**{"C[1]": 1.5}), "`C` is a table"),
        (named("('risk[0]', 'young')", "('risk[1]', 'elderly')"), "names no element of `age`"),
        (LONG.drop(columns="chain"), "several values of `beta`"),
        (LONG.iloc[:-1], r"no finite value of `risk\[old\]`"),
        (WIDE.assign(warmup=500), "does not mark the warm-up"),
        ("beta\n1.5\n-999\n2.5\n", "code for a missing value"),
        ("variable,mean,sd\nbeta,1.5,0.5\n", "goes under `parameters`"),
    ],
)
def test_what_is_in_doubt_is_refused(read, draws, message):
    with pytest.raises(TbuaError, match=message):
        read(draws)


def test_rows_pick_one_fit(read):
    assert read(pd.concat([WARMUP.assign(fit="a"), WIDE.assign(fit="b")]), rows={"fit": "b"}) == DRAWS


def test_rows_sorted_by_a_score_are_no_chain(write):
    model, beta = load_model(write("model.yaml", MODEL)), np.random.default_rng(0).normal(5, 1, 2000)
    draws = pd.DataFrame({"beta": beta, "distance": abs(beta - 4)}).sort_values("distance")
    experiment = build_experiment(model, name="m", settings={"draws": draws}, sampling={})
    assert experiment.model.dependence.table.effective > 1500
