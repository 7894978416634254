"""A model file, read and checked as a whole."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import get_args

import sympy as sp

from tbua import limits
from tbua.errors import Location
from tbua.expressions.functions import symbol
from tbua.expressions.names import canonical, check_name, listed, resolve, spellings
from tbua.expressions.numeric import evaluate_all
from tbua.expressions.parser import names_in
from tbua.model.definitions import Definitions
from tbua.model.model import Model, Outcome, OutcomeKind
from tbua.model.scope import CircularError, Scope, dependency_order
from tbua.problems import Problems, quoted, refusal
from tbua.readers.model.entries import ModelFile, OutcomeEntry
from tbua.readers.model.parameter_section import build_parameters, read_section
from tbua.readers.tabular.range_table import ParameterSection
from tbua.readers.yaml.document import Document, read_document

_DERIVATIVE = re.compile(r"[d∂] ?(?P<over>[^\s/]+?)(?:\(t\))? ?/ ?[d∂] ?t|(?P<primed>\S+?) ?['′’ʹ´](?:\(t\))?")
_MOST = {"equations": limits.COMPARTMENTS, "where": limits.DEFINITIONS, "outcomes": limits.OUTCOMES}


def load_model(path: str | PathLike[str]) -> Model:
    """The model in a YAML file. Raises TbuaError with every problem that the file has."""
    problems = Problems()
    document = read_document(path, problems)
    if "models" in document.keys():  # noqa: SIM118
        raise refusal(
            "This is a study, not a model.", "Give one of the files that it names.", document.locate("models")
        )
    for section, most in _MOST.items():
        if len(document.child(section).keys()) > most:
            raise refusal(f"`{section}` is over the limit of {most:,} entries.", "Use fewer.", document.locate(section))
    entries = document.salvage(ModelFile, problems)
    parameters = None
    with problems.gathered(document.locate("parameters")):
        parameters = read_section(document.child("parameters"), problems)
    if parameters is None or _lacks_names(document):
        problems.raise_any()
    return _ModelReader(document, entries, parameters or ParameterSection(), problems).read()


def _lacks_names(document: Document) -> bool:
    """A section that declares names is unreadable, so every use of those names would be reported too."""
    misshapen = any(not isinstance(document.child(key).data, dict | None) for key in ("equations", "where"))
    mistyped = any(key not in ModelFile.model_fields for key in document.keys())  # noqa: SIM118
    return misshapen or (mistyped and not all(document.child(key).data for key in ("equations", "parameters")))


class _ModelReader:
    """Names come from the raw document, so that one faulty entry does not make its name unknown everywhere."""

    def __init__(
        self, document: Document, entries: ModelFile, parameters: ParameterSection, problems: Problems
    ) -> None:
        self._document = document
        self._entries = entries
        self._parameters = parameters
        self._problems = problems
        self._declared: dict[str, str] = {}
        self._as_written: dict[tuple[str, str], sp.Expr] = {}
        self._locations: dict[tuple[str, ...], Location | None] = {(k,): document.locate(k) for k in document.data}

        self._compartments = self._declare_compartments()
        for name, place in parameters.places.items():
            self._declare(name, "parameters", place)
        for name in self._keys("where"):
            self._declare(name, "where", document.locate("where", name))
        self._scope = Scope([*self._compartments.values(), *parameters.places, *self._keys("where")])
        self._state = {"t", *self._compartments.values()}

    def read(self) -> Model:
        parameters = build_parameters(self._parameters, self._problems)
        where = self._definitions()
        equations = self._by_compartment("equations", self._compartments.__getitem__)
        known = spellings(self._compartments.values())
        initial, new_infections, disease_free = (
            self._by_compartment(section, lambda key: resolve(key, known, "compartment"))
            for section in ("initial", "new_infections", "disease_free")
        )
        infected = self._infected(known)
        self._check_initial()
        self._check_infection(infected, new_infections, disease_free)
        outcomes = self._outcomes()
        self._problems.raise_any()
        self._check_start(initial, {name: parameter.value for name, parameter in parameters.items()})
        named = self._as_written
        parsed = {("where", name): x for name, x in where.items()} | {("equations", n): x for n, x in equations.items()}
        parsed |= {("new_infections", name): x for name, x in new_infections.items()}
        parsed |= {("outcomes", name): x.written for name, x in outcomes.items() if x.reads_the_run}
        definitions = Definitions({x: named["where", x] for x in where}, {named[key]: x for key, x in parsed.items()})
        for name, outcome in outcomes.items():
            if outcome.reads_the_run:
                outcomes[name] = replace(outcome, written=named["outcomes", name], definitions=definitions)
        return Model(
            file=str(self._document.file),
            parameters=parameters,
            outcomes=outcomes,
            rates={name: named["equations", name] for name in equations},
            initial={name: initial[name] for name in equations},
            definitions=definitions,
            infected=infected,
            infection_rates={name: named["new_infections", name] for name in new_infections if name in infected},
            disease_free={name: value for name, value in disease_free.items() if name not in infected},
            max_step=self._entries.max_step or math.inf,
            title=self._entries.title,
            source=self._entries.source,
            time_unit=self._entries.time_unit,
            as_written=self._as_written,
            locations={path: place for path, place in self._locations.items() if place},
            warnings=tuple(self._problems.warnings),
            entries=self._parameters.entries,
            groups=self._parameters.groups,
            inputs=(Path(str(self._document.file)), *self._parameters.files),
        )

    def _keys(self, section: str) -> list[str]:
        return self._document.child(section).keys()

    def _declare(self, name: str, section: str, place: Location | None) -> None:
        self._locations[section, name] = place
        with self._problems.gathered(place):
            check_name(name)
            earlier = self._declared.get(canonical(name))
            # An outcome may take the name of the definition that it reports.
            if earlier and (earlier, section) != ("where", "outcomes"):
                raise refusal(f"The name {quoted(name)} is already taken, under `{earlier}`.", "Rename or remove one.")
        self._declared[canonical(name)] = section

    def _declare_compartments(self) -> dict[str, str]:
        """Each equation's compartment, by its key."""
        compartments = {}
        for key in self._keys("equations"):
            place = self._document.locate("equations", key)
            match = _DERIVATIVE.fullmatch(key[: 2 * limits.NAME_LENGTH])
            if match:
                compartments[key] = match["over"] or match["primed"]
                self._declare(compartments[key], "equations", place)
            else:
                # `dS` is taken for S, so that the uses of S are not reported too.
                compartments[key] = key[1:] if key[:1] == "d" and key[1:] in self._keys("initial") else key
                fix = "Write `dS/dt` or `S'` for a compartment S. Other quantities go under `where`."
                self._problems.add(f"{quoted(key)} is not a derivative.", fix, place)
        return compartments

    def _expression(self, section: str, name: str, text: str) -> sp.Expr:
        expression = self._scope.expanded(text)
        self._as_written[section, name] = self._scope.as_written(text)
        return expression

    def _in_order(self, section: str, texts: Mapping[str, str]) -> list[str]:
        known = spellings(texts)
        reads = {}
        for name, text in texts.items():
            reads[name] = [known[other] for other in names_in(text) if other in known]
            if section == "outcomes" and name in self._entries.where:
                reads[name] = [other for other in reads[name] if other != name]
        try:
            return dependency_order(reads)
        except CircularError as error:
            place = self._document.locate(section, error.first)
            self._problems.add(f"These are defined by each other: {error}.", "Break the circle.", place)
            return []

    def _definitions(self) -> dict[str, sp.Expr]:
        where: dict[str, sp.Expr] = {}
        failed: set[str] = set()
        for name in self._in_order("where", self._entries.where):
            text = self._entries.where[name]
            with self._problems.gathered(self._document.locate("where", name)):
                # What reads a failed definition is checked, but not written out only to pass the same limit again.
                if failed.isdisjoint(names_in(text)):
                    where[name] = self._expression("where", name, text)
                    self._scope.define(name, where[name])
                else:
                    self._scope.as_written(text)
            if name not in where:
                failed.add(canonical(name))
        return where

    def _by_compartment(self, section: str, compartment_of: Callable[[str], str]) -> dict[str, sp.Expr]:
        expressions = {}
        for key, text in getattr(self._entries, section).items():
            place = self._document.locate(section, key)
            with self._problems.gathered(place):
                name = compartment_of(key)
                self._locations[section, name] = place
                expressions[name] = self._expression(section, name, text)
                if section in ("initial", "disease_free"):
                    what = f"`{section}` of {quoted(name)}"
                    self._scope.forbid(expressions[name], self._state, what, "Use numbers and parameters only.")
        return expressions

    def _infected(self, known: Mapping[str, str]) -> tuple[str, ...]:
        infected: list[str] = []
        for index, written in enumerate(self._entries.infected):
            with self._problems.gathered(self._document.locate("infected", index)):
                name = resolve(written, known, "compartment")
                if name in infected:
                    raise refusal(f"{quoted(name)} is listed twice under `infected`.", "Remove one.")
                infected.append(name)
        return tuple(infected)

    def _check_initial(self) -> None:
        given = spellings(self._keys("initial"))
        missing = [name for name in self._compartments.values() if canonical(name) not in given]
        if missing:
            self._problems.add(
                f"`initial` has no value for {listed([quoted(name) for name in missing])}.",
                "Give every compartment its value at the start, 0 too.",
                self._document.locate("initial"),
            )

    def _check_start(self, initial: Mapping[str, sp.Expr], nominal: Mapping[str, float]) -> None:
        for name, value in zip(initial, evaluate_all(initial.values(), nominal), strict=True):
            if not math.isfinite(value):
                cause = f"`initial` of {quoted(name)} has no finite value, at the nominal values."
                self._problems.add(cause, "Correct it, or the parameters in it.", self._locations["initial", name])
            elif value < 0:
                cause = f"`initial` of {quoted(name)} is negative, {float(value):g}, at the nominal values."
                self._problems.warn(cause, "Correct it, if it counts anything.", self._locations["initial", name])
        self._problems.raise_any()

    def _check_infection(
        self, infected: tuple[str, ...], new_infections: Mapping[str, sp.Expr], disease_free: Mapping[str, sp.Expr]
    ) -> None:
        given = [key for key in ("infected", "new_infections", "disease_free") if self._document.child(key).data]
        for key in ("infected", "new_infections"):
            if given and key not in given:
                fix = f"Add `{key}`; or, for a model without R0, remove `{given[0]}`."
                self._problems.add(f"`{given[0]}` is given without `{key}`.", fix, self._document.locate(given[0]))
        if not infected or len(infected) < len(self._entries.infected):
            return
        for name, rate in new_infections.items():
            if name not in infected and rate != 0:
                cause = f"New infections enter {quoted(name)}, which is not listed under `infected`."
                self._problems.add(cause, "List it there, or move the term.", self._locations["new_infections", name])
        for name, value in disease_free.items():
            if name in infected and value != 0:
                cause = f"{quoted(name)} is infected, so it is 0 in the disease-free state."
                self._problems.add(cause, "Remove it from `disease_free`.", self._locations["disease_free", name])

    def _outcomes(self) -> dict[str, Outcome]:
        names, has_r0 = self._keys("outcomes"), bool(self._document.child("infected").data)
        if not has_r0 and not self._document.child("outcomes").data:
            fix = "Add `outcomes`, such as `peak_I: {peak: I}`; or `infected` and `new_infections`, for R0."
            self._problems.add("The model has nothing to analyse.", fix, self._document.locate("outcomes"))
        for name in names:
            self._declare(name, "outcomes", self._document.locate("outcomes", name))
        entries = self._entries.outcomes
        values = {name: entry.value or "" for name, entry in entries.items()}
        order = self._in_order("outcomes", values)
        # Only a `value` reads R0 and other outcomes, so those names enter the scope after the other kinds are read.
        outcomes = self._read_outcomes([name for name in order if not values[name]])
        for name in ["R0"] * has_r0 + [name for name in names if name not in order or not values[name]]:
            self._scope.define(name, symbol(name))
        for name in filter(values.get, order):
            outcomes |= self._read_outcomes([name])
            self._scope.define(name, symbol(name))
        return {name: outcomes[name] for name in order if name in outcomes}

    def _read_outcomes(self, names: list[str]) -> dict[str, Outcome]:
        outcomes = {}
        for name in names:
            with self._problems.gathered(self._document.locate("outcomes", name)):
                outcomes[name] = self._outcome(name, self._entries.outcomes[name])
        return outcomes

    def _outcome(self, name: str, entry: OutcomeEntry) -> Outcome:
        kinds = [kind for kind in get_args(OutcomeKind) if getattr(entry, kind) is not None]
        if len(kinds) != 1:
            cause = f"Outcome {quoted(name)} needs exactly one of: {listed(get_args(OutcomeKind))}."
            raise refusal(cause, "Write it as in `peak_I: {peak: I}`.")
        (kind,) = kinds
        if kind != "value" and not self._compartments:
            raise refusal(f"A `{kind}` outcome needs `equations`.", "Add them, or make it a `value`.")
        expression = self._expression("outcomes", name, getattr(entry, kind))
        if kind == "value":
            fix = "Use `final` or `peak` for what changes over time."
            self._scope.forbid(expression, self._state, f"The `value` outcome {quoted(name)}", fix)
        has_direction = kind != "peak_time" or "higher_is_better" in entry.model_fields_set
        return Outcome(kind, expression, entry.higher_is_better, entry.label, entry.unit, has_direction=has_direction)
