"""The keys under `draws`. Their descriptions are what an editor shows."""

from pydantic import Field

from tbua.readers.fields import Expression, Names
from tbua.readers.tabular.notation import OneOrMore, RowKeys


class DrawsEntry(RowKeys):
    file: OneOrMore = Field([], description="The path of the table, or of one for each chain.")
    columns: dict[str, Expression] = Field(
        {}, description="The column of each parameter that the file names otherwise."
    )
    ignore: Names = Field([], description="Columns that look like a parameter, and are something else.")
