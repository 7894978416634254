"""Words for how far the model lies from a target's data."""

import math

from tbua.report.text.numbers import percent
from tbua.report.topics.calibration import rows
from tbua.report.view import ModelView

_LEVEL = 0.01


def with_offsets(view: ModelView, *, of_forecast: bool) -> list[tuple[rows.TargetRow, float]]:
    """Return the targets with their offsets, from the largest down. Of negative data, a ratio says nothing."""
    found = [(target, target.forecast_offset if of_forecast else target.offset) for target in rows.targets(view)]
    signed = {row.target for row in rows.points(view) if row.observed < 0}
    kept = [(target, offset) for target, offset in found if not math.isnan(offset) and target.target not in signed]
    return sorted(kept, key=lambda pair: -abs(pair[1]))


def offset_phrase(offset: float) -> str:
    """Return words such as "33% below"."""
    if abs(offset) < _LEVEL:
        return f"within {percent(_LEVEL)} of"
    return f"{percent(abs(offset))} {'above' if offset > 0 else 'below'}"
