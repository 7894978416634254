import pytest

from tbua.expressions.functions import symbol
from tbua.expressions.numeric import evaluate


@pytest.fixture
def with_event(stratified):
    return lambda entry: stratified("outcomes:", f"events:\n  {entry}\noutcomes:")


def test_an_event_on_strata(with_event):
    entry = "screen: {at: [2025, 2025 + beta], every: 5, until: 2040, set: {I: 0.7*I, I[old, dr]: 0, S[age]: N[age]}}"
    event = with_event(entry).events["screen"]
    assert (event.times, event.every, event.until) == ((2025, 2025 + symbol("beta")), 5, 2040)
    assert len(event.assignments) == 9
    found = [event.assignments[name] for name in ("I[child,ds]", "I[old,dr]", "S[old]")]
    assert found == [7 * symbol("I[child,ds]") / 10, 0, symbol("N[old]")]


def test_an_event_changes_nothing_while_its_condition_is_zero(with_event):
    new = with_event("seed: {at: 1, when: covid, set: {S[old]: 5}}").events["seed"].assignments["S[old]"]
    assert evaluate(new, {"covid": [0, 1, 0.5], "S[old]": 9}).tolist() == [9, 5, 5]


def test_an_event_for_each_element(with_event):
    events = with_event("round[age]: {at: 2000 + mu[age], set: {I[age, strain]: 0}}").events
    assert list(events) == ["round[child]", "round[adult]", "round[old]"]
    assert events["round[old]"].times == (2000 + symbol("mu[old]"),)
    assert list(events["round[old]"].assignments) == ["I[old,ds]", "I[old,dr]"]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("x: {at: '2,5', set: {S: 0}}", "decimal point"),
        ("x: {at: 1}", "needs `at` and `set`"),
        ("x: {at: 1, until: 5, set: {S: 0}}", "`until` without `every`"),
        ("x: {at: 1, every: beta - 2, set: {S: 0}}", "not above 0"),
        ("x: {at: 9, every: 1, until: 5, set: {S: 0}}", "before its first time"),
        ("x: {at: 1/(beta - 2), set: {S: 0}}", "no finite time"),
        ("x: {at: N[old], set: {S: 0}}", "`at` of `x` cannot depend on"),
        ("x: {at: 1, set: {beta: 0}}", "`beta` is a parameter"),
        ("x: {at: 1, set: {Z: 0}}", "Unknown compartment `Z`"),
        ("x: {at: 1, set: {S[old]: S[age]}}", "on the right, and not on the left"),
        ("x[sex]: {at: 1, set: {S: 0}}", "is no set"),
    ],
)
def test_error(with_event, refused, entry, message):
    said = refused(with_event, entry)
    assert ("tb.yaml, line 36: " in said, said.count("Fix: ")) == (True, 1)
    assert message in said
