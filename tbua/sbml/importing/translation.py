"""An SBML file as the text of a model file."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tbua.errors import Location, Problem, TbuaError
from tbua.model.model import Model
from tbua.problems import Problems, problems_of
from tbua.readers.model.file import load_model
from tbua.sbml.annotation import Annotation, read_annotation
from tbua.sbml.importing.document import CANNOT_REPRESENT, read_document
from tbua.sbml.importing.draft import Draft
from tbua.sbml.importing.elements import Elements
from tbua.sbml.importing.events import add_events
from tbua.sbml.importing.heading import heading_of
from tbua.sbml.importing.infection import infection_comment
from tbua.sbml.importing.model_text import ModelText, inline
from tbua.sbml.importing.quantities import Quantities, no_value
from tbua.sbml.importing.reactions import add_reactions
from tbua.sbml.terms import ONE, ZERO


@dataclass(frozen=True)
class Imported:
    text: str
    model: Model  # as read back from the text
    names: dict[str, str]  # of each SBML id
    warnings: list[Problem]


def imported(path: Path, share: float | None = None) -> Imported:
    """`share` gives each parameter a range of that share of its value. Raises TbuaError with all that is refused."""
    document, problems = read_document(path), Problems()
    elements = Elements(document.getModel(), str(path), problems)
    with elements.about(elements.model):
        draft = _translated(elements)
    problems.raise_any()
    for constraint in elements.model.getListOfConstraints():
        elements.warn(constraint, "It is not checked during a run.", "Add an outcome that shows whether it holds.")
    annotation = read_annotation(elements.model, str(path)) or Annotation()
    text = ModelText(draft, heading_of(elements.model, path.name), annotation, share)
    model = _read_back(text.written(problems.warnings), path)
    if tables := {id_: entry for id_, entry in annotation.tables.items() if id_ in draft.where}:
        with_tables = _read_back(text.written(problems.warnings, tables=tables), path)
        if all(_is_same_curve(id_, model, with_tables) for id_ in tables):
            return Imported(text.written(problems.warnings, tables=tables), with_tables, draft.names, problems.warnings)
    starts = {name: inline(str(term), in_braces=True) for name, term in draft.initial.items()}
    comment = [] if model.infected else infection_comment(model, starts)
    return Imported(text.written(problems.warnings, comment), model, draft.names, problems.warnings)


def _is_same_curve(name: str, model: Model, with_tables: Model) -> bool:
    """Whether a rule still is the time table that it was exported from. Another program may have changed it."""
    if not model.reads([model.definitions[name]]).isdisjoint(model.compartments):
        return False
    knots = np.unique([time for table in with_tables.time_tables.values() for time in table.times])
    edges = np.array([knots[0] - 1, *knots, knots[-1] + 1])
    times = (edges[:-1, None] + np.diff(edges)[:, None] * [0.1, 0.4, 0.6, 0.9]).ravel()
    curves = [
        m.evaluate([m.definitions[name]], m.nominal | m.table_values(m.nominal) | {"t": times})[0]
        for m in (model, with_tables)
    ]
    return bool(np.allclose(curves[0], curves[1], rtol=1e-9, atol=0))


def _translated(elements: Elements) -> Draft:
    quantities = Quantities(elements)
    quantities.add_all()
    add_reactions(quantities)
    elements.problems.raise_any()
    quantities.resolve_rates()
    draft = quantities.draft
    draft.resolve_starts()
    add_events(quantities)
    read = {name for term in draft.terms() for name in term.names()}
    for name, element in quantities.unset.items():
        if name in read:
            with elements.about(element):
                raise no_value()
        else:
            elements.warn(element, "It has no value and nothing reads it, so it is left out.", "Give it a value.")
    if not draft.initial:
        clock = draft.new_name("clock")
        draft.initial[clock], draft.equations[clock] = ZERO, ONE
        draft.continuous.add(clock)
        draft.labels[clock] = "Time, as the SBML model has nothing with a rate"
    moved = {name for flow in draft.flows.values() for name in flow.changes}
    draft.equations |= {name: ZERO for name in draft.initial if name not in moved and name not in draft.equations}
    return draft


def _read_back(text: str, path: Path) -> Model:
    """Whatever the model reader refuses is reported now, with the line that it would have had."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "model.yaml"
        file.write_text(text, encoding="utf-8")
        try:
            return load_model(file)
        except TbuaError as error:
            lines = text.split("\n")

            def restated(problem: Problem) -> Problem:
                line = (
                    lines[problem.location.line - 1].strip()[:200] if problem.location and problem.location.line else ""
                )
                cause = f"The model would have the line `{line}`. {problem.cause}" if line else problem.cause
                return replace(problem, cause=cause, fix=problem.fix or CANNOT_REPRESENT, location=Location(str(path)))

            raise TbuaError(*map(restated, problems_of(error))) from None
