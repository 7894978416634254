"""The figure of sample paths, and the table of outbreak probabilities."""

from collections.abc import Iterator

from tbua.report.table import Table, columns, share_cell
from tbua.report.topic import Plot
from tbua.report.view import ModelView


def plots(view: ModelView) -> Iterator[Plot]:
    if view.has("sample_paths"):
        caption = "Stochastic runs of the baseline at the nominal values, with the deterministic run."
        yield Plot("sample_paths", "chance.paths.sample_paths", caption)


def tables(view: ModelView) -> Iterator[Table]:
    if not view.has("outbreaks"):
        return
    headings = columns(["Scenario", "First case in"], ["Nominal", "Mean (95% range of the draws)"], ["Note"])
    table = Table("Probability that one case starts an outbreak", headings, key="outbreaks")
    for row in view.tables["outbreaks"].fillna({"compartment": "", "note": ""}).to_dict("records"):
        chances = share_cell(row["nominal"]), share_cell(row["mean"], row["q025"], row["q975"])
        first = view.quantity_title(row["compartment"]) if row["compartment"] else ""
        table.add(row["scenario"], first, *chances, view.typeset_note(row["note"]))
    yield table
