"""Each kind of published table gives a time table and a target the same numbers, or the same refusal."""

import calendar
import datetime as dt
import io
import random

import numpy as np
import pandas as pd
import pytest

import tbua
from tbua.cli import main
from tbua.readers.model.file import load_model
from tbua.readers.study.file import load_study

MODEL = """
time_unit: {unit}
sets: {{age: {age}}}
tables:
  {table}
equations: {{dC/dt: k}}
initial: {{C: 0}}
parameters: {{k: {{range: [1, 5000]}}}}
outcomes: {{y: {{final: C}}}}
"""
STUDY = """
models:
  m:
    file: model.yaml
    start: {start}
    duration: {duration}
    {more}
"""
YEARS = {2011: 968, 2012: 1024, 2013: 1011}


def decimal_year(*day):
    date = dt.date(*day)
    return date.year + (date.timetuple().tm_yday - 1) / (365 + calendar.isleap(date.year))


@pytest.fixture
def study(write):
    def study(content="", table="unused: 1", more="", unit="year", start=2000, duration=30, age="[0-4, 5-64, 65+]"):
        write("d.csv", content)
        write("model.yaml", MODEL.format(table=table, unit=unit, age=age))
        return load_study(write("study.yaml", STUDY.format(start=start, duration=duration, more=more))).experiments["m"]

    return study


def calibrate(data, more="quantity: k + 0*C"):
    return f"calibrate: {{targets: {{n: {{data: {{{data}}}, error: normal, sd: 1, {more}}}}}}}"


@pytest.fixture(params=["table", "target"])
def series(request, study):
    """The value at each time; with `by_age`, for each element."""

    def series(content, keys="", by_age=False, **settings):
        keys = f"file: d.csv, {keys}"
        if request.param == "table":
            key = "x[age](t)" if by_age else "x(t)"
            tables = study(content, f"{key}: {{{keys}}}", **settings).model.time_tables.values()
            found = [dict(zip(x.times, map(float, x.values), strict=True)) for x in tables]
        else:
            quantity = "quantity: k*(age == age) + 0*C" if by_age else "quantity: k + 0*C"
            targets = study(content, more=calibrate(keys, quantity), **settings).calibration.targets
            found = [dict(zip(x.data.time.tolist(), x.data.value.tolist(), strict=True)) for x in targets]
        return found if by_age else found[0]

    return series


