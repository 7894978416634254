import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pingouin
import pytest
from SALib.analyze import morris

from tbua.analyses.ensemble import Ensemble, designs
from tbua.analyses.sensitivity.indices import sensitivity_tables
from tbua.analyses.uncertainty.outcomes import draws_table
from tbua.readers.study.file import load_study
from tbua.results import notes
from tbua.sampling.designs import MORRIS_SPAN, salib_problem
from tbua.simulators.runs import Runs

pytestmark = pytest.mark.slow

SAMPLED = ("prcc", "sobol_first", "sobol_total")
TIED = ["tau1", "gamma1", "delta1"]
ALL_METHODS = ["prcc", "sobol", "sobol_second", "morris", "efast", "delta", "pawn"]


@pytest.fixture(scope="module")
def andrawus():
    study = load_study(Path(__file__).parents[3] / "config/config.yaml", only="andrawus2020")
    ensemble = Ensemble(replace(study.experiments["andrawus2020"], scenarios=(), over_time={}))
    return sensitivity_tables(ensemble) | {"draws": draws_table(ensemble)}


@pytest.mark.parametrize(
    ("method", "known", "tolerance"),
    [("prcc", -0.958, 0.005), ("sobol_first", 0.211, 0.02), ("sobol_total", 0.494, 0.05)],
)
def test_rates_that_enter_r0_as_a_sum_share_the_first_rank(andrawus, pick, method, known, tolerance):
    rows = pick(andrawus, "R0", method)
    assert rows.estimate[TIED].tolist() == pytest.approx([known] * 3, abs=tolerance)
    assert (rows["rank"][TIED] == 1).all()
    assert rows.lever[TIED].tolist() == [True, True, False]
    others = rows.drop(TIED)
    assert (others.estimate == 0).all()
    assert others["rank"].isna().all()
    assert (others.note == notes.ABSENT).all()


def test_forward_indices_of_r0_include_fixed_parameters(andrawus, pick):
    rows = pick(andrawus, "R0", "elasticity").loc[["beta", *TIED]]
    assert rows.estimate.tolist() == pytest.approx([1, *[-0.5 / 1.52041] * 3], rel=1e-12)
    assert rows["rank"].fillna(0).tolist() == [0, 1, 1, 1]
    assert rows.note["beta"] == notes.FIXED


def test_prcc_is_that_of_the_draws_table(andrawus, pick):
    rows = pick(andrawus, "deaths", "prcc")
    for name in rows.index:
        expected = pingouin.partial_corr(
            andrawus["draws"], name, "deaths", list(rows.index.drop(name)), method="spearman"
        )
        assert rows.estimate[name] == pytest.approx(expected["r"].iloc[0], abs=1e-10)


def test_outcomes_summarise_the_draws_table(andrawus):
    outcomes, draws = andrawus["outcomes"].set_index("outcome"), andrawus["draws"]
    assert outcomes["median"]["R0"] == pytest.approx(4.61, abs=0.05)
    peak = draws.peak_R2
    expected = [peak.mean(), peak.std(), peak.quantile(0.975), (peak == 50).mean()]
    assert outcomes.loc["peak_R2", ["mean", "sd", "q975", "share_at_start"]].tolist() == pytest.approx(expected)
    assert outcomes.note["peak_R2"].startswith(notes.PEAK_AT_START)
    assert outcomes.note["peak_E"] == ""


def test_convergence_gives_what_a_shorter_design_would(tables_of, formulas, pick):
    model = formulas("ab", y="a*exp(b)")
    table = tables_of(model)["convergence"].query("method == 'sobol_total' and parameter == 'a'").set_index("n")
    assert list(table.index) == [128, 256, 512, 1024, 2048]
    for rows in (256, 2048):
        alone = pick(tables_of(model, samples={"sobol": rows}), "y", "sobol_total").loc["a"]
        assert (alone.estimate, alone.ci_low) == (table.estimate[rows], table.ci_low[rows])


class Recording(Ensemble):
    def __init__(self, experiment):
        super().__init__(experiment, 1)
        self.read = []

    def runs(self, design, scenario, start, stop):
        if design.key == designs(self.experiment)["sobol"].key:
            self.read += range(start, stop)
        return super().runs(design, scenario, start, stop)


