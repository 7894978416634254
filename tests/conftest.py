import json
from functools import cache
from pathlib import Path

import pytest

from tbua.spec.model_file import load_model

ROOT = Path(__file__).parents[1]
REFERENCE = json.loads((ROOT / "tests/data/reference.json").read_text(encoding="utf-8"))["models"]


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
