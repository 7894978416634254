"""Making sure that Snakemake's Slurm plugin sees each job end.

The plugin waits up to three minutes between looks, and waits for ever for a job that it does not find. `squeue`
forgets a job `MinJobAge` seconds after it ends, and `sacct` works only where the cluster keeps accounts.
"""

import asyncio
import re
import subprocess
from dataclasses import dataclass
from typing import Any

_LONGEST_WAIT = 180
# The plugin turns to `sacct`, working or not, if MinJobAge is under this many of its first waits.
_WAITS_IN_MIN_JOB_AGE = 3


@dataclass(frozen=True)
class Polling:
    command: str
    first_wait: int
    longest_wait: int = _LONGEST_WAIT


def choose_polling(configuration: str, asked: Polling) -> Polling:
    """Return how to poll Slurm so that no job's end is missed, given the output of `scontrol show config`."""
    age = re.search(r"^MinJobAge\s*=\s*(\d+)", configuration, re.MULTILINE)
    if not age:
        return asked
    seconds = int(age[1])  # 0: jobs are never forgotten
    if re.search(r"^AccountingStorageType\s*=.*slurmdbd", configuration, re.MULTILINE):
        return Polling("sacct", asked.first_wait) if 0 < seconds < 1.5 * _LONGEST_WAIT else asked
    first_wait = min(asked.first_wait, seconds // _WAITS_IN_MIN_JOB_AGE)
    return Polling("squeue", first_wait, min(_LONGEST_WAIT, max(1, seconds // 2)) if seconds else _LONGEST_WAIT)


def adapt_polling(settings: Any) -> None:
    """Fit the plugin's polling to this cluster, by changing its `settings`, which it reads again at each look."""
    from snakemake_executor_plugin_slurm import Executor

    polling = choose_polling(
        _configuration(), Polling(settings.status_command, settings.init_seconds_before_status_checks)
    )
    settings.status_command, settings.init_seconds_before_status_checks = polling.command, polling.first_wait

    async def sleep(executor: Any) -> None:
        await asyncio.sleep(min(max(1, executor.next_seconds_between_status_checks), polling.longest_wait))

    # The longest wait is not among the plugin's settings.
    Executor.sleep = sleep


def _configuration() -> str:
    try:
        asked = subprocess.run(["scontrol", "show", "config"], capture_output=True, timeout=30, check=False)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return asked.stdout.decode(errors="replace")
