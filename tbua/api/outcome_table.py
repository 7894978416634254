"""The table that `evaluate` returns. pandas's usual constructor takes longer than a run and all the rest together."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

_from_blocks = getattr(getattr(pd.api, "internals", None), "create_dataframe_from_blocks", None)  # from pandas 3


def outcome_table(
    names: tuple[str, ...], values: np.ndarray, status: np.ndarray | None, index: pd.Index
) -> pd.DataFrame:
    """Return `values`, which are [outcome, run], as a table with a `status` column: by default "ok" throughout."""
    if _from_blocks and status is None and "status" not in names:
        (columns, ok), places = _parts(names), np.arange(len(names) + 1)
        blocks = [(values, places[:-1]), (ok.repeat(len(index)), places[-1:])]
        return _from_blocks(blocks, index.view(), columns.view())
    table = pd.DataFrame(values.T, columns=list(names), index=index, copy=False)
    table["status"] = "ok" if status is None else status
    return table


@lru_cache(maxsize=64)
def _parts(names: tuple[str, ...]) -> tuple[pd.Index, Any]:
    return pd.Index([*names, "status"]), pd.array(["ok"], dtype="str")
