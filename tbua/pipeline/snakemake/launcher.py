"""`tbua run`: the shipped workflow in any folder, with progress in place of Snakemake's log."""

import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import quote

from tbua.errors import Location, Problem, TbuaError
from tbua.pipeline import shipped
from tbua.pipeline.messages import LAUNCHED
from tbua.pipeline.store.layout import DEFAULT_STUDY, study_at

TARGETS = ("all", "tables", "report")
_WHOLE_LOG = {"--verbose", "--printshellcmds", "-p", "--debug-dag"}

_STARTED = re.compile(r"Job \d+: (.+)")
_PROGRESS = re.compile(r"\d+ of \d+ steps \(([\d.]+)%\) done")
_JOB_FAILED = re.compile(r"Error in rule|RuleException")
_TROUBLE = re.compile(r"Error|Exception|error:|Traceback")
_FROM_SCHEDULER = re.compile(r"\s+message: (SLURM.*)")


def run(arguments: Sequence[str], *, cores: str | None = None, profile: str | None = None) -> int:
    """`arguments` are the study, if one is named, and options for Snakemake. Returns Snakemake's exit status."""
    study, options = split_off_study(list(arguments))
    command = _snakemake_command(study, options, cores, profile)
    log = None if _WHOLE_LOG & {*options} else subprocess.PIPE
    environment = {**os.environ, **_cache_setting(), LAUNCHED: "1"}
    with subprocess.Popen(command, stderr=log, env=environment, text=True, errors="replace") as snakemake:
        # Ctrl-C reaches Snakemake by itself. It then needs time to stop its jobs, and to cancel those on a cluster.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, lambda *_: snakemake.send_signal(signal.SIGINT))
        trouble = _show_progress(snakemake.stderr or ())
    if snakemake.returncode:
        sys.stderr.writelines(trouble)
    return snakemake.returncode if snakemake.returncode >= 0 else 128 - snakemake.returncode


def _cache_setting() -> dict[str, str]:
    """Snakemake does not start without a cache folder, and a home can be read-only."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "snakemake")
    with suppress(OSError):
        cache.mkdir(parents=True, exist_ok=True)
    return {} if os.access(cache, os.W_OK) else {"XDG_CACHE_HOME": str(Path(".snakemake", "cache").absolute())}


def _snakemake_command(study: Path, options: Sequence[str], cores: str | None, profile: str | None) -> list[str]:
    # Not --configfile: Snakemake would read the study itself, and can run templates in it as Python.
    # The path is percent-encoded because Snakemake reads a --config value as YAML.
    setting = f"study={quote(os.fsencode(study.absolute()))}"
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
    """The user's own profile if the path exists, else the shipped one of that name, else one that Snakemake knows."""
    ours = shipped.PROFILES / Path(name).name
    if (Path(name) / "config.yaml").exists() or not ours.is_dir():
        return name
    if not find_spec(f"snakemake_executor_plugin_{ours.name}"):
        cause = f"Snakemake's executor plugin for {ours.name} is not installed."
        raise TbuaError(Problem(cause, f"Run `pip install snakemake-executor-plugin-{ours.name}`."))
    return str(ours)


def _show_progress(log: Iterable[str]) -> list[str]:
    """Print a line as each job starts. Returns the part of the log to show if the run fails."""
    percent = 0.0
    trouble: list[str] = []
    from_scheduler: list[str] = []
    job_failed = False
    for line in log:
        if started := _STARTED.match(line):
            print(f"[{percent:3.0f}%] {started[1]}", flush=True)
        elif progress := _PROGRESS.match(line):
            percent = float(progress[1])
        elif message := _FROM_SCHEDULER.match(line):
            from_scheduler.append(f"{message[1]}\n")
        elif trouble or _TROUBLE.search(line):
            trouble.append(line.replace("__main__.py: error", "snakemake: error"))
        job_failed = job_failed or bool(_JOB_FAILED.match(line))
    # The workflow repeats a failed job's own message, which Snakemake's account of it would only bury.
    return from_scheduler if job_failed else trouble
