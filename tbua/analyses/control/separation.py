"""The parameters that best separate the draws that meet a goal from those that miss it."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from tbua.analyses.hypercube_part import HypercubePart
from tbua.results.chance import CHANCE
from tbua.results.codes import join
from tbua.results.reasons import control as reasons
from tbua.stats.paired import separation

_FEWEST = 20  # of either kind
_LEVEL = 0.01  # for all parameters together


class Separation:
    def __init__(self, part: HypercubePart) -> None:
        self._part = part

    @cached_property
    def _orders(self) -> dict[str, np.ndarray]:
        return {name: np.argsort(values, kind="stable") for name, values in self._part.draws.items() if name != CHANCE}

    def rows(self, scores: np.ndarray) -> Iterator[dict[str, Any]]:
        """Yield the parameters in order of their separation; none where nearly every draw is on one side."""
        part, met, missed = self._part, scores < 1, scores >= 1
        if min(met.sum(), missed.sum()) < _FEWEST:
            return
        found = {}
        for name, order in self._orders.items():
            kept = order[(met | missed)[order]]
            found[name] = separation(part.draws[name][kept], met[kept], part.effective / part.n)
        for place, name in enumerate(sorted(found, key=lambda name: -found[name][0]), 1):
            distance, p_value = found[name]
            is_clear = p_value < _LEVEL / len(found)
            yield {
                "parameter": name,
                "separation": distance,
                "p_value": p_value,
                "rank": place if is_clear else np.nan,
                "median_met": np.median(part.draws[name][met]),
                "median_missed": np.median(part.draws[name][missed]),
                "n": int((met | missed).sum()),
                "note": join("" if is_clear else reasons.NO_SEPARATION, part.note),
            }
