"""Threads, memory and run time for each job, from the size of its work. Generous: a job that overruns is killed."""

import math
from dataclasses import dataclass

from tbua.pipeline.planning.plan import ModelPlan, Plan
from tbua.pipeline.store.run_store import PIECE

MAX_THREADS = 8
# Fewer runs of a small model take less time than starting a job, so another thread would only wait.
RUNS_PER_THREAD = 100_000

_BASE_MB = 1_000
_TABLES_MB = 10  # for each entry that a job reads
_BASE_MINUTES = 10
# Partitions refuse longer jobs. One that is cut off keeps its runs, and its next attempt carries on.
_MOST_MINUTES = 12 * 60
_GROWTH = 7  # a Sobol design usually doubles up to three times
_FIT_RUNS = 4_000_000
_SMALL_RUN_SECONDS = 5e-5


@dataclass(frozen=True)
class Needs:
    threads: int
    mem_mb: int
    serial_minutes: int
    simulating_minutes: float = 0.0  # on one thread

    def minutes_on(self, threads: int) -> int:
        return min(_MOST_MINUTES, self.serial_minutes + math.ceil(self.simulating_minutes / threads))


def needs(plan: Plan, job: str) -> Needs:
    """Return the threads, memory and time to ask for a job."""
    model = plan.jobs[job]
    if model is None:
        comparison = plan.comparison(job)
        read = plan.members(comparison) if comparison else plan.models
        memory = _BASE_MB + sum(_TABLES_MB + _draws_mb(each) for each in read)
        return Needs(2 if job == plan.report else 1, memory, _BASE_MINUTES + len(read))
    if job == model.figures:
        return Needs(3, _BASE_MB + 3 * _draws_mb(model), _BASE_MINUTES)
    compiling = _BASE_MINUTES + model.compartments // 50
    if job == model.analysis:
        # Bands, indices over time and the search along each lever make runs of their own.
        runs = RUNS_PER_THREAD + (0 if model.shards else model.missing_runs) + _GROWTH * plan.may_grow * model.runs
        # Reading the sums of a million runs takes well under a second for each outcome.
        serial = compiling + _BASE_MINUTES + math.ceil(model.runs * model.outcomes / 60e6)
        memory = _simulating_mb(model) + 3 * _draws_mb(model)
        return Needs(max(2, _threads(model, runs)), memory, serial, runs * _seconds_per_run(model) / 60)
    runs = _FIT_RUNS if job == model.fit else sum(map(len, model.shards[job]))
    return Needs(_threads(model, runs), _simulating_mb(model), compiling, runs * _seconds_per_run(model) / 60)


def _threads(model: ModelPlan, runs: int) -> int:
    return min(MAX_THREADS, max(1, int(runs * _seconds_per_run(model) / _SMALL_RUN_SECONDS) // RUNS_PER_THREAD))


def _seconds_per_run(model: ModelPlan) -> float:
    """Estimate a stiff run's seconds, which grow as the square of the compartments until the equations are sparse."""
    return max(_SMALL_RUN_SECONDS, 2e-6 * model.compartments * min(model.compartments, 30))


def _simulating_mb(model: ModelPlan) -> int:
    values = 8 * (model.parameters + model.outcomes) + 3 * model.compartments
    return _BASE_MB + 5 * model.compartments + _megabytes(PIECE * values)


def _draws_mb(model: ModelPlan) -> int:
    columns = 6 * (model.parameters + model.outcomes) + 2 * model.scenarios * model.outcomes
    return _megabytes(model.largest_unstreamed * columns)


def _megabytes(floats: int) -> int:
    return math.ceil(8 * floats / 1e6)
