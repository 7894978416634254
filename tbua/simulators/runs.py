"""What the engine returns for a batch of runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

# The relative error that a simulated outcome stays under. Smaller differences are solver noise.
ACCURACY = 1e-6


class Flag(IntEnum):
    """What happened to one outcome of one run. Stored ensembles hold these numbers."""

    OK = 0
    PEAK_AT_START = 1
    PEAK_AT_END = 2
    NOT_A_NUMBER = 10
    INFINITE = 11
    BLOW_UP = 12
    UNDEFINED_EQUATIONS = 13
    STEP_LIMIT = 14
    STEP_TOO_SMALL = 15
    NO_R0 = 16
    INVALID_SCENARIO = 17
    CHATTER = 18
    NOT_APPLICABLE = 19  # the model has no R0 in any run, which is no failure of this one
    CYCLES = 20
    GROWS = 21
    UNSETTLED = 22
    OUTSIDE_RUN = 23  # the outcome's time lies outside every run, which is no failure of this one
    RAISED = 24
    NO_POPULATION = 25
    TROUGH_TOO_DEEP = 26
    NO_PERIOD = 27
    NEGATIVE_RATE = 40
    BELOW_ZERO = 41
    TOO_MANY_EVENTS = 42


FIRST_MISSING = Flag.NOT_A_NUMBER
_FIRST_MISSING = np.array(FIRST_MISSING, dtype=np.uint8)  # NumPy is slow to compare with an enum

REASONS = {
    Flag.NOT_A_NUMBER: "not a number (such as 0/0, or the log or root of a negative number)",
    Flag.INFINITE: "infinite (such as a division by 0, or the log of 0)",
    Flag.BLOW_UP: "the solution blows up",
    Flag.UNDEFINED_EQUATIONS: "the equations give no number (such as 0/0, or the log or root of a negative number)",
    Flag.STEP_LIMIT: "the solver reached its step limit",
    Flag.STEP_TOO_SMALL: "the solver's step became too small",
    Flag.NO_R0: "the next-generation R0 is not defined at these values",
    Flag.INVALID_SCENARIO: "the scenario takes a parameter outside its valid range",
    Flag.CHATTER: "a step() of a compartment switches on and off without end: smooth it, as in 1/(1 + exp(-x/width))",
    Flag.CYCLES: "the run-in does not settle: it keeps cycling",
    Flag.GROWS: "the run-in does not settle: a compartment grows without end",
    Flag.UNSETTLED: "the run-in does not settle: it still drifts after ten million units of time, or 300,000 cycles",
    Flag.NO_PERIOD: "the run-in has no cycle to settle on: give the model its `period`, or the run-in a length",
    Flag.RAISED: "the function raised an exception",
    Flag.NO_POPULATION: "the population cannot be scaled: its size, or the size asked for, is not positive",
    Flag.TROUGH_TOO_DEEP: "a compartment grows back from a level too small to compute: add a small inflow to it",
    Flag.NEGATIVE_RATE: "a flow's rate is negative: write each direction as a flow of its own",
    Flag.BELOW_ZERO: "a compartment falls below 0: a flow's rate must be 0 when its source is empty",
    Flag.TOO_MANY_EVENTS: "the run takes over 200 million events, and a fast compartment keeps its leaps short",
}


def is_failure(flags: np.ndarray) -> np.ndarray:
    return (flags >= FIRST_MISSING) & (flags != Flag.NOT_APPLICABLE) & (flags != Flag.OUTSIDE_RUN)


def any_missing(flags: np.ndarray) -> bool:
    return bool(np.count_nonzero(flags) and np.count_nonzero(flags >= _FIRST_MISSING))


@dataclass(frozen=True)
class Runs:
    """A row for each outcome and a column for each run. A value is NaN exactly from the flag FIRST_MISSING on."""

    names: tuple[str, ...]
    values: np.ndarray  # float64
    flags: np.ndarray  # uint8
    errors: Mapping[int, str] = field(default_factory=dict)  # the text of the exception that a run raised

    def __len__(self) -> int:
        return self.values.shape[1]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.values[self.names.index(name)]

    def status(self) -> np.ndarray:
        """Return, for each run, "ok" or the outcomes that failed and why."""
        status = np.empty(len(self), dtype=object)
        status[:] = "ok"
        failed = np.flatnonzero(is_failure(self.flags).any(axis=0))
        if len(failed):
            patterns, which = np.unique(self.flags[:, failed], axis=1, return_inverse=True)
            status[failed] = np.array([self._explain(flags) for flags in patterns.T], dtype=object)[which.ravel()]
        for run, error in self.errors.items():
            status[run] = error
        return status

    def _explain(self, flags: np.ndarray) -> str:
        names = np.array(self.names)
        return "; ".join(f"{', '.join(names[flags == flag])}: {why}" for flag, why in REASONS.items() if flag in flags)
