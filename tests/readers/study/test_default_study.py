import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml

from tbua.expressions.numeric import evaluate
from tbua.expressions.parser import parse_expression
from tbua.readers.schema import json_schema
from tbua.readers.study.file import load_study

ROOT = Path(__file__).parents[3]
STUDY = ROOT / "config/config.yaml"
REFERENCE = json.loads((ROOT / "tests/data/reference.json").read_text())["models"]


@pytest.fixture(scope="module")
def experiments():
    return load_study(STUDY).experiments


@pytest.mark.parametrize("name", REFERENCE)
def test_model_is_the_references(experiments, name):
    model, reference = experiments[name].model, REFERENCE[name]
    baseline = reference["scenarios"]["baseline"]
    assert model.nominal == baseline["parameters"]
    assert model.initial == baseline["initial_state"]
    assert experiments[name].duration == baseline["horizon"]
    assert model.warnings == experiments[name].warnings == ()
    assert {f"peak_{x}" for x in reference["new_infections"]} <= set(model.outcomes)
    rng = np.random.default_rng(1)
    point = {key: rng.uniform(0.1, 2, 5) for key in [*model.parameters, *model.compartments]}
    for ours, theirs in [(model.equations, reference["rhs"]), (model.new_infections, reference["new_infections"])]:
        for compartment, text in theirs.items():
            assert evaluate(ours.get(compartment, 0), point) == pytest.approx(
                evaluate(parse_expression(text, point), point)
            )


@pytest.mark.parametrize("name", REFERENCE)
def test_ranges(experiments, name):
    model = experiments[name].model
    assert len(model.varying) == (8 if name == "andrawus2020" else len(model.parameters))
    for key, distribution in model.varying.items():
        expected = (0, 1) if name == "andrawus2020" else (0.75 * model.nominal[key], 1.25 * model.nominal[key])
        assert (distribution.low, distribution.high) == pytest.approx(expected)
        assert model.parameters[key].assumed == (name != "andrawus2020")


@pytest.mark.slow
def test_loading_imports_no_heavy_package():
    code = f"import sys, tbua.readers.study.file as s; s.load_study({str(STUDY)!r}); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"scipy", "pandas", "openpyxl", "numba"} & set(modules)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "pattern"), [("model", "models/*.yaml"), ("study", "config.yaml")])
def test_schema_accepts_the_shipped_files_and_no_mistyped_key(kind, pattern):
    schema = json_schema(kind)
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in STUDY.parent.glob(pattern):
        text = path.read_text(encoding="utf-8")
        validator.validate(yaml.safe_load(text))
        assert not validator.is_valid(yaml.safe_load(text.replace("range:", "rang:").replace("duration:", "span:")))
