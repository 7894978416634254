"""A model file, read and checked as a whole."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

import sympy as sp

from tbua import limits
from tbua.expressions.functions import symbol
from tbua.expressions.names import canonical, listed
from tbua.expressions.numeric import Values, evaluate_all
from tbua.expressions.strata import Array, labelled, split_indices
from tbua.model.model import Flow, Model
from tbua.model.scope import Scope
from tbua.problems import Problems, quoted, refusal
from tbua.readers.model.declarations import Declarations, Places, read_sets
from tbua.readers.model.dependence import with_dependence
from tbua.readers.model.dependence_keys import declare_shares
from tbua.readers.model.entries import ModelFile
from tbua.readers.model.events import check_events, read_events
from tbua.readers.model.flows import FlowLine, Flows, flow_line
from tbua.readers.model.infection import Infection
from tbua.readers.model.outcomes import OutcomeReader
from tbua.readers.model.parameter_section import array_labels, build_parameters, by_element, read_section
from tbua.readers.model.reading import Reading
from tbua.readers.model.tables import Tables, split_argument
from tbua.readers.model.where import read_definitions
from tbua.readers.tabular.range_table import ParameterSection
from tbua.readers.yaml.document import Document, read_document

_INDICES = r"(?: ?\[[^\[\]]*\])?"
_DERIVATIVE = re.compile(
    rf"[d∂] ?(?P<name>[^\s/\[]+?)(?P<indices>{_INDICES})(?:\(t\))? ?/ ?[d∂] ?t"
    rf"|(?P<primed>[^\s\[]+?)(?P<before>{_INDICES}) ?['′’ʹ´](?P<after>{_INDICES})(?:\(t\))?"
)
_MOST = {
    "sets": limits.SETS,
    "compartments": limits.COMPARTMENTS,
    "equations": limits.COMPARTMENTS,
    "where": limits.DEFINITIONS,
    "flows": limits.DEFINITIONS,
    "tables": limits.DEFINITIONS,
    "outcomes": limits.OUTCOMES,
}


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
    if parameters is None or _lacks_names(document, entries):
        problems.raise_any()
    parameters = parameters or ParameterSection()
    declare_shares(parameters, document, problems)
    model = with_dependence(_ModelReader(document, entries, parameters, problems).read(), document, problems)
    problems.raise_any()
    return replace(model, warnings=tuple(dict.fromkeys([*problems.warnings, *model.warnings])))


def _lacks_names(document: Document, entries: ModelFile) -> bool:
    """A section that declares names is unreadable, so every use of those names would be reported too."""
    sections = ("sets", "tables", "equations", "where", "flows")
    misshapen = any(not isinstance(document.child(key).data, dict | None) for key in sections)
    misshapen |= bool(document.child("compartments").data) and not entries.compartments
    mistyped = any(key not in ModelFile.model_fields for key in document.keys())  # noqa: SIM118
    is_plain = all(document.child(key).data for key in ("equations", "parameters"))
    return misshapen or (mistyped and not is_plain)


class _ModelReader:
    def __init__(
        self, document: Document, entries: ModelFile, parameters: ParameterSection, problems: Problems
    ) -> None:
        self._document = document
        self._entries = entries
        self._problems = problems
        self._parameters = parameters
        self._flow_lines: list[FlowLine] = []
        self._derivatives = self._read_derivatives()
        errors = problems.error_count
        sets = read_sets(document.child("sets"), problems)
        if problems.error_count > errors:
            problems.raise_any()
        names = self._names = Declarations(sets, problems)
        names.locations |= {(key,): document.locate(key) for key in document.data}
        for name in sets:
            names.claim(name, "sets", document.locate("sets", name))
        compartments = self._declare_compartments()
        self._parameter_names = names.declare("parameters", parameters.places)
        tables = {key: split_argument(key) for key in self._places("tables")}
        self._cells = names.declare("tables", {left: document.locate("tables", x) for x, (left, _) in tables.items()})
        self._where = names.declare("where", self._places("where"))
        self._declare_flows()
        is_plain = not (sets or self._places("flows"))
        # Without its sets an array cannot be read, and each use of it would be reported too.
        if problems.error_count > errors and not is_plain:
            problems.raise_any()
        letters = {split_indices(left)[0]: letter for left, letter in tables.values() if letter}
        scope = Scope(names.plain, names.strata, letters)
        self._reading = Reading(document, problems, names, scope, is_plain, dict.fromkeys(compartments))

    def read(self) -> Model:
        reading, entries, problems = self._reading, self._entries, self._problems
        section = by_element(self._parameters, reading.scope, self._parameter_names, problems, is_override=False)
        self._names.locations |= {("parameters", name): place for name, place in section.places.items()}
        parameters = build_parameters(section, problems)
        flows = Flows(reading)
        for line in self._flow_lines:
            with problems.gathered(self._document.locate("flows", line.name)):
                flows.read(line)
        read_definitions(entries.where, self._where, flows.rates, reading)
        tables = Tables(reading)
        tables.read(self._cells)
        equations = self._equations()
        initial = reading.constant_by_compartment("initial", entries.initial, required=True)
        infection = Infection(reading)
        infection.read(entries, flows.flows)
        events = read_events(entries.events, reading)
        labels = self._labels()
        arrays = dict(self._names.strata.arrays)  # an outcome may hide one
        outcome_reader = OutcomeReader(entries.outcomes, reading, bool(self._document.child("infected").data))
        outcomes = outcome_reader.read()
        problems.raise_any()
        moves = [replace(x, is_new_infection=x.name in infection.flows) for own in flows.flows.values() for x in own]
        rates = self._rates(equations, moves)
        model = Model(
            file=str(self._document.file),
            parameters=parameters,
            outcomes=outcomes,
            rates=rates,
            initial={name: initial[name] for name in rates},
            definitions=reading.scope.definitions,
            flows=tuple(moves),
            infected=tuple(infection.infected),
            infection_rates=infection.rates,
            disease_free=infection.disease_free,
            constants=tables.constants,
            time_tables=tables.time_tables,
            events=events,
            max_step=entries.max_step or math.inf,
            sets=self._names.strata.sets,
            arrays=self._with_labels(arrays),
            outcome_arrays=outcome_reader.arrays,
            lines=reading.lines_in_order(),
            labels=labels,
            title=entries.title,
            source=entries.source,
            time_unit=entries.time_unit,
            as_written={("equations", name): x for name, x in rates.items()}
            | {("where", name): x for name, x in reading.scope.definitions.items()}
            | {("new_infections", name): x for name, x in infection.rates.items()},
            locations={path: place for path, place in self._names.locations.items() if place},
            entries=section.entries,
            groups=section.groups,
            inputs=(Path(str(self._document.file)), *section.files, *tables.files),
        )
        nominal = model.nominal | model.table_values(model.nominal)
        self._check_start(model, nominal)
        check_events(events, nominal, reading)
        problems.raise_any()
        return model

    def _places(self, section: str) -> Places:
        return {key: self._document.locate(section, key) for key in self._document.child(section).keys()}  # noqa: SIM118

    def _read_derivatives(self) -> dict[str, str]:
        """The key of each equation, by its compartment as written there."""
        keys: dict[str, str] = {}
        seen: set[str] = set()
        for key, place in self._places("equations").items():
            if match := _DERIVATIVE.fullmatch(key[: limits.KEY_LENGTH]):
                left = "".join(part or "" for part in match.groups())
            else:
                # `dS` is taken for S, so that the uses of S are not reported too.
                left = key[1:] if key[:1] == "d" and key[1:] in self._document.child("initial").keys() else key  # noqa: SIM118
                fix = "Write `dS/dt` or `S'` for a compartment S. Other quantities go under `where`."
                self._problems.add(f"{quoted(key)} is not a derivative.", fix, place)
            if canonical(left) in seen:
                cause = f"The name {quoted(left)} is already taken, under `equations`."
                self._problems.add(cause, "Rename or remove one.", place)
            else:
                keys[left] = key
            seen.add(canonical(left))
        return keys

    def _declare_compartments(self) -> list[str]:
        listed_places = {key: self._document.locate("compartments", key) for key in self._entries.compartments}
        known = {canonical(split_indices(key)[0]) for key in listed_places}
        others = {
            left: self._document.locate("equations", key)
            for left, key in self._derivatives.items()
            if canonical(split_indices(left)[0]) not in known
        }
        compartments = self._names.declare("compartments", listed_places) + self._names.declare("equations", others)
        if len(compartments) > limits.COMPARTMENTS:
            cause = f"The model has {len(compartments):,} compartments, over the limit of {limits.COMPARTMENTS:,}."
            raise refusal(cause, "Use fewer sets or elements.", self._document.locate("compartments"))
        if self._entries.flows and not compartments:
            fix = "List them, each with its label: `compartments: {S: Susceptible, I: Infectious}`."
            self._problems.add("`flows` needs `compartments`.", fix, self._document.locate("flows"))
        return compartments

    def _declare_flows(self) -> None:
        for name, place in self._places("flows").items():
            with self._problems.gathered(place):
                bare, words = split_indices(name)
                if words is not None:
                    raise refusal("A flow takes its indices from its line.", f"Name it {quoted(bare)} alone.")
                self._names.claim(name, "flows", place)
                if name not in self._entries.flows:
                    self._names.add(name, "flows", ())
                    continue
                line = flow_line(name, self._entries.flows[name], self._names.strata)
                self._names.add(name, "flows", list(line.variables.values()))
                self._flow_lines.append(line)

    def _equations(self) -> dict[str, sp.Expr]:
        reading, texts = self._reading, self._entries.equations
        places = {left: self._document.locate("equations", key) for left, key in self._derivatives.items()}
        assigned = reading.assign("equations", places, reading.compartments, "compartment")
        if not self._places("flows"):
            reading.require("equations", places, assigned, reading.compartments, "Give each its derivative, 0 too.")
        return reading.read(
            "equations", assigned, {left: texts.get(key) for left, key in self._derivatives.items()}, places
        )

    def _rates(self, equations: Mapping[str, sp.Expr], flows: list[Flow]) -> dict[str, sp.Expr]:
        """Each derivative: its equation, plus the flows that enter, less those that leave."""
        compartments = self._reading.compartments
        if not flows:
            # Labels do not change the order of the equations, on which the last digits depend.
            order = dict.fromkeys(name.partition("[")[0] for name in equations)
            rank = {name: place for place, name in enumerate(order)}
            return {name: equations[name] for name in sorted(compartments, key=lambda x: rank[x.partition("[")[0]])}
        terms: dict[str, list[sp.Expr]] = {
            name: [equations[name]] if name in equations else [] for name in compartments
        }
        for flow in flows:
            if flow.source:
                terms[flow.source].append(-symbol(flow.name))
            if flow.target:
                terms[flow.target].append(symbol(flow.name))
        changing = {name.partition("[")[0] for name, own in terms.items() if own}
        for name in dict.fromkeys(x.partition("[")[0] for x in compartments if x.partition("[")[0] not in changing):
            place = self._names.locations["compartments", name]
            self._problems.warn(f"No flow or equation changes {quoted(name)}.", "Add one, or remove it.", place)
        places = self._names.locations
        places |= {("equations", x): places["compartments", x] for x in compartments if ("equations", x) not in places}
        return {name: self._reading.scope.arithmetic.add(own or [sp.S.Zero]) for name, own in terms.items()}

    def _labels(self) -> dict[str, str]:
        reading, texts = self._reading, self._entries.compartments
        places = {key: self._document.locate("compartments", key) for key in texts}
        assigned = reading.assign("compartments", places, reading.compartments, "compartment")
        arrays = {next(iter(own), "").partition("[")[0] for own in assigned.values()}
        needed = [name for name in reading.compartments if name.partition("[")[0] in arrays]
        reading.require("compartments", places, assigned, needed, "Declare it with its sets, as in `S[age]`.")
        return {
            name: labelled(texts[key], name) if len(own) > 1 else texts[key]
            for key, own in assigned.items()
            for name in own
            if texts[key]
        }

    def _with_labels(self, arrays: Mapping[str, Array]) -> dict[str, Array]:
        """An array has the label of the first key that names only sets."""
        labels = self._entries.compartments | array_labels(self._parameters)
        whole: dict[str, str] = {}
        for key, label in labels.items():
            name, words = split_indices(key)
            if all(word == "*" or word in self._names.strata.sets for word in words or ()):
                whole.setdefault(canonical(name), label)
        return {name: replace(array, label=whole.get(canonical(name), "")) for name, array in arrays.items()}

    def _check_start(self, model: Model, nominal: Values) -> None:
        """One message for each line, however many elements it has."""
        values = dict(zip(model.initial, map(float, evaluate_all(model.initial.values(), nominal)), strict=True))
        faulty: dict[object, list[str]] = {}
        for name, value in values.items():
            if not 0 <= value < math.inf:
                faulty.setdefault((name.partition("[")[0], math.isfinite(value)), []).append(name)
        for name, *others in faulty.values():
            place, more = model.locate("initial", name), f" So it is for {listed(others, 3)}." if others else ""
            if math.isfinite(values[name]):
                cause = f"`initial` of {quoted(name)} is negative, {values[name]:g}, at the nominal values.{more}"
                self._problems.warn(cause, "Correct it, if it counts anything.", place)
            else:
                cause = f"`initial` of {quoted(name)} has no finite value, at the nominal values.{more}"
                self._problems.add(cause, "Correct it, or the parameters in it.", place)
        for name, table in model.time_tables.items():
            if not all(map(math.isfinite, evaluate_all(table.values, nominal))):
                cause = f"A value of the table {quoted(name)} is not finite, at the nominal values."
                self._problems.add(cause, "Correct it, or the parameters in it.", model.locate("tables", name))
