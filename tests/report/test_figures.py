"""The figures show the tables' numbers, fit their page, and leave the user's matplotlib alone."""

import itertools
import re
import shutil
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from PIL import Image

from tbua import TbuaError
from tbua.report.catalog import catalog
from tbua.report.figures import draw_figure, figure_names, write_figures
from tbua.report.plotting import font
from tbua.report.plotting.drawing import draw_summary
from tbua.report.plotting.renderers import pixels_of
from tbua.report.plotting.scales import scale_for_curves
from tbua.report.view import ModelView
from tbua.results.description import Box, FlowInfo
from tbua.results.model_results import save_draws, save_results

pytestmark = pytest.mark.slow


def bar_lengths(axes):
    return [path.vertices[1, 0] for path in axes.collections[-1].get_paths()]


def test_no_text_is_clipped_or_overlaps(study, figures, layout_faults):
    summaries = {"all": study.values(), "without R0": [study["ishigami"], study["certain"]]}
    drawn = {**figures, **{name: draw_summary([ModelView(r) for r in chosen]) for name, chosen in summaries.items()}}
    assert {key: faults for key, figure in drawn.items() if (faults := layout_faults(figure))} == {}


def test_a_model_gets_the_figures_that_apply_to_it(study):
    kinds = {name: {entry.kind for entry in catalog(ModelView(results)).values()} for name, results in study.items()}
    of_indices = {"indices", "prcc", "scatter", "methods", "interactions", "heatmap", "convergence", "robustness"}
    assert kinds["ishigami"] == {"distributions", *of_indices}
    assert kinds["certain"] == {"flow", "bands", "indices", "averted", "scenarios", "sweep"}
    assert kinds["awkward"] > kinds["ishigami"] | kinds["certain"] | {"over_time", "control", "grid", "bifurcation"}


def test_listing_figures_and_findings_imports_no_plotting_library(awkward, tmp_path):
    save_results(awkward, save_draws(awkward, tmp_path), tmp_path / "results.zip")
    program = """if True:
        import sys
        from pathlib import Path
        from tbua.report.figures import figure_names
        from tbua.report.formats.notebook import results_html
        from tbua.results.model_results import load_results
        results = load_results(Path(sys.argv[1]), Path(sys.argv[1]).parent)
        assert "heatmap" in figure_names(results) and results_html(results)
        assert not {"matplotlib", "seaborn"} & set(sys.modules)
    """
    subprocess.run([sys.executable, "-c", program, tmp_path / "results.zip"], check=True)


def test_bars_are_the_indices_of_the_parameters_beside_them(awkward, figures):
    indices = awkward.tables["indices"].query("scenario == 'baseline' and outcome == 'R0'")
    panels = figures["awkward", "indices_R0"].axes
    names = {"β ◆": "beta", "k": "k", "τ₁ ◆": "τ1", "μ": "mu", "extra_death_rate": "extra_death_rate"}
    rows = [names[label.get_text().rpartition(", ")[2]] for label in panels[0].get_yticklabels()]
    assert sorted(rows) == sorted(names.values())
    for axes, method in zip(panels, ["elasticity", "prcc", "sobol_total"], strict=True):
        expected = indices[indices["method"] == method].set_index("parameter")["estimate"].reindex(rows).fillna(0)
        assert bar_lengths(axes) == pytest.approx(list(expected))
    colours = dict(zip(rows, map(tuple, panels[0].collections[-1].get_facecolor()), strict=True))
    assert colours["beta"] == colours["τ1"] != colours["k"] != colours["mu"]


