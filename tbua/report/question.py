"""The questions that a study can ask of an entry, and the points that answer each."""

from enum import StrEnum, auto


class Question(StrEnum):
    """What a study asks. Where it asks several, the first in this order leads."""

    CHOICE = auto()  # among costed options
    OPTIMUM = auto()  # the best mix or schedule, for a budget or a goal
    GOAL = auto()
    CLAIMS = auto()  # of a paper
    COMPARISON = auto()  # of scenarios, on the main outcome
    FIT = auto()
    CONTROL = auto()  # R0 below 1
    DRIVERS = auto()


class Point(StrEnum):
    """What a sentence of the short answer tells. After the leading question's points, the others come in this order."""

    CHOICE = auto()
    PACKAGE = auto()  # what the chosen option changes
    SURENESS = auto()
    SWITCHES = auto()  # the choice at every willingness to pay
    HORIZON = auto()
    MEASURE = auto()  # what to measure next
    OPTIMUM = auto()
    GOAL = auto()
    GOAL_LEVER = auto()  # how far one lever must move to meet it
    CLAIMS = auto()
    COMPARISON = auto()
    FIT = auto()
    LEARNT = auto()  # which parameters the data informed
    LEVEL = auto()  # how large an outcome is
    R0 = auto()
    CONTROL_LEVER = auto()
    DRIVERS = auto()


POINTS: dict[Question, tuple[Point, ...]] = {
    Question.CHOICE: (Point.CHOICE, Point.PACKAGE, Point.SURENESS, Point.SWITCHES, Point.HORIZON, Point.MEASURE),
    Question.OPTIMUM: (Point.OPTIMUM,),
    Question.GOAL: (Point.GOAL, Point.GOAL_LEVER),
    Question.CLAIMS: (Point.CLAIMS,),
    Question.COMPARISON: (Point.COMPARISON,),
    Question.FIT: (Point.FIT, Point.LEARNT),
    Question.CONTROL: (Point.R0, Point.CONTROL_LEVER),
    Question.DRIVERS: (Point.LEVEL, Point.R0, Point.DRIVERS),
}

BELOW_PICTURE = frozenset({Point.HORIZON, Point.MEASURE})  # so that it is on the first screen

# The word beside a point, where it is not its topic's.
LABELS: dict[Point | None, str] = {
    **dict.fromkeys(POINTS[Question.CHOICE], "Choice"),
    **dict.fromkeys(POINTS[Question.GOAL], "Goal"),
    Point.MEASURE: "Research",
    Point.COMPARISON: "Scenarios",
    Point.LEVEL: "Outcome",
}

# The kinds of plot that show each answer, the most telling first.
PICTURES: dict[Question, tuple[str, ...]] = {
    Question.CHOICE: ("frontier",),
    Question.OPTIMUM: ("mix", "controls"),
    Question.GOAL: ("goals", "goal"),
    Question.CLAIMS: ("forward_indices",),
    Question.COMPARISON: ("averted",),
    Question.FIT: ("fit",),
    Question.CONTROL: ("control", "distribution"),
    Question.DRIVERS: ("indices", "bands", "structures"),
}
