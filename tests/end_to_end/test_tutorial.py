"""The tutorial and the notebook, run as they are printed."""

import json
import re
import subprocess
import sys
from pathlib import Path

import matplotlib
import pandas as pd
import pytest

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parents[2] / "docs"
BLOCK = re.compile(r'```\w+(?: title="(add to )?(.*?)")?\n(.*?)```', re.DOTALL)


def test_the_tutorial_ends_in_a_costed_decision(tmp_path):
    page, drawn, printed = (DOCS / "tutorial.md").read_text(), set(), ""
    (tmp_path / "config").mkdir()
    for appends, file, text in BLOCK.findall(page):
        if file:
            with (tmp_path / file).open("a" if appends else "w") as stream:
                stream.write(text)
            continue
        for command in text.splitlines():
            done = subprocess.run(
                [sys.executable, "-m", *command.split()], cwd=tmp_path, capture_output=True, text=True
            )
            assert done.returncode == 0, done.stdout + done.stderr
            printed += done.stdout
        drawn |= {path.stem for path in tmp_path.glob("results/figures/district/*.png")}
    assert "Warning" not in printed
    assert set(re.findall(r"images/tutorial_(\w+)\.png", page)) <= drawn
    tables = tmp_path / "results" / "tables"
    # Notifications over prevalence: about 1,520 a year among 2,100 ill.
    assert 0.6 < pd.read_csv(tables / "posterior.csv").set_index("parameter")["median"]["finding"] < 0.85
    assert pd.read_csv(tables / "cost_effectiveness.csv").chosen.sum() == 1


def test_the_notebook_runs():
    matplotlib.use("agg")
    names = {}
    for cell in json.loads((DOCS / "tour.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert (names["fitted"].posterior.r_hat < 1.05).all()
    assert (
        names["fitted"]
        .fit.observed.between(names["fitted"].fit.predicted_q025, names["fitted"].fit.predicted_q975)
        .all()
    )
