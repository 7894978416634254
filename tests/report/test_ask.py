"""Each control of the page against the tables, by keyboard, in Chromium and Firefox, on a phone and on a desktop.

The tests run on small models, and on the real results in `browsers.FOLDERS`.
"""

import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tbua
from tbua.api.result import results_of
from tbua.report.formats.html import write_report
from tbua.report.plotting.style import ROLE_COLOURS, series
from tbua.report.text.numbers import percent
from tbua.results.tables import csv_text, kinds_of, read_csv
from tests.report.browsers import FOLDERS, ChromiumTab, FirefoxTab, running_firefox

pytestmark = pytest.mark.slow

MODEL = """\
parameters:
  risk: {range: [800, 1200]}
  effect: {range: [0.2, 0.6]}
  price: {range: [1e4, 3e4]}
  dose: {value: 0, valid: [0, 1], lever: true}
outcomes:
  cases: {value: risk*(1 - effect*dose), main: true}
  cost: {value: price*dose**2, unit: "</script><b>$"}
"""
TABLES = (
    "outcomes comparisons acceptability cost_effectiveness optima control_curves goal_curves narrowed narrowed_drivers"
)
SHOWN = """async () => {
    while (document.querySelector('[aria-busy]')) await new Promise(done => setTimeout(done, 5));
    const all = (selector, within = document) => [...within.querySelectorAll(selector)];
    const middle = (mark) => mark && mark.getBoundingClientRect().left;
    return {
        text: all('#ask dd').map(line => line.textContent).join(' '),
        values: Object.fromEntries(all('#ask [name]').map(field => [field.name, field.value])),
        charts: all('#ask .chart').map(chart => ({
            rows: all('li', chart).map(row => [row.firstChild.textContent, row.lastChild.textContent]),
            dots: all('li', chart).map(row => middle(row.querySelector('.dot'))),
            marked: chart.querySelector('[aria-current] span')?.textContent,
            data: chart.plot?.data,
        })),
        overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    };
}"""
PIXELS = "() => document.querySelector('#ask canvas').toDataURL()"
SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")


@pytest.fixture(scope="module")
def small(study, tmp_path_factory):
    """A results folder: two places that choose among doses, of which one has budgets, and the awkward models."""
    folder = tmp_path_factory.mktemp("asked 1")
    (folder / "model.yaml").write_text(MODEL)
    settings = {
        "lhs": 400,
        "methods": ["prcc"],
        "scenarios": {"some": {"dose": 0.4}, "all": {"dose": 1}},
        "goals": {"few": "cases < 800"},
        "economics": {"cost": "cost", "health": "cases", "willingness_to_pay": 50},
    }
    budgets = {"minimise": "cases", "levers": {"dose": [0, 1]}, "budget": {"cost": "cost", "limits": [1e3, 5e3, 1e4]}}
    places = {"north": {"optimise": {"mix": budgets}}, "south": {"parameters": {"price": {"range": [3e4, 5e4]}}}}
    entries = []
    for name, own in places.items():
        found = results_of(tbua.analyze(tbua.load_model(folder / "model.yaml"), **settings, **own))
        entries.append(replace(found, description=found.description.model_copy(update={"name": name})))
    entries += study.values()
    (folder / "tables").mkdir()
    for table in TABLES.split():
        whole = pd.concat([entry.tables[table].assign(model=entry.description.name) for entry in entries])
        (folder / "tables" / f"{table}.csv").write_text(csv_text(whole, kinds_of(table)), "utf-8")
    write_report(entries, folder, {}, folder / "report.html")
    return folder


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    with running_firefox(tmp_path_factory.mktemp("firefox")) as driver:
        yield driver


