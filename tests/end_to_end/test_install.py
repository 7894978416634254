"""A user's first steps from an installed package. Its dependencies are this environment's, so no network is needed."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def run(*command, cwd=None):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    ended = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=600)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout + ended.stderr


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "source"
    for name in ["tbua", "config", "profiles", "workflow"]:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for path in filter(Path.is_file, ROOT.glob("[!.]*")):
        shutil.copy(path, folder)
    return folder


def install(requirement, source):
    """Install into a new environment and delete the source. Returns the command and the package's folder."""
    environment = source.with_name("env é")
    venv.create(environment, symlinks=True)
    packages = next(environment.glob("lib/*/site-packages"))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    run(environment / "bin/python", *PIP[1:], "install", "--ignore-installed", *OFFLINE, requirement)
    shutil.rmtree(source)
    return environment / "bin/tbua", packages / "tbua"


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def test_from_a_wheel_the_starter_study_reaches_its_report(source, tmp_path):
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source)
    tbua, package = install(next(tmp_path.glob("*.whl")), source)
    installed, folder = stamps(package), tmp_path / "Zoë's {study}"
    run(tbua, "init", folder)
    assert "Warning" not in run(tbua, "check", "config/config.yaml", cwd=folder)
    # A file of the user's must not stand in for a library.
    (folder / "numpy.py").write_text("raise SystemExit('the wrong numpy')")
    output = run(tbua, "run", "--cores", "2", cwd=folder)
    assert "Analysing my_model" in output
    assert str(folder / "results/report.html") in output
    assert len(output.splitlines()) < 25
    assert "A latent infection with treatment" in (folder / "results/report.html").read_text()
    without_a_home = ["env", "-u", "XDG_CACHE_HOME", f"HOME={os.devnull}"]
    assert "up to date" in run(*without_a_home, tbua, "run", cwd=folder)
    assert stamps(package) == installed


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_from_git_a_papers_study_reaches_its_audit(source, tmp_path):
    run("git", "init", cwd=source)
    run("git", "add", ".", cwd=source)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    run("git", *identity, "commit", "-m", "Test", cwd=source)
    tbua, _ = install(f"git+{source.as_uri()}", source)
    run(tbua, "init", "paper", "--paper", "madaki", cwd=tmp_path)
    study = tmp_path / "paper/config/config.yaml"
    study.write_text(study.read_text().replace("lhs: 10000", "lhs: 100, sobol: 16"))
    run(tbua, "run", "paper", "tables", cwd=tmp_path)
    assert ",reproduces," in (tmp_path / "results/tables/audit.csv").read_text()
