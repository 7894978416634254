"""Threads, memory and run time for each job, from the size of its work. Generous: a job that overruns is killed."""

import math
from dataclasses import dataclass

from tbua.pipeline.planning.plan import ModelPlan, Plan
from tbua.pipeline.store.run_store import PIECE

MAX_THREADS = 8
# Fewer runs than this take less time than starting a job, so another thread would only wait.
RUNS_PER_THREAD = 100_000

_BASE_MB = 1_000
_BASE_MINUTES = 10


@dataclass(frozen=True)
class Needs:
    threads: int
    mem_mb: int
    minutes: int


def needs(plan: Plan, job: str) -> Needs:
    model = plan.jobs[job]
    if model is None:
        draws = sum(_draws_mb(model) for model in plan.models)
        return Needs(1, _BASE_MB + draws, _BASE_MINUTES + len(plan.models))
    if job == model.figures:
        return Needs(3, _BASE_MB + 3 * _draws_mb(model), _BASE_MINUTES)
    if job == model.analysis:
        runs = 0 if model.shards else model.missing_runs
        # Reading and summing a run takes well under a microsecond for each outcome.
        minutes = _BASE_MINUTES + _simulating_minutes(model, runs) + math.ceil(model.runs * model.outcomes / 60e6)
        return Needs(max(2, _threads(runs)), _simulating_mb(model) + 3 * _draws_mb(model), minutes)
    runs = sum(map(len, model.shards[job]))
    return Needs(_threads(runs), _simulating_mb(model), _simulating_minutes(model, runs))


def _threads(runs: int) -> int:
    return min(MAX_THREADS, max(1, runs // RUNS_PER_THREAD))


def _simulating_minutes(model: ModelPlan, runs: int) -> int:
    """On one thread, since the scheduler may grant no more, and for a stiff model, whose cost grows as the square."""
    seconds_per_run = 2e-6 * max(25, model.compartments**2)
    return _BASE_MINUTES + math.ceil(runs * seconds_per_run / 60)


def _simulating_mb(model: ModelPlan) -> int:
    return _BASE_MB + 10 * model.compartments + _megabytes(8 * PIECE * (model.parameters + model.outcomes))


def _draws_mb(model: ModelPlan) -> int:
    return _megabytes(6 * model.largest_unstreamed * (model.parameters + model.outcomes))


def _megabytes(floats: int) -> int:
    return math.ceil(8 * floats / 1e6)
