"""The keys beside `file` that say how a table is written, where its own cells leave that open."""

from typing import Annotated, Literal

from pydantic import Field

from tbua.readers.fields import Entry, Expression, reader

# Text is not split at its commas: `2,5` may be one number.
OneOrMore = Annotated[
    list[Expression], reader(lambda x: x if isinstance(x, list) else [x], list[str | float] | str | float)
]
RowChoices = dict[str, OneOrMore]
DateSpelling = Literal["dmy", "mdy", "ymd", "weeks", "mmwr", "none"]


class TableNotation(Entry):
    missing: OneOrMore | None = Field(None, description="Cells that stand for no value, as in `[-99, '<5']`.")
    zero: OneOrMore = Field([], description="Cells that stand for 0, as in `['-']`.")
    thousands: Literal[".", ",", " ", "'"] | None = Field(None, description="The thousands separator.")
    dates: DateSpelling | None = Field(None, description="How the times are spelled, where they leave it open.")


class RowKeys(TableNotation):
    rows: RowChoices = Field({}, description="Picks the file's rows by their cells, as in `{iso3: NGA}`.")


class FileKeys(RowKeys):
    file: str | None = Field(None, description="A CSV, TSV or XLSX file, relative to this one.")


UNSTATED = TableNotation.model_construct()
