"""report.html and the notebook displays, in a real browser."""

import io
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

from tbua.report.figures import figure_names, write_figures, write_summary
from tbua.report.formats import html
from tbua.report.formats.notebook import description_html, results_html
from tbua.report.view import ModelView

pytestmark = pytest.mark.slow

PROVENANCE = {"seed": 1, "inputs": {"<img src=x>.yaml": "ab" * 32}, "sampling": {"methods": ["prcc"], "cap": None}}


@pytest.fixture(scope="module")
def folder(study, tmp_path_factory):
    """One real picture stands in for each model's figures, which have tests of their own."""
    folder = tmp_path_factory.mktemp("résultats 1")
    write_summary(folder, *map(ModelView, study.values()))
    write_figures(study["awkward"], folder / "awkward", ["flow"])
    picture = (folder / "awkward" / "flow.png").read_bytes()
    for model, results in study.items():
        (folder / model).mkdir(exist_ok=True)
        for name in figure_names(results):
            (folder / model / f"{name}.png").write_bytes(picture)
    html.write_report(list(study.values()), folder, PROVENANCE, folder / "mailed" / "report.html")
    return folder


@pytest.fixture
def page(visit, folder):
    return visit((folder / "mailed" / "report.html").as_uri())


def test_it_opens_with_the_findings_and_has_every_picture(page, study):
    assert page.locator("h2").all_inner_texts()[0::4] == ["Findings", "Methods"]
    assert page.locator("main details[open]").count() == 0
    page.click("#unfold")
    widths = page.evaluate("Promise.all([...document.images].map(i => i.decode().then(() => i.naturalWidth)))")
    shown = {
        key.removeprefix("figure/") for key in page.evaluate("[...document.querySelectorAll('figure')].map(x => x.id)")
    }
    left_out = {f"{model}/{name}" for model, results in study.items() for name in figure_names(results)} - shown
    assert len(widths) == len(shown) and min(widths) > 0
    for model, name in (key.split("/") for key in left_out):  # only those of an outcome that no finding tells of
        assert name.partition("_")[2] in set(ModelView(study[model]).outcomes) - set(ModelView(study[model]).featured)
    top, bottom = (page.locator("mfrac > *").nth(i).bounding_box() for i in (0, 1))
    assert top["y"] + top["height"] <= bottom["y"] + 1


def test_labels_stay_text(page, labels):
    text = page.text_content("main")
    assert all(label in text for label in [*labels, "<script>document.title='x'</script>", "<img src=x>.yaml"])
    assert (
        page.locator("script:not([data-entry])").count() == 2
        and page.locator("main b:not(.provenance b, .asking b, :is(h2, h3) > b:first-child), main i").count() == 0
    )


def test_a_phone_needs_no_sideways_scroll(page):
    page.set_viewport_size({"width": 320, "height": 640})
    page.click("nav summary")
    page.click("#unfold")
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    picture = page.locator("img").first
    picture.click()
    assert picture.bounding_box()["width"] > 700
    assert page.evaluate("document.documentElement.scrollWidth") == 320


def test_tables_sort_by_number_with_blanks_last(page):
    page.click("#unfold")
    table = page.get_by_role("region", name="Parameters", exact=True).first

    def sorted_by(heading, column):
        table.get_by_role("button", name=heading).click()
        return table.locator(f"td:nth-child({column})").all_inner_texts()

    ascending = ["0.004899", "0.016", "0.1", "0.6", "2", "9", "417"]
    assert sorted_by("Value", 4) == ascending
    assert sorted_by("Value", 4) == ascending[::-1]
    assert sorted_by("From", 5)[-1] == sorted_by("From", 5)[-1] == ""


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
def test_print_has_what_is_folded_and_fits_the_page(page):
    text = subprocess.run(["pdftotext", "-", "-"], input=page.pdf(format="A4"), capture_output=True, check=True).stdout
    assert b"reproduces" in text and b"Local stability" in text and b"Sensitivity of peak" in text
    assert b"Contents" in text and text.count(b"1 awkward") > 5  # at the head of each of its pages
    assert page.locator("main details[open]").count() == 0
    page.click("#unfold")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 within the margins
    assert page.evaluate("document.documentElement.scrollWidth") == 688


def test_notebook_displays_keep_text_and_style_to_themselves(visit, awkward, labels):
    page = visit("about:blank")  # not the report, whose scripts would outlive its elements
    model = description_html(awkward.description, awkward.tables["parameters"])
    page.set_content(f"<table id=theirs><tr><td>1</table>{model}{results_html(awkward)}")
    text = page.text_content("body")
    assert all(label in text for label in [*labels, "backward bifurcation", "indices_R0"])
    assert page.locator("math").count() == 6 and page.locator("script, b").count() == 0
    assert page.evaluate("getComputedStyle(theirs).borderCollapse") == "separate"


def test_pictures_shrink_and_then_give_way_to_the_size_limit(study, tmp_path, monkeypatch):
    results, noise = study["ishigami"], io.BytesIO()
    Image.fromarray(np.random.default_rng(1).integers(0, 255, (200, 200, 3), dtype=np.uint8)).save(noise, "png")
    (tmp_path / "ishigami").mkdir()
    for name in figure_names(results):
        (tmp_path / "ishigami" / f"{name}.png").write_bytes(noise.getvalue())
    counts = []
    for limit in (2_000_000, 400_000, 145_000):
        monkeypatch.setattr(html, "LARGEST_REPORT", limit)
        html.write_report([results], tmp_path, {}, tmp_path / "report.html")
        assert (tmp_path / "report.html").stat().st_size <= limit
        counts.append((tmp_path / "report.html").read_text("utf-8").count("<img"))
    assert counts[0] == counts[1] == len(figure_names(results)) > counts[2] > 0
