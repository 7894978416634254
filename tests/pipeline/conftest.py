import pytest

from tests.end_to_end.conftest import Project


@pytest.fixture
def project(tmp_path):
    return Project.create(tmp_path / "project")
