"""A table stands alone, so it says what its symbols mean."""

from dataclasses import replace

from tbua.report.table import Table
from tbua.report.text.symbols import names_in, symbol
from tbua.report.view import ModelView
from tbua.report.view.labels import in_a_sentence

_MOST_EXPLAINED = 30


def with_symbol_key(table: Table, view: ModelView) -> Table:
    """Return the table with a remark on each parameter and compartment that it gives by its symbol alone."""
    words = " ".join([*table.columns, *(cell.text for row in table.rows for cell in row)])
    # A heading such as S₁ may be spelled like a compartment, and then the table's remarks explain it.
    explained = set(names_in(" ".join(table.remarks))).intersection(names_in(" ".join(table.columns)))
    meanings = {x: view.meaning(x) or view.compartment_meaning(x) for x in names_in(words) if x not in explained}
    said = words.replace("_", " ").casefold()
    key = [f"{symbol(name)}, {in_a_sentence(text)}" for name, text in meanings.items() if text.casefold() not in said]
    if len(key) > _MOST_EXPLAINED:
        key[_MOST_EXPLAINED:] = ["the others are in the tables of parameters and compartments"]
    return replace(table, remarks=[*table.remarks, f"{'; '.join(key)}."]) if key else table
