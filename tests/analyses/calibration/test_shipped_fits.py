import json
import runpy
from pathlib import Path

import pytest

from tbua.analyses.calibration.fitting import fit
from tbua.readers.model.file import load_model
from tbua.readers.study.file import build_experiment, load_study

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[3]
POSTERIORS = ROOT.parent / "shared/data/posteriors"


@pytest.mark.parametrize("study", sorted((ROOT / "config/fits").glob("*.yaml")), ids=lambda path: path.stem)
def test_a_shipped_fit_reads_without_a_warning(study):
    (experiment,) = load_study(study).experiments.values()
    assert experiment.name == study.stem
    assert not experiment.warnings
    assert "an illustration" in experiment.model.title
    assert {"incidence", "mortality", "notifications"} <= {target.name for target in experiment.calibration.targets}


@pytest.mark.skipif(not POSTERIORS.is_dir(), reason="posteriordb's lynx and hare files are not part of the project")
def test_lynx_and_hare_match_stans_reference():
    settings = runpy.run_path(ROOT / "benchmarks/calibration/lynx_hare.py")["settings"](POSTERIORS)
    model = load_model(ROOT / "benchmarks/calibration/lynx_hare.yaml")
    draws = fit(build_experiment(model, name="lynx_hare", settings=settings, sampling={})).draws
    for name, reference in json.loads((POSTERIORS / "lynx_hare_reference.json").read_text())["parameters"].items():
        assert draws[name].mean() == pytest.approx(reference["mean"], abs=0.1 * reference["sd"])
        assert draws[name].std() == pytest.approx(reference["sd"], rel=0.1)
