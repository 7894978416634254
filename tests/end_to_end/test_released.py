"""What 772cd22 made, and a program written for it, still work.

In released/, results.tar.xz is its `tbua run study.yaml tables`, and printed.json is its output of program.py.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest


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


def test_a_released_program_prints_what_it_did(folder):
    printed, expected = json.loads(python(folder, "program.py")), json.loads((folder / "printed.json").read_text())
    assert printed.keys() == expected.keys()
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
    assert len(before) == 19
    assert stored
    assert not any(path.exists() for path in stored)
    for path, old in before.items():
        new = pd.read_csv(path)
        assert new.columns[: old.shape[1]].tolist() == old.columns.tolist(), path.name
        if path.stem == "properties":
            continue  # sentences, to which a release may add
        for name in old.columns.drop("note", errors="ignore"):
            assert new[name].tolist() == as_released(old[name]), (path.name, name)
