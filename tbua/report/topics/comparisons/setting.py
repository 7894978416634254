"""What a scenario changes, in words, and in what population."""

from tbua.report.text.numbers import number
from tbua.report.text.symbols import counted, listed
from tbua.report.topics.comparisons.amounts import amount
from tbua.report.view import ModelView
from tbua.results.description import ChangeInfo

_MOST_CHANGES = 3


def setting_of(view: ModelView, scenario: str) -> str:
    """Return sentences on what the scenario changes; empty if it changes nothing."""
    description = view.description
    changes = description.changes.get(scenario, ())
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
    text = f"“{scenario}” {listed(parts)}{shared}; the study assumes that this can be done."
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
