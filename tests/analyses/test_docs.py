"""The tables in the docs are what their examples give."""

import re
import shutil
from collections import Counter

import pandas as pd
import pytest

from tbua.analyses.audit.verdicts import audit_tables
from tbua.analyses.comparisons.paired import comparison_tables
from tbua.analyses.control.tables import control_tables
from tbua.analyses.ensemble import Ensemble
from tbua.model.study import Experiment
from tbua.readers.study.file import load_study

pytestmark = pytest.mark.slow


def example(page):
    return re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1]


def table(page, first_column):
    lines = re.search(rf"^\| {first_column} \|.*?\n(?!\|)", page, re.DOTALL | re.MULTILINE)[0].splitlines()
    header, _, *rows = ([cell.strip(" `") for cell in line.strip("|").split("|")] for line in lines)
    return pd.DataFrame(rows, columns=header)


def assert_rounds_to(found, shown):
    for column, text in shown.items():
        if isinstance(found[column], str):
            assert found[column] == text
        else:
            assert found[column] == pytest.approx(float(text), abs=0.501 * 10.0 ** -len(text.partition(".")[2]))


def test_the_walk_through(root, tmp_path):
    page = (root / "docs/interventions.md").read_text(encoding="utf-8")
    shutil.copytree(root / "config/models", tmp_path / "models")
    (tmp_path / "config.yaml").write_text(example(page), encoding="utf-8")
    ensemble = Ensemble(load_study(tmp_path / "config.yaml").experiments["tb"], workers=1)
    deaths = comparison_tables(ensemble)["comparisons"].query("outcome == 'deaths'")
    for (_, found), (_, shown) in zip(deaths.iterrows(), table(page, "scenario").iterrows(), strict=True):
        assert_rounds_to(found, shown)
    tables = control_tables(ensemble)
    assert not tables["control"].p_control.any()
    thresholds = tables["thresholds"].set_index(["lever", "probability"], drop=False)
    for _, shown in table(page, "lever").iterrows():
        assert_rounds_to(thresholds.loc[shown.lever, float(shown.probability)], shown)


def test_the_example_of_a_claims_file(root, shipped, tmp_path):
    page = (root / "docs/audit.md").read_text(encoding="utf-8")
    (tmp_path / "claims.yaml").write_text(example(page), encoding="utf-8")
    found = audit_tables(Ensemble(Experiment("model", shipped("kitaro2024"), 1, claims=tmp_path / "claims.yaml")))[
        "audit"
    ]
    shown = table(page, "claim")
    assert found[shown.columns].to_numpy().tolist() == shown.to_numpy().tolist()


def test_the_counts_of_the_shipped_verdicts(root, audit):
    shown = table((root / "docs/audit.md").read_text(encoding="utf-8"), "Model").set_index("Model")
    assert set(shown.index) == {path.stem for path in (root / "config/claims").iterdir()}
    for name, row in shown.iterrows():
        assert Counter(audit(name).verdict) == Counter(row.iloc[:3].astype(int).to_dict())
