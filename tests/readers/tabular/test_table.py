import io
import random

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tbua.errors import TbuaError
from tbua.readers.tabular import matrix
from tbua.readers.tabular.table import read_table

PLAIN = "year,cases,rate\n2000,120,0.5\n2001,NA,1.25\n2002,90,-2e-3\n"
HEADER, BODY = PLAIN.split("\n", 1)
COLUMNS = {"year": [2000, 2001, 2002], "cases": [120, np.nan, 90], "rate": [0.5, 1.25, -0.002]}
ROWS = [[2000, 120, 0.5], [2001, None, 1.25], [2002, 90, -0.002]]


def read_matrix(path, shape):
    return matrix.read_matrix(read_table(path), shape)


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("wanted", [(), ("year", "rate")])
@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace(",", "   "),
        PLAIN.replace("\n", ",\n"),
        PLAIN.replace("year,cases", "Year , CASES").replace("0.5", "50%").replace("-2e-3", "−2.0D-3"),
        "Table 1: notifications, 2000 to 2002\n\n" + PLAIN + "Source: our own\n",
        "Table 1,,\nExported by,me,\n,,\n" + PLAIN + "Source: our own,,\n",
        "# model = sir\n# seed = 3, chain = 1\n" + PLAIN.replace("2001", "# Adaptation terminated\n2001") + "# 3 s\n",
        "# " + PLAIN,
        "# " + PLAIN.replace(",", " "),
        PLAIN.replace("0.5", "0.5  # a guess"),
        f"{HEADER}\nAD,people,1/year\n{BODY}",
        f"Time,Observed,\n{PLAIN}",
        PLAIN.replace("2002", f"{HEADER}\n2002"),
        '"year" "cases" "rate"\n"1" 2000 120 0.5\n"2" 2001 NA 1.25\n"3" 2002 90 -2e-3\n',
        '"","year","cases","rate"\n"1",2000,120,0.5\n"2",2001,NA,1.25\n"3",2002,90,-2e-3\n',
        workbook(About=[["Read me"]], Data=[["Title"], [], list(COLUMNS), *ROWS]),
    ],
    ids=lambda content: "",
)
def test_spellings_of_one_table(write, content, wanted):
    table = read_table(write("table", content), wanted=wanted)
    np.testing.assert_equal({name: table.numbers(name) for name in COLUMNS}, COLUMNS)


def test_groups_over_a_header_tell_its_repeated_names_apart(write):
    table = read_table(write("table", "year,cases,,deaths,\n,low,high,low,high\n2000,1,2,3,4\n"))
    assert table.names == ["year", "cases low", "cases high", "deaths low", "deaths high"]


def test_a_file_without_a_header_has_numbered_columns(write, refused):
    table = read_table(write("table", BODY))
    assert (table.header, list(table.numbers("3"))) == (None, COLUMNS["rate"])
    assert "has no header" in refused(table.numbers, "rate")


def test_rows_are_picked_by_their_cells_and_keep_their_place(write, refused):
    table = read_table(write("table", "iso3,year,x\nETH,2000,1\nNGA,2000.0,2\nNGA,2001,soon\n"))
    assert list(table.where({"iso3": "NGA", "year": 2000}).numbers("x")) == [2]
    assert "line 4, cell C4: `soon` is not a number" in refused(table.where({"iso3": "NGA"}).numbers, "x")
    assert "Did you mean `NGA`" in refused(table.where, {"iso3": "NGR"})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t,y\n1,0,5\n2,0,7\n", "line 2: The row has 3 cells"),
        ("t,x,y\n1,2,3\n2,3\n3,4,5\n", "line 3: The row has 2 cells"),
        ("t;y\n1;1.000\n2;2.000\n", "ambiguous"),
        ("t;y\n0,5;1,000\n2;2\n", "ambiguous"),
        ("t,y\n1,oops\n2,3\n3,4\n", "cell B2: `oops`"),
        ("t,x,y\n1,bad,worse\n2,3,4\n3,4,5\n", "cell C2: `worse`"),
        (b"\x1f\x8b\x08", "compressed"),
        (workbook(A=[["t", "y"], [1, 2]], B=[["t", "y"], [1, 3]]), "Several sheets"),
        (workbook(A=[["t", "y"], [1, 2], [2, "=A3"]]), "without its result"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_in_doubt_is_refused(write, refused, content, message):
    assert message in refused(lambda: read_table(write("table", content), wanted=["y"]).numbers("y"))


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t", "index": False}])
def test_what_pandas_writes_reads_back_exactly(tmp_path, style):
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(300, 3)) * [1, 1e-8, 1e8])
    frame.to_csv(tmp_path / "table", **style)
    table = read_table(tmp_path / "table")
    np.testing.assert_array_equal(np.column_stack([table.numbers(name) for name in "012"]), frame)


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("1.5,2\n3,4\n", []),
        ("age,young,old\nyoung,1.5,2\nold,3,4\n", ["young", "old"]),
        ("Contacts a day\n;young;old\nyoung;1,5;2\nold;3;4\n", ["young", "old"]),
        ('"young" "old"\n"young" 1.5 2\n"old" 3 4\n', ["young", "old"]),
        (",0,15\n0,1.5,2\n15,3,4\n", ["0", "15"]),
        ("age,0,15\n0,1.5,2\n15,3,4\n", ["0", "15"]),
    ],
)
def test_a_matrix_with_or_without_labels(write, content, labels):
    matrix = read_matrix(write("matrix", content), (2, 2))
    assert (matrix.values.tolist(), matrix.row_labels, matrix.column_labels) == ([[1.5, 2], [3, 4]], labels, labels)


@pytest.mark.parametrize("content", ["5\n7\n", "5,7\n", "age,people\nyoung,5\nold,7\n", "young,old\n5,7\n"])
def test_a_vector_in_a_column_or_a_row(write, content):
    assert read_matrix(write("vector", content), (2, 1)).values.tolist() == [[5], [7]]


@pytest.mark.parametrize(("content", "message"), [("1,2,3\n4,5,6\n7,8,9\n", "3 rows and 3"), ("1,2\n3,\n", "cell B2")])
def test_a_matrix_of_another_size_or_with_a_gap_is_refused(write, refused, content, message):
    assert message in refused(read_matrix, write("matrix", content), (2, 2))


@pytest.mark.slow
def test_any_text_gives_a_table_or_a_refusal(write):
    rng, read = random.Random(2), 0
    for _ in range(500):
        text = PLAIN
        for _ in range(rng.randint(1, 6)):
            start = rng.randrange(len(text) + 1)
            text = text[:start] + rng.choice([*',;\t\n" .-%#e', "", "x"]) + text[start + rng.randrange(12) :]
        path = write("table", text)
        for attempt in (lambda: read_table(path).numbers("rate"), lambda: read_matrix(path, (3, 3))):  # noqa: B023
            try:
                attempt()
                read += 1
            except TbuaError:
                pass
    assert read > 20
