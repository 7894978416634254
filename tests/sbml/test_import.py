import math
import random
import re
import sys

import numpy as np
import pandas as pd
import pytest
import yaml

import tbua
from tbua.api.output import Output
from tbua.api.sbml import import_sbml
from tbua.errors import TbuaError
from tbua.sbml.importing.translation import imported

TIMES = np.linspace(0, 6, 13)
CELL = '<compartment id="cell" size="1" constant="true"/>'


def parameters(**values):
    return "".join(f'<parameter id="{id_}" value="{value}" constant="false"/>' for id_, value in values.items())


def species(id_, start, compartment="cell", amounts=False, boundary=False, more=""):
    flags = f'hasOnlySubstanceUnits="{str(amounts).lower()}" boundaryCondition="{str(boundary).lower()}"'
    return f'<species id="{id_}" compartment="{compartment}" initialAmount="{start}" {flags} constant="false" {more}/>'


def reaction(id_, reactants, products, rate, inside="", more=""):
    def side(name, counts):
        items = "".join(
            f'<speciesReference species="{s}" stoichiometry="{n}" constant="true"/>' for s, n in counts.items()
        )
        return f"<listOf{name}>{items}</listOf{name}>" if counts else ""

    law = f"<kineticLaw>{{{rate}}}{inside}</kineticLaw>"
    sides = side("Reactants", reactants) + side("Products", products)
    return f'<reaction id="{id_}" reversible="false" {more}>{sides}{law}</reaction>'


def rule(kind, variable, formula):
    return f'<{kind}Rule variable="{variable}">{{{formula}}}</{kind}Rule>'


def event(trigger, inside="", was_true=True, reads_early=True, **assignments):
    items = "".join(
        f'<eventAssignment variable="{id_}">{{{value}}}</eventAssignment>' for id_, value in assignments.items()
    )
    return (
        f'<event useValuesFromTriggerTime="{str(reads_early).lower()}">'
        f'<trigger initialValue="{str(was_true).lower()}" persistent="true">'
        f"{{{trigger}}}</trigger>{inside}<listOfEventAssignments>{items}</listOfEventAssignments></event>"
    )


SIR = {
    "Compartments": CELL,
    "Species": species("S", 990, more='name="At risk: all #1"') + species("I", 10) + species("R", 0),
    "Parameters": parameters(beta=0.5, gamma=0.25, none=0, unused=3),
    "Reactions": reaction("infection", {"S": 1, "I": 1}, {"I": 2}, "cell*beta*S*I/(S + I + R) + none*I")
    + reaction("recovery", {"I": 1}, {"R": 1}, "cell*gamma*I"),
}


def test_the_file_reads_as_a_person_would_write_it(sbml):
    text = imported(sbml(**SIR), 0.25).text
    file = yaml.safe_load(text)
    assert file["flows"] == {"infection": "S -> I; beta*S*I/(S + I + R) + none*I", "recovery": "I -> R; gamma*I"}
    assert file["compartments"]["S"] == "At risk: all #1"
    assert file["parameters"] == {
        "beta": {"value": 0.5, "range": "25%", "source": "SBML file", "assumed": True},
        "gamma": {"value": 0.25, "range": "25%", "source": "SBML file", "assumed": True},
        "none": 0,
        "unused": 3,
    }
    assert "infected" not in file and "# infected: [I]\n# new_infections: [infection]\n" in text


