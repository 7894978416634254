import re
from pathlib import Path

from tbua.storage.tables import COLUMNS

ROOT = Path(__file__).resolve().parents[2]


def test_the_results_page_lists_every_table_and_column():
    rows = re.findall(r"^\| `(\w+)\.csv` \| `([^`]+)`", (ROOT / "docs/results.md").read_text(), re.MULTILINE)
    assert {name: ("model", *columns.split(", ")) for name, columns in rows} == COLUMNS


def test_the_python_page_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)[1], {})
    assert "treat_more" in capsys.readouterr().out
