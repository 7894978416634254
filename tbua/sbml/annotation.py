"""What a model file has and SBML lacks. An export keeps it in an annotation, which other programs pass over."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any
from xml.sax.saxutils import escape

from tbua.errors import Location
from tbua.problems import refusal

NAMESPACE = "urn:tbua:analysis:1"
SETTINGS: tuple[str, ...] = ("source", "time_unit", "infected", "new_infections", "disease_free", "max_step")
SETTINGS += ("period", "correlations", "shares", "constraints", "strains", "invasion")


@dataclass
class Annotation:
    """Entries as a model file has them, with SBML's ids for names."""

    parameters: dict[str, dict[str, Any]] = field(default_factory=dict)
    outcomes: dict[str, dict[str, Any]] = field(default_factory=dict)
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)  # by the id of the rule that stands for each
    settings: dict[str, Any] = field(default_factory=dict)

    def as_xml(self) -> str:
        content = escape(json.dumps(asdict(self)))
        return f'<annotation><analysis xmlns="{NAMESPACE}">{content}</analysis></annotation>'


def read_annotation(model: Any, file: str) -> Annotation | None:
    root = model.getAnnotation()
    children = [] if root is None else map(root.getChild, range(root.getNumChildren()))
    if (node := next((child for child in children if child.getURI() == NAMESPACE), None)) is None:
        return None
    try:
        text = "".join(node.getChild(index).getCharacters() for index in range(node.getNumChildren()))
        annotation = Annotation(**json.loads(text))
        entries = [*annotation.parameters.values(), *annotation.outcomes.values()]
        entries += annotation.settings.get("shares", [])
        # Only inline values: a table's `file` would make the import read another file.
        are_inline = all(
            table.keys() == {"values", "between"} and table["values"].keys() for table in annotation.tables.values()
        )
        is_sound = (
            are_inline
            and all(isinstance(entry, dict) for entry in entries)
            and annotation.settings.keys() <= set(SETTINGS)
        )
    except (ValueError, TypeError, AttributeError, RecursionError):
        is_sound = False
    if not is_sound:
        fix = f"Remove the element with the namespace {NAMESPACE}, or export the model again."
        raise refusal("The annotation that `tbua export` wrote is damaged.", fix, Location(file, model.getLine()))
    return annotation