WORLD_BANK = """\ufeff"Data Source","World Development Indicators",

"Last Updated Date","2024-06-28",

"Country Name","Country Code","Indicator Name","Indicator Code","2010","2011","2012","2013",
"Aland, Rep.","AAA","Population, total","SP.POP.TOTL","","1.5","2.5","3.5",
"Bland","BBB","Population, total","SP.POP.TOTL","","968","1024","1011",
"""
LONG = "time: year, value: n"


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("year,n\n2011,968\n2012,1.024\n2013,1.011\n", f"{LONG}, thousands: ."),
        ("year;n;rate\n2011;968;2,65\n2012;1.024;2,4\n2013;1.011;2,5\n", LONG),
        ('year,n,rate\n2011,968,2.65\n2012,"1,024",2.4\n2013,"1,011",2.5\n', LONG),
        ('year,n,all\n2011,968,"12,34,567"\n2012,"1,024",5\n2013,"1,011",5\n', LONG),
        ("year,n\n2010,<5\n2011,968\n2012,1024\n2013,1011\n2014,-99.0\n2015,–\n", f"{LONG}, missing: ['<5', -99, '-']"),
        ('"year";"n"\n"2011";968\n"2012";1024\n"2013";1011\n"Total";3003\n', LONG),
        ("area,year,n\nTotal,,3003\nA,2011,968\nA,2012,1024\nA,2013,1011\n", LONG),
        ("year,n\n2011,968\n2012,1024\n2013,1011\nUnknown,4\n", f"{LONG}, missing: [Unknown]"),
        ("iso,year,n\nA,2011,968\nA,2012,1024\nA,2013,1011\nB,2011,-\nB,n/k,soon\n", f"{LONG}, rows: {{iso: A}}"),
        (WORLD_BANK, "rows: {Country Code: BBB}"),
        (
            "Code,2011 [YR2011],2012 [YR2012],2013 [YR2013],2014 [YR2014]\nB,968,1024,1011,..\n\nUpdated: today,,,,\n",
            "",
        ),
        ("unit,geo\\TIME_PERIOD\t2011 \t2012 \t2013 \t2014 \nNR,AT\t968 \t1024 p\t1011 ep\t: c\n", "rows: {geo: AT}"),
        ("area,n_2011,n_2012,n_2013,d_2011,d_2012,d_2013\nA,968,1024,1011,1,2,3\n", "value: n"),
        (",d,d,n,n,n\narea,2011,2012,2011,2012,2013\nA,1,2,968,1024,1011\n", "value: n, rows: {area: A}"),
        ("2011,2012,2013\n968,1024,1011\n", ""),
        ("Cases by year\narea;2013;2012;2011;Total\nA;1011;1024;968;3003\n", ""),
        ('"","X2011","X2012","X2013"\n"1",968,1024,1011\n', ""),
        ("Country,2013,2012,2011\nA,1 011 [900-1 200],1 024 [910-1 300],968 [800-1 100]\n", "rows: {Country: A}"),
    ],
    ids=lambda value: value[:30],
)
def test_layouts_of_one_series(series, content, keys):
    assert series(content, keys) == YEARS


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "key", "answer", "values"),
    [
        ("968 1.024 991", '`thousands: "."` for 1024', "thousands: ','", [968, 1.024, 991]),
        ('968 "1,024" 991', '`thousands: ","` for 1024', "thousands: ','", [968, 1024, 991]),
        ("- 4 -", '`zero: ["-"]`', "zero: [-]", [0, 4, 0]),
        ("6 -99 8", "`missing: [-99]`", "missing: []", [6, -99, 8]),
        ("-3 -999 8", "`missing: [-999]`", "missing: [-999]", [-3, 8]),
        ("6 9999 8", "`missing: [9999]`", "missing: [9999]", [6, 8]),
        ("nil 4 nil", "`zero`", "zero: [nil]", [0, 4, 0]),
        ("<5 -99 8", "`missing`", "missing: ['<5', -99]", [8]),
    ],
)
def test_a_cell_in_doubt_is_refused_until_its_key_settles_it(series, refused, cells, key, answer, values):
    content = "date,n\n" + "".join(f"2020-01-0{day},{cell}\n" for day, cell in enumerate(cells.split(), 1))
    assert key in refused(series, content, "time: date, value: n")
    assert list(series(content, f"time: date, value: n, {answer}").values()) == values


@pytest.mark.parametrize("cells", ["1.024 2.513 3.117", "1 1.125 2", "968 1.024 2.5", "-120 -99 -80", "870 999 1100"])
def test_plain_numbers_raise_no_doubt(series, cells):
    content = "year,n\n" + "".join(f"{year},{cell}\n" for year, cell in enumerate(cells.split(), 2001))
    assert list(series(content, LONG).values()) == [float(cell) for cell in cells.split()]


