"""Whether the choice depends on how long costs and health are counted."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from tbua.report.options import option_name
from tbua.report.question import Point
from tbua.report.rows import records
from tbua.report.table import Cell, Table, columns, spread_cell
from tbua.report.text.numbers import on_clock
from tbua.report.text.symbols import listed
from tbua.report.topic import Finding
from tbua.report.topics.economics.decision import Decision
from tbua.report.view import ModelView
from tbua.results.reasons import economics as reasons

_KEY = "horizons"
_VERDICTS = {True: ("pays", "pay"), False: ("does not pay", "do not pay")}


class HorizonRow(NamedTuple):
    horizon: float
    scenario: str
    net_benefit: float
    ci_low: float
    ci_high: float
    lead: float
    lead_low: float
    chosen: bool
    codes: str


def _rows(view: ModelView) -> list[HorizonRow]:
    return [row for row in records(view.tables["horizons"], HorizonRow) if row.scenario]


def findings(view: ModelView) -> Iterator[Finding]:
    rows = _rows(view)
    stated = {row.scenario: row for row in rows if reasons.OWN_HORIZON.is_in(row.codes)}
    if not stated or len(rows) == len(stated):
        return
    decision, own = Decision(view), next(iter(stated.values())).horizon
    others = sorted((row for row in rows if row.horizon != own), key=lambda row: abs(row.horizon - own))
    overtaking = [row for row in others if row.chosen and row.lead_low > 0]
    shorter, longer = ([row for row in overtaking if (row.horizon > own) == is_later][:1] for is_later in (False, True))
    parts = [
        f"to {view.moment(row.horizon)}, {option_name(row.scenario)} is better by {decision.amount(row.lead)}"
        for row in (*longer, *shorter)
    ]
    chosen = option_name(decision.chosen.scenario)
    if parts:
        text = f"The choice rests on counting to {view.moment(own)}: counted {'; and '.join(parts)}."
        yield Finding(text, _KEY, point=Point.HORIZON)
    else:
        ends = listed(map(view.moment, sorted({row.horizon for row in others})), conjunction="or")
        yield Finding(f"No option is clearly better than {chosen} if costs and health are counted to {ends}.", _KEY)
    # Sorted the other way, so that each scenario keeps its nearest reversal.
    reversed_at = {
        row.scenario: row
        for row in others[::-1]
        if row.scenario in stated and _sign(row) * _sign(stated[row.scenario]) < 0
    }
    turned: dict[tuple[bool, float], list[str]] = {}
    for name, row in reversed_at.items():
        turned.setdefault((row.net_benefit > 0, row.horizon), []).append(option_name(name))
    verdicts = [
        f"{listed(names, 3)} {_VERDICTS[pays][len(names) > 1]} if counted to {view.moment(end)}"
        for (pays, end), names in turned.items()
    ]
    if said := "; ".join(verdicts):
        yield Finding(f"Another horizon than {view.moment(own)} reverses a verdict against the baseline: {said}.", _KEY)


def _sign(row: HorizonRow) -> int:
    """Return the sign of the mean net benefit, or 0 where its interval leaves that open."""
    return (row.ci_low > 0) - (row.ci_high < 0)


def tables(view: ModelView) -> Iterator[Table]:
    if not (rows := _rows(view)):
        return
    ends, cells = sorted({row.horizon for row in rows}), {(row.scenario, row.horizon): row for row in rows}
    headings = columns(["Option"], [f"To {on_clock(end)}" for end in ends])
    table = Table("Net benefit by horizon", headings, key=_KEY, folded=True)
    for name in dict.fromkeys(row.scenario for row in rows):
        own = (cells.get((name, end)) for end in ends)
        table.add(name, *(_cell(table, row) if row else Cell() for row in own))
    money, n = Decision(view).money, int(view.tables["horizons"]["n"].max())
    table.remarks.append(
        f"Net benefits{f' in {money}' if money else ''}{f': means over {n:,} draws, with 95% intervals' * (n > 1)}. "
        "Beyond the study's run, tables and scenarios keep their last values."
    )
    yield table


def _cell(table: Table, row: HorizonRow) -> Cell:
    cell = spread_cell(row.net_benefit, row.ci_low, row.ci_high)
    return replace(cell, footnotes=table.footnote("The highest at this horizon.")) if row.chosen else cell
