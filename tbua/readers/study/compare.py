"""`compare`: rival structures, their weights, and the checks that they can be pooled."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tbua.expressions.names import check_file_name, resolve, spellings
from tbua.model.decisions import Economics
from tbua.model.rivals import Rivals, Weighting
from tbua.model.study import Experiment
from tbua.problems import Problems, located, quoted, refusal
from tbua.readers.study.compare_keys import WEIGHTS_FORM, CompareEntry
from tbua.readers.study.for_each import StudyEntry, study_entries
from tbua.readers.yaml.document import Document

_OTHER_WEIGHTS = "or use `weights: equal` or stated weights."
_COUNTS = ("poisson", "negative_binomial", "binomial")


class TargetData(NamedTuple):
    """What a target's likelihood is the probability of. Its name, and its error model within a kind, may differ."""

    kind: str
    over: float
    numbers: tuple[str, ...]


def target_data(error: str, over: float, columns: Mapping[str, Any]) -> TargetData:
    """Return a target's data from its `columns`: time, value, low, high and trials."""
    kind = "interval" if error == "within" else "count" if error in _COUNTS else "measurement"
    names = ["time", *{"within": ("low", "high"), "binomial": ("value", "trials")}.get(error, ("value",))]
    rows = np.column_stack([columns[name] for name in names])
    return TargetData(kind, over, tuple(sorted(" ".join(f"{x + 0.0:.12g}" for x in row) for row in rows)))


@dataclass(frozen=True)
class Rival:
    """What must agree between the entries of a comparison."""

    name: str
    data: Mapping[str, TargetData]  # by target; empty without a fit
    economics: Economics | None


def read_comparisons(
    section: Document, entries: Mapping[str, StudyEntry], experiments: Mapping[str, Experiment], problems: Problems
) -> tuple[Rivals, ...]:
    """Return a study's comparisons. `experiments` are those of its `entries` that are sound."""
    members = {name: [name] for name in entries}
    for name, entry in entries.items():
        if (key := str(entry.written.path[-1])) not in entries:
            members.setdefault(key, []).append(name)
    known, comparisons = spellings(members), []
    for name, written in study_entries(section, problems).items():
        document = written.document
        with problems.gathered(document.locate()):
            if name in entries:
                raise refusal(f"{quoted(name)} names both an entry and a comparison.", "Rename the comparison.")
            check_file_name(name, "comparison", entries)
            keys = document.validate(CompareEntry)
            with located(document.locate("models")):
                names = [each for given in keys.models for each in members[resolve(given, known, "entry")]]
            if all(each in experiments for each in names):
                comparisons.append(checked_rivals(name, [_rival(experiments[x]) for x in names], keys.weights))
    return tuple(comparisons)


def _rival(experiment: Experiment) -> Rival:
    targets = experiment.calibration.targets if experiment.calibration else ()
    data = {x.name: target_data(x.error, x.over, vars(x.data)) for x in targets if len(x.data)}
    return Rival(experiment.name, data, experiment.economics)


def checked_rivals(name: str, entries: Sequence[Rival], weights: Weighting) -> Rivals:
    """Return the comparison, or raise a TbuaError if these entries cannot be pooled with these weights."""
    names = tuple(entry.name for entry in entries)
    if len(names) < 2:
        raise refusal(f"{quoted(name)} has nothing to compare.", "List at least two entries under `models`.")
    if repeated := [each for each, count in Counter(names).items() if count > 1]:
        raise refusal(f"{quoted(name)} lists {quoted(repeated[0])} twice.", "List each entry once.")
    if not isinstance(weights, str) and len(weights) != len(names):
        raise refusal(f"{quoted(name)} has {len(weights)} weights for {len(names)} entries.", WEIGHTS_FORM)
    for other in entries[1:]:
        _check_economics(entries[0], other)
        if weights == "evidence":
            _check_data(entries[0], other)
    return Rivals(name, names, weights)


def _check_economics(first: Rival, other: Rival) -> None:
    ours, theirs = (x and (x.cost, x.health, x.willingness_to_pay) for x in (first.economics, other.economics))
    if ours != theirs:
        cause = f"{quoted(first.name)} and {quoted(other.name)} differ in `economics`, so no one choice follows."
        raise refusal(cause, "Give all the entries the same `cost`, `health` and `willingness_to_pay`.")


def _check_data(first: Rival, other: Rival) -> None:
    """Refuse entries whose evidences are not probabilities of the same data."""
    for entry in (first, other):
        if not entry.data:
            cause = f"{quoted(entry.name)} is fitted to no data, so it has no evidence."
            raise refusal(cause, f"Give it the same `calibrate` as the others, {_OTHER_WEIGHTS}")
    for one, another in ((first, other), (other, first)):
        if extra := Counter(one.data.values()) - Counter(another.data.values()):
            target = next(name for name, data in reversed(list(one.data.items())) if data in extra)
            how = _difference(one.data[target], another.data.get(target), another.data.values())
            cause = (
                f"Evidence cannot weigh {quoted(first.name)} against {quoted(other.name)}, since their data differ: "
                f"the target {quoted(target)} of {quoted(one.name)} {how}."
            )
            raise refusal(cause, f"Fit both to the same observations, {_OTHER_WEIGHTS}")


def _difference(ours: TargetData, namesake: TargetData | None, theirs: Iterable[TargetData]) -> str:
    if namesake is None or ours in theirs:
        return "has no match in the other"
    if ours.kind != namesake.kind:
        return f"treats them as {ours.kind}s, and the other as {namesake.kind}s"
    if len(ours.numbers) != len(namesake.numbers):
        return f"has {len(ours.numbers):,} observations, and the other {len(namesake.numbers):,}"
    return "has other times or values" if ours.over == namesake.over else "has another `over`"
