"""What the report says across entries, and its shape when they are many."""

from dataclasses import replace

import pytest

import tbua
from tbua.api.result import results_of
from tbua.report.answer import answer_of
from tbua.report.figures import write_figures, write_summary
from tbua.report.findings import study_headlines
from tbua.report.formats.html import write_report
from tbua.report.replies import at_willingness
from tbua.report.text.numbers import percent
from tbua.report.text.symbols import as_plain
from tbua.report.topics.study.pool import Pool
from tbua.report.view import ModelView

pytestmark = pytest.mark.slow

AT = "At 1 per case averted,"
MODEL = """\
parameters:
  a: {range: [1, 2]}
  b: {range: [1, 2]}
  share: 0.9
  price: 0.1
  dose: 0
outcomes:
  cases: {value: (share*a + (1 - share)*b)*(1 - dose/2)}
  cost: {value: price*dose}
"""


@pytest.fixture(scope="module")
def places(tmp_path_factory):
    """In `dear`, treating averts at most 1 case for 5. In `other`, `b` has nine tenths of the weight."""
    (file := tmp_path_factory.mktemp("places") / "model.yaml").write_text(MODEL)
    settings = {
        "lhs": 200,
        "methods": ["delta"],
        "scenarios": {"treat": {"dose": 1}},
        "economics": {"cost": "cost", "health": "cases", "willingness_to_pay": 1},
    }
    changes = {"plain": ({}, 1.01), "dear": ({"price": 5}, 1.01), "other": ({"share": 0.1}, 1.02)}
    return {
        name: tbua.analyze(tbua.load_model(file), parameters=own, goals={"few": f"cases < {bound}"}, **settings)
        for name, (own, bound) in changes.items()
    }


def renamed(result, name):
    results = results_of(result)
    return replace(results, description=results.description.model_copy(update={"name": name}))


def said(places, *names):
    return study_headlines([renamed(places[name], name) for name in names])[1:]


def test_a_conclusion_holds_everywhere_only_if_every_entry_has_it(places):
    assert said(places, "plain") == []
    found = said(places, "plain", "dear")
    assert "Everywhere: First among the drivers of cases: a." in found
    assert "Everywhere: “treat” lowers cases in at least 95% of the draws." in found
    assert "Everywhere: The goal “few” has a chance of 100% with “treat”." in found
    assert f"Differs: {AT} the choice is “treat” in plain; the baseline in dear." in found

    found = said(places, "plain", "other")
    assert "Differs: The first driver of cases is a in plain; b in other." in found
    assert f"Everywhere: {AT} the choice is “treat”, which is best in 100% of the draws." in found
    assert not any("goal" in line for line in found)  # one name, and two conditions


def test_a_comparisons_goal_is_a_chance_at_every_willingness_to_pay(places):
    view = ModelView(results_of(tbua.compare({name: places[name] for name in ("plain", "dear")})))
    chance = (places["plain"].draws["cases"] < 1.01).mean()
    goal = as_plain(at_willingness(view, 0, Pool(view))[-1].finding.text)
    assert goal == f"The chance of the goal “few” is {percent(chance)} at baseline, in every structure."
    dearest = view.tables["acceptability"]["willingness_to_pay"].max()
    text = as_plain(" ".join(x.finding.text for x in at_willingness(view, dearest, Pool(view))))
    assert "choose “treat”" in text and "and 100% with “treat”" in text and "“treat” above that" in text
    assert answer_of(view).picture == "structures"


def test_with_many_entries_the_report_is_brief_and_every_link_leads_somewhere(places, tmp_path, visit):
    entries = [renamed(places["dear" if number % 4 else "plain"], f"place_{number}") for number in range(13)]
    pooled = results_of(tbua.compare({"place_0": places["plain"], "place_1": places["dear"]}))
    write_summary(tmp_path, *map(ModelView, [pooled, *entries]))
    write_figures(pooled, tmp_path / "pooled")
    write_report([pooled, *entries], tmp_path, {}, tmp_path / "report.html", unfitted={"lost": "No posterior."})
    page = visit((tmp_path / "report.html").as_uri())
    assert (page.locator("#glance tbody tr").count(), page.locator("img").count()) == (14, 2)
    assert page.locator("[id='answer/pooled'] :is(#ask, figure)").count() == 2
    assert "“treat” in 4 models" in page.inner_text("#across")
    links = page.eval_on_selector_all("main a:not(.file)", "links => links.map(x => x.getAttribute('href'))")
    for file, _, anchor in (link.partition("#") for link in set(links)):
        assert f'id="{anchor}"' in (tmp_path / (file or "report.html")).read_text("utf-8") or not anchor
    page.click("#glance a:text-is('place_12')")
    assert "choose “treat”" in page.inner_text("[id='answer/place_12']")
