"""A few of the studies that benchmarks/manual makes by the thousand, and changes to them that should not matter."""

import ast
from itertools import product
from pathlib import Path

import pytest

from benchmarks.manual import reading
from benchmarks.manual.compare import WORST_ERROR, errors
from benchmarks.manual.equivalents import EQUIVALENTS

pytestmark = pytest.mark.slow

SHAPES = [53, 29, 21, 10, 25, 48, 54, 110]


def test_the_reading_of_the_manual_imports_nothing_of_tbua():
    nodes = list(ast.walk(ast.parse(Path(reading.__file__).read_text())))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [name.name for node in nodes if isinstance(node, ast.Import) for name in node.names]
    assert {"tbua", "benchmarks"}.isdisjoint(module.split(".")[0] for module in modules)


@pytest.mark.parametrize(
    ("shape", "equivalent"), [*((shape, None) for shape in SHAPES), *product([6, 51], EQUIVALENTS)]
)
def test_a_study_gives_what_the_manual_says_however_it_is_written(shape, equivalent):
    found = errors(shape, 0, equivalent)
    assert found == pytest.approx(dict.fromkeys(found, 0), abs=WORST_ERROR)
