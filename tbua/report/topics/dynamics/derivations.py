"""The formulas behind the properties: the coefficients at R0 = 1, and the Lyapunov functions."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from tbua.report.formulas import FormulaGroup
from tbua.report.rows import records
from tbua.report.view import ModelView
from tbua.results.description import Formula


class DerivationRow(NamedTuple):
    note: str
    formula: str
    latex: str
    mathml: str


def formulas(view: ModelView) -> Iterator[FormulaGroup]:
    for words, rows in groupby(records(view.tables["derivations"], DerivationRow), lambda row: row.note):
        each = tuple(Formula(text=x.formula, latex=x.latex, mathml=x.mathml) for x in rows)
        yield FormulaGroup(view.typeset_note(words), each)
