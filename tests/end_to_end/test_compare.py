"""`compare`, through the workflow."""

import json

import pandas as pd
import pytest

from tbua.readers.study.file import load_study

pytestmark = pytest.mark.slow

STUDY = """\
samples: {lhs: 400}
methods: [prcc]
models:
  line:
    for_each: {top: [1, 3]}
    file: line.yaml
    parameters: {a: {range: [0, $top]}}
compare:
  structure: {models: [line], weights: [3, 1]}
"""


def test_a_comparison_is_reported_and_new_weights_rerun_no_entry(project, tmp_path):
    def pooled_mean():
        return pd.read_csv(project.results / "tables/outcomes.csv").set_index("model")["mean"]["structure"]

    (project.folder / "study.yaml").write_text(STUDY)
    assert "\nstructure\n" in project.snakemake()
    assert "the weights are: line_1 75% and line_3 25%" in (project.results / "findings.txt").read_text()
    assert pooled_mean() == pytest.approx(0.75 * 1.5 + 0.25 * 2.5, abs=1e-3)
    for name in ("figures/structure/structures.pdf", "reports/structure.html", "manuscript/structure_pooled.tex"):
        assert (project.results / name).exists()
    for name, file in json.loads((project.results / "provenance.json").read_text())["contents"].items():
        (tmp_path / name).write_text(file["text"])
    assert load_study(tmp_path / "study.yaml").comparisons == load_study(project.folder / "study.yaml").comparisons

    before = project.stamps("logs/*-line_*")
    project.edit("study.yaml", "[3, 1]", "equal")
    project.snakemake("--until", "tables")
    assert pooled_mean() == pytest.approx(2, abs=1e-3)
    assert project.stamps("logs/*-line_*") == before != {}
