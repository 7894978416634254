"""What the releases made, and programs written for them, still work.

released/ is of 772cd22, and released/fitted/ of 5fc7e91. In each, results.tar.xz is that release's `tables` of
study.yaml, and printed.json is its output of program.py.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.end_to_end.conftest import all_content

pytestmark = pytest.mark.slow


def as_released(values):
    """Processors differ in the last digits of a solved outcome."""
    return [pytest.approx(x, rel=1e-5, abs=1e-8, nan_ok=True) if isinstance(x, float) else x for x in values]


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).with_name("released"), tmp_path / "released")


def python(folder, *arguments):
    ended = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True, timeout=600)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout


@pytest.mark.parametrize("release", [".", "fitted"])
def test_a_released_program_prints_what_it_did(folder, release):
    folder /= release
    printed, expected = json.loads(python(folder, "program.py")), json.loads((folder / "printed.json").read_text())
    assert printed.keys() == expected.keys()
    if release == ".":
        # Corrected: a later scenario leaves R0 alone, and its change is now that of the next row, R0_final.
        expected["changes"].insert(0, 0.0)
    for name, values in expected.items():
        assert printed[name] == as_released(values), name


def test_a_released_results_folder_reruns_in_place(folder):
    subprocess.run(["tar", "-xf", "results.tar.xz", "--no-same-owner"], cwd=folder, check=True)
    results = folder / "results"
    before = {path: pd.read_csv(path) for path in results.glob("tables/**/*.csv")}
    stored = [*results.glob("store/runs/*/*"), *results.glob("store/models/*"), *results.glob("store/jobs/*")]
    (results / "notes.txt").write_text("mine")

    python(folder, "-m", "tbua", "run", "study.yaml", "tables")

    assert (results / "notes.txt").read_text() == "mine"
    # This release kept no checksums, so any of its files may have been edited.
    assert len(list(results.glob("set-aside/tables/**/*.csv"))) == len(before) == 19
    assert "contents" not in json.loads((results / "set-aside/provenance.json").read_text())
    assert stored
    assert not any(path.exists() for path in stored)
    for path, old in before.items():
        new = pd.read_csv(path)
        assert new.columns[: old.shape[1]].tolist() == old.columns.tolist(), path.name
        if path.stem == "properties":
            continue  # sentences, to which a release may add
        for name in old.columns.drop("note", errors="ignore"):
            assert new[name].tolist() == as_released(old[name]), (path.name, name)


def test_a_released_fit_reruns_in_place_keeps_an_edit_and_drops_its_unused_data(folder):
    folder /= "fitted"
    subprocess.run(["tar", "-xf", "results.tar.xz", "--no-same-owner"], cwd=folder, check=True)
    results = folder / "results"
    before = {path: pd.read_csv(path) for path in results.glob("tables/**/*.csv")}
    assert b"SECRET" in (results / "provenance.json").read_bytes()
    (results / "tables/outcomes.csv").write_text("mine")

    python(folder, "-m", "tbua", "run", "study.yaml", "tables")

    assert [path.read_text() for path in results.glob("set-aside/**/*.*")] == ["mine"]
    assert [name for name, content in all_content(results) if b"SECRET" in content] == []
    for path, old in before.items():
        assert pd.read_csv(path).columns[: old.shape[1]].tolist() == old.columns.tolist(), path.name
    old, new = before[results / "tables/posterior.csv"], pd.read_csv(results / "tables/posterior.csv")
    # A sampler may change its stream. The difference of two means of 200 draws has a tenth of their sd.
    assert (abs(new["mean"] - old["mean"]) < 0.4 * old["sd"]).all()
