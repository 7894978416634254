"""What solving one problem gives."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tbua.model.study import Scenario


@dataclass
class Solution:
    optima: list[dict[str, Any]] = field(default_factory=list)  # rows of `optima`, without what the problem states
    levers: list[dict[str, Any]] = field(default_factory=list)  # rows of `optimal_levers`, without `problem`
    scenarios: list[Scenario] = field(default_factory=list)  # that every other table then covers
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # further tables
