import numpy as np
import pandas as pd
import pingouin
import pytest
from SALib.analyze import pawn
from scipy import signal, stats

from tbua.analyses.sensitivity.given_data import given_data_table, prcc_table
from tbua.errors import TbuaError
from tbua.readers.tabular.runs import split_runs
from tbua.results import notes
from tbua.sampling.designs import salib_problem


def sample(rows=300, seed=0):
    rng = np.random.default_rng(seed)
    x = pd.DataFrame(rng.random((rows, 4)), columns=list("abcd"))
    return x, pd.DataFrame({"y": np.exp(2 * x.a) - 3 * x.b + x.c * rng.normal(size=rows)})


def by_pingouin(x, y, name):
    row = pingouin.partial_corr(x.join(y), name, "y", list(x.columns.drop(name)), method="spearman").iloc[0]
    return row["r"], row["p_val"]


@pytest.mark.parametrize("seed", range(8))
def test_prcc_and_its_p_value_are_pingouins_with_or_without_ties(seed):
    x, y = sample(rows=[12, 300][seed % 2], seed=seed)
    if seed >= 4:
        x, y = (3 * x).round(), y.round()
    table = prcc_table(x, y)
    assert list(table) == ["outcome", "parameter", "estimate", "ci_low", "ci_high", "p_value", "n", "note"]
    for row in table.itertuples():
        r, p = by_pingouin(x, y, row.parameter)
        assert row.estimate == pytest.approx(r, abs=1e-10)
        assert row.p_value == pytest.approx(p, rel=1e-8, abs=0)
        assert -1 <= row.ci_low < row.estimate < row.ci_high <= 1


@pytest.mark.slow
def test_intervals_cover_even_where_the_rows_are_sorted():
    # For jointly normal variables Spearman's correlation is (6 / pi) arcsin(r / 2).
    r = 6 / np.pi * np.arcsin(1 / np.sqrt(2.25) / 2)
    known = r / np.sqrt(1 - r * r)
    covered = []
    for seed in range(150):
        a, b, noise = np.random.default_rng(seed).normal(size=(3, 400))
        runs = pd.DataFrame({"a": a, "b": b, "y": a + b + noise / 2}).sort_values("y")
        table = prcc_table(runs[["a", "b"]], runs[["y"]])
        covered += list((table.ci_low <= known) & (known <= table.ci_high))
    assert 0.9 <= np.mean(covered) <= 0.99


def test_one_input_gives_spearmans_correlation():
    x, y = sample()
    assert prcc_table(x[["a"]], y).estimate[0] == pytest.approx(stats.spearmanr(x.a, y.y).statistic, abs=1e-12)


def test_identical_and_constant_columns_leave_the_others_as_they_were():
    x, y = sample()
    table = prcc_table(x.assign(twin=-(x.a**3), fixed=2.0), y).set_index("parameter")
    assert table.note[["a", "twin", "fixed"]].tolist() == [notes.COLLINEAR, notes.COLLINEAR, notes.CONSTANT_INPUT]
    assert table.estimate[["a", "twin", "fixed"]].isna().all()
    assert tuple(table.loc["b", ["estimate", "p_value"]]) == pytest.approx(by_pingouin(x, y, "b"), rel=1e-8, abs=0)


def test_an_outcome_of_one_input_leaves_nothing_for_the_others():
    x, _ = sample()
    table = prcc_table(x, (-np.exp(x.b)).rename("y")).set_index("parameter")
    assert table.loc["b", ["estimate", "ci_low", "ci_high"]].tolist() == pytest.approx([-1, -1, -1])
    assert (table.note.drop("b") == notes.FULLY_EXPLAINED).all()


@pytest.mark.parametrize("rows", [1, 2, 3, 5])
def test_too_few_rows(rows):
    table = given_data_table(*sample(rows))
    assert table.estimate.isna().all()
    assert table.note.str.startswith(notes.TOO_FEW_ROWS).all()


def test_a_perfect_correlation_in_five_rows_has_no_interval():
    x, _ = sample(5)
    row = prcc_table(x[["a"]], x[["a"]]).iloc[0]
    assert (row.estimate, row.note) == (1, notes.NO_INTERVAL)


