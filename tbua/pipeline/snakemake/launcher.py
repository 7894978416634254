"""`tbua run`: the shipped workflow in any folder, with progress in place of Snakemake's log."""

import os
import re
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec
from itertools import dropwhile
from pathlib import Path

import platformdirs

from tbua.errors import Location, Problem, TbuaError
from tbua.pipeline import shipped
from tbua.pipeline.jobs.forking import ADDRESS_VARIABLE, start_server
from tbua.pipeline.messages import INTERRUPTED, LAUNCHED
from tbua.pipeline.store.layout import DEFAULT_STUDY, encode_path, study_at

TARGETS = ("all", "tables", "report")
_WHOLE_LOG = {"--verbose", "--printshellcmds", "-p", "--debug-dag"}

_TROUBLE = re.compile(r"Error|Exception|error:|Traceback")


def run(arguments: Sequence[str], *, cores: str | None = None, profile: str | None = None) -> int:
    """Run Snakemake and return its exit status. `arguments` are the study, if one is named, and Snakemake's options."""
    study, options = split_off_study(list(arguments))
    command = _snakemake_command(study, options, cores, profile)
    log = None if _WHOLE_LOG & {*options} else subprocess.PIPE
    # In an ASCII locale, Python could not open a file whose accented name is in the study.
    environment = {**os.environ, **_cache_setting(), "PYTHONUTF8": "1", LAUNCHED: "1"}
    environment.pop(ADDRESS_VARIABLE, None)
    if not profile and {*options} <= {*TARGETS}:
        # The jobs will be local, and their server's imports can go on beside Snakemake's own.
        start_server(environment)
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        # Ctrl-C reaches Snakemake by itself. It then needs time to stop its jobs, and to cancel those on a cluster.
        received.append(number)
        if number == signal.SIGTERM:
            snakemake.send_signal(signal.SIGINT)

    with subprocess.Popen(command, stderr=log, env=environment, text=True, errors="replace") as snakemake:
        signal.signal(signal.SIGINT, stop)
        signal.signal(signal.SIGTERM, stop)
        trouble = list(dropwhile(lambda line: not _TROUBLE.search(line), snakemake.stderr or ()))
    if snakemake.returncode and received:
        print(INTERRUPTED, file=sys.stderr)
        return 128 + received[0]
    if snakemake.returncode:
        sys.stderr.writelines(line.replace("__main__.py: error", "snakemake: error") for line in trouble)
    return snakemake.returncode if snakemake.returncode >= 0 else 128 - snakemake.returncode


def _cache_setting() -> dict[str, str]:
    """Return the environment that puts caches in the working folder, if the user's own cannot be written.

    Snakemake does not start without a cache folder, and a home can be read-only.
    """
    with suppress(OSError):
        if os.access(platformdirs.user_cache_dir("snakemake", ensure_exists=True), os.W_OK):
            return {}
    return {"XDG_CACHE_HOME": str(Path(".snakemake", "cache").absolute())}


def _snakemake_command(study: Path, options: Sequence[str], cores: str | None, profile: str | None) -> list[str]:
    # Not --configfile: Snakemake would read the study itself, and can run templates in it as Python.
    # The path is percent-encoded because Snakemake reads a --config value as YAML.
    setting = f"study={encode_path(study.absolute())}"
    options, defaults = list(options), []
    if configs := [i for i, option in enumerate(options) if option in {"--config", "-C"}]:
        options.insert(configs[-1] + 1, setting)
    else:
        defaults += ["--config", setting]
    defaults += ["--snakefile", str(shipped.SNAKEFILE), "--workflow-profile", str(shipped.DEFAULT_PROFILE)]
    if profile:
        defaults += ["--profile", _profile(profile)]
    if cores or not (profile or {"--jobs", "-j"} & {*options}):
        defaults += ["--cores", cores or "all"]
    # A flag comes last, so that no default takes a target for one more value.
    return [sys.executable, "-P", "-m", "snakemake", *defaults, "--nocolor", *options]


def split_off_study(arguments: list[str]) -> tuple[Path, list[str]]:
    """Return the study file that the arguments name, or the default one, and the other arguments."""
    study = DEFAULT_STUDY
    for index, argument in enumerate(arguments):
        before = arguments[index - 1] if index else ""
        is_first = index == 0 and not argument.startswith("-") and argument not in TARGETS
        is_yaml = argument.endswith((".yaml", ".yml")) and "=" not in argument and not before.endswith("config")
        if is_first or before == "--configfile" or (is_yaml and not before.endswith("profile")):
            study = Path(argument)
            del arguments[index - (before == "--configfile") : index + 1]
            break
    study = study_at(study)
    if not study.exists():
        fix = "Name the study, as in `tbua run mine.yaml`, or start one with `tbua init DIR`."
        raise TbuaError(Problem("There is no such study file.", fix, Location(str(study))))
    return study, arguments


def _profile(name: str) -> str:
    """Return the user's profile if the path exists, else the shipped one of that name, else the name for Snakemake."""
    ours = shipped.PROFILES / Path(name).name
    if (Path(name) / "config.yaml").exists() or not ours.is_dir():
        return name
    if not find_spec(f"snakemake_executor_plugin_{ours.name}"):
        cause = f"Snakemake's executor plugin for {ours.name} is not installed."
        raise TbuaError(Problem(cause, f"Run `pip install snakemake-executor-plugin-{ours.name}`."))
    return str(ours)
