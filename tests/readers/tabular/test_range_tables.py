import datetime
import io
import math
import random
import zipfile

import numpy as np
import openpyxl
import pytest
from SALib.util import read_param_file, scale_samples

from tbua.errors import TbuaError
from tbua.problems import Problems
from tbua.readers.model.file import load_model
from tbua.readers.model.parameter_section import build_parameters
from tbua.readers.tabular.range_table import read_range_table

PLAIN = "parameter,value,min,max,unit\nβ,8.557,6,11.5,1/year\nmu,0.02,,,\nshift,-0.5,-1,0.25,\n"
EXPECTED = {"β": (8.557, 6, 11.5), "mu": (0.02,), "shift": (-0.5, -1, 0.25)}
HEADER = ["parameter", "value", "min", "max"]


@pytest.fixture
def table(write):
    """The table's parameters, and its warnings."""

    def table(content, sheet=""):
        problems = Problems()
        parameters = build_parameters(read_range_table(write("ranges", content), problems, sheet), problems)
        problems.raise_any()
        return parameters, problems.warnings

    return table


@pytest.fixture
def numbers(table):
    def numbers(*arguments):
        return {
            name: (p.value, p.distribution.low, p.distribution.high) if p.distribution else (p.value,)
            for name, p in table(*arguments)[0].items()
        }

    return numbers


def workbook(*rows, edit=None):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    if edit:
        edit(book)
    book.save(content)
    return content.getvalue()


def repacked(content, old, new):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return result.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t").replace(".", ",").encode("utf-16"),
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16-le"),
        "sep=;\n" + PLAIN.replace(",", ";"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", ",\r\n\r\n,,,\r\n"),
        PLAIN.replace(",", " , ").replace("-", "−"),
        "Table 2; ranges, 2024\n\n" + PLAIN + "Source: our own work\n",
        PLAIN.replace("mu,", "Demography of the host,,,,\n" + PLAIN.split()[0] + "\n# later\nmu,"),
        PLAIN.replace("parameter,value,min,max", "SYMBOL,Baseline value,Lower bound (per year),Upper_Limit"),
        PLAIN.replace("0.02,,", "2%,–,n/a"),
        PLAIN.replace("0.02", "1/50").replace("0.25", "2.5×10^-1"),
        PLAIN + "Total,8.077,5,11.75,\n",
        'notes,name,baseline,range\nx,β,8.557,6–11.5\n,mu,0.02,fixed\n,shift,-0.5,"(-1,0.25)"\n',
        "name,baseline,range\nβ,8.557,(6,11.5)\nmu,0.02,\nshift,-0.5,-1 to 0.25\n",
        "name;baseline;range\nβ;8,557;6-11,5\nmu;0,02;\nshift;-0,5;[-1, 0,25]\n",
        "Parameter,Symbol,Mean,Low,High\nContact,β,8.557,6,11.5\nDeath,mu,0.02\nShift,shift,-0.5,-1,0.25\n",
        "name  value  min  max\nβ  8.557  6  11.5\nmu 0.02\nshift  -0.5  -1  0.25\n",
        workbook(["Title"], [], HEADER, ["β", 8.557, 6, "11,5"], ["mu", "1/50"], ["shift", -0.5, -1, 0.25]),
    ],
    ids=lambda content: "",
)
def test_spellings_of_one_table(numbers, content):
    assert numbers(content) == EXPECTED


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("a;10;25%", (10, 7.5, 12.5)),
        ("a;10;± 12,5 %", (10, 8.75, 11.25)),
        ("a;25%;10%–30%", (0.25, 0.1, 0.3)),
        ("a;(0,1);", (0.5, 0, 1)),
        ("a;0,2;[0,1; 0,5]", (0.2, 0.1, 0.5)),
        ("a;2e-5;1e-5-3×10^-5", (2e-5, 1e-5, 3e-5)),
        ("a;-2;-3--1", (-2, -3, -1)),
        ("a;1.234,5;", (1234.5,)),
        ("a;1,234.5;", (1234.5,)),
        ("a;1 000;", (1000,)),
        ("a;1,000,000;", (1e6,)),
        ("a;1,500;\nb;2,500.5;", (1500,)),
        ("a;1,500;\nb;0,250;", (1.5,)),
        ("a;1,234E-3;", (0.001234,)),
    ],
)
def test_cell(numbers, rows, expected):
    assert numbers(f"name;value;range\n{rows}")["a"] == expected


