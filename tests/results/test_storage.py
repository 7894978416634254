import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tbua import TbuaError
from tbua.results.description import Description
from tbua.results.files import atomic_path
from tbua.results.model_results import assemble, load_results, save_draws, save_results
from tbua.results.tables import COLUMNS, conform, csv_text, kinds_of, read_csv
from tbua.results.text import original_text, spreadsheet_safe


def through_csv(frame, kinds):
    return read_csv(io.BytesIO(csv_text(frame, kinds).encode()), kinds)


def test_every_float_reads_back_with_the_same_bits():
    values = np.random.default_rng(0).integers(0, 2**64, 5000, dtype=np.uint64).view(float)
    values = np.r_[values[~np.isnan(values)], 0.1, -0.0, 5e-324, np.inf, -np.inf, 1e22, 123456789012345678.0]
    back = through_csv(pd.DataFrame({"x": values, "status": "ok"}), {"x": "number", "status": "text"})
    assert back["x"].to_numpy().tobytes() == values.tobytes()


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-beta*S", "@SUM(1)", "\t=1", "  =1", "a\r=1+1", "＝1"])
def test_no_cell_starts_a_formula(text):
    rows = list(csv.reader(io.StringIO(csv_text(pd.DataFrame({text: [text], "n": [1]})), newline="")))
    assert len(rows) == 2
    assert not any(cell.lstrip().startswith(tuple("=+-@＝")) for row in rows for cell in row)


@pytest.mark.parametrize("text", ["-0.958", "+1", "-1e-5", "plain", "it's", ""])
def test_numbers_and_plain_text_are_not_guarded(text):
    assert spreadsheet_safe(text) == text


@pytest.mark.slow
@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.text("'=+-@ 1a\t"))
def test_the_guard_comes_off_again(text):
    assert original_text(spreadsheet_safe(text)) == text


@pytest.mark.parametrize("name", ["NA", "nan", "None", "007", "1e5", "True", "τ₁", '"a",\nb', "=1+1", " "])
def test_names_that_look_like_something_else_stay_text(name):
    kinds = kinds_of("indices")
    table = conform(pd.DataFrame({"parameter": [name], "estimate": [0.5]}), kinds)
    assert through_csv(table, kinds)["parameter"].tolist() == [name]


def test_counts_and_flags_are_written_plainly_and_gaps_are_empty():
    kinds = {"rank": "count", "stable": "flag", "note": "text"}
    table = conform(pd.DataFrame({"rank": [1, None], "stable": [True, None], "note": [None, "why"]}), kinds)
    assert csv_text(table, kinds) == "rank,stable,note\n1,True,\n,,why\n"
    pd.testing.assert_frame_equal(through_csv(table, kinds), table)


def test_an_undeclared_column_is_not_dropped_in_silence():
    with pytest.raises(ValueError, match="estimat'"):
        conform(pd.DataFrame({"estimat": [1.0]}), kinds_of("indices"))


def test_results_read_back_as_they_were_saved(tmp_path):
    indices = pd.DataFrame({"parameter": ["a", "b"], "estimate": [1 / 3, np.nan], "rank": [1, None], "lever": True})
    draws = pd.DataFrame({"n": [0.25, 0.5], "rank": [np.nan, 1.5], "status": ["rank: not a number", "ok"]})
    results = assemble(Description(name="m", title="=1+1"), {"indices": indices}, draws, {"more": draws[::-1]})
    save_results(results, save_draws(results, tmp_path), tmp_path / "m.zip")
    back = load_results(tmp_path / "m.zip", tmp_path)
    pd.testing.assert_frame_equal(back.scenario_draws["more"], draws[::-1].reset_index(drop=True), check_exact=True)
    assert back.description == results.description
    pd.testing.assert_frame_equal(back.draws, draws, check_exact=True)
    for name in COLUMNS:
        pd.testing.assert_frame_equal(back.tables[name], results.tables[name], check_exact=True)


def test_draws_that_were_edited_are_refused(tmp_path):
    results = assemble(Description(name="m"), {}, pd.DataFrame({"x": [0.25], "status": "ok"}))
    save_results(results, save_draws(results, tmp_path), tmp_path / "m.zip")
    (tmp_path / "m.csv").write_text("x,status\n0.26,ok\n")
    with pytest.raises(TbuaError, match="has changed"):
        load_results(tmp_path / "m.zip", tmp_path)


def test_a_damaged_file_is_refused(tmp_path):
    results, path = assemble(Description(name="m"), {}, pd.DataFrame({"x": [0.25], "status": "ok"})), tmp_path / "m.zip"
    save_results(results, save_draws(results, tmp_path), path)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(TbuaError, match="damaged"):
        load_results(path, tmp_path)


def test_a_write_that_fails_leaves_the_earlier_file_and_nothing_else(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("earlier")
    with pytest.raises(OSError, match="full"), atomic_path(path) as partial:
        partial.write_text("hal")
        raise OSError("full")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"table.csv": "earlier"}
