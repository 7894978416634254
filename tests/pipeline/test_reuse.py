"""What a rerun takes from the store, and that its files are still those of a cold run."""

import json

import numpy as np
import pytest

from benchmarks import edits
from tbua.errors import Problem
from tbua.pipeline.planning.keys import fit_job
from tbua.pipeline.store.figure_store import Drawing, FigureStore
from tbua.pipeline.store.layout import ResultsLayout
from tbua.pipeline.store.traces import Watcher
from tbua.pipeline.store.unfitted import save_reason
from tbua.readers.study.file import load_study
from tbua.report.view import ModelView
from tbua.results.model_results import load_results

pytestmark = pytest.mark.slow

WORDS = ["title", "parameter's label", "parameter's unit", "source", "outcome's unit", "comment", "figure's title"]
# The first step that an edit repeats for an entry, where that is not the study's first.
STEPS = ["fit", "ensembles", "numbers", "analysis"]
REPEATS_FROM = {
    "ensembles": ["chance", "cost"],
    "numbers": [
        *("time unit", "lever", "main outcome", "goal", "optimum", "Sobol size"),
        *("scenario", "timed scenario", "scenario's name", "scenario's value"),
        *("target's name", "target's label", "entry's name", "datum set aside", "willingness to pay"),
    ],
    "analysis": [*WORDS, "lever's label", "outcome's label", "compartment's label"],
    None: ["list of places", "place that cannot be fitted", "comparison's name"],
}


@pytest.fixture
def folder(tmp_path):
    return edits.create(tmp_path / "study")


def view_of(folder):
    edits.run(folder, tables_only=True)
    layout = ResultsLayout(folder / "results")
    return ModelView(load_results(next(layout.models.glob("analyze-*")), layout.draws))


@pytest.mark.parametrize("study", edits.STUDIES)
def test_each_kind_of_edit_repeats_the_steps_that_it_can_change_and_no_earlier_one(tmp_path, study):
    def keys():
        plan = edits.plan_of(folder)
        entry = next(model for model in plan.models if not model.name.endswith("east"))
        # The runs are on the fit's draws, which a plan does not know yet.
        return dict(vars(entry), ensembles=(entry.fit, entry.ensembles[0]), report=plan.report)

    folder, steps = edits.create(tmp_path / "study", study), STEPS[study != "fitted" :]
    before, found, expected = keys(), {}, {}
    for name in edits.STUDIES[study][1]:
        edits.edit(folder, name, study)
        after = keys()
        edits.edit(folder, name, study)
        first = next((step for step, names in REPEATS_FROM.items() if name in names), steps[0])
        expected[name] = [*(steps[steps.index(first) :] if first else []), "report"]
        found[name] = [step for step in (*steps, "report") if before[step] != after[step]]
    assert found == expected


@pytest.mark.parametrize(
    ("study", "names"),
    [
        ("small", ["time unit", "lever", "main outcome", "goal", "Sobol size", "scenario's name"]),
        ("fitted", ["target's name", "entry's name", "datum set aside", "willingness to pay"]),
    ],
)
def test_tables_from_stored_runs_and_fits_are_those_of_a_cold_run(tmp_path, study, names):
    folder = edits.create(tmp_path / "study", study)
    edits.run(folder, tables_only=True)
    for name in names:
        edits.edit(folder, name, study)
    assert "fit" not in edits.run(folder, tables_only=True)
    assert edits.differences(folder, tables_only=True) == []


@pytest.mark.parametrize(("name", "stands"), [("target's name", False), ("entry's name", False), ("cost", True)])
def test_the_reason_for_a_failed_fit_stands_only_with_the_names_that_it_cites(tmp_path, name, stands):
    folder = edits.create(tmp_path / "study", "fitted")
    entry = load_study(folder / "study.yaml").experiments["place_north"]
    file = ResultsLayout(folder / "results").fit(fit_job(entry))
    save_reason(Problem("`ill` excludes all.", "Widen it."), entry, file)
    edits.edit(folder, name, "fitted")
    after = edits.plan_of(folder).models[0]
    assert (after.fit, after.fitted) == (fit_job(entry), stands)


def test_new_words_compute_nothing_and_draw_only_the_figures_that_show_them(folder):
    figures = int(edits.run(folder)["figures"].split()[1])
    numbers = {path: path.stat().st_mtime_ns for path in folder.glob("results/store/models/numbers-*")}
    for name in WORDS:
        edits.edit(folder, name)
    assert 0 < int(edits.run(folder)["figures"].split()[1]) < figures - 5
    assert numbers
    assert numbers == {path: path.stat().st_mtime_ns for path in numbers}
    assert edits.differences(folder) == []


def test_a_new_scenario_simulates_its_own_runs_alone(folder):
    edits.run(folder, tables_only=True)
    for name in ("scenario", "timed scenario"):
        edits.edit(folder, name)
        assert edits.run(folder, tables_only=True)["analyze"] == f"simulated {200 + 5 * 128} runs"
    assert edits.differences(folder, tables_only=True) == []
    assert "R0_final" in (folder / "results/tables/indices.csv").read_text()
    edits.edit(folder, "timed scenario")
    assert edits.run(folder, tables_only=True)["analyze"] == "simulated 0 runs"
    assert "R0_final" not in (folder / "results/tables/indices.csv").read_text()


def test_an_optimum_is_described_in_the_new_words(folder):
    edits.edit(folder, "optimum")
    view_of(folder)
    edits.edit(folder, "lever's label")
    (change,) = view_of(folder).description.changes["mix"]
    assert (change.label, change.after) == ("Cure rate", pytest.approx(3))


def test_a_trace_holds_until_something_that_was_read_changes(folder, tmp_path):
    before = view_of(folder)
    edits.edit(folder, "parameter's label")
    edits.edit(folder, "scenario")
    after = view_of(folder)

    def looks_for_scenario(view):
        with pytest.raises(KeyError):
            view.summary("cases", "fewer")

    readers = {
        lambda view: view.parameter_label("beta"): False,
        lambda view: view.parameter_label("gamma"): True,
        lambda view: view.parameter_label(np.str_("beta")): False,
        lambda view: view.some_rows(5, np.ones(200, bool)): True,
        lambda view: view.tables["parameters"]: False,
        lambda view: view.draws: True,
        lambda view: view.scenario_draws["faster"]: True,
        lambda view: "fewer" in view.scenario_draws: False,
        lambda view: len(view.scenario_draws): False,
        lambda view: view.description.title: True,
        lambda view: view.description.scenarios: False,
        looks_for_scenario: False,
    }
    traces = [json.loads(json.dumps(Watcher([before]).trace(reader))) for reader in readers]
    assert all(map(Watcher([before]).confirms, traces))
    assert list(map(Watcher([after]).confirms, traces)) == list(readers.values())

    def write(into, view):
        for suffix in ("png", "pdf"):
            (into / f"f.{suffix}").write_text(view.name)

    layout, drawing = ResultsLayout(tmp_path / "out"), Drawing("f", "code", write)
    FigureStore(layout, layout.outdir, "sir", [before]).draw([drawing])
    store = FigureStore(layout, tmp_path / "stage", "sir", [after])
    assert store.reuse(drawing)
    assert not store.reuse(Drawing("f", "new code", write))
    (layout.outdir / "figures/sir/f.pdf").write_text("edited")
    assert not store.reuse(drawing)