class Reader:
    """Someone with a results folder, who uses its report by keyboard."""

    def __init__(self, tab, folder, end=0):
        self.tab, self.folder, self._end = tab, folder, end
        tab.open((folder / "report.html").as_uri())
        self.sees()

    def entries(self, table):
        """Switch to the first or the last entry that has rows in a table, and yield those; nothing if none has."""
        if len(rows := self.table(table)):
            self.entry = rows["model"].iloc[self._end]
            self.choose("entry", self.entry)
            yield rows[rows["model"] == self.entry]

    def table(self, name, **wanted):
        rows = read_csv(self.folder / "tables" / f"{name}.csv", kinds_of(name))
        return rows[(rows[list(wanted)] == pd.Series(wanted)).all(axis=1)] if wanted else rows

    def sees(self):
        shown = self.tab.run(SHOWN)
        assert shown["overflow"] == 0 and not re.search(r"\b(nan|NaN|undefined|null)\b", shown["text"])
        return shown

    def press(self, selector, *keys):
        self.tab.run("selector => document.querySelector(selector).focus()", selector)
        self.tab.press(*keys)
        shown = self.sees()
        assert self.tab.run("selector => document.activeElement.matches(selector)", selector)
        return shown

    def ask(self, question):
        button = f"#ask button[value={question}]"
        is_open = self.tab.run("selector => document.querySelector(selector).ariaExpanded", button) == "true"
        return self.sees() if is_open else self.press(button, "Enter")

    def options(self, name):
        return self.tab.run("name => [...document.getElementsByName(name)[0].options].map(x => x.value)", name)

    def choose(self, name, value):
        options = self.options(name)
        steps = options.index(value) - options.index(self.sees()["values"][name])
        keys = ["End"] if value == options[-1] else ["ArrowDown" if steps > 0 else "ArrowUp"] * abs(steps)
        return self.press(f"#ask [name={name}]", *keys) if steps else self.sees()

    def type(self, number):
        self.tab.run("() => document.querySelector('#ask [type=number]').value = ''")
        return self.press("#ask [type=number]", *np.format_float_positional(number, trim="-"), "Enter")


def states(text, *values):
    """Whether the text has each value's size, to the three digits that are printed."""
    found = re.findall(r"(\d[\d,]*\.?\d*)(?:×10(-?\d+))?", text.translate(SUPERSCRIPTS))
    numbers = np.array([float(digits.replace(",", "")) * 10.0 ** int(power or 0) for digits, power in found])
    scales = [1, *(size for word, size in (("million", 1e6), ("billion", 1e9)) if word in text)]
    return all(np.isclose(np.outer(scales, numbers), abs(value), rtol=0.006, atol=0).any() for value in values)


def named(option):
    return "the baseline" if option == "baseline" else f"“{option}”"


def check_willingness_to_pay(reader):
    for table in reader.entries("acceptability"):
        chosen = table[table["chosen"].eq(True)].reset_index()
        own = reader.table("cost_effectiveness", model=reader.entry)["willingness_to_pay"].iloc[0]
        reader.ask("pay")
        near = chosen["willingness_to_pay"][30] * 0.999
        steps = [
            (reader.press("[name=pay]", "Home"), 0),
            (reader.press("[name=pay]", "End", "ArrowLeft"), len(chosen) - 2),
        ]
        steps += [(reader.type(near), 30), (reader.type(own), chosen["willingness_to_pay"].tolist().index(own))]
        for shown, place in steps:
            row, (benefits, curves) = chosen.iloc[place], shown["charts"]
            assert states(shown["text"].split(" per ")[0], row.willingness_to_pay) and states(shown["text"], row.evpi)
            assert re.search(f"(choose|keep) {named(row.scenario)}", shown["text"])
            assert f"best option in {percent(row.p_best)}" in shown["text"] and benefits["marked"] == row.scenario
            curve = table.loc[table["scenario"] == row.scenario, "p_best"]
            assert any(np.allclose(line, curve, atol=1e-6) for line in curves["data"][1:])
        before = reader.tab.run(PIXELS)
        reader.press("[name=pay]", "ArrowRight")
        assert reader.tab.run(PIXELS) != before
        yield


