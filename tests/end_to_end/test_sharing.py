"""A results folder that is sent to others repeats the run, and shows nothing that the run did not use."""

import json
import subprocess
import sys

import pytest

from tests.end_to_end.conftest import LINE, Project, all_content

pytestmark = pytest.mark.slow

STUDY = """\
samples: {lhs: 40, sobol: 16}
methods: [prcc]
models:
  line:
    file: ../SECRET models/line.yaml
    draws: draws.csv
"""
TABLES = "sets: {age: [child, adult]}\ntables:\n  k[age]: {file: k.csv, value: k}\n"


def test_the_results_repeat_the_run_and_hold_nothing_else(tmp_path):
    project, models = Project(tmp_path / "SECRET home"), tmp_path / "SECRET models"
    project.folder.mkdir()
    models.mkdir()
    (models / "line.yaml").write_text(LINE.replace("{value: a + 2*b}", '{value: "a + k[adult]*b"}') + TABLES)
    (models / "k.csv").write_text("age,k,remark\nchild,1,SECRET\nadult,2,\nSECRET,3,\n")
    rows = "".join(f"{i * 7 % 40 / 40},{i * 11 % 40 / 40},{i % 3}\n" for i in range(40))
    (project.folder / "draws.csv").write_text(f"a,b,SECRET\n{rows}")
    (project.folder / "study.yaml").write_text(STUDY)

    run = [sys.executable, "-m", "tbua", "run", "study.yaml"]
    subprocess.run(run, cwd=project.folder, check=True, capture_output=True)
    assert [name for name, content in all_content(project.results) if b"SECRET" in content] == []

    again = Project(tmp_path / "again")
    for name, content in json.loads((project.results / "provenance.json").read_text())["contents"].items():
        (again.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (again.folder / name).write_text(content["text"])
    again.snakemake("tables")
    assert again.tables() == project.tables()
