import json
import os
import textwrap
from functools import cache
from pathlib import Path

import pytest

from tbua.errors import TbuaError
from tbua.readers.model.file import load_model

ROOT = Path(__file__).parents[1]
REFERENCE = json.loads((ROOT / "tests/data/reference.json").read_text(encoding="utf-8"))["models"]
# The tests start hundreds of Python processes, and each would compile the sources again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def pytest_generate_tests(metafunc):
    if "paper" in metafunc.fixturenames and not any(
        "paper" in mark.args[0] for mark in metafunc.definition.iter_markers("parametrize")
    ):
        metafunc.parametrize("paper", REFERENCE)


@pytest.fixture(scope="session")
def reference():
    """Independent values for each shipped model."""
    return REFERENCE


@pytest.fixture(scope="session")
def shipped():
    return cache(lambda name: load_model(ROOT / f"config/models/{name}.yaml"))


SIR = """\
equations:
  dS/dt: Lambda - force*S - mu*S
  dI/dt: force*S - (gamma + mu)*I
  dR/dt: gamma*I - mu*R
where:
  force: beta*I/N
  N: S + I + R
infected: [I]
new_infections:
  I: force*S
initial: {S: 990, I: 10, R: 0}
parameters:
  Lambda: 20
  mu: 1/50
  beta: {value: 2, range: 25%, label: Contact rate, source: Table 1}
  gamma: {value: 0.5, range: [0.25, 1], lever: true}
outcomes:
  peak_I: {peak: I}
"""


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else textwrap.dedent(content).encode())
        return path

    return write


@pytest.fixture
def sir_file(write):
    """Writes the SIR model, with each old text replaced by the new one that follows it."""

    def sir_file(*edits):
        text = SIR
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        return write("sir.yaml", text)

    return sir_file


@pytest.fixture
def sir(sir_file):
    return lambda *edits: load_model(sir_file(*edits))


@pytest.fixture
def refused():
    """The message with which a call is refused."""

    def refused(call, *arguments, **keywords):
        with pytest.raises(TbuaError) as caught:
            call(*arguments, **keywords)
        assert "Fix: " in str(caught.value)
        return str(caught.value)

    return refused
