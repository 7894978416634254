import pytest

from tbua.readers.study.file import load_study

ECONOMICS = "scenarios: {more: {gamma: 1}}\n    economics: "


@pytest.fixture
def study(sir_file, write):
    sir_file("  peak_I: {peak: I}", "  peak_I: {peak: I}\n  cured: {final: R, higher_is_better: true}")
    return lambda text: write("study.yaml", f"models:\n  m:\n    file: sir.yaml\n    duration: 10\n    {text}\n")


def test_goals_and_economics_are_read(study):
    goals = "goals: {a: peak_I < 5, b: {condition: R0 <= 1 or cured > 2, start: 2, ramp: 1, label: Either}}"
    text = f"{goals}\n    {ECONOMICS}{{cost: peak_I, health: cured, willingness_to_pay: 1e3}}"
    experiment = load_study(study(text)).experiments["m"]
    assert [(goal.outcomes, goal.start, goal.ramp) for goal in experiment.goals] == [
        (("peak_I",), None, 0),
        (("R0_final", "cured"), 2, 1),
    ]
    assert experiment.economics.willingness_to_pay == 1000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("goals: {g: peak_I}", "is not a condition"),
        ("goals: {g: peak_i < 1}", "peak_I"),
        ("goals: {g: peak_I == 1}", "seldom exact"),
        ("goals: {g: peak_I <}", "lacks one of its sides"),
        ("goals: {g: peak_I < 1 and}", "condition is missing"),
        ("goals: {g: 1 < 2}", "reads no outcome"),
        ("goals: {g: I < 1}", "a parameter or a compartment"),
        ("goals: {g: peak_I < t}", "`t`"),
        ("goals: {g: (peak_I < 1}", "is not a condition"),
        ("goals: {g: {condition: peak_I < 1, start: 10}}", "outside the run"),
        ("goals: {a/b: peak_I < 1}", "a/b"),
        (f"goals: {{g: {'(' * 30}peak_I < 1{')' * 30}}}", "too deeply"),
        ("economics: {cost: peak_I, health: cured, willingness_to_pay: 1}", "there are none"),
        (ECONOMICS + "{cost: peak, health: cured, willingness_to_pay: 1}", "peak_I"),
        (ECONOMICS + "{cost: peak_I, health: peak_I, willingness_to_pay: 1}", "both the cost and the health"),
        (ECONOMICS + "{cost: cured, health: peak_I, willingness_to_pay: 1}", "higher_is_better"),
        (ECONOMICS + "{cost: peak_I, health: cured, willingness_to_pay: -1}", "negative"),
        (ECONOMICS + "{cost: peak_I, health: cured}", "willingness_to_pay"),
    ],
)
def test_bad_input_gets_its_line_cause_and_fix(study, refused, text, message):
    error = refused(load_study, study(text))
    assert message in error
    assert "study.yaml, line " in error
