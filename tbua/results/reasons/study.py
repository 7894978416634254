"""The reasons in the notes of `model_weights`, and of a comparison's pooled rows."""

from tbua.results.codes import Reason

STRUCTURE = "(structure)"  # stands as a parameter in `information`

# About an entry's weight.
NO_RESULTS = Reason("no_results", "it cannot be fitted, so it has no weight and is not pooled")
RESCALED = Reason("rescaled", "the weights are shared among the entries that have results", ", without {names}")
NOTHING_TO_POOL = Reason("nothing_to_pool", "nothing is pooled, since too few entries have results and a weight")
DOUBTFUL_EVIDENCE = Reason("doubtful_evidence", "its fit is in doubt, and so are the weights", ": {why}")

# About a pooled row.
NOT_POOLED = Reason("not_pooled", "not pooled", ": {why}")
IN_ENTRY = Reason("in_entry", "in", " {name}, {note}")
NOT_SHARED = Reason("not_shared", "options that some entry lacks, or cannot value, do not compete", ": {names}")
SAME_CHOICE = Reason("same_choice", "every entry makes the same choice, so knowing the structure would not change it")
