"""Reasons in the notes of `indices` for runs that are random, few or heavy-tailed."""

from tbua.results.codes import Reason

NOISE_INFLATES = Reason("noise_inflates", "two runs of one draw differ, and that noise inflates this index")
NOISY = Reason("noisy", "no forward index can be computed: two runs of one draw differ by noise")
EMULATED = Reason("emulated", "from an emulator of the runs", ", on the {scale} scale")
OVER_BUDGET = Reason("over_budget", "this method would take over a quarter of `runs`", ": it needs {needed:,}")
FEW_EXTREMES = Reason("few_extremes", "a few extreme draws own the variance, so this index does not settle")
SEE_RESCALED = Reason("see_rescaled", "", "read that of `{label}`")
