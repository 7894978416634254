"""Real results of three small models that between them have every feature, and lack every feature."""

from pathlib import Path

import pytest

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.experiment import analyze_experiment
from tbua.readers.study.file import load_study
from tbua.report.figures import draw_figure, figure_names
from tbua.results.model_results import assemble

DATA = Path(__file__).parent / "data"


def _analyzed(study_file):
    experiments = load_study(study_file).experiments
    return {name: analyze_experiment(Ensemble(experiment, workers=1)) for name, experiment in experiments.items()}


@pytest.fixture(scope="session")
def analyzed():
    return _analyzed


@pytest.fixture(scope="session")
def study():
    return _analyzed(DATA / "study.yaml")


@pytest.fixture(scope="session")
def awkward(study):
    return study["awkward"]


@pytest.fixture(scope="session")
def labels():
    """Those of awkward.yaml that a format might take for markup."""
    return ["<b>50% & more_</b>", "=1+1", "$x$ and $\\frac{", "\\input{x}"]


@pytest.fixture(scope="session")
def figures(study):
    """(model, name) -> figure, for every figure that the workflow writes."""
    return {(model, name): draw_figure(r, name) for model, r in study.items() for name in figure_names(r)}


@pytest.fixture(scope="session")
def edited():
    """Results with some tables, or fields of the description, replaced."""

    def edit(results, description=None, **tables):
        changed = results.description.model_copy(update=description or {})
        return assemble(changed, {**results.tables, **tables}, results.draws)

    return edit
