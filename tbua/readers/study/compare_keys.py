"""The keys of one comparison under a study's `compare`."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field

from tbua.problems import quoted, refusal
from tbua.readers.fields import Entry, Names, as_list, read_number, reader

WEIGHTS_FORM = "Write `evidence`, `equal`, or a number for each entry, as in `[0.7, 0.3]`."


def _read_weights(value: Any) -> Any:
    if isinstance(value, str) and value.casefold() in ("evidence", "equal"):
        return value.casefold()
    if isinstance(value, dict) or not isinstance(items := as_list(value), list) or len(items) < 2:
        raise refusal(f"{quoted(value)} gives no weights.", WEIGHTS_FORM)
    numbers = list(map(read_number, items))
    if min(numbers) < 0 or not 0 < sum(numbers) < math.inf:
        raise refusal("A weight cannot be negative, and one must be above 0.", WEIGHTS_FORM)
    return tuple(numbers)


class CompareEntry(Entry):
    for_each: dict[str, Any] = Field({}, description="As in an entry: one comparison for each value.")
    models: Names = Field(description="The entries to pool. The name of a `for_each` stands for all of its entries.")
    weights: Annotated[Any, reader(_read_weights, Literal["evidence", "equal"] | list[float | str])] = Field(
        "equal", description="`evidence`, `equal`, or a number for each entry. They are scaled to add up to 1."
    )