def test_amounts_concentrations_and_changing_sizes_match_roadrunner(sbml, by_tbua, by_roadrunner):
    local = '<listOfLocalParameters><localParameter id="k" value="0.7"/></listOfLocalParameters>'
    path = sbml(
        attributes='conversionFactor="half"',
        FunctionDefinitions='<functionDefinition id="f">{lambda(k, A, k*A/(1 + A))}</functionDefinition>',
        Compartments='<compartment id="cell" size="2" constant="true"/>'
        '<compartment id="bag" size="3" constant="false"/>',
        Species=species("A", 4)
        + species("B", 1, "bag")
        + species("C", 2, "bag", amounts=True, more='conversionFactor="k"')
        + species("D", 5, "bag", boundary=True),
        Parameters=parameters(k=0.3, half=0.5, R0=0, t=2, first=0),
        InitialAssignments='<initialAssignment symbol="first">{R0 + A}</initialAssignment>',
        Rules=rule("rate", "bag", "0.1*bag") + rule("assignment", "R0", "B*t + time"),
        Reactions=reaction("J", {"A": 2}, {"B": 3}, "cell*f(A, k)", local)
        + reaction("K", {"B": 1, "D": 1}, {"C": 1}, "k*B*D*first + J/10"),
        Events=event("time > 2.2", bag="2*bag") + event("time >= 4.1", B="1", k="k/2"),
    )
    expected = by_roadrunner(path.read_text(), TIMES, ["[A]", "[B]", "C", "[D]", "bag", "R0", "first", "J", "K", "k"])
    found = by_tbua(path, TIMES, ["A", "B", "C", "D", "bag", "R0", "first", "J", "K", "k"])
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-7)
    assert imported(path).names["R0"] == "R0_"


def test_level_2_with_stoichiometry_as_a_formula(sbml, by_tbua):
    path = sbml(
        level=2,
        Compartments='<compartment id="cell" size="2"/>',
        Species='<species id="A" compartment="cell" initialConcentration="1"/>',
        Reactions='<reaction id="J"><listOfProducts><speciesReference species="A"><stoichiometryMath>{2*time}'
        "</stoichiometryMath></speciesReference></listOfProducts><kineticLaw>{k}"
        '<listOfParameters><parameter id="k" value="3"/></listOfParameters></kineticLaw></reaction>',
    )
    np.testing.assert_allclose(by_tbua(path, TIMES, ["A"])[:, 0], 1 + 3 * TIMES**2 / 2, rtol=1e-7)


def test_events_happen_when_their_triggers_turn_true(sbml, by_tbua):
    path = sbml(
        Parameters=parameters(T=1.2, a=0, b=0, c=0, d=0, e=0, x=1, y=2, next=0.7, doses=0),
        Events=event("2*time - 1 > T", "<delay>{0}</delay>", a="time")
        + event("time > 1.1 & time < 2 | 3.3 <= time", b="b + 1")
        + event("time >= 0", c="1")
        + event("time >= 0", was_true=False, d="1")
        + event("T - time < -3 & T > 1", e="time")
        + event("time >= 2.1", x="y")
        + event("time >= 2.1", y="x")
        + event("time >= next & next <= 4", next="next + 1.5", doses="doses + 1"),
    )
    found = by_tbua(path, [0, 6], [*"abcdexy", "doses"])
    np.testing.assert_allclose(found, [[0, 0, 0, 1, 0, 1, 2, 0], [1.1, 2, 0, 1, 4.2, 2, 1, 3]])


def priority(value):
    return f"<priority>{{{value}}}</priority>"


@pytest.mark.parametrize(
    ("events", "right"),
    [
        (
            event("time >= 5", priority(3), x="2")
            + event("time >= 5", priority(2), y="50")
            + event("time >= 5", priority(1), y="x"),
            [2, 1],
        ),
        (event("time > 5", x="2") + event("time >= 5", x="3"), [2, 0]),
        (event("time > 5 & time < 7", priority(2), y="x") + event("time >= 5", priority(1), x="3"), [3, 3]),
    ],
    ids=["priorities", "strict", "strict in a window"],
)
def test_events_that_coincide_keep_their_order(sbml, by_tbua, events, right):
    assert list(by_tbua(sbml(Parameters=parameters(x=1, y=0), Events=events), [0, 10], "xy")[-1]) == right


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_random_events_that_coincide_agree_with_roadrunner(sbml, by_tbua, by_roadrunner, seed):
    random = np.random.default_rng(seed)
    events = ""
    for rank in random.permutation(5):
        target, a, b = random.choice(list("xyz"), 3)
        trigger = f"time {random.choice(['>=', '>=', '>'])} 5"
        events += event(trigger, priority(rank), reads_early=random.random() < 0.6, **{target: f"2*{a} + {b} + {rank}"})
    lists = {"Parameters": parameters(x=1, y=10, z=100), "Rules": rule("rate", "x", "0")}
    # libRoadRunner may step a hair past a trigger's time, and so needs `>` spelled out as a little later.
    text = sbml(**lists, Events=events.replace("time > 5", "time >= 5.001")).read_text()
    right = by_roadrunner(text, [0, 10], list("xyz"))
    path = sbml(**lists, Events=events)
    np.testing.assert_allclose(by_tbua(path, [0, 10], "xyz"), right)


