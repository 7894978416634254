"""The reasons in the notes of `regions`."""

from tbua.results.codes import Reason

CHOICE = "choice"  # the question of where the chosen option is not the best

ONE_SIDED = Reason("one_sided", "too few draws lie on one side to find a box", ": it is so in {count:,} of {rows:,}")
NO_BOX = Reason("no_box", "no box of a few parameters sets these draws apart")