DAYS = [(2021, 3, 7), (2021, 3, 14)]
WEEKS = [(2020, 12, 28), (2021, 1, 4)]
MONTHS = [(2020, 12, 1), (2021, 1, 1)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("column", "keys", "days"),
    [
        ("date|2021-03-07|2021-03-14", "", DAYS),
        ("date|2021-03-07 00:00:00|2021-03-14T00:00:00Z", "", DAYS),
        ("date|07/03/2021|14/03/2021", "", DAYS),
        ("date|3/7/21|3/14/21", "", DAYS),
        ("date|03/07/2021 12:00:00 AM|03/14/2021 12:00:00 AM", "", DAYS),
        ("date|07.03.2021|14.03.2021", "", DAYS),
        ("date|7 March 2021|14-Mar-21", "", DAYS),
        ("date|Mar 7 2021|March 14 2021", "", DAYS),
        ("date|07mar2021|14mar2021", "", DAYS),
        ("date|20210307|20210314", "", DAYS),
        ("date|01/12/2020|01/01/2021", "dates: dmy", MONTHS),
        ("when|2020-W53|2021-W01", "", WEEKS),
        ("when|2020w53|2021w1", "", WEEKS),
        ("when|2020-53|2021-01", "", WEEKS),
        ("when|202053|202101", "", WEEKS),
        ("week|202101|202102", "", [(2021, 1, 4), (2021, 1, 11)]),
        ("when|202101|202102", "dates: weeks", [(2021, 1, 4), (2021, 1, 11)]),
        ("epiweek|201453|201501", "dates: mmwr", [(2014, 12, 28), (2015, 1, 4)]),
        ("when|2020-12|2021-01", "", MONTHS),
        ("when|202012|202101", "", MONTHS),
        ("when|2020M12|2021M01", "", MONTHS),
        ("when|Dec 2020|January 2021", "", MONTHS),
        ("when|12/2020|1/2021", "", MONTHS),
        ("when|Dec-20|Jan-21", "dates: dmy", MONTHS),
        ("when|2020Q4|2021-Q1", "", [(2020, 10, 1), (2021, 1, 1)]),
        ("when|Q4 2020|Q1 2021", "", [(2020, 10, 1), (2021, 1, 1)]),
        ("year,week|2020,53|2021,1", "time: [year, week]", WEEKS),
        ("year,month|2020,December|2021,January", "time: [year, month]", MONTHS),
        ("year,quarter|2020,4|2021,1", "time: [year, quarter]", [(2020, 10, 1), (2021, 1, 1)]),
        ("y,m,d|2021,3,7|2021,3,14", "time: [y, m, d]", DAYS),
    ],
)
def test_spellings_of_dates(series, column, keys, days):
    header, *cells = column.split("|")
    content = f"{header},n\n" + "".join(f"{cell},5\n" for cell in cells)
    keys = keys if "time" in keys else f"time: {header}, {keys}"
    assert list(series(content, f"value: n, {keys}")) == pytest.approx([decimal_year(*x) for x in days], abs=1e-10)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("date|01/02/2021|01/03/2021", "`dates: dmy`, or `dates: mdy`"),
        ("date|2021-02-28|2021-02-30", "cell A3: `2021-02-30` is no date"),
        ("date|2021-02-28|2021", "cell A3"),
        ("when|202101|202102", "may be a week or a month"),
        ("week|2021-W52|2021-W53", "2021 has no week 53"),
        ("epiweek|202140|202141", "`dates: mmwr`"),
        ("when|2010-11|2011-12", "financial year"),
        ("when|2019/20|2020/21", "financial year"),
    ],
)
def test_dates_in_doubt_are_refused(series, refused, column, message):
    header, *cells = column.split("|")
    assert message in refused(series, f"{header},n\n" + "".join(f"{x},5\n" for x in cells), f"time: {header}, value: n")


def test_months_across_and_years_down(series):
    found = series("Year,Jan,Feb,Mar,Apr,Total\n2020,1,2,,,3\n2021,4,,,,4\nTotal,5,2,,,7\n", "time: Year")
    assert (list(found), list(found.values())) == (pytest.approx([2020, 2020 + 31 / 366, 2021], abs=1e-10), [1, 2, 4])


def test_other_rows_show_the_order_of_a_date(series):
    content = "area,date,n\nA,01/02/2021,5\nB,13/02/2021,6\n"
    assert list(series(content, "rows: {area: A}, time: date, value: n")) == [pytest.approx(decimal_year(2021, 2, 1))]


@pytest.mark.slow
def test_random_weeks_and_days_agree_with_the_standard_library(series):
    days = sorted(dt.date(2001, 1, 1) + dt.timedelta(7 * n) for n in random.Random(0).sample(range(1400), 200))
    for form in ("%G-W%V", "%G%V", "%d/%m/%Y", "%m/%d/%y", "%d %B %Y"):
        content = "when,n\n" + "".join(f"{day:{form}},1\n" for day in days)
        found = series(content, "time: when, value: n", unit="days", start="2000-12-25", duration=20_000)
        assert list(found) == [(day - dt.date(2000, 12, 25)).days for day in days]


@pytest.mark.parametrize(("unit", "times"), [("day", [14, 60]), ("weeks", [2, 60 / 7]), ("month", [14 / 31, 2])])
def test_time_counts_from_a_date(series, unit, times):
    found = series("Place,1/15/20,3/1/20\nA,1,2\n", unit=unit, start="2020-01-01", duration=90)
    assert list(found) == pytest.approx(times)