LAYOUT = "http://www.sbml.org/sbml/level3/version1/layout/version1"
FBC = "http://www.sbml.org/sbml/level3/version1/fbc/version2"


@pytest.mark.parametrize("level", [2, 3])
@pytest.mark.parametrize(
    ("root", "on_species"),
    [
        (f'xmlns:layout="{LAYOUT}" layout:required="false"', ""),
        (f'xmlns:layout="{LAYOUT}"', ""),
        (f'xmlns:fbc="{FBC}" fbc:required="false"', 'fbc:charge="0" fbc:chemicalFormula="H2O"'),
        ('xmlns:editor="https://example.org/editor"', 'editor:colour="red"'),
    ],
    ids=["layout", "layout without required", "fbc", "an editor's"],
)
def test_attributes_that_change_no_maths_are_passed_over(sbml, write, by_tbua, level, root, on_species):
    path = sbml(level, Compartments=CELL, Species=species("I", 100), Rules=rule("rate", "I", "-I/10"))
    text = path.read_text().replace("<sbml ", f"<sbml {root} ").replace("<species ", f"<species {on_species} ")
    assert by_tbua(write("marked.xml", text), [0, 10], "I")[-1] == pytest.approx(100 / math.e)


def test_flux_bounds_are_refused(sbml, write, refused):
    text = sbml(**SIR).read_text().replace("<reaction ", f'<reaction xmlns:f="{FBC}" f:upperFluxBound="beta" ')
    assert "`fbc`" in refused(imported, write("bounded.xml", text))


FORMULAS = {
    "-x^2 - (x - y) - -y/(x*y)/2": -(0.4**2) + 3.4 * -1 + 1 / 0.8,
    "(x^y)^2 + 2^x^2": 0.4**-6 + 2 ** (0.4**2),
    "root(3, x) + log(2, x) + log10(x) + ln(x)": 0.4 ** (1 / 3) + math.log2(0.4) + math.log10(0.4) + math.log(0.4),
    "arcsinh(y*1e7) + arccosh(-y) + arctanh(x)": math.asinh(-3e7) + math.acosh(3) + math.atanh(0.4),
    "sec(x) + cot(x) + arccot(y) + coth(y)": 1 / math.cos(0.4)
    + 1 / math.tan(0.4)
    + math.atan(-1 / 3)
    + 1 / math.tanh(-3),
    "rem(y, 2) + 10*quotient(y, 2) + 100*ceil(x)": -1 - 10 + 100,
    "factorial(-5*y) + factorial(y + 3) + factorial(3)": math.factorial(15) + 1 + 6,
    "xor(x > 0, y < 0, true) + 2*implies(x, y > 0) + 4*!(x < y) + 8*(y < x < 1)": 13,
    "piecewise(1, x > 1, 2, x > 0) + piecewise(ln(y), y > 0, 5)": 7,
    "piecewise(" + "".join(f"{n}, x < {n}/100, " for n in range(90)) + "-1)": 41,
    "rateOf(z) + rateOf(x) + delay(x, 0) + avogadro/1e23 + pi": -1.2 + 0.4 + 6.02214179 + math.pi,
}


