import random

import pytest

from tbua import limits
from tbua.errors import TbuaError
from tbua.expressions.functions import Maximum, symbol
from tbua.expressions.numeric import evaluate
from tbua.readers.model.file import load_model

S, INFECTED, R, BETA = map(symbol, ["S", "I", "R", "beta"])


def test_definitions_are_written_out_in_any_order(sir):
    model = sir()
    assert model.new_infections == {"I": BETA * INFECTED * S / (S + INFECTED + R)}
    assert model.infection_rates["I"] == symbol("force") * S
    assert model.nominal == {"Lambda": 20, "mu": 0.02, "beta": 2, "gamma": 0.5}
    assert (list(model.varying), model.levers) == (["beta", "gamma"], ("gamma",))
    assert model.locate("equations", "I").line == 3


@pytest.mark.parametrize(
    "edits",
    [
        ("dS/dt", "S'", "dI/dt", "I′", "dR/dt", "d R / d t"),
        ("\n", "\r\n"),
        ("equations:", "\ufeff---\nequations:"),
        ("force*S - ", "force·S − "),
        ("equations:", "```yaml\nequations:"),
        ("[I]", "I"),
        (": ", ":\u00a0", "\n  ", "\n\u00a0\u00a0"),
        ("gamma*I - mu*R", "- mu*R\n    + gamma*I"),
        ("Lambda: 20", "Lambda: 2e1"),
        ("[0.25, 1]", "(0.25, 1)"),
        ("[0.25, 1]", "0.25–1"),
        ("{peak: I}", "{peak: I, label: }"),
        ("Lambda: 20", "Lambda: &n {value: 20}", "mu: 1/50", "mu: {<<: *n, value: 0.02}"),
    ],
)
def test_spellings_of_one_model(sir, edits):
    plain, other = sir(), sir(*edits)
    for part in ("equations", "parameters", "outcomes", "initial", "infected", "new_infections"):
        assert getattr(other, part) == getattr(plain, part)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(sir_file, write, encoding):
    text = sir_file("Contact rate", "Taux d’échange").read_text(encoding="utf-8")
    assert load_model(write("other.yaml", text.encode(encoding))).parameters["beta"].label == "Taux d’échange"


@pytest.mark.parametrize("name", ["no", "on", "y", "null", "true", "lambda", "E", "τ₁", "pi"])
def test_any_word_is_a_name(sir, name):
    model = sir("gamma", name)
    assert model.nominal[name] == 0.5
    assert symbol(name) in model.equations["R"].free_symbols


def test_a_comma_inside_brackets_does_not_end_an_entry(sir):
    assert sir("{peak: I}", "{peak: max(I, R), unit: people}").outcomes["peak_I"].expression == Maximum(INFECTED, R)


def test_value_outcomes_follow_what_they_read(sir):
    model = sir("outcomes:\n", "outcomes:\n  b: {value: 2*a}\n  a: {value: peak_I/R0}\n  force: {final: force}\n")
    assert list(model.outcomes) == ["peak_I", "a", "b", "force"]
    assert model.outcomes["a"].expression == symbol("peak_I") / symbol("R0")
    assert model.outcomes["force"].expression == model.where["force"]


