import math

import pytest

from tbua import TbuaError
from tbua.readers.study.file import load_study

MODEL = """
sets: {age: [child, adult]}
equations:
  dI[age]/dt: -k[age]*I[age]
where:
  total: sum(I)
initial: {"I[age]": 100}
parameters:
  k[age]: {range: [0.1, 1]}
outcomes:
  left: {final: total}
  peak: {peak: total}
  share: {value: left/200}
"""
STUDY = """\
models:
  m:
    file: model.yaml
    start: 2000
    duration: 5
    calibrate:
      targets:
        seen: {target}
      {extra}
"""
CASES = """\
iso3,year,cases,lo,hi,group
NGA,2003,30,20,45,adult
GHA,2001,5,1,9,child
NGA,2001,50,40,70,child
NGA,2002,,,,child
NGA,2004,20,10,40,child
"""
NIGERIA = "file: cases.csv, rows: {iso3: NGA}, time: year, value: cases"


@pytest.fixture
def read(write):
    def read(target, cases=CASES, extra=""):
        write("model.yaml", MODEL)
        write("cases.csv", cases)
        return load_study(write("study.yaml", STUDY.format(target=target, extra=extra))).experiments["m"]

    return read


def test_a_files_rows_are_picked_sorted_and_split_at_until(read):
    experiment = read(
        f"{{quantity: total, data: {{{NIGERIA}, low: lo, high: hi}}, error: lognormal}}", extra="until: 2003"
    )
    (target,) = experiment.calibration.targets
    assert (target.data.time.tolist(), target.data.value.tolist()) == ([2001, 2003], [50, 30])
    assert (target.data.low.tolist(), target.data.high.tolist()) == ([40, 20], [70, 45])
    assert target.set_aside.time.tolist() == [2004]
    assert experiment.inputs[-1].name == "cases.csv"
    assert not experiment.warnings


def test_data_by_stratum_become_a_target_for_each_element(read):
    target = f"{{quantity: 'I[age]', data: {{{NIGERIA}, age: group}}, error: normal, sd: 'k[age]', label: Cases}}"
    child, adult = read(target).calibration.targets
    assert (child.name, child.label, str(child.quantity), str(child.spread)) == (
        "seen[child]",
        "Cases, child",
        "I[child]",
        "k[child]",
    )
    assert (child.data.value.tolist(), adult.data.value.tolist()) == ([50, 20], [30])


def test_a_column_named_as_a_set_can_hold_the_times(read):
    data = "{file: cases.csv, time: age}"
    (target,) = read(f"{{quantity: total, data: {data}, error: poisson}}", "age,value\n2001,4\n").calibration.targets
    assert (target.name, target.data.time.tolist(), target.data.value.tolist()) == ("seen", [2001], [4])


def test_lists_may_have_gaps_one_value_for_all_and_a_scale(read):
    data = "{time: [1990, 2001, 2002, 2003], value: [1, 0.07, NA, 0.29], trials: 40, scale: 100, from: 2000}"
    (target,) = read(f"{{quantity: total/200, data: {data}, error: binomial}}").calibration.targets
    assert (target.data.value.tolist(), target.data.trials.tolist()) == ([7, 29], [40, 40])


def test_a_single_number_reads_outcomes(read):
    calibration = read("{quantity: share, data: {low: 0.1}, error: within}").calibration
    assert calibration.outcomes_read == ("left", "share")
    assert not calibration.targets[0].has_times
    assert calibration.targets[0].data.high[0] == math.inf


@pytest.mark.parametrize(
    ("old", "new", "keys", "expected"),
    [
        ("2004,20", "2004,-20", "error: poisson", "line 6, cell C6: In the target `seen`, `value` is -20, but a count"),
        (
            "2004,20",
            "2004,2.5",
            "error: poisson",
            "cell C6: In the target `seen`, `value` is 2.5, but a count is a whole",
        ),
        ("2004,20", "2004,many", "error: poisson", "cell C6: `many` is not a number"),
        (
            "2004,20",
            "2004,0",
            "error: lognormal, sd: 1",
            "cell C6: In the target `seen`, `value` is 0, but a lognormal",
        ),
        (
            "2004",
            "1999",
            "error: poisson",
            "cell B6: In the target `seen`, `time` is 1999, outside the run, which is from 2000",
        ),
        ("2004", "2005", "error: poisson, over: 1", "cell B6: In the target `seen`, `time` is 2005, so with `over: 1`"),
        ("2004", "", "error: poisson", "cell B6: In the target `seen`, `time` is empty"),
        (
            "2004",
            "2003",
            "error: normal, correlation: 0.5",
            "cell B6: The target `seen` has more than one row at time 2003",
        ),
        (
            "20,10,40",
            "20,25,40",
            "error: normal",
            "cell D6: In the target `seen`, `low` is 25, which is above its own value",
        ),
        (
            "20,10,40",
            "20,10,15",
            "error: within",
            "cell E6: In the target `seen`, `high` is 15, which is below its own value",
        ),
        ("20,10,40", "20,,40", "error: normal", "cell D6: In the target `seen`, `low` is empty"),
        (
            "20,10,40",
            "20,20,20",
            "error: normal",
            "cell D6: In the target `seen`, `low` is 20, which leaves the interval no",
        ),
    ],
)
def test_a_bad_cell_is_named(read, refused, old, new, keys, expected):
    target = f"{{quantity: total, data: {{{NIGERIA}, low: lo, high: hi}}, {keys}}}"
    assert expected in refused(read, target, CASES.replace(old, new))


