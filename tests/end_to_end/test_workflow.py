import hashlib
import io
import json
import os
import re
import subprocess
import sys

import pandas as pd
import pytest

import tbua

pytestmark = pytest.mark.slow


def assert_holds(csv, table, model=None):
    """The file has the table's columns and values, to the last digit."""
    stored = pd.read_csv(io.BytesIO(csv), dtype=str, keep_default_na=False)
    stored = stored[stored["model"] == model] if model else stored
    assert stored.columns.tolist() == table.columns.tolist()
    for name in table:
        for text, value in zip(stored[name], table[name], strict=True):
            if isinstance(value, float):
                assert float(text) == value if text else pd.isna(value), name
            else:
                assert text == str(value), name


def test_a_run_makes_everything_and_says_where_it_is(whole_run):
    assert {"indices.csv", "comparisons.csv", "draws/sir.csv", "draws/line.csv"} <= whole_run.tables().keys()
    assert "%] Analysing sir\n" in whole_run.output
    assert "Finished jobid" not in whole_run.output
    for pattern in ["figures/sir/*.png", "figures/line/*.pdf", "figures/summary.png", "manuscript/tables.xlsx"]:
        assert whole_run.stamps(pattern)
    assert str(whole_run.results / "report.html") in whole_run.output
    indices = pd.read_csv(whole_run.results / "tables/indices.csv")
    assert indices["model"].unique().tolist() == ["sir", "line"]
    forward = indices.query("model == 'line' and method == 'elasticity'")
    assert forward["estimate"].tolist() == pytest.approx([1 / 3, 2 / 3], rel=1e-7)


def test_the_python_call_gives_the_same_tables(whole_run):
    model = tbua.load_model(whole_run.folder / "sir.yaml")
    scenarios = {"faster": {"gamma": "gamma + 0.5"}}
    result = tbua.analyze(model, duration=10, lhs=200, sobol=128, seed=7, scenarios=scenarios)
    stored = whole_run.tables()
    assert_holds(stored["draws/sir.csv"], result.draws)
    tables = {name: table for name, table in result.tables.items() if name != "draws"}
    assert {name for name in stored if "/" not in name} == {f"{name}.csv" for name in tables}
    for name, table in tables.items():
        assert_holds(stored[f"{name}.csv"], table, "sir")


def test_a_second_run_has_nothing_to_do(finished):
    before = finished.stamps()
    assert "Nothing to be done" in finished.snakemake(env={"PYTHONHASHSEED": "11"})
    assert finished.stamps() == before


def test_the_provenance_alone_repeats_the_run_with_other_shards_and_cores(whole_run, project):
    provenance = json.loads((whole_run.results / "provenance.json").read_text())
    assert (provenance["format"], provenance["seed"]) == (1, 7)
    assert {"tbua", "numpy", "scipy", "snakemake"} <= provenance["packages"].keys()
    assert provenance["inputs"].keys() == {"study.yaml", "sir.yaml", "line.yaml"}
    for name, content in provenance["contents"].items():
        assert hashlib.sha256(content["text"].encode()).hexdigest() == provenance["inputs"][name]
        (project.folder / name).write_text(content["text"])

    outdir = 'ré sults {x} "it\'s" $HOME'
    project.edit("study.yaml", "outdir: results", f"outdir: {json.dumps(outdir)}\nshard_size: 999")
    output = project.snakemake("tables", "--cores", "1", env={"PYTHONHASHSEED": "3"})
    assert output.count("Simulating a shard of sir") == 2
    assert project.tables(outdir) == whole_run.tables()
    assert not (project.folder / outdir / "report.html").exists()


def test_new_words_and_a_new_scenario_simulate_that_scenario_alone(finished):
    runs, of_line = finished.stamps("store/runs/*/*"), finished.stamps("**/*line-*") | finished.stamps("figures/line/*")
    finished.edit("sir.yaml", "Contact rate", "Contacts")
    finished.edit("study.yaml", "      faster:", "      fewer: {beta: 0.5*beta}\n      faster:")
    finished.snakemake("tables")
    assert [count for job, count in finished.simulated().items() if "sir" in job] == [200 + 4 * 128]
    assert runs.items() | of_line.items() <= finished.stamps().items()
    assert b"Contacts" in finished.tables()["parameters.csv"]
    # These were not asked for, and must not pass for current.
    assert not finished.stamps("report.html") | finished.stamps("figures/sir/*") | finished.stamps("manuscript/*")


