import re
import runpy
from pathlib import Path

import pytest

import tbua
from tbua.results.tables import COLUMNS

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[1]


def test_the_results_page_lists_every_table_and_column():
    rows = re.findall(r"^\| `(\w+)\.csv` \| `([^`]+)`", (ROOT / "docs/results.md").read_text(), re.MULTILINE)
    assert {name: ("model", *columns.split(", ")) for name, columns in rows} == COLUMNS


def test_the_python_page_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec("".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)), {})
    printed = capsys.readouterr().out
    assert "treat_more" in printed
    assert "coverage" in printed


def test_the_tables_of_keys_are_those_of_the_schemas():
    script = runpy.run_path(ROOT / "scripts/key_tables.py")
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "Run python scripts/key_tables.py"


def test_the_readmes_model_runs(tmp_path):
    (tmp_path / "m.yaml").write_text(re.search(r"```yaml\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1])
    assert tbua.evaluate(tbua.load_model(tmp_path / "m.yaml"), duration=50)["status"].tolist() == ["ok"]


@pytest.mark.parametrize(
    "page", [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.+)$", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