def test_scale_and_offset_do_not_matter_but_rounding_noise_does():
    x, y = sample()
    table = prcc_table(x, y.assign(small=y.y * 1e-12, large=y.y + 1e9, flat=1 + 1e-14 * y.y))
    estimates = table.pivot(index="parameter", columns="outcome", values="estimate")
    np.testing.assert_allclose(estimates[["small", "large"]], estimates[["y", "y"]], atol=1e-10)
    assert (table.note[table.outcome == "flat"] == notes.CONSTANT).all()


def test_each_outcome_has_its_own_failed_runs():
    x, y = sample(1000)
    y = y.assign(few=y.y.where(x.index >= 10, np.inf), many=y.y.where(x.b > 0.2), status="ok")
    table = prcc_table(x, y).set_index(["outcome", "parameter"])
    assert table.n[:, "a"].to_dict() == {"y": 1000, "few": 990, "many": (x.b > 0.2).sum()}
    assert table.estimate["few", "a"] == pytest.approx(by_pingouin(x[10:], y[10:], "a")[0], abs=1e-10)
    assert table.note["few", "a"] == f"{notes.DROPPED} (10 of 1,000)"
    assert table.estimate["many"].isna().all()
    limit = float(table.note["many", "a"].split("runs fail where b < ")[1].split()[0])
    assert limit == pytest.approx(0.2, abs=0.005)


@pytest.mark.slow
def test_delta_and_pawn_of_normal_variables_against_quadrature():
    slopes = np.array([0.8, 0.6, 0])[:, None, None]
    values, grid = stats.norm.ppf((np.arange(500) + 0.5) / 500)[:, None], np.linspace(-6, 6, 301)
    given = stats.norm(slopes * values, np.sqrt(1 - slopes**2))
    gaps = (given.cdf(grid) - stats.norm.cdf(grid)).reshape(3, 10, 50, -1).mean(axis=2)
    deltas = np.trapezoid(abs(given.pdf(grid) - stats.norm.pdf(grid)), grid).mean(axis=1) / 2
    exact = np.r_[deltas, np.median(abs(gaps).max(axis=2), axis=1)].round(9)
    found = []
    for seed in range(20):
        x = pd.DataFrame(np.random.default_rng(seed).normal(size=(2000, 3)), columns=["a", "b", "ignored"])
        table = given_data_table(x, (0.8 * x.a + 0.6 * x.b).rename("y"), ["delta", "pawn"])
        found.append(table[["estimate", "ci_low", "ci_high", "rank"]].to_numpy())
    estimate, low, high, rank = np.transpose(found, (2, 0, 1))
    assert estimate.mean(axis=0) == pytest.approx(exact, abs=0.025)
    assert (((low <= exact) & (exact <= high)).sum(axis=0) >= 17).all()
    assert (high - low).max() < 0.15
    assert (np.isnan(rank) == (low == 0)).all()


def test_pawn_is_salibs_where_noise_is_small_beside_it():
    x, _ = sample(20_000)
    y = (3 * x.a + 8 * (x.b - 0.5) ** 2 + 0.5 * x.c).rename("y")
    table = given_data_table(x, y, ["prcc", "pawn"]).set_index(["method", "parameter"]).sort_index()
    expected = pawn.analyze(salib_problem(4), x.to_numpy(), y.to_numpy())["median"]
    np.testing.assert_allclose(table.estimate["pawn"][:2], expected[:2], rtol=0, atol=0.005)
    assert notes.NON_MONOTONIC in table.note["prcc", "b"]


def test_dependent_inputs_get_no_prcc_unless_it_is_asked_for_by_name():
    z = np.random.default_rng(1).normal(size=(4, 2000))
    x = pd.DataFrame({"a": np.exp(z[0]), "b": np.exp(-0.8 * z[0] + 0.6 * z[1]), "alone": z[2]})
    x["c"], y = (x.a + x.b) * np.exp(0.3 * z[3]), (x.a + x.b + x.alone).rename("y")
    table = given_data_table(x, y, ["prcc"]).set_index("parameter")
    assert table.estimate.dropna().index.tolist() == ["alone"]
    assert table["rank"].isna().all()
    assert "would mix their effects" in table.note.c
    row = prcc_table(x, y).set_index("parameter").loc["c"]
    assert row.estimate == pytest.approx(by_pingouin(x, y, "c")[0])
    assert "need not show its own effect" in row.note


