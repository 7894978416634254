"""The files that come with tbua: the Snakefile, its rules and profiles, and the default study."""

import os
import site
import sys
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]

# A wheel carries them inside the package. In a checkout they lie beside it.
ROOT = PACKAGE / "_workflow" if (PACKAGE / "_workflow").is_dir() else PACKAGE.parent
SNAKEFILE = ROOT / "Snakefile"
DEFAULT_PROFILE = ROOT / "profiles" / "default"
PROFILES = ROOT / "workflow" / "profiles"
STARTER = ROOT / "workflow" / "starter"


def job_process_command(module: str) -> list[str]:
    """Return the command that runs `module` in this Python, with the settings of `jobs/process.py`."""
    return [sys.executable, "-P", str(PACKAGE / "pipeline" / "jobs" / "process.py"), module]


def python_path() -> dict[str, str]:
    """Return the environment that another process needs to import this very tbua."""
    if str(PACKAGE.parent) in site.getsitepackages():
        return {}
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))}
