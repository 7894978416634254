"""The formulas behind the properties: the coefficients at R0 = 1, and the Lyapunov functions."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from tbua.report.formulas import FormulaGroup
from tbua.report.rows import records
from tbua.report.text.symbols import formula
from tbua.report.view import ModelView
from tbua.results.description import Formula


class DerivationRow(NamedTuple):
    note: str
    formula: str
    latex: str
    mathml: str


def formulas(view: ModelView) -> Iterator[FormulaGroup]:
    lines = records(view.tables["derivations"], DerivationRow)
    # A single letter may be a word.
    defined = {name for row in lines if len(name := row.formula.partition(" = ")[0]) > 1}
    for words, rows in groupby(lines, lambda row: row.note):
        each = tuple(Formula(text=x.formula, latex=x.latex, mathml=x.mathml) for x in rows)
        yield FormulaGroup(view.typeset_note(formula(words, defined)), each)