def test_a_model_without_equations(write):
    text = "where: {y: x^2}\nparameters: {x: {range: [-1, 1]}}\noutcomes: {z: {value: y + 1}, y: {value: y}}"
    outcomes = load_model(write("m.yaml", text)).outcomes
    assert [o.expression for o in outcomes.values()] == [symbol("x") ** 2, symbol("y") + 1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edits", "line", "message"),
    [
        (("gamma*I - mu*R", "gama*I - mu*R"), 4, "Did you mean `gamma`"),
        (("beta*I/N", "β*I/N"), 6, "Did you mean `beta`"),
        (("beta*I/N", "beta I/N"), 6, "`beta*I/N`"),
        (("S + I + R", "S + I + force"), 6, "defined by each other"),
        (("dR/dt", "R"), 4, "not a derivative"),
        (("where:", "  S': 0\nwhere:"), 5, "already taken"),
        (("  mu: 1/50", "  mu: 1/50\n  mu: 1"), 15, "given twice"),
        (("  mu: 1/50", "  mu: 1/50\n  S: 1"), 15, "already taken"),
        *((("  mu: 1/50", f"  mu: 1/50\n  {name}: 1"), 15, "reserved") for name in ("t", "R₀", "status", "exp")),
        (("  mu: 1/50", "  mu: 1/50\n  ../x: 1"), 15, "not a name"),
        (("1/50", "Lambda/1000"), 14, "goes under `where`"),
        (("1/50", "0,02"), 14, "decimal point"),
        (("mu: 1/50", "mu:"), 14, "has no value"),
        (("value: 2,", "value: 2,5,"), 15, "decimal point"),
        (("value: 2,", "value:2,"), 15, "space after the colon"),
        (("range: 25%", "rnage: 25%"), 15, "Did you mean `range`"),
        (("[0.25, 1]", "[1, 0.25]"), 16, "reversed"),
        (("lever: true", "lever: maybe"), 16, "`true` or `false`"),
        (("parameters:", "paramters:"), 12, "Did you mean `parameters`"),
        (("parameters:", "format: 2\nparameters:"), 12, "Upgrade"),
        (("parameters:", "max_step: 0\nparameters:"), 12, "above 0"),
        (("R: 0}", "R: 1,000}"), 11, "thousands separator"),
        ((", R: 0", ""), 11, "no value for `R`"),
        (("S: 990", "S: N - 10"), 11, "cannot depend on"),
        (("S: 990", "S: 1/(Lambda - 20)"), 11, "no finite value"),
        (("[I]", "[i]"), 8, "Did you mean `I`"),
        (("[I]", "[I, I]"), 8, "twice"),
        (("[I]", "[R]"), 10, "not listed under `infected`"),
        (("new_infections:\n  I: force*S\n", ""), 8, "without `new_infections`"),
        (("initial:", "disease_free: {I: 1}\ninitial:"), 11, "it is 0"),
        (("{peak: I}", "{peek: I}"), 18, "Did you mean `peak`"),
        (("{peak: I}", "{max: I}"), 18, "Did you mean `peak`"),
        (("range: 25%", "min: 1"), 15, "Write `range: [low, high]`"),
        (("outcomes:", "duration: 50\noutcomes:"), 17, "belongs in the study file"),
        (("  I: force*S", "  I = force*S"), 9, "colon in place of each `=`"),
        (("gamma*I - mu*R", "gamma2*I - mu*R"), 4, "If not, define it"),
        (("{peak: I}", "{peak: I, final: I}"), 18, "exactly one"),
        (("{peak: I}", "{value: I}"), 18, "cannot depend on `I`"),
        (("{peak: I}", "{peak: R0*I}"), 18, "Only a `value` outcome"),
        (("{peak: I}", "{value: peak_I}"), 18, "defined by each other"),
        (("dS/dt:", "dS/dt ="), 2, "colon in place"),
        (("dR/dt:", "dR/dt ="), 4, "colon in place"),
        (("1/50", "[0, 1]"), 14, "{range: [low, high]}"),
        (("1/50", "10 ± 25%"), 14, "range: 25%"),
        (("Contact rate", "Contact, rate"), 15, "quotes around text"),
        (("{peak: I}", "I"), 18, "keys from: peak"),
        (("  N:", "\tN:"), 7, "tabs"),
        (("R: 0}", "R: 0"), 11, "close each bracket"),
        (("1/50", "!!python/object/apply:os.getcwd []"), 14, "a file is data"),
        (("1/50", "&a [*a]"), 14, "alias"),
        (("1/50", "1\x07"), 14, "control character"),
        (("outcomes:", "---\noutcomes:"), 18, "more than one"),
    ],
)
def test_error_names_the_file_and_line(sir, refused, edits, line, message):
    said = refused(sir, *edits)
    assert f"sir.yaml, line {line}: " in said
    assert message in said
    assert said.count("Fix: ") == 1


def test_all_errors_are_listed_in_order(sir, refused):
    said = refused(sir, "- mu*S", "- 2mu", "gamma*I", "gama*I", "range: 25%", "rnage: 1", "{peak: I}", "{peek: I}")
    assert [line.split(": ")[0].split()[-1] for line in said.splitlines()[::2]] == ["2", "4", "15", "18"]


@pytest.mark.parametrize(("typed", "fix"), [("S(0): 990", "Did you mean `S`"), ("S = 990", "colon in place of each")])
def test_a_start_written_as_in_a_paper(sir, refused, typed, fix):
    assert fix in refused(sir, "S: 990", typed)


def test_a_derivative_without_dt_is_one_error(sir, refused):
    assert refused(sir, "dS/dt", "dS").count("Fix:") == 1


def test_a_negative_start_is_a_warning(sir):
    (warning,) = sir("S: 990", "S: Lambda - 30").warnings
    assert ("`S` is negative, -10" in warning.cause, warning.location.line) == (True, 11)


def test_a_table_is_not_read_as_yaml(write, refused):
    assert "This is a table" in refused(load_model, write("ranges.CSV", "name,value\na,1\n"))


