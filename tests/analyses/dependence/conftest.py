import itertools

import pytest

import tbua


@pytest.fixture(scope="session")
def load(tmp_path_factory):
    folder, numbers = tmp_path_factory.mktemp("dependent"), itertools.count()

    def model(text):
        path = folder / f"model{next(numbers)}.yaml"
        path.write_text(text, encoding="utf-8")
        return tbua.load_model(path)

    return model


@pytest.fixture(scope="session")
def normals(load):
    return load("""
parameters:
  x1: {distribution: normal, mean: 0, sd: 1}
  x2: {distribution: normal, mean: 0, sd: 1}
  x3: {distribution: normal, mean: 0, sd: 2}
outcomes:
  y: {value: x1 + x2 + x3}
  second: {value: x2}
  product: {value: x1*x2}
""")


@pytest.fixture(scope="session")
def pick():
    def rows(result, outcome, method):
        table = result.indices.query("scenario == 'baseline' and outcome == @outcome and method == @method")
        assert len(table)
        return table.set_index("parameter")

    return rows
