"""Private. Distributions, joint inputs and designs: from a seed to parameter draws."""
