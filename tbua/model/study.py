"""A validated study: which models to run, and how."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import sympy as sp

from tbua.errors import Location, Problem
from tbua.expressions.functions import symbol
from tbua.identity import NOT_IN_RUNS, ORIGIN
from tbua.model.calibration import Calibration, Posterior
from tbua.model.decisions import Economics, Goal
from tbua.model.model import Model
from tbua.model.optimisation import OptimisationProblem
from tbua.model.rivals import Rivals
from tbua.model.time_table import TimeTable


@dataclass(frozen=True)
class Change:
    """A change of one value, which moves linearly to `to` from `start` to `start + ramp`, and returns at `end`."""

    to: sp.Expr  # of the baseline's parameters and tables
    start: float = 0.0  # on the model's clock
    ramp: float = 0.0
    end: float = math.inf
    then: "Change | None" = None  # the next phase, which moves on from wherever this one has the value
    path: TimeTable | None = None  # a control's schedule, which the value follows; `to` is then where it ends

    @property
    def phases(self) -> tuple["Change", ...]:
        return (self, *(self.then.phases if self.then else ()))


@dataclass(frozen=True)
class Scenario:
    name: str = field(metadata=NOT_IN_RUNS)
    changes: Mapping[str, Change] = field(default_factory=dict)  # of parameters, table cells and time tables
    location: Location | None = field(default=None, metadata=ORIGIN)

    @property
    def phases(self) -> list[tuple[str, Change]]:
        return [(name, phase) for name, change in self.changes.items() for phase in change.phases]


def first_change(model: Model, scenarios: Iterable[Scenario]) -> float:
    """Return when the first scenario starts to act: what comes before is history, which no lever can change."""
    starts = [phase.start for scenario in scenarios for _, phase in scenario.phases]
    return max(model.start, min(starts, default=model.start))


BASELINE = Scenario("baseline")
EFFECTIVE_R = symbol("effective R")  # what a study's `Re` stands for
STEADY = math.inf  # a run-in that lasts until each draw has settled


@dataclass(frozen=True)
class Timeline:
    """How long a run lasts from the model's `start`, and what comes before."""

    duration: float = 0.0
    run_in: float = 0.0


@dataclass(frozen=True)
class Sampling:
    seed: int = 1
    lhs: int = 10_000
    sobol: int = 16_384  # base rows over all replicates, a power of two; with a tolerance, the first size
    tolerance: float | None = None  # `sobol: auto`: double until the intervals are this narrow
    max_sobol: int = 1_048_576
    morris: int = 200  # trajectories
    efast: int = 2_048  # runs on each search curve
    runs: int | None = None  # the most for one scenario; Sobol indices then come from an emulator of the hypercube
    methods: tuple[str, ...] = ("prcc", "sobol")
    stated: tuple[str, ...] = ()  # the keys of `samples`, and `methods`, that the study gives itself
    formula_tolerance: float | None = None  # outcomes that need no solver: double until their intervals are this narrow


@dataclass(frozen=True)
class Case:
    """Nominal values with some replaced: one curve of a figure, or the setting of a claim."""

    label: str
    values: Mapping[str, float] = field(default_factory=dict)
    state: Mapping[str, float] = field(default_factory=dict)  # of compartments, at the start and after any run-in


@dataclass(frozen=True)
class Sweep:
    """A figure of quantities over time, with a curve for each case."""

    name: str
    title: str
    quantities: Mapping[str, sp.Expr]
    cases: tuple[Case, ...]
    duration: float
    is_portrait: bool = False  # its two quantities are drawn against each other


@dataclass(frozen=True)
class GridAxis:
    """One side of a grid. What is not given is chosen to hold the lever's range and its thresholds."""

    lever: str
    span: tuple[float, float] | None = None
    scale: str = ""  # "linear" or "log"


@dataclass(frozen=True)
class Continuation:
    """A parameter to follow the equilibria along. What is not given is chosen for the model."""

    parameter: str
    span: tuple[float, float] | None = None
    label: str = ""  # of the quantity, as it was written
    quantity: sp.Expr | None = None


@dataclass(frozen=True, eq=False)
class Fit:
    """A posterior, with the experiment that was fitted."""

    posterior: Posterior
    prior: "Experiment"  # as it was before the fit


@dataclass(frozen=True, eq=False)
class Experiment:
    """One entry under a study's `models`. Its model has the study's parameter overrides in place."""

    name: str
    model: Model
    duration: float  # 0 for a model without equations
    sampling: Sampling = Sampling()
    run_in: float = 0.0
    scenarios: tuple[Scenario, ...] = ()  # without the baseline
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    over_time: Mapping[str, sp.Expr] = field(default_factory=dict)
    grids: tuple[tuple[GridAxis, GridAxis], ...] = ()
    bifurcation: tuple[Continuation, ...] = ()
    series_order: int = 0
    sweeps: tuple[Sweep, ...] = ()
    claims: Path | None = field(default=None, metadata=ORIGIN)
    inputs: tuple[Path, ...] = field(default=(), metadata=ORIGIN)  # every file that this entry was read from
    warnings: tuple[Problem, ...] = ()  # of these settings; the model has its own
    original_model: Model | None = None  # before the overrides, if there are any: claims are about this one
    goals: tuple[Goal, ...] = ()
    economics: Economics | None = None
    problems: tuple[OptimisationProblem, ...] = ()  # each optimum joins `scenarios` once it is found
    range_factor: float = 2.0  # how far `robustness` narrows and widens each spread; 1 for not at all
    calibration: Calibration | None = field(default=None, metadata=NOT_IN_RUNS)
    fit: Fit | None = field(default=None, metadata=ORIGIN)  # once the calibration has been carried out

    @property
    def timeline(self) -> Timeline:
        return Timeline(self.duration, self.run_in)


@dataclass(frozen=True)
class Study:
    file: Path
    outdir: Path
    experiments: Mapping[str, Experiment]
    sampling: Sampling = Sampling()
    shard_size: int = 2_000_000
    warnings: tuple[Problem, ...] = ()  # of `samples`; each experiment has its own
    comparisons: tuple[Rivals, ...] = ()