def test_auto_doubles_until_the_tolerance_and_reads_each_run_once(ensemble_of, formulas, pick):
    samples = {"sobol": "auto", "tolerance": 0.004}
    ensemble = Recording(ensemble_of(formulas("abc", y="1/(0.3 + a + b + c)"), samples=samples).experiment)
    tables = sensitivity_tables(ensemble)
    steps = tables["convergence"].query("method != 'prcc'")
    widest = (steps.ci_high - steps.ci_low).groupby(steps.n).max()
    rows = pick(tables, "y", "sobol_total").n.iloc[0]
    assert rows > 4096
    assert widest[rows] <= 0.004 < widest[rows // 2]
    assert ensemble.read == list(range(5 * int(rows)))


def test_auto_says_when_it_stops_at_the_cap(tables_of, formulas, pick):
    samples = {"sobol": "auto", "tolerance": 1e-6, "max_sobol": 8192}
    rows = pick(tables_of(formulas("ab", y="1/(0.1 + a + b)"), samples=samples), "y", "sobol_total")
    assert (rows.n == 8192).all()
    assert rows.note.str.contains(notes.CAP_REACHED).all()


class ByNumPy(Ensemble):
    """Leaves the engine's memory out of the measurement."""

    def runs(self, design, scenario, start, stop):
        a, b, c = self.draws(design, start, stop).values()
        return Runs(("y",), (a * b + c)[None], np.zeros((1, len(a)), dtype=np.uint8))


def test_memory_does_not_grow_with_the_sobol_design(ensemble_of, formulas):
    peaks = []
    for rows in (2**14, 2**14, 2**19):
        ensemble = ByNumPy(ensemble_of(formulas("abc", y="a*b + c"), samples={"sobol": rows}).experiment)
        tracemalloc.start()
        sensitivity_tables(ensemble)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


def test_the_change_has_its_own_indices(tables_of, formulas, pick):
    model = formulas("abcd", y="a*b + 5*c", z="1e9 + a + c")
    scenarios = {"more": {"a": "a + 0.5"}, "same": {"a": "a"}, "swap": {"a": "d"}}
    tables = tables_of(model, scenarios=scenarios)
    assert pick(tables, "change(y)", "sobol_total", "more").estimate.tolist() == pytest.approx([0, 1, 0, 0], abs=0.01)
    for method in SAMPLED:
        assert pick(tables, "change(y)", method, "more")["rank"].dropna().to_dict() == {"b": 1}
        assert (pick(tables, "change(y)", method, "same").note == notes.CONSTANT).all()
        assert (pick(tables, "change(z)", method, "more").note == notes.CONSTANT).all()
        swapped = pick(tables, "y", method, "swap")
        assert swapped.note["a"] == notes.ABSENT
        assert swapped["rank"]["d"] == 2
    baseline = tables["indices"].query("scenario == 'baseline'")
    pd.testing.assert_frame_equal(baseline, tables_of(model)["indices"], check_exact=True)


def test_disagreements_are_flagged(tables_of, formulas, pick):
    parameters = {"a": "{range: [0, 1]}", "b": "{range: [0, 1]}", "c": "{value: 0.1, range: [0, 1]}"}
    tables = tables_of(formulas(parameters, bowl="1 + a + 8*(b - 0.5)^2 + 3*(c - 0.3)^2", line="1 + a - 2*b + c"))
    assert pick(tables, "bowl", "prcc").note.str.contains(notes.NON_MONOTONIC).tolist() == [False, True, False]
    forward = pick(tables, "bowl", "elasticity").note
    assert forward["a"] == ""
    assert forward["b"].endswith("far larger")
    assert forward["c"].endswith("opposite sign")
    assert (tables["indices"].query("outcome == 'line'").note == "").all()


def test_failures_are_dropped_or_located_outcome_by_outcome(tables_of, formulas, pick):
    model = formulas("ab", fine="a + b", few="b + sqrt(a - 0.002)", many="a + log(b - 0.25)", never="log(-1 - a)")
    tables = tables_of(model, methods=ALL_METHODS)
    for method in (*SAMPLED, "sobol_second", "morris_mu_star", "efast_total", "delta", "pawn"):
        assert pick(tables, "fine", method).estimate.notna().all()
        many = pick(tables, "many", method)
        assert many.estimate.isna().all()
        # Morris runs four levels, and only the lowest fails.
        region = r"≤ 0\.01 " if method.startswith("morris") else r"< 0\.(25|24)"
        assert many.note.str.match(f"{notes.TOO_MANY_FAILED}.*runs fail where b {region}").all()
        assert pick(tables, "never", method).note.str.endswith("every run fails").all()
    assert pick(tables, "few", "prcc").n.tolist() == [998, 998]
    assert pick(tables, "few", "sobol_total").note.str.contains(notes.DROPPED).all()
    assert pick(tables, "few", "efast_total").estimate.isna().all()
    outcomes = tables["outcomes"].set_index("outcome")
    assert outcomes.failed.to_dict() == {"fine": 0, "few": 2, "many": 250, "never": 1000}
    assert "negative number" in outcomes.note["few"]


def test_optional_methods_find_the_known_indices_with_any_distribution(ensemble_of, formulas, pick):
    normal, gamma = "{distribution: normal, mean: 0, sd: 1}", "{distribution: gamma, mean: 4, sd: 1}"
    model = formulas({"a": normal, "b": gamma, "c": normal, "d": normal, "e": 3}, y="2*a + b + a*c")
    groups = {"pair": ["a", "c", "e"], "idle": ["d"]}
    ensemble = ensemble_of(model, seed=0, methods=ALL_METHODS, groups=groups, samples={"sobol": 8192})
    tables = sensitivity_tables(ensemble)
    first, total = np.array([[4, 1, 0, 0], [5, 1, 1, 0]]) / 6
    known = {"sobol_first": first, "sobol_total": total, "sobol_second": [0, 1 / 6, 0, 0, 0, 0]}
    known |= {"sobol_group_first": [5 / 6, 0], "sobol_group_total": [5 / 6, 0]}
    for method, expected in known.items():
        assert pick(tables, "y", method).estimate.tolist() == pytest.approx(expected, abs=0.01)
    assert pick(tables, "y", "sobol_second")["rank"].dropna().to_dict() == {"a:c": 1}
    # Four harmonics miss part of an unbounded distribution's effect.
    assert pick(tables, "y", "efast_first").estimate.tolist() == pytest.approx(first, abs=0.1)
    assert pick(tables, "y", "efast_total").estimate.tolist() == pytest.approx(total, abs=0.05)
    for method in ("efast_first", "efast_total", "delta", "pawn", "sobol_total"):
        assert (notes.BIASED in pick(tables, "y", method).note["a"]) == method.startswith("efast")
        assert pick(tables, "y", method).ci_high.isna().all() == method.startswith("efast")
    design = designs(ensemble.experiment)["morris"]
    draws = ensemble.draws(design, 0, design.size)
    expected = morris.analyze(salib_problem(4), design.grid, 2 * draws["a"] + draws["b"] + draws["a"] * draws["c"])
    for name in ("mu_star", "sigma"):
        found = pick(tables, "y", f"morris_{name}").estimate
        np.testing.assert_allclose(found * MORRIS_SPAN, expected[name], rtol=0, atol=1e-10)
    assert (tables["indices"].query("parameter in ['d', 'idle', 'a:d']").note == notes.ABSENT).all()


def test_exact_ties_share_the_first_rank_in_the_optional_methods(tables_of, formulas):
    model = formulas("abcde", y="1/(0.02041 + a + c + d)")
    table = tables_of(model, methods=ALL_METHODS[3:], samples={"lhs": 2000})["indices"]
    assert (table.query("parameter in ['a', 'c', 'd']")["rank"] == 1).all()


def test_morris_gives_a_straight_line_its_slopes(tables_of, formulas, pick):
    tables = tables_of(formulas("ab", y="3*a - b"), methods=["morris"])
    assert pick(tables, "y", "morris_mu_star").estimate.tolist() == pytest.approx([3, 1])
    assert pick(tables, "y", "morris_sigma")["rank"].isna().all()


def test_one_varying_parameter_explains_everything(tables_of, formulas, pick):
    tables = tables_of(formulas("a", y="exp(-a)"), methods=ALL_METHODS)
    for method, known in (("prcc", -1), ("sobol_first", 1), ("sobol_total", 1), ("efast_total", 1)):
        row = pick(tables, "y", method).loc["a"]
        assert (row.estimate, row["rank"]) == (pytest.approx(known, abs=0.01), 1)


@pytest.mark.parametrize("lhs", [1, 5])
def test_tiny_samples_give_a_reason_for_all_that_is_missing(tables_of, formulas, lhs):
    tables = tables_of(formulas("abcd", y="a + b*c - d"), methods=ALL_METHODS, samples={"lhs": lhs, "sobol": 1})
    table = tables["indices"].query("method != 'elasticity'")
    assert table.query("method in ['prcc', 'delta', 'pawn']").note.str.startswith(notes.TOO_FEW_ROWS).all()
    assert table.query("method == 'sobol_total'").note.str.contains(notes.TOO_WIDE).all()
    assert (table.note[table["rank"].isna()] != "").all()


def test_rounding_noise_around_zero_is_constant(tables_of, formulas):
    tables = tables_of(formulas("ab", y="sin(a + b)^2 + cos(a + b)^2 - 1"), methods=ALL_METHODS)
    assert (tables["indices"].note == notes.CONSTANT).all()
    assert tables["outcomes"].note.tolist() == [notes.CONSTANT_OUTCOME]


def test_many_parameters_are_read_in_smaller_blocks(tables_of, formulas, pick):
    names = [f"p{i}" for i in range(70)]
    tables = tables_of(formulas(dict.fromkeys(names, "{range: [0, 1]}"), y="p0 + 2*p69"), samples={"sobol": 8192})
    total = pick(tables, "y", "sobol_total")
    assert total.estimate.tolist() == pytest.approx([0.2, *[0] * 68, 0.8], abs=0.005)
    assert (total.n == 8192).all()
