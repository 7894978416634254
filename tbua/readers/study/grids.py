"""The `grids` of a study's entry: pairs of parameters, each with the axis that the user may set."""

import math
from dataclasses import replace
from typing import Annotated, Any

from pydantic import SkipValidation

from tbua.model.model import Model
from tbua.model.scope import Scope
from tbua.model.study import GridAxis
from tbua.problems import Problems, quoted, refusal
from tbua.readers.fields import as_list, read_interval, reader
from tbua.readers.yaml.document import Document

_FORM = "Write `grids: [[x, y]]`; or, with their axes, `grids: [{x: [0, 1], y: {range: [1, 100], scale: log}}]`."


def _read_grids(value: Any) -> list[list[GridAxis]]:
    is_one = isinstance(value, dict) or (value and isinstance(value, list) and all(isinstance(x, str) for x in value))
    if not (is_one or isinstance(value, list)):
        raise refusal("`grids` is a list of pairs.", _FORM)
    return [_read_pair(as_list(pair)) for pair in ([value] if is_one else value)]


def _read_pair(pair: Any) -> list[GridAxis]:
    if isinstance(pair, dict):
        return [_read_axis(name, axis) for name, axis in pair.items()]
    if not isinstance(pair, list) or not all(isinstance(name, str) for name in pair):
        raise refusal("A grid has two parameters.", _FORM)
    return list(map(GridAxis, pair))


def _read_axis(name: str, written: Any) -> GridAxis:
    keys = written if isinstance(written, dict) else {"range": written}
    if unknown := sorted(keys.keys() - {"range", "scale"}):
        raise refusal(f"Unknown key {quoted(unknown[0])}, in the axis of {quoted(name)}.", _FORM)
    scale, span = keys.get("scale") or "", None if keys.get("range") is None else read_interval(keys["range"])
    if scale not in ("", "linear", "log"):
        raise refusal(f"The axis of {quoted(name)} has the scale {quoted(scale)}.", "Write `linear` or `log`.")
    if span and not -math.inf < span[0] < span[1] < math.inf:
        raise refusal(f"The axis of {quoted(name)} needs two different, finite ends.", _FORM)
    if scale == "log" and not (span and span[0] > 0):
        raise refusal(f"The log axis of {quoted(name)} needs a `range` above 0.", _FORM)
    return GridAxis(name, span, scale)


Grids = Annotated[
    SkipValidation[list[list[GridAxis]]],
    reader(_read_grids, list[tuple[str, str] | dict[str, Any]] | tuple[str, str] | dict[str, Any]),
]


def read_grids(
    grids: list[list[GridAxis]], model: Model, has_goals: bool, section: Document, problems: Problems
) -> tuple[tuple[GridAxis, GridAxis], ...]:
    found: dict[tuple[str, str], tuple[GridAxis, GridAxis]] = {}
    for index, written in enumerate(grids):
        with problems.gathered(section.locate(index)):
            if not (model.infected or has_goals):
                fix = "Add `goals`, give the model `infected` and `new_infections`, or remove `grids`."
                raise refusal("A grid shows R0 or a goal, and there is neither.", fix)
            axes = [axis for each in written for axis in _checked(each, model)]
            if len(written) != 2 or len(axes) != 2:
                raise refusal("A grid has two parameters.", _FORM)
            x, y = axes
            if x.lever == y.lever:
                raise refusal(f"{quoted(x.lever)} is listed twice.", "Remove or replace one.")
            if found.setdefault((x.lever, y.lever), (x, y)) != (x, y):
                raise refusal("This pair already has a grid, with other axes.", "Keep one of them.")
    return tuple(found.values())


def _checked(axis: GridAxis, model: Model) -> list[GridAxis]:
    """Return the axis for each parameter that its name stands for."""
    names = list(Scope.of(model).elements(axis.lever, model.parameters, "parameter"))
    for name in names:
        least, most = model.parameters[name].valid
        if axis.span and not least <= axis.span[0] <= axis.span[1] <= most:
            cause = f"The axis of {quoted(name)} goes outside what is `valid` for it: [{least:g}, {most:g}]."
            raise refusal(cause, "Shorten the axis, or widen `valid`.")
    return [replace(axis, lever=name) for name in names]