def test_the_scatter_plots_show_the_draws_and_the_partial_ranks_whose_correlation_is_the_prcc(awkward, figures):
    prcc = awkward.tables["indices"].query("scenario == 'baseline' and outcome == 'R0' and method == 'prcc'")
    axes = figures["awkward", "scatter_R0"].axes
    assert len(axes) == 6  # p has no effect
    for raw, partial in zip(axes[:3], axes[3:], strict=True):
        x, y = raw.lines[0].get_data()
        (name,) = [name for name in prcc["parameter"] if set(awkward.draws[name]) == set(x)]
        assert np.array_equal(awkward.draws.set_index(name).loc[x, "R0"], y)
        expected = prcc.set_index("parameter").loc[name, "estimate"]
        assert np.corrcoef(*partial.lines[0].get_data())[0, 1] == pytest.approx(expected, abs=1e-3)


def test_a_case_keeps_the_name_that_it_was_given(awkward, edited, words):
    sweeps = awkward.tables["sweeps"]
    renamed = sweeps.assign(case=sweeps["case"].replace({"_first $x$": "7*7"}))
    assert "7*7" in words(draw_figure(edited(awkward, sweeps=renamed), "sweep_cases"))


def test_a_tie_is_marked(awkward, edited):
    indices = awkward.tables["indices"]
    tied = indices.assign(rank=indices["parameter"].map({"beta": 1, "τ1": 1, "k": 3}))
    figure = draw_figure(edited(awkward, indices=tied), "indices_R0")
    assert [text.get_text() for text in figure.axes[1].texts] == [
        "rank (p)",
        "=1 (<0.001)",
        "=1 (<0.001)",
        "3 (<0.001)",
    ]


def test_the_heat_map_has_each_index_in_its_row_and_column(awkward, figures):
    axes = figures["awkward", "heatmap"].axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["β◆", "k", "p", "τ₁◆"]
    prcc = awkward.tables["indices"].query("scenario == 'baseline' and method == 'prcc'")
    expected = prcc.pivot_table(index="outcome", columns="parameter", values="estimate")
    expected = expected.loc[["R0", "cured", "peak_I_a"], ["beta", "k", "p", "τ1"]].to_numpy()
    np.testing.assert_allclose(axes.collections[0].get_array().filled(0), expected)


def test_right_of_the_line_is_better_also_where_higher_is_better(awkward, figures):
    medians = awkward.tables["comparisons"].set_index(["outcome", "scenario"])["median"]
    panels = {axes.get_title("left"): axes for axes in figures["awkward", "averted"].axes}
    r0, cured = next(x for title, x in reversed(panels.items()) if title.startswith("R₀")), panels["=1+1 \\$x\\$"]
    better = [next(line for line in axes.lines if line.get_marker() == "o").get_xydata() for axes in (r0, cured)]
    np.testing.assert_allclose(better[0], [[-medians["R0_final", "less_contact"], 0]])
    np.testing.assert_allclose(better[1], [[medians["cured", "more_contact"], 1]])


def test_the_contour_lies_where_r0_is_1(figures):
    beta, tau = figures["awkward", "grid_beta_τ1"].axes[0].collections[1].get_paths()[0].vertices.T
    k = np.sqrt(0.003 * 0.008)
    np.testing.assert_allclose(beta * k / ((0.016 + k) * (0.116 + tau)), 1, atol=2e-3)


def test_a_backward_bifurcation_is_drawn_and_said(figures, words):
    figure = figures["awkward", "bifurcation_beta"]
    endemic = {
        line.get_linestyle()
        for line in figure.axes[1].lines
        if (line.get_xydata() * [-1, 1] > [-0.999, 1]).all(1).any()
    }
    assert endemic == {"-", "--", "None"}  # the last is the mark of the fold
    assert "R₀ < 1 does not end the disease" in words(figure)


@pytest.mark.parametrize("size", [1e-6, 1e6])
def test_an_r0_far_from_1_gets_a_log_axis_that_reaches_1(awkward, edited, size):
    outcomes = awkward.tables["outcomes"].copy()
    outcomes[["q025", "median", "q975"]] *= size
    results = edited(awkward, outcomes=outcomes)
    results.draws["R0"] = results.draws["R0"] * size
    axes = draw_figure(results, "distribution_R0").axes[0]
    assert axes.get_xscale() == "log"
    assert axes.get_xlim()[0] < min(1, size) < max(1, size) < axes.get_xlim()[1]


