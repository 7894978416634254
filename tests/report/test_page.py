"""Getting around the report in a real browser.

The tests run on small awkward models, on a stratified one, and on the real results in `browsers.FOLDERS`.
"""

import csv
import io
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import quote, unquote

import pytest

from tbua.report.figures import figure_names, write_figures
from tbua.report.formats.html import write_report
from tbua.report.formats.manuscript import write_manuscript
from tests.report.browsers import FOLDERS

pytestmark = pytest.mark.slow

PHONE, DESKTOP = {"width": 390, "height": 844}, {"width": 1280, "height": 800}


@pytest.fixture(scope="module", params=["awkward", "strata", *FOLDERS], ids=lambda x: getattr(x, "name", x))
def report(request, tmp_path_factory):
    if isinstance(request.param, Path):
        return request.param.resolve() / "report.html"
    folder, study = tmp_path_factory.mktemp("résultats 1"), request.getfixturevalue("study")
    models = study if request.param == "awkward" else {"strata": request.getfixturevalue("strata")}
    # One real picture stands in for the figures, which have tests of their own.
    write_figures(study["awkward"], folder, ["indices_R0"])
    for name in ["summary", *(f"{model}/{name}" for model, found in models.items() for name in figure_names(found))]:
        (folder / "figures" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(folder / "indices_R0.png", folder / "figures" / f"{name}.png")
    write_report(list(models.values()), folder / "figures", {"seed": 1}, folder / "report.html")
    (folder / "manuscript").mkdir()
    write_manuscript(list(models.values()), folder / "manuscript")
    return folder / "report.html"


@pytest.fixture(params=[PHONE, DESKTOP], ids=["390", "1280"])
def page(request, visit, report):
    return visit(report.as_uri(), viewport=request.param)


def unfold(page):
    page.evaluate("document.getElementById('unfold').click()")


def top_of(locator):
    return locator.bounding_box()["y"]


def test_the_answer_starts_on_the_first_screen_and_every_link_leads_somewhere(page):
    assert top_of(page.locator("#findings :is(tbody tr, dd)").first) < page.viewport_size["height"] / 2
    assert (
        max(page.eval_on_selector_all("article", "all => all.map(x => x.querySelectorAll(':scope > dl dd').length)"))
        < 15
    )
    assert page.locator("article > dl dd:not(:has(.evidence))").count() == 0
    dead = "links => links.filter(a => !document.getElementById(decodeURIComponent(a.hash.slice(1)))).length"
    assert page.eval_on_selector_all("a[href^='#']", dead) == 0
    ids = page.eval_on_selector_all("[id]", "all => all.map(each => each.id)")
    assert len(ids) == len(set(ids))


def test_tables_fit_a_desktop_and_keep_their_row_labels_on_a_phone(page):
    unfold(page)
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]
    wide = page.evaluate("""[...document.querySelectorAll('.scroll:has(table)')]
        .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => {
            box.scrollLeft = box.scrollWidth;
            const label = box.querySelector('tbody th').getBoundingClientRect();
            return [box.ariaLabel, label.left >= 0 && label.right < innerWidth / 2];
        })""")
    if page.viewport_size == DESKTOP:
        overflows = "sums => sums.filter(sum => sum.scrollWidth > sum.clientWidth + 1).length"
        assert page.eval_on_selector_all(".formula:has(wbr)", overflows) == 0
    assert bool(wide) == (page.viewport_size == PHONE)
    assert [name for name, label_shows in wide if not label_shows] == []


def test_evidence_opens_and_a_reload_a_shared_link_and_back_keep_the_place(page, visit):
    link = page.locator("article > dl a.evidence", has_text="Figure").last
    link.scroll_into_view_if_needed()
    before, target = top_of(link), f"[id='{link.evaluate('a => decodeURIComponent(a.hash.slice(1))')}']"
    link.click()
    assert page.locator(f"{target} figcaption").inner_text().startswith(f"{link.inner_text()}. ")
    assert 0 <= top_of(page.locator(target)) < 80
    assert 0 <= top_of(page.locator("nav")) < 30
    page.evaluate("scrollBy(0, 37)")
    # The page notes its place a moment after scrolling stops.
    page.wait_for_function("() => history.state.top === scrollY")
    place = top_of(page.locator(target))
    page.reload()
    page.wait_for_function("() => !document.querySelector('[aria-busy]')")
    assert top_of(page.locator(target)) == pytest.approx(place, abs=2)
    assert 0 <= top_of(visit(page.url, viewport=page.viewport_size).locator(target)) < 80
    page.go_back()
    is_back = "([link, top]) => Math.abs(link.getBoundingClientRect().top - top) <= 2"
    page.wait_for_function(is_back, arg=[link.element_handle(), before])
    assert top_of(link) == pytest.approx(before, abs=2)
    assert link.evaluate("link => link === document.activeElement")


def test_figures_and_tables_are_numbered_in_order_and_an_array_keeps_its_elements(visit, report):
    page = visit(report.as_uri(), viewport=DESKTOP)
    for word, selector in (("Figure", "figure"), ("Table", ".exhibit")):
        count = page.locator(selector).count()
        assert page.locator(f"{selector} .ordinal").all_text_contents() == [f"{word} {n + 1}." for n in range(count)]
    unfold(page)
    families = """table => {
        let array;
        return [...table.tBodies[0].rows].map(({cells: [name]}) =>
            name.matches('.element') ? array + name.textContent : (array = name.textContent));
    }"""
    for table in page.locator("table:has(.element)").all()[:1]:
        before = table.evaluate(families)
        table.get_by_role("button", name="Parameter").click()
        assert table.evaluate(families) != before and sorted(table.evaluate(families)) == sorted(before)