def test_a_removed_model_leaves_the_results_and_the_users_files_stay(finished):
    mine = ["notes.txt", "figures/sir/mine.png", "tables/draws/mine.csv", "logs/mine.log", "store/runs/mine.npz"]
    for name in mine:
        (finished.results / name).write_text("mine")
    lost = min(finished.stamps("figures/line/*.pdf"))
    lost.unlink()
    study = finished.folder / "study.yaml"
    study.write_text(re.sub(r"  sir:.*(?=  line:)", "", study.read_text(), flags=re.DOTALL))
    finished.snakemake()
    assert [(finished.results / name).read_text() for name in mine] == ["mine"] * len(mine)
    left = [path.relative_to(finished.results).as_posix() for path in finished.stamps()]
    assert [name for name in left if "sir" in name] == ["figures/sir/mine.png"]
    assert len(finished.stamps("store/runs/*/*")) == 3
    assert not any(b"\nsir," in table for table in finished.tables().values())
    assert "SIR with births" not in (finished.results / "report.html").read_text()
    assert lost.exists()


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (("sir.yaml", "(gamma + mu)", "(gama + mu)"), r"sir\.yaml, line 6: .*gama.*\n  Fix: .*gamma"),
        # Only the algebra finds this one.
        (("sir.yaml", "mu*1000 - beta*S*I/1000 - mu*S", "-beta*S*I/1000"), r"sir\.yaml, line (.|\n)*disease_free"),
        (("study.yaml", "file: line.yaml", "file: lone.yaml"), r"study\.yaml, line 12: .*lone\.yaml"),
    ],
)
def test_bad_input_is_explained_and_leaves_the_results_untouched(finished, edit, expected):
    before = finished.stamps()
    finished.edit(*edit)
    output = finished.snakemake(succeeds=False)
    assert re.search(expected, output), output
    assert "Traceback" not in output
    assert finished.stamps() == before


def test_a_design_that_grows_beyond_its_shards_gives_the_tables_of_the_python_call(project):
    settings = "samples: {lhs: 50, sobol: 16, tolerance: 0.05}\nshard_size: 100"
    (project.folder / "study.yaml").write_text(f"format: 1\n{settings}\nmodels:\n  line: {{file: line.yaml}}\n")
    project.snakemake("tables")
    indices = tbua.analyze(tbua.load_model(project.folder / "line.yaml"), lhs=50, sobol=16, tolerance=0.05).indices
    assert indices.query("method == 'sobol_total'")["n"].min() > 16
    assert_holds(project.tables()["indices.csv"], indices)
    assert "Nothing to be done" in project.snakemake("tables")


def test_a_setting_that_would_be_ignored_is_refused(project):
    assert "`--config` cannot set `seed`" in project.snakemake("--config", "seed=2", succeeds=False)


def test_a_dry_run_writes_no_results(project):
    assert "Analysing sir" in project.snakemake("--dry-run")
    assert not project.results.exists()


def test_accented_names_work_where_python_takes_file_names_as_ascii(project):
    folder = project.folder.rename(project.folder.with_name("étude"))
    (folder / "line.yaml").rename(folder / "modèle.yaml")
    study = "outdir: résultats\nsamples: {lhs: 20, sobol: 16}\nmodels: {line: {file: modèle.yaml}}"
    (folder / "study.yaml").write_text(f"format: 1\n{study}\n", encoding="utf-8")
    plain = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    subprocess.run([sys.executable, "-m", "tbua", "run", "study.yaml", "tables"], cwd=folder, env=plain, check=True)
    assert (folder / "résultats/tables/indices.csv").exists()


def test_a_fit_is_a_job_of_its_own_which_a_new_scenario_does_not_repeat(project):
    calibrate = {"draws": 200, "targets": {"y": {"quantity": "y", "data": {"value": 1}, "error": "normal", "sd": 0.1}}}
    entry = {"file": "line.yaml", "calibrate": calibrate, "scenarios": {"more": {"a": "2*a"}}}
    (project.folder / "study.yaml").write_text(json.dumps({"shard_size": 300, "models": {"line": entry}}))
    output = project.snakemake("tables")
    assert output.index("Fitting") < output.index("Simulating a shard") < output.index("Analysing")
    result = tbua.analyze(
        tbua.load_model(project.folder / "line.yaml"), calibrate=calibrate, scenarios=entry["scenarios"]
    )
    assert_holds(project.tables()["draws/line.csv"], result.draws)
    assert_holds(project.tables()["draws/line/more.csv"], result.scenario_draws["more"])
    assert_holds(project.tables()["posterior.csv"], result.posterior)

    stored = project.stamps("store/fits/*") | project.stamps("store/runs/*/*")
    project.edit("study.yaml", '"more"', '"less": {"a": "a/2"}, "more"')
    assert "Fitting" not in project.snakemake("tables")
    assert stored.items() < project.stamps().items()
    assert "draws/line/less.csv" in project.tables()


def test_a_time_that_the_run_never_reaches_is_warned_of(project):
    project.edit("sir.yaml", "(gamma + mu)*I", "(gamma + mu + step(t - 2025))*I")
    assert re.search(r"Warning: sir\.yaml.*2025", project.snakemake("--dry-run"))