@pytest.mark.parametrize(
    ("quantity", "data", "keys", "expected"),
    [
        (
            "total",
            "{time: [2001, 2002], value: [3, -1]}",
            "error: poisson",
            "line 8: In the target `seen`, `value` (item 2) is -1",
        ),
        ("total", "{time: [2001, 2002], value: [3]}", "error: poisson", "`time` has 2, `value` has 1"),
        ("total", "{time: 2001, value: 5, trials: 4}", "error: binomial", "more than its `trials`"),
        ("total", "{time: 2001, value: 5}", "error: binomial", "has no `trials`"),
        ("total", "{time: 2001, value: 5}", "error: normal", "has no `low`, `high`"),
        ("total", "{time: 2001, value: 5}", "error: negative_binomial", "needs a `size`"),
        ("total", "{time: 2001, value: 5}", "error: poisson, correlation: 0.5", "takes no `correlation`"),
        ("total", "{time: 2001, value: 5}", "error: normal, sd: 0", "`sd` cannot be `0`"),
        ("total", "{time: 2001, value: 5}", "error: normal, sd: total", "`sd` cannot depend on"),
        ("total", "{time: 2001, value: 5}", "error: normal, sd: 1, correlation: 1", "from 0 to below 1"),
        ("total", "{time: 2001, value: 5}", "error: poison", "`poisson`"),
        ("total", "{time: 2001, value: 5}", "error: poisson, until: 2000", "sets all the data aside"),
        ("total", "{time: 2001, values: 5}", "error: poisson", "Unknown key `values`"),
        ("total", "{time: year, value: cases}", "error: poisson", "give `file` too"),
        ("total", "{time: 2001, value: NA}", "error: poisson", "has no data"),
        ("total", "cases.csv", "error: poisson", "Name the column"),
        ("total", "5", "error: poisson", "A target without times cannot depend on"),
        ("left", "5", "error: poisson, over: 1", "`over` needs data with a `time`"),
        ("left", "{time: 2001, value: 5}", "error: poisson", "A target with times cannot depend on `left`"),
        ("totl", "{time: 2001, value: 5}", "error: poisson", "`total`"),
        ("'I[age]'", "{time: 2001, value: 5}", "error: poisson", "ranges over `age`, and its data over no set"),
        ("'I[age]'", "{time: 2001, value: 5, age: old}", "error: poisson", "`old` is not an element of `age`"),
    ],
)
def test_a_bad_target_is_refused(read, refused, quantity, data, keys, expected):
    assert expected in refused(read, f"{{quantity: {quantity}, data: {data}, {keys}}}")


@pytest.mark.parametrize(
    ("data", "error", "expected"),
    [
        ("{file: cases.csv, time: year, value: cases}", "poisson", "more than one row at time 2001"),
        ("{time: 2001, value: 5, low: 4, high: 6}", "poisson", "does not use the data's `low`, `high`"),
    ],
)
def test_doubtful_data_get_a_warning(read, data, error, expected):
    (warning,) = read(f"{{quantity: total, data: {data}, error: {error}}}").warnings
    assert expected in warning.cause


def test_a_place_without_values_for_one_target_is_fitted_to_the_others(read):
    empty = "{quantity: total, data: {file: cases.csv, rows: {year: 2002}, time: year, value: cases}, error: poisson}"
    experiment = read(empty, extra="  left: {data: 5, error: poisson}")
    assert [target.name for target in experiment.calibration.targets] == ["left"]
    (warning,) = experiment.warnings
    assert "`seen` have no value, so the fit leaves it out" in warning.cause
    with pytest.raises(TbuaError, match="No target has any data"):
        read(empty)
