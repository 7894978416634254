"""The data that a model is fitted to, and what a fit gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import sympy as sp

from tbua.errors import Location
from tbua.identity import NOT_IN_RUNS, ORIGIN

ErrorModel = Literal["normal", "lognormal", "poisson", "negative_binomial", "binomial", "within"]


@dataclass(frozen=True, eq=False)
class Observations:
    """A target's data, in order of time. What the data do not give is NaN."""

    time: np.ndarray
    value: np.ndarray
    low: np.ndarray
    high: np.ndarray
    sd: np.ndarray  # on the log scale for lognormal errors; without it, `low` and `high` are a 95% interval
    trials: np.ndarray

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: np.ndarray) -> "Observations":
        return Observations(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Target:
    """A quantity of the model with the data that it is fitted to.

    A quantity with times reads the run, in the named form. One without reads parameters, R0 and outcomes.
    """

    name: str = field(metadata=NOT_IN_RUNS)
    quantity: sp.Expr
    error: ErrorModel
    data: Observations
    set_aside: Observations = field(metadata=NOT_IN_RUNS)  # later than `data`, and only compared with the forecast
    over: float = 0.0  # the length of the integral from each time; 0 for the value at that time
    spread: sp.Expr | None = None  # `sd` or `size`; like `correlation`, it reads parameters alone
    correlation: sp.Expr | None = None  # of two errors one unit of time apart
    label: str = field(default="", metadata=NOT_IN_RUNS)
    unit: str = field(default="", metadata=NOT_IN_RUNS)
    location: Location | None = field(default=None, metadata=ORIGIN)
    # Where the rows' integrals differ in length, as months do: each time with its length. `over` is then their median.
    lengths: tuple[tuple[float, float], ...] = ()

    def ends(self, times: np.ndarray) -> np.ndarray:
        """Return the end of the integral from each time."""
        return times + (np.interp(times, *np.transpose(self.lengths)) if self.lengths else self.over)

    @property
    def all_data(self) -> Observations:
        return Observations(*map(np.append, vars(self.data).values(), vars(self.set_aside).values()))

    @property
    def has_times(self) -> bool:
        return not np.isnan((self.data if len(self.data) else self.set_aside).time[0])

    @property
    def error_expressions(self) -> list[sp.Expr]:
        return [expression for expression in (self.spread, self.correlation) if expression is not None]


@dataclass(frozen=True, eq=False)
class Calibration:
    targets: tuple[Target, ...]
    draws: int = 4_000
    outcomes_read: tuple[str, ...] = ()  # by the targets without times, directly or through other outcomes
    location: Location | None = field(default=None, metadata=ORIGIN)


@dataclass(frozen=True, eq=False)
class Posterior:
    """Equally weighted draws of the fitted parameters, in random order, with the sampler's own checks."""

    draws: Mapping[str, np.ndarray]
    central: Mapping[str, float]  # the draw that gives the nominal values
    best: Mapping[str, float]  # the maximum of the likelihood
    best_log_likelihood: float  # NaN if every target is `within`
    ess: Mapping[str, float]
    r_hat: Mapping[str, float]
    log_evidences: tuple[float, ...]  # one for each population
    particles: int  # in each population
    runs: int  # of the sampler
    search_runs: int  # for other modes, the evidence and the maximum
    search_is_thorough: bool  # it found each major mode several times
    modes_are_weighed: bool  # the draws passed freely between them
    failures: Mapping[str, int]  # by the reason, in words
    last_failed_share: float  # of the proposals in the last stage
