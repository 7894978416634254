"""Formulas that a topic sets out, before they have a format."""

from dataclasses import dataclass

from tbua.results.description import Formula


@dataclass(frozen=True)
class FormulaGroup:
    words: str  # marked text, which leads up to the formulas
    formulas: tuple[Formula, ...]
