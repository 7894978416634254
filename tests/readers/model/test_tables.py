from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.interpolate import PchipInterpolator

from tbua.expressions.functions import TIME, TableValue, symbol
from tbua.expressions.numeric import evaluate
from tbua.model.time_table import TimeTable
from tbua.readers.model.file import load_model

DATA = Path(__file__).parents[3].parent / "shared/data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the published data are not beside the checkout")
YEARLY = "iso3,year,cdr\nAAA,2000,20\nAAA,2001,30\nBBB,2000,1\nAAA,2002,50\n"


@pytest.fixture
def with_table(write):
    def with_table(entry, content=None, age="[child, adult]"):
        if content is not None:
            write("x.csv", content)
        head = f"sets:\n  age: {age}\n  sex: [f, m]\ntables:\n  {entry}\n"
        return load_model(write("m.yaml", head + "parameters: {p: 0.25}\noutcomes: {y: {value: p}}"))

    return with_table


def curve(model, name, times):
    return model.table_values(model.nominal)[name](np.array(times, dtype=float)).tolist()


@pytest.mark.parametrize(
    ("entry", "content"),
    [
        ("x[age, sex]: [[1, 2], [3, 4]]", None),
        ("x[age, sex]: {adult: [3, 4], child: {m: 2, f: 1}}", None),
        ("x[age, sex]: {values: [[100, 200], [300, 400]], scale: 1%}", None),
        ("x[age, sex]: 4\n  x[child, sex]: [1, 2]\n  x[adult, f]: 3", None),
        ("x[age, sex]: x.csv", "1,2\n3,4\n"),
        ("x[age, sex]: x.csv", ",F,M\nChild,1,2\nAdult,3,4\n"),
        ("x[age, sex]: x.csv", ",m,f\nadult,4,3\nchild,2,1\n"),
        ("x[age, sex]: x.csv", ",child,adult\nf,1,3\nm,2,4\n"),
        ("x[age, sex]: {file: x.csv, value: n}", "sex,age,n\nm,adult,4\nf,child,1\nf,adult,3\nm,child,2\n"),
        (
            "x[age, sex]: {file: x.csv, by: [group, s], rows: {year: 2020}}",
            "group,s,year,n\nchild,f,2019,9\nchild,f,2020,1\nchild,m,2020,2\nadult,f,2020,3\nadult,m,2020,4\n",
        ),
    ],
)
def test_spellings_of_one_matrix(with_table, entry, content):
    model = with_table(entry, content)
    assert model.constants == {"x[child,f]": 1, "x[child,m]": 2, "x[adult,f]": 3, "x[adult,m]": 4}
    assert not model.warnings


