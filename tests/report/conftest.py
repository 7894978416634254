"""Real results of three small models that between them have every feature, and lack every feature."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from playwright.sync_api import sync_playwright

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.experiment import analyze_experiment
from tbua.readers.study.file import load_study
from tbua.report.figures import draw_figure, figure_names
from tbua.results.model_results import assemble

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
QUIET = ["gpu", "quic", "background-networking", "component-update", "sync"]
DATA = Path(__file__).parent / "data"


def _analyzed(study_file):
    experiments = load_study(study_file).experiments
    return {name: analyze_experiment(Ensemble(experiment, workers=1)) for name, experiment in experiments.items()}


@pytest.fixture(scope="session")
def analyzed():
    return _analyzed


@pytest.fixture(scope="session")
def study():
    return _analyzed(DATA / "study.yaml")


@pytest.fixture(scope="session")
def awkward(study):
    return study["awkward"]


@pytest.fixture(scope="session")
def strata():
    return _analyzed(DATA / "strata_study.yaml")["strata"]


@pytest.fixture(scope="session")
def labels():
    """Those of awkward.yaml that a format might take for markup."""
    return ["<b>50% & more_</b>", "=1+1", "$x$ and $\\frac{", "\\input{x}"]


@pytest.fixture(scope="session")
def figures(study):
    """(model, name) -> figure, for every figure that the workflow writes."""
    return {(model, name): draw_figure(r, name) for model, r in study.items() for name in figure_names(r)}


@pytest.fixture(scope="session")
def edited():
    """Results with some tables, or fields of the description, replaced."""

    def edit(results, description=None, **tables):
        changed = results.description.model_copy(update=description or {})
        return assemble(changed, {**results.tables, **tables}, results.draws, results.scenario_draws)

    return edit


def _texts(figure):
    """Those that are drawn."""
    for axes in figure.axes:  # ticks are made when they are first asked for
        axes.get_xticklabels(), axes.get_yticklabels()
    unused = [tick for axes in figure.axes for axis in (axes.xaxis, axes.yaxis) for tick in _unused_ticks(axis)]
    hidden = {label for tick in unused for label in (tick.label1, tick.label2)}
    return [text for text in figure.findobj(Text) if text.get_visible() and text.get_text() and text not in hidden]


def _unused_ticks(axis):
    return [*axis.majorTicks[len(axis.get_majorticklocs()) :], *axis.minorTicks]


def _words(figure):
    return " ".join(text.get_text() for text in _texts(figure)).replace("\n", " ").replace("\\$", "$")


def _layout_faults(figure):
    renderer = FigureCanvasAgg(figure).get_renderer()
    figure.draw(renderer)
    boxes = [(text.get_text(), text.get_window_extent(renderer).padded(-1)) for text in _texts(figure)]
    page = figure.bbox
    clipped = [text for text, box in boxes if not all(page.contains(*corner) for corner in box.corners())]
    left, bottom, right, top = np.array([box.extents for _, box in boxes]).T
    touch = (left <= right[:, None]) & (bottom <= top[:, None])
    return clipped + [(boxes[a][0], boxes[b][0]) for a, b in np.argwhere(np.triu(touch & touch.T, 1))]


@pytest.fixture(scope="session")
def texts():
    return _texts


@pytest.fixture(scope="session")
def words():
    """All that a figure says, on one line."""
    return _words


@pytest.fixture(scope="session")
def layout_faults():
    """The texts of a figure that run off its page, and the pairs that overlap."""
    return _layout_faults


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=CHROMIUM, args=[f"--disable-{x}" for x in QUIET])
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Opens a page. Whatever a test does with it, it may not complain, or ask for anything but itself."""
    opened, events = [], []

    def visit(address, **options):
        page, own = browser.new_page(offline=True, **options), ("data:", "blob:", address.split("#")[0])
        page.set_default_timeout(15_000)
        page.on("console", lambda message: events.append(message.text))
        page.on("pageerror", lambda error: events.append(str(error)))
        page.on("request", lambda request: request.url.startswith(own) or events.append(request.url))
        page.goto(address)
        page.wait_for_function("() => !document.querySelector('[aria-busy]')")
        opened.append(page)
        return page

    yield visit
    for page in opened:
        page.close()
    assert events == []