@pytest.mark.parametrize(
    ("stable", "legend"),
    [
        ([False, False, None, None, None], {"Unstable", "Stability undecided"}),
        ([False, False, None, True, True], {"Unstable", "Stable"}),
        ([None, False, False, False, None], {"Unstable"}),
    ],
)
def test_a_stretch_of_undecided_stability_is_not_drawn_as_its_neighbours(awkward, edited, stable, legend, texts):
    rows = awkward.tables["bifurcation"].query("branch == 'disease_free'").head(5).assign(stable=stable)
    figure = draw_figure(edited(awkward, bifurcation=rows), f"bifurcation_{rows['parameter'].iloc[0]}")
    assert {text.get_text() for text in texts(figure)} & {"Stable", "Unstable", "Stability undecided"} == legend


def test_an_outbreak_keeps_a_linear_axis_and_curves_pressed_on_to_zero_do_not():
    time = np.linspace(0, 365, 121)
    outbreak, collapse = np.exp(-(((time - 90) / 15) ** 2)), np.exp(-time / 15)
    for curves, scale in [([outbreak], "linear"), ([collapse], "log"), ([1e3 + time, *[collapse] * 4], "log")]:
        axes = Figure().add_subplot()
        scale_for_curves(axes, curves, curves)
        assert axes.get_yscale() == scale


def test_an_outcome_without_indices_says_why(awkward, figures, words):
    assert "No indices for constant: the outcome is constant" in words(figures["awkward", "heatmap"])
    assert "No indices: too many runs failed" in words(draw_figure(awkward, "indices_failing"))
    assert "No indices: the outcome is 0 at the nominal values" in words(figures["ishigami", "indices_y"])


def test_labels_stay_text(figures, labels, texts, words):
    figure = figures["awkward", "indices_cured"]
    assert all(label in words(figure) for label in labels)
    maths = [text.get_text() for f in figures.values() for text in texts(f) if re.search(r"(?<!\\)\$", text.get_text())]
    assert maths
    assert all(re.findall(r"(?<!\\)\$[^$]*\$", text) == ["$_{a}$"] * text.count("_{a}") for text in maths)


def test_files_repeat_exactly_whatever_the_users_style(study, tmp_path):
    write_figures(study["ishigami"], tmp_path / "plain", ["indices_y"])
    style = {"text.usetex": True, "font.size": 30, "savefig.bbox": "tight", "figure.autolayout": True}
    with matplotlib.rc_context(style):
        before = dict.copy(matplotlib.rcParams)
        write_figures(study["ishigami"], tmp_path / "styled", ["indices_y"])
        assert dict.copy(matplotlib.rcParams) == before
    for name in ("indices_y.png", "indices_y.pdf"):
        assert (tmp_path / "plain" / name).read_bytes() == (tmp_path / "styled" / name).read_bytes()
    pdf = (tmp_path / "plain" / "indices_y.pdf").read_bytes()
    assert b"CreationDate" not in pdf and b"/Type3" not in pdf and b"/FontFile2" in pdf
    assert Image.open(tmp_path / "plain" / "indices_y.png").size[0] == 1440


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
@pytest.mark.parametrize("font_type", [3, 42])
def test_a_pdf_that_the_user_saves_has_its_text(figures, tmp_path, font_type):
    with matplotlib.rc_context({"pdf.fonttype": font_type}):
        figures["awkward", "forward_indices"].savefig(tmp_path / "mine.pdf")
        with PdfPages(tmp_path / "pages.pdf") as pages:
            pages.savefig(figures["awkward", "forward_indices"])
    assert b"/Type3" not in (tmp_path / "mine.pdf").read_bytes()
    for name in ("mine.pdf", "pages.pdf"):
        read = subprocess.run(["pdftotext", tmp_path / name, "-"], capture_output=True, check=True)
        assert "_treatment, τ₁ ◆" in read.stdout.decode() and not read.stderr


