"""A user's Python function as a `Simulator`. Nothing is known of it but what its runs show."""

import hashlib
import time
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import cached_property, partial
from pickle import PicklingError

import joblib
import numpy as np
from tqdm import tqdm

from tbua.model.function import FunctionModel
from tbua.model.study import BASELINE, Scenario
from tbua.problems import refusal
from tbua.sampling.designs import LatinHypercube
from tbua.sampling.inputs import Inputs
from tbua.simulators.base import DrawValues, run_count
from tbua.simulators.calls import Columns, Returned, call_each, call_vectorized, joined
from tbua.simulators.runs import Flag, Runs
from tbua.simulators.timeline.new_values import changed_values
from tbua.stats.outputs import PRECISE_ROUNDING, ROUNDING
from tbua.threads import available_cores

_PROBE_DRAWS = 4
_PARTS_PER_WORKER = 16
_SMALLEST_VECTOR, _LARGEST_PART = 256, 16_384
_SECONDS_BEFORE_BAR = 0.5


class FunctionSimulator:
    def __init__(self, model: FunctionModel, workers: int | None) -> None:
        self._model, self._function = model, model.function
        self._workers = min(workers or available_cores(), available_cores())
        # Several tables read the same runs. They are made once, which also keeps a noisy function's tables consistent.
        self._made: dict[bytes, Returned] = {}
        self._bar: tqdm | None = None

    @property
    def outcomes(self) -> tuple[str, ...]:
        return self._function.outcomes

    def run(
        self,
        draws: DrawValues,
        scenario: Scenario = BASELINE,
        *,
        outcomes: Collection[str] | None = None,
        precise: bool = False,
    ) -> Runs:
        count = run_count(draws)
        changed, invalid = changed_values(self._model, scenario, {**self._model.nominal, **draws}, count)
        columns = {name: np.broadcast_to(np.asarray(value, dtype=float), count) for name, value in changed.items()}
        usable = np.flatnonzero(~invalid & np.isfinite(list(columns.values())).all(axis=0))
        values = np.full((len(self.outcomes), count), np.nan)
        values[:, usable], errors = self._call_once({name: column[usable] for name, column in columns.items()})
        errors = {int(usable[run]): message for run, message in errors.items()}
        flags = np.select([np.isnan(values), np.isinf(values)], [Flag.NOT_A_NUMBER, Flag.INFINITE]).astype(np.uint8)
        flags[:, list(errors)], flags[:, invalid] = Flag.RAISED, Flag.INVALID_SCENARIO
        return Runs(self.outcomes, np.where(flags == Flag.OK, values, np.nan), flags, errors=errors)

    def accuracy(self, outcome: str, *, precise: bool = False) -> float:
        return PRECISE_ROUNDING if precise else ROUNDING

    def needs_solver(self, outcome: str) -> bool:
        return True

    def parameters_of(self, outcome: str, scenario: Scenario = BASELINE) -> frozenset[str]:
        return frozenset(self._model.parameters)

    def why_undefined(self, outcome: str) -> str:
        return ""

    def exact_elasticities(self, outcome: str) -> Mapping[str, float]:
        return {}

    def noisy_outcomes(self) -> frozenset[str]:
        first, second = self._probe[0][:, 0::2], self._probe[0][:, 1::2]
        same = np.isclose(first, second, rtol=ROUNDING, atol=0, equal_nan=True).all(axis=1)
        return frozenset(name for name, is_same in zip(self.outcomes, same, strict=True) if not is_same)

    def seconds_for(self, runs: int) -> float:
        """Estimate the time that so many runs take on all the workers."""
        return runs * self._probe[1] / self._workers

    @contextmanager
    def progress(self, total: int) -> Iterator[None]:
        """Show one progress bar for all the runs that the block makes."""
        with tqdm(total=total, unit="run", unit_scale=True, delay=_SECONDS_BEFORE_BAR) as self._bar:
            yield

    @cached_property
    def _probe(self) -> tuple[np.ndarray, float]:
        """A few draws, each run twice in a row; and the seconds that one run takes."""
        # Independent draws could be points that constraints or given draws rule out.
        inputs = Inputs({} if self._model.dependence else self._model.varying)
        count = _SMALLEST_VECTOR if self._function.vectorized else _PROBE_DRAWS
        values = self._model.nominal | inputs.draws(LatinHypercube(0, inputs.dimensions, count), 0, count)
        draws = {name: np.broadcast_to(value, count).repeat(2) for name, value in values.items()}
        began = time.perf_counter()
        return self._call(draws)[0], (time.perf_counter() - began) / (2 * count)

    @property
    def _call(self) -> "partial[Returned]":
        function = self._function
        if function.vectorized:
            return partial(call_vectorized, function.call, function.outcomes)
        return partial(call_each, function.call, function.outcomes, function.integers)

    def _call_once(self, draws: Columns) -> Returned:
        key = hashlib.sha256(b"".join(column.tobytes() for column in draws.values())).digest()
        if key not in self._made:
            self._made[key] = joined([(np.empty((len(self.outcomes), 0)), {}), *self._call_in_parts(draws)])
        return self._made[key]

    def _call_in_parts(self, draws: Columns) -> Iterator[Returned]:
        count = run_count(draws)
        least = _SMALLEST_VECTOR if self._function.vectorized else 1
        size = min(max(count // (_PARTS_PER_WORKER * self._workers), least), _LARGEST_PART)
        parts = ({name: column[i : i + size] for name, column in draws.items()} for i in range(0, count, size))
        parallel = joblib.Parallel(self._workers, backend="loky", return_as="generator", batch_size=1, max_nbytes=None)
        try:
            for returned in parallel(map(joblib.delayed(self._call), parts)):
                self._advance(returned[0].shape[1])
                yield returned
        except PicklingError as error:
            cause = "The function cannot be sent to other processes: it holds a lock, a connection or the like."
            raise refusal(cause, "Make that object inside the function, or pass `workers=1`.") from error
        except BrokenProcessPool as error:
            cause = "A process that ran the function died: it crashed, ran out of memory or could not load it."
            raise refusal(cause, "Pass `workers=1` to see the fault.") from error

    def _advance(self, runs: int) -> None:
        if self._bar is not None:
            self._bar.total = max(self._bar.total, self._bar.n + runs)
            self._bar.update(runs)
