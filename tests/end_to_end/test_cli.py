import json
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml

import tbua
from tbua.cli import main

pytestmark = pytest.mark.slow

CONFIG = Path(__file__).resolve().parents[2] / "config"
PAPERS = yaml.safe_load((CONFIG / "config.yaml").read_text())["models"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"tbua {tbua.__version__}\n"


def assert_files_fit_their_schemas(folder):
    for path in Path(folder).rglob("*.yaml"):
        schema = path.parent / path.read_text().splitlines()[0].partition("$schema=")[2]
        jsonschema.validate(yaml.safe_load(path.read_text()), json.loads(schema.read_text()))


def test_init_writes_a_valid_study_and_overwrites_nothing(capsys):
    assert main(["init", "my study"]) == 0
    assert_files_fit_their_schemas("my study")
    assert main(["check", "my study/config/config.yaml"]) == 0
    assert "R0" in capsys.readouterr().out
    Path("my study/config/config.yaml").write_text("mine")
    assert main(["init", "my study"]) == 1
    assert Path("my study/config/config.yaml").read_text() == "mine"


@pytest.mark.parametrize("arguments", [[], ["."], ["config"]])
def test_check_finds_the_study_of_a_folder(arguments, capsys):
    main(["init", "."])
    assert main(["check", *arguments]) == 0
    assert "the study is valid" in capsys.readouterr().out


def test_check_lists_the_algebras_errors_of_every_model(capsys):
    closed = """
format: 1
equations: {dS/dt: -b*S*I, dI/dt: b*S*I - I}
infected: [I]
new_infections: {I: b*S*I}
initial: {S: 9, I: 1}
parameters: {b: 1}
outcomes: {top: {peak: I}}
"""
    for name in "one.yaml", "two.yaml":
        Path(name).write_text(closed)
    Path("s.yaml").write_text("format: 1\nmodels: {a: {file: one.yaml, duration: 1}, b: {file: two.yaml, duration: 1}}")
    assert main(["check", "s.yaml"]) == 1
    message = capsys.readouterr().err
    assert all(part in message for part in ("one.yaml", "two.yaml", "disease_free"))


@pytest.mark.parametrize("paper", PAPERS)
def test_init_copies_a_papers_entry_with_its_files(paper):
    assert main(["init", "copy", "--paper", paper]) == 0
    copy = Path("copy/config")
    assert yaml.safe_load((copy / "config.yaml").read_text())["models"] == {paper: PAPERS[paper]}
    for name in filter(None, map(PAPERS[paper].get, ["file", "claims"])):
        assert (copy / name).read_text().endswith((CONFIG / name).read_text())


@pytest.mark.parametrize("kind", ["model", "study", "claims"])
def test_schema_prints_a_json_schema(kind, capsys):
    assert main(["schema", kind]) == 0
    schema = json.loads(capsys.readouterr().out)
    jsonschema.Draft202012Validator.check_schema(schema)
    assert {"model": "equations", "study": "models", "claims": "claims"}[kind] in schema["properties"]


def test_analyze_runs_reads_a_csv_and_writes_the_indices():
    runs = pd.DataFrame(np.random.default_rng(1).random((100, 3)), columns=["a", "=b", "y"])
    runs["y"] += 3 * runs["a"]
    runs.to_csv("runs.csv", index=False)
    assert main(["analyze-runs", "runs.csv", "--outputs", "y", "--methods", "prcc", "-o", "out/indices.csv"]) == 0
    written = pd.read_csv("out/indices.csv")
    assert written["parameter"].tolist() == ["a", "'=b"]
    assert written["estimate"].tolist() == pytest.approx(
        tbua.prcc(runs[["a", "=b"]], runs[["y"]])["estimate"], abs=1e-14
    )


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("check missing.yaml", "missing.yaml"),
        ("run", "tbua init"),
        ("run missing.yaml", "missing.yaml"),
        ("init x --paper andrawus", "Did you mean `andrawus2020`"),
        ("init runs.csv", "runs.csv"),
        ("analyze-runs runs.csv --outputs yield", "yeild"),
        ("analyze-runs runs.csv --outputs yeild -o runs.csv", "--out"),
    ],
)
def test_bad_input_gets_a_cause_and_a_fix(command, message, capsys):
    Path("runs.csv").write_text("a,yeild\n1,2\n")
    assert main(command.split()) == 1
    error = capsys.readouterr().err
    assert message in error
    assert "Fix: " in error


@pytest.mark.parametrize(
    "command", ["design m.yaml --rows 16", "export m.yaml", "import m.xml", "analyze-runs runs.csv --outputs y"]
)
def test_out_overwrites_only_with_force_and_never_an_input(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    files = {
        "m.yaml": "equations: {dI/dt: -k*I}\ninitial: {I: 1}\nparameters: k.csv\noutcomes: {y: {final: I}}\n",
        "k.csv": "parameter,min,max\nk,1,2\n",
        "runs.csv": "x,y\n" + "".join(f"{i},{i * 7 % 30}\n" for i in range(30)),
        "out": "mine",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert main(["export", "m.yaml", "-o", "m.xml"]) == 0
    assert main([*command.split(), "-o", "out"]) == 1
    assert "--force" in capsys.readouterr().err
    assert main([*command.split(), "--force", "-o", "k.csv" if "m.yaml" in command else command.split()[1]]) == 1
    assert {name: (tmp_path / name).read_text() for name in files} == files
    assert main([*command.split(), "-o", "out", "--force"]) == 0
    assert (tmp_path / "out").read_text() != "mine"
