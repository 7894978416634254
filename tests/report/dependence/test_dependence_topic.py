import pytest

from tbua.report.figures import draw_figure
from tbua.report.text.symbols import as_plain
from tbua.report.topics.dependence import TOPIC
from tbua.report.view import ModelView

MODEL = """
parameters:
  own: {distribution: normal, mean: 0, sd: 1, label: Contact rate, lever: true}
  proxy: {distribution: normal, mean: 0, sd: 1}
  twin1: {distribution: normal, mean: 0, sd: 1}
  twin2: {distribution: normal, mean: 0, sd: 1}
  low: {range: [0, 1], value: 0.9}
  high: {range: [0, 1]}
correlations: [[own, proxy, 0.7], [twin1, twin2, 0.98]]
constraints: [low <= high]
outcomes: {y: {value: 2*own + twin1 + twin2 + low + high}}
"""


@pytest.fixture(scope="module")
def results(analyzed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dependence")
    (folder / "model.yaml").write_text(MODEL)
    (folder / "study.yaml").write_text("samples: {lhs: 2000, sobol: 2048}\nmodels: {m: {file: model.yaml}}")
    return analyzed(folder / "study.yaml")["m"]


def test_the_findings_tell_own_effects_from_those_of_partners(results):
    view = ModelView(results)
    own, shared, borrowed, removed = (as_plain(finding.text) for finding in TOPIC.findings(view))
    assert "Contact rate" in own
    assert "through its own effect" in own
    assert "mostly together with their partners" in shared
    assert "proxy matters to y only through its partners" in borrowed.lower()
    assert "removes 50% of the draws" in removed
    assert "The nominal values break" in next(iter(TOPIC.cautions(view)))


@pytest.mark.parametrize(("name", "phrase"), [("shapley_y", "add up to 1"), ("pairs", "Rank correlation 0.98")])
def test_figures(results, words, layout_faults, name, phrase):
    figure = draw_figure(results, name)
    assert phrase in words(figure)
    assert not layout_faults(figure)
