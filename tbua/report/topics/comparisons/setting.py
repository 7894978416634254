"""What a scenario changes, in words, and in what population."""

import re

from tbua.report.text.numbers import number
from tbua.report.text.symbols import counted, listed
from tbua.report.topics.comparisons.amounts import amount
from tbua.report.view import ModelView
from tbua.results.description import ChangeInfo

_MOST_CHANGES = 3
_NUMBER = re.compile(r"[-+\d.e]+")


def changes_of(view: ModelView, scenario: str) -> str:
    """Return what the scenario changes, as a sentence without its full stop; empty if it changes nothing."""
    changes = [change for change in view.description.changes.get(scenario, ()) if not _is_idle(view, change)]
    if not changes:
        return ""
    timings = [_timing(view, change) for change in changes]
    shared = timings[0] if len(set(timings)) == 1 else ""
    parts = [
        _change(view, change) + timing.removeprefix(shared) for change, timing in zip(changes, timings, strict=True)
    ]
    del parts[_MOST_CHANGES:]
    if len(changes) > _MOST_CHANGES:
        parts.append(f"makes {counted(len(changes) - _MOST_CHANGES, 'more change')}")
    return f"“{scenario}” {listed(parts)}{shared}"


def _is_idle(view: ModelView, change: ChangeInfo) -> bool:
    """Return whether the change sets a fixed parameter to the number that it already has."""
    is_fixed = change.name in view.parameters and change.name not in view.varying
    return is_fixed and change.before == change.after and bool(_NUMBER.fullmatch(change.to))


def premises(view: ModelView, scenario: str) -> str:
    """Return sentences on what the scenario's results take for granted."""
    description, text = view.description, f"The study assumes that “{scenario}” can be done."
    if description.population and description.population > 2:  # less is a model of proportions
        when = f"in {view.moment(description.start)}" if view.in_years else "at the start"
        text += f" The model has {amount(description.population, 'people')} {when}."
    return text


def _change(view: ModelView, change: ChangeInfo) -> str:
    name = view.parameter_phrase(change.name) if change.name in view.parameters else change.name
    if not change.to:
        text = f"moves {name} along its optimal schedule"
    elif change.before is None or change.after is None or change.before == change.after:
        text = f"sets {name} to {view.typeset_formula(change.to)}"
    else:
        before, after = (number(value, trim=True) for value in (change.before, change.after))
        typical = "a nominal " if change.name in view.varying else ""
        text = f"{'raises' if change.after > change.before else 'lowers'} {name} from {typical}{before} to {after}"
    return text


def _timing(view: ModelView, change: ChangeInfo) -> str:
    text = f", over {view.time_span(change.ramp)}" if change.ramp else ""
    if change.start is not None and change.start > view.description.start:
        text += f", starting {'in' if view.in_years else 'at'} {view.moment(change.start)}"
    return text if change.end is None else f"{text}, until {view.moment(change.end)}"
