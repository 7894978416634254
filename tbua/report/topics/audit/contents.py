"""The table of printed claims."""

from collections.abc import Iterator

from tbua.report.rows import ClaimRow, records
from tbua.report.table import Cell, Table, columns
from tbua.report.view import ModelView


def tables(view: ModelView) -> Iterator[Table]:
    headings = columns(["Claim", "Where", "Printed", "Recomputed", "Verdict", "Note"])
    table = Table("The source's claims, recomputed", headings, key="audit")
    for row in records(view.tables["audit"], ClaimRow):
        verdict = Cell(row.verdict, tone="attention" if row.verdict == "differs" else "")
        table.add(
            view.typeset_note(row.claim), row.where, row.printed, row.recomputed, verdict, view.typeset_note(row.note)
        )
    table.remarks.append("Verdicts are computed, at the printed precision.")
    yield table
