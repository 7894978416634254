"""A study with `for_each`, through the workflow."""

import io

import pandas as pd
import pytest

import tbua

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

    calibrate = {"draws": 200, "targets": {"y": {"data": {"low": "$seen", "high": "$seen + 0.5"}, "error": "within"}}}
    line = tbua.load_model(project.folder / "line.yaml")
    with pytest.warns(UserWarning, match="`line_50` cannot be fitted"):
        called = tbua.analyze(line, for_each={"seen": [1, 50]}, calibrate=calibrate, lhs=100, methods=["prcc"])
    assert list(called.fit_summary.model) == ["line_1", "line_50"]
    assert called.outcomes["median"].tolist() == pytest.approx([outcome.median], rel=1e-12)

    before = project.stamps("logs/*place_1-*") | project.stamps("logs/fit-*")
    project.edit("study.yaml", "[1, 50]", "[2, 1, 50]")
    project.snakemake("--until", "tables")
    assert len(before) == 4
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in before.items())
    assert "draws/place_2.csv" in project.tables()


def test_analyze_gives_every_entry_and_each_alone(project):
    line = tbua.load_model(project.folder / "line.yaml")
    settings = {"parameters": {"a": {"range": [0, "$top"]}}, "scenarios": {"none": {"b": 0}}, "methods": ["prcc"]}
    result = tbua.analyze(line, for_each={"top": [1, 3]}, lhs=400, **settings)
    means = result.outcomes.query("scenario == 'baseline'").set_index("model")["mean"]
    assert means.to_dict() == pytest.approx({"line_1": 1.5, "line_3": 2.5}, abs=1e-3)
    assert result.draws.loc["line_3"].to_numpy().tolist() == result["line_3"].draws.to_numpy().tolist()
    assert result.scenario_draws["none"].y.tolist() == result.draws.a.tolist()
    assert result.figure(result.figures[-1]).axes
    assert tbua.compare(result, weights=[3, 1]).outcomes["mean"][0] == pytest.approx(1.75, abs=1e-3)
    with pytest.raises(tbua.TbuaError, match="In `line_-1`: "):
        tbua.analyze(line, for_each={"top": [1, -1]}, **settings)
