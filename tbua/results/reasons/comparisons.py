"""The reasons in the notes of `comparisons`."""

from tbua.results.codes import Reason

NO_DIFFERENCE = Reason("no_difference", "no best scenario: none of them changes this outcome")
NO_DIRECTION = Reason("no_direction", "no best scenario: a time has no better direction without `higher_is_better`")
HARMFUL_SCENARIO = Reason("harmful", "the scenario is harmful", ": it worsens {outcomes}")
