"""An SBML file as libSBML's model, once it is known to be safe to parse and possible to represent."""

import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

from tbua.errors import Location
from tbua.problems import Problems, quoted, refusal
from tbua.readers.text_files import decoded, read_bytes
from tbua.sbml.library import load_libsbml

LARGEST_FILE = 20 * 2**20
DEEPEST_NESTING = 200  # libSBML recurses, and a far deeper file would crash it
MOST_CHILDREN = 10_000
MOST_IN_A_FORMULA = 10_000  # XML elements: libSBML makes a long sum into nested pairs
_HARMLESS_PACKAGES = ("layout", "render", "groups")
# The parts of `fbc` that only describe species and genes.
_DESCRIPTIONS = {"strict", "charge", "chemicalFormula"}
_ASIDES = {"annotation", "notes", "listOfGeneProducts", "geneProductAssociation"}
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version[0-9]+/(\w+)/version[0-9]+")
# libSBML's errors about notes and annotations, and about packages that are declared and not used.
_NOT_ABOUT_MATHS = {*range(10401, 10405), *range(10801, 10806), *range(99401, 99407), 99107, 99108, 99995}
# Level 2 has no packages, so there only the message tells an error about one.
_FOREIGN = re.compile(r"The L3 package|Attribute '[\w.-]+:")
CANNOT_REPRESENT = "Rewrite that part in the program that made the file, or analyse the model with `tbua design`."


def read_document(path: Path) -> Any:
    """libSBML's document, which owns its model and so must outlive it."""
    libsbml, file = load_libsbml(), str(path)
    content = read_bytes(path, LARGEST_FILE)
    if content.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise refusal("The file is an archive.", "Unpack it, and give the SBML file inside.", Location(file))
    text = re.sub(r"\A\s*<\?xml[^>]*\?>", "", decoded(content, path))
    text = '<?xml version="1.0" encoding="UTF-8"?>' + text
    packages = _checked_xml(text, file)
    problems = Problems()
    for package, line in packages.items():
        fix = "Flatten the model first, as COPASI and Antimony can." if package == "comp" else CANNOT_REPRESENT
        problems.add(f"tbua does not support the SBML package `{package}`.", fix, Location(file, line))
    problems.raise_any()
    document = libsbml.readSBMLFromString(text)
    if document.getLevel() == 1:
        raise refusal("This is SBML Level 1.", "Convert it to Level 2 or 3, as COPASI can.", Location(file))
    for error in map(document.getError, range(document.getNumErrors())):
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and _may_change_the_maths(error):
            detail = " ".join(error.getMessage().strip().split("\n")[-1].split())[:300]
            cause = f"The SBML is not valid: {error.getShortMessage()}. {detail}"
            problems.add(cause, "Correct it, or export it again.", Location(file, error.getLine() or None))
    problems.raise_any()
    if document.getModel() is None:
        raise refusal("The SBML file has no model.", "Check that it is the right file.", Location(file))
    return document


def _may_change_the_maths(error: Any) -> bool:
    """Return whether an error of libSBML's is about the core. Packages that change a model were refused before."""
    is_about_a_package = error.getPackage() not in ("", "core") or _FOREIGN.search(error.getMessage())
    return not is_about_a_package and error.getErrorId() not in _NOT_ABOUT_MATHS


def _checked_xml(text: str, file: str) -> dict[str, int]:
    """Refuses what is no plain SBML. Returns each package that changes the model's meaning, with its first line."""
    parser = expat.ParserCreate(namespace_separator=" ")
    packages: dict[str, int] = {}
    tags: list[str] = []  # the elements that are open
    children, formula_size = [0], 0

    def here() -> Location:
        return Location(file, parser.CurrentLineNumber)

    def doctype(*_: object) -> None:
        raise refusal("The file has a DOCTYPE, which SBML never needs and tbua does not read.", "Remove it.", here())

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal formula_size
        children[-1] += 1
        tags.append(name.rpartition(" ")[2])
        formula_size = formula_size + 1 if "math" in tags[:-1] else 0
        if formula_size > MOST_IN_A_FORMULA:
            raise refusal(f"A formula is over the limit of {MOST_IN_A_FORMULA:,} parts.", "Split it.", here())
        if tags[0] != "sbml":
            cause = f"The file is XML, but not SBML: it starts with {quoted(tags[0])}."
            raise refusal(cause, "Export the model as SBML.", here())
        if len(children) > DEEPEST_NESTING or (children[-1] > MOST_CHILDREN):
            cause = f"The XML is over the limit of {DEEPEST_NESTING} levels, or of {MOST_CHILDREN:,} parts in one."
            raise refusal(cause, "Simplify the model.", here())
        # The root only declares packages; a file may declare one that it never uses.
        for used in (name, *attributes, *attributes.values()) if len(tags) > 1 and _ASIDES.isdisjoint(tags) else ():
            package = _PACKAGE.match(used)
            if package and package[1] not in _HARMLESS_PACKAGES and used.rpartition(" ")[2] not in _DESCRIPTIONS:
                packages.setdefault(package[1], parser.CurrentLineNumber)
        children.append(0)

    parser.StartDoctypeDeclHandler, parser.StartElementHandler = doctype, start
    parser.EndElementHandler = lambda _: (tags.pop(), children.pop())
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = f"The file is not well-formed XML: {expat.ErrorString(error.code)}."
        raise refusal(cause, "Download or export it again.", Location(file, error.lineno)) from None
    return packages