def test_a_long_list_of_errors_is_cut_short(sir, refused):
    said = refused(sir, "where:\n", "where:\n" + "".join(f"  w{n}: 2mu\n" for n in range(80)))
    assert (said.count("is missing"), said.count("more problems")) == (50, 1)


def test_control_characters_leave_a_label(sir):
    assert sir("Contact rate", r'"\e[32mContact\e[0m\0\nrate"').parameters["beta"].label == "Contact rate"


def test_files_that_are_no_model(write, refused, sir_file, tmp_path):
    assert "Did you mean `sir.yaml`" in refused(load_model, sir_file().with_suffix(".yml"))
    assert "not an ordinary file" in refused(load_model, tmp_path)
    assert "empty" in refused(load_model, write("m.yaml", "# nothing\n"))
    assert "keys from: format" in refused(load_model, write("m.yaml", "- a\n- b\n"))
    assert "is a study" in refused(load_model, write("m.yaml", "models: {}"))
    assert "not text" in refused(load_model, write("m.yaml", bytes(range(256))))


BOMBS = {
    "size": "#" * 3_000_000,
    "nesting": "title: " + "[" * 100_000,
    "aliases": "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 25)),
    "merges": "a0: &a0 {x: 1}\n" + "".join(f"a{n}: &a{n} {{<<: [*a{n - 1}, *a{n - 1}]}}\n" for n in range(1, 60)),
    "long aliases": "title: &a " + "t+" * 24_000 + "t\nwhere:\n" + "".join(f"  a{n}: *a\n" for n in range(9_000)),
    "compartments": "equations:\n" + "".join(f"  x{n}': 0\n" for n in range(10_001)),
    "parameters": "parameters:\n" + "".join(f"  x{n}: 0\n" for n in range(10_001)),
    "doubling": "where:\n  a0: t\n" + "".join(f"  a{n}: sin(a{n - 1}) + cos(a{n - 1})\n" for n in range(1, 60)),
    "squaring": "where:\n  a0: t\n" + "".join(f"  a{n}: a{n - 1}*a{n - 1}\n" for n in range(1, 60)),
    "chain": "where:\n  a0: t\n" + "".join(f"  a{n}: 1/(1 + a{n - 1})\n" for n in range(1, 200)),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", BOMBS)
def test_limits(write, refused, kind):
    assert "limit of" in refused(load_model, write("m.yaml", BOMBS[kind]))


@pytest.mark.parametrize("limit", ["MODEL_TERMS", "MODEL_NODES"])
def test_a_limit_on_the_whole_model_is_reported_once(sir, refused, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 20)
    said = refused(sir)
    assert said.count("limit of 20") == said.count("sir.yaml, line") == 1


def test_an_operation_that_takes_too_long_ends_the_reading(sir, refused, monkeypatch):
    monkeypatch.setattr(limits, "OPERATION_SECONDS", -1)
    sir()
    assert "too deeply" in refused(sir, "gamma*I - mu*R", "sin(" * 12 + "I" + ")" * 12)


def test_a_large_model_is_within_the_limits(write):
    ages = range(100)
    lines = ["where:", "  N: " + " + ".join(f"S{a} + I{a}" for a in ages)]
    lines += ["  force: (" + " + ".join(f"b{a}*I{a}" for a in ages) + ")/N", "equations:"]
    lines += [f"  S{a}': -force*S{a}\n  I{a}': force*S{a} - I{a}" for a in ages]
    lines += ["initial:", *(f"  S{a}: 9\n  I{a}: 1" for a in ages), "outcomes: {n: {final: N}}"]
    lines += ["parameters:", *(f"  b{a}: {{value: 2, range: 10%}}" for a in ages)]
    model = load_model(write("m.yaml", "\n".join(lines)))
    assert evaluate(model.equations["I7"], model.nominal | dict(model.initial)) == pytest.approx(0.8)


@pytest.mark.slow
def test_any_damage_gives_a_model_or_a_refusal(sir_file, write):
    rng, text, loaded = random.Random(3), sir_file().read_text(), 0
    noise = [*":{}[],#&*!|>'\"-?% \n\t", "", ": ", "\n  ", "null", "[]", "{}", "<<: ", "- ", "~", '"\\ud800"']
    for _ in range(250):
        start = rng.randrange(len(text))
        damaged = text[:start] + rng.choice(noise) + text[start + rng.choice([0, 1, 3, 12, 60]) :]
        try:
            load_model(write("m.yaml", damaged))
            loaded += 1
        except TbuaError as error:
            assert "m.yaml" in str(error)
    assert loaded
