"""Any Python function as a model."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

from tbua.api.arguments import warn, wrong_type
from tbua.api.model import Model
from tbua.errors import Problem
from tbua.expressions.names import listed
from tbua.model.study import Experiment
from tbua.problems import quoted
from tbua.readers.function import build_function_model
from tbua.simulators.base import Simulator
from tbua.simulators.function import FunctionSimulator

_LONG_WAIT, _TOO_LONG = 60, 3_600  # seconds
_RUNS_IF_SLOW = 1_000


def from_function(
    f: Callable[..., Any],
    parameters: Mapping[str, Any] | str | os.PathLike[str],
    outcomes: Sequence[str] | Mapping[str, Mapping[str, Any]] = ("y",),
    vectorized: bool = False,
) -> Model:
    """Make a model for `evaluate` and `analyze` that calls `f` with each parameter as a keyword argument.

    `parameters` is written as in a model file, or is the path of a range table. `f` returns a dict of the `outcomes`,
    or a number if there is one. With `vectorized`, arrays go in and come out. An exception or a NaN fails that run.
    """
    if not callable(f):
        raise wrong_type("f", f, "Give the function itself, without calling it.")
    model = build_function_model(f, parameters, outcomes, bool(vectorized))
    warn(model.warnings)
    return Model(model)


def bounded_if_slow(experiment: Experiment, simulator: Simulator, runs: int) -> Experiment:
    """Return the experiment with a bound on its runs, and warn, if it states no size and would take over an hour."""
    sampling = experiment.sampling
    if sampling.stated or experiment.fit or not isinstance(simulator, FunctionSimulator):
        return experiment
    if (seconds := simulator.seconds_for(runs)) <= _TOO_LONG:
        return experiment
    cause = f"The usual {runs:,} runs would take about {_in_words(seconds)}, so the indices come from an emulator."
    warn([Problem(cause, f"Give `runs={_RUNS_IF_SLOW}` for the same tables on any machine, or `sobol` for a design.")])
    return replace(experiment, sampling=replace(sampling, runs=_RUNS_IF_SLOW, lhs=_RUNS_IF_SLOW, stated=("runs",)))


def cost_warnings(simulator: Simulator, runs: int) -> Iterator[Problem]:
    if isinstance(simulator, FunctionSimulator) and (seconds := simulator.seconds_for(runs)) > _LONG_WAIT:
        cause = f"The function will be run about {runs:,} times, which will take about {_in_words(seconds)}."
        yield Problem(cause, "To shorten it, interrupt, and give `runs=500` or so, or `vectorized=True`.")


def noise_warnings(simulator: Simulator) -> Iterator[Problem]:
    if noisy := sorted(simulator.noisy_outcomes()):
        cause = f"Two runs of one draw differ in {listed([quoted(name) for name in noisy])}."
        yield Problem(f"{cause} That noise inflates the total indices.", "Average several runs in the function.")


def progress(simulator: Simulator, runs: int) -> AbstractContextManager[None]:
    return simulator.progress(runs) if isinstance(simulator, FunctionSimulator) else nullcontext()


def _in_words(seconds: float) -> str:
    units = (("days", 86_400), ("hours", 3_600), ("minutes", 60), ("seconds", 1))
    return next(f"{seconds / length:,.0f} {unit}" for unit, length in units if seconds >= 2 * length)
