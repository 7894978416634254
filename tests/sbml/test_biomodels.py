"""Curated models from BioModels, against values from libRoadRunner. Both are in an archive outside the project."""

import json
import tarfile
from pathlib import Path

import numpy as np
import pytest

ARCHIVE = Path(__file__).parents[3] / "shared" / "data" / "sbml" / "biomodels.tar.xz"


@pytest.mark.slow
@pytest.mark.skipif(not ARCHIVE.exists(), reason="the archive of BioModels is not beside the checkout")
@pytest.mark.parametrize("number", [851, 874, 950, 955, 957, 964, 978, 981])
def test_the_trajectory_matches(write, by_tbua, number):
    with tarfile.open(ARCHIVE) as archive:
        files = {Path(member.name).name: archive.extractfile(member).read() for member in archive if member.isfile()}
    case = json.loads(files["expected.json"])[f"BIOMD{number:010}"]
    expected = np.transpose(list(case["values"].values()))
    found = by_tbua(write("model.xml", files[case["file"]]), case["times"], list(case["values"]))
    scale = abs(expected).max(axis=0) + 1e-300
    np.testing.assert_allclose(found / scale, expected / scale, rtol=0, atol=1e-5)
