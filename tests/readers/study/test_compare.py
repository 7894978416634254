"""`compare` in a study file."""

import pytest

from tbua import TbuaError
from tbua.model.rivals import Rivals
from tbua.readers.study.file import load_study

STUDY = """\
models:
  first:
    file: line.yaml
    calibrate: {targets: {y: {data: {value: 1, sd: 0.5}, error: normal}}}
  second:
    file: line.yaml
    calibrate: {targets: {y: {data: {value: 1.0, sd: 0.2}, error: lognormal}}}
  each:
    for_each: {top: [2, 3]}
    file: line.yaml
    parameters: {a: {range: [0, $top]}}
compare:
  structure: {models: [first, second], weights: evidence}
"""


@pytest.fixture
def study(write):
    write("line.yaml", "parameters: {a: {range: [0.1, 2]}}\noutcomes: {y: {value: a}}\n")
    return lambda old="", new="": load_study(write("study.yaml", STUDY.replace(old, new)))


def test_evidence_may_weigh_two_error_models_of_the_same_data(study):
    assert study().comparisons == (Rivals("structure", ("first", "second"), "evidence"),)


def test_a_for_each_stands_for_its_entries_and_repeats_a_comparison(study):
    line = "{models: [first, second], weights: evidence}"
    assert study(line, "{models: [each, first], weights: [1, 1/2, 0]}").comparisons == (
        Rivals("structure", ("each_2", "each_3", "first"), (1, 0.5, 0)),
    )
    assert study(line, "{for_each: {n: [2, 3]}, models: [first, each_$n]}").comparisons == tuple(
        Rivals(f"structure_{n}", ("first", f"each_{n}"), "equal") for n in (2, 3)
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("value: 1.0", "value: 1.1", "their data differ: the target `y` of `first` has other times or values"),
        ("value: 1.0, sd: 0.2}, error: lognormal", "value: 1}, error: poisson", "as measurements, and the other as"),
        ("[first, second]", "[first, each_2]", "`each_2` is fitted to no data"),
        ("[first, second]", "[first, secnd]", "second"),
        ("[first, second]", "[first]", "nothing to compare"),
        ("[first, second]", "[each, each_2]", "lists `each_2` twice"),
        ("evidence", "[1, 2, 3]", "3 weights for 2 entries"),
        ("evidence", "[1, -2]", "cannot be negative"),
        ("evidence", "aic", "gives no weights"),
        ("structure", "first", "both an entry and a comparison"),
        ("structure", "FIRST", "one name to some file systems"),
    ],
)
def test_a_faulty_comparison_is_refused_at_its_line(study, old, new, words):
    with pytest.raises(TbuaError, match=words) as error:
        study(old, new)
    assert "study.yaml, line 13" in str(error.value)
