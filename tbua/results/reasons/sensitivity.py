"""Reasons in the notes of `indices` for a simulator whose runs are random."""

from tbua.results.codes import Reason

NOISE_INFLATES = Reason("noise_inflates", "two runs of one draw differ, and that noise inflates this index")
NOISY = Reason("noisy", "no forward index can be computed: two runs of one draw differ by noise")