def check_budget(reader):
    for table in reader.entries("cost_effectiveness"):
        reader.ask("budget")
        optima = reader.table("optima", model=reader.entry).dropna(subset="limit")
        for limit, row in zip(optima["limit"][::2], optima[::2].itertuples(), strict=True):
            shown = reader.type(1.3 * limit)
            assert named(row.scenario) in shown["text"] and states(shown["text"], limit, row.gain, row.extra_cost)
            assert shown["charts"][1]["data"][1] == pytest.approx(list(optima["gain"]), rel=1e-5)
        for budget in [] if len(optima) else 1.01 * table["extra_cost"][table["extra_cost"] > 0]:
            best, shown = table[table["extra_cost"] <= budget].nlargest(1, "health_gained").iloc[0], reader.type(budget)
            assert f"{named(best.scenario)} gives the most" in shown["text"] and states(
                shown["text"], best.health_gained
            )
            assert shown["charts"][0]["marked"].startswith(best.scenario)
        yield


def check_lever(reader):
    for name in ("goal_curves", "control_curves"):
        for table in reader.entries(name):
            reader.ask("lever")
            aim, lever = table["goal"].iloc[0] if "goal" in table else "(control)", table["lever"].iloc[-1]
            reader.choose("aim", aim)
            reader.choose("lever", lever)
            curve = table[(table["lever"] == lever) & (table.get("goal", aim) == aim)]
            for keys, place in ((["Home", "ArrowRight"], 1), (["End"], -1)):
                shown, row = reader.press("#ask [type=range]", *keys), curve.iloc[place]
                is_elimination = "elimination" in shown["text"]
                column = "probability" if "goal" in table else "p_elimination" if is_elimination else "p_control"
                assert f" is {percent(row[column])}." in shown["text"]
                assert states(shown["text"], row["value"], row["median"], row["q025"], row["q975"])
                assert np.allclose(shown["charts"][0]["data"], curve[["value", column]].T, rtol=1e-5)
                assert np.allclose(shown["charts"][1]["data"][1], curve["median"], rtol=1e-5)
            yield


def check_range(reader):
    for table in reader.entries("narrowed"):
        reader.ask("range")
        outcome, parameter = table["outcome"].iloc[-1], table["parameter"].unique()[1]
        reader.choose("outcome", outcome)
        reader.choose("parameter", parameter)
        parts = table[(table["outcome"] == outcome) & (table["parameter"] == parameter)]
        for row in parts[1::4].itertuples():
            shown = reader.choose("part", f"{100 * row.from_quantile:.0f}-{100 * row.to_quantile:.0f}")
            assert states(shown["text"], row.low, row.high, row.median, row.q025, row.q975, row.n)
            assert (
                not row.choice
                or f"{named(row.choice)}, which is the best option in {percent(row.p_best)}" in shown["text"]
            )
            sizes, shares = shown["charts"]
            assert states(dict(sizes["rows"])[sizes["marked"]], row.median)
            assert_drawn_to_scale(sizes["dots"], parts["median"])
            window = {name: getattr(row, name) for name in ("model", "parameter", "outcome", "low", "high")}
            drivers = reader.table("narrowed_drivers", **window)
            assert float(shares["rows"][0][1]) == pytest.approx(drivers["estimate"].max(), abs=0.051)
            if (drivers["rank"] == 1).sum() == 1:
                assert f"there: {percent(drivers['estimate'].max())}." in shown["text"]
        yield


def check_outcome_and_scenario(reader):
    for table in reader.entries("comparisons"):
        reader.ask("outcome")
        moved = table[table["outcome"].isin(reader.options("outcome")) & (table["p_lower"] > 0.9)]
        for change in moved[:: max(len(moved) - 1, 1)].itertuples():
            reader.choose("outcome", change.outcome)
            shown = reader.choose("scenario", change.scenario)
            levels = reader.table("outcomes", model=reader.entry, outcome=change.outcome).set_index("scenario")
            assert named(change.scenario) in shown["text"] and shown["charts"][0]["marked"] == change.scenario
            assert states(shown["text"], change.median, *levels.loc[change.scenario, ["q025", "median", "q975"]])
            assert_drawn_to_scale(shown["charts"][0]["dots"], levels["median"])
            yield


