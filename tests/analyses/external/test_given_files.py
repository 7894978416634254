import warnings

import numpy as np
import pandas as pd
import pingouin
import pytest

import tbua

_rng = np.random.default_rng(3)
CLEAN = pd.DataFrame(_rng.random((60, 3)), columns=list("abc"))
CLEAN = CLEAN.assign(y=3 * CLEAN.a + CLEAN.b + _rng.normal(0, 0.1, 60)).round(4)
TEXT = CLEAN.to_csv(index=False)
NETLOGO = '"BehaviorSpace results (NetLogo 6.4.0)"\n"town.nlogo"\n"sweep"\n"01/02/2026 10:00:00:000 +0000"\n'
NETLOGO += '"min-pxcor","max-pxcor","min-pycor","max-pycor"\n"-16","16","-16","16"\n'


def netlogo(runs, step=100):
    return runs.assign(**{"[step]": step}).rename_axis("[run number]").reset_index()


def analysed(runs, outputs="y"):
    """PRCC's table, and the warnings as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = tbua.analyze_runs(runs, outputs, methods=["prcc"])
    return table, "\n".join(str(warning.message) for warning in caught)


def by_pingouin(runs):
    inputs = list(runs.columns.drop("y"))
    return [
        pingouin.partial_corr(runs, x, "y", [z for z in inputs if z != x], method="spearman").r.iloc[0] for x in inputs
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "named"),
    [
        (TEXT, ""),
        ("# sweep of 60 runs\n# seed 3\n" + TEXT, ""),
        (CLEAN.assign(notes="").to_csv(index=False), "`notes` (empty)"),
        (CLEAN.assign(host="node-a").to_csv(index=False), "`host` (text)"),
        (CLEAN.to_csv(sep=" ", index_label=False), "number 1 (no header)"),
        (CLEAN.to_csv(index_label="run_id"), "`run_id` (it counts the runs)"),
        (TEXT + "Mean,0.5,0.5,2\n", "The row `Mean` is no run"),
        (NETLOGO + netlogo(CLEAN).to_csv(index=False, quoting=1), "`[run number]` (it counts the runs), `[step]`"),
        (NETLOGO + pd.concat([netlogo(CLEAN.assign(y=0), 0), netlogo(CLEAN)]).to_csv(index=False), "last step"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_a_file_as_people_save_it_gives_the_clean_result(write, content, named):
    table, said = analysed(write("runs.csv", content))
    assert list(table.parameter) == list("abc")
    assert list(table.estimate) == pytest.approx(by_pingouin(CLEAN), abs=1e-12)
    assert named in said if named else not said


def test_a_workbook_and_its_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "runs.xlsx") as book:
        CLEAN.to_excel(book, sheet_name="All", index=False, startrow=2)
        CLEAN[:30].to_excel(book, sheet_name="Half", index=False)
    pd.testing.assert_frame_equal(analysed(f"{tmp_path}/runs.xlsx#All")[0], analysed(CLEAN)[0])


def test_true_and_false_are_numbers(write):
    runs = CLEAN.assign(c=CLEAN.c > 0.5)
    table, _ = analysed(write("runs.csv", runs.to_csv(index=False).lower()))
    assert list(table.estimate) == pytest.approx(by_pingouin(runs.astype(float)), abs=1e-12)


def test_a_file_without_a_header_takes_columns_by_number(write, refused):
    path = write("runs.csv", CLEAN.to_csv(index=False, header=False))
    assert "has no header, so there is no column `y`" in refused(analysed, path)
    table, said = analysed(path, [4])
    assert list(table.estimate) == pytest.approx(by_pingouin(CLEAN), abs=1e-12)
    assert "has no header" in said


def test_one_failed_run_of_few_is_dropped_with_a_note():
    table, _ = analysed(CLEAN.assign(y=CLEAN.y.mask(CLEAN.index == 7)))
    assert list(table.estimate) == pytest.approx(by_pingouin(CLEAN.drop(7)), abs=1e-12)
    assert set(table.n) == {59} and all("dropped (1 of 60)" in note for note in table.note)
    assert analysed(CLEAN.assign(y=CLEAN.y.mask(CLEAN.a > 0.8)))[0].estimate.isna().all()


def test_replicates_count_once():
    runs = CLEAN[:20].loc[np.repeat(range(20), 10)]
    runs = runs.assign(y=runs.y + np.random.default_rng(1).normal(0, 0.3, 200))
    table, _ = analysed(runs)
    means = runs.groupby(list("abc"), as_index=False).mean()
    pd.testing.assert_frame_equal(table.drop(columns="note"), analysed(means)[0].drop(columns="note"))
    assert set(table.n) == {20} and all("200 runs at 20 parameter sets" in note for note in table.note)


def test_inputs_with_few_levels_are_no_replicates():
    assert set(analysed(CLEAN.round({"a": 0, "b": 0, "c": 0}))[0].n) == {60}


@pytest.mark.parametrize("columns", [["a", "b", "c", "y", "total"], ["total", "y", "a", "b", "c"]])
def test_an_output_among_the_inputs_is_named(columns):
    table, said = analysed(CLEAN.assign(total=10 * CLEAN.y + CLEAN.c)[columns])
    assert "`total` is taken as an input, but looks like an output" in said
    assert said.count("looks like") == 1
    assert table.note.str.endswith("looks like an output: total").all()