def test_the_keyboard_reaches_a_section_and_sorts_its_table(page):
    def tab_to(selector):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                assert page.evaluate("getComputedStyle(document.activeElement).outlineStyle") != "none"
                return
        pytest.fail(f"Tab does not reach {selector}")

    if page.viewport_size == PHONE:
        tab_to("nav summary")
        page.keyboard.press("Enter")
    tab_to("nav a[href$='/overview']")
    page.keyboard.press("Enter")
    assert page.locator("#contents").evaluate("menu => menu.open") == (page.viewport_size == DESKTOP)
    if page.locator("details[id$='/overview/parameters']").count():  # a long table is folded
        tab_to("[id$='/overview/parameters'] > summary")
        page.keyboard.press("Enter")
    tab_to("[id$='/overview/parameters'] th button")
    page.keyboard.press("Enter")
    assert page.locator("[id$='/overview/parameters'] [aria-sort=ascending]").count() == 1


def test_a_table_and_a_figure_can_be_copied_and_downloaded(visit, report):
    page = visit(report.as_uri(), viewport=DESKTOP, permissions=["clipboard-read", "clipboard-write"])
    unfold(page)
    exhibit = page.locator(".exhibit[id*='/indices_']:has(sup[data-notes])").first
    selected = exhibit.locator("td:has(sup)").evaluate_all(
        "cells => cells.map(cell => (getSelection().selectAllChildren(cell), String(getSelection())))"
    )
    assert selected and not any(re.search("[a-z]", text.replace(" to ", "")) for text in selected)
    exhibit.get_by_role("button", name="Copy").click()
    exhibit.get_by_text("Copied").wait_for()
    title, *copied = [line.split("\t") for line in page.evaluate("navigator.clipboard.readText()").split("\n")]
    rows = exhibit.locator("tr").count()
    assert re.match(r"Table \d+\. Sensitivity of", title[0]) and copied[0][0] == "Parameter"
    assert {len(row) for row in copied[:rows]} == {len(copied[0])} and "95% intervals" in copied[rows][0]
    assert copied[rows + 1][0].startswith("[a] ") and any(re.search(r"\[a[,\]]", str(row)) for row in copied[:rows])
    assert not any(cell.startswith("=") for row in copied for cell in row)
    pasted = visit("about:blank")
    pasted.set_content(
        page.evaluate("navigator.clipboard.read().then(async ([x]) => (await x.getType('text/html')).text())")
    )
    assert pasted.locator("tr").count() == rows and pasted.locator("td sup").first.inner_text()[0].isalpha()
    assert (
        pasted.locator("p").first.inner_text() == title[0] and "95% intervals" in pasted.locator("p").last.inner_text()
    )
    assert not any(cell.startswith("=") for cell in pasted.locator("td").all_inner_texts())
    with page.expect_download() as started:
        exhibit.get_by_role("button", name="Download CSV").click()
    rows = list(csv.DictReader(io.StringIO(started.value.path().read_text("utf-8-sig"))))
    method = "PRCC" if "PRCC" in rows[0] else "Own effect"
    row = next(row for row in rows if row[f"{method}, low"])
    assert float(row[f"{method}, low"]) <= float(row[method]) <= float(row[f"{method}, high"])
    figure = page.locator("figure").last
    with page.expect_download() as started:
        figure.get_by_role("button", name="Download PNG").click()
    name = figure.get_attribute("id").removeprefix("figure/")
    assert started.value.path().read_bytes() == (report.parent / "figures" / f"{name}.png").read_bytes()
    figure.get_by_role("button", name="Copy").click()
    figure.get_by_text("Copied").wait_for()
    assert page.evaluate("navigator.clipboard.read().then(items => items[0].types)") == ["image/png"]


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
def test_a_models_own_page_prints_with_contents_and_fits_the_paper(visit, report):
    whole = visit(report.as_uri(), viewport={"width": 688, "height": 1000})  # A4 within the margins
    unfold(whole)
    whole.emulate_media(media="print")
    whole.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert whole.evaluate("document.documentElement.scrollWidth") == 688
    assert whole.locator("nav a[href$='/sensitivity']").last.is_visible()
    name = whole.locator(".model").first.get_attribute("id").removeprefix("model/")
    own = visit(f"{report.parent.as_uri()}/reports/{quote(name)}.html", viewport=DESKTOP)
    assert own.locator(".model").count() == 1
    own.locator(".model > details > summary").last.click()
    pdf = own.pdf(format="A4")
    pages = subprocess.run(["pdftotext", "-", "-"], input=pdf, capture_output=True, check=True).stdout.split(b"\f")
    assert b"Contents" in pages[0] and b"Provenance" in pages[0] and b"Download" not in b"".join(pages)
    assert own.locator(".model > details").last.locator("h4").first.text_content().split()[0].encode() in b"".join(
        pages
    )
    assert not own.locator(".model > details").last.evaluate("fold => fold.open")
    numbers = re.findall(rb"^Table (\d+)\. ", b"\n".join(pages), re.MULTILINE)
    assert set(map(int, numbers)) == set(range(1, own.locator(".exhibit").count() + 1))
    assert len(pages) <= 10 + own.locator("figure, details.exhibit").count()


def test_each_link_to_a_file_of_the_manuscript_finds_it(visit, report):
    for file in (report, next((report.parent / "reports").iterdir())):
        links = visit(file.as_uri()).eval_on_selector_all("a[href*='manuscript/']", "all => all.map(a => a.pathname)")
        assert len(links) >= 2 and [link for link in links if not Path(unquote(link)).is_file()] == []
    assert {Path(link).suffix for link in links} == {".tex", ".md", ".xlsx"}
