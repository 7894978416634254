import pytest

from tbua.pipeline.store.layout import STUDY_VARIABLE, encode_path
from tests.end_to_end.conftest import Project


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.setenv(STUDY_VARIABLE, encode_path(tmp_path / "project" / "study.yaml"))
    return Project.create(tmp_path / "project")
