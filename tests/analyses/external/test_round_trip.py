import numpy as np
import pandas as pd
import pytest

import tbua
from tbua.api.external import write_design
from tbua.api.output import Output

RANGES = "name,min,max\n" + "".join(f"{name},{-np.pi},{np.pi}\n" for name in ("x1", "x2", "x3")) + "fixed,1,1\n"
# The closed form of Ishigami's function with a = 7 and b = 0.1.
FIRST, TOTAL = [0.3139, 0.4424, 0], [0.5576, 0.4424, 0.2437]


@pytest.fixture
def finished(write, tmp_path):
    def finished(method, rows, seed=1, ranges=RANGES, name="ranges.csv"):
        write_design(write(name, ranges), method, rows, seed, Output(tmp_path / "design.csv", force=True))
        runs = pd.read_csv(tmp_path / "design.csv")
        return runs.assign(y=np.sin(runs.x1) * (1 + 0.1 * runs.x3**4) + 7 * np.sin(runs.x2) ** 2)

    return finished


def estimates(table, method):
    return table[table.method == method].set_index("parameter").estimate


@pytest.mark.slow
@pytest.mark.parametrize(("method", "rows"), [("sobol", 4096), ("efast", 513)])
def test_indices_match_the_closed_form(finished, method, rows):
    table = tbua.analyze_runs(finished(method, rows), ["y"])
    assert list(estimates(table, f"{method}_first")) == pytest.approx(FIRST, abs=0.03)
    assert list(estimates(table, f"{method}_total")) == pytest.approx(TOTAL, abs=0.05)


def test_second_order_and_prcc_from_a_sobol_design(finished):
    runs = finished("sobol_second", 2048).assign(z=lambda runs: runs.x1 - runs.x2 + runs.x3 / 10)
    table = tbua.analyze_runs(runs, ["y", "z"], methods=["prcc", "sobol", "sobol_second"])
    second = estimates(table[table.outcome == "y"], "sobol_second")
    assert second.to_dict() == pytest.approx({"x1:x2": 0, "x1:x3": 0.2437, "x2:x3": 0}, abs=0.04)
    assert set(table.n[table.method == "prcc"]) == {4096}


@pytest.mark.slow
def test_a_small_hypercube_gives_sobol_indices_through_an_emulator(finished):
    runs = finished("lhs", 200).sample(frac=1, random_state=1)
    table = tbua.analyze_runs(runs[runs.columns[::-1]], ["y"], methods=["prcc", "sobol"])
    assert list(estimates(table, "sobol_total")) == pytest.approx(TOTAL[::-1], abs=0.005)
    assert table.note[table.method == "sobol_total"].str.contains("emulator").all()
    assert len(estimates(table, "prcc")) == 3


def test_morris_gives_the_slopes_of_a_plane(finished):
    runs = finished("morris", 10).assign(y=lambda runs: 2 * runs.x1 - runs.x3)
    mu_star = estimates(tbua.analyze_runs(runs, ["y"]), "morris_mu_star")
    assert mu_star.to_dict() == pytest.approx({"x1": 4 * np.pi, "x2": 0, "x3": 2 * np.pi})


@pytest.mark.slow
@pytest.mark.parametrize(("method", "rows"), [("sobol", 64), ("morris", 6), ("efast", 65), ("lhs", 50)])
def test_shuffled_rows_and_columns_and_rounded_inputs_change_nothing(finished, tmp_path, method, rows):
    runs = finished(method, rows)
    digits = 8 if method == "lhs" else 1  # PRCC reads the inputs' own ranks
    messy = runs.round(dict.fromkeys(["x1", "x2", "x3"], digits)).sample(frac=1, random_state=1)
    messy = messy if method == "lhs" else messy[["y", "x3", "run", "x1", "x2"]]
    messy.to_csv(tmp_path / "finished.csv", index=False, sep=";", decimal=",")
    pd.testing.assert_frame_equal(tbua.analyze_runs(tmp_path / "finished.csv", ["y"]), tbua.analyze_runs(runs, ["y"]))


