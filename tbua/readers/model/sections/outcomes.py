"""The `outcomes` of a model file. One that names a set stands for an outcome for each element."""

from collections.abc import Mapping
from typing import get_args

from tbua import limits
from tbua.expressions.functions import symbol
from tbua.expressions.names import listed, spellings, suggestion
from tbua.expressions.parsing.syntax import names_mentioned, sets_named
from tbua.expressions.strata import Array, Binding, element_name, labelled, split_indices
from tbua.model.definitions import Definitions
from tbua.model.model import Outcome, OutcomeKind
from tbua.model.reproduction_number import Strain, numbers_at
from tbua.model.scope import CircularError, dependency_order
from tbua.problems import quoted, refusal
from tbua.readers.model.entries import OutcomeEntry
from tbua.readers.model.reading import Reading

_VALUE_FIX = "Use `final` or `peak` for what changes over time, or give the time: `at: 10`."


class OutcomeReader:
    def __init__(
        self, entries: Mapping[str, OutcomeEntry], reading: Reading, has_r0: bool, strains: Mapping[str, Strain]
    ) -> None:
        self._entries = entries
        self._reading = reading
        self._has_r0, self._strains = has_r0, strains
        self._section = reading.document.child("outcomes")
        self.arrays: dict[str, Array] = {}

    def read(self) -> dict[str, Outcome]:
        reading, keys = self._reading, self._section.keys()
        if not self._has_r0 and not self._section.data:
            fix = "Add `outcomes`, such as `peak_I: {peak: I}`; or `infected` and `new_infections`, for R0."
            reading.problems.add("The model has nothing to analyse.", fix, self._section.locate())
        derived = {key: entry.value for key, entry in self._entries.items() if entry.value and entry.at is None}
        order = self._in_order(derived)
        for key in keys:
            reading.names.claim(split_indices(key)[0], "outcomes", self._section.locate(key))
        # Only a `value` reads R0 and other outcomes, so those names enter the scope after the other kinds are read.
        found = {key: self._elements(key) for key in order if key not in derived}
        for is_final in (False, True) if self._has_r0 else ():
            for number in numbers_at(0, "", is_final, self._strains, reading.names):
                reading.scope.define(number.name, symbol(number.name))
        for key in (x for x in keys if x not in order or x not in derived):
            self._define(key)
        for key in filter(derived.get, order):
            found[key] = self._elements(key)
            self._define(key)
        outcomes = {name: outcome for key in order for name, outcome in found[key].items()}
        if len(outcomes) > limits.OUTCOMES:
            cause = f"The outcomes are over the limit of {limits.OUTCOMES:,}."
            reading.problems.add(cause, "Use fewer, or add some up.", self._section.locate())
        return outcomes

    def _in_order(self, derived: Mapping[str, str]) -> list[str]:
        keys = {split_indices(key)[0]: key for key in self._entries}
        known, reads = spellings(keys), {}
        for name, key in keys.items():
            others = [known[other] for other in names_mentioned(derived.get(key, "")) if other in known]
            reports_itself = self._reading.names.section_of(name) in ("where", "flows")
            reads[key] = [keys[other] for other in others if other != name or not reports_itself]
        try:
            return dependency_order(reads)
        except CircularError as error:
            place = self._section.locate(error.first)
            self._reading.problems.add(f"These are defined by each other: {error}.", "Break the circle.", place)
            return []

    def _define(self, key: str) -> None:
        name = split_indices(key)[0]
        if name in self.arrays:
            self._reading.scope.define_array(name, self.arrays[name])
        else:
            self._reading.scope.define(name, symbol(name))

    def _elements(self, key: str) -> dict[str, Outcome]:
        place = self._section.locate(key)
        with self._reading.problems.gathered(place):
            outcomes = self._outcomes(key, self._entries[key])
            self._reading.names.locations |= {("outcomes", name): place for name in outcomes}
            return outcomes
        return {}

    def _outcomes(self, key: str, entry: OutcomeEntry) -> dict[str, Outcome]:
        reading, kind = self._reading, _kind(key, entry)
        text, reads_the_run = getattr(entry, kind), kind != "value" or entry.at is not None
        if reads_the_run and not reading.compartments:
            what = "An outcome with `at`" if kind == "value" else f"A `{kind}` outcome"
            raise refusal(f"{what} needs `equations`.", "Add them, or make it a plain `value`.")
        left, own = self._bindings(key, text, entry.label)
        if reads_the_run:
            expressions = reading.named(text, own)
        else:
            expressions, state = reading.build(text, own, reading.scope.expanded), reading.state
            for name, expression in expressions.items():
                reading.scope.forbid(expression, state, f"The `value` outcome {quoted(name)}", _VALUE_FIX)
        reading.show("outcomes", left, text, self._section.locate(key))
        return {
            name: Outcome(
                kind,
                expression,
                entry.higher_is_better,
                labelled(entry.label, name),
                entry.unit,
                start=entry.start,
                end=entry.end,
                at=entry.at,
                discount=entry.discount,
                main=entry.main,
                health=entry.health,
                has_direction=kind != "peak_time" or "higher_is_better" in entry.model_fields_set,
                definitions=reading.scope.definitions if reads_the_run else Definitions(),
            )
            for name, expression in expressions.items()
        }

    def _bindings(self, key: str, text: str, label: str) -> tuple[str, dict[str, Binding]]:
        """The key with all its indices, and where they stand for each element."""
        strata = self._reading.scope.strata
        name, words = split_indices(key)
        cut, second = strata.second_indices(words or ())
        for word in cut:
            if word not in second and word not in strata.sets:
                fix = f"{suggestion(word, strata.sets)} An outcome for one element takes a plain name."
                raise refusal(f"{quoted(word)}, in the outcome {quoted(key)}, is not a set.", fix)
        variables = {x: second.get(x, x) for x in [*cut, *([] if cut else sets_named(text, strata.sets))]}
        strata.check_size(name, variables.values(), limits.OUTCOMES)
        own = {element_name(name, [x.label for x in at.values()]): at for at in strata.combinations(variables)}
        if variables:
            self.arrays[name] = Array("outcome", tuple(variables.values()), tuple(own), label)
        return element_name(name, list(variables)), own


