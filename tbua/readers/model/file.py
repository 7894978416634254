"""A model file, read and checked as a whole."""

import math
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

import sympy as sp

from tbua import limits
from tbua.collection import collection_paused
from tbua.expressions.names import canonical, listed
from tbua.expressions.numeric import Values, evaluate, evaluate_all
from tbua.expressions.parsing.other_calculus import check_section
from tbua.expressions.strata import Array, bare_name, split_indices
from tbua.model.definitions import names_read
from tbua.model.model import Model
from tbua.model.scope import UNBOUND, Scope
from tbua.problems import Problems, quoted, refusal
from tbua.readers.clock import Clock, with_times
from tbua.readers.model.declarations import Declarations, read_sets
from tbua.readers.model.dependence import with_dependence
from tbua.readers.model.dependence_keys import declare_shares
from tbua.readers.model.entries import ModelFile
from tbua.readers.model.extends import extended
from tbua.readers.model.parameter_section import array_labels, build_parameters, by_element, read_section
from tbua.readers.model.reading import Reading
from tbua.readers.model.sections.compartments import Compartments
from tbua.readers.model.sections.events import check_events, read_events
from tbua.readers.model.sections.flows import Flows
from tbua.readers.model.sections.infection import Infection
from tbua.readers.model.sections.outcomes import OutcomeReader
from tbua.readers.model.sections.routes import FlowLine, flow_line
from tbua.readers.model.sections.strains import read_strains, with_whole_strains
from tbua.readers.model.sections.tables import Tables, split_argument
from tbua.readers.model.sections.where import read_definitions
from tbua.readers.tabular.range_table import ParameterSection
from tbua.readers.yaml.document import Document, read_document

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
    """Return the model in a YAML file. Raises TbuaError with every problem that the file has."""
    problems = Problems()
    with collection_paused():
        return read_model(read_document(path, problems), problems)


def read_model(document: Document, problems: Problems) -> Model:
    """Return the model in a document. `problems` holds those that reading the document found."""
    if "models" in document.keys():  # noqa: SIM118
        raise refusal(
            "This is a study, not a model.", "Give one of the files that it names.", document.locate("models")
        )
    document, bases = extended(document, problems)
    for key in (key for key in document.keys() if key not in ModelFile.model_fields):  # noqa: SIM118
        check_section(str(key), document.locate(key))
    for section, most in _MOST.items():
        if len(document.child(section).keys()) > most:
            raise refusal(f"`{section}` is over the limit of {most:,} entries.", "Use fewer.", document.locate(section))
    clock = Clock(str(document.child("time_unit").data or ""))
    document = with_times(
        document, replace(clock, origin=0.0) if clock.unit == "year" else clock, ("outcomes", "events")
    )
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
    warnings = tuple(dict.fromkeys([*problems.warnings, *model.warnings]))
    return replace(model, warnings=warnings, inputs=(*model.inputs, *bases))


def _lacks_names(document: Document, entries: ModelFile) -> bool:
    """Whether a section that declares names is unreadable, so that every use of them would be reported too."""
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
        self._compartments = Compartments(document, entries, problems)
        errors = problems.error_count
        sets = read_sets(document.child("sets"), problems)
        if problems.error_count > errors:
            problems.raise_any()
        names = self._names = Declarations(sets, problems)
        names.locations |= {(key,): document.locate(key) for key in document.data}
        for name in sets:
            names.claim(name, "sets", document.locate("sets", name))
        compartments = self._compartments.declare(names)
        self._parameter_names = names.declare("parameters", parameters.places)
        tables = {key: split_argument(key) for key in self._document.places("tables")}
        self._cells = names.declare("tables", {left: document.locate("tables", x) for x, (left, _) in tables.items()})
        self._where = names.declare("where", self._document.places("where"))
        self._declare_flows()
        is_plain = not (sets or self._document.places("flows"))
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
        equations = self._compartments.equations(reading)
        initial = reading.constant_by_compartment("initial", entries.initial, required=True)
        infection = Infection(reading)
        infection.read(entries, flows.flows)
        strains = read_strains(entries, infection.infected, reading)
        events = read_events(entries.events, reading)
        period = self._period()
        labels = self._compartments.labels(reading)
        arrays = dict(self._names.strata.arrays)  # an outcome may hide one
        outcome_reader = OutcomeReader(entries.outcomes, reading, bool(self._document.child("infected").data), strains)
        outcomes = outcome_reader.read()
        problems.raise_any()
        moves = [replace(x, is_new_infection=x.name in infection.flows) for own in flows.flows.values() for x in own]
        rates = self._compartments.rates(equations, moves, reading)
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
            strains=strains,
            constants=tables.constants,
            time_tables=tables.time_tables,
            events=events,
            period=period,
            continuous=tuple(entries.continuous),
            max_step=entries.max_step or math.inf,
            sets=self._names.strata.sets,
            arrays=self._with_labels(arrays),
            outcome_arrays=outcome_reader.arrays,
            lines=reading.lines_in_order(),
            labels=labels,
            title=entries.title,
            source=entries.source,
            time_unit=entries.time_unit,
            locations={path: place for path, place in self._names.locations.items() if place},
            entries=section.entries,
            groups=section.groups,
            inputs=(Path(str(self._document.file)), *section.files, *tables.files),
        )
        if names_read(x.written for x in outcomes.values()) & model.final_names.keys():
            model = replace(model, final_time=model.start)
        nominal = model.nominal | model.table_values(model.nominal)
        self._check_start(model, nominal)
        check_events(events, nominal, reading)
        if period is not None and not 0 < evaluate(period, nominal) < math.inf:
            fix = "Give the length of one cycle, in the model's unit of time, as in `period: 1`."
            problems.add("`period` is not above 0, at the nominal values.", fix, model.locate("period"))
        problems.raise_any()
        return with_whole_strains(model, problems)

    def _period(self) -> sp.Expr | None:
        if self._entries.period is not None:
            with self._problems.gathered(self._document.locate("period")):
                return self._reading.constant(self._entries.period, {"period": UNBOUND}, "{}")["period"]
        return None

    def _declare_flows(self) -> None:
        for name, place in self._document.places("flows").items():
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

    def _with_labels(self, arrays: Mapping[str, Array]) -> dict[str, Array]:
        """Return the arrays, each with the label of the first key that names only sets."""
        labels = self._entries.compartments | array_labels(self._parameters)
        whole: dict[str, str] = {}
        for key, label in labels.items():
            name, words = split_indices(key)
            if all(word == "*" or word in self._names.strata.sets for word in words or ()):
                whole.setdefault(canonical(name), label)
        return {name: replace(array, label=whole.get(canonical(name), "")) for name, array in arrays.items()}

    def _check_start(self, model: Model, nominal: Values) -> None:
        """Check that the initial values and the tables are finite, with one message for each line."""
        values = dict(zip(model.initial, map(float, evaluate_all(model.initial.values(), nominal)), strict=True))
        faulty: dict[object, list[str]] = {}
        for name, value in values.items():
            if not 0 <= value < math.inf:
                faulty.setdefault((bare_name(name), math.isfinite(value)), []).append(name)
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
