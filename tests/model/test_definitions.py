import math

import pytest

from tbua.expressions.functions import symbol
from tbua.expressions.numeric import evaluate
from tbua.model.definitions import TooLargeError
from tbua.readers.model.file import load_model


@pytest.fixture
def decaying(write):
    """A model of one flow, whose rate is the `where` name `rate`."""

    def decaying(*lines):
        head = "compartments: [X]\nflows: {loss: X -> ; rate}\ninitial: {X: 1}\noutcomes: {x: {final: X}}\n"
        return load_model(write("m.yaml", head + "parameters: {k: 2}\nwhere:\n  " + "\n  ".join(lines)))

    return decaying


def test_a_model_too_large_to_write_out_can_still_be_evaluated(decaying):
    model = decaying("a0: k*X", *(f"a{n}: sin(a{n - 1}) + cos(a{n - 1})" for n in range(1, 61)), "rate: a60")
    expected = 2.0
    for _ in range(60):
        expected = math.sin(expected) + math.cos(expected)
    assert model.evaluate([model.rates["X"]], {"k": 2, "X": 1}) == pytest.approx([-expected])
    assert (list(model.equations), "k" in model.reads(model.rates.values())) == (["X"], True)
    with pytest.raises(TooLargeError):
        model.equations["X"]


def test_writing_out_does_not_hide_an_undefined_value(decaying):
    slope = decaying("root: sqrt(X)", "rate: root^2").equations["X"]
    assert evaluate(slope, {"X": [4, -4]}) == pytest.approx([-4, math.nan], nan_ok=True)


def test_a_plain_model_is_written_out_with_the_brackets_of_its_text(sir):
    """SymPy multiplies 2*(S + I + R) out only where that product stands alone, and the rounding follows."""
    total = sum(2 * symbol(name) for name in "SIR")
    assert sir("beta*I/N", "beta/(2*N)").where["force"] == symbol("beta") / total


def test_what_is_read_through_a_time_table(write):
    text = "tables: {x(t): {0: a}}\nparameters: {a: 1, b: 2}\noutcomes: {y: {value: x(5)}}"
    model = load_model(write("m.yaml", text))
    assert model.reads([model.outcomes["y"].written]) == {"x", "a"}


@pytest.mark.slow
def test_five_thousand_compartments_stay_in_the_named_form(write):
    text = """\
        sets: {age: 1..50, place: 1..50}
        compartments: [S[age, place], I[age, place]]
        where: {force: 2*sum(I)/sum(S + I)}
        flows: {infection: "S[age, place] -> I[age, place]; force*S[age, place]"}
        initial: {S: 1, I: 1}
        outcomes: {cases: {cumulative: sum(infection)}}
    """
    model = load_model(write("m.yaml", text))
    assert (len(model.compartments), model.rates["I[50,50]"]) == (5000, symbol("infection[50,50]"))
    assert model.evaluate([model.outcomes["cases"].written], dict(model.initial)) == [2500]
