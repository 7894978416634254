"""A line for each job in place of Snakemake's log, which still goes whole to .snakemake/log."""

import logging
import re
import signal
from types import FrameType

from tbua.pipeline.messages import say

_LOGGER, _HANDLER = "snakemake.logging", "DefaultStreamHandler"
# The workflow explains a failed job itself when it ends.
_ABOUT_A_FAILED_JOB = re.compile(
    r"RuleException|Exception in run_job|Exiting because a job|WorkflowError:\s+At least one job did not complete"
)
# What follows the scheduler's reason: the whole command, and a pointer to logs that a refused job does not have.
_AFTER_THE_REASON = re.compile(r"\s+sbatch call:|\s*For further error details")


class Console(logging.Filter):
    """Reads Snakemake's log records, and keeps what the closing message needs from them."""

    def __init__(self) -> None:
        super().__init__()
        self.interrupted = False
        self.scheduler_errors: list[str] = []
        self._brief = False
        self._percent = 0.0

    def attach(self, *, brief: bool) -> None:
        """Start to filter Snakemake's log. With `brief`, show the progress, warnings and errors alone."""
        self._brief = brief
        for handler in logging.getLogger(_LOGGER).handlers:
            if handler.name == _HANDLER:
                handler.addFilter(self)

    def watch_for_interrupts(self) -> None:
        # A shell has background commands ignore Ctrl-C, and Snakemake may be run from another program's thread.
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            try:
                signal.signal(signal.SIGINT, self._interrupt)
            except ValueError:
                return

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        self.interrupted = True
        raise KeyboardInterrupt

    def filter(self, record: logging.LogRecord) -> bool:
        fields = vars(record)
        event = getattr(fields.get("event"), "name", "")
        if event == "JOB_ERROR" and fields["rule_msg"]:
            self.scheduler_errors.append(_AFTER_THE_REASON.split(fields["rule_msg"])[0].strip())
        if not self._brief:
            return True
        if event == "JOB_INFO" and fields["rule_msg"]:
            say(f"[{self._percent:3.0f}%] {fields['rule_msg']}")
        elif event == "PROGRESS":
            self._percent = 100 * fields["done"] / fields["total"]
        explained = self.interrupted or event == "JOB_ERROR" or _ABOUT_A_FAILED_JOB.match(str(record.msg))
        return record.levelno >= logging.WARNING and not explained
