"""`tbua export` and `tbua import`, as a user runs them."""

import subprocess
import sys

import pandas as pd
import pytest

import tbua

pytestmark = pytest.mark.slow

MODEL = """
equations: {dx/dt: -k*x}
initial: {x: 8}
parameters: {k: 0.5}
outcomes: {last: {final: x}}
"""


def test_a_model_goes_out_and_comes_back_with_assumed_ranges(tmp_path):
    (tmp_path / "decay.yaml").write_text(MODEL)
    for command in ("export decay.yaml -o decay.xml", "import decay.xml -o again.yaml --range 20%"):
        subprocess.run([sys.executable, "-m", "tbua", *command.split()], cwd=tmp_path, check=True, capture_output=True)
    assert "k: {value: 0.5, range: 20%, source: SBML file, assumed: true}" in (tmp_path / "again.yaml").read_text()
    found = tbua.evaluate(
        tbua.load_model(tmp_path / "again.yaml"), pd.DataFrame({"k": [0.6931471805599453]}), duration=3
    )
    assert found["last"][0] == pytest.approx(1, rel=1e-6)
