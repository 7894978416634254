"""What an SBML model says about itself: its title, its paper and its unit of time."""

import math
import re
from dataclasses import dataclass
from typing import Any

from tbua.readers.fields import one_line
from tbua.sbml.library import SECONDS, load_libsbml

_REGISTERS = {"pubmed": "PubMed ", "doi": "doi:", "biomodels.db": "BioModels ", "arxiv": "arXiv:"}
_RESOURCE = re.compile(rf"(?:identifiers\.org/|urn:miriam:)({'|'.join(map(re.escape, _REGISTERS))})[/:](.+)")


@dataclass(frozen=True)
class Heading:
    file: str
    title: str
    source: str
    time_unit: str


def heading_of(model: Any, file: str) -> Heading:
    title = one_line(model.getName() or model.getId())
    return Heading(one_line(file), title, "; ".join(_references(model)) or one_line(file), _time_unit(model))


def _references(model: Any) -> list[str]:
    """The papers that describe the model, then its entry in BioModels."""
    libsbml = load_libsbml()
    papers, entries = [], []
    for term in map(model.getCVTerm, range(model.getNumCVTerms())):
        is_paper = term.getModelQualifierType() == libsbml.BQM_IS_DESCRIBED_BY
        is_paper = is_paper or term.getBiologicalQualifierType() == libsbml.BQB_IS_DESCRIBED_BY
        for address in map(term.getResourceURI, range(term.getNumResources())):
            known = _RESOURCE.search(address)
            text = one_line(_REGISTERS[known[1]] + known[2] if known else address)
            if is_paper:
                papers.append(text)
            elif term.getModelQualifierType() == libsbml.BQM_IS and "BIOMD" in text:
                entries.append(text)
    return list(dict.fromkeys(papers + entries))


def _time_unit(model: Any) -> str:
    """Empty unless the file states it. Level 2's default, the second, is seldom meant."""
    id_ = model.getTimeUnits() if model.getLevel() > 2 else "time"
    definition = model.getUnitDefinition(id_)
    if definition is None or definition.getNumUnits() != 1:
        return "second" if id_ == "second" else ""
    unit = definition.getUnit(0)
    if not unit.isSecond() or unit.getExponentAsDouble() != 1 or abs(unit.getScale()) > 20:
        return ""
    seconds = unit.getMultiplier() * 10.0 ** unit.getScale()
    return next((name for name, length in SECONDS.items() if math.isclose(seconds, length, rel_tol=0.002)), "")