def test_text_and_shape_columns(table):
    text = "Name,Symbol,Distribution,95% CI lower,95% CI upper,Lever,Source\nContact rate,b,Log-Normal,1,4,yes,Müller\n"
    parameters, warnings = table(text.encode("cp1252"))
    b = parameters["b"]
    assert (b.label, b.source, b.lever, b.value, warnings) == ("Contact rate", "Müller", True, pytest.approx(2), [])
    assert b.distribution.quantile([0.025, 0.975]) == pytest.approx([1, 4])


@pytest.mark.parametrize(
    ("content", "cell", "message"),
    [
        ('name,value\na,"1,000"', "B2", "ambiguous"),
        ("name;value\na;1,000\nb;0,5", "B2", "ambiguous"),
        ("name;value\na;1.000\nb;0,5", "B2", "ambiguous"),
        ("name;value\na;1.000", "B2", "ambiguous"),
        ("name,value\na,1,000", "C2", "3 cells"),
        ("name,value,unit,source\nb,1,,\na,1,500,,", "E3", "5 cells"),
        ("name,value\na,(5)", "B2", "ambiguous"),
        ("name,value\na,#DIV/0!", "B2", "spreadsheet error"),
        pytest.param("name,range\na," + "1" * 120_000 + "%", "B2", "limit of", id="long number"),
        ("name,value\na,5 days", "B2", "not a number"),
        ("name,value\na,0.5 (0.1-0.9)", "B2", "`value`"),
        *((f"name,value\na,{date}", "B2", "date") for date in ("1-May", "Jan-70", "01/05/2024", "2024-01-05", "01.05")),
        ("name,value\na,1\n\na,2", "A4", "in cell A2"),
        ("name,value\n,1\na,1", "A2", "no name"),
        ("name,min,max\na,2,1", "B2", "reversed"),
        ("name,min,max\na,,1", "C2", "one of the two"),
        ("name,value,min,max\na,10,75%,125%", "C2", "ambiguous"),
        ("name,value,min,max\na,0.5,-10%,10%", "C2", "ambiguous"),
        ("name,min,max,distribution\na,1,2,unifrom", "D2", "Did you mean `uniform`"),
        ("name,min,max,distribution\na,0,2,loguniform", "A2", "above zero"),
        ("name,value,baseline\na,1,2", "C1", "mean the same"),
        ("name,value (%)\na,25", "B1", "another scale"),
        ("name,value\na,1\nname,min,max\nb,1,2", "A3", "second table"),
        ("a,1,0,2\n", "A1", "no header"),
        ("a 0 1 norm\n", "A1", "reads a group"),
        (workbook(["name", "range"], ["a", datetime.date(2024, 1, 5)]), "B2", "date"),
        (workbook(HEADER, ["a", 1, "=B2/2", "=B2*2"]), "C2", "without its result"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_error_names_the_cell(table, refused, content, cell, message):
    said = refused(table, content)
    assert f"ranges, line {cell[1:]}, cell {cell}: " in said
    assert message in said


@pytest.mark.parametrize("content", ["name,value,rnge\na,1,25%", "name,value,from,to\na,1,0,2"])
def test_an_unread_column_that_may_hold_ranges_is_a_warning(table, content):
    assert "is not read" in table(content)[1][0].cause


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.filterwarnings("ignore:Two-value format")
def test_salib_file_gives_salibs_draws(table, write, delimiter):
    rows = ["a -1.5 3.0 g1 unif", "b 0.01 10.0 g1 logunif", "c 3.0 0.25 g2 triang", "d 2.0 0.5 NA norm"]
    text = "\n".join([*rows, "e -3.0 0.4 g2 lognorm\n"]).replace(" ", delimiter)
    unit = np.random.default_rng(1).random((50, 5))
    expected = scale_samples(unit.copy(), read_param_file(write("salib.txt", text), delimiter))
    draws = [p.distribution.quantile(u) for p, u in zip(table(text)[0].values(), unit.T, strict=True)]
    assert np.transpose(draws) == pytest.approx(expected, rel=1e-10)


def test_workbook_formats_merges_and_saved_formulas(table, numbers):
    def edit(book):
        book.active["C2"].number_format = "0%"
        book.active.merge_cells("C2:C3")

    content = workbook(["name", "value", "range"], ["a", 10, 0.07], ["b", "=2*B2"], edit=edit)
    computed = repacked(repacked(content, b"<v />", b"<v>20</v>"), b"<v></v>", b"<v>20</v>")
    assert numbers(computed) == {"a": (10, 9.3, 10.7), "b": (20, 18.6, 21.4)}


def test_workbook_with_two_tables(write, refused):
    def edit(book):
        book.create_sheet("Notes", 0).append(["Read me"])
        sheet = book.create_sheet("High")
        sheet.append(HEADER)
        sheet.append(["a", 2])

    path = write("r.xlsx", workbook(HEADER, ["a", 1], edit=edit))
    model = "outcomes: {y: {value: a}}\nparameters: r.xlsx"
    assert "r.xlsx#Sheet" in refused(load_model, write("m.yaml", model))
    chosen = load_model(write("m.yaml", model + "#High"))
    assert (chosen.nominal, chosen.inputs[1], chosen.locate("parameters", "a").cell) == ({"a": 2}, path, "A2")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<sheetData>", b"<sheetData>" + b" " * 20_000_000, "limit of"),
        (b'<row r="2"', b'<row r="999999999999"', "limit of"),
        (b"</sheetData>", b'</sheetData><mergeCells><mergeCell ref="A1:XFD1048576"/></mergeCells>', "limit of"),
        (b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "a">]><worksheet', "not a workbook"),
        (b"</sheetData>", b"<", "not a workbook"),
    ],
    ids=["zip bomb", "far row", "vast merge", "entities", "damaged"],
)
def test_workbook_limits(table, refused, old, new, message):
    assert message in refused(table, repacked(workbook(HEADER, ["a", 1]), old, new))


@pytest.mark.slow
def test_any_table_gives_finite_parameters_or_a_refusal(table):
    rng, read = random.Random(4), 0
    noise = [*',;\t\n" .-%()[]e×^/#±–\0', "1", "000", "9^9^9", "1e308", "inf", "nan", "min", "gamma", "\ufeff", ""]
    seeds = [PLAIN, "name;distribution;mean;sd;range\na;beta;0,5;0,1;(0,1)\n", "a 0 1 g lognorm\nb 1 0.5 g triang\n"]
    for _ in range(800):
        text = rng.choice(seeds)
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(text))
            text = text[:start] + rng.choice(noise) + text[start + rng.randrange(4) :]
        try:
            parameters, _ = table(text.encode(rng.choice(["utf-8", "utf-16"])))
        except TbuaError:
            continue
        read += 1
        for p in parameters.values():
            assert math.isfinite(p.value)
            assert p.distribution is None or np.isfinite(p.distribution.quantile([0, 1])).all()
    assert read > 50


def test_any_damage_to_a_workbook_gives_the_table_or_a_refusal(numbers):
    rng, content = random.Random(5), workbook(HEADER, ["a", 1, 0, 2])
    for _ in range(40):
        damaged = bytearray(content)
        damaged[rng.randrange(len(damaged))] ^= 1 << rng.randrange(8)
        try:
            result = numbers(bytes(damaged))
        except TbuaError:
            continue
        assert result == {"a": (1, 0, 2)}