def assert_drawn_to_scale(positions, values):
    slope, intercept = np.polyfit(values, positions, 1)
    assert slope > -1e-9 and list(intercept + slope * values) == pytest.approx(positions, abs=0.6)


def check_link_and_back(reader):
    """The address repeats the answer in a new window, and Back returns to it from its evidence."""
    reader.ask("outcome")
    shown = reader.choose("outcome", reader.options("outcome")[-1])
    address = reader.tab.run("() => new Promise(done => setTimeout(() => done(location.href), 400))")
    reader.tab.open(address)
    assert reader.sees() == shown
    assert 0 <= reader.tab.run("() => document.getElementById('ask').getBoundingClientRect().top") < 400
    reader.tab.click("#ask .evidence")
    assert reader.tab.run("() => location.hash").startswith(("#model/", "#figure/"))
    reader.tab.back()
    assert reader.sees() == shown
    assert reader.tab.run("() => document.activeElement.matches('#ask .evidence')")
    reader.tab.open(f"{address.split('#')[0]}#ask?entry=%3Cb%3E&ask=outcome&outcome=gone&pay=x%&scenario=")
    assert reader.sees()["text"]
    yield


CHECKS = [
    check_willingness_to_pay,
    check_budget,
    check_lever,
    check_range,
    check_outcome_and_scenario,
    check_link_and_back,
]


@pytest.mark.parametrize("width", [390, 1280])
@pytest.mark.parametrize("engine", ["chromium", "firefox"])
@pytest.mark.parametrize("folder", [None, *FOLDERS], ids=lambda folder: folder.name if folder else "small")
def test_each_control_shows_what_the_tables_hold(request, folder, engine, width):
    if engine == "firefox":
        tab = FirefoxTab(request.getfixturevalue("firefox"), width)
    else:
        tab = ChromiumTab(request.getfixturevalue("visit"), width)
    # Each browser and each width meets both ends of the list of entries.
    end = 0 if (engine == "firefox") == (width == 390) else -1
    reader = Reader(tab, folder.resolve() if folder else request.getfixturevalue("small"), end)
    assert tab.run("() => innerWidth") == width
    counts = [len(list(check(reader))) for check in CHECKS]
    assert all(counts[2:] if folder else counts)  # a real study may have no costs


def test_a_switch_of_entry_keeps_the_question_and_users_text_stays_text(visit, small, labels):
    reader = Reader(ChromiumTab(visit, 1280), small)
    reader.ask("pay")
    assert "At 100 </script><b>$ per" in reader.type(100)["text"] and "choose “all”" in reader.sees()["text"]
    assert re.match("At 100 .* choose “some”", reader.choose("entry", "south")["text"])
    reader.choose("entry", "awkward")
    said = ""
    for question in ("answer", "lever", "range", "outcome"):
        reader.ask(question)
        said += reader.tab.run("() => document.getElementById('ask').textContent")
        assert reader.tab.run("() => document.querySelectorAll('#ask :is(dd, h4, li, p) :is(b, script)').length") == 0
    assert all(label in said for label in labels[:2])
    colours = {**ROLE_COLOURS, **{f"series{place}": series(place)["color"] for place in range(8)}}
    look_up = "names => names.map(x => getComputedStyle(document.getElementById('ask')).getPropertyValue('--' + x))"
    assert reader.tab.run(look_up, list(colours)) == list(colours.values())


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
def test_the_answer_prints_as_it_stands(visit, small):
    page = visit(f"{(small / 'reports' / 'north.html').as_uri()}#ask?ask=pay&pay=100")
    page.evaluate("document.body.classList.add('findings-only')")
    printed = subprocess.run(["pdftotext", "-", "-"], input=page.pdf(format="A4"), capture_output=True, check=True)
    words = " ".join(printed.stdout.decode().split())
    assert "At 100 " in words and "Probability of being the best" in words and "Narrow a range" not in words
