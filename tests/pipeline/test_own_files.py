"""What a run may replace or remove: only what tbua wrote, for the same study, and nobody has edited since."""

import json
import shutil

import pytest

from tbua import TbuaError
from tbua.errors import Location, Problem
from tbua.pipeline.jobs.logs import failure_text
from tbua.pipeline.planning.planner import read_study
from tbua.pipeline.store.layout import ResultsLayout
from tbua.pipeline.store.ownership import check_inputs_are_safe, check_same_study, claim_outdir
from tbua.pipeline.store.publishing import publishing, retract
from tbua.results.files import write_text

RANGES = "parameter,min,max\na,0,1\nb,0,1\n"


@pytest.fixture
def layout(project):
    layout = ResultsLayout(project.results)
    layout.store.mkdir(parents=True)
    return layout


def publish(layout, files, job="job"):
    with publishing(layout, job) as stage:
        for name, text in files.items():
            write_text(stage / name, text)


def texts(layout):
    files = (path for path in layout.outdir.rglob("*") if path.is_file() and not path.is_relative_to(layout.store))
    return {path.relative_to(layout.outdir).as_posix(): path.read_text() for path in files}


def test_a_job_replaces_its_own_files_and_sets_all_others_aside(layout, capsys):
    publish(layout, dict.fromkeys(["same.txt", "dropped.txt", "a/edited.tex", "a/dropped.tex"], "first"))
    for name in ("a/edited.tex", "a/dropped.tex", "foreign.txt", "folder.txt/inside", "beside.txt"):
        write_text(layout.outdir / name, "mine")
    made = dict.fromkeys(["same.txt", "a/edited.tex", "foreign.txt", "folder.txt"], "second")
    publish(layout, made)
    kept = [f"set-aside/{name}" for name in ("a/edited.tex", "a/dropped.tex", "foreign.txt", "folder.txt/inside")]
    assert texts(layout) == made | dict.fromkeys([*kept, "beside.txt"], "mine")
    assert str(layout.outdir / "set-aside/a/edited.tex") in capsys.readouterr().err


def test_every_edit_of_a_stale_file_is_kept(layout):
    for edit in ("one", "two"):
        publish(layout, {"a/tables.tex": "made", "b/plain.csv": "made"})
        write_text(layout.outdir / "a/tables.tex", edit)
        retract(layout, "job")
    assert texts(layout) == {"set-aside/a/tables.tex": "one", "set-aside/a/tables.2.tex": "two"}


@pytest.mark.parametrize("name", ["tables/parameters.csv", "tables/draws/sir/faster.csv", "earlier.csv", "link"])
def test_a_study_that_reads_what_its_run_would_replace_is_refused(project, layout, name):
    publish(layout, {"earlier.csv": RANGES})
    if name == "link":
        write_text(layout.table("indices"), RANGES)
        (layout.outdir / name).symlink_to(layout.table("indices"))
    else:
        write_text(layout.outdir / name, RANGES)
    project.edit("study.yaml", "file: line.yaml", f"file: line.yaml\n    parameters: results/{name}")
    with pytest.raises(TbuaError, match="would replace or remove it"):
        check_inputs_are_safe(*read_study(project.folder / "study.yaml"), layout)


def test_an_input_beside_the_results_is_welcome(project, layout):
    write_text(layout.outdir / "tables/ranges.csv", RANGES)
    project.edit("study.yaml", "file: line.yaml", "file: line.yaml\n    parameters: results/tables/ranges.csv")
    check_inputs_are_safe(*read_study(project.folder / "study.yaml"), layout)


@pytest.mark.parametrize("is_recorded", [True, False])
@pytest.mark.parametrize(
    ("name", "place", "is_same"),
    [("study.yaml", shutil.move, True), ("renamed.yaml", shutil.move, True)]
    + [(name, shutil.copy, False) for name in ("other.yaml", "other/study.yaml")],
)
def test_results_belong_to_one_study(project, layout, monkeypatch, is_recorded, name, place, is_same):
    monkeypatch.chdir(project.folder)
    first, second = project.folder / "study.yaml", project.folder / name
    publish(layout, {"report.html": ""})
    if is_recorded:
        claim_outdir(first, {first: b"as it was"}, layout)
    else:
        write_text(layout.plan, json.dumps({"study": str(first)}))
    second.parent.mkdir(exist_ok=True)
    place(first, second)
    if is_same:
        check_same_study(second, {second: b"edited"}, layout)
    else:
        with pytest.raises(TbuaError, match=r"another study, `study\.yaml`"):
            check_same_study(second, {second: b"edited"}, layout)


def test_a_study_that_moved_away_from_its_results_is_known_by_its_content(project, layout, tmp_path):
    publish(layout, {"report.html": ""})
    claim_outdir(project.folder / "study.yaml", {project.folder / "study.yaml": b"same"}, layout)
    check_same_study(tmp_path / "moved.yaml", {tmp_path / "moved.yaml": b"same"}, layout)


def test_a_failed_job_logs_no_folder(layout, tmp_path):
    with pytest.raises(KeyError) as fault:
        {}["x"]
    errors = [
        TbuaError(Problem("Bad.", "Mend it.", Location(str(tmp_path / "m.yaml"), 3), private="SECRET")),
        OSError(28, "No space left on device", str(layout.table("fit"))),
        fault.value,
    ]
    bad_input, full_disk, crash = (failure_text(error, layout) for error in errors)
    assert bad_input == "Error: m.yaml, line 3: Bad.\n  Fix: Mend it."
    assert full_disk.startswith("Error: tables/fit.csv: No space")
    assert 'File "pipeline/test_own_files.py", line' in crash
