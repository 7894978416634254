"""Kill the workflow at seeded random moments, give the same command again, and compare the tables.

python benchmarks/kills.py [--kills 20] [--seed 1] [--sobol 65536] [--target all]
"""

import argparse
import hashlib
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
STUDY = """
format: 1
samples: {{lhs: 2000, sobol: {sobol}}}
shard_size: {shard_size}
models:
  andrawus2020:
    file: '{model}'
    duration: 50
    scenarios:
      treat_more: {{tau1: tau1 + 0.2}}
  fitted:
    for_each: {{top: [0.6, 1]}}
    file: '{model}'
    duration: 50
    parameters: {{tau1: {{range: [0, $top]}}}}
    calibrate: {{draws: 500, targets: {{R0: {{data: {{value: 8, sd: 2}}, error: normal}}}}}}
compare:
  structure: {{models: [fitted], weights: evidence}}
"""


def start(folder: Path, target: str) -> subprocess.Popen:
    """In its own process group. Unless TBUA_CACHE is set it has no kernels yet, so a kill can land in compiling."""
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile"), "--cores", "2", target]
    environment = {"TBUA_CACHE": str(folder / "kernels"), **os.environ}
    with (folder / "log.txt").open("ab") as log:
        return subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log, start_new_session=True)


def finish(folder: Path, target: str) -> dict[str, str]:
    """Run to the end, and return a digest of each table."""
    if start(folder, target).wait():
        raise RuntimeError(f"the workflow failed:\n{(folder / 'log.txt').read_text()}")
    tables = sorted(path for path in (folder / "results" / "tables").rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): hashlib.sha256(path.read_bytes()).hexdigest() for path in tables}


def kill_after(folder: Path, target: str, seconds: float, *, with_jobs: bool) -> bool:
    """Whether the workflow was still running. Without `with_jobs`, its jobs are left behind."""
    workflow = start(folder, target)
    with suppress(subprocess.TimeoutExpired):
        workflow.wait(seconds)
        return False
    (os.killpg if with_jobs else os.kill)(workflow.pid, signal.SIGKILL)
    workflow.wait()
    return True


def new_study(folder: Path, study: str) -> Path:
    (folder / "config").mkdir(parents=True)
    (folder / "config" / "config.yaml").write_text(study)
    return folder


def trials(scratch: Path, kills: int, seed: int, study: str, target: str) -> list[bool]:
    """For each kill, whether the tables ended the same as those of a run that was left alone."""
    began = time.monotonic()
    expected = finish(new_study(scratch / "undisturbed", study), target)
    seconds, moments = time.monotonic() - began, random.Random(seed)
    same: list[bool] = []
    for attempt in range(5 * kills):
        folder, moment = new_study(scratch / str(attempt), study), moments.uniform(0, seconds)
        with_jobs = len(same) % 2 == 0
        if not kill_after(folder, target, moment, with_jobs=with_jobs):
            seconds = moment  # this run was quicker than the first
            continue
        kept = len(list(folder.glob("results/store/runs/*/[0-9]*.npz")))
        same.append(finish(folder, target) == expected)
        victim = "with its jobs" if with_jobs else "leaving its jobs"
        print(f"killed at {moment:4.1f} of {seconds:.1f} s, {victim}: {kept} files of runs kept, same: {same[-1]}")
        if len(same) == kills:
            break
    return same


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--sobol", type=int, default=65_536)
    parser.add_argument("--target", choices=["all", "tables"], default="all")
    arguments = parser.parse_args()
    model = str(ROOT / "config" / "models" / "andrawus2020.yaml").replace("'", "''")
    study = STUDY.format(sobol=arguments.sobol, shard_size=8 * arguments.sobol + 2000, model=model)
    with tempfile.TemporaryDirectory() as scratch:
        same = trials(Path(scratch), arguments.kills, arguments.seed, study, arguments.target)
    print(f"{sum(same)} of {arguments.kills} kills ended with identical tables")
    return 0 if sum(same) == arguments.kills else 1


if __name__ == "__main__":
    sys.exit(main())
