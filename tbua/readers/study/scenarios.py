"""A study's scenarios: changes with their phases, sweeps over lists of values, and combinations of other scenarios."""

import math
from collections.abc import Mapping
from itertools import product

from tbua import limits
from tbua.expressions.names import check_file_name, resolve, spellings
from tbua.expressions.strata import Binding
from tbua.model.model import Model
from tbua.model.scope import CircularError, dependency_order
from tbua.model.study import BASELINE, Change, Scenario
from tbua.problems import Problems, quoted, refusal
from tbua.readers.study.changes import TIMING, ChangeReader
from tbua.readers.study.entries import ChangeEntry
from tbua.readers.study.sweeping import swept
from tbua.readers.yaml.document import Document

_MOST_PHASES = 20

Changes = dict[str, Change]
Variants = dict[str, Changes]  # by what each adds to the scenario's name: "" alone, unless it sweeps


class ScenarioReader:
    def __init__(self, model: Model, values: ChangeReader, duration: float, problems: Problems) -> None:
        self._model, self._values, self._duration, self._problems = model, values, duration, problems

    def read(self, section: Document) -> tuple[Scenario, ...]:
        names = section.keys()
        changes: dict[str, Variants] = {name: {"": {}} for name in names}
        members: dict[str, list[str]] = {name: [] for name in names}
        for index, name in enumerate(names):
            entry = section.child(name)
            with self._problems.gathered(entry.locate()):
                if name.casefold() == BASELINE.name:
                    raise refusal(f"{quoted(name)} is reserved for the runs without a change.", "Rename the scenario.")
                check_file_name(name, "scenario", names[:index])
            with self._problems.gathered(entry.locate()):
                if isinstance(entry.data, dict | None):
                    changes[name] = {suffix: self._changes(name, each) for suffix, each in swept(entry).items()}
                else:
                    members[name] = _members(name, entry, names)
        for name in self._in_order(members, section):
            with self._problems.gathered(section.locate(name)):
                if members[name]:
                    changes[name] = _each_combination(name, {member: changes[member] for member in members[name]})
        scenarios = tuple(
            Scenario(x + suffix, own, section.locate(x)) for x in names for suffix, own in changes[x].items()
        )
        _check_count(len(scenarios), section)
        taken = list(names)
        for name, suffix in [(x, suffix) for x in names for suffix in changes[x] if suffix]:
            with self._problems.gathered(section.locate(name)):
                if name + suffix in taken:
                    cause = (
                        f"The sweep {quoted(name)} gives the scenario {quoted(name + suffix)}, and that name is taken."
                    )
                    raise refusal(cause, "Rename one of them.")
                check_file_name(name + suffix, "scenario", taken)
                taken.append(name + suffix)
        return scenarios

    def _in_order(self, members: Mapping[str, list[str]], section: Document) -> list[str]:
        try:
            return dependency_order(members)
        except CircularError as error:
            cause = f"These scenarios are made of each other: {error}."
            self._problems.add(cause, "Break the circle.", section.locate(error.first))
            return []

    def _changes(self, name: str, scenario: Document) -> Changes:
        keys = []
        for key in scenario.keys():  # noqa: SIM118
            with self._problems.gathered(scenario.locate(key)):
                if key in ChangeEntry.model_fields and not self._values.can_change(key):
                    raise refusal(f"{quoted(key)} stands beside the parameters of a scenario.", TIMING)
                keys.append(key)
        changes: Changes = {}
        for key, elements in self._values.shared_out(keys, scenario).items():
            with self._problems.gathered(scenario.locate(key)):
                changes |= self._phased(name, key, elements, scenario.child(key))
        return changes

    def _phased(self, scenario: str, key: str, elements: Mapping[str, Binding], entry: Document) -> Changes:
        written = [entry.child(i) for i in range(len(entry.data))] if isinstance(entry.data, list) else [entry]
        if not 0 < len(written) <= _MOST_PHASES or any(phase.data is None for phase in written):
            raise refusal(
                f"{quoted(key)} is empty, or has over {_MOST_PHASES} phases.", f"Give its new value. {TIMING}"
            )
        phases = [phase.validate(ChangeEntry) for phase in written]
        starts = [self._start(key, phase, place) for phase, place in zip(phases, written, strict=True)]
        if starts != sorted(set(starts)):
            cause = f"The phases of {quoted(key)} do not start one after another."
            raise refusal(
                cause, "Give each a later `start` than the last, as in `[{to: 1, start: 2}, {to: 3, start: 5}]`."
            )
        changes: dict[str, Change] = {}
        for phase, start in zip(phases[::-1], starts[::-1], strict=True):
            end = math.inf if phase.end is None else phase.end
            for element, at in elements.items():
                to, _ = self._values.change(element, phase.to, f"Scenario {quoted(scenario)}", at, start)
                changes[element] = Change(to, start, phase.ramp, end, changes.get(element))
        return changes

    def _start(self, key: str, phase: ChangeEntry, place: Document) -> float:
        first, last = self._model.start, self._model.start + self._duration
        start = first if phase.start is None else phase.start
        if not self._model.compartments and (start or phase.ramp or phase.end):
            raise refusal("A model without equations has no time.", "Remove `start`, `ramp` and `end`.")
        if start < first:
            cause = f"The change to {quoted(key)} starts at {start:g}, before the run does, at {first:g}."
            raise refusal(cause, f"Give a time from {first:g} on: all times are on the study's clock.")
        if phase.end is not None and phase.end <= start:
            raise refusal(f"The change ends at {phase.end:g}, not after its start at {start:g}.", "Correct the times.")
        if start >= last > first:
            cause = f"The change to {quoted(key)} starts at {start:g}, when the run is over."
            self._problems.warn(
                cause, "Start it earlier, lengthen `duration`, or set the study's `start`.", place.locate()
            )
        return start


def _members(name: str, entry: Document, scenarios: list[str]) -> list[str]:
    if not isinstance(entry.data, list) or not entry.data or not all(isinstance(x, str) for x in entry.data):
        fix = "Write its changes, as in `{beta: 0.5*beta}`, or a list of other scenarios, as in `[first, second]`."
        raise refusal(f"The scenario {quoted(name)} cannot be {quoted(entry.data)}.", fix)
    return [resolve(member, spellings(scenarios), "scenario") for member in entry.data]


def _check_count(count: int, section: Document | None = None) -> None:
    if count > limits.STUDY_ENTRIES:
        cause = f"The sweeps give {count:,} scenarios, over the limit of {limits.STUDY_ENTRIES:,}."
        raise refusal(cause, "Sweep fewer values.", section.locate() if section else None)


def _each_combination(name: str, members: Mapping[str, Variants]) -> Variants:
    """Return a scenario for each way to pick one value from each of the members that sweep."""
    _check_count(math.prod(map(len, members.values())))
    return {
        "".join(suffixes): _combined(name, {x: members[x][own] for x, own in zip(members, suffixes, strict=True)})
        for suffixes in product(*members.values())
    }


def _combined(name: str, members: Mapping[str, Changes]) -> Changes:
    """Return the changes of several scenarios. The same one may come twice; two different ones are an error."""
    changes: Changes = {}
    owners: dict[str, str] = {}
    for member, own in members.items():
        for element, change in own.items():
            if changes.setdefault(element, change) is not change:
                raise refusal(
                    f"In {quoted(name)}, both {quoted(owners[element])} and {quoted(member)} change {quoted(element)}.",
                    "Write the combined change as a scenario of its own.",
                )
            owners.setdefault(element, member)
    return changes