def _kind(key: str, entry: OutcomeEntry) -> OutcomeKind:
    kinds = [kind for kind in get_args(OutcomeKind) if getattr(entry, kind) is not None]
    if len(kinds) != 1:
        cause = f"Outcome {quoted(key)} needs exactly one of: {listed(get_args(OutcomeKind))}."
        raise refusal(cause, "Write it as in `peak_I: {peak: I}`.")
    (kind,) = kinds
    if entry.at is not None and kind != "value":
        fix = f"For the value at that time, write `value` in place of `{kind}`. To end the window there, write `to`."
        raise refusal(f"The `{kind}` outcome {quoted(key)} has `at`, which only a `value` takes.", fix)
    if kind == "value" and entry.at is None and (entry.start is not None or entry.end is not None or entry.discount):
        fix = "Give the time under `at`; or use `cumulative`, `peak` or `final`."
        raise refusal(f"The `value` outcome {quoted(key)} has no time for `from`, `to` or `discount` to act on.", fix)
    if entry.start is not None and entry.end is not None and entry.end <= entry.start:
        cause = f"Outcome {quoted(key)} ends at {entry.end:g}, not after its start at {entry.start:g}."
        raise refusal(cause, "Correct `from` or `to`. The year 2025 alone is `from: 2025, to: 2026`.")
    before = entry.at is not None and entry.start is not None and entry.at < entry.start
    if before or (entry.at is not None and entry.end is not None and entry.at > entry.end):
        raise refusal(f"Outcome {quoted(key)} is read at {entry.at:g}, outside its `from` and `to`.", "Correct one.")
    return kind
