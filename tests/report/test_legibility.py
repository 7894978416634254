"""A table or a figure can be read by itself, and shows nothing that misleads at a glance."""

from dataclasses import replace

import pytest
from matplotlib.collections import PathCollection

import tbua
from tbua.api.result import results_of
from tbua.report.catalog import model_tables
from tbua.report.figures import draw_figure
from tbua.report.plotting.drawing import draw_summary
from tbua.report.text.symbols import names_in
from tbua.report.view import ModelView

pytestmark = pytest.mark.slow

MODEL = """\
parameters: {a: {range: [1, 2]}, price: {range: [1, 2]}, dose: 0}
outcomes:
  cases: {value: a*(1 - dose/2), main: true}
  cost: {value: price*dose}
"""


@pytest.fixture(scope="module")
def costed(tmp_path_factory):
    (file := tmp_path_factory.mktemp("costed") / "model.yaml").write_text(MODEL)
    economics = {"cost": "cost", "health": "cases", "willingness_to_pay": 2}
    settings = {"scenarios": {"treat": {"dose": 1}}, "goals": {"few": "cases < 0.1"}, "economics": economics}
    return results_of(tbua.analyze(tbua.load_model(file), lhs=200, methods=["prcc"], **settings))


def test_every_table_says_what_its_symbols_mean(awkward, strata):
    checked = 0
    for view in map(ModelView, (awkward, strata)):
        for table in (table for tables in model_tables(view).values() for table in tables):
            cells = " ".join(cell.text for row in table.rows for cell in row)
            words = " ".join([cells, *table.columns, *table.remarks]).casefold()
            for meaning in filter(None, (view.meaning(x) or view.compartment_meaning(x) for x in names_in(cells))):
                assert meaning.casefold() in words, table.title
                checked += 1
    assert checked > 50


def test_a_goal_that_no_draw_meets_has_dots_at_the_medians_and_no_bar(costed):
    (axes,) = draw_figure(costed, "goals").axes
    _, dots = axes.collections  # the first is the stripes
    assert isinstance(dots, PathCollection)
    assert list(dots.get_offsets()[:, 0]) == pytest.approx([1.5, 0.75], abs=0.01)


def test_an_outlier_stands_at_the_edge_of_the_plane(costed, words):
    treated = costed.scenario_draws["treat"].copy()
    treated.loc[0, "cost"] = 1e4
    figure = draw_figure(replace(costed, scenario_draws={"treat": treated}), "plane")
    bulk, beyond = figure.axes[0].lines[:2]
    assert figure.axes[0].get_ylim()[1] < 3 and "A draw beyond the axes" in words(figure)
    assert (len(bulk.get_xdata()), len(beyond.get_xdata())) == (199, 1)


def test_the_summary_draws_the_main_outcome_with_its_range(costed):
    whisker, dot = draw_summary([ModelView(costed)]).axes[0].lines[:2]
    assert [*whisker.get_xdata()[:2], *dot.get_xdata()] == pytest.approx([1.025, 1.975, 1.5], abs=0.01)


def test_a_parameter_has_one_colour_over_time_and_over_the_sample(awkward):
    over_time, convergence = (
        {text.get_text(): line.get_color() for text, line in zip(legend.texts, legend.legend_handles, strict=True)}
        for legend in (draw_figure(awkward, name).legends[0] for name in ("over_time", "convergence"))
    )
    shared = [name for name in over_time if name in convergence]
    assert len(shared) > 2 and shared != list(convergence)[: len(shared)]
    assert [over_time[name] for name in shared] == [convergence[name] for name in shared]