@pytest.mark.parametrize(
    ("unit", "start", "message"),
    [
        ("day", 0, "`start` as a date"),
        ("year", 0, "`start` as a year"),
        ("", "2020-01-01", "needs a `time_unit`"),
        ("cycle", 0, "cannot be counted"),
    ],
)
def test_dates_need_a_clock_that_has_them(series, refused, unit, start, message):
    assert message in refused(series, "time,value\n2020-01-15,1\n", unit=unit, start=start)


@pytest.mark.parametrize(
    "content",
    [
        "time,age,value\n2001,<5,1\n2001,5 to 64,2\n2001,>=65,3\n2001,All ages,6\n",
        "time,age,value\n2001,Y_GE65,3\n2001,Y5-64,2\n2001,Y_LT5,1\n2001,TOTAL,6\n",
        'time,age,value\n2001,"[0,5)",1\n2001,"[5,65)",2\n2001,"[65,Inf)",3\n',
        "time,65 and over,Under 5 years,05–64,Total\n2001,3,1,2,6\n",
        "time,X0.4,X5.64,X65.\n2001,1,2,3\n",
        "age,2001,2002\n≤4,1,\n5-64,2,\n>64,3,\nTotal,6,\n",
    ],
)
def test_ages_down_the_rows_or_across_the_columns(series, content):
    assert series(content, by_age=True) == [{2001: 1}, {2001: 2}, {2001: 3}]


def test_an_open_band_is_not_its_opposite(series, refused):
    content = "time,age,value\n2001,0-4,1\n2001,5-64,2\n2001,<65,3\n"
    assert "`<65` is not an element" in refused(series, content, by_age=True)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (",<65,65+\n<65,1,2\n65+,3,4\n", ""),
        (",>=65,<65,Total\n>=65,4,3,7\n<65,2,1,3\nTotal,6,4,10\n", ""),
        ("setting,age,0-64,65+\nhome,0-64,9,9\nhome,65+,9,9\nwork,65+,3,4\nwork,0-64,1,2\n", "rows: {setting: work}"),
        ("year,who,0-64,65+\n2019,0-64,9,9\n2020,0-64,1,2\n2020,65+,3,4\n", "rows: {year: 2020}"),
        ("setting,V1,V2\nhome,9,9\nhome,9,9\nwork,1,2\nwork,3,4\n", "rows: {setting: work}"),
    ],
)
def test_layouts_of_one_matrix(study, content, keys):
    model = study(content, f"x[age, age]: {{file: d.csv, {keys}}}", age="[0-64, 65+]").model
    assert list(model.constants.values()) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('"","a","b"\n"1",NA,NA\n"2",NA,NA\n', "is `NA`, and 4 of the 4"),
        ("b,a\n1,2\n3,4\n", "may be in different orders"),
    ],
)
def test_a_matrix_in_doubt_is_refused(study, refused, content, message):
    assert message in refused(study, content, "x[age, age]: d.csv", age="[a, b]")


def test_one_year_is_picked_from_across_the_columns(study):
    assert study(WORLD_BANK, "x: {file: d.csv, rows: {Country Code: BBB, year: 2012}}").model.constants == {"x": 1024}


def test_rows_outside_from_and_to_are_not_read(study):
    content = "date,n\n2020-01-01,<5\n2020-01-08,21\n2020-01-15,19\n2020-01-22,-\n"
    more = calibrate(
        "file: d.csv, time: date, value: n, from: 2020-01-08, to: 2020-W04", "quantity: k, until: 2020-01-10"
    )
    (target,) = study(content, more=more, unit="day", start="2020-01-01").calibration.targets
    assert (target.data.time.tolist(), target.set_aside.value.tolist()) == ([7], [19])


def test_an_estimate_with_its_interval_in_one_cell(study):
    more = "calibrate: {targets: {k: {data: {file: d.csv, time: year, value: n}, error: lognormal}}}"
    data = study("year,n\n2011,219 [143–311]\n", more=more).calibration.targets[0].data
    assert [*data.low, *data.value, *data.high] == [143, 219, 311]


