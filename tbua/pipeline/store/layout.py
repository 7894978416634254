"""Where everything lies under a study's `outdir`."""

import os
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

DEFAULT_STUDY = Path("config", "config.yaml")

# A cluster job parses the Snakefile again. This tells it where the plan is, so that it does not read the study.
OUTDIR_VARIABLE = "TBUA_PLANNED_OUTDIR"
# Jobs find the study by this one. Its path is no part of the plan, which travels with the results.
STUDY_VARIABLE = "TBUA_PLANNED_STUDY"

PROVENANCE = "provenance.json"
REPORT = "report.html"
FINDINGS = "findings.txt"
TABLES = "tables"
FIGURES = "figures"
MANUSCRIPT = "manuscript"
PAGES = "reports"

# Every name that tbua gives in the store and the logs ends with a key. Cleaning up looks at no other name.
KEY_LENGTH = 20
KEY = rf"[0-9a-f]{{{KEY_LENGTH}}}"
JOB = rf"[A-Za-z0-9_-]+-{KEY}"


def study_at(path: Path) -> Path:
    """Return the file itself, or a folder's study: config/config.yaml, or else config.yaml if that is there."""
    if not path.is_dir():
        return path
    beside = path / DEFAULT_STUDY.name
    return beside if beside.exists() and not (path / DEFAULT_STUDY).exists() else path / DEFAULT_STUDY


def encode_path(path: Path) -> str:
    """Return the path's bytes as plain ASCII, which passes through YAML, a shell and any locale unchanged."""
    return quote(os.fsencode(path))


def decode_path(text: str) -> Path:
    return Path(os.fsdecode(unquote_to_bytes(text)))


@dataclass(frozen=True)
class ResultsLayout:
    outdir: Path

    @property
    def store(self) -> Path:
        return self.outdir / "store"

    @property
    def plan(self) -> Path:
        return self.store / "plan.json"

    @property
    def provenance(self) -> Path:
        """The run's provenance, until it is published with the tables."""
        return self.store / PROVENANCE

    @property
    def owner(self) -> Path:
        """The record of which study the results belong to."""
        return self.store / "study.json"

    @property
    def set_aside(self) -> Path:
        return self.outdir / "set-aside"

    @property
    def runs(self) -> Path:
        return self.store / "runs"

    @property
    def models(self) -> Path:
        return self.store / "models"

    @property
    def figures(self) -> Path:
        """What each figure read when it was drawn, and stale figures until it is known which are still right."""
        return self.store / FIGURES

    @property
    def fits(self) -> Path:
        return self.store / "fits"

    @property
    def jobs(self) -> Path:
        return self.store / "jobs"

    @property
    def logs(self) -> Path:
        return self.outdir / "logs"

    @property
    def draws(self) -> Path:
        return self.outdir / TABLES / "draws"

    def results(self, job: str) -> Path:
        return self.models / f"{job}.zip"

    def fit(self, job: str) -> Path:
        return self.fits / f"{job}.zip"

    def checkpoint(self, job: str) -> Path:
        """Return the file from which an interrupted fit resumes. It is no output, since Snakemake deletes those."""
        return self.fits / f"{job}.checkpoint"

    def done(self, job: str) -> Path:
        """Return the mark that exists once the job has finished."""
        return self.jobs / f"{job}.done"

    def ledger(self, job: str) -> Path:
        """Return the file that lists what the job has put outside the store."""
        return self.jobs / f"{job}.json"

    def log(self, job: str) -> Path:
        return self.logs / f"{job}.log"

    def table(self, name: str) -> Path:
        return self.outdir / TABLES / f"{name}.csv"