def test_another_output_is_not_taken_for_a_parameter(finished):
    runs = finished("sobol", 64).round({"x1": 1})
    with pytest.warns(UserWarning, match="no parameters of the design, and are not used: twice"):
        table = tbua.analyze_runs(runs.assign(twice=2 * finished("sobol", 64).x1), ["y"])
    pd.testing.assert_frame_equal(table, tbua.analyze_runs(runs, ["y"]))


def test_the_labels_alone_give_the_indices(finished):
    runs = finished("sobol", 64)
    with pytest.warns(UserWarning, match="No column follows the design's parameter 1, parameter 2"):
        table = tbua.analyze_runs(runs[["run", "y"]], ["y"])
    assert list(table.estimate) == list(tbua.analyze_runs(runs, ["y"]).estimate)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda runs: runs.drop([4, 5, 6, 99]), r"Missing .* 4 runs, sobol\S+-005 to sobol\S+-007, sobol\S+-100\."),
        (lambda runs: runs[:-5], r"Missing .* 5 runs, sobol\S+-316 to sobol\S+-320"),
        (lambda runs: pd.concat([runs, runs[8:9]]), r"Repeated: 1 run, sobol\S+-009"),
        (lambda runs: runs.assign(run=runs.run.mask(runs.index == 3, "x")), "name no run of the design .*`x`"),
        (
            lambda runs: runs.assign(x2=runs.x2.mask(runs.index == 7, -runs.x2[7])),
            r"`x2` is not .* 1 run, sobol\S+-008",
        ),
        (lambda runs: runs.sample(frac=1, random_state=1).assign(run=runs.run.to_numpy()), "No column .* follows"),
        (lambda runs: runs.drop(columns="run"), "needs a design of its own"),
    ],
)
def test_a_damaged_design_is_refused_by_name(finished, spoil, message):
    with pytest.raises(tbua.TbuaError, match=message):
        tbua.analyze_runs(spoil(finished("sobol", 64)), ["y"], methods=["sobol"])


@pytest.mark.parametrize("other", [{"seed": 2}, {"ranges": RANGES.replace("x1,-", "x1,-1")}])
def test_two_designs_are_told_apart(finished, other):
    mixed = pd.concat([finished("sobol", 16)[:30], finished("sobol", 16, **other)[30:]])
    with pytest.raises(tbua.TbuaError, match=r"2 designs: sobol\S+ \(30 rows\), sobol\S+ \(50 rows\)"):
        tbua.analyze_runs(mixed, ["y"])


def test_failed_runs_drop_their_base_rows(finished):
    runs = finished("sobol", 256)
    assert set(tbua.analyze_runs(runs.assign(y=runs.y.mask(runs.index == 7)), ["y"]).n) == {255}
    table = tbua.analyze_runs(runs.assign(y=runs.y.mask(runs.x2 > 2)), ["y"])
    assert table.estimate.isna().all() and "runs fail where x2 >" in table.note[0]


@pytest.mark.parametrize("rest", ["", "outcomes: {y: {value: x1*x2*x3}}"])
def test_a_model_file_gives_the_design_of_its_table(finished, write, rest):
    expected = finished("lhs", 20)
    pd.testing.assert_frame_equal(
        finished("lhs", 20, ranges=f"parameters: ranges.csv\n{rest}", name="m.yaml"), expected
    )


@pytest.mark.parametrize(("method", "rows", "message"), [("sobol", 100, "such as 128"), ("sobel", 64, "`sobol`")])
def test_a_design_that_cannot_be_made(finished, refused, method, rows, message):
    assert message in refused(finished, method, rows)


def test_dependent_parameters_allow_only_a_hypercube(finished, write, refused):
    write("ranges.csv", RANGES)
    model = "parameters: ranges.csv\noutcomes: {y: {value: x1*x2*x3}}\ncorrelations: [[x1, x2, 0.9]]"
    runs = finished("lhs", 500, ranges=model, name="m.yaml")
    assert runs.x1.corr(runs.x2, method="spearman") == pytest.approx(0.9, abs=0.03)
    assert "depend on each other" in refused(finished, "sobol", 64, ranges=model, name="m.yaml")


def test_a_parameter_may_have_the_name_of_a_result_column(finished):
    runs = finished("lhs", 10, ranges=RANGES + "n,0,1\nfailed,0,1\n")
    assert runs.n.nunique() == runs.failed.nunique() == 10
