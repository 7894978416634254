"""A study with `for_each`, through the workflow."""

import io

import pandas as pd
import pytest

pytestmark = pytest.mark.slow

STUDY = """\
samples: {lhs: 100}
methods: [prcc]
models:
  place:
    for_each: {seen: [1, 50]}
    file: line.yaml
    calibrate:
      draws: 200
      targets:
        y: {data: {low: $seen, high: $seen + 0.5}, error: within}
"""


def test_an_entry_that_cannot_be_fitted_is_reported_and_the_rest_finish(project):
    (project.folder / "study.yaml").write_text(STUDY)
    assert "no results for place_50, which cannot be fitted" in project.snakemake()
    tables = {name: pd.read_csv(io.BytesIO(text)) for name, text in project.tables().items()}
    summary = tables["fit_summary.csv"].set_index("model")
    assert summary.codes["place_50"] == "cannot_fit"
    assert "`y` excludes all" in summary.note["place_50"]
    (outcome,) = tables["outcomes.csv"].itertuples()
    assert (outcome.model, 1 < outcome.q025 < outcome.q975 < 1.5) == ("place_1", True)
    for name in ("report.html", "findings.txt"):
        assert "It cannot be fitted, and has no results" in (project.results / name).read_text()

    before = project.stamps("logs/*place_1-*") | project.stamps("logs/fit-*")
    project.edit("study.yaml", "[1, 50]", "[2, 1, 50]")
    project.snakemake("--until", "tables")
    assert len(before) == 4
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in before.items())
    assert "draws/place_2.csv" in project.tables()