@pytest.mark.parametrize(
    ("times", "days"),
    [
        ("2020-01, 2020-02, 2020-04", [31, 29, 30]),
        ("2020-01-01, 2020-02-01", [31, 29]),
        ("2020-01-06, 2020-01-13", [7, 7]),
        ("2020-Q1, 2020-Q3", [91, 92]),
    ],
)
def test_each_row_has_its_own_period(study, times, days):
    more = calibrate(f"time: [{times}], value: 1", "quantity: k, over: period")
    (target,) = study(more=more, unit="day", start="2020-01-01", duration=366).calibration.targets
    assert (target.ends(target.data.time) - target.data.time).tolist() == days


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t,n\n3,1\n", "needs years, quarters"),
        ("t,n\n2020-01-01,1\n2020-01-04,1\n", "not a day, a week"),
        ("week_ending,n\n2020-01-04,1\n", "seems to end"),
    ],
)
def test_a_period_in_doubt_is_refused(study, refused, content, message):
    more = calibrate(f"file: d.csv, time: {content.split(',')[0]}, value: n", "quantity: k, over: period")
    assert message in refused(study, content, more=more, unit="day", start="2020-01-01")


@pytest.mark.slow
def test_monthly_totals_fit_a_daily_rate(write):
    model = tbua.load_model(write("m.yaml", MODEL.format(unit="day", age="[a]", table="unused: 1")))
    data = pd.DataFrame({"time": pd.period_range("2021-01", periods=3, freq="M"), "value": [3100, 2800, 3100]})
    target = {"quantity": "k", "over": "period", "data": data, "error": "normal", "sd": 10}
    calibration = {"draws": 200, "targets": {"n": target}}
    result = tbua.analyze(model, start=dt.date(2021, 1, 1), duration=90, calibrate=calibration, methods=["prcc"])
    assert result.fit["median"].tolist() == pytest.approx([3100, 2800, 3100], rel=2e-3)


def test_dates_in_inline_tables_scenarios_and_python(write):
    table = "x(t): {2020-03-01: 0, 2020-03-11: 10}"
    model = tbua.load_model(write("m.yaml", MODEL.format(unit="day", age="[a]", table=table)))
    scenario = {"k": {"to": 0, "start": "2020-03-04"}}
    run = tbua.simulate(
        model, pd.DataFrame({"k": [2]}), start="2020-02-28", times=[2, 7], show=["x(t)", "C"], scenario=scenario
    )
    assert run[["x(t)", "C"]].to_numpy() == pytest.approx(np.array([[0, 4], [5, 10]]))


def test_runs_take_the_same_keys(write, refused, capsys):
    x = np.random.default_rng(0).random((200, 2))
    clean = pd.DataFrame({"a": x[:, 0], "b": x[:, 1], "y": np.round(2000 * x[:, 0] * (x[:, 1] > 0.2))})
    clean.loc[7, "y"] = np.nan
    cells = ["-999" if np.isnan(y) else f"{y:,.0f}".replace(",", ".") if y else "-" for y in clean.y]
    file = write("runs.csv", clean.assign(y=cells).to_csv(index=False, sep=";", decimal=","))
    assert "use `--missing` or `--zero`" in refused(tbua.analyze_runs, file, ["y"])
    expected = tbua.analyze_runs(clean, ["y"], methods=["prcc"]).estimate.tolist()
    assert tbua.analyze_runs(file, ["y"], methods=["prcc"], missing=[-999], zero=["-"]).estimate.tolist() == expected
    keys = ["--missing", "-999", "--zero", "-", "--thousands", "."]
    assert main(["analyze-runs", str(file), "--outputs", "y", "--methods", "prcc", *keys]) == 0
    assert pd.read_csv(io.StringIO(capsys.readouterr().out)).estimate.tolist() == pytest.approx(expected)


def test_dates_in_a_model_in_years(write):
    text = MODEL.format(unit="year", age="[a]", table="unused: 1").replace("{final: C}", "{value: C, at: 2021-07-02}")
    assert load_model(write("m.yaml", text)).outcomes["y"].at == pytest.approx(decimal_year(2021, 7, 2))
