"""What each entry concludes, in terms that can be set beside another entry's."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from tbua.report.table import Cell
from tbua.report.topics.calibration import doubts
from tbua.report.topics.calibration import rows as fits
from tbua.report.topics.control.aims import GoalRow, stated_goals
from tbua.report.topics.economics.decision import Decision, OptionRow
from tbua.report.topics.sensitivity.drivers import are_undone
from tbua.report.view import ModelView
from tbua.report.view.indices import whole
from tbua.results.reasons import calibration as reasons

MOST_IN_FULL = 12  # entries in report.html; beyond it, their figures and tables are on their own pages alone
GOOD_FIT = "passes"
_MOST_OUTCOMES, _MOST_GOALS, _MOST_TIED = 2, 2, 3
# From the gravest down.
_OF_THE_SAMPLER = (reasons.DISAGREE, reasons.MODES_UNWEIGHED, reasons.EVIDENCE_DIFFERS, reasons.FEW_EFFECTIVE)
_OF_A_TARGET = {
    "cannot reach the data": reasons.OUT_OF_REACH,
    "lies to one side": reasons.TO_ONE_SIDE,
    "forecast is off": reasons.FORECAST_TO_ONE_SIDE,
    "misses a sudden change": reasons.CANNOT_FOLLOW,
    "residuals in streaks": reasons.STREAKS,
}
_OF_A_PRIOR = (reasons.AT_LOWER_BOUND, reasons.AT_UPPER_BOUND, reasons.IN_PRIOR_TAIL)


def fit_verdict(view: ModelView) -> Cell:
    """Return the gravest doubt about an entry's fit, in a few words; an empty cell if it has no fit."""
    if (summary := fits.summary(view)) is None:
        return Cell()
    if any(reason.is_in(summary.codes) for reason in _OF_THE_SAMPLER):
        return Cell("not converged", tone="attention")
    found = [words for words, reason in _OF_A_TARGET.items() if fits.targets(view, reason)]
    found += ["strains a prior"] if fits.parameters(view, *_OF_A_PRIOR) else []
    if found or any(doubts.alerts(view)):
        return Cell(next(iter(found), "sampling in doubt"), tone="attention")
    return Cell(GOOD_FIT)


def drivers(view: ModelView, outcome: str) -> list[str]:
    """Return the parameters, or whole arrays, that share first rank for an outcome; none if that says little."""
    method = view.ranking_method(outcome)
    leaders = view.leaders(outcome, whole(method)) if method else []
    return [row.parameter for row in leaders] if len(leaders) <= _MOST_TIED and not are_undone(leaders) else []


def chosen_option(view: ModelView) -> OptionRow | None:
    return Decision(view).chosen if view.has("acceptability") else None


def price_of(views: Sequence[ModelView]) -> str:
    """Return the willingness to pay at which these entries choose, in words."""
    prices = {f"{x.willingness} {x.per_health}" for x in map(Decision, filter(chosen_option, views))}
    return prices.pop() if len(prices) == 1 else "each model's own willingness to pay"


def scenario_chances(view: ModelView, goal: str) -> dict[str, float]:
    """Return a goal's probability in each scenario that has one."""
    rows = view.records("goals", GoalRow, goal=goal)
    return {row.scenario: row.probability for row in rows if not math.isnan(row.probability)}


class Entries:
    """A study's entries, and what all of them have in common."""

    def __init__(self, views: Sequence[ModelView]) -> None:
        self.views = views
        self.are_many = len(views) > MOST_IN_FULL
        self.lead_with_r0 = any(view.control_number in view.headlined for view in views)

    @cached_property
    def outcomes(self) -> list[str]:
        """The outcomes that most often lead, of those with a value and the same meaning in every entry."""
        leading = Counter(name for view in self.views for name in dict.fromkeys([*view.main_outcomes, *view.headlined]))
        return [name for name, _ in leading.most_common() if self._is_shared(name)][:_MOST_OUTCOMES]

    def _is_shared(self, outcome: str) -> bool:
        if not all(outcome in x.outcomes and not math.isnan(x.summary(outcome).median) for x in self.views):
            return False
        return len({(view.outcome_label(outcome, unit=True), view.period(outcome)) for view in self.views}) == 1

    @cached_property
    def subject(self) -> str:
        """The shared outcome whose drivers are compared; "" if none."""
        return next(iter(self.outcomes), "")

    @cached_property
    def goals(self) -> list[str]:
        """The first goals that every entry states alike, and has a probability for."""
        return list(filter(self._is_shared_goal, stated_goals(self.views[0])))[:_MOST_GOALS]

    def _is_shared_goal(self, goal: str) -> bool:
        if not all(scenario_chances(view, goal) for view in self.views):
            return False
        return len({"".join(view.rows("goals", goal=goal)["condition"].iloc[0].split()) for view in self.views}) == 1

    @cached_property
    def scenarios(self) -> list[str]:
        """The scenarios that every entry has, without the baseline."""
        return [name for name in self.views[0].scenario_draws if all(name in x.scenario_draws for x in self.views)]

    @cached_property
    def are_alike(self) -> bool:
        """Whether the entries share an outcome and most parameters, so that a name means the same in each."""
        names = [{(name, row.label) for name, row in view.parameters.items()} for view in self.views]
        return bool(self.subject) and 2 * len(set.intersection(*names)) > max(map(len, names))
