"""The `calibrate` section, checked against its model and the run."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import sympy as sp

from tbua import limits
from tbua.expressions.functions import symbol
from tbua.expressions.names import listed, spellings
from tbua.expressions.parser import names_in
from tbua.expressions.strata import Binding
from tbua.model.calibration import Calibration, Observations, Target
from tbua.model.definitions import names_read
from tbua.model.model import Model
from tbua.model.scope import Scope
from tbua.model.study import EFFECTIVE_R
from tbua.problems import Problems, quoted, refusal
from tbua.readers.fields import one_line
from tbua.readers.study.calibration.columns import TargetColumns, read_columns
from tbua.readers.study.calibration.entries import CalibrateEntry, TargetEntry
from tbua.readers.study.calibration.observations import ObservationReader
from tbua.readers.yaml.document import Document

_TAKEN_BY = {"sd": ("normal", "lognormal"), "correlation": ("normal", "lognormal"), "size": ("negative_binomial",)}


def read_calibration(
    entry: CalibrateEntry | None, section: Document, model: Model, duration: float, problems: Problems
) -> tuple[Calibration | None, tuple[Path, ...]]:
    """Return the targets, and the files that their data came from. `model` has its overrides and its `start`."""
    if entry is None:
        return None, ()
    if model.dependence.table is not None:
        fix = "Remove one of them: `draws` is a fit made elsewhere, and `calibrate` makes one from the priors."
        problems.add("An entry cannot have both `draws` and `calibrate`.", fix, section.locate())
    if not section.child("targets").data:
        problems.add("`calibrate` has no `targets`.", "Add one, with its `data` and `error`.", section.locate())
    reader, targets = _TargetReader(model, duration, problems), list[Target]()
    for name, target in entry.targets.items():
        with problems.gathered(section.locate("targets", name)):
            until = next((time for time in (target.until, entry.until) if time is not None), math.inf)
            targets += reader.read(one_line(name), target, section.child("targets").child(name), until)
    if entry.targets and not targets and not problems.error_count:
        problems.add("No target has any data.", "Check `rows` and the columns' names.", section.locate("targets"))
    _check_together(targets, section, problems)
    read = _outcomes_read(model, [target.quantity for target in targets if not target.has_times])
    return Calibration(tuple(targets), entry.draws, read, section.locate()), tuple(dict.fromkeys(reader.files))


def _check_together(targets: list[Target], section: Document, problems: Problems) -> None:
    if len(targets) > limits.STUDY_ENTRIES:
        problems.add(f"`targets` is over the limit of {limits.STUDY_ENTRIES:,}.", "Use fewer.", section.locate())
    if targets and not any(len(target.data) for target in targets):
        problems.add("`until` sets all the data aside.", "Give a later time.", section.locate("until"))
    named: dict[str, Target] = {}
    for target in targets:
        if named.setdefault(target.name, target) is not target:
            problems.add(f"Two targets are named {quoted(target.name)}.", "Rename one.", target.location)


def _outcomes_read(model: Model, quantities: list[sp.Expr]) -> tuple[str, ...]:
    read = names_read(quantities)
    for name, outcome in reversed(list(model.outcomes.items())):
        if name in read and not outcome.reads_the_run:
            read |= names_read([outcome.written])
    return tuple(name for name in model.outcomes if name in read)


class _TargetReader:
    def __init__(self, model: Model, duration: float, problems: Problems) -> None:
        self._model, self._problems = model, problems
        self._run = model.start, model.start + duration
        self._scope, self._with_outcomes = Scope.of(model), Scope.of(model, outcomes=True)
        self._changing = {"t", *model.compartments}
        self._meanings: dict[sp.Expr, sp.Expr] = {}
        others = [*model.definitions, *model.parameters, *model.compartments, *model.arrays, *model.time_tables]
        outcomes = [*model.outcome_names, *model.outcome_arrays]
        self._outcomes_only = spellings(outcomes).keys() - spellings([*others, *model.constants]).keys()
        if model.infected and "Re" not in {*others, *model.constants, *outcomes}:
            self._scope.define("Re", EFFECTIVE_R)
            self._meanings = {symbol("Re"): EFFECTIVE_R}
        self.files: list[Path] = []

    def read(self, name: str, entry: TargetEntry, section: Document, until: float) -> Iterator[Target]:
        self._check_keys(entry, section)
        columns = read_columns(section.child("data"), self._model, self._problems)
        self.files += [columns.file] if columns.file else []
        has_times = "time" in columns.numbers
        self._check_timing(name, entry, section, has_times)
        reader = ObservationReader(name, entry, section.child("data"), columns, self._problems)
        data, rows = reader.read(*self._run)
        text, scope = entry.quantity or name, self._scope if has_times else self._with_outcomes
        with self._problems.gathered(section.locate("quantity")):
            if has_times and (outcomes := [quoted(x) for x in names_in(text) if x in self._outcomes_only]):
                fix = "Remove `time` from `data`: an outcome is one number for the whole run."
                raise refusal(f"A target with times cannot depend on {listed(outcomes)}.", fix)
            for element, at, own in self._strata(name, text, scope, columns, rows):
                self._check_repeats(element, entry, data[own], columns, rows[own])
                is_later, stratum = data.time > until, ", ".join(position.label for position in at.values())
                lengths = reader.lengths[rows[own]]
                by_time = tuple(zip(data.time[own].tolist(), lengths.tolist(), strict=True))
                yield Target(
                    name=element,
                    quantity=self._quantity(text, at, has_times, entry.over is not None),
                    error=entry.error,
                    data=data[own & ~is_later],
                    set_aside=data[own & is_later],
                    over=float(np.median(lengths)),
                    lengths=by_time if np.ptp(lengths) else (),
                    spread=self._setting(entry, "size" if entry.size else "sd", at, section),
                    correlation=self._setting(entry, "correlation", at, section),
                    label=f"{entry.label}, {stratum}" if entry.label and stratum else entry.label,
                    unit=entry.unit,
                    location=section.locate(),
                )

    def _check_keys(self, entry: TargetEntry, section: Document) -> None:
        for key, errors in _TAKEN_BY.items():
            if getattr(entry, key) is not None and entry.error not in errors:
                fix = f"Remove it, or use `error: {errors[-1]}`."
                self._problems.add(f"A {entry.error} error takes no `{key}`.", fix, section.locate(key))
        if entry.error == "negative_binomial" and entry.size is None:
            fix = "Give a number, or a parameter to fit. The variance is mean + mean²/size."
            self._problems.add("A negative binomial error needs a `size`.", fix, section.locate("error"))

    def _check_timing(self, name: str, entry: TargetEntry, section: Document, has_times: bool) -> None:
        if has_times and not self._model.compartments:
            fix = "Remove `time`, and name an outcome as the `quantity`."
            raise refusal(f"{quoted(name)} has times, but the model has no equations.", fix, section.locate("data"))
        for key in ("over", "correlation", "until"):
            if not has_times and getattr(entry, key) is not None:
                raise refusal(f"`{key}` needs data with a `time`.", "Add `time` to `data`.", section.locate(key))

    def _strata(
        self, name: str, text: str, scope: Scope, columns: TargetColumns, rows: np.ndarray
    ) -> Iterator[tuple[str, Binding, np.ndarray]]:
        """Yield each element of the quantity that has data, with its rows."""
        elements = scope.each(name, text)
        sets = list(next(iter(elements.values())))
        if set(sets) != set(columns.strata):
            ranged, given = (listed([quoted(x) for x in names]) or "no set" for names in (sets, columns.strata))
            fix = "Give `data` a column for each set, as in `age: [child, adult]`, or add the elements up with `sum`."
            raise refusal(f"The quantity of {quoted(name)} ranges over {ranged}, and its data over {given}.", fix)
        found: list[Binding | None] = []
        for row in rows:
            found.append(None)
            with self._problems.gathered(columns.locate(row, sets[0]) if sets else None):
                found[-1] = scope.bind({key: columns.strata[key][row] for key in sets})
        for element, at in elements.items():
            if (own := np.array([binding == dict(at) for binding in found], dtype=bool)).any():
                yield element, at, own

    def _check_repeats(
        self, name: str, entry: TargetEntry, data: Observations, columns: TargetColumns, rows: np.ndarray
    ) -> None:
        if not len(repeats := np.flatnonzero(np.diff(data.time) == 0)):
            return
        cause = f"The target {quoted(name)} has more than one row at time {data.time[repeats[0]]:.10g}"
        fix, place = (
            "If the rows are of different places or groups, pick one with `rows`.",
            columns.locate(rows[repeats[0] + 1], "time"),
        )
        if entry.correlation is not None:
            self._problems.add(f"{cause}, which correlated errors cannot have.", fix, place)
        else:
            self._problems.warn(f"{cause}. Each counts as a separate observation.", fix, place)

    def _quantity(self, text: str, at: Binding, has_times: bool, is_integrated: bool) -> sp.Expr:
        if not has_times:
            fix = "Add `time` to `data`, or name an outcome."
            self._with_outcomes.forbid(
                self._with_outcomes.as_written(text, at),
                self._changing - self._model.outcomes.keys(),
                "A target without times",
                fix,
            )
            return self._with_outcomes.expanded(text, at)
        quantity = self._scope.as_written(text, at).xreplace(self._meanings)
        if is_integrated and quantity.has(EFFECTIVE_R):
            raise refusal("`Re` has values at times, and no integral.", "Remove `over`.")
        return quantity

    def _setting(self, entry: TargetEntry, key: str, at: Binding, section: Document) -> sp.Expr | None:
        """Return an error's `sd`, `size` or `correlation`."""
        if (text := getattr(entry, key)) is None:
            return None
        with self._problems.gathered(section.locate(key)):
            self._scope.forbid(
                self._scope.as_written(text, at), self._changing, f"`{key}`", "Give a number or a parameter."
            )
            expression = self._scope.expanded(text, at)
            self._check_setting(key, text, expression)
            return expression
        return None

    def _check_setting(self, key: str, text: str, expression: sp.Expr) -> None:
        model = self._model
        if not model.reads([expression]).isdisjoint(model.varying):
            return
        value = float(model.evaluate([expression], {**model.nominal, **model.table_values(model.nominal)})[0])
        if key == "correlation" and not 0 <= value < 1:
            raise refusal(f"`correlation` cannot be {quoted(text)}.", "Give a number from 0 to below 1.")
        if key != "correlation" and not 0 < value < math.inf:
            raise refusal(f"`{key}` cannot be {quoted(text)}.", "Give a number above 0.")
