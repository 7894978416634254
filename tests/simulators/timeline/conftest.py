import pytest

import tbua


@pytest.fixture
def load(write):
    return lambda text: tbua.load_model(write("model.yaml", text))