def test_the_steps_of_a_markov_chain_count_for_fewer_rows():
    x = pd.DataFrame(signal.lfilter([1], [1, -0.9], np.random.default_rng(1).normal(size=(3, 6000))).T)
    runs = x.set_axis(["a", "b", "noise"], axis=1).assign(y=x.sum(axis=1))
    chain, shuffled = (
        given_data_table(rows[["a", "b"]], rows.y, ["prcc", "delta", "pawn", "sobol"])
        for rows in (runs, runs.sample(frac=1, random_state=1))
    )
    assert (chain.ci_high - chain.ci_low > 1.5 * (shuffled.ci_high - shuffled.ci_low))[
        chain.method != "sobol_total"
    ].all()
    assert chain.note.str.contains("autocorrelated").all()
    first = chain[chain.method == "sobol_first"]
    assert ((first.ci_low < 1 / 3) & (first.ci_high > 1 / 3)).all()


def test_no_number_depends_on_the_order_of_the_rows():
    x, y = sample(400)
    runs = x.round({"b": 1}).join(y.round(1))
    tables = [given_data_table(t[list(x)], t.y) for t in (runs, runs.sort_values("y"), runs.sort_values("b"))]
    for table in tables[1:]:
        pd.testing.assert_frame_equal(table, tables[0], check_exact=True)


def test_delta_of_an_indicator_is_near_its_closed_form():
    # Knowing `a` settles an even chance, which is a distance of one half. The ties in `b` must not pass for an effect.
    x, _ = sample(2000)
    table = given_data_table(x[["a", "b"]].round({"b": 0}), (x.a > 0.5).rename("y"), ["delta"])
    assert table.estimate[0] == pytest.approx(0.5, abs=0.1)
    assert np.isnan(table["rank"][1])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x, y: (x, y[:-1]), "300 rows and the outputs 299"),
        (lambda x, y: (x, y[::-1]), "same row labels in different places"),
        (lambda x, y: (x.assign(b="high"), y), "`b` of the inputs holds `high`"),
        (lambda x, y: (x.assign(b=1j), y), "no real number"),
        (lambda x, y: (x.rename(columns={"b": "a"}), y), "two columns named `a`"),
        (lambda x, y: (x.to_numpy(), y), "ndarray"),
        (lambda x, y: (x[[]], y), "no columns"),
        (lambda x, y: (x, y, ["pwan"]), "Did you mean `pawn`"),
        (lambda x, y: (x, y, ["prcc"], -1), "seed"),
    ],
)
def test_bad_input(spoil, message):
    with pytest.raises(TbuaError, match=message):
        given_data_table(*spoil(*sample()))


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ",", "encoding": "utf-16"}, {"na_rep": "NA"}])
def test_a_file_reads_back_exactly(tmp_path, style):
    x, y = sample()
    y.loc[3] = np.nan
    x.join(y).assign(status="ok").to_csv(tmp_path / "runs.csv", **style)
    runs = split_runs(tmp_path / "runs.csv", ["y"])
    pd.testing.assert_frame_equal(runs.inputs.join(runs.outputs), x.join(y), check_exact=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,peak\n1,2\n2,oops\n", "line 3, cell B3: `oops` is not a number"),
        ("a,peak\n1,2\n2,1_0\n", "`1_0` is not a number"),
        ("a,peek\n1,2\n", "Did you mean `peek`"),
        ("a,a,peak\n1,2,3\n", "Two columns are named `a`"),
        ("a,peak\n1,2\n1,2\n1,2,3\n", "line 4: The row has 3 cells"),
        ("a,peak\n", "no runs"),
    ],
)
def test_a_bad_file(tmp_path, text, message):
    (tmp_path / "runs.csv").write_text(text)
    with pytest.raises(TbuaError, match=message):
        split_runs(tmp_path / "runs.csv", ["peak"])


def test_pawn_judges_a_yes_or_no_outcome_against_dummies_with_the_same_ties():
    x, _ = sample(400)
    event = (x.a.rank() > 360).rename("y")
    table = given_data_table(x, event, ["pawn"]).set_index("parameter")
    # Nine slices of ten hold no event, against a tenth of all runs.
    assert table.ci_low["a"] < 0.1 <= table.ci_high["a"] + 1e-3 < 0.15
    assert table["rank"].dropna().to_dict() == {"a": 1}
