"""A posterior's file: a ZIP archive of its draws and its summary."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np

from tbua.errors import Location, Problem, TbuaError
from tbua.model.calibration import Posterior
from tbua.results.files import atomic_path


def save_posterior(posterior: Posterior, path: Path) -> None:
    summary = {name: value for name, value in vars(posterior).items() if name != "draws"}
    draws = io.BytesIO()
    np.save(draws, np.array(list(posterior.draws.values())))
    with atomic_path(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        # A bare ZipInfo has a fixed date, so equal fits make equal files.
        archive.writestr(zipfile.ZipInfo("summary.json"), json.dumps({"names": list(posterior.draws), **summary}))
        archive.writestr(zipfile.ZipInfo("draws.npy"), draws.getvalue())


def load_posterior(path: Path) -> Posterior:
    try:
        with zipfile.ZipFile(path) as archive:
            summary = json.loads(archive.read("summary.json"))
            draws = dict(zip(summary.pop("names"), np.load(io.BytesIO(archive.read("draws.npy"))), strict=True))
    except (zipfile.BadZipFile, KeyError, ValueError) as error:
        cause = f"The stored fit is damaged ({error})."
        raise TbuaError(Problem(cause, "Delete it, and run the study again.", Location(str(path)))) from error
    return Posterior(draws=draws, **{**summary, "log_evidences": tuple(summary["log_evidences"])})
