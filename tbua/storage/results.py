"""One model's results, as the analysis makes them and the report reads them."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from tbua.storage.description import Description


@dataclass(frozen=True)
class ModelResults:
    description: Description
    tables: Mapping[str, pd.DataFrame]  # every table of `COLUMNS`, empty where it does not apply
    draws: pd.DataFrame  # the baseline's Latin hypercube: varying parameters, outcomes and `status`