@pytest.mark.parametrize("name", ["heatmap", "indices_R0"])
def test_256_colours_keep_the_picture(awkward, tmp_path, name):
    write_figures(awkward, tmp_path, [name])
    Image.fromarray(pixels_of(draw_figure(awkward, name))).save(tmp_path / "whole.png")
    reduced, whole = (np.asarray(Image.open(tmp_path / f"{x}.png").convert("RGB"), dtype=int) for x in (name, "whole"))
    errors = abs(reduced - whole).max(axis=2)
    assert np.quantile(errors, 0.95) == 0 and np.quantile(errors, 0.999) <= 8


def test_a_damaged_font_cache_heals(tmp_path, monkeypatch):
    monkeypatch.setattr(matplotlib, "get_cachedir", lambda: str(tmp_path))
    monkeypatch.setattr(font.font_manager.fontManager, "ttflist", [])
    font.font_families.__wrapped__()
    (path,) = tmp_path.iterdir()
    sound = path.read_bytes()
    path.write_bytes(sound[:2000] + bytes(500) + sound[2500:])
    font.font_families.__wrapped__()
    assert path.read_bytes() == sound


def test_an_unknown_name_lists_the_known(awkward):
    with pytest.raises(TbuaError, match=r"(?s)no figure called 'heat'.*heatmap"):
        draw_figure(awkward, "heat")


def test_names_stay_apart_where_case_is_ignored(awkward, edited):
    sweeps = awkward.tables["sweeps"]
    renamed = sweeps.assign(figure=np.resize(["a.b", "A-b", "a_b"], len(sweeps)))
    assert figure_names(edited(awkward, sweeps=renamed))[-3:] == ["sweep_a_b", "sweep_A_b_2", "sweep_a_b_3"]


@pytest.mark.parametrize(("count", "label"), [(1, ""), (10, ""), (10, "Latent, multidrug-resistant"), (60, "")])
def test_a_flow_diagram_of_any_size_is_legible(awkward, edited, count, label, words, layout_faults):
    names = [f"I{i}" if i % 4 else f"compartment_{i}" for i in range(count)]
    flows = [FlowInfo(source=a, target=b, rate=f"gamma*{a}") for a, b in itertools.pairwise(names)]
    flows += [FlowInfo(source=name, target="", rate=f"(mu + delta)*{name}") for name in names]
    flows += [FlowInfo(source="", target=name, rate="Lambda") for name in names[:3]]
    flows += [FlowInfo(source=name, target=names[0], rate=f"rho*{name}", new_infection=True) for name in names[1::2]]
    boxes = tuple(Box(name=name, label=label) for name in names)
    figure = draw_figure(edited(awkward, {"boxes": boxes, "flows": tuple(flows)}), "flow")
    assert layout_faults(figure) == []
    assert words(figure).count("compartment_0") >= 1
    assert len(figure.axes[0].patches) == (count + len(flows) if count <= 10 else 0)


def test_a_hundred_parameters_show_the_leading_ones(analyzed, tmp_path, words, layout_faults):
    parameters = "\n".join(f"  theta{i}: {{range: [0, 1], lever: {i % 2 == 0}}}" for i in range(100))
    total = " + ".join(f"{1.2**i:.6g}*theta{i}" for i in range(100))
    (tmp_path / "m.yaml").write_text(f"format: 1\nparameters:\n{parameters}\noutcomes:\n  y: {{value: {total}}}\n")
    (tmp_path / "s.yaml").write_text("format: 1\nmethods: [prcc]\nsamples: {lhs: 400}\nmodels: {m: {file: m.yaml}}\n")
    results = analyzed(tmp_path / "s.yaml")["m"]
    for name in ("indices_y", "heatmap"):
        figure = draw_figure(results, name)
        assert layout_faults(figure) == []
        assert "θ₉₉" in words(figure) and "80 lesser parameters" in words(figure)
