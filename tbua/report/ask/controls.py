"""An inquiry is a tree: each setting of a control leads to a further control, or to what is then shown."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from tbua.report.answer import Statement
from tbua.report.ask.charts import Chart


class Display(NamedTuple):
    statements: Sequence[Statement]
    charts: Sequence[tuple[Chart, float | None]]  # each with the position on its x axis, or the row, that is marked


class Setting(NamedTuple):
    value: str | float  # as it stands in the link; a number for a slider
    label: str  # marked text
    then: "Control | Display"


@dataclass(frozen=True)
class Control:
    key: str  # its name in the link. Controls that share a key keep the reader's setting between them.
    label: str
    settings: Sequence[Setting]  # a slider's rise
    default: str | float | None = None  # or else the first
    # A slider that is given a number takes the `nearest` setting, or the highest that is `within` it.
    kind: Literal["menu", "nearest", "within"] = "menu"


def inquiry(key: str, label: str, then: Control | Display) -> list[Setting]:
    """Return an entry of the page's row of questions; none if its control has nothing to set."""
    return [] if isinstance(then, Control) and not then.settings else [Setting(key, label, then)]
