"""The workflow as the Snakefile sees it: the plan, what each job needs, and what to say before and after."""

import gc
import hashlib
import json
import os
import shlex
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from tbua.collection import collection_paused
from tbua.errors import Location, Problem, TbuaError
from tbua.pipeline import shipped
from tbua.pipeline.jobs.forking import start_server
from tbua.pipeline.messages import INTERRUPTED, LAUNCHED, explain, say
from tbua.pipeline.planning.plan import Plan, load_plan, save_plan
from tbua.pipeline.planning.resources import needs
from tbua.pipeline.snakemake.closing import closing_summary, failure_summary
from tbua.pipeline.snakemake.console import Console
from tbua.pipeline.snakemake.slurm import adapt_polling
from tbua.pipeline.store.cleanup import forget_broken_work, remove_stale
from tbua.pipeline.store.layout import (
    DEFAULT_STUDY,
    OUTDIR_VARIABLE,
    STUDY_VARIABLE,
    ResultsLayout,
    decode_path,
    encode_path,
)
from tbua.pipeline.store.locks import hold_outdir
from tbua.pipeline.store.publishing import is_published
from tbua.pipeline.store.set_aside import files_set_aside
from tbua.results.files import write_text
from tbua.threads import available_cores


class Session:
    """One reading of the Snakefile, in the main process or in a cluster job. `workflow` is Snakemake's own object."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self._began = time.time()
        # First, so that its imports and the planning go on side by side. The executor is not known yet.
        runs_jobs = workflow.is_main_process and not workflow.output_settings.dryrun
        self._stop_server = start_server() if runs_jobs else None
        self.cores = available_cores()
        self._console = Console()
        if workflow.is_main_process:
            self._console.watch_for_interrupts()
            if os.environ.get(LAUNCHED):
                self._attach_console()
        try:
            with collection_paused():
                self._layout, self.plan = self._plan() if workflow.is_main_process else _planned()
                gc.freeze()  # or the collector would walk all that was imported, now and again at exit
            self.paths = ResultsLayout(_without_special_characters(self._layout.outdir))
        except (TbuaError, OSError) as error:
            _refuse(error)
        except KeyboardInterrupt:
            _say_interrupted()
            sys.exit(130)
        self._already_set_aside: set[Path] = set()
        self.command = _job_command(self._layout)

    def _attach_console(self) -> None:
        asked = self._workflow.output_settings
        self._console.attach(brief=not (asked.verbose or asked.printshellcmds or asked.debug_dag))

    def _plan(self) -> tuple[ResultsLayout, Plan]:
        from tbua.pipeline.planning.planner import check_room, make_plan, read_study, validate, warnings_to_print
        from tbua.pipeline.store.ownership import check_inputs_are_safe, check_same_study, claim_outdir

        settings = self._workflow.config_settings
        study, inputs = read_study(_study_path(settings.configfiles, settings.config))
        self._study, self._inputs = study, inputs
        layout = ResultsLayout(Path(str(settings.config.get("outdir", study.outdir))))
        check_inputs_are_safe(study, inputs, layout)
        validate(study, inputs, layout)
        for warning in warnings_to_print(study):
            say(f"Warning: {warning}")
        dry_run = self._workflow.output_settings.dryrun
        if not dry_run:
            hold_outdir(layout)
        check_same_study(study.file, inputs, layout)
        plan = make_plan(study, inputs, layout)
        if not dry_run:
            check_room(plan, layout)
        unpublished = [job for job in plan.publishers() if not is_published(layout, job)]
        if not all(model.analysed for model in plan.models):
            # Snakemake would not miss an analysis whose dependants are all there.
            unpublished.append(plan.tables)
        if not dry_run:
            claim_outdir(study.file, inputs, layout)
            forget_broken_work(plan, layout, unpublished)
        elif any(layout.done(job).exists() for job in unpublished):
            say(f"Some results in {layout.outdir} are missing or changed. A run would make them again.")
        if not unpublished:
            say(f"The results in {layout.outdir.absolute()} are up to date.")
        os.environ[OUTDIR_VARIABLE] = encode_path(layout.outdir)
        os.environ[STUDY_VARIABLE] = encode_path(study.file)
        return layout, plan

    def threads(self, job: str) -> int:
        """Return the threads to give a job."""
        # A cluster refuses a job that no node can hold, and this machine is the best guess at a node.
        wanted = min(needs(self.plan, job).threads, self.cores)
        if not self._on_this_machine():
            return wanted
        # Much of a job is serial, so several jobs with a core each beat one job with them all.
        waiting = [model for model in self.plan.models if not model.analysed]
        side_by_side = 1 if job == self.plan.report else len(waiting)
        if any(job in model.shards for model in waiting):
            side_by_side = sum(len(model.shards) or 1 for model in waiting)
        elif any(job == model.fit for model in waiting):
            side_by_side = len({model.fit for model in waiting if model.fit and not model.fitted})
        cores = min(self.cores, self._workflow.resource_settings.cores or self.cores)
        return min(wanted, max(1, cores // max(1, side_by_side)))

    def resources(self, job: str, threads: int, attempt: int) -> dict[str, int]:
        """Return a job's memory, minutes and local cores. One that was killed gets more on its next attempt."""
        need = needs(self.plan, job)
        # The summary is short and the report waits for it, so it starts beside the figures and not after them.
        local_cores = threads if self._on_this_machine() and job != self.plan.summary else 0
        return {
            "mem_mb": need.mem_mb * attempt,
            "runtime": need.minutes_on(threads) * attempt,
            "local_cores": local_cores,
        }

    def _on_this_machine(self) -> bool:
        return self._workflow.is_main_process and (self._workflow.local_exec or self._workflow.dryrun)

    def start(self) -> None:
        """Remove the stale results, and store the plan for the jobs."""
        from tbua.pipeline.planning.provenance import embedded_files

        # Not sooner for plain `snakemake`, whose listings and dry runs come through its log.
        self._attach_console()
        if self._stop_server and not self._on_this_machine():
            self._stop_server()
        if type(self._workflow.executor_settings).__module__ == "snakemake_executor_plugin_slurm":
            adapt_polling(self._workflow.executor_settings)
        try:
            provenance = self.plan.provenance | embedded_files(self._study, self._inputs)
            self._already_set_aside = files_set_aside(self._layout)
            remove_stale(self.plan, self._layout)
            save_plan(self.plan, self._layout.plan)
            write_text(self._layout.provenance, json.dumps(provenance, indent=2) + "\n")
        except (TbuaError, OSError) as error:
            _refuse(error)

    def succeed(self) -> None:
        say(closing_summary(self.plan, self._layout, time.time() - self._began))
        self._say_what_is_set_aside()

    def fail(self) -> None:
        if self._console.interrupted:
            _say_interrupted()
        else:
            say(failure_summary(self.plan, self._layout, self._console.scheduler_errors))
        self._say_what_is_set_aside()

    def _say_what_is_set_aside(self) -> None:
        # Each job says what it moves, but on a cluster nobody sees that.
        if files_set_aside(self._layout) - self._already_set_aside:
            say(f"Files that may hold your work were moved to {self._layout.set_aside.absolute()}")


