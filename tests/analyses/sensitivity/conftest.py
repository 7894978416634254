import itertools

import pytest

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.sensitivity.indices import sensitivity_tables
from tbua.readers.model.file import load_model
from tbua.readers.study.file import build_experiment


@pytest.fixture(scope="session")
def ensemble_of(tmp_path_factory):
    """An ensemble from a model file's text (or path), a study's settings for it, and sample sizes."""
    folder, numbers = tmp_path_factory.mktemp("models"), itertools.count()

    def build(model, *, seed=1, methods=("prcc", "sobol"), samples=None, **settings):
        if isinstance(model, str):
            path = folder / f"model{next(numbers)}.yaml"
            path.write_text(f"format: 1\n{model}", encoding="utf-8")
            model = path
        sampling = {"seed": seed, "methods": list(methods), "samples": {"lhs": 1000, "sobol": 2048, **(samples or {})}}
        return Ensemble(build_experiment(load_model(model), name="m", settings=settings, sampling=sampling), 1)

    return build


@pytest.fixture(scope="session")
def tables_of(ensemble_of):
    return lambda model, **options: sensitivity_tables(ensemble_of(model, **options))


@pytest.fixture(scope="session")
def pick():
    """The rows of an indices table for one outcome and method, by parameter."""

    def rows(tables, outcome, method, scenario="baseline"):
        table = tables["indices"]
        chosen = table[(table.outcome == outcome) & (table.method == method) & (table.scenario == scenario)]
        assert len(chosen)
        return chosen.set_index("parameter")

    return rows


@pytest.fixture(scope="session")
def formulas():
    """The text of a model without equations, whose parameters are uniform on (0, 1) unless given."""

    def text(parameters, **outcomes):
        if isinstance(parameters, str):
            parameters = dict.fromkeys(parameters, "{range: [0, 1]}")
        lines = ["parameters:", *(f"  {name}: {entry}" for name, entry in parameters.items())]
        return "\n".join([*lines, "outcomes:", *(f"  {name}: {{value: '{f}'}}" for name, f in outcomes.items())])

    return text