def test_each_operation_keeps_its_value(sbml):
    names = [f"f{index}" for index in range(len(FORMULAS))]
    rules = "".join(rule("assignment", name, formula) for name, formula in zip(names, FORMULAS, strict=True))
    values = parameters(x=0.4, y=-3, z=1, **dict.fromkeys(names, 0))
    model = imported(sbml(Parameters=values, Rules=rules + rule("rate", "z", "x*y"))).model
    found = model.evaluate([model.definitions[name] for name in names], model.nominal | {"z": 1.0})
    assert [float(value) for value in found] == pytest.approx(list(FORMULAS.values()), rel=1e-13)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"Rules": "<algebraicRule>{beta - gamma}</algebraicRule>"}, "does not support algebraic rules"),
        ({"Rules": rule("assignment", "beta", "delay(I, 2)")}, "Assignment rule `beta`: It uses `delay`"),
        ({"Rules": rule("assignment", "beta", "betta")}, "`betta` is no id of the model"),
        ({"Rules": rule("assignment", "beta", "INF")}, "tbua's numbers are finite"),
        ({"Rules": rule("assignment", "beta", "gamma") + rule("assignment", "gamma", "beta")}, "defined by"),
        ({"Rules": rule("rate", "S", "1")}, "A reaction changes `S`, which is constant or has a rule"),
        ({"Events": event("I > 100", beta="0")}, "reads I, and tbua does not support events on states"),
        ({"Events": event("time > 1", "<delay>{2}</delay>", beta="0")}, "events with a delay"),
        ({"Events": event("sin(time) > 0.5", beta="0")}, "not a comparison of time with a constant"),
        ({"Events": event("time > 1", "<priority>{1}</priority>", beta="beta + 1") * 2}, "random order"),
        ({"Parameters": SIR["Parameters"].replace('value="0.5"', "")}, "Parameter `beta`: It has no value"),
    ],
)
def test_what_cannot_be_represented_is_refused_by_name(sbml, refused, more, message):
    assert message in refused(imported, sbml(**SIR | more))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<sbml", '<!DOCTYPE sbml [<!ENTITY a SYSTEM "other.xml">]><sbml', "has a DOCTYPE"),
        ("<ci> gamma </ci>", "<apply><minus/>" * 5000 + "<cn>1</cn>" + "</apply>" * 5000, "limit of 200 levels"),
        ("<ci> gamma </ci>", "<apply><plus/>" * 5 + ("<cn>1</cn>" * 9000 + "</apply>") * 5, "limit of 10,000 parts"),
        ("</model>", "", "not well-formed"),
        ("<times/>", "<timez/>", "not valid"),
        (
            "</model>",
            '<c:listOfSubmodels xmlns:c="http://www.sbml.org/sbml/level3/version1/comp/version1"/></model>',
            "`comp`",
        ),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file(sbml, write, refused, old, new, message):
    assert message in refused(imported, write("bad.xml", sbml(**SIR).read_text().replace(old, new)))


def test_a_fast_reaction_is_refused(sbml, refused):
    path = sbml(level=2, Reactions='<reaction id="J" fast="true"/>')
    assert "line 5: Reaction `J`: tbua does not support fast reactions" in refused(imported, path)


def test_functions_that_double_at_each_level_meet_a_limit(sbml, refused):
    bodies = ["x", *(f"f{level}(f{level}(x) + x)" for level in range(40))]
    functions = "".join(
        f'<functionDefinition id="f{n}">{{lambda(x, {body})}}</functionDefinition>' for n, body in enumerate(bodies)
    )
    path = sbml(FunctionDefinitions=functions, Parameters=parameters(a=1, b=1), Rules=rule("rate", "a", "f40(b)"))
    assert "over the limit" in refused(imported, path)


@pytest.mark.slow
def test_any_damage_gives_a_model_or_a_refusal(sbml, write):
    rng, read = random.Random(1), 0
    words = sbml(**SIR, Events=event("time > 1", beta="0")).read_text().replace("><", "> <").split(" ")
    for _ in range(150):
        damaged = list(words)
        damaged[rng.randrange(len(words))] = rng.choice(["", rng.choice(words)])
        try:
            read += bool(imported(write("damaged.xml", " ".join(damaged))).text)
        except TbuaError:
            continue
    assert read > 10


def test_without_libsbml_the_message_names_the_extra(sbml, refused, monkeypatch):
    path = sbml(**SIR)
    monkeypatch.setitem(sys.modules, "libsbml", None)
    assert 'pip install "tbua[sbml]"' in refused(import_sbml, path, Output())


def test_the_suggested_lines_give_r0(sbml, write):
    text = re.sub(r"(?m)^# (?=infected|new_infections|disease_free)", "", imported(sbml(**SIR)).text)
    found = tbua.evaluate(tbua.load_model(write("model.yaml", text)), pd.DataFrame(index=[0]), duration=1)
    assert found.R0[0] == pytest.approx(0.5 / 0.25)