def _say_interrupted() -> None:
    # `tbua run` says so itself, since Ctrl-C can come before Snakemake has read the workflow.
    if not os.environ.get(LAUNCHED):
        say(INTERRUPTED)


def _refuse(error: TbuaError | OSError) -> NoReturn:
    say(explain(error))
    sys.exit(1)


def _planned() -> tuple[ResultsLayout, Plan]:
    layout = ResultsLayout(decode_path(os.environ[OUTDIR_VARIABLE]))
    return layout, load_plan(layout.plan)


def _study_path(configfiles: Sequence[Path], config: Mapping[str, object]) -> Path:
    if unknown := sorted(config.keys() - {"study", "outdir"}):
        cause = f"`--config` cannot set {', '.join(f'`{name}`' for name in unknown)}."
        raise TbuaError(Problem(cause, "Set it in the study file: `--config` takes only `outdir`."))
    given = [*configfiles, *([decode_path(str(config["study"]))] if "study" in config else [])]
    if len(given) > 1:
        raise TbuaError(Problem("Study files are not merged.", "Give one study file.", Location(str(given[1]))))
    if not given:
        return DEFAULT_STUDY if DEFAULT_STUDY.exists() else shipped.ROOT / DEFAULT_STUDY
    # Snakemake makes the path absolute, and messages are easier to read with the short one.
    return given[0].relative_to(Path.cwd()) if given[0].is_relative_to(Path.cwd()) else given[0]


def _without_special_characters(outdir: Path) -> Path:
    """Return `outdir`, or a link to it if Snakemake would take its characters for wildcards or leave them unquoted."""
    if set(str(outdir)).isdisjoint("{}'\"`$\\"):
        return outdir
    link = Path(".snakemake", "tbua", hashlib.sha256(os.fsencode(outdir.absolute())).hexdigest()[:16])
    link.parent.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        link.symlink_to(outdir.absolute())
    return link


def _job_command(layout: ResultsLayout) -> str:
    """Return the command that runs a job in this very tbua and Python, whatever is activated or in the folder."""
    environment = [word for name, value in shipped.python_path().items() for word in ("env", f"{name}={value}")]
    return shlex.join([*environment, *shipped.job_process_command("tbua.pipeline"), str(layout.outdir)])
