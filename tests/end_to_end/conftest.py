import fcntl
import os
import shutil
import subprocess
import sys
import zipfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

SIR = """\
format: 1
title: SIR with births
time_unit: year
equations:
  dS/dt: mu*1000 - beta*S*I/1000 - mu*S
  dI/dt: beta*S*I/1000 - (gamma + mu)*I
infected: [I]
new_infections:
  I: beta*S*I/1000
initial: {S: 990, I: 10}
parameters:
  beta: {value: 3, range: [2, 4], label: Contact rate}
  gamma: {value: 1, range: [0.5, 1.5]}
  mu: 0.02
outcomes:
  peak_I: {peak: I}
"""
LINE = """\
format: 1
parameters:
  a: {range: [0, 1]}
  b: {range: [0, 1]}
outcomes:
  y: {value: a + 2*b}
"""
STUDY = """\
format: 1
seed: 7
outdir: results
samples: {lhs: 200, sobol: 128}
models:
  sir:
    file: sir.yaml
    duration: 10
    scenarios:
      faster: {gamma: gamma + 0.5}
  line:
    file: line.yaml
"""


def all_content(folder):
    """Yield the name and bytes of each file under the folder, and of each entry of its archives."""
    for path in filter(Path.is_file, folder.rglob("*")):
        yield path.name, path.read_bytes()
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                yield from ((f"{path.name}:{name}", archive.read(name)) for name in archive.namelist())


@dataclass
class Project:
    """A user's folder with a tiny study in it."""

    folder: Path

    @classmethod
    def create(cls, folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in {"sir.yaml": SIR, "line.yaml": LINE, "study.yaml": STUDY}.items():
            (folder / name).write_text(text)
        return cls(folder)

    @property
    def results(self):
        return self.folder / "results"

    def edit(self, name, old, new):
        path = self.folder / name
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def start(self, *options, env=None, **popen):
        command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "--configfile", "study.yaml"]
        return subprocess.Popen(
            [*command, "--cores", "2", *options],
            cwd=self.folder,
            env={**os.environ, **(env or {})},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            **popen,
        )

    def snakemake(self, *options, succeeds=True, **popen):
        """Run the workflow to its end, and return all that it printed."""
        process = self.start(*options, **popen)
        output = process.communicate(timeout=600)[0]
        assert (process.returncode == 0) == succeeds, output
        return output

    @contextmanager
    def jobs_blocked(self):
        """Meanwhile each job waits at its start, so a test need not race it."""
        with (self.results / "store/jobs.lock").open("w") as held:
            fcntl.flock(held, fcntl.LOCK_EX)
            yield

    def tables(self, outdir="results"):
        folder = self.folder / outdir / "tables"
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.csv")}

    def stamps(self, pattern="**/*"):
        """When each result was last written."""
        return {path: path.stat().st_mtime_ns for path in self.results.glob(pattern) if path.is_file()}

    def simulated(self):
        """The runs that each job says it simulated, by its log's name."""
        logs = {path.stem: path.read_text().split() for path in self.results.glob("logs/*.log")}
        return {name: int(words[1]) for name, words in logs.items() if words[:1] == ["simulated"]}


@pytest.fixture
def project(tmp_path):
    return Project.create(tmp_path / "project")


@pytest.fixture(scope="session")
def whole_run(tmp_path_factory):
    """The tiny study after a whole run. Read it, and change only a copy."""
    project = Project.create(tmp_path_factory.mktemp("whole_run"))
    project.output = project.snakemake("--cores", "8")
    return project


@pytest.fixture
def finished(whole_run, tmp_path):
    return Project(shutil.copytree(whole_run.folder, tmp_path / "copy"))