def test_a_sheet_of_a_workbook(with_table, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Sizes")
    for row in (["age", "people"], ["child", 40], ["adult", 60]):
        sheet.append(row)
    book.save(tmp_path / "x.xlsx")
    model = with_table("x[age]: x.xlsx#Sizes")
    assert (model.constants, model.inputs[-1].name) == ({"x[child]": 40, "x[adult]": 60}, "x.xlsx")


def test_one_cell_is_a_constant(with_table):
    assert with_table("x: {file: x.csv, rows: {iso3: AAA, year: 2001}, value: cdr}", YEARLY).constants == {"x": 30}


@pytest.mark.parametrize(
    ("age", "labels", "warns"),
    [
        ("0..2", ("0 to 4", "5 to 9", "10+"), False),
        ("0..2", ("1", "2", "3"), False),
        ("[0-4, 5-9, 10+]", ("0 to 4", "5 to 9", "10 plus"), False),
        ("[a, b, c]", ("young", "middle", "old"), True),
    ],
)
def test_other_labels_are_taken_in_order(with_table, age, labels, warns):
    model = with_table("x[age]: x.csv", "group,n\n" + "".join(f"{x},{n}\n" for n, x in enumerate(labels)), age)
    assert (list(model.constants.values()), bool(model.warnings)) == ([0, 1, 2], warns)


@pytest.mark.parametrize(
    ("between", "expected"), [("linear", [0.2, 0.25, 0.3, 0.45, 0.5]), ("step", [0.2, 0.2, 0.3, 0.3, 0.5])]
)
def test_a_time_table_from_a_file(with_table, between, expected):
    model = with_table(
        f"x(t): {{file: x.csv, rows: {{iso3: AAA}}, value: cdr, scale: 0.01, between: {between}}}", YEARLY
    )
    assert curve(model, "x", [1990, 2000.5, 2001, 2001.75, 2050]) == pytest.approx(expected)
    assert not model.warnings


def test_time_tables_by_element(with_table):
    inline = with_table("x[age](t): {0: p, 10: (age == adult)}")
    assert [curve(inline, f"x[{age}]", [5]) for age in ("child", "adult")] == [[0.125], [0.625]]
    filed = with_table("x[age](t): x.csv", "time,age,v\n0,adult,1\n0,child,2\n2,child,4\n2,adult,0\n")
    assert [curve(filed, f"x[{age}]", [1]) for age in ("child", "adult")] == [[3], [0.5]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [("1,1\n2,\n3,3\n", "no value at 2"), ("1,1\n2,2\n3,3\n4,4\n7,7\n", "no row between 4 and 7")],
)
def test_a_gap_is_bridged_with_a_warning(with_table, rows, message):
    model = with_table("x(t): x.csv", "year,v\n" + rows)
    (warning,) = model.warnings
    assert (message in warning.cause, warning.location.line, curve(model, "x", [2])) == (True, 5, [2])


def test_smooth_tables_are_pchip_for_each_run():
    rng = np.random.default_rng(0)
    for count in (2, 3, 5, 5, 5):
        times, levels = np.cumsum(rng.integers(1, 5, count)).astype(float), rng.integers(-3, 4, (count, 8))
        table = TimeTable(tuple(times), tuple(symbol(f"v{i}") for i in range(count)), "smooth")
        values = {f"v{i}": row for i, row in enumerate(levels)}
        reference, x = PchipInterpolator(times, levels), np.linspace(times[0], times[-1], 7)[:-1]
        point = {"x": table.interpolant(values), "t": x[:, None]}
        assert evaluate(TableValue(symbol("x"), TIME), point) == pytest.approx(reference(x))
        assert evaluate(TableValue(symbol("x"), TIME).diff(TIME), point) == pytest.approx(reference(x, 1))
        assert np.array([evaluate(table.value_at(time), values) for time in x]) == pytest.approx(reference(x))


@pytest.mark.parametrize(
    ("entry", "content", "message"),
    [
        ("x[age, sex]: [[1, 2, 3], [4, 5, 6]]", None, "a list of 3, where `sex` has 2"),
        ("x[age]: [1, p]", None, "`p` is not a number"),
        ("x[age]: missing.csv", None, "missing.csv"),
        ("x[age, age]: x.csv", "1,2,3\n4,5,6\n7,8,9\n", "3 rows and 3 columns of numbers, not 2 and 2"),
        ("x[age, age]: x.csv", ",b,a\na,1,2\nb,3,4\n", "different orders"),
        ("x[age]: x.csv", "group,n\n10 to 14,1\n5 to 9,2\n", "in another order"),
        ("x[age]: {file: x.csv, value: n}", "age,n\nchild,1\nadlut,2\n", "cell A3: `adlut` is not an element"),
        ("x[age]: {file: x.csv, value: n}", "age,n\nchild,1\n", "no row for `x[adult]`"),
        ("x[age]: {file: x.csv, value: n}", "age,n\nchild,\nadult,1\n", "cell B2"),
        ("x[age]: {file: x.csv, value: n}", "group,n\nchild,1\nadult,2\n", "needs `by`"),
        ("x: {file: x.csv, value: cdr}", YEARLY, "4 rows give `x`"),
        ("x: {file: x.csv, time: year}", YEARLY, "Write its key as `x(t)`"),
        ("x(t): {file: x.csv, value: cdr}", YEARLY, "the time 2000 twice"),
        ("x(t): {file: x.csv, value: cdr, rows: {iso3: ABA}}", YEARLY, "No row has"),
        ("x(t): {file: x.csv, value: rate, rows: {iso3: AAA}}", YEARLY, "no column `rate`"),
        ("x(t): x.csv", "year,a,b\n1,2,3\n", "needs `value`"),
        ("x(t): {2010: 1, 2000: 2}", None, "rising order"),
        ("x(t): {2000: t}", None, "cannot depend on `t`"),
        ("x(t): {2000: 1/(p - 0.25)}", None, "not finite"),
        ("x(t): {0: z(1)}\n  z(t): {0: 1}", None, "cannot depend on `z`"),
        ("x(t): [1, 2]", None, "a value for each of its times"),
        ("x(t): {values: {0: 1}, between: cubic}", None, "cannot be `cubic`"),
        ("x(t): {between: step}", None, "either `file` or `values`"),
        ("floor(t): {0: 1}", None, "is a function"),
    ],
)
def test_error(with_table, refused, entry, content, message):
    assert message in refused(with_table, entry, content)


@needs_data
def test_a_published_contact_matrix_loads_as_it_is(with_table):
    entry = f"x[age, age]: {DATA}/contacts/NGA_contacts_all_2021.csv\n  n[age]: {DATA}/contacts/NGA_population_2020.csv"
    for age in ("0..15", str([*(f"{a}-{a + 4}" for a in range(0, 75, 5)), "75+"])):
        model = with_table(entry, age=age)
        cells = np.array(list(model.constants.values()))
        contacts, people = cells[:256].reshape(16, 16), cells[256:]
        # The check values that come with the data.
        assert (people.sum(), model.warnings) == (206_139_587, ())
        assert people @ contacts.sum(1) / people.sum() == pytest.approx(15.2988, abs=1e-4)


@needs_data
@pytest.mark.parametrize(
    ("file", "column"),
    [
        ("TB_burden_countries_2025-10-29", "c_cdr"),
        ("TB_burden_countries_to2024", "e_inc_100k"),
        ("TB_notifications_2025-05-21", "c_newinc"),
        ("TB_outcomes_to2023", "c_new_tsr"),
        ("MDR_RR_TB_burden_estimates_to2024", "e_rr_pct_new"),
    ],
)
def test_who_files_load_as_they_are(with_table, file, column):
    path = DATA / f"who/{file}.csv"
    model = with_table(f"x(t): {{file: {path}, rows: {{iso3: NGA}}, time: year, value: {column}}}")
    rows = pd.read_csv(path).query("iso3 == 'NGA'").dropna(subset=column)
    assert curve(model, "x", rows.year) == rows[column].tolist()


@needs_data
def test_who_estimates_by_age_and_sex(with_table):
    path = DATA / "who/TB_burden_age_sex_2025-05-15.csv"
    entry = f"x[age, sex]: {{file: {path}, rows: {{iso3: NGA}}, by: [age_group, sex], value: best}}"
    model = with_table(entry, age="[0-14, 15plus]")
    rows = pd.read_csv(path).query("iso3 == 'NGA'").set_index(["age_group", "sex"]).best
    assert model.constants == {f"x[{a},{s}]": rows[a, s] for a in ("0-14", "15plus") for s in "fm"}
    assert all("leaves out the rows" in warning.cause for warning in model.warnings)
