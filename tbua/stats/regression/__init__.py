"""Private. The one regression of outputs on given rows of inputs, for shares of the variance and for EVPPI."""
